package guess

import (
	"slices"
	"strings"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

var (
	qualifiedEnergy = value.Regexp(`^(?:e` + value.EnergyQualifier + `+|` + value.EnergyQualifier + `+e)$`)
	simulatedName   = value.Regexp(`true|truth|mc|sim|thrown|gen`)
	measuredName    = value.Regexp(`rec|meas|obs`)
)

// HasWord reports whether a name has one of the words of a list with spaces between them.
func HasWord(n value.Name, list string) bool {
	return slices.ContainsFunc(n.Words, func(word string) bool { return value.OneOf(word, list) })
}

// aboutValues lists the words of a column that describes another's values.
const aboutValues = "d delta err errs error errors sigma sig std unc uncertainty sys syst stat " +
	"lo hi low high min max mask " +
	"lower upper res resolution unit units threshold cut range scale bin bins flag loss ratio denergy edge edges"

// Rank says how surely the name is that of f: 0 for not at all, and the higher the surer.
func Rank(n value.Name, f message.Field) int {
	var surest, sure, likely bool
	contains := func(parts ...string) bool {
		return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(n.Stem, part) })
	}
	switch f {
	case message.Energy:
		const energy = "energy energies energie énergie energia energía энергия"
		surest = value.OneOf(n.Stem, "e en ene "+energy) || n.Stem == "" && n.HasUnit
		sure = HasWord(n, energy) || qualifiedEnergy().MatchString(n.Stem) || HasWord(n, "e") && (n.HasUnit || n.Log10)
		likely = contains("energy") && !contains("err", "sigma", "unc", "unit", "threshold", "resolution") ||
			n.HasUnit || len(n.Words) > 1 && n.Words[0] == "e"
	case message.Time:
		if last := len(n.Words) - 1; last > 0 && n.Words[last] == "d" { // in days, and no error
			n.Words = n.Words[:last]
		}
		surest = value.OneOf(n.Stem, "time timestamp datetime eventtime")
		sure = HasWord(n, "time timestamp datetime utc mjd gps gpstime unix unixtime epoch") ||
			value.OneOf(n.Stem, "date datum fecha zeit zeitstempel") ||
			value.OneOf(n.Stem, "gpssecond gpsseconds gpssec utctime")
		likely = HasWord(n, "date") || n.TimeFormat == value.Julian || value.OneOf(n.Stem, "t ts") ||
			contains("time", "mjd")
	case message.ID:
		surest = value.OneOf(n.Stem, "id eventid evtid evid")
		sure = value.OneOf(n.Stem, "uid uuid showerid augerid infoid metaid")
		likely = value.OneOf(n.Stem, "event evt ev eventno eventnr eventnum eventnumber evtno evtnum")
	case message.Zenith:
		surest = value.OneOf(n.Stem, "zenith zenithangle")
		sure = value.OneOf(n.Stem, "theta th zen ze θ")
		likely = HasWord(n, "zenith zenithangle recozenith theta zen") && !HasWord(n, "cos sin sec")
	case message.Run:
		surest = n.Stem == "run"
		sure = value.OneOf(n.Stem, "runid runno runnr runnum runnumber runname")
	case Weight:
		surest = value.OneOf(strings.TrimRight(n.Stem, "0123456789"), "w ow wt wts wght evtw evw mcw") ||
			HasWord(n, "wt") ||
			contains("weight", "wgt", "gewicht") && !contains("weighted")
	case message.Unit:
		return RankOf(value.OneOf(n.Stem, "energyunit energyunits eunit"), value.OneOf(n.Stem, "unit units") ||
			strings.HasSuffix(n.Stem, "energyunit"))
	default:
		surest = slices.Contains(f.Row().Spellings, n.Stem)
	}
	return RankOf(surest, sure && !HasWord(n, aboutValues), likely && !HasWord(n, aboutValues))
}

// RankOf returns 3 if the first test holds, 2 for the second, 1 for the third, or else 0.
func RankOf(tests ...bool) int {
	if i := slices.Index(tests, true); i >= 0 {
		return 3 - i
	}
	return 0
}

// IsUnitName reports whether text is an energy unit and nothing else.
func IsUnitName(text string) bool {
	n := value.ParseName(text)
	return n.HasUnit && n.Stem == "" && !n.Log10
}

// NamesEnergy reports whether one of names is the energy's, or two are those of a bin's edges.
func NamesEnergy(names []string, o Options) bool {
	hasEdge := func(role binRole) bool {
		return slices.ContainsFunc(names, func(label string) bool {
			c := NewColumn(label)
			return (c.Log10 || strings.HasPrefix(c.Stem, "e") || logPrefix().MatchString(c.Stem)) && roleOf(c) == role
		})
	}
	return len(names) > 2 && hasEdge(lowRole) && hasEdge(highRole) ||
		slices.ContainsFunc(names, func(label string) bool {
			c := NewColumn(label)
			return Rank(c.Name, message.Energy) > 0 || c.Matches(o.EnergyField) > 0 ||
				c.Matches(o.Defaults.EnergyField) > 0
		})
}
