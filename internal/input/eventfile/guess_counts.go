package eventfile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// errCounts refuses a table of counts where events are needed.
var errCounts = errors.New("the file is a table of counts in bins, and has no events; crmon analyze reads it")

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
	logPrefix = lazily(`^(d|delta)?(?:log10|log|lg)`)
	binFiller = lazily(`energy|bins?|edges?|bound(?:ary|aries)?|limit|range|interval`)
	binRoles  = map[binRole]string{
		centreRole: "center centre mid middle c ctr ref mean median",
		lowRole:    "low lower lo min left start from l 1 inf",
		highRole:   "high upper hi up max right end stop to h u 2 sup",
		widthRole:  "hw halfwidth half width fullwidth d delta",
	}
)

// roleOf reads names such as lg_e_low, Emax, bin_center, lgE_hw and dlgE.
func roleOf(c column) binRole {
	stem := binFiller().ReplaceAllString(logPrefix().ReplaceAllString(c.Stem, "$1"), "")
	for role := centreRole; role <= widthRole; role++ {
		for _, word := range []string{stem, strings.TrimPrefix(stem, "e"), strings.TrimSuffix(stem, "e")} {
			if value.OneOf(word, binRoles[role]) && (len(word) > 1 || word != c.Stem) {
				return role
			}
		}
	}
	if rank(c.Name, energyField) > 1 && !isFlux(c) || (stem == "" || stem == "e") && c.label != "" {
		return centreRole
	}
	return noRole
}

var fluxName = lazily(`(?i)flux|intensity|dn\W?de|dnde|^\W*(?:e\W{0,3}[\d.]+\W*)?[jf](?:\b|_|e\W{0,3}\d)|\bphi\(e|sr\W{0,3}-1`)

func isFlux(c column) bool { return fluxName().MatchString(c.label) }

func isCumulative(c column) bool {
	return hasWord(c.Name, "cumulative cum integral") || strings.ContainsAny(c.label, ">≥") && !strings.Contains(c.label, "<") || hasWord(c.Name, "above")
}

func isNoCount(c column) bool {
	return isCumulative(c) || hasWord(c.Name, "d err error errors sigma unc expected exp model fit background bkg unfolded corrected corr rate station stations muon muons photon adc")
}

var perBin = lazily(`(?:per|in|ineach|inthe)bin$`)

// mayBeCount reports whether a column such as N_e can be the count, where no name is surer.
func mayBeCount(c column) bool {
	return !isNoCount(c) && hasWord(c.Name, "n events nevents data showers particles candidates") && c.mostly(wholeWithin(0, math.MaxInt))
}

// countRank is 2 for a name that surely means a count of events, and 1 for one such as N.
func countRank(c column) int {
	c.Stem = perBin().ReplaceAllString(c.Stem, "")
	switch {
	case isNoCount(c):
		return 0
	case hasWord(c.Name, "count counts entries frequency") ||
		value.OneOf(c.Stem, "nevents nevent nevts nevt nev nobs nraw ndata ncounts nentries numevents numberofevents noofevents ofevents bincontent rawcounts rawevents observed observedevents eventcount"):
		return 2
	case value.OneOf(c.Stem, "n events number num content contents hist histogram"):
		return 1
	}
	return 0
}

// findCounts recognises a table of counts in bins, and plans its reading. It refuses bins without counts.
func (p *plan) findCounts(o FileOptions) (bool, error) {
	if o.CountField == message.NoField {
		return false, nil
	}
	if err := p.takeGiven(countField, "count", o.CountField); err != nil {
		return false, err
	}
	given := p.index[energyField]
	withRole := func(role binRole) int {
		if given >= 0 && max(roleOf(p.columns[given]), centreRole) == role {
			return given
		}
		return slices.IndexFunc(p.columns, func(c column) bool { return roleOf(c) == role && c.mostly(isNumeric) && !numbersBins(c) })
	}
	low, high, centre, width := withRole(lowRole), withRole(highRole), withRole(centreRole), withRole(widthRole)
	counts := p.best(func(c column) int { return countRank(c) * min(boolRank(c.mostly(isNumeric)), 1) })
	if counts == nil {
		counts = p.best(func(c column) int { return boolRank(mayBeCount(c)) })
	}
	if low < 0 || high < 0 {
		if i, j := p.edgesByValue(given); i >= 0 {
			low, high = i, j
			if wholes := slices.DeleteFunc(p.all(), func(k int) bool { return k == i || k == j || !p.columns[k].mostly(wholeWithin(0, math.MaxInt)) }); !p.named && len(wholes) == 1 {
				counts = wholes
			}
		}
	}
	sureness := 0
	if o.CountField != "" {
		counts, sureness = []int{p.index[countField]}, 3
	} else if counts != nil {
		sureness = max(countRank(p.columns[counts[0]]), 1)
	}
	hasEdges := low >= 0 && high >= 0 && (sureness == 3 || low == high || adjoin(p.columns[low].numbers(), p.columns[high].numbers(), sureness))
	fluxes := p.best(func(c column) int { return boolRank(isFlux(c) && c.mostly(isNumeric)) })
	energy := centre
	if hasEdges || centre < 0 {
		energy = low
	}
	if energy < 0 {
		if sureness == 3 {
			return false, fmt.Errorf("no field is named like a bin's energy, so give that of the bins' centres with --energy-field: %s", p.list(p.all()))
		}
		return false, nil
	}
	values, where := p.columns[energy].numbers(), p.describe(energy)
	inOrder := isInOrder(p.columns[energy]) && p.best(func(c column) int { return rank(c.Name, timeField) / 2 }) == nil
	_, regular := gridEdges(values, false)
	cumulative := slices.IndexFunc(p.columns, func(c column) bool { return isCumulative(c) && isMonotonic(c) })
	switch {
	case sureness == 0 && cumulative >= 0 && cumulative != energy && (hasEdges || regular && inOrder && len(values) >= 3):
		return false, fmt.Errorf("%s is cumulative, but the likelihoods need the number of events within each bin; add the differences as a column named count, "+
			"or give --count-field none if each row is an event", p.describe(cumulative))
	case sureness == 3, sureness > 0 && hasEdges:
	case sureness == 2 && len(values) >= 3 && (regular || inOrder && width >= 0):
	case sureness == 1 && len(values) >= 5 && regular && inOrder && falls(p.columns[energy], p.columns[counts[0]], 3):
	case sureness == 2 && len(values) >= 3 && inOrder:
		return false, fmt.Errorf("%s suggests counts in bins, but the energies in %s are not evenly spaced; add the bins' edges as lg_e_low and lg_e_high, "+
			"or give --count-field none if each row is an event", p.describe(counts[0]), where)
	case fluxes != nil && (hasEdges || inOrder && len(values) >= 3 && p.whole):
		return false, fmt.Errorf("the table gives fluxes (%s) and no counts. The likelihoods need the number of events in each bin, which a flux does not give back, "+
			"since it is divided by the exposure and often unfolded. Add a column named count, or name one with --count-field (none if each row is an event)", p.describe(fluxes[0]))
	case hasEdges:
		return false, fmt.Errorf("the table has bins of energy, so give their counts with --count-field (none if each row is an event): %s", p.list(p.all()))
	default:
		return false, nil
	}
	if len(counts) > 1 {
		return false, fmt.Errorf("several fields may be the count, so choose one with --count-field: %s", p.list(counts))
	}
	if !o.takeCounts {
		return false, errCounts
	}
	exposure := slices.IndexFunc(p.columns, func(c column) bool {
		if o.ExposureField != "" {
			return c.matches(o.ExposureField) > 0
		}
		return hasWord(c.Name, "exposure expo") && !hasWord(c.Name, aboutValues)
	})
	for f := range p.index {
		p.index[f] = -1
	}
	p.index[energyField], p.index[countField], p.index[exposureField] = energy, counts[0], exposure
	if hasEdges {
		p.index[highField] = high
		p.shareScale(low, high, centre)
	} else {
		p.index[widthField] = width
	}
	return true, p.planBins(o, energy == low)
}

// numbersBins reports whether a column such as "bin" only counts the rows.
func numbersBins(c column) bool {
	values := c.numbers()
	return c.Stem == "bin" && !c.HasUnit && !c.Log10 && c.mostly(wholeWithin(0, maxBins)) && values[len(values)-1]-values[0] == float64(len(values)-1)
}

// edgesByValue finds edges that no names mark: a column of ranges, which is both
// and is left with its lower edges, or two columns in which each row ends where the next begins.
func (p *plan) edgesByValue(given int) (low, high int) {
	for i := range p.columns {
		c := &p.columns[i]
		if given >= 0 && given != i {
			continue
		}
		isOtherEnergy := func(other column) bool { return other.label != c.label && rank(other.Name, energyField) > 0 }
		alone := given == i || !slices.ContainsFunc(p.columns, isOtherEnergy)
		if (given == i || roleOf(*c) != noRole || !p.named) && (alone || rank(c.Name, energyField) > 0 || c.HasUnit || c.Log10) && c.mostly(isRange) {
			lows := make([][]byte, len(c.values))
			for k, cell := range c.values {
				lows[k], _, _ = cutRange(cell)
			}
			c.values = lows
			return i, i
		}
		if i+1 == len(p.columns) || rank(c.Name, timeField) > 0 {
			continue
		}
		alone = given == i || !slices.ContainsFunc(slices.Concat(p.columns[:i], p.columns[i+2:]), isOtherEnergy)
		if lows, highs := inFileOrder(*c), inFileOrder(p.columns[i+1]); alone && len(lows) >= 3 && len(lows) == len(highs) &&
			lows[0] < highs[0] && isInOrder(*c) && slices.Equal(lows[1:], highs[:len(highs)-1]) {
			return i, i + 1
		}
	}
	return -1, -1
}

// shareScale gives the lower edges a unit or a logarithm that is named only beside them, as in "E_min, E_max (PeV)".
func (p *plan) shareScale(low, high, centre int) {
	c, others := &p.columns[low], []int{high}
	if lows, highs := c.numbers(), p.columns[high].numbers(); centre >= 0 && len(lows) > 0 && len(highs) > 0 {
		if centres := p.columns[centre].numbers(); len(centres) > 0 && centres[0] >= lows[0] && centres[0] <= highs[0] {
			others = append(others, centre)
		}
	}
	for _, i := range others {
		if other := p.columns[i]; !c.HasUnit {
			c.Unit, c.HasUnit, c.Log10 = other.Unit, other.HasUnit, c.Log10 || other.Log10
		}
	}
}

// planBins settles the units of the bins. fromLow says that the energy's column holds their lower edges.
func (p *plan) planBins(o FileOptions, fromLow bool) error {
	c := &p.columns[p.index[energyField]]
	c.Log10 = c.Log10 || logPrefix().MatchString(c.Stem)
	if noted, _ := scaleInNotes(p.notes, *c); strings.HasPrefix(strings.ToLower(c.label), "lg_e") && !c.HasUnit && (!noted.Log10 || !noted.HasUnit) {
		c.Unit, c.HasUnit = value.ParseUnit("eV")
	}
	o.Defaults = message.Options{} // the settings describe events
	p.bins = &binTable{plan: p, fromLow: fromLow, perExposure: 1}
	if err := cmp.Or(p.findDecimalMark(o), p.findScale(o)); err != nil {
		return err
	}
	how := "centres, whose spacing gives the edges"
	switch high, width := p.index[highField], p.index[widthField]; {
	case high == p.index[energyField]:
		how = "ranges, from edge to edge"
	case high >= 0:
		how = "lower edges, with the upper ones in " + p.describe(high)
	case fromLow:
		how = "lower edges"
	case width >= 0:
		how = "centres, with widths from " + p.describe(width)
	}
	p.report.Taken = append(p.report.Taken, "bins: the energies are "+how, "count: "+p.describe(p.index[countField]))
	if i := p.index[exposureField]; i >= 0 {
		var ok bool
		if p.bins.perExposure, ok = exposureUnit(p.columns[i].label); !ok {
			return fmt.Errorf("%s is not in a unit such as km² sr yr or m² sr s; convert it, or give --exposure-field none", p.describe(i))
		}
		p.report.Taken = append(p.report.Taken, fmt.Sprintf("exposure: %s, in units of %.6g km² sr yr", p.describe(i), p.bins.perExposure))
	}
	return nil
}

var (
	areaUnit     = lazily(`(?:^|[^a-z])([kc]?m) ?(?:\^|\*\*)?\{?[2²]`)
	durationUnit = lazily(`(?:^|[^a-z]|sr)(yrs?|years?|y|a|days?|d|h|hr|s|sec)(?:$|[^a-z])`)
	powerOfTen   = lazily(`(?:10 ?(?:\^|\*\*)\{?|\b1e)([+-]?\d+)`)
)

// exposureUnit returns the size in km² sr yr of the unit in a label. That is also the default.
func exposureUnit(label string) (size float64, ok bool) {
	const year = 365.25 * secondsPerDay
	label = strings.ToLower(label)
	area, duration := areaUnit().FindStringSubmatch(label), durationUnit().FindStringSubmatch(label)
	if area == nil || duration == nil {
		return 1, area == nil && !strings.ContainsAny(label, "[(")
	}
	size = map[string]float64{"km": 1, "m": 1e-6, "cm": 1e-10}[area[1]] *
		map[byte]float64{'y': 1, 'a': 1, 'd': secondsPerDay / year, 'h': 3600 / year, 's': 1 / year}[duration[1][0]]
	if m := powerOfTen().FindStringSubmatch(label); m != nil {
		power, _ := strconv.Atoi(m[1])
		size *= math.Pow10(power)
	}
	return size, strings.Contains(label, "sr")
}

// adjoin reports whether sorted edges are those of bins: most end where the next begins,
// or, beside what is surely a count, none overlaps another. The errors of events' energies do not.
func adjoin(lows, highs []float64, sureness int) bool {
	lows, highs = slices.Compact(lows), slices.Compact(highs)
	touching, overlapping := 0, 0
	for i := 1; i < min(len(lows), len(highs)); i++ {
		if step := (lows[i] - highs[i-1]) / (highs[i-1] - lows[i-1]); math.Abs(step) <= edgeTolerance {
			touching++
		} else if !(step > 0) {
			overlapping++
		}
	}
	return len(lows) > 0 && (2*touching >= len(lows) || sureness == 2 && overlapping == 0)
}

// inFileOrder returns a column's numbers as they come.
func inFileOrder(c column) (values []float64) {
	for _, cell := range c.values {
		if d, _, ok := value.ParseLoose(cell); ok {
			values = append(values, d.Float())
		}
	}
	return values
}

// isMonotonic reports whether a column's numbers never fall, or never rise.
func isMonotonic(c column) bool {
	values := inFileOrder(c)
	if !slices.IsSorted(values) {
		slices.Reverse(values)
	}
	return slices.IsSorted(values)
}

// isInOrder reports whether a column's numbers rise or fall from each row to the next.
func isInOrder(c column) bool {
	values := inFileOrder(c)
	return isMonotonic(c) && len(slices.Compact(slices.Clone(values))) == len(values)
}

// falls reports whether a column is, at the highest energy, below its peak by a factor.
func falls(energy, c column, factor float64) bool {
	values := inFileOrder(c)
	if !slices.IsSorted(inFileOrder(energy)) {
		slices.Reverse(values)
	}
	return len(values) > 0 && slices.Min(values) >= 0 && slices.Max(values) > factor*values[len(values)-1]
}

// refuseSpectrum refuses evenly spaced energies beside a steeply falling column, whatever its name.
func (p *plan) refuseSpectrum(o FileOptions) error {
	const (
		steepFall   = 30
		aboveMiddle = 3 // a countdown starts at twice its middle
	)
	energy := p.columns[p.index[energyField]]
	if _, regular := gridEdges(energy.numbers(), false); !regular || o.CountField != "" || !p.whole || len(energy.values) < fewValues || !isInOrder(energy) {
		return nil
	}
	for i, c := range p.columns {
		isField := slices.ContainsFunc(message.Fields(), func(f field) bool { return rank(c.Name, f) > 1 })
		if values := inFileOrder(c); i != p.index[energyField] && !isField && falls(energy, c, steepFall) &&
			(slices.Max(values) > steepFall*c.numbers()[len(values)/4] || isMonotonic(c) && slices.Max(values) > aboveMiddle*c.numbers()[len(values)/2]) {
			return fmt.Errorf("the energies are evenly spaced and %s falls steeply, as in a spectrum. If it holds counts in bins, give --count-field %d; "+
				"if each row is an event, --count-field none. Fluxes can't be analysed", p.describe(i), i+1)
		}
	}
	return nil
}
