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
	var own, all [value.EvidenceCount]int
	var doubtful []byte
	for i, c := range p.Columns {
		for _, cell := range c.Values {
			number, _, _ := value.CutUnit(cell)
			if _, shows, ok := value.ParseLoose(number); ok {
				if all[shows]++; i == p.Index[message.Energy] {
					if own[shows]++; shows == value.MaybeComma || shows == value.MaybePoint {
						doubtful = cell
					}
				}
			}
		}
	}
	seen := own
	if own[value.PointMark]+own[value.GroupsPoint]+own[value.CommaMark]+own[value.GroupsComma] == 0 {
		seen = all
	}
	points, commas := seen[value.PointMark]+seen[value.GroupsPoint], seen[value.CommaMark]+seen[value.GroupsComma]
	if commas > points || commas == points && p.Semicolons && own[value.MaybeComma] > 0 {
		p.Point = ','
	}
	p.Grouped = p.Point == '.' && own[value.GroupsPoint] > 0 || p.Point == ',' && own[value.GroupsComma] > 0
	if !p.Grouped && (p.Point == '.' && own[value.MaybeComma] > 0 && own[value.MaybePoint] == 0 || p.Point == ',' && own[value.MaybePoint] > 0 && own[value.MaybeComma] == 0) {
		return AmbiguousNumber(doubtful)
	}
	// Semicolons suggest a language in which 14.829 is a whole number.
	if p.Semicolons && points+commas == 0 && own[value.MaybePoint] > 0 && own[value.MaybeComma] == 0 {
		if own[value.NoMark] > 0 {
			return AmbiguousNumber(doubtful)
		}
		p.Warn("the point in energies such as %q is read as the decimal mark; if it separates thousands, give --decimal-mark comma", doubtful)
	}
	return nil
}

func AmbiguousNumber(b []byte) error {
	return fmt.Errorf("the energy %q may have a decimal mark or a mark between thousands; give --decimal-mark point or --decimal-mark comma", b)
}
