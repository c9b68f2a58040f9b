package format

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"

	"crmon/event"
	"crmon/internal/input/guess"
	"crmon/internal/input/value"

	"go.yaml.in/yaml/v3"
)

// description gathers what a file says about a table beside its rows, from any of the conventions that it follows.
// One file may follow several: a table that astropy took from FITS to Parquet keeps its FITS keywords.
type description struct {
	guess.Statements
	keywords fitsHeader               // the table's metadata, by names in upper case
	columns  map[string]*guess.Stated // by their names in the file
	renamed  map[string]string        // columns that the file's own reader gives another name
}

// of returns what is said of a column, to be added to.
func (d *description) of(name string) *guess.Stated {
	if d.columns == nil {
		d.columns = map[string]*guess.Stated{}
	}
	if d.columns[name] == nil {
		d.columns[name] = &guess.Stated{}
	}
	return d.columns[name]
}

// addEntry takes a key and a value of the table's metadata.
func (d *description) addEntry(key, text string) {
	if d.keywords == nil {
		d.keywords = fitsHeader{}
	}
	if len(d.Notes) < maxColumns {
		d.keywords[strings.ToUpper(key[strings.LastIndexByte(key, '.')+1:])] = text
		d.Notes = append(d.Notes, noteOf(key, []byte(text)))
	}
}

// column returns a column with all that is said of it, and no values.
func (d *description) column(name string, o Options) guess.Column {
	var stated guess.Stated
	if own := d.columns[name]; own != nil {
		stated = *own
	}
	if stated.Unit == "" && strings.EqualFold(name, "ENERGY") { // older lists of Cherenkov telescopes
		stated.Unit = d.keywords["EUNIT"]
	}
	if stated.Clock == nil && !stated.Aside {
		d.keywords.stateTime(&stated, name, "", o)
	}
	return guess.StatedColumn(cmp.Or(d.renamed[name], name), stated)
}

// statements returns what is said of the whole table.
func (d *description) statements() guess.Statements {
	s := d.Statements
	if kind := d.keywords["SED_TYPE"]; kind != "" {
		s.Fluxes = fmt.Sprintf("SED_TYPE is %q", value.Excerpt([]byte(kind), 30))
	}
	return s
}

// addAstropy takes astropy's YAML, as in an ECSV header, a Parquet footer or the comments of a FITS table.
func (d *description) addAstropy(text string) error {
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(text), &document); err != nil {
		return fmt.Errorf("astropy's description of the table can't be read, so its units and times are unknown: %w",
			err)
	}
	if len(document.Content) == 0 {
		return nil
	}
	root := document.Content[0]
	for _, column := range member(root, "datatype").Content {
		stated := d.of(member(column, "name").Value)
		stated.Unit = cmp.Or(member(column, "unit").Value, stated.Unit)
		stated.Description = cmp.Or(member(column, "description").Value, stated.Description)
		switch kind := member(column, "datatype").Value; {
		case strings.Contains(member(column, "subtype").Value, "["):
			stated.Unreadable = holdsArrays
		case kind == "bool":
			stated.Aside = true
		case kind == "float16":
			stated.Digits = halfDigits
		}
	}
	meta := member(root, "meta")
	for name, object := range members(member(meta, serializedColumns)) {
		if strings.HasSuffix(member(object, "__class__").Value, ".Time") {
			d.addAstropyTime(name, object)
		}
	}
	d.addTree("", meta, 0)
	return nil
}

const serializedColumns = "__serialized_columns__"

// addTree takes the scalars of YAML or JSON as entries. It follows no alias, which could make a small tree huge.
func (d *description) addTree(path string, node *yaml.Node, depth int) {
	switch {
	case depth > event.MaxDepth || strings.HasSuffix(path, serializedColumns):
	case node.Kind == yaml.ScalarNode:
		d.addEntry(strings.TrimPrefix(path, "."), node.Value)
	case node.Kind == yaml.MappingNode:
		for pair := range slices.Chunk(node.Content, 2) {
			if strings.HasSuffix(strings.ToLower(path), "units") && pair[1].Kind == yaml.ScalarNode { // of each column
				stated := d.of(pair[0].Value)
				stated.Unit = cmp.Or(stated.Unit, pair[1].Value)
			} else {
				d.addTree(path+"."+value.Excerpt([]byte(pair[0].Value), 60), pair[1], depth+1)
			}
		}
	default:
		for _, item := range node.Content {
			d.addTree(path, item, depth+1)
		}
	}
}

const julianYear, besselianYear = 365.25, 365.242198781 // days

// astropyClocks holds the formats of astropy's Time. Those with a scale have it whatever the column's is.
var astropyClocks = map[string]struct {
	clock    value.Clock
	hasScale bool
}{
	"jd":        {clock: value.Clock{Unit: value.SecondsPerDay, Day: value.MJDFromJD, Stretched: true}},
	"mjd":       {clock: value.Clock{Unit: value.SecondsPerDay, Stretched: true}},
	"unix":      {value.Clock{Unit: 1, Day: 40587, Stretched: true}, true},
	"unix_tai":  {value.Clock{Unit: 1, Day: 40587, Scale: "TAI"}, true},
	"gps":       {value.Clock{Unit: 1, Day: 44244, Scale: "GPS"}, true},
	"cxcsec":    {value.Clock{Unit: 1, Day: 50814, Scale: "TT"}, true},
	"plot_date": {value.Clock{Unit: value.SecondsPerDay, Day: 40587, Stretched: true}, true},
	"jyear": {clock: value.Clock{
		Unit:      julianYear * value.SecondsPerDay,
		Day:       51544.5 - 2000*julianYear,
		Stretched: true,
	}},
	"byear": {clock: value.Clock{
		Unit:      besselianYear * value.SecondsPerDay,
		Day:       15019.81352 - 1900*besselianYear,
		Stretched: true,
	}},
	"decimalyear": {clock: value.Clock{Unit: 1, Years: true}},
	"yday":        {clock: value.Clock{Pattern: "%Y:%j:%H:%M:%S"}},
	"iso":         {}, "isot": {}, "fits": {}, "datetime": {}, "datetime64": {},
}

// addAstropyTime takes a Time, which is stored as its value in its format, or as a Julian date in two parts.
func (d *description) addAstropyTime(name string, object *yaml.Node) {
	storedIn := func(key string) string {
		node := member(object, key)
		return cmp.Or(member(node, "name").Value, member(member(node, "data"), "name").Value)
	}
	column, format := storedIn("value"), member(object, "format").Value
	if first, second := storedIn("jd1"), storedIn("jd2"); first != "" {
		column, format = first, "jd"
		d.of(first).SecondPart = second
		d.of(second).Aside = true
		if d.renamed == nil {
			d.renamed = map[string]string{}
		}
		d.renamed[first], d.renamed[first+".mask"] = name, name+".mask"
	}
	stated := d.of(column)
	known, ok := astropyClocks[format]
	stated.IsTime, stated.Clock = true, &known.clock
	known.clock.Name = format
	if !ok {
		stated.Unreadable = fmt.Sprintf("is in astropy's format %q", format)
	}
	if !known.hasScale {
		stateScale(stated, member(object, "scale").Value)
	}
}

// stateScale gives a column's clock its scale.
func stateScale(stated *guess.Stated, scale string) {
	var known bool
	stated.Clock.Scale, known = value.ParseTimeScale(scale)
	if !known {
		stated.Caveat = fmt.Sprintf("is in the time scale %q, whose relation to UTC is unknown, and is read as UTC",
			value.Excerpt([]byte(scale), 30))
	}
}

// members yields the entries of a YAML mapping, or of an ordered one, which is a list of mappings.
func members(node *yaml.Node) iter.Seq2[string, *yaml.Node] {
	return func(yield func(string, *yaml.Node) bool) {
		mappings := node.Content
		if node.Kind == yaml.MappingNode {
			mappings = []*yaml.Node{node}
		}
		for _, mapping := range mappings {
			for i := 0; mapping.Kind == yaml.MappingNode && i+1 < len(mapping.Content); i += 2 {
				entry := mapping.Content[i+1]
				if !yield(mapping.Content[i].Value, cmp.Or(entry.Alias, entry)) {
					return
				}
			}
		}
	}
}

// member returns an entry of a mapping, or an empty node.
func member(node *yaml.Node, key string) *yaml.Node {
	for name, entry := range members(node) {
		if name == key {
			return entry
		}
	}
	return &yaml.Node{}
}
