package eventfile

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
func (p *plan) findScale(o FileOptions) error {
	c := p.columns[p.index[energyField]]
	stated, origin := c.Scale, "from its name"
	if !stated.HasUnit && stated.Odd == "" && !p.knownRelease(&stated, o) {
		noted, err := scaleInNotes(p.notes, c)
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
	if preset.EnergyField != "" && p.named && c.matches(preset.EnergyField) == 0 || stated.HasUnit ||
		strings.EqualFold(preset.EnergyUnit, "EeV") && !preset.EnergyLog10 { // the default, spelt out, says nothing
		preset = message.Options{}
	}
	p.Log10 = o.EnergyLog10 || stated.Log10 || preset.EnergyLog10
	given, isGiven := value.ParseUnit(o.EnergyUnit)
	switch {
	case stated.Odd == "ln" || stated.Odd == "log2":
		return fmt.Errorf("%s holds %s E, and only log10 can be read; convert it, or choose another field with --energy-field", p.describe(p.index[energyField]), stated.Odd)
	case isGiven:
		if p.Unit, origin = given, "from --energy-unit"; stated.HasUnit && stated.Unit != given {
			p.warn("the file gives its energies in %s, but they are read in %s as --energy-unit says", stated.Unit, given)
		}
	case p.index[unitField] >= 0:
		p.Unit, origin = stated.Unit, "unless "+p.describe(p.index[unitField])+" gives another"
		if units := slices.CompactFunc(slices.Clone(p.columns[p.index[unitField]].values), bytes.EqualFold); len(units) == 1 && !stated.HasUnit {
			p.Unit, _ = value.ParseUnit(string(units[0]))
		}
	case stated.Odd != "":
		return fmt.Errorf("%s is in %s, which can't be read; convert it, or give the true unit, from eV to EeV, with --energy-unit", p.describe(p.index[energyField]), stated.Odd)
	case stated.HasUnit:
		p.Unit = stated.Unit
	case preset.EnergyUnit != "":
		p.Unit, _ = value.ParseUnit(preset.EnergyUnit)
		origin = "from the settings"
	case c.mostly(func(b []byte) bool { _, _, found := value.CutUnit(b); return found }):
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
	p.took(energyField, written+" ("+origin+")")
	return nil
}

// assumeUnit takes EeV where the file gives no unit, and says when the values speak against it.
func (p *plan) assumeUnit(c column) (origin string, err error) {
	const byDefault = "by default; --energy-unit changes it"
	values := c.numbers()
	if len(values) == 0 {
		return byDefault, nil
	}
	lowest, middle, high, highest := values[0], values[len(values)/2], values[len(values)*9/10], values[len(values)-1]
	where := p.describe(p.index[energyField])
	inLogRange := lowest >= 13 && highest <= 21 && lowest < highest // that of lg(E/eV) in air showers
	switch {
	case p.Log10 && middle >= 14 && middle <= 22:
		p.Unit, _ = value.ParseUnit("eV")
		return "the only unit that suits such values", nil
	case p.Log10 && high > 2.7: // 500 EeV is above any cosmic ray seen
		return "", fmt.Errorf("%s holds logarithms such as %g, but of which unit? Give it with --energy-unit, such as GeV", where, middle)
	case p.Log10:
		p.warn("%s holds logarithms without a unit, which are read as log10(E/EeV); --energy-unit gives another", where)
	case middle > 1e9:
		p.report.UnitInDoubt = true
		p.warn("energies such as %g are read as EeV, as the file gives no unit; if they are eV, give --energy-unit eV", middle)
	case p.bins != nil && inLogRange && p.index[highField] >= 0 && highest-lowest < 0.5*float64(len(values)-1) && !mentionsEnergy().MatchString(c.label):
		p.Unit, _ = value.ParseUnit("eV")
		p.Log10 = true
		p.warn("the bins from %g to %g have no unit, and are read as log10(E/eV); if they are energies, give their unit with --energy-unit", lowest, highest)
		return "as its values suggest", nil
	case looksLikeLogarithms(values) || p.bins != nil && inLogRange:
		p.report.UnitInDoubt = true
		p.logarithms = fmt.Errorf("%s has values from %g to %g, which look like logarithms and not like EeV. If they are log10(E/eV), give --energy-log10 --energy-unit eV; "+
			"if they are energies, give their unit, such as --energy-unit EeV", where, lowest, highest)
	case len(values) >= fewValues && inLogRange:
		p.warn("every energy is between %g and %g EeV; if they are log10(E/eV), give --energy-log10 --energy-unit eV", lowest, highest)
	case strings.ContainsAny(c.label, "[(/"):
		p.warn("%s is read as EeV, as its name has no unit from eV to EeV; --energy-unit gives another", where)
	default:
		for _, note := range p.notes {
			if n := value.ParseName(note); n.HasUnit && n.Unit != 0 {
				p.warn("energies are read as EeV, but the text above them mentions %s; --energy-unit gives their unit", n.Unit)
				break
			}
		}
	}
	return byDefault, nil
}

var mentionsEnergy = lazily(`(?i)energ|(?:^|[^a-z])e(?:[^a-z]|$|min|lo)`)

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
	if values = values[positive:]; len(values) < fewValues || !slices.ContainsFunc(values, func(v float64) bool { return v != math.Round(v) }) {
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

// astropyUnits returns the unit of each column from Astropy's description of a table, as in ECSV.
func astropyUnits(lines []string) map[string]string {
	units := map[string]string{}
	name := ""
	for _, line := range lines {
		for _, m := range astropyMember().FindAllStringSubmatch(strings.TrimSpace(line), -1) {
			if cell := strings.Trim(m[2], `'" `); m[1] == "name" {
				name = cell
			} else if name != "" {
				units[name], name = cell, ""
			}
		}
	}
	return units
}

var astropyMember = lazily(`(?:^(?:- \{?)?|, )(name|unit): ([^,}]*)`)

// knownRelease recognises public releases whose files leave their units to the documentation.
func (p *plan) knownRelease(s *value.Scale, o FileOptions) bool {
	at := func(label string) int {
		return slices.IndexFunc(p.columns, func(c column) bool { return c.label == label })
	}
	count := func(labels ...string) int {
		return len(slices.DeleteFunc(labels, func(label string) bool { return at(label) < 0 }))
	}
	energy := p.columns[p.index[energyField]]
	var release string
	switch values := energy.numbers(); {
	case energy.label == "E" && count("XC", "YC", "ZE", "AZ", "NE", "NMU", "GT", "AGE") >= 4 && len(values) > 0 && values[0] > 12 && values[len(values)-1] < 20:
		release, *s = "KASCADE's (KCDC), whose E is log10(E/eV)", value.Scale{Unit: -18, HasUnit: true, Log10: true}
		for f, label := range map[field]string{timeField: "GT", runField: "R"} {
			if p.index[f] < 0 && f.In(o.Options) == "" {
				p.index[f] = at(label)
			}
		}
	case value.OneOf(energy.label, iceCubeEnergies) && p.isIceCube():
		release, *s = "IceCube's, whose "+energy.label+" is log10(E/GeV)", value.Scale{Unit: -9, HasUnit: true, Log10: true}
	case energy.label == "recoDepositedEnergy" && count("recoMorphology", "recoZenith", "recoLength") >= 2:
		release, *s = "those of IceCube's starting events, which are in GeV", value.Scale{Unit: -9, HasUnit: true}
	case energy.label == "ENERGY" && count("I3TYPE", "EVENTMJD", "FAR") == 3:
		release, *s = "those of IceCube's catalogue of alerts, which is in TeV", value.Scale{Unit: -6, HasUnit: true}
	case energy.label == "log10(Ereco)" && count("MJD", "Ra_deg", "Dec_deg", "Unc_deg") == 4:
		release, *s = "IceCube's, whose Ereco is in GeV", value.Scale{Unit: -9, HasUnit: true, Log10: true}
	default:
		return false
	}
	if o.EnergyUnit == "" {
		p.warn("the file gives no unit, but its columns are %s; --energy-unit gives another", release)
	}
	return true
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

// scaleInNotes reads a statement such as "energies in PeV" from the text above
// the data. One that names the column beats one that does not.
func scaleInNotes(notes []string, c column) (value.Scale, error) {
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
			merit := boolRank(slices.Contains(words, c.label), (syntax.energy.MatchString(clause) || m[3] != "") &&
				!hasWord(value.ParseName(strings.ReplaceAll(strings.ToLower(clause), "unit", "")), aboutValues))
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

// iceCubeEnergies lists the energy's name in IceCube's files, and in those of its package SkyLLH.
const iceCubeEnergies = "logE log_energy"

// isIceCube reports whether the columns are those of IceCube's public NumPy files, whose time is an MJD.
func (s schema) isIceCube() bool {
	has := func(label string) bool {
		return slices.ContainsFunc(s.columns, func(c column) bool { return c.label == label })
	}
	return slices.ContainsFunc(strings.Fields(iceCubeEnergies), has) && has("ra") && has("dec") && slices.ContainsFunc([]string{"angErr", "ang_err", "sigma", "run", "azi", "zen"}, has)
}
