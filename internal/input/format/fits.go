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

// This file follows the FITS Standard 4.0, sections 3, 4 and 7.
const (
	fitsBlock     = 2880
	fitsCard      = 80
	maxFITSBlocks = 10000 // of headers in a file: 360,000 keywords
	maxFITSAxes   = 999   // and as many columns
)

// fitsHeader holds the values of a header's keywords, without quotes and comments.
type fitsHeader map[string]string

// number returns a keyword's value, or otherwise if it has none.
func (h fitsHeader) number(key string, otherwise float64) float64 {
	if d, ok := value.ParseDecimal([]byte(h[key]), '.'); ok {
		return d.Float()
	}
	return otherwise
}

// count returns a keyword's value as a size, and -1 if it can't be one.
func (h fitsHeader) count(key string, otherwise float64) int64 {
	if v := h.number(key, otherwise); v >= 0 && v < 1<<53 {
		return int64(v)
	}
	return -1
}

// dataSize returns the bytes of data after the header, with their padding.
func (h fitsHeader) dataSize() float64 {
	size := float64(min(h.count("NAXIS", 0), 1))
	for axis := int64(1); axis <= min(h.count("NAXIS", 0), maxFITSAxes); axis++ {
		if length := h.count(fmt.Sprint("NAXIS", axis), 0); axis > 1 || h["GROUPS"] != "T" {
			size *= float64(length)
		}
	}
	size = math.Abs(h.number("BITPIX", 8)) / 8 * float64(h.count("GCOUNT", 1)) * (float64(h.count("PCOUNT", 0)) + size)
	return math.Ceil(size/fitsBlock) * fitsBlock
}

// addCards takes the keywords of one block, and reports whether it was the last.
func (h fitsHeader) addCards(block []byte) (ended bool) {
	for card := range slices.Chunk(block, fitsCard) {
		key := strings.TrimSpace(string(card[:8]))
		if key == "END" {
			return true
		}
		if _, repeated := h[key]; card[8] != '=' || repeated {
			continue
		}
		raw := strings.TrimSpace(value.ValidText(card[9:]))
		if text, quoted := strings.CutPrefix(raw, "'"); quoted { // a quote within it is doubled
			text, _, _ = strings.Cut(strings.ReplaceAll(text, "''", "\x00"), "'")
			raw = strings.ReplaceAll(text, "\x00", "'")
		} else {
			raw, _, _ = strings.Cut(raw, "/")
		}
		h[key] = strings.TrimSpace(raw)
	}
	return false
}

// fitsTable is an extension that holds a table.
type fitsTable struct {
	header fitsHeader // with the primary header's keywords where it lacks them
	data   int64      // where its rows begin
}

// fitsTables walks the file's headers.
func fitsTables(file seekable) (tables []fitsTable, err error) {
	var primary fitsHeader
	header, block := fitsHeader{}, make([]byte, fitsBlock)
	for at, blocks := int64(0), 0; at+fitsBlock <= file.Size(); blocks++ {
		if blocks == maxFITSBlocks {
			return nil, fmt.Errorf("the FITS headers are longer than the limit of %d blocks", maxFITSBlocks)
		}
		if n, err := file.ReadAt(block, at); n < len(block) {
			return nil, err
		}
		if len(header) == 0 && primary != nil && !bytes.HasPrefix(block, []byte("XTENSION")) {
			break // anything may follow the last extension
		}
		at += fitsBlock
		if !header.addCards(block) {
			continue
		}
		if primary == nil {
			primary = header
		}
		if value.OneOf(header["XTENSION"], "BINTABLE A3DTABLE TABLE") {
			for _, key := range fitsTimeKeys {
				header[key] = cmp.Or(header[key], primary[key])
			}
			tables = append(tables, fitsTable{header, at})
		}
		size := header.dataSize()
		if !(size >= 0 && size <= float64(file.Size())) {
			return tables, nil
		}
		at = at + int64(size)
		header = fitsHeader{}
	}
	if len(tables) == 0 && (len(header) > 0 || primary == nil) {
		return nil, damaged("FITS", errors.New("a header has no END"))
	}
	return tables, nil
}

func (r *Reader) startFITS(file seekable, o Options) error {
	tables, err := fitsTables(file)
	if err != nil {
		return err
	}
	var parts []part
	for i, t := range tables {
		var labels []string
		for n := range min(t.header.count("TFIELDS", 0), maxFITSAxes) {
			labels = append(labels, t.header.label(n+1))
		}
		name := cmp.Or(t.header["EXTNAME"], strconv.Itoa(i+1))
		parts = append(parts, part{name, meritOf(name, labels, t.header.count("NAXIS2", 0), o)})
	}
	if i := slices.IndexFunc(parts, func(p part) bool { return strings.EqualFold(p.name, "EVENTS") }); i >= 0 &&
		o.Table == "" {
		o.Table = parts[i].name // the tables of responses beside it have energies too
	}
	i, err := r.choosePart("FITS extension", parts, o)
	if err != nil {
		return err
	}
	h := tables[i].header
	rows, width := h.count("NAXIS2", 0), h.count("NAXIS1", 0)
	if h["ZTABLE"] == "T" || h["ZIMAGE"] == "T" {
		return errors.New("the FITS file is tile-compressed; unpack it with funpack")
	}
	if err := checkClaim("FITS", rows, width, file.Size()-tables[i].data); err != nil {
		return err
	}
	row := make([]byte, max(width, 0))
	table := &typedTable{
		format:  fmt.Sprintf("FITS extension %q", parts[i].name),
		advance: fixedRows("FITS", io.NewSectionReader(file, tables[i].data, rows*width), rows, row),
	}
	table.columns, err = h.columns(row, o)
	if err != nil {
		return damaged("FITS", err)
	}
	// The event lists of Cherenkov telescopes number their events within an observation.
	hasRun := slices.ContainsFunc(table.labels(), func(label string) bool {
		return guess.Rank(value.ParseName(label), message.Run) > 0
	})
	if observation := h["OBS_ID"]; observation != "" && !hasRun {
		table.columns = append(table.columns, typedColumn{
			label: "run",
			next:  func(dst []byte) ([]byte, error) { return append(dst, observation...), nil },
		})
	}
	return r.startTyped(table, o)
}

func (h fitsHeader) ofColumn(key string, n int64) string { return h[key+strconv.FormatInt(n, 10)] }

func (h fitsHeader) label(n int64) string {
	name, unit := h.ofColumn("TTYPE", n), h.ofColumn("TUNIT", n)
	if unit == "" && strings.EqualFold(name, "ENERGY") { // older lists of Cherenkov telescopes
		unit = h["EUNIT"]
	}
	return withUnit(name, unit)
}

// fitsSizes holds the bytes of each type of a binary table, but for bits.
var fitsSizes = map[byte]int{
	'L': 1,
	'B': 1,
	'A': 1,
	'I': 2,
	'J': 4,
	'E': 4,
	'K': 8,
	'D': 8,
	'C': 8,
	'P': 8,
	'M': 16,
	'Q': 16,
}

// columns returns readers of the cells of row. Columns of arrays stay empty.
func (h fitsHeader) columns(row []byte, o Options) (columns []typedColumn, err error) {
	offset := 0
	for n := int64(1); n <= min(h.count("TFIELDS", 0), maxFITSAxes); n++ {
		form := strings.ToUpper(h.ofColumn("TFORM", n))
		kind := strings.TrimLeft(form, "0123456789")
		repeat, err := strconv.Atoi(cmp.Or(form[:len(form)-len(kind)], "1"))
		if err != nil || kind == "" || repeat > 8*maxRowWidth ||
			fitsSizes[kind[0]] == 0 && !strings.Contains("XF", kind[:1]) {
			return nil, fmt.Errorf("column %d has the TFORM %q", n, form)
		}
		size := repeat * fitsSizes[kind[0]]
		switch {
		case h["XTENSION"] == "TABLE": // text, such as F8.2 from the column TBCOL
			width, _, _ := strings.Cut(kind[1:], ".")
			size, _ = strconv.Atoi(width)
			offset = int(h.count(fmt.Sprint("TBCOL", n), 0)) - 1
			kind = "A"
		case kind[0] == 'X':
			size = (repeat + 7) / 8
		}
		if offset < 0 || size < 0 || size > len(row)-offset {
			return nil, fmt.Errorf("column %d lies outside the row", n)
		}
		columns = append(columns, h.column(n, kind[0], repeat, row[offset:offset+size], o))
		offset += size
	}
	return columns, nil
}

func (h fitsHeader) column(n int64, kind byte, repeat int, cell []byte, o Options) typedColumn {
	scale := h.number(fmt.Sprint("TSCAL", n), 1)
	zero := h.number(fmt.Sprint("TZERO", n), 0)
	nullText := h.ofColumn("TNULL", n)
	null, err := strconv.ParseInt(nullText, 10, 64)
	hasNull := err == nil
	isFloat := kind == 'E' || kind == 'D'
	isInteger := strings.IndexByte("BIJK", kind) >= 0
	integer := func() int64 { return binaryInteger(cell, true, kind != 'B') }
	text := func() []byte {
		raw, _, _ := bytes.Cut(cell, []byte{0})
		raw = value.TrimSpace(raw)
		if string(raw) == nullText {
			return nil
		}
		return raw
	}
	number := func() float64 {
		switch {
		case isFloat:
			return zero + scale*binaryFloat(cell, true)
		case isInteger && (!hasNull || integer() != null):
			return zero + scale*float64(integer())
		case kind == 'A':
			if d, ok := value.ParseDecimal(text(), '.'); ok {
				return zero + scale*d.Float()
			}
		}
		return math.NaN()
	}

	c := typedColumn{label: h.label(n)}
	write := func(dst []byte) []byte { return dst }
	clock := h.clock(n, o)
	switch plain := scale == 1 && zero == 0; {
	case kind == 'A' && plain:
		write = func(dst []byte) []byte { return append(dst, text()...) }
	case kind == 'D' && repeat == 2 && clock != nil: // a time in two parts, as Astropy writes it
		c.about = clock.about
		clock.stretched = clock.unit == value.SecondsPerDay
		write = func(dst []byte) []byte {
			return clock.append(dst, binaryFloat(cell[:8], true), binaryFloat(cell[8:], true))
		}
	case kind != 'A' && (repeat != 1 || !isFloat && !isInteger):
		c.label = "" // so that an array named like an energy is not taken for one
	case clock != nil:
		c.about = clock.about
		if kind == 'E' {
			c.about += guess.SinglePrecision
		}
		write = func(dst []byte) []byte { return clock.append(dst, number(), 0) }
	case isFloat && plain:
		write = func(dst []byte) []byte { return appendFloat(dst, number(), 8*len(cell)) }
	case isInteger && scale == 1 && zero == math.Trunc(zero) && math.Abs(zero) <= 1<<63: // every digit of an id counts
		write = func(dst []byte) []byte {
			switch v := integer(); {
			case hasNull && v == null:
				return dst
			case zero == 1<<63: // how FITS stores unsigned integers
				return strconv.AppendUint(dst, uint64(v)+1<<63, 10)
			default:
				return strconv.AppendInt(dst, v+int64(zero), 10)
			}
		}
	default: // 15 digits leave out the rounding of 216 × 0.1
		write = func(dst []byte) []byte { return strconv.AppendFloat(dst, number(), 'g', 15, 64) }
	}
	c.next = func(dst []byte) ([]byte, error) { return write(dst), nil }
	return c
}
