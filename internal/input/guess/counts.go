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

// How sure it is that a column holds counts of events.
const (
	noCounts     = iota
	likelyCounts // its name is one such as N
	sureCounts   // its name is one such as count
	givenCounts  // --count-field names it
)

// binColumns are the columns that a table would have if it were one of counts in bins. Each is -1 for none.
type binColumns struct {
	low, high, centre, width int
	hasEdges                 bool  // low and high are the edges of bins
	energy                   int   // the lower edge, or without edges the centre
	counts                   []int // equally good ones
	sureness                 int
}

// findCounts recognises a table of counts in bins, and plans its reading. It refuses bins without counts.
func (p *Plan) findCounts(o Options) (bool, error) {
	if o.CountField == message.NoField {
		return false, nil
	}
	if err := p.takeGiven(countField, "count", o.CountField); err != nil {
		return false, err
	}
	b := p.findBinColumns()
	if isCounts, err := p.judgeBins(b); !isCounts {
		return false, err
	}
	if len(b.counts) > 1 {
		return false, fmt.Errorf("several fields may be the count, so choose one with --count-field: %s",
			p.list(b.counts))
	}
	if !o.TakeCounts {
		return false, errCounts
	}
	exposure, liveTime := p.findExposureColumns(o)
	for f := range p.Index {
		p.Index[f] = -1
	}
	p.Index[message.Energy], p.Index[countField] = b.energy, b.counts[0]
	p.Index[exposureField], p.Index[liveTimeField] = exposure, liveTime
	if b.hasEdges {
		p.Index[highField] = b.high
		p.shareScale(b.low, b.high, b.centre)
	} else {
		p.Index[widthField] = b.width
	}
	return true, p.planBins(o, b.energy == b.low)
}

// findBinColumns looks for edges, centres, widths and counts, by their names and then by their values.
func (p *Plan) findBinColumns() binColumns {
	given := p.Index[message.Energy]
	withRole := func(role binRole) int {
		if given >= 0 && max(roleOf(p.Columns[given]), centreRole) == role {
			return given
		}
		return slices.IndexFunc(p.Columns, func(c Column) bool {
			return roleOf(c) == role && c.Mostly(IsNumeric) && !numbersBins(c)
		})
	}
	b := binColumns{
		low:    withRole(lowRole),
		high:   withRole(highRole),
		centre: withRole(centreRole),
		width:  withRole(widthRole),
	}
	b.counts = p.best(func(c Column) int { return CountRank(c) * min(RankOf(c.Mostly(IsNumeric)), 1) })
	if b.counts == nil {
		b.counts = p.where(mayBeCount)
	}
	if low, high := p.edgesByName(); low >= 0 && (b.low < 0 || b.high < 0) {
		b.low, b.high = low, high
	}
	if b.counts == nil && p.Points != "" {
		b.counts = p.where(func(c Column) bool {
			return holdsCounts(c) && !isNoCount(c) && !isFlux(c) && !c.Stated.Aside && !c.HasUnit &&
				roleOf(c) == noRole && !strings.Contains(c.Label, "[")
		})
	}
	if b.low < 0 || b.high < 0 {
		if low, high := p.edgesByValue(given); low >= 0 {
			b.low, b.high = low, high
			wholes := slices.DeleteFunc(p.where(holdsCounts), func(i int) bool { return i == low || i == high })
			if !p.Named && len(wholes) == 1 {
				b.counts = wholes
			}
		}
	}
	if i := p.Index[countField]; i >= 0 {
		b.counts, b.sureness = []int{i}, givenCounts
	} else if b.counts != nil {
		b.sureness = max(CountRank(p.Columns[b.counts[0]]), likelyCounts)
	}
	if b.low >= 0 && b.high >= 0 {
		b.hasEdges = b.sureness == givenCounts || b.low == b.high ||
			adjoin(p.Columns[b.low].numbers(), p.Columns[b.high].numbers(), b.sureness)
	}
	b.energy = b.centre
	if b.hasEdges || b.centre < 0 {
		b.energy = b.low
	}
	return b
}

// judgeBins reports whether the table is one of counts. It gives an error for one that is neither that nor events.
func (p *Plan) judgeBins(b binColumns) (bool, error) {
	if b.energy < 0 && b.sureness == givenCounts {
		return false, fmt.Errorf("no field is named like a bin's energy, so give that of the bins' centres with "+
			"--energy-field: %s", p.list(p.all()))
	}
	if b.energy < 0 {
		return false, nil
	}
	energy := p.Columns[b.energy]
	rows := len(energy.numbers())
	hasTime := p.where(func(c Column) bool { return Rank(c.Name, message.Time) > 1 }) != nil
	inOrder := rows >= 3 && isInOrder(energy) && !hasTime
	_, regular := gridEdges(energy.numbers(), false)
	cumulative := slices.IndexFunc(p.Columns, func(c Column) bool { return isCumulative(c) && isMonotonic(c) })
	fluxes := p.where(func(c Column) bool { return isFlux(c) && c.Mostly(IsNumeric) })
	if fluxes != nil && slices.ContainsFunc(p.Columns, func(c Column) bool { return c.bareName() == "e_ref" }) {
		return false, fluxError(p.describe(fluxes[0]), ifEvents) // a GADF table's counts include the background
	}
	switch {
	case b.sureness == noCounts && cumulative >= 0 && cumulative != b.energy && (b.hasEdges || regular && inOrder):
		return false, fmt.Errorf("%s is cumulative, but the likelihoods need the number of events within each bin; "+
			"add the differences as a column named count, "+
			"or give --count-field none if each row is an event", p.describe(cumulative))
	case b.sureness == givenCounts,
		b.sureness > noCounts && (b.hasEdges || p.Points != ""),
		b.sureness == sureCounts && (rows >= 3 && regular || inOrder && b.width >= 0),
		b.sureness == likelyCounts && rows >= 5 && regular && inOrder && falls(energy, p.Columns[b.counts[0]], 3):
		return true, nil
	case b.sureness == sureCounts && inOrder:
		return false, fmt.Errorf("%s suggests counts in bins, but the energies in %s are not evenly spaced; "+
			"add the bins' edges as lg_e_low and lg_e_high, "+
			"or give --count-field none if each row is an event", p.describe(b.counts[0]), p.describe(b.energy))
	case fluxes != nil && b.hasEdges:
		return false, fluxError(p.describe(fluxes[0]), ifEvents)
	case b.hasEdges:
		return false, fmt.Errorf("the table has bins of energy, so give their counts with --count-field (none if "+
			"each row is an event): %s", p.list(p.all()))
	}
	return false, nil
}

// holdsCounts reports whether a column's values are whole numbers from 0.
func holdsCounts(c Column) bool { return c.Mostly(wholeWithin(0, math.MaxInt)) }

// numbersBins reports whether a column such as "bin" only counts the rows.
func numbersBins(c Column) bool {
	values := c.numbers()
	return c.Stem == "bin" && !c.HasUnit && !c.Log10 && c.Mostly(wholeWithin(0, maxBins)) &&
		values[len(values)-1]-values[0] == float64(len(values)-1)
}

// edgesByName finds two columns of energies whose names differ only as those of a lower and an upper edge do.
func (p *Plan) edgesByName() (low, high int) {
	rest := func(c Column, role binRole) string {
		i := slices.IndexFunc(c.Words, func(word string) bool {
			return len(word) > 1 && value.OneOf(word, binRoles[role])
		})
		if i < 0 || !c.Mostly(IsNumeric) || isFlux(c) {
			return "?"
		}
		return strings.Join(slices.Concat(c.Words[:i], c.Words[i+1:]), " ")
	}
	for i, c := range p.Columns {
		name := rest(c, lowRole)
		if name == "?" || !c.HasUnit && Rank(value.ParseName(name), message.Energy) == 0 {
			continue
		}
		if j := slices.IndexFunc(p.Columns, func(other Column) bool { return rest(other, highRole) == name }); j >= 0 {
			return i, j
		}
	}
	return -1, -1
}

// edgesByValue finds edges that no names mark: a column of ranges, which is both
// and is left with its lower edges, or two columns in which each row ends where the next begins.
func (p *Plan) edgesByValue(given int) (low, high int) {
	for i := range p.Columns {
		c := &p.Columns[i]
		if given >= 0 && given != i {
			continue
		}
		isOtherEnergy := func(other Column) bool {
			return other.Label != c.Label && Rank(other.Name, message.Energy) > 0
		}
		alone := given == i || !slices.ContainsFunc(p.Columns, isOtherEnergy)
		if (given == i || roleOf(*c) != noRole || !p.Named) &&
			(alone || Rank(c.Name, message.Energy) > 0 || c.HasUnit || c.Log10) && c.Mostly(IsRange) {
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
		lows, highs := inFileOrder(*c), inFileOrder(p.Columns[i+1])
		if alone && len(lows) >= 3 && len(lows) == len(highs) &&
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
			c.Unit = other.Unit
			c.HasUnit = other.HasUnit
			c.Log10 = c.Log10 || other.Log10
		}
	}
}

// planBins settles the units of the bins. fromLow says that the energy's column holds their lower edges.
func (p *Plan) planBins(o Options, fromLow bool) error {
	c := &p.Columns[p.Index[message.Energy]]
	c.Log10 = c.Log10 || logPrefix().MatchString(c.Stem)
	noted, _ := ScaleInNotes(p.Notes, *c)
	if strings.HasPrefix(strings.ToLower(c.Label), "lg_e") && !c.HasUnit && (!noted.Log10 || !noted.HasUnit) {
		c.Unit, c.HasUnit = value.ParseUnit("eV")
	}
	o.Defaults = message.Options{} // the settings describe events
	p.Bins = &binTable{plan: p, fromLow: fromLow}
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
	return p.planBinExposure()
}

// adjoin reports whether sorted edges are those of bins: most end where the next begins,
// or, beside what is surely a count, none overlaps another. The errors of events' energies do not.
func adjoin(lows, highs []float64, sureness int) bool {
	lows = slices.Compact(lows)
	highs = slices.Compact(highs)
	touching, overlapping := 0, 0
	for i := 1; i < min(len(lows), len(highs)); i++ {
		if step := (lows[i] - highs[i-1]) / (highs[i-1] - lows[i-1]); math.Abs(step) <= edgeTolerance {
			touching++
		} else if !(step > 0) {
			overlapping++
		}
	}
	return len(lows) > 0 && (2*touching >= len(lows) || sureness == sureCounts && overlapping == 0)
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
