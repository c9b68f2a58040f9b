package eventfile

import (
	"fmt"

	"crmon/internal/input/message"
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
	var own, all [message.EvidenceCount]int
	var doubtful []byte
	for i, c := range p.columns {
		for _, value := range c.values {
			number, _, _ := message.CutUnit(value)
			if _, shows, ok := message.ParseLoose(number); ok {
				if all[shows]++; i == p.index[energyField] {
					if own[shows]++; shows == message.MaybeComma || shows == message.MaybePoint {
						doubtful = value
					}
				}
			}
		}
	}
	seen := own
	if own[message.PointMark]+own[message.GroupsPoint]+own[message.CommaMark]+own[message.GroupsComma] == 0 {
		seen = all
	}
	points, commas := seen[message.PointMark]+seen[message.GroupsPoint], seen[message.CommaMark]+seen[message.GroupsComma]
	if commas > points || commas == points && p.semicolons && own[message.MaybeComma] > 0 {
		p.Point = ','
	}
	p.Grouped = p.Point == '.' && own[message.GroupsPoint] > 0 || p.Point == ',' && own[message.GroupsComma] > 0
	if !p.Grouped && (p.Point == '.' && own[message.MaybeComma] > 0 && own[message.MaybePoint] == 0 || p.Point == ',' && own[message.MaybePoint] > 0 && own[message.MaybeComma] == 0) {
		return ambiguousNumber(doubtful)
	}
	// Semicolons suggest a language in which 14.829 is a whole number.
	if p.semicolons && points+commas == 0 && own[message.MaybePoint] > 0 && own[message.MaybeComma] == 0 {
		if own[message.NoMark] > 0 {
			return ambiguousNumber(doubtful)
		}
		p.warn("the point in energies such as %q is read as the decimal mark; if it separates thousands, give --decimal-mark comma", doubtful)
	}
	return nil
}

func ambiguousNumber(b []byte) error {
	return fmt.Errorf("the energy %q may have a decimal mark or a mark between thousands; give --decimal-mark point or --decimal-mark comma", b)
}
