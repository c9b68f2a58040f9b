package accumulate

import (
	"math"
	"slices"

	"crmon/event"
)

// extraFields are the numbers of [event.Fields] that no sum needs. The rolling
// store keeps them as they came, so that a new field reaches an export.
var extraFields = slices.DeleteFunc(event.Fields(), func(f event.Field) bool { return f.Get == nil || f.Name == "exposure" })

func (c *columns) extraAt(row int) []float64 {
	return c.extra[row*len(extraFields):][:len(extraFields)]
}

func withExtra(e event.Event, values []float64) event.Event {
	for i, value := range values {
		extraFields[i].Set(&e, value)
	}
	return e
}

// revisedExtra returns the values that a revision gives, and the stored ones where it gives none.
func revisedExtra(stored []float64, revision *event.Event) []float64 {
	values := slices.Clone(stored)
	for i := range values {
		if value := extraFields[i].Get(*revision); value != 0 {
			values[i] = value
		}
	}
	return values
}

// appendExtra writes the fields' names too, so that another release may have other fields.
func (c *columns) appendExtra(b []byte) []byte {
	b = appendInts(b, int64(len(extraFields)))
	for i, f := range extraFields {
		b = appendText(b, f.Name)
		for row := range c.len() {
			b = appendFloat(b, c.extraAt(row)[i])
		}
	}
	return b
}

// extra reads what appendExtra wrote, and passes over the fields that are unknown here.
func (r *wireReader) extra(c *columns) {
	for left := r.between(1, math.MaxInt); left > 0 && !r.failed; left-- {
		name := string(r.text())
		i := slices.IndexFunc(extraFields, func(f event.Field) bool { return f.Name == name })
		for row := range c.len() {
			if value := r.float(); i >= 0 {
				c.extraAt(row)[i] = value
			}
		}
	}
}
