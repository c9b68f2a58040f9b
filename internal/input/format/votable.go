package format

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"crmon/internal/input/guess"
	"crmon/internal/input/value"
)

// xmlReader streams XML, whatever its namespaces, and bounds the memory of each token.
type xmlReader struct {
	decoder *xml.Decoder
	rest    io.LimitedReader // of the token at hand
	depth   int
	begun   bool
	text    []byte // since the last tag
}

func newXMLReader(r io.Reader) *xmlReader {
	x := &xmlReader{rest: io.LimitedReader{R: r}}
	x.decoder = xml.NewDecoder(&x.rest)
	x.decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil } // see source.unpack
	return x
}

// xmlTag is the start or the end of an element.
type xmlTag struct {
	name       string // "/name" for an end
	attributes []xml.Attr
}

func (t xmlTag) get(name string) string {
	for _, a := range t.attributes {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// next returns the next tag, and leaves the text before it in x.text. It returns io.EOF once the root has ended.
func (x *xmlReader) next() (xmlTag, error) {
	x.text = x.text[:0]
	x.rest.N = maxRecordSize
	for {
		token, err := x.decoder.RawToken()
		switch {
		case x.rest.N <= 0:
			return xmlTag{}, fmt.Errorf("an element is longer than the limit of %d MiB", maxRecordSize>>20)
		case errors.Is(err, io.EOF) && (x.depth > 0 || !x.begun):
			return xmlTag{}, io.ErrUnexpectedEOF
		case err != nil:
			return xmlTag{}, err
		}
		switch token := token.(type) {
		case xml.CharData:
			x.text = append(x.text, token...)
		case xml.StartElement:
			x.depth++
			x.begun = true
			return xmlTag{token.Name.Local, token.Attr}, nil
		case xml.EndElement:
			x.depth--
			return xmlTag{name: "/" + token.Name.Local}, nil
		}
	}
}

var xmlStart = value.Regexp(`^\s*<(?:\?xml|!--|!(?i:doctype)|(?i:html|(?:\w+:)?votable)\b)`)

func looksLikeXML(text []byte) bool { return xmlStart().Match(text[:min(len(text), 4096)]) }

// voTable reads a VOTable, by the IVOA's recommendation 1.4, whose rows are in TABLEDATA.
type voTable struct {
	xml *xmlReader
	*description
	clocks   map[string]xmlTag // the TIMESYS elements by their ID
	fields   []string
	nulls    []string
	cells    [][]byte
	overflow bool // the service cut its answer short
}

func (r *Reader) startVOTable(o Options) error {
	if !bytes.Contains(r.source.text, []byte("VOTABLE")) {
		return errors.New("the file is XML or HTML, and no VOTable; save its table as CSV")
	}
	table := &typedTable{}
	v := &voTable{xml: newXMLReader(r.source), description: &table.description}
	var names []string
	for {
		name, err := v.nextTable()
		if errors.Is(err, io.EOF) {
			return fmt.Errorf("the VOTable has no table with energies, or with the name that --table gives; it has %q",
				names)
		}
		if err != nil {
			return err
		}
		if o.Table != "" && strings.EqualFold(name, o.Table) || o.Table == "" && v.hasEnergy(o) {
			table.format = strings.TrimSuffix(fmt.Sprintf("VOTable %q", name), ` ""`)
			break
		}
		names = append(names[:min(len(names), guess.ListedNames)], name)
		table.description = description{}
	}
	v.cells = make([][]byte, len(v.fields))
	for i, name := range v.fields {
		next := func(dst []byte) ([]byte, error) { return append(dst, v.cells[i]...), nil }
		table.columns = append(table.columns, typedColumn{name, next})
	}
	table.advance = func() error {
		err := v.nextRow()
		if errors.Is(err, io.EOF) {
			return cmp.Or(v.finish(r, o), io.EOF)
		}
		return err
	}
	return r.startTyped(table, o)
}

func (v *voTable) hasEnergy(o Options) bool {
	var labels []string
	for _, name := range v.fields {
		labels = append(labels, v.column(name, o).Label)
	}
	return o.Choose != nil || guess.NamesEnergy(labels, o.Options)
}

func (v *voTable) next() (xmlTag, error) {
	tag, err := v.xml.next()
	if err != nil && err != io.EOF { //nolint:errorlint // a wrapped EOF is damage
		return tag, damaged("VOTable", err)
	}
	v.overflow = v.overflow || tag.name == "INFO" && tag.get("value") == "OVERFLOW"
	return tag, err
}

// nextTable reads the description of the next table, up to its rows, and returns its name.
func (v *voTable) nextTable() (name string, err error) {
	inField, inTable := false, false
	for {
		tag, err := v.next()
		if err != nil {
			return "", err
		}
		switch last := len(v.fields) - 1; {
		case tag.name == "TABLE":
			name = cmp.Or(tag.get("name"), tag.get("ID"))
			inTable = true
			v.fields, v.nulls = nil, nil
		case tag.name == "TIMESYS" && len(v.clocks) < maxColumns:
			if v.clocks == nil {
				v.clocks = map[string]xmlTag{}
			}
			v.clocks[tag.get("ID")] = tag
		case tag.name == "PARAM":
			v.addEntry(tag.get("name"), tag.get("value"))
		case tag.name == "FIELD" && len(v.fields) <= maxColumns:
			v.addField(tag)
			inField = true
		case tag.name == "/FIELD":
			inField = false
		case tag.name == "VALUES" && inField && last >= 0:
			v.nulls[last] = tag.get("null")
		case tag.name == "/DESCRIPTION" && inField && last >= 0:
			v.of(v.fields[last]).Description = value.Excerpt(v.xml.text, maxCellText)
		case inTable && (tag.name == "DATA" || tag.name == "/TABLE"):
			return name, nil
		}
	}
}

func (v *voTable) addField(field xmlTag) {
	name := value.Excerpt([]byte(cmp.Or(field.get("name"), field.get("ID"))), maxCellText)
	v.fields = append(v.fields, name)
	v.nulls = append(v.nulls, "")
	stated, kind := v.of(name), field.get("datatype")
	stated.Unit = value.Excerpt([]byte(field.get("unit")), maxCellText)
	stated.Aside = kind == "boolean" || kind == "bit"
	if size := field.get("arraysize"); size != "" && size != "1" && kind != "char" && kind != "unicodeChar" {
		stated.Unreadable = holdsArrays
	}
	if system, found := v.clocks[field.get("ref")]; found {
		origin := strings.NewReplacer("MJD-origin", "2400000.5", "JD-origin", "0").Replace(system.get("timeorigin"))
		keywords := fitsHeader{
			"TCTYP":    "TIME",
			"TIMESYS":  system.get("timescale"),
			"TREFPOS":  system.get("refposition"),
			"JDREF":    origin,
			"TIMEUNIT": "d",
		}
		keywords.stateTime(stated, name, "", Options{})
	}
}

// nextRow fills the cells, or returns io.EOF at the table's end.
func (v *voTable) nextRow() error {
	column := 0
	for {
		tag, err := v.next()
		if err != nil {
			return err
		}
		switch tag.name {
		case "BINARY", "BINARY2", "FITS", "PARQUET":
			return fmt.Errorf("the VOTable's rows are in its %s form, and crmon reads only TABLEDATA; "+
				"ask for that, or save the table as FITS or ECSV with TOPCAT or astropy", tag.name)
		case "/TD":
			if column < len(v.cells) {
				text := value.TrimSpace(v.xml.text)
				if string(text) == v.nulls[column] {
					text = nil
				}
				v.cells[column] = append(v.cells[column][:0], text[:min(len(text), maxCellText)]...)
			}
			column++
		case "/TR":
			if column != len(v.cells) {
				return damaged("VOTable", fmt.Errorf("a row has %d cells for %d fields", column, len(v.cells)))
			}
			return nil
		case "/TABLEDATA", "/TABLE", "/RESOURCE":
			return io.EOF
		}
	}
}

// finish reads the rest of the file, for what it says of the rows that were read.
func (v *voTable) finish(r *Reader, o Options) error {
	for warned := o.Table != ""; ; {
		v.description = &description{}
		name, err := v.nextTable()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
		if !warned && v.hasEnergy(o) {
			warned = true
			r.Warn("only the first table with energies is read; --table chooses another, such as %q", name)
		}
	}
	if v.overflow {
		r.Warn("the VOTable says that its service cut the answer short (OVERFLOW), so events are missing")
	}
	return nil
}
