package guess

import (
	"fmt"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// findDecimalMark judges by the energies, and then by the other numbers.
func (p *Plan) findDecimalMark(o Options) error {
	if p.JSON {
		return nil
	}
	if o.DecimalMark != "" {
		p.Point, p.Grouped = decimalMarks[o.DecimalMark], true
		return nil
	}
	own, all, example := p.countMarks()
	seen := own
	if own[value.PointMark]+own[value.GroupsPoint]+own[value.CommaMark]+own[value.GroupsComma] == 0 {
		seen = all
	}
	points := seen[value.PointMark] + seen[value.GroupsPoint]
	commas := seen[value.CommaMark] + seen[value.GroupsComma]
	if commas > points || commas == points && p.Semicolons && own[value.MaybeComma] > 0 {
		p.Point = ','
	}
	p.Grouped = p.Point == '.' && own[value.GroupsPoint] > 0 || p.Point == ',' && own[value.GroupsComma] > 0
	maybeOurs, maybeOther := own[value.MaybePoint], own[value.MaybeComma]
	if p.Point == ',' {
		maybeOurs, maybeOther = maybeOther, maybeOurs
	}
	if !p.Grouped && maybeOther > 0 && maybeOurs == 0 {
		return AmbiguousNumber(example)
	}
	// Semicolons suggest a language in which 14.829 is a whole number.
	if p.Semicolons && points+commas == 0 && own[value.MaybePoint] > 0 && own[value.MaybeComma] == 0 {
		if own[value.NoMark] > 0 {
			return AmbiguousNumber(example)
		}
		p.Warn("the point in energies such as %q is read as the decimal mark; if it separates thousands, "+
			"give --decimal-mark comma", example)
	}
	return nil
}

// AmbiguousNumber returns the error for an energy such as 1,234.
func AmbiguousNumber(b []byte) error {
	return fmt.Errorf("the energy %q may have a decimal mark or a mark between thousands; "+
		"give --decimal-mark point or --decimal-mark comma", b)
}

// countMarks counts what the energies, and all the numbers, show of the decimal mark.
// example is an energy that could have either.
func (p *Plan) countMarks() (own, all [value.EvidenceCount]int, example []byte) {
	for i, c := range p.Columns {
		for _, cell := range c.Values {
			number, _, _ := value.CutUnit(cell)
			_, shows, ok := value.ParseLoose(number)
			if !ok {
				continue
			}
			all[shows]++
			if i != p.Index[message.Energy] {
				continue
			}
			own[shows]++
			if shows == value.MaybeComma || shows == value.MaybePoint {
				example = cell
			}
		}
	}
	return own, all, example
}
