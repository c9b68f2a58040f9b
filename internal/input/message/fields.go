package message

import (
	"cmp"
	"reflect"
	"slices"

	"crmon/event"
)

// Field is the place of one value in a record's Cells.
type Field int

// The fields that have readers of their own. The plain numbers of
// [event.Fields] follow them.
const (
	Energy Field = iota
	Time
	ID
	Zenith
	Run
	firstQuantity
)

// The cells that hold no field of an event.
const (
	Unit      Field = iota + 16 // of the energy beside it
	aliasCell                   // see hints
	firstCell
	FirstSpare // from here on, for the readers of files

	FirstExtra Field = 40 // from here on, the values that a caller asks for by name
	CellCount        = 64 // the bits of a fieldSet
	MaxExtras        = CellCount - int(FirstExtra)
)

// Cells holds the text of each value of one record, without quotes or padding.
type Cells [CellCount][]byte

// Paths says where in a JSON record each cell is. Those not wanted are empty.
type Paths [CellCount]string

var quantities = slices.DeleteFunc(event.Fields(), func(f event.Field) bool { return f.Set == nil })

// Exposure is the field of the exposure so far.
var Exposure = firstQuantity + Field(slices.IndexFunc(quantities, func(f event.Field) bool {
	return f.Name == "exposure"
}))

// Fields returns the fields of an event.
func Fields() []Field {
	all := make([]Field, int(firstQuantity)+len(quantities))
	for i := range all {
		all[i] = Field(i)
	}
	return all
}

// Row returns the field's row of [event.Fields].
func (f Field) Row() event.Field {
	if f >= firstQuantity {
		return quantities[f-firstQuantity]
	}
	all := event.Fields()
	name := [...]string{"energy", "time", "id", "zenith", "run"}[f]
	return all[slices.IndexFunc(all, func(row event.Field) bool { return row.Name == name })]
}

func (f Field) String() string { return f.Row().Name }

// OnlyIfNamed reports whether the field is read only where a setting names it.
func (f Field) OnlyIfNamed() bool { return f >= firstQuantity && f.Row().Spellings == nil }

// Setting returns the member of o that says where the field is, or nil if there is none.
func (f Field) Setting(o *Options) *string {
	for member, setting := range reflect.ValueOf(o).Elem().Fields() {
		if member.Tag.Get("mapstructure") == f.String()+"_field" {
			return setting.Addr().Interface().(*string)
		}
	}
	return nil
}

// In returns where o says that the field is, if it does.
func (f Field) In(o Options) string { return *cmp.Or(f.Setting(&o), new(string)) }

// messagePaths returns where the fields are in a producer's message.
func messagePaths(o Options) (paths Paths) {
	for _, f := range Fields() {
		paths[f] = f.In(o)
		if paths[f] == "" && !f.OnlyIfNamed() {
			paths[f] = f.String()
		}
	}
	return paths
}

// standardPaths returns where they are in a message that crmon wrote.
func standardPaths() (paths Paths) {
	for _, f := range Fields() {
		paths[f] = f.String()
	}
	paths[aliasCell], paths[firstCell] = aliasKey, firstKey
	return paths
}
