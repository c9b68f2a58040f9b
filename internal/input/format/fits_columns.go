package format

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"crmon/internal/input/guess"
	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// astropyBegins and astropyEnds enclose astropy's description of a table in its comments.
const (
	astropyBegins = "--BEGIN-ASTROPY-SERIALIZED-COLUMNS--"
	astropyEnds   = "--END-ASTROPY-SERIALIZED-COLUMNS--"
)

// open returns a table's columns and rows.
func (t fitsTable) open(file seekable, o Options) (*typedTable, error) {
	h := t.header
	rows, width := h.count("NAXIS2", 0), h.count("NAXIS1", 0)
	if h["ZTABLE"] == "T" || h["ZIMAGE"] == "T" {
		return nil, errors.New("the FITS file is tile-compressed; unpack it with funpack")
	}
	if err := checkClaim("FITS", rows, width, file.Size()-t.data); err != nil {
		return nil, err
	}
	row := make([]byte, min(rows, 1)*width)
	table := &typedTable{advance: fixedRows("FITS", io.NewSectionReader(file, t.data, rows*width), rows, row)}
	table.keywords = h
	offset := 0
	for i, name := range t.names() {
		c, err := h.layOut(int64(i+1), &offset, int(width))
		if err != nil {
			return nil, damaged("FITS", err)
		}
		if rows > 0 {
			c.cell = row[offset-c.size : offset]
		}
		write := c.writer(h.stateColumn(table.of(name), c, o))
		table.columns = append(table.columns, typedColumn{name, func(dst []byte) ([]byte, error) {
			return write(dst), nil
		}})
	}
	_, described, _ := strings.Cut(h["COMMENT"], astropyBegins)
	described, _, _ = strings.Cut(described, astropyEnds)
	var astropy description // its metadata are the header's keywords, which are known
	astropy.columns = table.description.columns
	if err := astropy.addAstropy(strings.ReplaceAll(described, "\\\n", "")); err != nil {
		return nil, err
	}
	table.renamed = astropy.renamed

	// The event lists of Cherenkov telescopes number their events within an observation.
	hasRun := slices.ContainsFunc(t.names(), func(name string) bool {
		return guess.Rank(value.ParseName(name), message.Run) > 0
	})
	if observation := h["OBS_ID"]; observation != "" && !hasRun {
		next := func(dst []byte) ([]byte, error) { return append(dst, observation...), nil }
		table.columns = append(table.columns, typedColumn{"run", next})
	}
	return table, nil
}

func (h fitsHeader) ofColumn(key string, n int64) string { return h[key+strconv.FormatInt(n, 10)] }

// fitsColumn says how a column's cell holds its value.
type fitsColumn struct {
	n        int64 // from 1
	kind     byte  // the letter of a binary table's TFORM; 'A' for every column of an ASCII table
	repeat   int
	size     int
	cell     []byte
	decimals int // that an ASCII table implies in a number without a point

	scale, zero float64 // the value is zero + scale × what is stored
	null        string
}

// fitsSize returns the bytes of a type of a binary table, or 0 for bits and unknown letters.
func fitsSize(kind byte) int {
	for i, letters := range [...]string{"LBA", "I", "JE", "KDCP", "MQ"} {
		if strings.IndexByte(letters, kind) >= 0 {
			return 1 << i
		}
	}
	return 0
}

// layOut reads the form of column n, and moves offset to its end.
func (h fitsHeader) layOut(n int64, offset *int, width int) (fitsColumn, error) {
	form := strings.ToUpper(h.ofColumn("TFORM", n))
	kind := strings.TrimLeft(form, "0123456789")
	repeat, err := strconv.Atoi(cmp.Or(form[:len(form)-len(kind)], "1"))
	if err != nil || kind == "" || repeat > 8*maxRowWidth ||
		fitsSize(kind[0]) == 0 && !strings.Contains("XF", kind[:1]) {
		return fitsColumn{}, fmt.Errorf("column %d has the TFORM %q", n, form)
	}
	number := func(key string, otherwise float64) float64 { return h.number(fmt.Sprint(key, n), otherwise) }
	c := fitsColumn{
		n:      n,
		kind:   kind[0],
		repeat: repeat,
		size:   repeat * fitsSize(kind[0]),
		scale:  number("TSCAL", 1),
		zero:   number("TZERO", 0),
		null:   h.ofColumn("TNULL", n),
	}
	// A linear coordinate, by section 8.2, is TCRVL + TCDLT × (value − TCRPX). Those of the sky are not linear.
	if !strings.Contains(h.ofColumn("TCTYP", n), "-") {
		step := number("TCDLT", 1)
		c.scale = step * c.scale
		c.zero = number("TCRVL", 0) + step*(c.zero-number("TCRPX", 0))
	}
	switch {
	case h["XTENSION"] == "TABLE": // text, such as F8.2 from the column TBCOL
		size, decimals, _ := strings.Cut(kind[1:], ".")
		c.kind = 'A'
		c.size, _ = strconv.Atoi(size)
		c.decimals, _ = strconv.Atoi(decimals)
		*offset = int(h.count(fmt.Sprint("TBCOL", n), 0)) - 1
	case c.kind == 'X':
		c.size = (repeat + 7) / 8
	}
	if *offset < 0 || c.size < 0 || c.size > width-*offset {
		return c, fmt.Errorf("column %d lies outside the row", n)
	}
	*offset += c.size
	return c, nil
}

// stateColumn fills in what the header says of a column, and returns it.
func (h fitsHeader) stateColumn(stated *guess.Stated, c fitsColumn, o Options) *guess.Stated {
	name, coordinate := h.ofColumn("TTYPE", c.n), h.ofColumn("TCTYP", c.n)
	stated.Unit = h.ofColumn("TUNIT", c.n)
	stated.Description = cmp.Or(h.ofColumn("TCOMM", c.n), h[fmt.Sprint("TTYPE", c.n, "/")])
	if !strings.Contains(coordinate, "-") {
		stated.Unit = cmp.Or(h.ofColumn("TCUNI", c.n), stated.Unit)
	}
	h.stateTime(stated, name, strconv.FormatInt(c.n, 10), o)
	switch {
	case c.kind == 'A':
	case c.kind == 'D' && c.repeat == 2 && stated.Clock != nil && stated.Clock.Unit > 0: // a time in two parts
		stated.Clock.Stretched = stated.Clock.Unit == value.SecondsPerDay // as astropy writes it
	case c.kind == 'X':
		stated.Unreadable = "holds bits"
	case c.repeat != 1 || c.kind == 'P' || c.kind == 'Q':
		stated.Unreadable = holdsArrays
	case c.kind == 'C' || c.kind == 'M':
		stated.Unreadable = "holds complex numbers"
	case c.kind == 'L':
		stated.Aside = true
	case strings.HasPrefix(coordinate, "ENER-"):
		stated.Unreadable = fmt.Sprintf("is a coordinate of the kind %s", coordinate)
	case c.kind == 'E' && stated.Clock != nil:
		stated.Digits = singleDigits
	}
	return stated
}

// text returns the cell of a column of text, or nil for its null.
func (c *fitsColumn) text() []byte {
	text, _, _ := bytes.Cut(c.cell, []byte{0})
	text = value.TrimSpace(text)
	if string(text) == c.null {
		return nil
	}
	return text
}

// writer returns what appends the value of the row at hand as text.
func (c *fitsColumn) writer(stated *guess.Stated) func(dst []byte) []byte {
	null, err := strconv.ParseInt(c.null, 10, 64)
	hasNull := err == nil
	plain := c.scale == 1 && c.zero == 0
	digits := 15 // which leave out the rounding of 216 × 0.1
	if stated.Clock != nil {
		digits = -1
	}
	scaled := func(dst []byte, stored float64) []byte {
		return strconv.AppendFloat(dst, c.zero+c.scale*stored, 'g', digits, 64)
	}
	switch {
	case stated.Unreadable != "":
		return func(dst []byte) []byte { return dst }
	case c.kind == 'L':
		return func(dst []byte) []byte {
			if c.cell[0] == 0 {
				return dst
			}
			return strconv.AppendBool(dst, c.cell[0] == 'T')
		}
	case c.kind == 'A':
		return func(dst []byte) []byte {
			text := c.text()
			implied := c.decimals > 0 && bytes.IndexByte(text, '.') < 0
			if plain && !implied {
				return append(dst, text...)
			}
			d, ok := value.ParseDecimal(text, '.')
			if !ok {
				return append(dst, text...)
			}
			if implied {
				d = d.Shifted(-c.decimals)
			}
			return scaled(dst, d.Float())
		}
	case c.repeat == 2:
		return func(dst []byte) []byte {
			a, b := binaryFloat(c.cell[:8], true), binaryFloat(c.cell[8:], true)
			if math.IsNaN(a + b) {
				return dst
			}
			return appendFloat(append(scaled(dst, a), ' '), c.scale*b, 64)
		}
	case (c.kind == 'E' || c.kind == 'D') && plain && stated.Clock == nil:
		return func(dst []byte) []byte { return appendFloat(dst, binaryFloat(c.cell, true), 8*c.size) }
	case c.kind == 'E' || c.kind == 'D':
		return func(dst []byte) []byte {
			if plain {
				return appendFloat(dst, binaryFloat(c.cell, true), 64)
			}
			return scaled(dst, binaryFloat(c.cell, true))
		}
	}
	whole := c.scale == 1 && c.zero == math.Trunc(c.zero) && math.Abs(c.zero) <= 1<<63 // every digit of an id counts
	return func(dst []byte) []byte {
		switch v := binaryInteger(c.cell, true, c.kind != 'B'); {
		case hasNull && v == null:
			return dst
		case !whole:
			return scaled(dst, float64(v))
		case c.zero == 1<<63: // how FITS stores unsigned integers
			return strconv.AppendUint(dst, uint64(v)+1<<63, 10)
		default:
			return strconv.AppendInt(dst, v+int64(c.zero), 10)
		}
	}
}
