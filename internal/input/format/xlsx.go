package format

import (
	"archive/zip"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"crmon/internal/input/guess"
	"crmon/internal/input/value"

	"github.com/thedatashed/xlsxreader"
)

// Limits on a workbook, beside that on its expansion.
const (
	maxWorkbookPart = 256 << 20 // bytes in its shared texts or styles, which are held in memory
	maxSheetRows    = 1 << 20   // Excel's own
	maxSheets       = 100       // that are looked at
)

// workbook reads sheets as tab-separated text, whose titles, headers and blank rows are then found as in any table.
type workbook struct {
	// The library cuts the fraction of a second from a date, so that 14:03:00 may
	// become 14:02:59. Hence styled only shows where dates are, and plain, which
	// has no styles, gives their numbers.
	styled, plain *xlsxreader.XlsxFileCloser
	epoch         time.Time
}

func (r *Reader) startXLSX(archive *zip.Reader, o Options) (err error) {
	defer recoverAs("Excel", &err)
	book, err := openWorkbook(archive)
	if err != nil {
		return err
	}
	context.AfterFunc(r.source.ctx, func() {
		book.styled.Close()
		book.plain.Close()
	})
	o.Separator, o.Live = "tab", false
	var sheets []*sheet
	var parts []part
	for _, name := range book.styled.Sheets[:min(len(book.styled.Sheets), maxSheets)] {
		s := book.survey(name)
		p := part{name: name}
		if l, err := findLayout(firstLines(s.start, true), o); err == nil && l.rows > 0 {
			p.merit = meritOf(name, l.header, int64(l.rows), o)
			if p.merit == 0 && l.rows >= guess.FewValues &&
				!slices.ContainsFunc(parts, func(p part) bool { return p.merit > 0 }) {
				p.merit = 1 // numbers under other names, or none
			}
		}
		sheets = append(sheets, s)
		parts = append(parts, p)
	}
	i, err := r.choosePart("sheet", parts, o)
	if err != nil {
		return err
	}
	s := sheets[i]
	s.rows = book.plain.ReadRows(s.name)
	r.Place = "row"
	if err := r.start(s, o); err != nil {
		return fmt.Errorf("sheet %q: %w", s.name, err)
	}
	r.Format = fmt.Sprintf("Excel sheet %q from row %d", s.name, r.source.line)
	return nil
}

func openWorkbook(archive *zip.Reader) (*workbook, error) {
	book := &workbook{epoch: time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)}
	for _, member := range archive.File {
		if err := book.check(member); err != nil {
			return nil, err
		}
	}
	var empty bytes.Buffer
	w := zip.NewWriter(&empty)
	styles, _ := w.Create("xl/styles.xml") // writing to memory does not fail
	_, _ = io.WriteString(styles, "<styleSheet/>")
	w.Close()
	noStyles, err := zip.NewReader(bytes.NewReader(empty.Bytes()), int64(empty.Len()))
	if err == nil { // the library takes the first member of a name
		book.styled, err = xlsxreader.OpenReaderZip(&zip.ReadCloser{Reader: zip.Reader{File: slices.Concat(archive.File, noStyles.File)}})
	}
	if err == nil {
		book.plain, err = xlsxreader.OpenReaderZip(&zip.ReadCloser{Reader: zip.Reader{File: slices.Concat(noStyles.File, archive.File)}})
	}
	if err != nil {
		return nil, damaged("Excel", err)
	}
	return book, nil
}

var (
	from1904 = value.Regexp(`date1904=["'](?:1|true)`)
	// The library trusts these numbers: a count of texts that no workbook has, and a text's negative index.
	hugeCount     = value.Regexp(`sst\s[^>]*\bcount=["']\+?0*[1-9]\d{8}`)
	negativeIndex = value.Regexp(`t=["']s["'][^>]*>\s*<(?:\w+:)?v>-`)
)

// check reads a part through, since the library takes a damaged sheet for a short one.
func (b *workbook) check(member *zip.File) error {
	if !strings.HasSuffix(member.Name, ".xml") {
		return nil
	}
	isSheet := strings.Contains(member.Name, "worksheets/")
	if !isSheet && member.UncompressedSize64 > maxWorkbookPart {
		return fmt.Errorf("the workbook's %s is larger than the limit of %d MiB; save the sheet as CSV",
			member.Name, maxWorkbookPart>>20)
	}
	content, err := member.Open()
	const overlap = 1024
	buffer := make([]byte, 64*overlap)
	for kept, last := 0, false; err == nil && !last; {
		var n int
		for m := 0; err == nil && kept+n < len(buffer); n += m {
			m, err = content.Read(buffer[kept+n:])
		}
		text := buffer[:kept+n]
		last = errors.Is(err, io.EOF)
		if last {
			err = nil
		}
		switch {
		case err != nil:
		case isSheet && last && !bytes.HasSuffix(value.TrimSpace(text), []byte("worksheet>")):
			err = io.ErrUnexpectedEOF
		case hugeCount().Match(text) || bytes.Contains(text, []byte("v>-")) && negativeIndex().Match(text):
			err = errors.New("its texts are numbered wrongly")
		case member.Name == "xl/workbook.xml" && from1904().Match(text):
			b.epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
		}
		kept = copy(buffer, text[max(0, len(text)-overlap):])
	}
	if err != nil {
		return damaged("Excel", fmt.Errorf("%s: %w", member.Name, err))
	}
	return nil
}

// sheet is an io.Reader of a sheet's text, with a line for each row.
type sheet struct {
	name  string
	epoch time.Time
	start []byte // the text of the first rows
	width int
	dates map[int]dateColumn

	rows chan xlsxreader.Row
	line int
	text bytes.Buffer
}

type dateColumn struct {
	firstRow int
	hasClock bool
}

// survey reads a sheet's first rows for its width and its columns of dates.
func (b *workbook) survey(name string) *sheet {
	s := &sheet{name: name, epoch: b.epoch, dates: map[int]dateColumn{}}
	var first []xlsxreader.Row
	for row := range b.styled.ReadRows(name) {
		for i, cell := range row.Cells {
			column := columnOf(cell, i)
			s.width = max(s.width, min(column+1, maxColumns))
			if cell.Type == xlsxreader.TypeDateTime {
				dates := s.dates[column]
				s.dates[column] = dateColumn{cmp.Or(dates.firstRow, row.Index), dates.hasClock ||
					len(cell.Value) > len(time.DateOnly)}
			}
		}
		first = append(first, row)
		if len(first) == sampleRows {
			break
		}
	}
	for _, row := range first {
		s.start = s.appendRow(s.start, row)
	}
	return s
}

// columnOf returns the index of a row's ith cell, which need not state its place.
func columnOf(cell xlsxreader.Cell, i int) int {
	if cell.Column == "" || len(cell.Column) > 3 {
		return i
	}
	return cell.ColumnIndex()
}

func (s *sheet) Read(b []byte) (int, error) {
	for s.text.Len() < len(b) {
		row, more := <-s.rows
		if !more {
			break
		}
		if row.Error != nil || row.Index > maxSheetRows {
			return 0, damaged("Excel", fmt.Errorf("row %d: %w",
				row.Index, cmp.Or(row.Error, errors.New("no sheet is that long"))))
		}
		for s.line++; s.line < row.Index; s.line++ {
			s.text.WriteByte('\n')
		}
		s.text.Write(s.appendRow(s.text.AvailableBuffer(), row))
	}
	return s.text.Read(b)
}

var oneLine = strings.NewReplacer("\t", " ", "\r", " ", "\n", " ", `"`, "'")

func (s *sheet) appendRow(dst []byte, row xlsxreader.Row) []byte {
	at := 0
	for i, cell := range row.Cells {
		column := columnOf(cell, i)
		if column >= s.width && s.width > 0 { // a remark beside the table
			continue
		}
		for ; at < column; at++ {
			dst = append(dst, '\t')
		}
		if dates, ok := s.dates[column]; ok && cell.Type == xlsxreader.TypeNumerical && row.Index >= dates.firstRow {
			dst = s.appendDate(dst, cell.Value, dates.hasClock)
		} else {
			dst = append(dst, oneLine.Replace(cell.Value)...)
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
	switch t := s.epoch.AddDate(0, 0, int(whole)).Add(clock); {
	case whole == 0:
		return appendClock(dst, clock)
	case clock == 0 && !hasClock:
		return t.AppendFormat(dst, time.DateOnly)
	default:
		return appendTime(dst, t, false)
	}
}
