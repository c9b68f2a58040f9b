package format

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"sync"
	"time"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// sheet is an io.Reader of a sheet's text, with a line for each row.
type sheet struct {
	book       *workbook
	name, path string
	hidden     bool

	// What its first rows show:
	width      int
	dates      map[int]dateColumn
	units      map[int]string // of energy, from the number format
	uncomputed string         // a cell whose formula has no value

	marks rowMarks
	xml   *xmlReader
	row   int // the last that was read
	line  int // the last that was written
	text  bytes.Buffer
}

type dateColumn struct {
	firstRow int
	hasClock bool
}

type sheetRow struct {
	number int
	mark   message.Reason // that it is hidden, or a total
	cells  []sheetCell    // those with a value
}

type sheetCell struct {
	column   int
	text     string
	isNumber bool
	cellStyle
}

// rowMarks passes the marks of rows from the goroutine that reads ahead to the one that takes the rows.
type rowMarks struct {
	lock  sync.Mutex
	marks map[int]message.Reason
}

func (m *rowMarks) set(row int, mark message.Reason) {
	m.lock.Lock()
	defer m.lock.Unlock()
	if m.marks == nil {
		m.marks = map[int]message.Reason{}
	}
	m.marks[row] = mark
}

// at returns the mark of a row, whose number it asks for only if any row has one.
func (m *rowMarks) at(row func() int) message.Reason {
	m.lock.Lock()
	defer m.lock.Unlock()
	if m.marks == nil {
		return ""
	}
	return m.marks[row()]
}

func (s *sheet) rewind() error {
	member := s.book.member(s.path)
	if member == nil {
		return damaged("Excel", fmt.Errorf("the sheet %q is missing", s.name))
	}
	content, err := member.Open()
	if err != nil {
		return damaged("Excel", err)
	}
	s.xml, s.row = newXMLReader(content), 0
	return nil
}

// survey reads a sheet's first rows for its width and its columns of dates, and returns their text.
func (s *sheet) survey() (text []byte, err error) {
	if err := s.rewind(); err != nil {
		return nil, err
	}
	s.dates, s.units = map[int]dateColumn{}, map[int]string{}
	var first []sheetRow
	for size := 0; len(first) < sampleRows && size < maxRecordSize; {
		row, err := s.nextRow()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is damage
			break
		}
		if err != nil {
			return nil, err
		}
		for _, cell := range row.cells {
			size += len(cell.text) + 1
			s.width = max(s.width, min(cell.column+1, maxColumns))
			s.units[cell.column] = cmp.Or(s.units[cell.column], cell.unit)
			if cell.isDate {
				days, _ := strconv.ParseFloat(cell.text, 64)
				dates := s.dates[cell.column]
				s.dates[cell.column] = dateColumn{cmp.Or(dates.firstRow, row.number), dates.hasClock ||
					days != math.Trunc(days)}
			}
		}
		first = append(first, row)
	}
	for _, row := range first {
		text = s.appendRow(text, row)
	}
	return text, nil
}

// nextRow returns the next row that has a value, or io.EOF.
func (s *sheet) nextRow() (row sheetRow, err error) {
	column, size := -1, 0
	for err == nil {
		var tag xmlTag
		tag, err = s.xml.next()
		switch tag.name {
		case "row":
			stated, _ := strconv.Atoi(tag.get("r"))
			s.row = max(s.row+1, stated)
			row, column = sheetRow{number: s.row}, -1
			if isTrue(tag.get("hidden")) {
				row.mark = message.Hidden
			}
		case "c":
			column = max(column+1, columnOf(tag.get("r")))
			err = s.readCell(tag, column, &row, &size)
		case "/row":
			if row.cells != nil {
				return row, nil
			}
		}
		if s.row > maxSheetRows || column >= maxSheetColumns || size > maxRecordSize {
			err = errors.New("no sheet is that long")
		}
	}
	if err == io.EOF { //nolint:errorlint // a wrapped EOF is damage
		return row, err
	}
	return row, damaged("Excel", fmt.Errorf("row %d: %w", s.row, err))
}

// columnOf returns the index from 0 of the column in a reference such as AB12, or -1 if it names none.
func columnOf(reference string) int {
	n := 0
	for _, c := range []byte(strings.ToUpper(reference)) {
		if c < 'A' || c > 'Z' || n > maxSheetColumns {
			break
		}
		n = 26*n + int(c-'A') + 1
	}
	return n - 1
}

// totalFormula matches a formula that sums up a column of a table, or the cells from one reference to another.
var totalFormula = value.Regexp(`^(?:SUM\(|AVERAGE\(|MEDIAN\(|SUBTOTAL\(\d+,)(?:\w*\[[^@\[\]]*\]|\$?([A-Z]+)\$?\d+:\$?([A-Z]+)\$?\d+)\)$`)

// readCell reads a cell through to its end, and adds its value to the row and its length to size.
func (s *sheet) readCell(start xmlTag, column int, row *sheetRow, size *int) error {
	var text []byte
	hasFormula := false
	for tag := start; tag.name != "/c" && len(text) < maxLineLength; {
		var err error
		tag, err = s.xml.next()
		switch {
		case err != nil:
			return err
		case tag.name == "/v" || tag.name == "/t":
			text = append(text, s.xml.text...)
		case tag.name == "/f":
			hasFormula = true
			m := totalFormula().FindSubmatch(s.xml.text)
			if m != nil && (m[1] == nil && bytes.HasPrefix(m[0], []byte("SUBTOTAL")) ||
				columnOf(string(m[1])) == column && bytes.Equal(m[1], m[2])) {
				row.mark = message.SummaryRow
			}
		}
	}
	kind := start.get("t")
	if len(text) == 0 {
		if hasFormula && kind != "str" && s.uncomputed == "" && row.mark == "" {
			s.uncomputed = cmp.Or(start.get("r"), "a cell")
		}
		return nil
	}
	cell := sheetCell{column: column, text: string(text), isNumber: kind == "" || kind == "n"}
	if style, _ := strconv.Atoi(start.get("s")); cell.isNumber && style >= 0 && style < len(s.book.styles) {
		cell.cellStyle = s.book.styles[style]
	}
	if kind == "s" {
		i, err := strconv.Atoi(cell.text)
		if err != nil || i < 0 || i >= len(s.book.texts) {
			return errors.New("its texts are numbered wrongly")
		}
		cell.text = s.book.texts[i]
	}
	*size += len(cell.text)
	row.cells = append(row.cells, cell)
	return nil
}

func (s *sheet) Read(b []byte) (int, error) {
	for s.text.Len() < len(b) {
		row, err := s.nextRow()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is damage
			break
		}
		if err != nil {
			return 0, err
		}
		for s.line++; s.line < row.number; s.line++ {
			s.text.WriteByte('\n')
		}
		if row.mark != "" {
			s.marks.set(row.number, row.mark)
		}
		s.text.Write(s.appendRow(s.text.AvailableBuffer(), row))
	}
	return s.text.Read(b)
}

var oneLine = strings.NewReplacer("\t", " ", "\r", " ", "\n", " ", `"`, "'")

func (s *sheet) appendRow(dst []byte, row sheetRow) []byte {
	at := 0
	for _, cell := range row.cells {
		if cell.column >= s.width { // a remark beside the table
			continue
		}
		for ; at < cell.column; at++ {
			dst = append(dst, '\t')
		}
		if dates, ok := s.dates[cell.column]; ok && cell.isNumber && row.number >= dates.firstRow {
			dst = s.appendDate(dst, cell.text, dates.hasClock)
		} else {
			dst = append(dst, oneLine.Replace(cell.text)...)
		}
		if cell.unit != "" && cell.unit != s.units[cell.column] {
			dst = append(append(dst, ' '), cell.unit...)
		}
	}
	for ; at < s.width-1; at++ {
		dst = append(dst, '\t')
	}
	return append(dst, '\n')
}

// appendDate writes a count of days to the millisecond, which is Excel's finest.
func (s *sheet) appendDate(dst []byte, raw string, hasClock bool) []byte {
	days, err := strconv.ParseFloat(raw, 64)
	const lastDay = 110000 // in 2201
	if err != nil || !(days >= 0 && days < lastDay) {
		return append(dst, raw...)
	}
	whole, fraction := math.Modf(days)
	clock := time.Duration(math.Round(fraction*value.SecondsPerDay*1000)) * time.Millisecond
	switch t := s.book.epoch.AddDate(0, 0, int(whole)).Add(clock); {
	case whole == 0:
		return appendClock(dst, clock)
	case clock == 0 && !hasClock:
		return t.AppendFormat(dst, time.DateOnly)
	default:
		return appendTime(dst, t, false)
	}
}
