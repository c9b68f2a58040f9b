package guess

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// errCounts refuses a table of counts where events are needed.
var errCounts = errors.New("the file is a table of counts in bins, and has no events; crmon analyze reads it")

// findCounts recognises a table of counts in bins, and plans its reading. It refuses bins without counts.
func (p *Plan) findCounts(o Options) (bool, error) {
	if o.CountField == message.NoField {
		return false, nil
	}
	if err := p.takeGiven(countField, "count", o.CountField); err != nil {
		return false, err
	}
	given := p.Index[message.Energy]
	withRole := func(role binRole) int {
		if given >= 0 && max(roleOf(p.Columns[given]), centreRole) == role {
			return given
		}
		return slices.IndexFunc(p.Columns, func(c Column) bool { return roleOf(c) == role && c.Mostly(IsNumeric) && !numbersBins(c) })
	}
	low, high, centre, width := withRole(lowRole), withRole(highRole), withRole(centreRole), withRole(widthRole)
	counts := p.best(func(c Column) int { return CountRank(c) * min(RankOf(c.Mostly(IsNumeric)), 1) })
	if counts == nil {
		counts = p.best(func(c Column) int { return RankOf(mayBeCount(c)) })
	}
	if low < 0 || high < 0 {
		if i, j := p.edgesByValue(given); i >= 0 {
			low, high = i, j
			if wholes := slices.DeleteFunc(p.all(), func(k int) bool { return k == i || k == j || !p.Columns[k].Mostly(wholeWithin(0, math.MaxInt)) }); !p.Named && len(wholes) == 1 {
				counts = wholes
			}
		}
	}
	sureness := 0
	if o.CountField != "" {
		counts, sureness = []int{p.Index[countField]}, 3
	} else if counts != nil {
		sureness = max(CountRank(p.Columns[counts[0]]), 1)
	}
	hasEdges := low >= 0 && high >= 0 && (sureness == 3 || low == high || adjoin(p.Columns[low].numbers(), p.Columns[high].numbers(), sureness))
	fluxes := p.best(func(c Column) int { return RankOf(isFlux(c) && c.Mostly(IsNumeric)) })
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
	values, where := p.Columns[energy].numbers(), p.describe(energy)
	inOrder := isInOrder(p.Columns[energy]) && p.best(func(c Column) int { return Rank(c.Name, message.Time) / 2 }) == nil
	_, regular := gridEdges(values, false)
	cumulative := slices.IndexFunc(p.Columns, func(c Column) bool { return isCumulative(c) && isMonotonic(c) })
	switch {
	case sureness == 0 && cumulative >= 0 && cumulative != energy && (hasEdges || regular && inOrder && len(values) >= 3):
		return false, fmt.Errorf("%s is cumulative, but the likelihoods need the number of events within each bin; add the differences as a column named count, "+
			"or give --count-field none if each row is an event", p.describe(cumulative))
	case sureness == 3, sureness > 0 && hasEdges:
	case sureness == 2 && len(values) >= 3 && (regular || inOrder && width >= 0):
	case sureness == 1 && len(values) >= 5 && regular && inOrder && falls(p.Columns[energy], p.Columns[counts[0]], 3):
	case sureness == 2 && len(values) >= 3 && inOrder:
		return false, fmt.Errorf("%s suggests counts in bins, but the energies in %s are not evenly spaced; add the bins' edges as lg_e_low and lg_e_high, "+
			"or give --count-field none if each row is an event", p.describe(counts[0]), where)
	case fluxes != nil && (hasEdges || inOrder && len(values) >= 3 && p.Whole):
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
	if !o.TakeCounts {
		return false, errCounts
	}
	exposure := slices.IndexFunc(p.Columns, func(c Column) bool {
		if o.ExposureField != "" {
			return c.Matches(o.ExposureField) > 0
		}
		return HasWord(c.Name, "exposure expo") && !HasWord(c.Name, aboutValues)
	})
	for f := range p.Index {
		p.Index[f] = -1
	}
	p.Index[message.Energy], p.Index[countField], p.Index[exposureField] = energy, counts[0], exposure
	if hasEdges {
		p.Index[highField] = high
		p.shareScale(low, high, centre)
	} else {
		p.Index[widthField] = width
	}
	return true, p.planBins(o, energy == low)
}

// numbersBins reports whether a column such as "bin" only counts the rows.
func numbersBins(c Column) bool {
	values := c.numbers()
	return c.Stem == "bin" && !c.HasUnit && !c.Log10 && c.Mostly(wholeWithin(0, maxBins)) && values[len(values)-1]-values[0] == float64(len(values)-1)
}

// edgesByValue finds edges that no names mark: a column of ranges, which is both
// and is left with its lower edges, or two columns in which each row ends where the next begins.
func (p *Plan) edgesByValue(given int) (low, high int) {
	for i := range p.Columns {
		c := &p.Columns[i]
		if given >= 0 && given != i {
			continue
		}
		isOtherEnergy := func(other Column) bool { return other.Label != c.Label && Rank(other.Name, message.Energy) > 0 }
		alone := given == i || !slices.ContainsFunc(p.Columns, isOtherEnergy)
		if (given == i || roleOf(*c) != noRole || !p.Named) && (alone || Rank(c.Name, message.Energy) > 0 || c.HasUnit || c.Log10) && c.Mostly(IsRange) {
			lows := make([][]byte, len(c.Values))
			for k, cell := range c.Values {
				lows[k], _, _ = cutRange(cell)
			}
			c.Values = lows
			return i, i
		}
		if i+1 == len(p.Columns) || Rank(c.Name, message.Time) > 0 {
			continue
		}
		alone = given == i || !slices.ContainsFunc(slices.Concat(p.Columns[:i], p.Columns[i+2:]), isOtherEnergy)
		if lows, highs := inFileOrder(*c), inFileOrder(p.Columns[i+1]); alone && len(lows) >= 3 && len(lows) == len(highs) &&
			lows[0] < highs[0] && isInOrder(*c) && slices.Equal(lows[1:], highs[:len(highs)-1]) {
			return i, i + 1
		}
	}
	return -1, -1
}

// shareScale gives the lower edges a unit or a logarithm that is named only beside them, as in "E_min, E_max (PeV)".
func (p *Plan) shareScale(low, high, centre int) {
	c, others := &p.Columns[low], []int{high}
	if lows, highs := c.numbers(), p.Columns[high].numbers(); centre >= 0 && len(lows) > 0 && len(highs) > 0 {
		if centres := p.Columns[centre].numbers(); len(centres) > 0 && centres[0] >= lows[0] && centres[0] <= highs[0] {
			others = append(others, centre)
		}
	}
	for _, i := range others {
		if other := p.Columns[i]; !c.HasUnit {
			c.Unit, c.HasUnit, c.Log10 = other.Unit, other.HasUnit, c.Log10 || other.Log10
		}
	}
}

// planBins settles the units of the bins. fromLow says that the energy's column holds their lower edges.
func (p *Plan) planBins(o Options, fromLow bool) error {
	c := &p.Columns[p.Index[message.Energy]]
	c.Log10 = c.Log10 || logPrefix().MatchString(c.Stem)
	if noted, _ := ScaleInNotes(p.Notes, *c); strings.HasPrefix(strings.ToLower(c.Label), "lg_e") && !c.HasUnit && (!noted.Log10 || !noted.HasUnit) {
		c.Unit, c.HasUnit = value.ParseUnit("eV")
	}
	o.Defaults = message.Options{} // the settings describe events
	p.Bins = &binTable{plan: p, fromLow: fromLow, perExposure: 1}
	if err := cmp.Or(p.findDecimalMark(o), p.findScale(o)); err != nil {
		return err
	}
	how := "centres, whose spacing gives the edges"
	switch high, width := p.Index[highField], p.Index[widthField]; {
	case high == p.Index[message.Energy]:
		how = "ranges, from edge to edge"
	case high >= 0:
		how = "lower edges, with the upper ones in " + p.describe(high)
	case fromLow:
		how = "lower edges"
	case width >= 0:
		how = "centres, with widths from " + p.describe(width)
	}
	p.Taken = append(p.Taken, "bins: the energies are "+how, "count: "+p.ColumnOf(countField))
	if i := p.Index[exposureField]; i >= 0 {
		var ok bool
		if p.Bins.perExposure, ok = exposureUnit(p.Columns[i].Label); !ok {
			return fmt.Errorf("%s is not in a unit such as km² sr yr or m² sr s; convert it, or give --exposure-field none", p.describe(i))
		}
		p.Taken = append(p.Taken, fmt.Sprintf("exposure: %s, in units of %.6g km² sr yr", p.describe(i), p.Bins.perExposure))
	}
	return nil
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
func inFileOrder(c Column) (values []float64) {
	for _, cell := range c.Values {
		if d, _, ok := value.ParseLoose(cell); ok {
			values = append(values, d.Float())
		}
	}
	return values
}

// isMonotonic reports whether a column's numbers never fall, or never rise.
func isMonotonic(c Column) bool {
	values := inFileOrder(c)
	if !slices.IsSorted(values) {
		slices.Reverse(values)
	}
	return slices.IsSorted(values)
}

// isInOrder reports whether a column's numbers rise or fall from each row to the next.
func isInOrder(c Column) bool {
	values := inFileOrder(c)
	return isMonotonic(c) && len(slices.Compact(slices.Clone(values))) == len(values)
}

// falls reports whether a column is, at the highest energy, below its peak by a factor.
func falls(energy, c Column, factor float64) bool {
	values := inFileOrder(c)
	if !slices.IsSorted(inFileOrder(energy)) {
		slices.Reverse(values)
	}
	return len(values) > 0 && slices.Min(values) >= 0 && slices.Max(values) > factor*values[len(values)-1]
}

// refuseSpectrum refuses evenly spaced energies beside a steeply falling column, whatever its name.
func (p *Plan) refuseSpectrum(o Options) error {
	const (
		steepFall   = 30
		aboveMiddle = 3 // a countdown starts at twice its middle
	)
	energy := p.Columns[p.Index[message.Energy]]
	if _, regular := gridEdges(energy.numbers(), false); !regular || o.CountField != "" || !p.Whole || len(energy.Values) < FewValues || !isInOrder(energy) {
		return nil
	}
	for i, c := range p.Columns {
		isField := slices.ContainsFunc(message.Fields(), func(f message.Field) bool { return Rank(c.Name, f) > 1 })
		if values := inFileOrder(c); i != p.Index[message.Energy] && !isField && falls(energy, c, steepFall) &&
			(slices.Max(values) > steepFall*c.numbers()[len(values)/4] || isMonotonic(c) && slices.Max(values) > aboveMiddle*c.numbers()[len(values)/2]) {
			return fmt.Errorf("the energies are evenly spaced and %s falls steeply, as in a spectrum. If it holds counts in bins, give --count-field %d; "+
				"if each row is an event, --count-field none. Fluxes can't be analysed", p.describe(i), i+1)
		}
	}
	return nil
}
