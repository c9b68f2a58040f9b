package format

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"crmon/internal/input/guess"
	"crmon/internal/input/value"
)

// A table's layout is judged from its first lines.
const (
	sampleRows  = 400
	sampleLines = 5000
)

// sampleLine is one of a file's first rows.
type sampleLine struct {
	text    []byte
	offset  int
	comment bool
	blank   bool
}

func firstLines(text []byte, final bool) (lines []sampleLine) {
	for offset, rows := 0, 0; rows < sampleRows && len(lines) < sampleLines; {
		end := rowEnd(text[offset:], final)
		if end < 0 || end > maxLineLength || offset > sampleSize {
			break
		}
		line := sampleLine{text: text[offset : offset+end], offset: offset}
		line.comment = isComment(line.text)
		line.blank = isBlank(line.text)
		if !line.comment && !line.blank {
			rows++
		}
		lines = append(lines, line)
		offset = offset + end + 1
	}
	return lines
}

// endOf returns the position after the lines.
func endOf(lines []sampleLine) int {
	if len(lines) == 0 {
		return 0
	}
	return lines[len(lines)-1].offset + len(lines[len(lines)-1].text) + 1
}

// holdsNoRow reports whether a whole file is only comments and blank lines.
func holdsNoRow(text []byte) bool {
	for line := range bytes.Lines(text) {
		if !isComment(line) && !isBlank(line) {
			return false
		}
	}
	return true
}

// layout is one reading of a table's first lines.
type layout struct {
	splitter
	fixed []byteRange // the columns of a journal's table; nil for any other

	lines   []sampleLine
	cells   [][][]byte // of each line that is not blank or a comment
	numbers []int      // the count of numeric cells in each line

	header     []string // nil when there is none
	headerLine int
	units      []string // a row of units below the header
	first      int      // the line on which the data begin
	width      int
	warnings   []string
	timeUnits  bool // the row of units has only those of times

	// How well the reading fits:
	named int // 2 for a header with an energy, 1 for another
	rows  int // rows of the table's width
	clean int // numeric cells, less those that look like several
}

// findLayout tries each separator, and keeps the one that explains the lines best.
func findLayout(lines []sampleLine, o Options) (*layout, error) {
	if l := describedLayout(lines); l != nil {
		return l, nil
	}
	wanted := o.Separator
	if len(lines) > 0 { // Excel's hint
		if hint, ok := bytes.CutPrefix(bytes.Trim(lines[0].text, `"`), []byte("sep=")); ok && len(hint) > 0 {
			wanted = cmp.Or(wanted, separatorNames[hint[0]])
			lines[0].blank = true
		}
	}
	var all []*layout
	mostRows := 0
	for _, s := range splitters {
		present := s.separator == ' ' && !s.joins && !s.wide ||
			slices.ContainsFunc(lines, func(line sampleLine) bool {
				return bytes.IndexByte(line.text, s.separator) >= 0
			})
		if s.ranges && !slices.ContainsFunc(lines,
			func(line sampleLine) bool { return !line.comment && spacedRange().Match(line.text) }) {
			continue
		}
		if wanted == separatorNames[s.separator] || wanted == "" && present {
			l := readLayout(s, lines, o)
			all = append(all, l)
			mostRows = max(mostRows, l.rows)
		}
	}
	all = slices.DeleteFunc(all, func(l *layout) bool {
		return 2*l.rows < mostRows && (l.named < 2 || l.rows == 0 || l.width == 1)
	})
	best := slices.MaxFunc(all, func(a, b *layout) int {
		rows := 0
		if 10*max(a.rows-b.rows, b.rows-a.rows) > mostRows {
			rows = a.rows - b.rows
		}
		return cmp.Or(a.named-b.named, rows, a.deliberate()-b.deliberate(), a.clean-b.clean)
	})
	if best.rows == 0 && best.named < 2 {
		return nil, fmt.Errorf("no events were found: up to line %d, the file is neither JSON nor a table with numbers", max(len(lines), 1))
	}
	if wanted == "" && best.header == nil && best.separator == ',' && best.width == 2 {
		return best.commaOrColumns(o)
	}
	return best, nil
}

// deliberate is 1 for a separator that is seldom anything else.
func (l *layout) deliberate() int {
	if l.width > 1 && l.separator != ' ' && (l.separator != ',' || l.rows == 0) {
		return 1
	}
	return 0
}

// commaOrColumns settles whether rows such as 21,6 are one number or two.
func (l *layout) commaOrColumns(o Options) (*layout, error) {
	single := readLayout(splitter{separator: ' '}, l.lines, o)
	if single.width != 1 || single.rows < l.rows || o.EnergyField == "2" {
		return l, nil
	}
	counts, previous := l.rows > 2, 0.0
	for i, row := range l.dataRows() {
		d, _ := value.ParseDecimal(row[0], '.')
		counts = counts && (i == 0 || d.Float() > previous)
		previous = d.Float()
	}
	example := value.Excerpt(l.lines[l.first].text, 40)
	if o.DecimalMark == "" && (counts || o.EnergyField != "") {
		return nil, fmt.Errorf("%q may be one number or two: give --decimal-mark comma for one, "+
			"or --separator comma and --energy-field for two", example)
	}
	if o.DecimalMark == "" {
		single.warnings = append(single.warnings, fmt.Sprintf("%q is read as one number; if it is two, "+
			"give --separator comma and --energy-field", example))
	}
	return single, nil
}

func readLayout(s splitter, lines []sampleLine, o Options) *layout {
	l := &layout{
		splitter:   s,
		lines:      lines,
		cells:      make([][][]byte, len(lines)),
		numbers:    make([]int, len(lines)),
		headerLine: -1,
	}
	widths := map[int]int{}
	for i, line := range lines {
		if line.blank || line.comment {
			continue
		}
		l.cells[i] = s.split(nil, line.text)
		for _, cell := range l.cells[i] {
			if guess.IsNumeric(cell) {
				l.numbers[i]++
			}
		}
		if n := len(l.cells[i]); l.numbers[i] > 0 {
			widths[n]++
			if widths[n] >= widths[l.width] {
				l.width = n
			}
		}
	}
	l.first = l.firstTypicalRow()
	l.findHeader(o)
	for _, row := range l.dataRows() {
		l.rows++
		for _, cell := range row {
			if guess.IsNumeric(cell) || s.ranges && guess.IsRange(cell) {
				l.clean++
			} else if bytes.ContainsAny(cell, ",;|\t") ||
				bytes.IndexByte(cell, ' ') > 0 && value.IsDigit(cell[0]) && !guess.IsDate(cell) {
				l.clean--
			}
		}
	}
	return l
}

// firstTypicalRow returns the first line that has the usual width, and either no
// text or over half the usual count of numbers.
func (l *layout) firstTypicalRow() int {
	var counts []int
	for i, row := range l.cells {
		if l.numbers[i] > 0 && fits(row, l.width) {
			counts = append(counts, l.numbers[i])
		}
	}
	slices.Sort(counts)
	for i, row := range l.cells {
		hasText := slices.ContainsFunc(row,
			func(cell []byte) bool { return !guess.IsNumeric(cell) && !value.IsMissing(cell) })
		if l.numbers[i] > 0 && fits(row, l.width) && (!hasText || 2*l.numbers[i] > counts[len(counts)/2]) {
			return i
		}
	}
	return len(l.lines)
}

// fits reports whether a row has this many cells, not counting empty ones after them.
func fits(row [][]byte, width int) bool {
	return len(row) >= width && !slices.ContainsFunc(row[width:], func(cell []byte) bool { return len(cell) > 0 })
}

// dataRows returns the sample's rows that have numbers and the table's width.
func (l *layout) dataRows() (rows [][][]byte) {
	for i := l.first; i < len(l.lines); i++ {
		if l.numbers[i] > 0 && fits(l.cells[i], l.width) {
			rows = append(rows, l.cells[i])
		}
	}
	return rows
}

// description returns what the lines above the data say: ECSV's YAML, and any other text as notes.
func (l *layout) description() (*description, error) {
	d := &description{}
	var ecsv []string // the lines of YAML, once they have begun
	for i, line := range l.lines[:l.first] {
		text, marked := strings.CutPrefix(value.ValidText(line.text), "#")
		switch {
		case i == l.headerLine || line.blank:
		case ecsv == nil && marked && strings.HasPrefix(strings.TrimSpace(text), "%ECSV"):
			ecsv = []string{}
		case ecsv != nil && marked && i < l.headerLine && (text == "" || text[0] == ' '):
			ecsv = append(ecsv, strings.TrimPrefix(text, " "))
		default:
			d.Notes = append(d.Notes, uncomment(line.text))
		}
	}
	return d, d.addAstropy(strings.Join(ecsv, "\n"))
}

// schema returns the columns with their first values, and what is said of them.
func (l *layout) schema(o Options) (guess.Schema, error) {
	d, err := l.description()
	s := guess.Schema{Named: l.header != nil, Semicolons: l.separator == ';', Statements: d.statements()}
	rows := l.dataRows()
	for i := range l.width {
		var label string
		if s.Named {
			label = l.header[i]
		}
		if i < len(l.units) && l.units[i] != "" && l.units[i] != "-" {
			label += " [" + l.units[i] + "]"
		}
		if o.sheet != nil && o.sheet.units[i] != "" {
			label += " [" + o.sheet.units[i] + "]"
		}
		c := d.column(label, o)
		for _, row := range rows {
			if !value.IsMissing(row[i]) {
				c.Values = append(c.Values, row[i])
			}
		}
		s.Columns = append(s.Columns, c)
	}
	return s, err
}

// lastCells describes the last cell of a table's first rows.
type lastCells struct {
	rows     int
	shortest int
	least    float64
}

// lastCellsOf leaves out the sample's last row if that is the one in doubt.
func lastCellsOf(l *layout, lastInDoubt bool) lastCells {
	rows := l.dataRows()
	if last := len(l.lines) - 1; lastInDoubt && len(rows) > 0 && l.numbers[last] > 0 && fits(l.cells[last], l.width) {
		rows = rows[:len(rows)-1]
	}
	c := lastCells{rows: len(rows), shortest: math.MaxInt, least: math.Inf(1)}
	for _, row := range rows {
		c.shortest = min(c.shortest, len(row[l.width-1]))
		if d, _, ok := value.ParseLoose(row[l.width-1]); ok {
			c.least = min(c.least, d.Float())
		}
	}
	return c
}

// looksCut reports whether a cell is shorter than any before it. With few rows to go by, it must be smaller too.
func (c lastCells) looksCut(cell []byte) bool {
	d, _, _ := value.ParseLoose(cell)
	return c.rows > 0 && len(cell) < c.shortest && (c.rows >= guess.FewValues || c.rows > 1 && d.Float() < c.least)
}

// isUnfinished judges the row in t.cells, which ends the file without a line end.
func (t *table) isUnfinished(position int) bool {
	if len(t.source.wrappers) > 0 { // a wrapper's own end shows that it is whole
		return false
	}
	looksCut := t.last.looksCut(t.cells[t.layout.width-1])
	if t.options.MayGrow != nil && t.options.MayGrow(looksCut) {
		return true
	}
	if looksCut {
		t.Warn("line %d has no line end and is shorter than the others; check that it is whole", t.lineAt(position))
	}
	return false
}
