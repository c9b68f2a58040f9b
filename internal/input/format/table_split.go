package format

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"crmon/internal/input/guess"
	"crmon/internal/input/value"
)

// splitter cuts a table's row into cells.
type splitter struct {
	separator byte // ' ' stands for any run of blanks
	wide      bool // a single space is part of a cell, unless it follows a number
	joins     bool // a time of day or an energy unit belongs to the cell before
	ranges    bool // so do the parts of a range, such as 18.5 - 18.6
}

var splitters = []splitter{
	{separator: '\t'}, {separator: ';'}, {separator: '|'}, {separator: ','},
	{separator: ' '}, {separator: ' ', joins: true}, {separator: ' ', wide: true}, {separator: ' ', ranges: true},
}

var separatorNames = map[byte]string{'\t': "tab", ';': "semicolon", '|': "bar", ',': "comma", ' ': "space"}

// split appends the row's cells to dst, without quotes and padding.
func (s splitter) split(dst [][]byte, row []byte) [][]byte {
	if s.separator == ' ' {
		return s.splitAtBlanks(dst, row)
	}
	for {
		for len(row) > 0 && row[0] <= ' ' && row[0] != s.separator {
			row = row[1:]
		}
		if len(row) > 0 && row[0] == '"' {
			if cell, end, ok := s.quoted(row); ok {
				dst = append(dst, cell)
				if end == len(row) {
					return dst
				}
				row = row[end+1:]
				continue
			}
		}
		end := bytes.IndexByte(row, s.separator)
		if end < 0 {
			return append(dst, value.TrimSpace(row))
		}
		dst = append(dst, value.TrimSpace(row[:end]))
		row = row[end+1:]
	}
}

func (s splitter) splitAtBlanks(dst [][]byte, row []byte) [][]byte {
	previous := -1 // where the cell before began
	for i := value.SkipSpace(row, 0); i < len(row); i = value.SkipSpace(row, i) {
		if row[i] == '#' && len(dst) > 0 && (i+1 == len(row) || row[i+1] == ' ') {
			break // a remark
		}
		if row[i] == '"' {
			if cell, end, ok := s.quoted(row[i:]); ok {
				dst = append(dst, cell)
				i = i + end
				previous = -1
				continue
			}
		}
		start := i
		for i < len(row) &&
			(row[i] > ' ' ||
				s.wide && row[i] == ' ' && i+1 < len(row) && row[i+1] > ' ' && !guess.IsNumeric(row[start:i])) {
			i++
		}
		if previous >= 0 &&
			(s.joins && continues(dst[len(dst)-1], row[start:i]) ||
				s.ranges && continuesRange(dst[len(dst)-1], row[start:i])) {
			dst[len(dst)-1] = row[previous:i]
		} else {
			dst = append(dst, row[start:i])
			previous = start
		}
	}
	return dst
}

// continues reports whether word is the rest of a date or of an energy.
func continues(cell, word []byte) bool {
	if value.LooksLikeDate(cell) || looksLikeDayFirst(cell) {
		return len(cell) <= 10 && guess.LooksLikeClock(word) || value.IsOneOf(word, "utc", "gmt", "z", "am", "pm") ||
			len(word) == 6 && word[3] == ':' && !value.IsDigit(word[0])
	}
	if len(word) > 3 || value.IsDigit(word[0]) {
		return false
	}
	_, isUnit := value.ParseUnit(string(word))
	return isUnit
}

// looksLikeDayFirst reports whether b starts as 21.12.2026 or 1/2/26 does.
func looksLikeDayFirst(b []byte) bool {
	if len(b) < 6 {
		return false
	}
	i := bytes.IndexAny(b[1:3], "./-") + 1
	return i > 0 && bytes.IndexByte(b[i+2:min(len(b), i+5)], b[i]) >= 0
}

// quoted reads the cell that opens b with a quote, and returns the position of
// the separator after it. Only a quote before a separator closes the cell.
func (s splitter) quoted(b []byte) (cell []byte, end int, ok bool) {
	doubled := false
	for i := 1; ; {
		n := bytes.IndexByte(b[i:], '"')
		if n < 0 {
			return nil, 0, false
		}
		i += n + 1
		if i < len(b) && b[i] == '"' {
			i, doubled = i+1, true
			continue
		}
		for end = i; end < len(b) && b[end] <= ' ' && b[end] != s.separator; {
			end++
		}
		if end == len(b) || b[end] == s.separator || s.separator == ' ' && end > i {
			cell = b[1 : i-1]
			if doubled {
				cell = bytes.ReplaceAll(cell, []byte(`""`), []byte(`"`))
			}
			return value.TrimSpace(cell), end, true
		}
	}
}

// maxQuotedLength bounds the search for the end of a cell that holds line breaks.
const maxQuotedLength = 16 << 10

// rowEnd returns the position of the line break that ends the first row of b,
// or -1 if more text is needed. final says that none will come. A quote that
// nothing closes properly takes no later lines with it.
func rowEnd(b []byte, final bool) int {
	first := bytes.IndexByte(b, '\n')
	if first < 0 || bytes.Count(b[:first], []byte{'"'})%2 == 0 || isComment(b[:first]) {
		return first
	}
	isEdge := func(c byte) bool { return bytes.IndexByte([]byte(",;\t|\n"), c) >= 0 }
	inside := false
	for i := 0; i < min(len(b)-1, first+maxQuotedLength); i++ {
		switch {
		case b[i] == '\n' && !inside:
			return i
		case b[i] != '"':
		case !inside:
			inside = i == 0 || isEdge(b[i-1]) || i > 1 && b[i-1] == ' ' && isEdge(b[i-2])
		case b[i+1] == '"':
			i++
		case isEdge(b[i+1]):
			inside = false
		default:
			return first
		}
	}
	switch {
	case len(b) > first+maxQuotedLength || inside && final:
		return first
	case !inside && b[len(b)-1] == '\n':
		return len(b) - 1
	}
	return -1
}

// isComment reports whether a line is a comment. A spreadsheet's #N/A is a value.
func isComment(line []byte) bool {
	line = bytes.TrimPrefix(value.TrimSpace(line), []byte(value.ByteOrderMark))
	if len(line) == 0 || line[0] != '#' {
		return len(line) > 0 && (line[0] == '%' || line[0] == '!' || bytes.HasPrefix(line, []byte("//")))
	}
	return !slices.ContainsFunc([]string{"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"},
		func(cell string) bool {
			return bytes.HasPrefix(line, []byte(cell))
		})
}

// isBlank reports whether a line holds no value: only separators, a rule or a code fence.
func isBlank(line []byte) bool {
	line = value.TrimSpace(line)
	return len(bytes.Trim(line, ",;|\t \u00a0"+value.ByteOrderMark)) == 0 || bytes.HasPrefix(line, []byte("```")) ||
		len(line) >= 3 && len(bytes.Trim(line, "-=+_*~:\",;|\t ")) == 0
}

// continuesRange reports whether a word belongs to the cell before it, as in 18.5 - 18.6 and [18.5, 18.6).
func continuesRange(cell, word []byte) bool {
	const marks = "- -- – — to"
	blank := bytes.LastIndexByte(cell, ' ')
	return guess.IsNumeric(cell) && value.OneOf(string(word), marks) ||
		blank > 0 && value.OneOf(string(cell[blank+1:]), marks) ||
		len(cell) > 2 && (cell[0] == '[' || cell[0] == '(') && cell[len(cell)-1] == ','
}

var spacedRange = value.Regexp(`\d (?:--?|–|—|to) +-?\d|[\[(][\d.eE+-]+, +-?\d`)

// byteRange is the place of a column in a row of fixed width.
type byteRange struct{ start, end int }

// describedLayout reads the machine-readable tables of the AAS journals and the
// CDS, whose preamble gives each column's bytes, unit and label. It returns nil
// for any other file.
func describedLayout(lines []sampleLine) *layout {
	start := slices.IndexFunc(lines, func(line sampleLine) bool {
		return bytes.HasPrefix(bytes.ToLower(value.TrimSpace(line.text)), []byte("byte-by-byte description"))
	})
	if start < 0 {
		return nil
	}
	entry := regexp.MustCompile(`^\s*(\d{1,4})(?:\s*-\s*(\d{1,4}))?\s+[AIFE]\d[\d.]*\s+(\S+)\s+(\S+)`)
	heading := regexp.MustCompile(`^\s*(?:Note|\pL[\pL ]+:)`)
	l := &layout{splitter: splitter{separator: ' '}, lines: lines, headerLine: -1, named: 2}
	for i := start; i < len(lines); i++ {
		text := string(lines[i].text)
		if strings.HasPrefix(text, "-----") || strings.HasPrefix(text, "=====") {
			l.first = i + 1
		}
		m := entry.FindStringSubmatch(text)
		if m == nil {
			// Notes may follow the description, but a rule below the data ends nothing.
			if len(l.fixed) > 0 && lines[i-1].blank && l.first == i && !lines[i].blank && !heading.MatchString(text) {
				break
			}
			continue
		}
		from, _ := strconv.Atoi(m[1])
		to, _ := strconv.Atoi(m[2])
		label := m[4]
		if inner, ok := strings.CutPrefix(m[3], "["); ok { // brackets mark a logarithm
			label = "log10 " + label + " [" + inner
		} else if strings.Trim(m[3], "-") != "" {
			label += " [" + m[3] + "]"
		}
		l.fixed = append(l.fixed, byteRange{max(from-1, 0), max(from, to)})
		l.header = append(l.header, label)
		l.first = i + 1
	}
	l.width = len(l.fixed)
	l.cells = make([][][]byte, len(lines))
	l.numbers = make([]int, len(lines))
	for i := l.first; i < len(lines); i++ {
		if row, aligned := cutFixed(nil, lines[i].text, l.fixed); aligned && !lines[i].blank {
			l.cells[i], l.numbers[i] = row, 1
			l.rows++
		}
	}
	if l.width == 0 {
		return nil
	}
	if 2*l.rows < len(lines)-l.first { // the blanks were changed since the description was written
		l.fixed = nil
		for i := l.first; i < len(lines); i++ {
			l.cells[i] = l.split(nil, lines[i].text)
			l.numbers[i] = 1
		}
	}
	return l
}

// cutFixed appends a row's cells to dst. aligned is false if a value lies outside its column.
func cutFixed(dst [][]byte, row []byte, columns []byteRange) (cells [][]byte, aligned bool) {
	aligned = true
	end := 0
	for _, c := range columns {
		start := min(c.start, len(row))
		if end < start && bytes.ContainsAny(row[end:start], "0123456789") {
			aligned = false
		}
		end = min(c.end, len(row))
		dst = append(dst, value.TrimSpace(row[start:end]))
	}
	return dst, aligned && len(value.TrimSpace(row[end:])) == 0
}
