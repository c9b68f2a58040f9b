package format

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"crmon/internal/input/value"
)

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
