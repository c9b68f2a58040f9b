package format

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"crmon/internal/input/guess"
	"crmon/internal/input/value"
	"crmon/internal/present/human"
)

// This file follows the FITS Standard 4.0, sections 3, 4 and 7.
const (
	fitsBlock     = 2880
	fitsCard      = 80
	maxFITSBlocks = 10000 // of headers in a file: 360,000 keywords
	maxFITSAxes   = 999   // and as many columns
)

// fitsHeader holds the values of a header's keywords, without quotes. The comment of a text is under KEY/.
// COMMENT holds the lines from the start of astropy's description on.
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
		if key == "COMMENT" && (h[key] != "" || bytes.Contains(card, []byte(astropyBegins))) && len(h[key]) < 1<<20 {
			h[key] += strings.TrimRight(string(card[8:]), " ") + "\n"
			continue
		}
		if _, repeated := h[key]; card[8] != '=' || repeated {
			continue
		}
		raw := strings.TrimSpace(value.ValidText(card[9:]))
		if text, quoted := strings.CutPrefix(raw, "'"); quoted { // a quote within it is doubled
			text, comment, _ := strings.Cut(strings.ReplaceAll(text, "''", "\x00"), "'")
			h[key+"/"] = strings.Trim(comment, " /")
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
			header.inherit(primary)
			tables = append(tables, fitsTable{header, at})
		}
		size := header.dataSize()
		if !(size >= 0 && size <= float64(file.Size())) {
			return tables, nil
		}
		at += int64(size)
		header = fitsHeader{}
	}
	if len(tables) == 0 && (len(header) > 0 || primary == nil) {
		return nil, damaged("FITS", errors.New("a header has no END"))
	}
	return tables, nil
}

// classes names what OGIP's and GADF's HDUCLAS1 says that a table is, if it is no list of events.
var classes = map[string]string{
	"SPECTRUM":   "an OGIP spectrum (PHA), whose counts are by channel and need their response and background",
	"RESPONSE":   "an instrument's response",
	"LIGHTCURVE": "a light curve",
}

func (t fitsTable) is(class string) bool {
	return strings.EqualFold(t.header["HDUCLAS1"], class) || strings.EqualFold(t.header["EXTNAME"], class)
}

func (t fitsTable) isEvents() bool {
	return t.is("EVENTS") || strings.HasPrefix(strings.ToUpper(t.header["EXTNAME"]), "EVENTS")
}

func (t fitsTable) names() (names []string) {
	for n := range min(t.header.count("TFIELDS", 0), maxFITSAxes) {
		names = append(names, t.header.ofColumn("TTYPE", n+1))
	}
	return names
}

// partsOf names the tables. Those that share a name get their number among them, as in EVENTS,2.
func partsOf(tables []fitsTable, o Options) (parts []part) {
	total, seen := map[string]int{}, map[string]int{}
	for _, t := range tables {
		total[t.header["EXTNAME"]]++
	}
	for i, t := range tables {
		name := t.header["EXTNAME"]
		labels := t.names()
		for n := range labels {
			labels[n] += " " + t.header.ofColumn("TUNIT", int64(n+1))
		}
		merit := meritOf(name, labels, t.header.count("NAXIS2", 0), o)
		seen[name]++
		if name == "" {
			name = strconv.Itoa(i + 1)
		} else if total[name] > 1 {
			name = fmt.Sprintf("%s,%d", name, seen[name])
		}
		parts = append(parts, part{name, merit})
	}
	return parts
}

// chooseFITS returns the tables to read: all that have the name given, or else that of the events.
func (r *Reader) chooseFITS(tables []fitsTable, parts []part, o Options) (chosen []int, err error) {
	var events []string
	for i, t := range tables {
		if o.Table != "" && strings.EqualFold(t.header["EXTNAME"], o.Table) ||
			o.Table == "" && t.isEvents() && (parts[i].merit > 0 || strings.EqualFold(t.header["EXTNAME"], "EVENTS")) {
			chosen = append(chosen, i)
			events = append(events, t.header["EXTNAME"])
		}
	}
	if len(slices.CompactFunc(events, strings.EqualFold)) > 1 {
		return nil, severalTables(parts, chosen, "their names")
	}
	if chosen != nil {
		return chosen, nil
	}
	for _, class := range []string{"SPECTRUM", "RESPONSE", "LIGHTCURVE"} {
		isClass := func(t fitsTable) bool {
			return strings.EqualFold(t.header["HDUCLAS1"], class) ||
				t.is(class) && slices.Contains(t.names(), "CHANNEL")
		}
		if o.Table == "" && o.Choose == nil && slices.ContainsFunc(tables, isClass) {
			return nil, fmt.Errorf("the file is %s; crmon reads the list of events, or a table of raw counts "+
				"with the columns E_MIN, E_MAX and COUNTS", classes[class])
		}
	}
	i, err := r.choosePart("FITS extension", parts, o)
	return []int{i}, err
}

func severalTables(parts []part, chosen []int, difference string) error {
	return fmt.Errorf("the FITS extensions %s all hold events, but differ in %s; choose one with --table",
		quotedNames(parts, chosen), difference)
}

func quotedNames(parts []part, indices []int) string {
	var names []string
	for _, i := range indices[:min(len(indices), guess.ListedNames)] {
		names = append(names, strconv.Quote(parts[i].name))
	}
	if len(indices) > len(names) {
		names = append(names, fmt.Sprint(len(indices)-len(names), " more"))
	}
	return human.List(names)
}

func (r *Reader) startFITS(file seekable, o Options) error {
	tables, err := fitsTables(file)
	if err != nil {
		return err
	}
	parts := partsOf(tables, o)
	chosen, err := r.chooseFITS(tables, parts, o)
	if err != nil {
		return err
	}
	used := slices.Clone(chosen)
	var opened []*typedTable
	var honoured []string
	intervalsLeft := int64(maxGoodTimes)
	for _, i := range chosen {
		table, err := tables[i].open(file, o)
		if err != nil {
			return err
		}
		if len(opened) > 0 && !table.readsLike(opened[0], o) {
			return severalTables(parts, chosen, "their columns, units or origins of time")
		}
		gtis := goodTimeTables(tables, i)
		kept, err := table.keepGoodTimes(file, tables, i, gtis, &intervalsLeft, o)
		if err != nil {
			return err
		}
		if kept && !slices.Contains(used, gtis[0]) {
			used = append(used, gtis...)
			honoured = append(honoured, "the good times in "+quotedNames(parts, gtis))
		}
		opened = append(opened, table)
	}
	table := inTurn(opened)
	table.format = "FITS extension " + quotedNames(parts, chosen)
	if len(chosen) > 1 {
		table.format = "FITS extensions " + quotedNames(parts, chosen)
	}
	table.Honoured = append(table.Honoured, honoured[:min(len(honoured), guess.ListedNames)]...)
	var unread []int
	for i := range tables {
		if !slices.Contains(used, i) {
			unread = append(unread, i)
		}
	}
	if unread != nil {
		table.Unread = append(table.Unread, "the FITS extension "+quotedNames(parts, unread))
	}
	return r.startTyped(table, o)
}
