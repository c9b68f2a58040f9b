package guess

import (
	"fmt"
	"slices"
	"strings"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
	"crmon/internal/present/human"
)

// What a file says about itself is honoured, or else the reading stops and names it. A format's reader only
// translates its own keywords into a Stated for each column, and into Statements for the table. They are applied
// here and in the plan of each field, alike for every format.

// Stated is what a file says about a column. The zero value says nothing.
type Stated struct {
	Unit        string
	Description string       // free text, which may give the unit
	Caveat      string       // what to warn of if it is used, such as "holds barycentric times"
	Clock       *value.Clock // how it is read, if it is taken as the time
	IsTime      bool         // it holds the rows' times, whatever its name
	SecondPart  string       // the label of a column whose values are added to these times
	Digits      int          // that its numbers were stored with, if they are as few as a float32's
	Aside       bool         // it only goes with other columns, so it is not taken for a field by its name
	Unreadable  string       // why it can't be used, if so, such as "holds an array in each row"
}

// Statements is what a file says about a table.
type Statements struct {
	Notes    []string // free text, such as the lines above the data
	Honoured []string // what the format's reader applies by itself
	Unread   []string // parts of the file that have no effect
	Points   string   // what shows that the rows are points or bins of a spectrum, and not events
	Fluxes   string   // what shows that they are points of flux
}

// StatedColumn returns a column with what its name and its file say, and no values.
func StatedColumn(name string, stated Stated) Column {
	if value.OneOf(stated.Unit, "1 - -- --- none None NONE") {
		stated.Unit = ""
	}
	if stated.Unit != "" {
		name += " [" + stated.Unit + "]"
	}
	c := NewColumn(name)
	c.Stated = stated
	// What can't be read is passed over, unless it is plainly the energy or the time.
	plain := Rank(c.Name, message.Energy) == 3 || Rank(c.Name, message.Time) == 3 || stated.IsTime
	if stated.Aside || stated.Unreadable != "" && !plain {
		c.Name = value.ParseName("flag") // a name that is no field's
	}
	return c
}

// bareName returns a column's label without its unit.
func (c Column) bareName() string { return strings.TrimSuffix(c.Label, " ["+c.Stated.Unit+"]") }

// labelled returns the column with exactly this name, or -1.
func (s Schema) labelled(name string) int {
	return slices.IndexFunc(s.Columns, func(c Column) bool { return c.bareName() == name })
}

// mask is a cell that says, if it is true, that a field's value is missing.
type mask struct{ field, cell message.Field }

// honour checks that every column in use can be read, and finds their masks: astropy's NAME.mask.
func (p *Plan) honour(o Options) error {
	for _, f := range message.Fields() {
		i := p.Index[f]
		if i < 0 || f == message.Time && o.EnergyOnly {
			continue
		}
		c := p.Columns[i]
		if c.Stated.Unreadable != "" {
			other := "another, or none,"
			if f == message.Energy {
				other = "another"
			}
			return fmt.Errorf("%s %s, which can't be read as the %s; give %s with --%[3]s-field",
				p.describe(i), c.Stated.Unreadable, f, other)
		}
		if c.Stated.Caveat != "" {
			p.Warn("%s %s", p.describe(i), c.Stated.Caveat)
		}
		p.takeMask(f)
	}
	return nil
}

// takeMask finds the mask of a cell's column, if it has one.
func (p *Plan) takeMask(f message.Field) {
	if m := p.labelled(p.Columns[p.Index[f]].bareName() + ".mask"); m >= 0 && len(p.masks) < maxMasks {
		cell := firstMask + message.Field(len(p.masks))
		p.Index[cell] = m
		p.masks = append(p.masks, mask{f, cell})
		p.Honoured = append(p.Honoured, "the mask "+p.describe(m))
	}
}

// IsMasked reports whether the cell of a mask says that the value is missing.
func IsMasked(cell []byte) bool { return value.IsOneOf(cell, "true", "t", "1") }

// Prepare empties a record's masked cells, and joins the parts of its time. The next call reuses the time's bytes.
func (p *Plan) Prepare(record *message.Cells) {
	for _, m := range p.masks {
		if IsMasked(record[m.cell]) {
			record[m.field] = nil
		}
	}
	if p.timeParts != nil && len(record[message.Time]) > 0 {
		p.joined = p.appendJoined(p.joined[:0], record)
		record[message.Time] = p.joined
	}
}

// tellStatements adds the lines on what was honoured, and on what was left unread.
func (p *Plan) tellStatements() {
	const listed = 8
	var names, carried []string
	for i, c := range p.Columns {
		if k := slices.IndexFunc(p.Others, func(other Other) bool { return other.Column == i }); k >= 0 {
			carried = append(carried, value.Excerpt([]byte(p.Others[k].Key), 30))
		} else if c.Label != "" && !slices.Contains(p.Index[:], i) {
			names = append(names, fmt.Sprintf("%q", value.Excerpt([]byte(c.bareName()), 30)))
		}
	}
	unread := p.Unread
	switch n := len(names); {
	case n > listed:
		unread = append(unread, fmt.Sprintf("the fields %s and %d more", strings.Join(names[:listed], ", "), n-listed))
	case n > 1:
		unread = append(unread, "the fields "+strings.Join(names, ", "))
	case n == 1:
		unread = append(unread, "the field "+names[0])
	}
	if n := len(carried); n > listed {
		carried = append(carried[:listed], fmt.Sprint(n-listed, " more"))
	}
	if carried != nil {
		p.Taken = append(p.Taken, "sent along, for cuts: "+human.List(carried))
	}
	if p.Honoured != nil {
		p.Taken = append(p.Taken, "honoured: "+strings.Join(p.Honoured, "; "))
	}
	if unread != nil {
		p.Taken = append(p.Taken, "left unread: "+strings.Join(unread, "; "))
	}
}
