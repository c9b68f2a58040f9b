package format

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"strings"

	"crmon/internal/input/value"

	"github.com/parquet-go/parquet-go"
	"go.yaml.in/yaml/v3"
)

// maxMetadata bounds the bytes of one description of a table.
const maxMetadata = 8 << 20

// addParquet takes what Arrow, pandas, astropy and VOTable keep in a Parquet footer. It returns the columns of times
// that Arrow knows to have no zone, and those of pandas' index.
func (d *description) addParquet(file *parquet.File) (zoneless, index map[string]bool, err error) {
	index = map[string]bool{}
	for _, entry := range file.Metadata().KeyValueMetadata {
		if len(entry.Value) > maxMetadata {
			return nil, nil, fmt.Errorf("the Parquet metadata %q is larger than the limit of %d MiB",
				value.Excerpt([]byte(entry.Key), 60), maxMetadata>>20)
		}
		switch entry.Key {
		case "ARROW:schema":
			zoneless = d.addArrow(entry.Value)
		case "pandas":
			var pandas struct {
				Index []any `json:"index_columns"`
			}
			_ = json.Unmarshal([]byte(entry.Value), &pandas) // without it, the index is a column like any other
			for _, name := range pandas.Index {
				index[fmt.Sprint(name)] = true
			}
		case "PANDAS_ATTRS":
			var attributes yaml.Node
			if yaml.Unmarshal([]byte(entry.Value), &attributes) == nil { // JSON is YAML
				d.addTree("", &attributes, 0)
			}
		case "table_meta_yaml":
			err = d.addAstropy(entry.Value)
		case "IVOA.VOTable-Parquet.content":
			v := &voTable{xml: newXMLReader(strings.NewReader(entry.Value)), description: d}
			_, err = v.nextTable()
		default:
			if !strings.HasPrefix(entry.Value, "{") {
				d.addEntry(entry.Key, entry.Value)
			}
		}
		if err != nil {
			return nil, nil, err
		}
	}
	return zoneless, index, nil
}

// addArrow takes the units and descriptions of the fields of Arrow's schema, and returns its times without a zone.
// The numbers are the places of members in Arrow's Message.fbs and Schema.fbs. A damaged schema panics.
func (d *description) addArrow(encoded string) (zoneless map[string]bool) {
	const (
		messageHeader, schemaFields                    = 2, 1
		fieldName, fieldKind, fieldType, fieldMetadata = 0, 2, 3, 6
		timestamp, timestampZone, duration             = 10, 1, 18
	)
	b, _ := base64.StdEncoding.DecodeString(encoded)
	b = bytes.TrimPrefix(b, []byte("\xff\xff\xff\xff"))[4:] // and the length
	zoneless = map[string]bool{}
	for _, field := range (flatTable{b: b}).follow(0).table(messageHeader).tables(schemaFields) {
		name := field.text(fieldName)
		stated := d.of(name)
		switch b[field.at+field.offset(fieldKind)] {
		case timestamp:
			zoneless[name] = field.table(fieldType).text(timestampZone) == ""
		case duration:
			stated.Caveat = "holds durations; --time-epoch gives their start, and --time-format their unit, " +
				"such as unix_ns"
		}
		for _, entry := range field.tables(fieldMetadata) {
			switch strings.ToLower(entry.text(0)) {
			case "unit", "units":
				stated.Unit = entry.text(1)
			case "description", "doc", "comment":
				stated.Description = entry.text(1)
			}
		}
	}
	return zoneless
}

// flatTable is the place of a table, a list or a text in a FlatBuffer.
type flatTable struct {
	b  []byte
	at int
}

func (t flatTable) integer(at, size int) int {
	return int(binaryInteger(t.b[at:at+size], false, size == 4))
}

// follow returns what the reference at a position points to.
func (t flatTable) follow(at int) flatTable { return flatTable{t.b, at + t.integer(at, 4)} }

// offset returns where in the table a member is, or 0 if it is left out.
func (t flatTable) offset(member int) int {
	layout := t.at - t.integer(t.at, 4)
	if place := 4 + 2*member; place < t.integer(layout, 2) {
		return t.integer(layout+place, 2)
	}
	return 0
}

func (t flatTable) table(member int) flatTable { return t.follow(t.at + t.offset(member)) }

func (t flatTable) text(member int) string {
	if t.offset(member) == 0 {
		return ""
	}
	text := t.table(member)
	return string(t.b[text.at+4:][:min(t.integer(text.at, 4), maxCellText)])
}

func (t flatTable) tables(member int) (all []flatTable) {
	if t.offset(member) == 0 {
		return nil
	}
	list := t.table(member)
	for i := range min(t.integer(list.at, 4), maxColumns) {
		all = append(all, t.follow(list.at+4+4*i))
	}
	return all
}
