package analysis

import (
	"cmp"
	"math"
	"slices"

	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
)

const (
	// gainPerBreak is the robust R that each further break must bring. Chance
	// gives it to about 3 pure power laws in 1,000.
	gainPerBreak = 7
	// A new break is tried at places this far apart in ln E, but at no fewer and no more places than these.
	placeSpacing            = 0.3
	minPlaces, maxPlaces    = 10, 30
	placesClimbed           = 4   // of those places, the best so many are followed to their maximum
	startingFreeWidth       = 0.1 // of a new break whose width is fitted
	roughGain               = 0.02
	leastEventsForEachBreak = 5
)

// breakSearch fits model B to a fitter's data.
type breakSearch struct {
	*fitter
	settings Breaks
	slack    float64 // ε/(1 - ε), for the tolerance ε
	// fits[k] is the best fit with k breaks that has been found.
	fits []newton.Result
}

func newBreakSearch(f *fitter, s Settings) *breakSearch {
	b := &breakSearch{fitter: f, settings: s.Breaks, slack: s.Tolerated() / (1 - s.Tolerated())}
	b.fits = []newton.Result{b.climbFrom(f.pure.X, b.box(0), f.exact)}
	return b
}

func modelFor(theta newton.Vector) *model { return breaksModel(len(theta)) }

// highest returns ln(E/Emin) of the highest energy at which a break may lie.
func (b *breakSearch) highest() float64 {
	top := max(b.top, math.Log(minCut))
	for _, set := range b.sets {
		if bins := set.data.bins; bins != nil {
			top = max(top, math.Log(bins[len(bins)-1].Hi/b.emin))
		}
	}
	return top
}

// box returns the range of θ for k breaks.
func (b *breakSearch) box(k int) newton.Box {
	box := breakModels[k].limits(b.highest())
	if slices.ContainsFunc(b.sets, func(set *likelihood) bool { return math.IsInf(set.data.upper, 1) }) {
		box.Lo[indexAt(k)] = minGamma
	}
	for i := 0; i < k && !b.settings.FreeWidth; i++ {
		box = box.Fix(breakWidthAt(i), math.Log(b.settings.width()))
	}
	return box
}

func (b *breakSearch) climbFrom(start newton.Vector, box newton.Box, stop newton.Stop) newton.Result {
	top := b.climb(modelFor(start), box.Clamp(start), box, stop)
	if finite(top.Value) == nil {
		top.Value = math.Inf(-1)
	}
	return top
}

// fitIndices fits only the indices. That comes first, since breaks that are freed at once tend to merge.
func (b *breakSearch) fitIndices(start newton.Vector, box newton.Box) newton.Result {
	start = box.Clamp(start)
	for i := range len(start) / 3 {
		box = box.Fix(breakEnergyAt(i), start[breakEnergyAt(i)]).Fix(breakWidthAt(i), start[breakWidthAt(i)])
	}
	return b.climbFrom(start, box, newton.Stop{Gain: roughGain + b.exact.Gain, Rough: true, Best: math.Inf(-1)})
}

// fitAll climbs to a maximum at which the breaks are in order of energy.
func (b *breakSearch) fitAll(start newton.Vector, box newton.Box, stop newton.Stop) newton.Result {
	top := b.climbFrom(start, box, stop)
	for tries := maxBreaks; !slices.IsSortedFunc(breaksOf(top.X), byEnergy); tries-- {
		sorted := box.Clamp(breaksVector(top.X[iGamma], breaksOf(top.X)))
		if tries == 0 {
			return b.fitIndices(sorted, box)
		}
		top = b.climbFrom(sorted, box, stop)
	}
	return top
}

// withOneMore returns the best fit with one more break than fit.
func (b *breakSearch) withOneMore(fit newton.Result) newton.Result {
	breaks, width := breaksOf(fit.X), b.settings.width()
	if b.settings.FreeWidth {
		width = startingFreeWidth
	}
	box := b.box(len(breaks) + 1)
	var held []newton.Result
	for _, at := range b.places() {
		held = append(held, b.fitIndices(breaksVector(fit.X[iGamma], append(breaks, spectralBreak{at, 0, math.Log(width)})), box))
	}
	best := newton.Result{X: held[0].X, Local: newton.Local{Value: math.Inf(-1)}}
	for _, start := range bestStarts(held) {
		if top := b.fitAll(start, box, newton.Stop{Gain: roughGain + b.exact.Gain, Rough: true, Best: best.Value}); top.Value > best.Value {
			best = top
		}
	}
	return b.fitAll(best.X, box, newton.Stop{Gain: roughGain/10 + b.exact.Gain})
}

// bestStarts returns the highest local maxima of a line of fits, and if those are too few, its highest other points.
func bestStarts(line []newton.Result) (starts []newton.Vector) {
	var peaks, others []newton.Result
	for i, p := range line {
		if p.Value >= line[max(i-1, 0)].Value && p.Value >= line[min(i+1, len(line)-1)].Value {
			peaks = append(peaks, p)
		} else {
			others = append(others, p)
		}
	}
	for _, group := range [][]newton.Result{peaks, others} {
		slices.SortStableFunc(group, func(a, b newton.Result) int { return cmp.Compare(b.Value, a.Value) })
	}
	for _, p := range append(peaks, others...)[:placesClimbed] {
		starts = append(starts, p.X)
	}
	return starts
}

// places returns where a new break is tried, as ln(E/Emin). They are evenly spread
// over the bulk of the events, so that one stray energy doesn't thin them out.
func (b *breakSearch) places() []float64 {
	// Of n events on a power law of index γ, the largest lies near ln(n)/(γ - 1); this allows for twice that.
	lo := math.Log(minCut)
	hi := max(b.top, lo)
	if b.data.bins == nil && len(b.sets) == 1 {
		hi = min(hi, lo+2*(1+math.Log(b.n))/(b.pure.X[iGamma]-1))
	}
	count := min(max(math.Ceil((hi-lo)/placeSpacing), minPlaces), maxPlaces)
	places := make([]float64, int(count))
	for i := range places {
		places[i] = lo + (hi-lo)*(float64(i)+0.5)/count
	}
	return places
}

// gain returns R of one fit over a simpler one, and R after the allowance for the detector's description.
func (b *breakSearch) gain(fit, simpler newton.Result) (r, robust float64) {
	if r = fit.Value - simpler.Value; !(r > 0) {
		return 0, 0
	}
	return r, robustGain(r, b.slack*distance(b.expected(modelFor(fit.X), fit.X), b.expected(modelFor(simpler.X), simpler.X)))
}

// robustGain returns R (1 - A/2R)², or 0 if the allowance A is 2R or more. It holds between two best fits.
func robustGain(r, allowance float64) float64 {
	if !(allowance < 2*r) {
		return 0
	}
	kept := 1 - allowance/(2*r)
	return r * kept * kept
}

// mostBreaks returns how many breaks the data can tell apart at all.
func (b *breakSearch) mostBreaks() int {
	perBreak, bins := 2, 0
	if b.settings.FreeWidth {
		perBreak = 3
	}
	for _, set := range b.sets {
		if set.data.bins == nil {
			return min(int(b.n)/leastEventsForEachBreak, maxBreaks)
		}
		bins += len(set.data.bins) - 1 // less one for the normalisation
	}
	return min(max(bins-1, 0)/perBreak, maxBreaks)
}

func (b *breakSearch) fitWith(k int) newton.Result {
	for len(b.fits) <= k {
		b.fits = append(b.fits, b.withOneMore(b.fits[len(b.fits)-1]))
	}
	return b.fits[k]
}

// enough reports whether no fit with j more than k breaks gains a robust R of gainPerBreak·j.
func (b *breakSearch) enough(k int) bool {
	fit := b.fitWith(k)
	for j, room := 1, b.roomToGain(fit); k+j <= b.mostBreaks() && float64(gainPerBreak*j) <= room; j++ {
		if _, robust := b.gain(b.fitWith(k+j), fit); robust >= float64(gainPerBreak*j) {
			return false
		}
	}
	return true
}

// roomToGain bounds what any other spectrum can gain on a fit: for counts, half of the deviance.
func (b *breakSearch) roomToGain(fit newton.Result) (room float64) {
	for i, set := range b.sets {
		if set.data.bins == nil {
			return math.Inf(1)
		}
		expected, _ := b.expectedIn(i, modelFor(fit.X), fit.X, set.data.bins)
		for j, bin := range set.data.bins {
			room += num.Deviance(bin.Count, expected[j]) / 2
		}
	}
	return room
}

// without returns the best fit without break i. No other break may come more
// than halfway to it, or they would slide over and give every break the weakest one's R.
func (b *breakSearch) without(fit newton.Result, i int) newton.Result {
	breaks := breaksOf(fit.X)
	removed, others := breaks[i], slices.Concat(breaks[:i], breaks[i+1:])
	box := b.box(len(others))
	for j, other := range others {
		p, halfway := breakEnergyAt(j), (other.at+removed.at)/2
		if j < i {
			box.Hi[p] = halfway
		} else {
			box.Lo[p] = halfway
		}
	}
	start := breaksVector(fit.X[iGamma], others)
	best := b.fitAll(b.fitIndices(start, box).X, box, b.exact)
	// A neighbour may do better as near to the removed break as it may come. If it
	// changes its kind there, though, it has only taken the removed one's place.
	sameKind := func(a, b spectralBreak) bool { return (a.rise < 0) == (b.rise < 0) }
	for j := max(i-1, 0); j <= min(i, len(others)-1); j++ {
		moved := b.fitIndices(start.With(breakEnergyAt(j), removed.at), box)
		if moved = b.fitAll(moved.X, box, b.exact); moved.Value > best.Value && slices.EqualFunc(breaksOf(moved.X), others, sameKind) {
			best = moved
		}
	}
	return best
}

// hidden returns a number of breaks, more than k, whose last one is worth its
// place although they are not together, or 0. The allowance for a slight bend
// among very many events can outweigh a real break among few.
func (b *breakSearch) hidden(k int) int {
	for more := k + 2; more < len(b.fits); more++ {
		if _, robust := b.gain(b.fits[more], b.fits[more-1]); robust >= float64(gainPerBreak*(more-k)) {
			return more
		}
	}
	return 0
}

// choose returns the fit with the fewest breaks that are enough, or with the
// number that the settings ask for, and for each break the fit without it.
func (b *breakSearch) choose() (fit newton.Result, without []newton.Result) {
	for tries := maxBreaks; ; tries-- {
		k := 0
		if b.settings.Count != nil {
			k = min(*b.settings.Count, b.mostBreaks())
		}
		for b.settings.Count == nil && !b.enough(k) {
			k++
		}
		fit, without = b.fitAll(b.fitWith(k).X, b.box(k), b.exact), nil
		for i := range k {
			without = append(without, b.without(fit, i))
		}
		if k == 0 || tries == 0 || b.settings.Count != nil {
			return fit, without
		}
		// Taking a break away can lead to a better fit of k - 1 breaks than adding one did.
		simpler := slices.MaxFunc(without, func(a, b newton.Result) int { return cmp.Compare(a.Value, b.Value) })
		if simpler.Value < b.fits[k-1].Value+1 {
			return fit, without
		}
		b.fits[k-1] = b.fitAll(simpler.X, b.box(k-1), b.exact)
	}
}
