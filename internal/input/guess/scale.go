package guess

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"sync"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// findScale settles the energies' unit, and whether they are logarithms.
func (p *Plan) findScale(o Options) error {
	c := p.Columns[p.Index[message.Energy]]
	stated, origin := c.Scale, "from its name"
	if !stated.HasUnit && stated.Odd == "" && !p.knownRelease(&stated, o) {
		noted, err := ScaleInNotes(p.Notes, c)
		if err != nil && o.EnergyUnit == "" {
			return err
		}
		noted.Log10 = noted.Log10 || stated.Log10
		stated, origin = noted, "from the text above the data"
	} else if !c.HasUnit {
		origin = "as its publisher writes it"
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
		return fmt.Errorf("%s holds %s E, and only log10 can be read; convert it, or choose another field with --energy-field", p.ColumnOf(message.Energy), stated.Odd)
	case isGiven:
		if p.Unit, origin = given, "from --energy-unit"; stated.HasUnit && stated.Unit != given {
			p.Warn("the file gives its energies in %s, but they are read in %s as --energy-unit says", stated.Unit, given)
		}
	case p.Index[message.Unit] >= 0:
		p.Unit, origin = stated.Unit, "unless "+p.ColumnOf(message.Unit)+" gives another"
		if units := slices.CompactFunc(slices.Clone(p.Columns[p.Index[message.Unit]].Values), bytes.EqualFold); len(units) == 1 && !stated.HasUnit {
			p.Unit, _ = value.ParseUnit(string(units[0]))
		}
	case stated.Odd != "":
		return fmt.Errorf("%s is in %s, which can't be read; convert it, or give the true unit, from eV to EeV, with --energy-unit", p.ColumnOf(message.Energy), stated.Odd)
	case stated.HasUnit:
		p.Unit = stated.Unit
	case preset.EnergyUnit != "":
		p.Unit, _ = value.ParseUnit(preset.EnergyUnit)
		origin = "from the settings"
	case c.Mostly(func(b []byte) bool { _, _, found := value.CutUnit(b); return found }):
		origin = "unless a value has its own unit"
	default:
		var err error
		if origin, err = p.assumeUnit(c); err != nil {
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

// assumeUnit takes EeV where the file gives no unit, and says when the values speak against it.
func (p *Plan) assumeUnit(c Column) (origin string, err error) {
	const byDefault = "by default; --energy-unit changes it"
	values := c.numbers()
	if len(values) == 0 {
		return byDefault, nil
	}
	lowest, middle, high, highest := values[0], values[len(values)/2], values[len(values)*9/10], values[len(values)-1]
	where := p.ColumnOf(message.Energy)
	inLogRange := lowest >= 13 && highest <= 21 && lowest < highest // that of lg(E/eV) in air showers
	switch {
	case p.Log10 && middle >= 14 && middle <= 22:
		p.Unit, _ = value.ParseUnit("eV")
		return "the only unit that suits such values", nil
	case p.Log10 && high > 2.7: // 500 EeV is above any cosmic ray seen
		return "", fmt.Errorf("%s holds logarithms such as %g, but of which unit? Give it with --energy-unit, such as GeV", where, middle)
	case p.Log10:
		p.Warn("%s holds logarithms without a unit, which are read as log10(E/EeV); --energy-unit gives another", where)
	case middle > 1e9:
		p.UnitInDoubt = true
		p.Warn("energies such as %g are read as EeV, as the file gives no unit; if they are eV, give --energy-unit eV", middle)
	case p.Bins != nil && inLogRange && p.Index[highField] >= 0 && highest-lowest < 0.5*float64(len(values)-1) && !mentionsEnergy().MatchString(c.Label):
		p.Unit, _ = value.ParseUnit("eV")
		p.Log10 = true
		p.Warn("the bins from %g to %g have no unit, and are read as log10(E/eV); if they are energies, give their unit with --energy-unit", lowest, highest)
		return "as its values suggest", nil
	case looksLikeLogarithms(values) || p.Bins != nil && inLogRange:
		p.UnitInDoubt = true
		p.Logarithms = fmt.Errorf("%s has values from %g to %g, which look like logarithms and not like EeV. If they are log10(E/eV), give --energy-log10 --energy-unit eV; "+
			"if they are energies, give their unit, such as --energy-unit EeV", where, lowest, highest)
	case len(values) >= FewValues && inLogRange:
		p.Warn("every energy is between %g and %g EeV; if they are log10(E/eV), give --energy-log10 --energy-unit eV", lowest, highest)
	case strings.ContainsAny(c.Label, "[(/"):
		p.Warn("%s is read as EeV, as its name has no unit from eV to EeV; --energy-unit gives another", where)
	default:
		for _, note := range p.Notes {
			if n := value.ParseName(note); n.HasUnit && n.Unit != 0 {
				p.Warn("energies are read as EeV, but the text above them mentions %s; --energy-unit gives their unit", n.Unit)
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
	if values = values[positive:]; len(values) < FewValues || !slices.ContainsFunc(values, func(v float64) bool { return v != math.Round(v) }) {
		return false
	}
	n, lowest, middle, highest := float64(len(values)), values[0], values[(len(values)-1)/2], values[len(values)-1]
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

type noteExpressions struct{ clause, unit, setting, energy, log *regexp.Regexp }

var noteSyntax = sync.OnceValue(func() noteExpressions {
	const unit = `(?:(?:10\s*(?:\^|\*\*)\s*\{?[+-]?\d+\}?|\d[\d.]*(?:e[+-]?\d+)?)\s*)?[kmgtpe]?ev\b`
	return noteExpressions{
		clause: regexp.MustCompile(`[;,] +|\. `),
		// "in PeV", "[1 EeV]", "E/GeV" and "unit: eV" state a unit; "above 3 PeV" does not.
		unit:    regexp.MustCompile(`(?i)(?:\bin\s+(?:units\s+of\s+)?|[\[(/]\s*|units?\W{1,4})(` + unit + `)|\benerg\w+\W{1,4}([kmgtpe]?ev)\b|^[\s\[(]*(?:[a-z°-]{1,3}[\s\])]+[\[(]?)*([kmgtpe]?ev)\b[\])]?(?:\s+[\[(]?[a-z°-]{1,3}[\])]?)*\s*$`),
		setting: regexp.MustCompile(`(?i)ev\W*[:=]\s*\d`), // beam energy [GeV] = 3
		energy:  regexp.MustCompile(`(?i)energ|^\W*units?\b|(?-i:\b(?:log|lg|log10)?E\b)`),
		log:     regexp.MustCompile(`(?i)\b(?:log|lg|log_?10|dex|logarithms?)(?:\b|e\b)`),
	}
})

// ScaleInNotes reads a statement such as "energies in PeV" from the text above
// the data. One that names the column beats one that does not.
func ScaleInNotes(notes []string, c Column) (value.Scale, error) {
	syntax := noteSyntax()
	var found []value.Scale
	best := 1
	for _, note := range notes {
		if strings.HasPrefix(note, "- {") { // see astropyUnits
			continue
		}
		for _, clause := range syntax.clause.Split(note, -1) {
			m := syntax.unit.FindStringSubmatch(clause)
			if m == nil || syntax.setting.MatchString(clause) {
				continue
			}
			words := strings.FieldsFunc(clause, func(r rune) bool { return strings.ContainsRune(" \t/:=,()[]{}\"", r) })
			merit := RankOf(slices.Contains(words, c.Label), (syntax.energy.MatchString(clause) || m[3] != "") &&
				!HasWord(value.ParseName(strings.ReplaceAll(strings.ToLower(clause), "unit", "")), aboutValues))
			s := value.ParseName("E [" + cmp.Or(m[1], m[2], m[3]) + "]").Scale
			s.Log10 = syntax.log.MatchString(clause)
			if merit > best {
				best, found = merit, nil
			}
			if merit == best && !slices.Contains(found, s) {
				found = append(found, s)
			}
		}
	}
	switch len(found) {
	case 0:
		return value.Scale{}, nil
	case 1:
		return found[0], nil
	}
	return value.Scale{}, fmt.Errorf("the text above the data gives energies in more than one way (%s and %s); say which holds with --energy-unit", found[0].Unit, found[1].Unit)
}
