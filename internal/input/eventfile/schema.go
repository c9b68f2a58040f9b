package eventfile

import (
	"slices"
	"strings"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// column is a table's column or a JSON member, with its first values.
type column struct {
	label string
	value.Name
	values [][]byte
	about  string // how its format states its times
}

func newColumn(label string) column { return column{label: label, Name: value.ParseName(label)} }

// matches says how well a field that the user gave names the column: 0 for not at all.
func (c column) matches(field string) int {
	if field == "" || field == message.NoField {
		return 0
	}
	bare, _, _ := strings.Cut(strings.ReplaceAll(c.label, "(", "["), "[")
	return boolRank(c.label == field, strings.EqualFold(c.label, field),
		strings.EqualFold(strings.TrimSpace(bare), field) || c.Stem != "" && strings.EqualFold(c.Stem, field))
}

// mostly reports whether over half of the values pass the test.
func (c column) mostly(test func([]byte) bool) bool {
	n := 0
	for _, cell := range c.values {
		if test(cell) {
			n++
		}
	}
	return 2*n > len(c.values)
}

// numbers returns the column's numbers in order of size.
func (c column) numbers() (sorted []float64) {
	for _, cell := range c.values {
		if d, _, ok := value.ParseLoose(cell); ok {
			sorted = append(sorted, d.Float())
		}
	}
	slices.Sort(sorted)
	return sorted
}

// schema is what the start of a file shows.
type schema struct {
	columns    []column
	named      bool
	json       bool
	semicolons bool
	whole      bool     // the values are all that the file has
	notes      []string // the lines above the data
}

// best returns the columns with the highest merit above 0.
func (s schema) best(merit func(column) int) (indices []int) {
	top := 1
	for i, c := range s.columns {
		switch m := merit(c); {
		case m > top:
			top, indices = m, []int{i}
		case m == top:
			indices = append(indices, i)
		}
	}
	return indices
}

func (s schema) all() []int { return s.best(func(column) int { return 1 }) }

// lookUp returns the columns that a given field may name.
func (s schema) lookUp(field string) []int {
	found := s.best(func(c column) int { return c.matches(field) })
	if i, ok := message.ColumnNumber(field); ok && found == nil && i < len(s.columns) && !s.json {
		return []int{i}
	}
	return found
}

// isExport reports whether the columns are those that crmon export writes.
func (s schema) isExport() bool {
	var labels []string
	for _, c := range s.columns[:min(len(s.columns), 5)] {
		labels = append(labels, strings.TrimSuffix(c.label, "_EeV"))
	}
	return !s.json && strings.Join(labels, ",") == "id,time,energy,zenith,run"
}

// exportDefaults points the settings that name a field to the name that crmon writes for it.
func (s schema) exportDefaults(o message.Options) message.Options {
	for _, f := range message.Fields() {
		if setting := f.Setting(&o); setting != nil && *setting != "" && f.OnlyIfNamed() && s.lookUp(*setting) == nil {
			*setting = f.String()
		}
	}
	return o
}

// standardDefaults returns the settings for what opens with event.StandardMark.
func standardDefaults(o message.Options) message.Options {
	standard := message.Options{IDScope: o.IDScope, Revisions: o.Revisions}
	for _, f := range message.Fields() {
		if setting := f.Setting(&standard); setting != nil && f.OnlyIfNamed() {
			*setting = f.String()
		}
	}
	return standard
}
