package measured

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"crmon/internal/present/human"
)

// Cell is the chance that an event from one bin of true energy is observed in one bin. The edges are in EeV.
// The observed bin may start at 0, or end at +Inf.
type Cell struct {
	TrueLo, TrueHi         float64
	ObservedLo, ObservedHi float64
	Probability            float64
}

// row is a true bin. All edges are ln E.
type row struct {
	lo, hi float64
	cells  []span // by rising energy; each has a chance above 0
	sum    float64
}

type span struct{ lo, hi, chance float64 }

// matrix is the rows by rising energy, and the range of the observed bins, outside which it says nothing.
type matrix struct {
	rows     []row
	from, to float64
}

// FromMatrix takes the cells in any order. One that is left out has no chance. Within a true bin, the
// simulated events are taken to be even in ln E.
func FromMatrix(cells []Cell) (*Response, error) {
	cells = slices.Clone(cells)
	slices.SortFunc(cells, func(a, b Cell) int {
		return cmp.Or(cmp.Compare(a.TrueLo, b.TrueLo), cmp.Compare(a.ObservedLo, b.ObservedLo))
	})
	m, err := newMatrix(cells)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(m.checkSums(), m.checkRatio()); err != nil {
		return nil, err
	}
	digest := newDigest()
	for _, c := range cells {
		digest.add(c.TrueLo, c.TrueHi, c.ObservedLo, c.ObservedHi, c.Probability)
	}
	r := &Response{Form: Matrix, Rows: int64(len(cells)), Digest: digest.finish()}
	r.Lowest, r.Highest = cells[0].TrueLo, cells[len(cells)-1].TrueHi
	r.ObservedFrom = math.Exp(m.from)
	if !math.IsInf(m.to, 1) {
		r.ObservedTo = math.Exp(m.to)
	}
	var all []slice
	r.kernel, all = m.fit()
	r.thrown = m.thrown()
	r.misses = missesOf(all, r.kernel)
	r.points = pointsOf(all, false)
	return r, nil
}

// edgeSlack, in ln E, lets neighbouring bins overlap by the rounding of their edges.
const edgeSlack = 2e-3

// newMatrix takes sorted cells.
func newMatrix(cells []Cell) (*matrix, error) {
	// A chance below this is not followed. It counts for under 10^-4 even at 30 times the true energy.
	const negligible = 1e-10
	m := &matrix{from: math.Inf(1), to: math.Inf(-1)}
	for i, c := range cells {
		if err := c.check(); err != nil {
			return nil, err
		}
		lo, hi := math.Log(c.TrueLo), math.Log(c.TrueHi)
		observed := span{math.Log(c.ObservedLo), math.Log(c.ObservedHi), c.Probability}
		sameRow := i > 0 && c.TrueLo == cells[i-1].TrueLo && c.TrueHi == cells[i-1].TrueHi
		switch {
		case sameRow && observed.lo < math.Log(cells[i-1].ObservedHi)-edgeSlack:
			return nil, fmt.Errorf("%s is given twice, or overlaps another", c)
		case !sameRow && i > 0 && lo < m.rows[len(m.rows)-1].hi-edgeSlack:
			return nil, fmt.Errorf("the true bin of %s overlaps another", c)
		case !sameRow && len(m.rows) == mostSlices:
			return nil, fmt.Errorf("it has over %d true bins", mostSlices)
		case !sameRow:
			m.rows = append(m.rows, row{lo: lo, hi: hi})
		}
		m.from, m.to = min(m.from, observed.lo), max(m.to, observed.hi)
		if last := &m.rows[len(m.rows)-1]; c.Probability > negligible {
			last.cells = append(last.cells, observed)
			last.sum += c.Probability
		}
	}
	if !slices.ContainsFunc(m.rows, func(r row) bool { return r.sum > 0 }) {
		return nil, errors.New("no event is ever observed")
	}
	return m, nil
}

func (c Cell) String() string {
	return fmt.Sprintf("the cell from true %.4g–%.4g to observed %.4g–%.4g EeV",
		c.TrueLo, c.TrueHi, c.ObservedLo, c.ObservedHi)
}

func (c Cell) check() error {
	switch {
	case !(c.TrueLo > 0 && c.TrueHi > c.TrueLo) || math.IsInf(c.TrueHi, 1):
		return fmt.Errorf("%s needs true edges that are positive, finite and rising", c)
	case !(c.ObservedLo >= 0 && c.ObservedHi > c.ObservedLo):
		return fmt.Errorf("%s needs observed edges that rise", c)
	case c.Probability > 1+1e-6:
		return fmt.Errorf("%s has a probability over 1, %g; divide a count by the events thrown in its true bin, "+
			"or a percentage by 100", c, c.Probability)
	case !(c.Probability >= 0):
		return fmt.Errorf("%s has %g, which is no probability", c, c.Probability)
	}
	return nil
}

// checkSums refuses a matrix whose true bins give more events than they have. One that is transposed
// shows itself by sums over the true bins that look as those over the observed ones should.
func (m *matrix) checkSums() error {
	const roundedOne, exactly = 1.02, 2e-5
	byObserved := map[float64]float64{}
	var byTrue []float64
	for _, r := range m.rows {
		byTrue = append(byTrue, r.sum)
		for _, c := range r.cells {
			byObserved[c.lo] += c.chance
		}
	}
	// A sum is fit for a true bin if it is at most 1, and suggests one if it is just that.
	judge := func(sums []float64) (largest float64, ones int) {
		for _, sum := range sums {
			if math.Abs(sum-1) < exactly {
				ones++
			}
		}
		return slices.Max(sums), ones
	}
	largest, ones := judge(byTrue)
	otherLargest, otherOnes := judge(slices.Collect(maps.Values(byObserved)))
	switch {
	case otherLargest <= 1.002 && (largest > roundedOne || largest > 1.002 && otherOnes > 0 || otherOnes > 2*ones+3):
		return errors.New("the probabilities add up to at most 1 in each observed bin, as they should in each true " +
			"one, so the matrix is probably transposed, or gives P(true | observed)")
	case largest > roundedOne:
		r := m.rows[slices.Index(byTrue, largest)]
		return fmt.Errorf("the probabilities of the true bin from %s add up to %s, which is over 1",
			human.ExactEnergy(math.Exp(r.lo)), human.Digits(largest, 3))
	}
	return nil
}

// checkRatio judges by the likeliest observed bin of each row.
func (m *matrix) checkRatio() error {
	const mostFactor = 3
	var offsets []float64
	for _, r := range m.wholeRows() {
		peak := r.peak()
		u := (r.lo + r.hi) / 2
		offsets = append(offsets, min(max(u, peak.lo), peak.hi)-u)
	}
	slices.Sort(offsets)
	if y := offsets[len(offsets)/2]; math.Abs(y) > math.Log(mostFactor) {
		return unitError(y)
	}
	return nil
}

func (r row) peak() span {
	return slices.MaxFunc(r.cells, func(a, b span) int { return cmp.Compare(a.chance, b.chance) })
}

// wholeRows returns the rows that lose little past the ends of the observed range, or else those that lose least.
func (m *matrix) wholeRows() []row {
	const little = 0.05
	atEnds := func(r row) (share float64) {
		for _, c := range r.cells {
			if c.lo == m.from || c.hi == m.to {
				share += c.chance / r.peak().chance
			}
		}
		return share
	}
	seen := slices.DeleteFunc(slices.Clone(m.rows), func(r row) bool { return r.sum == 0 })
	least := atEnds(slices.MinFunc(seen, func(a, b row) int { return cmp.Compare(atEnds(a), atEnds(b)) }))
	return slices.DeleteFunc(seen, func(r row) bool { return atEnds(r) > max(little, least) })
}

// thrown returns the number of events behind a row, and whether that is known. It is if the chances are whole
// multiples of one share, which is then an event's. Otherwise the least chance still shows how precise they are.
func (r row) thrown() (events float64, known bool) {
	const fewestUnknown, most, mostInLeast = 1e4, 1e7, 100
	least := 1.0
	for _, c := range r.cells {
		least = min(least, c.chance)
	}
	for inLeast := 1.0; inLeast <= mostInLeast; inLeast++ {
		if r.isCounted(inLeast / least) {
			return inLeast / least, true
		}
	}
	return min(max(1/least, fewestUnknown), most), false
}

// isCounted reports whether so many events give whole counts, in the cells whose digits can show it.
func (r row) isCounted(events float64) bool {
	const mostShown, rounding, enoughCells = 1000, 0.01, 3
	shown := 0
	for _, c := range r.cells {
		if count := c.chance * events; count < mostShown {
			if math.Abs(math.Remainder(count, 1)) > rounding {
				return false
			}
			shown++
		}
	}
	return shown >= enoughCells
}

// thrown returns the events behind each row, if most rows tell. Rows that repeat each other were not counted.
func (m *matrix) thrown() (all []thrownIn) {
	told, lastPeak := 0, 0.0
	for _, r := range m.rows {
		if events, known := r.thrown(); known && r.peak().chance != lastPeak {
			told++
			lastPeak = r.peak().chance
			all = append(all, thrownIn{r.lo, r.hi, events})
		}
	}
	if 2*told <= len(m.rows) {
		return nil
	}
	return all
}
