package format

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"crmon/internal/input/guess"
	"crmon/internal/input/message"
	"crmon/internal/input/value"
	"crmon/internal/present/human"
)

// table reads the rows of a table whose layout is known.
type table struct {
	*Reader
	layout  *layout
	options Options
	// A row may stop after minWidth cells, as only remarks are lost then.
	minWidth int
	labelled []int // the columns in which a word such as "Total" marks a summary
	shapes   []cellShape
	last     lastCells
	cells    [][]byte
	fields   message.Cells
	checked  int // the lines of text that were compared with the header
}

func (r *Reader) startTable(o Options) error {
	s := r.source
	s.fillUntil(func() bool { return rowEnd(s.text, false) >= 0 || len(s.text) > maxLineLength })
	lines := firstLines(s.text, s.ended())
	l, err := findLayout(lines, o)
	if err != nil {
		return r.explainShortSample(lines, err)
	}
	r.Warnings = append(r.Warnings, l.warnings...)
	r.noteSkipped(l)
	found, err := l.schema(o)
	if err != nil {
		return err
	}
	found.Whole = s.ended() && endOf(lines) >= len(s.text)
	if err := r.usePlan(found, o); err != nil {
		return err
	}
	if l.timeUnits {
		r.number++ // the ids of published rows count it as a record
	}
	p := r.Plan
	t := &table{Reader: r, layout: l, options: o, minWidth: p.Index[message.Energy] + 1}
	for i, c := range p.Columns {
		if c.Mostly(guess.IsNumeric) {
			t.minWidth = max(t.minWidth, i+1)
		}
		t.shapes = append(t.shapes, shapeOf(c))
		if i != p.Index[message.Energy] && mayLabelSummaries(c) {
			t.labelled = append(t.labelled, i)
		}
	}
	t.last = lastCellsOf(l, found.Whole && s.unended)

	// The sample's text moves when more is read.
	start := endOf(lines)
	if l.first < len(lines) {
		start = lines[l.first].offset
	}
	r.scan, r.Format = r.scanText(t.scan), t.describe(r.lineAt(start))
	l.lines, l.cells, l.numbers, l.first = nil, nil, nil, 0
	s.skip(start)
	return nil
}

// mayLabelSummaries reports whether a word such as "mean" in a column marks a summary, and is not one of its values.
func mayLabelSummaries(c guess.Column) bool {
	summaries := slices.DeleteFunc(slices.Clone(c.Values), func(b []byte) bool { return !isSummaryLabel(b) })
	n := len(summaries)
	areRare := 2*n < len(c.Values) && len(slices.CompactFunc(summaries, bytes.Equal)) == n
	return n < 2 || c.Mostly(guess.IsNumeric) || areRare
}

// noteSkipped reports the lines above the data that may be rows.
func (r *Reader) noteSkipped(l *layout) {
	var titles Rows
	for i, line := range l.lines[:l.first] {
		switch {
		case line.comment || line.blank || l.fixed != nil || !bytes.ContainsAny(line.text, "0123456789"):
		case l.named < 2 && (l.header == nil || l.width == 1):
			// Without a header to mark the start, a title can't be told from a damaged first row.
			titles.Add(func() int { return r.lineAt(line.offset) }, line.text)
		case i < l.headerLine && len(l.cells[i]) == l.width && l.numbers[i] >= slices.Max(l.numbers[l.headerLine:]) &&
			guess.IsNumeric(l.cells[i][0]):
			r.noteRejected(message.AboveHeader, line.text, line.offset)
		}
	}
	if titles.Count > 0 {
		r.Warn("%s skipped as a title (%s)",
			human.Plural(int64(titles.Count), r.Place, r.Place+"s"), titles.Places(r.Place))
	}
}

// explainShortSample returns the error of a long line if one ended the sample, or else err.
func (r *Reader) explainShortSample(lines []sampleLine, err error) error {
	s, start := r.source, endOf(lines)
	s.fillUntil(func() bool { return len(s.text) > start+maxLineLength || bytes.IndexByte(s.text[start:], '\n') >= 0 })
	if rest := s.text[start:]; len(rest) > maxLineLength && bytes.IndexByte(rest[:maxLineLength+1], '\n') < 0 {
		return r.lineTooLong(start)
	}
	if s.failure() != nil {
		return s.err
	}
	return err
}

func (r *Reader) lineTooLong(position int) error {
	return fmt.Errorf("line %d is longer than the limit of %d MiB; a table has one event a line",
		r.lineAt(position), maxLineLength>>20)
}

func (t *table) describe(firstLine int) string {
	format := separatorNames[t.layout.separator] + "-separated table"
	switch {
	case t.layout.fixed != nil:
		format = "journal's table"
	case t.layout.width == 1:
		format = "single column"
	}
	if t.Plan.Point == ',' {
		format += " with decimal commas"
	}
	return fmt.Sprintf("%s from line %d", format, firstLine)
}

func (t *table) scan() (used int, err error) {
	text, final := t.source.text, t.source.ended()
	ahead := text[:min(len(text), 16<<10)]
	plain := bytes.IndexByte(ahead, '"') // no row that ends before this has a quote
	if plain < 0 {
		plain = len(ahead)
	}
	for used < len(ahead) && t.accepted < BatchRows {
		n := bytes.IndexByte(text[used:], '\n')
		if used+n > plain {
			n = rowEnd(text[used:], final)
		}
		if n > maxLineLength || n < 0 && len(text)-used > maxLineLength+maxQuotedLength {
			return 0, t.lineTooLong(used)
		}
		if n < 0 {
			break
		}
		if err := t.row(used, used+n); err != nil {
			return 0, err
		}
		used += n + 1
	}
	return used, nil
}

func (t *table) row(start, end int) error {
	line := t.source.text[start:end]
	if len(line) == 0 {
		return nil
	}
	if c := line[0]; !value.IsDigit(c) && (c <= '/' || c >= 0x80) && isComment(line) {
		// A row may look like a comment only because its id is #17.
		if t.cut([]byte(uncomment(line))) && guess.IsNumeric(t.cells[t.Plan.Index[message.Energy]]) {
			t.reject(message.CommentedOut, line, start)
			return nil
		}
		_, err := t.checkText(line, start)
		return err
	}
	reason := message.WrongCellCount
	if t.cut(line) {
		t.record.LeftOut = ""
		if sheet := t.options.sheet; sheet != nil {
			t.record.LeftOut = sheet.marks.at(func() int { return t.lineAt(start) })
		}
		switch {
		case t.isSummary() || t.record.LeftOut == message.SummaryRow:
			reason = message.SummaryRow
		case t.source.unended && end == len(t.source.text)-1 && t.isUnfinished(start):
			reason = message.Unfinished
		default:
			for _, f := range t.Plan.Wanted {
				t.fields[f] = t.cells[t.Plan.Index[f]]
			}
			t.record.all = t.cells
			var err error
			reason, err = t.accept(&t.fields, line, start)
			if reason == "" {
				return err
			}
		}
	}
	if isBlank(line) {
		return nil
	}
	repeatsHeader, err := t.checkText(line, start)
	if !repeatsHeader {
		t.reject(reason, line, start)
	}
	return err
}

// cut splits a line into t.cells, and reports whether they match the columns.
func (t *table) cut(line []byte) (ok bool) {
	l := t.layout
	if l.fixed != nil {
		t.cells, ok = cutFixed(t.cells[:0], line, l.fixed)
		return ok
	}
	t.cells = l.split(t.cells[:0], line)
	t.record.Mixed = false
	if l.separator == '\t' &&
		(len(t.cells) != l.width || bytes.IndexByte(t.cells[t.Plan.Index[message.Energy]], ' ') >= 0) {
		t.record.Mixed = t.regroup(line)
	}
	switch n := len(t.cells); {
	case n == l.width:
		return true
	case n > l.width:
		return fits(t.cells, l.width)
	case n < t.minWidth || !guess.IsNumeric(t.cells[t.minWidth-1]):
		return false
	}
	for len(t.cells) < l.width {
		t.cells = append(t.cells, nil)
	}
	return true
}

// regroup cuts a row that has spaces for some tabs, or tabs for some spaces, into as many words for each cell as its
// column usually has. It reports whether that changed the cells.
func (t *table) regroup(line []byte) bool {
	energy := t.Plan.Index[message.Energy]
	isEmpty := func(cell []byte) bool { return len(cell) == 0 }
	if t.options.sheet != nil || fits(t.cells, t.layout.width) && guess.IsNumeric(t.cells[energy]) ||
		len(t.cells) <= t.layout.width && slices.ContainsFunc(t.cells, isEmpty) { // which may be a missing value
		return false
	}
	words := (splitter{separator: ' '}).split(nil, line)
	var cells [][]byte
	for i, shape := range t.shapes {
		n := shape.words
		if i == len(t.shapes)-1 && !shape.numeric { // a remark takes the rest
			n = max(len(words), 1)
		}
		if n > len(words) {
			return false
		}
		cell := bytes.Join(words[:n], []byte(" "))
		if shape.numeric && !guess.IsNumeric(cell) && !value.IsMissing(cell) {
			return false
		}
		cells = append(cells, cell)
		words = words[n:]
	}
	if len(words) > 0 {
		return false
	}
	t.cells = cells
	return true
}

// cellShape is what the cells of a column are usually like.
type cellShape struct {
	words   int
	numeric bool
}

func shapeOf(c guess.Column) cellShape {
	words := []int{1}
	for _, cell := range c.Values {
		words = append(words, max(len(bytes.Fields(cell)), 1))
	}
	slices.Sort(words)
	return cellShape{words[len(words)/2], c.Mostly(guess.IsNumeric)}
}

func (t *table) isSummary() bool {
	for _, i := range t.labelled {
		if cell := t.cells[i]; len(cell) >= 3 && cell[0] > '9' && isSummaryLabel(cell) {
			return true
		}
	}
	return false
}

func isSummaryLabel(b []byte) bool {
	return len(b) <= 12 && value.IsOneOf(bytes.TrimSuffix(b, []byte(":")),
		"total", "totals", "subtotal", "grand total", "sum", "summe", "gesamt", "totale", "mean", "average", "median")
}

// checkText looks at a line that is no event. Where files were joined it may be
// a header, and the rows below a different one would be misread.
func (t *table) checkText(line []byte, start int) (repeatsHeader bool, err error) {
	t.checked++
	if t.checked > 10000 || len(line) > 64<<10 || t.layout.fixed != nil {
		return false, nil
	}
	p, text := t.Plan, sampleLine{text: line, comment: isComment(line)}
	energy := p.Columns[p.Index[message.Energy]]
	changed := func(what string) error {
		return fmt.Errorf("line %d gives %s (%q); read the parts as separate files",
			t.lineAt(start), what, value.Excerpt(line, 60))
	}
	if t.options.EnergyUnit == "" {
		noted, _ := guess.ScaleInNotes([]string{uncomment(line)}, energy)
		if noted.HasUnit && noted.Unit != p.Unit && !energy.HasUnit {
			return false, fmt.Errorf("%w, or give the unit of all with --energy-unit", changed("another unit"))
		}
	}
	readings := t.layout.readings(text)
	if slices.ContainsFunc(readings, func(names []string) bool {
		return slices.EqualFunc(names, t.layout.header, strings.EqualFold)
	}) {
		t.checked--
		return true, nil
	}
	for _, names := range readings {
		if len(names) != t.layout.width ||
			slices.ContainsFunc(names, func(name string) bool { return guess.IsNumeric([]byte(name)) }) {
			continue
		}
		for i, label := range names {
			n := value.ParseName(label)
			if guess.Rank(n, message.Energy) == 3 && n.Stem != "" &&
				(i != p.Index[message.Energy] || n.HasUnit && n.Unit != p.Unit || n.Log10 != energy.Log10) {
				return false, changed("other columns")
			}
		}
	}
	return false, nil
}
