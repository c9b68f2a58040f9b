package format

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"crmon/internal/input/guess"
	"crmon/internal/input/value"

	"go.yaml.in/yaml/v3"
)

// A table of HEPData gives quantities at points or in bins of an independent variable. Where that is an energy, its
// rows are no events. Its CSV has a block of rows for each quantity, and its YAML a list.

// hepVariable is a column, with the qualifiers that tell it from others of its name.
type hepVariable struct {
	label      string
	qualifiers []string
	values     []string
}

type hepTable struct {
	name      string
	variables []hepVariable
}

var hepDataKey = value.Regexp(`(?m)^(?:in)?dependent_variables:`)

func isHEPDataYAML(text []byte) bool {
	return bytes.Contains(text, []byte("dependent_variables:")) && hepDataKey().Match(text)
}

func isHEPDataCSV(text []byte, o Options) bool {
	if !bytes.HasPrefix(text, []byte("#: ")) {
		return false
	}
	for _, line := range firstLines(text, true) {
		if !line.comment && !line.blank {
			names := splitter{separator: ','}.split(nil, line.text)
			return len(names) > 1 && guess.NamesEnergy([]string{string(names[0])}, o.Options)
		}
	}
	return false
}

func (r *Reader) startHEPData(parse func([]byte) ([]hepTable, error), o Options) error {
	s := r.source
	s.fillUntil(func() bool { return len(s.text) > maxMetadata })
	if !s.ended() {
		return cmp.Or(s.failure(), fmt.Errorf("the HEPData table is larger than the limit of %d MiB", maxMetadata>>20))
	}
	tables, err := parse(s.text)
	if err != nil {
		return damaged("HEPData", err)
	}
	var parts []part
	for i, t := range tables {
		first := t.variables[0]
		parts = append(parts, part{cmp.Or(t.name, strconv.Itoa(i+1)), meritOf("", []string{first.label}, 0, o)})
	}
	i, err := r.choosePart("HEPData table", parts, o)
	if err != nil {
		return err
	}
	variables, row := tables[i].variables, -1
	table := &typedTable{format: "HEPData table"}
	table.advance = countdown(int64(len(variables[0].values)), func() error {
		row++
		return nil
	})
	if parts[i].merit > 0 {
		table.Points = fmt.Sprintf("HEPData's independent variable is %q",
			value.Excerpt([]byte(variables[0].label), 60))
	}
	for _, v := range variables[:min(len(variables), maxColumns+1)] {
		if len(v.values) != len(variables[0].values) {
			return damaged("HEPData", fmt.Errorf("%q has %d values for %d rows",
				value.Excerpt([]byte(v.label), 60), len(v.values), len(variables[0].values)))
		}
		next := func(dst []byte) ([]byte, error) { return append(dst, v.values[row]...), nil }
		table.columns = append(table.columns, typedColumn{v.distinctLabel(variables), next})
	}
	return r.startTyped(table, o)
}

// distinctLabel adds the qualifiers in which a variable differs from another of its name, as in "Events (Data)".
func (v hepVariable) distinctLabel(all []hepVariable) string {
	var own []string
	for _, qualifier := range v.qualifiers[:min(len(v.qualifiers), guess.ListedNames)] {
		lacks := func(other hepVariable) bool {
			return other.label == v.label && !slices.Contains(other.qualifiers, qualifier)
		}
		if slices.ContainsFunc(all, lacks) {
			own = append(own, qualifier)
		}
	}
	if own == nil {
		return v.label
	}
	return v.label + " (" + strings.Join(own, ", ") + ")"
}

func parseHEPDataYAML(text []byte) (tables []hepTable, err error) {
	type variable struct {
		Header     struct{ Name, Units string }
		Qualifiers []struct{ Value string }
		Values     []struct{ Value, Low, High string }
	}
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var document struct {
			Name        string
			Independent []variable `yaml:"independent_variables"`
			Dependent   []variable `yaml:"dependent_variables"`
		}
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return tables, nil
		} else if err != nil {
			return nil, err
		}
		table := hepTable{name: document.Name}
		for _, v := range slices.Concat(document.Independent, document.Dependent) {
			label := strings.TrimSuffix(v.Header.Name+" ["+v.Header.Units+"]", " []")
			values := hepVariable{label: label}
			lows := hepVariable{label: label + " LOW"}
			highs := hepVariable{label: label + " HIGH"}
			for _, qualifier := range v.Qualifiers {
				values.qualifiers = append(values.qualifiers, qualifier.Value)
			}
			for _, row := range v.Values {
				values.values = append(values.values, row.Value)
				lows.values = append(lows.values, row.Low)
				highs.values = append(highs.values, row.High)
			}
			if cmp.Or(lows.values...) != "" {
				table.variables = append(table.variables, lows, highs)
			} else {
				table.variables = append(table.variables, values)
			}
		}
		if len(table.variables) > 0 {
			tables = append(tables, table)
		}
	}
}

func parseHEPDataCSV(text []byte) ([]hepTable, error) {
	var all, block []hepVariable
	var qualifiers [][][]byte // rows above a block's header, with a cell above each column
	endBlock := func() {
		for _, v := range block {
			isError := strings.HasSuffix(v.label, " +") || strings.HasSuffix(v.label, " -")
			repeats := func(other hepVariable) bool {
				return other.label == v.label && slices.Equal(other.values, v.values)
			}
			if !isError && len(all) <= maxColumns && !slices.ContainsFunc(all, repeats) {
				all = append(all, v)
			}
		}
		block = nil
	}
	for line := range bytes.Lines(text) {
		cells := splitter{separator: ','}.split(nil, line)
		switch {
		case isBlank(line):
		case isComment(line):
			// and no "#: key: value"
			if bytes.Count(cells[0], []byte(":")) == 1 && len(qualifiers) < guess.ListedNames {
				qualifiers = append(qualifiers, cells)
			}
		case block == nil || string(cells[0]) == block[0].label:
			endBlock()
			for i, label := range cells[:min(len(cells), maxColumns+1)] {
				v := hepVariable{label: value.ValidText(label)}
				for _, row := range qualifiers {
					if i > 0 && i < len(row) && len(row[i]) > 0 {
						v.qualifiers = append(v.qualifiers, value.ValidText(row[i]))
					}
				}
				block = append(block, v)
			}
			qualifiers = nil
		case len(cells) > len(block) && !fits(cells, len(block)):
			return nil, fmt.Errorf("the row %q has more cells than its header", value.Excerpt(line, 60))
		default:
			for i := range min(len(block), len(cells)) { // a row without errors may be short
				block[i].values = append(block[i].values, string(cells[i]))
			}
		}
	}
	endBlock()
	if all == nil {
		return nil, nil
	}
	return []hepTable{{variables: all}}, nil
}
