package format

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"time"

	"crmon/internal/input/guess"
	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// Limits on a table that states its own size.
const (
	maxColumns  = 2000
	maxRowWidth = 1 << 20 // bytes
	maxCellText = 1024    // bytes kept of a text; an id that long is rejected anyway
)

// typedTable is a table whose columns are known without guessing at a layout.
// Its values are turned into text, so that every format shares one reading of
// names, units and times.
type typedTable struct {
	format  string
	columns []typedColumn
	unnamed bool
	notes   []string
	// advance moves to the next row, or returns io.EOF.
	advance func() error
	// mayWait reports whether advance may have to wait for a pipe. It may be nil.
	mayWait func() bool
}

type typedColumn struct {
	label string
	about string // how the format states its times, if it does
	// next appends the row's value, or nothing if it is missing. It is called
	// once for each row, until the column turns out not to be needed.
	next func(dst []byte) ([]byte, error)
}

func (t *typedTable) labels() (labels []string) {
	for _, c := range t.columns {
		labels = append(labels, c.label)
	}
	return labels
}

// countdown returns an advance for a number of rows, which calls read for each.
func countdown(rows int64, read func() error) func() error {
	return func() error {
		rows--
		if rows < 0 {
			return io.EOF
		}
		return read()
	}
}

// fixedRows returns an advance that reads each of the rows into row.
func fixedRows(format string, r io.Reader, rows int64, row []byte) func() error {
	buffered := bufio.NewReaderSize(r, 64<<10)
	left := rows
	return countdown(rows, func() error {
		_, err := io.ReadFull(buffered, row)
		left--
		if left == 0 && err == nil {
			_, err = io.Copy(io.Discard, buffered) // an archive checks its member at the end
		}
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		if err != nil {
			return damaged(format, err)
		}
		return nil
	})
}

// checkClaim refuses a header whose rows can't be in the bytes that follow it.
func checkClaim(format string, rows, width, available int64) error {
	switch {
	case width > maxRowWidth:
		return fmt.Errorf("a row of the %s table has %d bytes, and the limit is %d MiB", format, width, maxRowWidth>>20)
	case rows < 0 || width < 1 && rows > 0 || float64(rows)*float64(width) > float64(available):
		return damaged(format, fmt.Errorf("it claims %d rows of %d bytes, but holds %d bytes",
			rows, width, max(available, 0)))
	}
	return nil
}

// typedRows reads the rows of a typedTable.
type typedRows struct {
	*Reader
	*typedTable
	sample [][][]byte // the first rows that are still to be given, with every column
	needed []int
	text   []byte
	cells  [][]byte
	fields message.Cells
	row    int
	ended  bool
}

func (r *Reader) startTyped(table *typedTable, o Options) error {
	if len(table.columns) > maxColumns {
		return fmt.Errorf("the table has %d columns, and the limit is %d", len(table.columns), maxColumns)
	}
	t := &typedRows{Reader: r, typedTable: table}
	found := guess.Schema{Named: !table.unnamed, Notes: table.notes}
	for i, c := range table.columns {
		found.Columns = append(found.Columns, guess.NewColumn(c.label))
		t.needed = append(t.needed, i)
		found.Columns[i].About = c.about
	}
	for size := 0; len(t.sample) < sampleRows && size < maxRecordSize &&
		!t.wouldWait(len(t.sample)); size += len(t.text) {
		t.text = nil
		t.cells = make([][]byte, len(table.columns))
		if err := t.readRow(); err != nil {
			return err
		}
		if t.ended {
			break
		}
		for i, cell := range t.cells {
			if !value.IsMissing(cell) && !value.IsNotFinite(cell) {
				found.Columns[i].Values = append(found.Columns[i].Values, cell)
			}
		}
		t.sample = append(t.sample, t.cells)
	}
	r.Format, r.Place, r.scan = table.format, "row", t.scan
	r.lineAt = func(row int) int { return row }
	found.Whole = t.ended
	if err := r.usePlan(found, o); err != nil {
		return err
	}
	t.text = nil
	t.cells = make([][]byte, len(table.columns))
	t.needed = nil
	for _, f := range r.Plan.Wanted {
		if i := r.Plan.Index[f]; !slices.Contains(t.needed, i) {
			t.needed = append(t.needed, i)
		}
	}
	return nil
}

func (t *typedRows) wouldWait(rowsInHand int) bool {
	return rowsInHand > 0 && t.mayWait != nil && t.mayWait()
}

// readRow fills the needed cells, or sets ended.
func (t *typedRows) readRow() error {
	err := t.advance()
	t.ended = err == io.EOF //nolint:errorlint // a wrapped EOF is damage
	if t.ended {
		return nil
	}
	for k := 0; k < len(t.needed) && err == nil; k++ {
		i, start := t.needed[k], len(t.text)
		t.text, err = t.columns[i].next(t.text)
		if err == nil {
			t.cells[i] = value.TrimSpace(t.text[start:min(len(t.text), start+maxCellText)])
		}
	}
	return err
}

func (t *typedRows) scan() error {
	t.text = t.text[:0]
	for n := 0; n < BatchRows && (len(t.sample) > 0 || !t.wouldWait(n)); n++ {
		cells := t.cells
		if len(t.sample) > 0 {
			cells, t.sample = t.sample[0], t.sample[1:]
		} else {
			if !t.ended {
				if err := t.readRow(); err != nil {
					return err
				}
			}
			if t.ended && n == 0 {
				return io.EOF
			} else if t.ended {
				break
			}
		}
		for _, f := range t.Plan.Wanted {
			t.fields[f] = cells[t.Plan.Index[f]]
		}
		// The energy stands for the row's text, so that its id does not depend on which columns are read.
		t.row++
		energy := t.fields[message.Energy]
		if reason, err := t.accept(&t.fields, energy, t.row); err != nil {
			return err
		} else if reason != "" {
			t.reject(reason, energy, t.row)
		}
	}
	return t.source.ctx.Err()
}

// appendFloat appends the fewest digits that give v back, for bits of 32 or 64.
// So a float32 of 21.6 is 21.6, as it would be in a CSV file.
func appendFloat(dst []byte, v float64, bits int) []byte {
	if size := math.Abs(v); size >= 1e-4 && size < 1e21 {
		return strconv.AppendFloat(dst, v, 'f', -1, bits)
	}
	return strconv.AppendFloat(dst, v, 'g', -1, bits)
}

// appendTime appends a time that is in UTC, or else in no stated zone.
func appendTime(dst []byte, t time.Time, isUTC bool) []byte {
	dst = t.UTC().AppendFormat(dst, time.RFC3339Nano)
	if !isUTC {
		return dst[:len(dst)-1]
	}
	return dst
}

// appendClock appends a time of day.
func appendClock(dst []byte, sinceMidnight time.Duration) []byte {
	return time.Time{}.Add(sinceMidnight).AppendFormat(dst, "15:04:05.999999999")
}

// timeOfTicks returns the time that lies a number of ticks after 1970.
func timeOfTicks(n int64, tick time.Duration) time.Time {
	if tick >= time.Second {
		const farOff = 1 << 40 // beyond any time that is read, and safe to multiply
		return time.Unix(max(-farOff, min(n, farOff))*int64(tick/time.Second), 0)
	}
	perSecond := int64(time.Second / tick)
	return time.Unix(n/perSecond, n%perSecond*int64(tick))
}

// binaryInteger reads an integer of up to 8 bytes, with its sign extended if it has one.
func binaryInteger(b []byte, bigEndian, signed bool) (v int64) {
	for i := range b {
		if !bigEndian {
			i = len(b) - 1 - i
		}
		v = v<<8 | int64(b[i])
	}
	if unused := 64 - 8*len(b); signed {
		return v << unused >> unused
	}
	return v
}

// binaryFloat reads an IEEE 754 number of 4 or 8 bytes.
func binaryFloat(b []byte, bigEndian bool) float64 {
	bits := uint64(binaryInteger(b, bigEndian, false))
	if len(b) == 4 {
		return float64(math.Float32frombits(uint32(bits)))
	}
	return math.Float64frombits(bits)
}

// withUnit returns a column's label.
func withUnit(name, unit string) string {
	if unit == "" {
		return name
	}
	return name + " [" + unit + "]"
}

// recoverAs turns a library's panic over a damaged file into an error.
func recoverAs(format string, err *error) {
	if cause := recover(); cause != nil {
		*err = damaged(format, fmt.Errorf("%v", cause))
	}
}
