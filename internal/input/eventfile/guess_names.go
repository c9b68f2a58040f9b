package eventfile

import (
	"regexp"
	"slices"
	"strings"
	"sync"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// lazily compiles an expression when it is first used, so that commands start quickly.
func lazily(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}

var (
	qualifiedEnergy = lazily(`^(?:e` + value.EnergyQualifier + `+|` + value.EnergyQualifier + `+e)$`)
	simulatedName   = lazily(`true|truth|mc|sim|thrown|gen`)
	measuredName    = lazily(`rec|meas|obs`)
)

func hasWord(n value.Name, list string) bool {
	return slices.ContainsFunc(n.Words, func(word string) bool { return value.OneOf(word, list) })
}

// aboutValues lists the words of a column that describes another's values.
const aboutValues = "d delta err errs error errors sigma sig std unc uncertainty sys syst stat lo hi low high min max " +
	"lower upper res resolution unit units threshold cut range scale bin bins flag loss ratio denergy edge edges"

// rank says how surely the name is that of f: 0 for not at all, and the higher the surer.
func rank(n value.Name, f field) int {
	var surest, sure, likely bool
	contains := func(parts ...string) bool {
		return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(n.Stem, part) })
	}
	switch f {
	case energyField:
		const energy = "energy energies energie énergie energia energía энергия"
		surest = value.OneOf(n.Stem, "e en ene "+energy) || n.Stem == "" && n.HasUnit
		sure = hasWord(n, energy) || qualifiedEnergy().MatchString(n.Stem) || hasWord(n, "e") && (n.HasUnit || n.Log10)
		likely = contains("energy") && !contains("err", "sigma", "unc", "unit", "threshold", "resolution") || n.HasUnit || len(n.Words) > 1 && n.Words[0] == "e"
	case timeField:
		if last := len(n.Words) - 1; last > 0 && n.Words[last] == "d" { // in days, and no error
			n.Words = n.Words[:last]
		}
		surest = value.OneOf(n.Stem, "time timestamp datetime eventtime")
		sure = hasWord(n, "time timestamp datetime utc mjd gps gpstime unix unixtime epoch") || value.OneOf(n.Stem, "date datum fecha zeit zeitstempel") || value.OneOf(n.Stem, "gpssecond gpsseconds gpssec utctime")
		likely = hasWord(n, "date") || n.TimeFormat == value.Julian || value.OneOf(n.Stem, "t ts") || contains("time", "mjd")
	case idField:
		surest = value.OneOf(n.Stem, "id eventid evtid evid")
		sure = value.OneOf(n.Stem, "uid uuid showerid augerid infoid metaid")
		likely = value.OneOf(n.Stem, "event evt ev eventno eventnr eventnum eventnumber evtno evtnum")
	case zenithField:
		surest = value.OneOf(n.Stem, "zenith zenithangle")
		sure = value.OneOf(n.Stem, "theta th zen ze θ")
		likely = hasWord(n, "zenith zenithangle recozenith theta zen") && !hasWord(n, "cos sin sec")
	case runField:
		surest = n.Stem == "run"
		sure = value.OneOf(n.Stem, "runid runno runnr runnum runnumber runname")
	case weightField:
		surest = value.OneOf(strings.TrimRight(n.Stem, "0123456789"), "w ow wt wts wght evtw evw mcw") || hasWord(n, "wt") ||
			contains("weight", "wgt", "gewicht") && !contains("weighted")
	case unitField:
		return boolRank(value.OneOf(n.Stem, "energyunit energyunits eunit"), value.OneOf(n.Stem, "unit units") || strings.HasSuffix(n.Stem, "energyunit"))
	default:
		surest = slices.Contains(f.Row().Spellings, n.Stem)
	}
	return boolRank(surest, sure && !hasWord(n, aboutValues), likely && !hasWord(n, aboutValues))
}

// boolRank returns 3 if the first test holds, 2 for the second, 1 for the third, or else 0.
func boolRank(tests ...bool) int {
	if i := slices.Index(tests, true); i >= 0 {
		return 3 - i
	}
	return 0
}

// field is a cell of a record.
type field = message.Field

const (
	energyField = message.Energy
	timeField   = message.Time
	idField     = message.ID
	zenithField = message.Zenith
	runField    = message.Run
	unitField   = message.Unit
)

// The cells that only files have.
const (
	weightField   = message.FirstSpare + iota
	firstTimePart                     // the month, day, hour, minute and second after a year, or a time of day
	lowField      = firstTimePart + 5 // those of a bin
	highField     = lowField + 1
	widthField    = lowField + 2
	countField    = lowField + 3
	exposureField = lowField + 4
)
