package format

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"crmon/event"
	"crmon/internal/input/guess"
	"crmon/internal/input/value"

	"codeberg.org/sbinet/npyio/npy"
)

const (
	maxNPYHeader = 1 << 20
	// maxStreams bounds the arrays that are read side by side, each with its own decompressor.
	maxStreams = 256
)

// npyArray is an array's header. The library reads an array only whole and into
// a struct that is known beforehand, so the items are cut up here as they stream.
type npyArray struct {
	name    string
	fields  []npyField // of one item; a plain array has one without a name
	width   int64      // of an item, in bytes
	shape   []int
	fortran bool
	open    func() (io.Reader, error) // from the file's start
	data    int64                     // where the items begin
	size    int64                     // of the file
}

type npyField struct {
	name       string
	offset     int64
	size       int64
	kind       byte   // NumPy's letter
	unreadable string // why, if it is
	last       bool   // it is numbered after the columns of the usual kinds
	bigEndian  bool
	tick       time.Duration // of a datetime64
}

func openNPY(name string, size int64, open func() (io.Reader, error)) (a *npyArray, err error) {
	defer recoverAs("NumPy", &err)
	r, err := open()
	if err != nil {
		return nil, damaged("NumPy", err)
	}
	start := make([]byte, 12)
	if _, err := io.ReadFull(r, start); err != nil {
		return nil, damaged("NumPy", io.ErrUnexpectedEOF)
	}
	a = &npyArray{name: name, open: open, size: size, data: 10 + binaryInteger(start[8:10], false, false)}
	if start[6] > 1 {
		start[6], a.data = 2, 12+binaryInteger(start[8:12], false, false) // version 3 is version 2 in UTF-8
	}
	if a.data > maxNPYHeader {
		return nil, fmt.Errorf("the NumPy header is longer than the limit of %d MiB", maxNPYHeader>>20)
	}
	header, err := npy.NewReader(io.MultiReader(bytes.NewReader(start), r))
	if err != nil {
		return nil, damaged("NumPy", err)
	}
	a.shape = header.Header.Descr.Shape
	a.fortran = header.Header.Descr.Fortran
	return a, a.parseType(value.ValidText([]byte(header.Header.Descr.Type)))
}

var (
	errPickled = errors.New("the array holds Python objects, which NumPy pickles; " +
		"save numbers and text with their own dtypes, or write Parquet")

	// npyItem matches ('name', '<f8', (2, 3)), whose name may follow a title, and the brackets of nested items.
	npyItem = value.Regexp(`\((?:\((?:'[^']*'|"[^"]*"), )?(?:'([^']*)'|"([^"]*)")\)?, (?:'([^']*)'|(\[))(?:, \(([\d, ]*)\))?|(\])(?:, \(([\d, ]*)\))?`)
	npyType = value.Regexp(`^([<>|=]?)([a-zA-Z?])(\d{0,7})(?:\[(\w+)\])?$`)

	npyTicks = map[string]time.Duration{"ns": time.Nanosecond, "us": time.Microsecond, "ms": time.Millisecond,
		"s": time.Second, "m": time.Minute, "h": time.Hour, "D": 24 * time.Hour}
)

// parseType lays out the fields of a description such as [('logE', '<f4'), ('time', '<f8')].
func (a *npyArray) parseType(description string) error {
	if !strings.HasPrefix(description, "[") {
		return a.addField("", strings.Trim(description, `'"`), "")
	}
	var path []string
	for _, m := range npyItem().FindAllStringSubmatch(description, -1) {
		switch name := m[1] + m[2]; {
		case m[7] != "" || len(path) > event.MaxDepth:
			return errors.New("the array has arrays of records within its records; save the columns that you need")
		case m[6] != "":
			path = path[:max(len(path)-1, 0)]
		case m[4] != "":
			path = append(path, name)
		default:
			if err := a.addField(strings.Join(append(path, name), "."), m[3], m[5]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (a *npyArray) addField(name, dtype, shape string) error {
	m := npyType().FindStringSubmatch(dtype)
	if m == nil {
		return damaged("NumPy", fmt.Errorf("it has the dtype %q", value.Excerpt([]byte(dtype), 40)))
	}
	f := npyField{name: name, offset: a.width, kind: m[2][0], bigEndian: m[1] == ">", tick: npyTicks[m[4]]}
	f.size, _ = strconv.ParseInt(m[3], 10, 64)
	switch {
	case f.kind == 'O':
		return errPickled
	case f.kind == 'U':
		f.size *= 4
	case f.kind == 'S', f.kind == 'f' && (f.size == 4 || f.size == 8), f.kind == 'M' && f.size == 8 && f.tick > 0:
	case (f.kind == 'i' || f.kind == 'u') && f.size >= 1 && f.size <= 8:
	case f.kind == 'f' && (f.size == 2 || f.size == 12 || f.size == 16), f.kind == 'b' && f.size == 1:
		f.last = true
	default:
		f.unreadable = fmt.Sprintf("has the dtype %q", dtype)
	}
	for _, length := range strings.FieldsFunc(shape, func(c rune) bool { return c == ',' || c == ' ' }) {
		n, _ := strconv.ParseInt(length, 10, 32)
		f.size = min(f.size*n, maxRowWidth+1)
		f.unreadable = holdsArrays
	}
	a.width += f.size
	if name != "" || f.unreadable == "" { // or else it is padding
		f.last = f.last || f.unreadable != ""
		a.fields = append(a.fields, f)
	}
	return nil
}

// extendedFloat reads NumPy's longdouble, whose dtype does not say whether it is the x87's 80 bits and padding,
// or IEEE 754's 128 bits. The first value that is of a likely size in only one of them settles it.
type extendedFloat struct{ isX87, isQuad bool }

func (x *extendedFloat) read(cell []byte, bigEndian bool) float64 {
	var b [16]byte
	copy(b[:], cell)
	if bigEndian {
		slices.Reverse(b[:len(cell)])
	}
	join := func(signAndExponent uint16, mantissa uint64) float64 { // whose top bit stands for 1
		const bias = 16383
		sign := 1 - 2*float64(signAndExponent>>15)
		return sign * math.Ldexp(float64(mantissa), int(signAndExponent&0x7fff)-bias-63)
	}
	low := binary.LittleEndian.Uint64(b[:])
	high := binary.LittleEndian.Uint64(b[8:])
	x87 := join(uint16(high), low)
	quad := join(uint16(high>>48), 1<<63|high<<16>>1|low>>49)
	likely := func(v float64) bool { return math.Abs(v) > 1e-40 && math.Abs(v) < 1e40 }
	mayBeX87 := likely(x87) && low>>63 == 1
	if !x.isX87 && !x.isQuad && mayBeX87 != likely(quad) {
		x.isX87, x.isQuad = mayBeX87, !mayBeX87
	}
	if x.isQuad {
		return quad
	}
	return x87
}

// column returns a reader of the field in item.
func (f npyField) column(label string, item []byte) typedColumn {
	cell := item[f.offset:][:f.size]
	var extended extendedFloat
	return typedColumn{label: label, next: func(dst []byte) ([]byte, error) {
		switch f.kind {
		case 'b':
			return strconv.AppendBool(dst, cell[0] != 0), nil
		case 'f':
			if len(cell) > 8 {
				return appendFloat(dst, extended.read(cell, f.bigEndian), 64), nil
			}
			return appendFloat(dst, binaryFloat(cell, f.bigEndian), 8*len(cell)), nil
		case 'i':
			return strconv.AppendInt(dst, binaryInteger(cell, f.bigEndian, true), 10), nil
		case 'u':
			return strconv.AppendUint(dst, uint64(binaryInteger(cell, f.bigEndian, false)), 10), nil
		case 'S':
			return append(dst, bytes.TrimRight(cell, "\x00")...), nil
		case 'U':
			for b := cell; len(b) > 0 && binaryInteger(b[:4], f.bigEndian, false) != 0; b = b[4:] {
				dst = utf8.AppendRune(dst, rune(binaryInteger(b[:4], f.bigEndian, false)))
			}
			return dst, nil
		}
		switch ticks := binaryInteger(cell, f.bigEndian, true); {
		case ticks == math.MinInt64: // not a time
			return dst, nil
		case f.tick == 24*time.Hour:
			return timeOfTicks(ticks, f.tick).UTC().AppendFormat(dst, time.DateOnly), nil
		default:
			return appendTime(dst, timeOfTicks(ticks, f.tick), false), nil
		}
	}}
}

func (a *npyArray) hasNames() bool { return len(a.fields) > 0 && a.fields[0].name != "" }

func (a *npyArray) rows() int64 {
	if len(a.shape) == 0 {
		return 1
	}
	return int64(a.shape[0])
}

// stream returns an advance that reads into row, from skip bytes after the header.
func (a *npyArray) stream(skip int64, row []byte) (func() error, error) {
	r, err := a.open()
	if err == nil {
		_, err = io.CopyN(io.Discard, r, a.data+skip)
	}
	if err != nil {
		return nil, damaged("NumPy", err)
	}
	return fixedRows("NumPy", r, a.rows(), row), nil
}

// table returns the array as a table: its named fields, its one column, or the columns of a matrix.
func (a *npyArray) table() (*typedTable, error) {
	perRow := int64(1)
	switch {
	case len(a.fields) == 0:
		return nil, errors.New("the array holds no numbers that can be read: integers or floats")
	case len(a.shape) > 2 ||
		len(a.shape) == 2 && (a.shape[1] < 1 || a.shape[1] > maxStreams || a.hasNames() && a.shape[1] > 1):
		return nil, fmt.Errorf("the array has the shape %v, but a table has a row for each event and at "+
			"most %d columns", a.shape, maxStreams)
	case len(a.shape) == 2:
		perRow = int64(a.shape[1])
	}
	if err := checkClaim("NumPy", a.rows(), a.width*perRow, a.size-a.data); err != nil {
		return nil, err
	}
	t := &typedTable{format: "NumPy array", unnamed: !a.hasNames()}
	row := make([]byte, a.width*perRow)
	items := [][]byte{row}
	if a.fortran { // each column lies apart
		items = slices.Collect(slices.Chunk(row, int(max(a.width, 1))))
	}
	var streams []func() error
	for i, item := range items {
		stream, err := a.stream(int64(i)*a.rows()*a.width, item)
		if err != nil {
			return nil, err
		}
		streams = append(streams, stream)
	}
	fields := slices.Clone(a.fields)
	slices.SortStableFunc(fields, func(a, b npyField) int { return guess.RankOf(a.last) - guess.RankOf(b.last) })
	for i := range perRow {
		for _, f := range fields {
			if f.unreadable != "" {
				t.addUnreadable(f.name, f.unreadable)
				continue
			}
			t.columns = append(t.columns, f.column(f.name, row[i*a.width:]))
			t.of(f.name).Aside = f.kind == 'b'
			if f.kind == 'f' && f.size == 2 {
				t.of(f.name).Digits = halfDigits
			}
		}
	}
	t.advance = together(streams)
	return t, nil
}

// together returns an advance that makes each of several.
func together(streams []func() error) func() error {
	return func() error {
		for _, advance := range streams {
			if err := advance(); err != nil {
				return err
			}
		}
		return nil
	}
}

func (r *Reader) startNPY(file seekable, o Options) error {
	a, err := openNPY("", file.Size(), func() (io.Reader, error) {
		return bufio.NewReader(io.NewSectionReader(file, 0, file.Size())), nil
	})
	if err != nil {
		return err
	}
	table, err := a.table()
	if err != nil {
		return err
	}
	return r.startTyped(table, o)
}
