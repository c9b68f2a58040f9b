package guess

import (
	"strings"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// binRole says what a column of energies is to a bin.
type binRole int

const (
	noRole binRole = iota
	centreRole
	lowRole
	highRole
	widthRole
)

var (
	logPrefix = value.Regexp(`^(d|delta)?(?:log10|log|lg)`)
	binFiller = value.Regexp(`energy|bins?|edges?|bound(?:ary|aries)?|limit|range|interval`)
	binRoles  = map[binRole]string{
		centreRole: "center centre mid middle c ctr ref mean median",
		lowRole:    "low lower lo min left start from l 1 inf",
		highRole:   "high upper hi up max right end stop to h u 2 sup",
		widthRole:  "hw halfwidth half width fullwidth d delta",
	}
)

// roleOf reads names such as lg_e_low, Emax, bin_center, lgE_hw and dlgE.
func roleOf(c Column) binRole {
	stem := binFiller().ReplaceAllString(logPrefix().ReplaceAllString(c.Stem, "$1"), "")
	for role := centreRole; role <= widthRole; role++ {
		for _, word := range []string{stem, strings.TrimPrefix(stem, "e"), strings.TrimSuffix(stem, "e")} {
			if value.OneOf(word, binRoles[role]) && (len(word) > 1 || word != c.Stem) {
				return role
			}
		}
	}
	if Rank(c.Name, message.Energy) > 1 && !isFlux(c) || (stem == "" || stem == "e") && c.Label != "" {
		return centreRole
	}
	return noRole
}

var fluxName = value.Regexp(`(?i)flux|intensity|dn\W?de|dnde|^\W*(?:e\W{0,3}[\d.]+\W*)?[jf](?:\b|_|e\W{0,3}\d)|\bphi\(e|sr\W{0,3}-1`)

func isFlux(c Column) bool {
	return !c.Stated.Aside && (fluxName().MatchString(c.Label) || hasFluxUnit(c))
}

// hasFluxUnit reports whether a column is per area and per time.
func hasFluxUnit(c Column) bool {
	d, found := value.DimensionsIn(c.Label)
	return found && d.Length == -2 && d.Time == -1 && !isExposure(c)
}

func isCumulative(c Column) bool {
	return HasWord(c.Name, "cumulative cum integral") ||
		strings.ContainsAny(c.Label, ">≥") && !strings.Contains(c.Label, "<") || HasWord(c.Name, "above")
}

func isNoCount(c Column) bool {
	return isCumulative(c) || HasWord(c.Name, "d err error errors sigma unc expected exp model fit background bkg "+
		"unfolded corrected corr rate station stations muon muons photon adc mc simulation simulated "+
		"predicted prediction")
}

var perBin = value.Regexp(`(?:per|in|ineach|inthe)bin$`)

// mayBeCount reports whether a column such as N_e can be the count, where no name is surer.
func mayBeCount(c Column) bool {
	name, unit, _ := strings.Cut(c.Label, "[")
	if unit != "" { // as in "Data [mb]"
		name, _, _ = strings.Cut(unit, "]")
	}
	return !isNoCount(c) && HasWord(value.ParseName(name), "n events nevents data showers particles candidates") &&
		holdsCounts(c)
}

// CountRank says how surely a name means a count of events.
func CountRank(c Column) int {
	c.Stem = perBin().ReplaceAllString(c.Stem, "")
	switch {
	case isNoCount(c):
		return noCounts
	case HasWord(c.Name, "count counts entries frequency") ||
		value.OneOf(c.Stem, "nevents nevent nevts nevt nev nobs nraw ndata ncounts nentries numevents "+
			"numberofevents noofevents ofevents bincontent rawcounts rawevents observed observedevents eventcount"):
		return sureCounts
	case value.OneOf(c.Stem, "n events number num content contents hist histogram"):
		return likelyCounts
	}
	return noCounts
}
