package eventfile

import (
	"fmt"

	"crmon/internal/decode"
)

// findDecimalMark judges by the energies, and then by the other numbers.
func (p *plan) findDecimalMark(o FileOptions) error {
	if p.json {
		return nil
	}
	if o.DecimalMark != "" {
		p.Point, p.Grouped = decimalMarks[o.DecimalMark], true
		return nil
	}
	var own, all [decode.EvidenceCount]int
	var doubtful []byte
	for i, c := range p.columns {
		for _, value := range c.values {
			number, _, _ := decode.CutUnit(value)
			if _, shows, ok := decode.ParseLoose(number); ok {
				if all[shows]++; i == p.index[energyField] {
					if own[shows]++; shows == decode.MaybeComma || shows == decode.MaybePoint {
						doubtful = value
					}
				}
			}
		}
	}
	seen := own
	if own[decode.PointMark]+own[decode.GroupsPoint]+own[decode.CommaMark]+own[decode.GroupsComma] == 0 {
		seen = all
	}
	points, commas := seen[decode.PointMark]+seen[decode.GroupsPoint], seen[decode.CommaMark]+seen[decode.GroupsComma]
	if commas > points || commas == points && p.semicolons && own[decode.MaybeComma] > 0 {
		p.Point = ','
	}
	p.Grouped = p.Point == '.' && own[decode.GroupsPoint] > 0 || p.Point == ',' && own[decode.GroupsComma] > 0
	if !p.Grouped && (p.Point == '.' && own[decode.MaybeComma] > 0 && own[decode.MaybePoint] == 0 || p.Point == ',' && own[decode.MaybePoint] > 0 && own[decode.MaybeComma] == 0) {
		return ambiguousNumber(doubtful)
	}
	// Semicolons suggest a language in which 14.829 is a whole number.
	if p.semicolons && points+commas == 0 && own[decode.MaybePoint] > 0 && own[decode.MaybeComma] == 0 {
		if own[decode.NoMark] > 0 {
			return ambiguousNumber(doubtful)
		}
		p.warn("the point in energies such as %q is read as the decimal mark; if it separates thousands, give --decimal-mark comma", doubtful)
	}
	return nil
}

func ambiguousNumber(b []byte) error {
	return fmt.Errorf("the energy %q may have a decimal mark or a mark between thousands; give --decimal-mark point or --decimal-mark comma", b)
}
