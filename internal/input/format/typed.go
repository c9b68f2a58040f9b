package format

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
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
	description
	// advance moves to the next row, or returns io.EOF.
	advance func() error
	// mayWait reports whether advance may have to wait for a pipe. It may be nil.
	mayWait func() bool
	// leftOut returns why the file itself does not count the row, if it does not. It may be nil.
	leftOut func() message.Reason
}

type typedColumn struct {
	label string
	// next appends the row's value, or nothing if it is missing. It is called
	// once for each row, until the column turns out not to be needed.
	next func(dst []byte) ([]byte, error)
}

// What a format may state of a column.
const (
	holdsArrays  = "holds an array in each row"
	singleDigits = 7 // of a float32
	halfDigits   = 3
)

// addUnreadable adds a column that is only there to be named.
func (t *typedTable) addUnreadable(name, why string) {
	t.of(name).Unreadable = why
	t.columns = append(t.columns, typedColumn{name, func(dst []byte) ([]byte, error) { return dst, nil }})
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
	buffered := bufio.NewReaderSize(r, int(min(64<<10, rows*int64(len(row)))))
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

type typedRow struct {
	cells  [][]byte
	reason message.Reason // see leftOut
}

// typedRows reads the rows of a typedTable.
type typedRows struct {
	*Reader
	*typedTable
	sample []typedRow // the first rows that are still to be given, with every column
	needed []int
	text   []byte
	typedRow
	fields message.Cells
	row    int
	ended  bool
}

func (r *Reader) startTyped(table *typedTable, o Options) error {
	if len(table.columns) > maxColumns {
		return fmt.Errorf("the table has %d columns, and the limit is %d", len(table.columns), maxColumns)
	}
	t := &typedRows{Reader: r, typedTable: table}
	found := guess.Schema{Named: !table.unnamed, Statements: table.statements()}
	for i, c := range table.columns {
		found.Columns = append(found.Columns, table.column(c.label, o))
		t.needed = append(t.needed, i)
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
		t.sample = append(t.sample, t.typedRow)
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
		t.needed = append(t.needed, r.Plan.Index[f])
	}
	for _, other := range r.Plan.Others {
		t.needed = append(t.needed, other.Column)
		if other.Mask >= 0 {
			t.needed = append(t.needed, other.Mask)
		}
	}
	slices.Sort(t.needed)
	t.needed = slices.Compact(t.needed)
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
	if err == nil && t.leftOut != nil {
		t.reason = t.leftOut()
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
		row := &t.typedRow
		if len(t.sample) > 0 {
			row, t.sample = &t.sample[0], t.sample[1:]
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
			t.fields[f] = row.cells[t.Plan.Index[f]]
		}
		// The energy stands for the row's text, so that its id does not depend on which columns are read.
		t.row++
		t.record.LeftOut, t.record.all = row.reason, row.cells
		energy := t.fields[message.Energy]
		if reason, err := t.accept(&t.fields, energy, t.row); err != nil {
			return err
		} else if reason != "" {
			t.reject(reason, energy, t.row)
		}
	}
	return t.source.ctx.Err()
}

// appendFloat appends the fewest digits that give v back, if it was stored in so many bits.
// So a float32 of 21.6 is 21.6, as it would be in a CSV file.
func appendFloat(dst []byte, v float64, bits int) []byte {
	if bits != 32 {
		bits = 64 // a half float is written in full, since its own fewest digits would hide how coarse it is
	}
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

// binaryFloat reads an IEEE 754 number of 2, 4 or 8 bytes.
func binaryFloat(b []byte, bigEndian bool) float64 {
	bits := uint64(binaryInteger(b, bigEndian, false))
	switch len(b) {
	case 2: // a sign, 5 bits of exponent and 10 of fraction
		sign := 1 - 2*float64(bits>>15)
		exponent := int(bits >> 10 & 31)
		fraction := float64(bits & 1023)
		if exponent == 31 {
			return math.NaN() // or an infinity, which is of no more use
		}
		return sign * math.Ldexp(fraction+1024*float64(min(exponent, 1)), max(exponent, 1)-25)
	case 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return math.Float64frombits(bits)
}

// recoverAs turns a library's panic over a damaged file into an error.
func recoverAs(format string, err *error) {
	if cause := recover(); cause != nil {
		*err = damaged(format, fmt.Errorf("%v", cause))
	}
}

// readsLike reports whether two tables have the same columns, with the same meaning.
func (t *typedTable) readsLike(other *typedTable, o Options) bool {
	return slices.EqualFunc(t.columns, other.columns, func(a, b typedColumn) bool {
		x, y := t.column(a.label, o), other.column(b.label, o)
		return strings.EqualFold(x.Label, y.Label) && reflect.DeepEqual(x.Stated.Clock, y.Stated.Clock)
	})
}

// inTurn returns one table of the rows of several that read alike.
func inTurn(tables []*typedTable) *typedTable {
	if len(tables) == 1 {
		return tables[0]
	}
	joined := &typedTable{description: tables[0].description}
	for i, c := range tables[0].columns {
		next := func(dst []byte) ([]byte, error) { return tables[0].columns[i].next(dst) }
		joined.columns = append(joined.columns, typedColumn{c.label, next})
	}
	joined.advance = func() error {
		for {
			err := tables[0].advance()
			if err != io.EOF || len(tables) == 1 { //nolint:errorlint // a wrapped EOF is damage
				return err
			}
			tables[0], tables = nil, tables[1:]
		}
	}
	joined.leftOut = func() message.Reason {
		if tables[0].leftOut == nil {
			return ""
		}
		return tables[0].leftOut()
	}
	return joined
}
