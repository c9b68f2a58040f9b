package event

import (
	"math"
	"slices"
	"strconv"
	"time"
)

// Field describes one member of an [Event].
type Field struct {
	// Name is its key in JSON and its column in a table. The setting that says
	// where the input has it is Name_field.
	Name string
	// Meaning completes "the field of ..." in a flag's help.
	Meaning string
	// Quoted says that JSON holds the value as a string.
	Quoted bool
	// Append appends the value as plain text, or nothing when it is unknown.
	Append func(dst []byte, e Event) []byte

	// Set stores a finite number that was read. It is nil for the first five
	// fields, whose units and formats need readers of their own.
	Set func(e *Event, value float64)
	// Get returns what Set stored, or 0 when it is unknown. It is nil where Set is.
	Get func(e Event) float64
	// Spellings are the names by which a file's column is recognised, in lower
	// case and without punctuation. A field with Set and no spellings is read
	// only where a setting names it, or from what crmon itself wrote.
	Spellings []string
}

var fields = []Field{
	{Name: "id", Meaning: "the event id", Quoted: true,
		Append: func(dst []byte, e Event) []byte { return append(dst, e.ID...) }},
	{Name: "time", Meaning: "the time", Quoted: true, Append: appendTime},
	{Name: "energy", Meaning: "the energy",
		Append: func(dst []byte, e Event) []byte { return appendNumber(dst, e.Energy) }},
	{Name: "zenith", Meaning: "the zenith angle",
		Append: func(dst []byte, e Event) []byte { return appendNumber(dst, e.Zenith) }},
	{Name: "run", Meaning: "the run", Quoted: true,
		Append: func(dst []byte, e Event) []byte { return append(dst, e.Run...) }},
}

// Fields returns every field, in the order in which they are written.
func Fields() []Field { return slices.Clone(fields) }

// register adds a number to the table, and gives it its Append. The field's own file calls it.
func register(f Field) {
	f.Append = func(dst []byte, e Event) []byte {
		if value := f.Get(e); value != 0 {
			return appendNumber(dst, value)
		}
		return dst
	}
	fields = append(fields, f)
}

func appendTime(dst []byte, e Event) []byte {
	if e.Time.IsZero() {
		return dst
	}
	return e.Time.UTC().AppendFormat(dst, time.RFC3339Nano)
}

// appendNumber appends the fewest digits that give v back, or nothing if it is not finite.
func appendNumber(dst []byte, v float64) []byte {
	switch size := math.Abs(v); {
	case math.IsNaN(v) || math.IsInf(v, 0):
		return dst
	case size != 0 && (size < 1e-6 || size >= 1e15):
		return strconv.AppendFloat(dst, v, 'e', -1, 64)
	}
	return strconv.AppendFloat(dst, v, 'f', -1, 64)
}
