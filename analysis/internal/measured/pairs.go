package measured

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"

	"crmon/internal/present/human"
)

// Pair is one simulated event. Its energies are in EeV.
type Pair struct {
	True     float64
	Observed float64 // NaN, 0 or less if the event was lost
	Weight   float64 // 0 stands for 1
}

const (
	// sliceWidth, in ln E, is that of the bins in which pairs are gathered: 0.02 in lg E.
	sliceWidth = math.Ln10 / 50
	// mostSlices bounds the memory, at 16 kB each. They span 20 decades.
	mostSlices = 1000
	// fewestPairs is the least number of seen events from which a width is taken.
	fewestPairs = 30
)

// FromPairs goes through the pairs once, in memory that doesn't grow with their number.
func FromPairs(pairs iter.Seq[Pair]) (*Response, error) {
	h := pairHistogram{bins: map[int]*pairBin{}, digest: newDigest()}
	for pair := range pairs {
		if err := h.add(pair); err != nil {
			return nil, err
		}
	}
	if err := h.checkRows(); err != nil {
		return nil, err
	}
	all := h.slices()
	if err := checkRatio(all); err != nil {
		return nil, err
	}
	r := &Response{Form: Pairs, Rows: h.rows, Lost: h.lost, Strays: h.strays, Digest: h.digest.finish()}
	r.Lowest, r.Highest = math.Exp(all[0].lo), math.Exp(all[len(all)-1].hi)
	if h.lost == 0 && h.seen >= 10*outermost { // lost events would have shown which column is which
		width := coreWidth(all)
		if err := h.checkEdges(width); err != nil {
			return nil, err
		}
		all = h.aboveCut(all, width, r)
	}
	r.kernel, r.points, r.thrown = fitKernel(all), pointsOf(all, true), thrownOf(all)
	r.misses = missesOf(all, r.kernel)
	return r, nil
}

// pairHistogram gathers pairs by u and y.
type pairHistogram struct {
	bins   map[int]*pairBin
	digest *digest

	rows, seen   int64
	lost         int64
	noTrue       int64 // rows with an observed energy alone
	firstNoTrue  int64
	strays, tiny int64   // rows above and below the range of y
	sumOutside   float64 // of their y
	// The ends of each column, as ln E.
	trueEnds, observedEnds ends
}

// pairBin has the sums of a slice, by weight.
type pairBin struct {
	lo, hi, sumU         float64
	thrown, thrownSquare float64
	seen, seenSquare     float64
	byY                  []float64
}

func (h *pairHistogram) add(p Pair) error {
	h.rows++
	if p.Weight == 0 {
		p.Weight = 1
	}
	isSeen := p.Observed > 0 && !math.IsInf(p.Observed, 1)
	switch {
	case !(p.Weight > 0 && p.Weight < 1e150):
		return fmt.Errorf("pair %d has the weight %g, which is not a positive number", h.rows, p.Weight)
	case !(p.True > 0) || math.IsInf(p.True, 1):
		h.noTrue++
		h.firstNoTrue = cmp.Or(h.firstNoTrue, h.rows)
		return nil
	case !isSeen:
		p.Observed = 0
	}
	h.digest.add(p.True, p.Observed, p.Weight)
	u := math.Log(p.True)
	y := math.Log(p.Observed) - u
	if y > highestY {
		h.strays++
		h.sumOutside += y
		return nil
	}
	bin, err := h.binAt(u)
	if err != nil {
		return err
	}
	h.trueEnds.add(u)
	bin.lo, bin.hi = min(bin.lo, u), max(bin.hi, u)
	bin.sumU += p.Weight * u
	bin.thrown += p.Weight
	bin.thrownSquare += p.Weight * p.Weight
	switch {
	case !isSeen:
		h.lost++
	case y < lowestY:
		h.tiny++
		h.sumOutside += y
	default:
		h.seen++
		h.observedEnds.add(u + y)
		bin.seen += p.Weight
		bin.seenSquare += p.Weight * p.Weight
		bin.byY[yBin(y)] += p.Weight
	}
	return nil
}

func (h *pairHistogram) binAt(u float64) (*pairBin, error) {
	index := int(math.Floor(u / sliceWidth))
	bin := h.bins[index]
	if bin != nil {
		return bin, nil
	}
	if len(h.bins) == mostSlices {
		return nil, errors.New("the true energies span over 20 decades, so they can't be energies")
	}
	h.bins[index] = &pairBin{lo: u, hi: u, byY: make([]float64, yBins)}
	return h.bins[index], nil
}

func (h *pairHistogram) slices() (all []slice) {
	for _, index := range slices.Sorted(maps.Keys(h.bins)) {
		bin := h.bins[index]
		s := slice{lo: bin.lo, hi: bin.hi, u: bin.sumU / bin.thrown, efficiency: bin.seen / bin.thrown}
		s.thrown = effective(bin.thrown, bin.thrownSquare)
		if bin.seen > 0 {
			s.seen = effective(bin.seen, bin.seenSquare)
			s.y, s.share = distributionOf(bin.byY)
		}
		all = append(all, s)
	}
	return withoutLoners(all)
}

// effective returns the number of unweighted events that would be as precise.
func effective(sum, sumOfSquares float64) float64 {
	if sumOfSquares == 0 { // it has underflowed
		return 1
	}
	return sum * sum / sumOfSquares
}

// withoutLoners drops the slices at either end that have a few events, over a decade from all the rest. A fill
// value there would stretch the splines over nothing.
func withoutLoners(all []slice) []slice {
	const few = 3
	for len(all) > 1 && all[0].thrown <= few && all[1].lo-all[0].hi > math.Ln10 {
		all = all[1:]
	}
	for n := len(all); n > 1 && all[n-1].thrown <= few && all[n-1].lo-all[n-2].hi > math.Ln10; n-- {
		all = all[:n-1]
	}
	return all
}

func (h *pairHistogram) checkRows() error {
	outside := h.strays + h.tiny
	switch {
	case h.noTrue > 0 && h.lost == 0:
		return fmt.Errorf("%s no true energy, and none lacks an observed one, so the two columns are probably swapped",
			human.Plural(h.noTrue, "row has", "rows have"))
	case h.noTrue > 0:
		return fmt.Errorf("%s no true energy, first pair %d",
			human.Plural(h.noTrue, "row has", "rows have"), h.firstNoTrue)
	case outside > 0 && h.seen < outside/100 || h.strays > h.seen/100+10:
		return unitError(h.sumOutside / float64(outside))
	case h.seen < fewestPairs:
		return fmt.Errorf("only %s an observed energy; it takes %d to see a width, and some 100,000 to fold a spectrum",
			human.Plural(h.seen, "row has", "rows have"), fewestPairs)
	}
	return nil
}

// checkRatio refuses observed energies that are mostly far from the true ones.
func checkRatio(all []slice) error {
	const mostFactor = 3
	whole := merge(all)
	if len(whole.y) == 0 {
		return errors.New("no event is ever observed")
	}
	if y := whole.quantile(0.5); math.Abs(y) > math.Log(mostFactor) {
		return unitError(y)
	}
	return nil
}

func unitError(y float64) error {
	return fmt.Errorf("observed energies are about %s times the true ones, so one column is in another unit, "+
		"or holds logarithms", human.Digits(math.Exp(y), 2))
}

// coreWidth returns half of the central 68% of y, in the upper half of the range of true energy.
func coreWidth(all []slice) float64 {
	upper := merge(all[len(all)/2:])
	if upper.seen < fewestPairs {
		upper = merge(all)
	}
	return max(upper.point(false).Width, minWidth)
}

// sharp is the spread of the outermost events, in widths, under which an end is sharp. A blurred one has about 0.6.
const sharp = 0.15

// aboveCut finds a simulation whose rows below some observed energy were dropped. Near that cut, a slice
// has only its upward errors, which would count for all its events. So the response starts
// there, from the slices above.
func (h *pairHistogram) aboveCut(all []slice, width float64, r *Response) []slice {
	const unaffected = 3 // widths
	spread, _ := h.observedEnds.spreads()
	cut := h.observedEnds[0][0]
	if spread > sharp*width || all[0].lo > cut-width {
		return all
	}
	kept := slices.DeleteFunc(slices.Clone(all), func(s slice) bool { return s.u < cut+unaffected*width })
	if len(kept) == 0 || merge(kept).seen < fewestPairs {
		return all
	}
	r.Lowest, r.ObservedFrom = math.Exp(cut), math.Exp(cut)
	return kept
}

// checkEdges uses that a simulation's range of true energy ends sharply, and a detector blurs those ends.
func (h *pairHistogram) checkEdges(width float64) error {
	if min(h.trueEnds.spreads()) < 2*sharp*width || min(h.observedEnds.spreads()) > sharp*width {
		return nil
	}
	return errors.New("the observed energies end sharply and the true ones fade out, so the two columns are " +
		"probably swapped; if the simulation was cut in observed energy, keep those rows, with none")
}

// outermost is the number of values that show how sharp an end is.
const outermost = 20

// ends keeps the lowest values of a column, and the negatives of its highest, each in rising order.
type ends [2][]float64

func (e *ends) add(value float64) {
	for side, v := range [2]float64{value, -value} {
		kept := e[side]
		if len(kept) == outermost && v >= kept[outermost-1] {
			continue
		}
		at, _ := slices.BinarySearch(kept, v)
		e[side] = slices.Insert(kept, at, v)[:min(len(kept)+1, outermost)]
	}
}

func (e *ends) spreads() (low, high float64) {
	return e[0][outermost-1] - e[0][0], e[1][outermost-1] - e[1][0]
}
