package guess

import (
	"slices"
	"strings"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// knownRelease recognises public releases whose files leave their units to the documentation.
func (p *Plan) knownRelease(s *value.Scale, o Options) bool {
	at := func(label string) int {
		return slices.IndexFunc(p.Columns, func(c Column) bool { return c.Label == label })
	}
	count := func(labels ...string) int {
		return len(slices.DeleteFunc(labels, func(label string) bool { return at(label) < 0 }))
	}
	energy := p.Columns[p.Index[message.Energy]]
	var release string
	switch values := energy.numbers(); {
	case energy.Label == "E" && count("XC", "YC", "ZE", "AZ", "NE", "NMU", "GT", "AGE") >= 4 && len(values) > 0 &&
		values[0] > 12 && values[len(values)-1] < 20:
		release = "KASCADE's (KCDC), whose E is log10(E/eV)"
		*s = value.Scale{Unit: -18, HasUnit: true, Log10: true}
		for f, label := range map[message.Field]string{message.Time: "GT", message.Run: "R"} {
			if p.Index[f] < 0 && f.In(o.Options) == "" {
				p.Index[f] = at(label)
			}
		}
	case value.OneOf(energy.Label, iceCubeEnergies) && p.isIceCube():
		release = "IceCube's, whose " + energy.Label + " is log10(E/GeV)"
		*s = value.Scale{Unit: -9, HasUnit: true, Log10: true}
	case energy.Label == "recoDepositedEnergy" && count("recoMorphology", "recoZenith", "recoLength") >= 2:
		release = "those of IceCube's starting events, which are in GeV"
		*s = value.Scale{Unit: -9, HasUnit: true}
	case energy.Label == "ENERGY" && count("I3TYPE", "EVENTMJD", "FAR") == 3:
		release = "those of IceCube's catalogue of alerts, which is in TeV"
		*s = value.Scale{Unit: -6, HasUnit: true}
	case energy.Label == "log10(Ereco)" && count("MJD", "Ra_deg", "Dec_deg", "Unc_deg") == 4:
		release = "IceCube's, whose Ereco is in GeV"
		*s = value.Scale{Unit: -9, HasUnit: true, Log10: true}
	default:
		return false
	}
	if o.EnergyUnit == "" {
		p.Warn("the file gives no unit, but its columns are %s; --energy-unit gives another", release)
	}
	return true
}

// iceCubeEnergies lists the energy's name in IceCube's files, and in those of its package SkyLLH.
const iceCubeEnergies = "logE log_energy"

// isIceCube reports whether the columns are those of IceCube's public NumPy files, whose time is an MJD.
func (s Schema) isIceCube() bool {
	has := func(label string) bool {
		return slices.ContainsFunc(s.Columns, func(c Column) bool { return c.Label == label })
	}
	return slices.ContainsFunc(strings.Fields(iceCubeEnergies), has) && has("ra") && has("dec") &&
		slices.ContainsFunc([]string{"angErr", "ang_err", "sigma", "run", "azi", "zen"}, has)
}
