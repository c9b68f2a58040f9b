package guess

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// findScale settles the energies' unit, and whether they are logarithms.
func (p *Plan) findScale(o Options) error {
	c := p.Columns[p.Index[message.Energy]]
	stated, origin, err := p.statedScale(o)
	if err != nil {
		return err
	}
	// The settings describe messages, so they hold only for a file that is like them.
	preset := o.Defaults
	if preset.EnergyField != "" && p.Named && c.Matches(preset.EnergyField) == 0 || stated.HasUnit ||
		strings.EqualFold(preset.EnergyUnit, "EeV") && !preset.EnergyLog10 { // the default, spelt out, says nothing
		preset = message.Options{}
	}
	p.Log10 = o.EnergyLog10 || stated.Log10 || preset.EnergyLog10
	given, isGiven := value.ParseUnit(o.EnergyUnit)
	switch {
	case stated.Odd == "ln" || stated.Odd == "log2":
		return fmt.Errorf("%s holds %s E, and only log10 can be read; convert it, "+
			"or choose another field with --energy-field", p.ColumnOf(message.Energy), stated.Odd)
	case isGiven:
		p.Unit, origin = given, "from --energy-unit"
		if stated.HasUnit && stated.Unit != given {
			p.Warn("the file gives its energies in %s, but they are read in %s as --energy-unit says",
				stated.Unit, given)
		}
	case p.Index[message.Unit] >= 0:
		p.Unit, origin = stated.Unit, "unless "+p.ColumnOf(message.Unit)+" gives another"
		units := slices.CompactFunc(slices.Clone(p.Columns[p.Index[message.Unit]].Values), bytes.EqualFold)
		if len(units) == 1 && !stated.HasUnit {
			p.Unit, _ = value.ParseUnit(string(units[0]))
		}
	case stated.Odd != "":
		return fmt.Errorf("%s is in %s, which can't be read; convert it, or give the true unit, from eV to EeV, "+
			"with --energy-unit", p.ColumnOf(message.Energy), stated.Odd)
	case stated.HasUnit:
		p.Unit = stated.Unit
	case preset.EnergyUnit != "":
		p.Unit, _ = value.ParseUnit(preset.EnergyUnit)
		origin = "from the settings"
	case c.Mostly(func(b []byte) bool { _, _, found := value.CutUnit(b); return found }):
		origin = "unless a value has its own unit"
	default:
		origin, err = p.assumeUnit(c)
		if err != nil {
			return err
		}
	}
	written := p.Unit.String()
	if p.Log10 {
		written = "log10(E/" + written + ")"
	}
	p.took(message.Energy, written+" ("+origin+")")
	return nil
}

// statedScale returns how the file says that its energies are written, and where it says so.
func (p *Plan) statedScale(o Options) (stated value.Scale, origin string, err error) {
	c := p.Columns[p.Index[message.Energy]]
	stated = c.Scale
	if stated.HasUnit {
		return stated, "from its name", nil
	}
	if stated.Odd == "" && !stated.Log10 {
		stated.Odd = c.Stated.Unit // which is then no energy's
	}
	if stated.Odd != "" || p.knownRelease(&stated, o) {
		return stated, "as its publisher writes it", nil
	}
	if described, _ := ScaleInNotes([]string{c.Label + ": " + c.Stated.Description}, c); described.HasUnit {
		described.Log10 = described.Log10 || stated.Log10
		return described, "from its description", nil
	}
	noted, err := ScaleInNotes(p.Notes, c)
	if err != nil && o.EnergyUnit == "" {
		return stated, "", err
	}
	noted.Log10 = noted.Log10 || stated.Log10
	return noted, "from the text above the data", nil
}

// assumeUnit takes EeV where the file gives no unit, and says when the values speak against it.
func (p *Plan) assumeUnit(c Column) (origin string, err error) {
	const byDefault = "by default; --energy-unit changes it"
	values := c.numbers()
	if len(values) == 0 {
		return byDefault, nil
	}
	lowest := values[0]
	middle := values[len(values)/2]
	high := values[len(values)*9/10]
	highest := values[len(values)-1]
	where := p.ColumnOf(message.Energy)
	inLogRange := lowest >= 13 && highest <= 21 && lowest < highest // that of lg(E/eV) in air showers
	switch {
	case p.Log10 && middle >= 14 && middle <= 22:
		p.Unit, _ = value.ParseUnit("eV")
		return "the only unit that suits such values", nil
	case p.Log10 && high > 2.7: // 500 EeV is above any cosmic ray seen
		return "", fmt.Errorf("%s holds logarithms such as %g, but of which unit? Give it with --energy-unit, "+
			"such as GeV", where, middle)
	case p.Log10:
		p.Warn("%s holds logarithms without a unit, which are read as log10(E/EeV); --energy-unit gives another", where)
	case middle > 1e9:
		p.UnitInDoubt = true
		p.Warn("energies such as %g are read as EeV, as the file gives no unit; if they are eV, give --energy-unit eV",
			middle)
	case p.Bins != nil && inLogRange && p.Index[highField] >= 0 && highest-lowest < 0.5*float64(len(values)-1) &&
		!mentionsEnergy().MatchString(c.Label):
		p.Unit, _ = value.ParseUnit("eV")
		p.Log10 = true
		p.Warn("the bins from %g to %g have no unit, and are read as log10(E/eV); if they are energies, "+
			"give their unit with --energy-unit", lowest, highest)
		return "as its values suggest", nil
	case looksLikeLogarithms(values) || p.Bins != nil && inLogRange:
		p.UnitInDoubt = true
		p.Logarithms = fmt.Errorf("%s has values from %g to %g, which look like logarithms and not like EeV. "+
			"If they are log10(E/eV), give --energy-log10 --energy-unit eV; "+
			"if they are energies, give their unit, such as --energy-unit EeV", where, lowest, highest)
	case len(values) >= FewValues && inLogRange:
		p.Warn("every energy is between %g and %g EeV; if they are log10(E/eV), give --energy-log10 --energy-unit eV",
			lowest, highest)
	case strings.ContainsAny(c.Label, "[(/"):
		p.Warn("%s is read as EeV, as its name has no unit from eV to EeV; --energy-unit gives another", where)
	default:
		for _, note := range p.Notes {
			if n := value.ParseName(note); n.HasUnit && n.Unit != 0 {
				p.Warn("energies are read as EeV, but the text above them mentions %s; --energy-unit gives their unit",
					n.Unit)
				break
			}
		}
	}
	return byDefault, nil
}

var mentionsEnergy = value.Regexp(`(?i)energ|(?:^|[^a-z])e(?:[^a-z]|$|min|lo)`)

// looksLikeLogarithms reports whether sorted values crowd at their low end, as a
// spectrum does, but in a range far too narrow for one.
func looksLikeLogarithms(values []float64) bool {
	const (
		highestLog = 21.5 // of E/eV
		steepIndex = 4.0  // an energy spectrum is seldom steeper than E^-4,
		wildIndex  = 10.0 // and never than this
		many       = 30
	)
	positive, _ := slices.BinarySearch(values, math.SmallestNonzeroFloat64) // the others mark missing values
	values = values[positive:]
	if len(values) < FewValues || !slices.ContainsFunc(values, func(v float64) bool { return v != math.Round(v) }) {
		return false
	}
	n := float64(len(values))
	lowest := values[0]
	middle := values[(len(values)-1)/2]
	highest := values[len(values)-1]
	if highest > highestLog || middle-lowest >= 0.4*(highest-lowest) {
		return false
	}
	var sumLog float64
	for _, v := range values {
		sumLog += math.Log(v / lowest)
	}
	chanceOfNoneAbove := math.Pow(1-math.Pow(lowest/highestLog, steepIndex-1), n)
	return lowest >= 13 && chanceOfNoneAbove < 0.01 || n >= many && 1+n/sumLog > wildIndex
}
