package guess

import (
	"slices"
	"strings"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// Column is a table's column or a JSON member, with its first values.
type Column struct {
	Label string
	value.Name
	Values [][]byte
	Stated Stated
}

// NewColumn returns a column with what its label says, and no values.
func NewColumn(label string) Column { return Column{Label: label, Name: value.ParseName(label)} }

// Matches says how well a field that the user gave names the column: 0 for not at all.
func (c Column) Matches(field string) int {
	if field == "" || field == message.NoField {
		return 0
	}
	bare, _, _ := strings.Cut(strings.ReplaceAll(c.Label, "(", "["), "[")
	return RankOf(c.Label == field, strings.EqualFold(c.Label, field),
		strings.EqualFold(strings.TrimSpace(bare), field) || c.Stem != "" && strings.EqualFold(c.Stem, field))
}

// Mostly reports whether over half of the values pass the test.
func (c Column) Mostly(test func([]byte) bool) bool {
	n := 0
	for _, cell := range c.Values {
		if test(cell) {
			n++
		}
	}
	return 2*n > len(c.Values)
}

// numbers returns the column's numbers in order of size.
func (c Column) numbers() (sorted []float64) {
	for _, cell := range c.Values {
		if d, _, ok := value.ParseLoose(cell); ok {
			sorted = append(sorted, d.Float())
		}
	}
	slices.Sort(sorted)
	return sorted
}

// Schema is what the start of a file shows.
type Schema struct {
	Columns    []Column
	Named      bool
	JSON       bool
	Semicolons bool
	Whole      bool // the values are all that the file has
	Statements
}

// best returns the columns with the highest merit above 0.
func (s Schema) best(merit func(Column) int) (indices []int) {
	top := 1
	for i, c := range s.Columns {
		switch m := merit(c); {
		case m > top:
			top, indices = m, []int{i}
		case m == top:
			indices = append(indices, i)
		}
	}
	return indices
}

// where returns the columns that pass a test.
func (s Schema) where(test func(Column) bool) []int {
	return s.best(func(c Column) int { return RankOf(test(c)) })
}

func (s Schema) all() []int { return s.where(func(Column) bool { return true }) }

// lookUp returns the columns that a given field may name.
func (s Schema) lookUp(field string) []int {
	found := s.best(func(c Column) int { return c.Matches(field) })
	if i, ok := message.ColumnNumber(field); ok && found == nil && i < len(s.Columns) && !s.JSON {
		return []int{i}
	}
	return found
}

// isExport reports whether the columns are those that crmon export writes.
func (s Schema) isExport() bool {
	var labels []string
	for _, c := range s.Columns[:min(len(s.Columns), 5)] {
		labels = append(labels, strings.TrimSuffix(c.Label, "_EeV"))
	}
	return !s.JSON && strings.Join(labels, ",") == "id,time,energy,zenith,run"
}

// exportDefaults points the settings that name a field to the name that crmon writes for it.
func (s Schema) exportDefaults(o message.Options) message.Options {
	for _, f := range message.Fields() {
		if setting := f.Setting(&o); setting != nil && *setting != "" && f.OnlyIfNamed() && s.lookUp(*setting) == nil {
			*setting = f.String()
		}
	}
	return o
}

// StandardDefaults returns the settings for what opens with event.StandardMark.
func StandardDefaults(o message.Options) message.Options {
	standard := message.Options{IDScope: o.IDScope, Revisions: o.Revisions}
	for _, f := range message.Fields() {
		if setting := f.Setting(&standard); setting != nil && f.OnlyIfNamed() {
			*setting = f.String()
		}
	}
	return standard
}
