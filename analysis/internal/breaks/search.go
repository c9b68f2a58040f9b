package breaks

import (
	"cmp"
	"math"
	"slices"

	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
	"crmon/analysis/internal/significance"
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

// Search fits model B to a fitter's data.
type Search struct {
	*fit.Fitter
	settings Settings
	slack    float64 // ε/(1 - ε), for the tolerance ε
	// fits[k] is the best fit with k breaks that has been found.
	fits []newton.Result
}

// NewSearch allows for a relative error of the efficiency of up to tolerance.
func NewSearch(f *fit.Fitter, s Settings, tolerance float64) *Search {
	b := &Search{Fitter: f, settings: s, slack: tolerance / (1 - tolerance)}
	b.fits = []newton.Result{b.climbFrom(f.Pure.X, b.box(0), f.Exact)}
	return b
}

func modelFor(theta newton.Vector) *model.Model { return model.OfBreaks(len(theta)) }

// highest returns ln(E/Emin) of the highest energy at which a break may lie.
func (b *Search) highest() float64 {
	top := max(b.Top, math.Log(model.MinCut))
	for _, set := range b.Sets {
		top = max(top, set.Data.Highest(b.Emin))
	}
	return top
}

// box returns the range of θ for k breaks.
func (b *Search) box(k int) newton.Box {
	box := model.WithBreaks[k].Limits(b.highest())
	if slices.ContainsFunc(b.Sets, func(set *fit.Likelihood) bool { return math.IsInf(set.Data.Upper, 1) }) {
		box.Lo[model.IndexAt(k)] = model.MinGamma
	}
	for i := 0; i < k && !b.settings.FreeWidth; i++ {
		box = box.Fix(model.BreakWidthAt(i), math.Log(b.settings.width()))
	}
	return box
}

func (b *Search) climbFrom(start newton.Vector, box newton.Box, stop newton.Stop) newton.Result {
	top := b.Climb(modelFor(start), box.Clamp(start), box, stop)
	if !num.IsFinite(top.Value) {
		top.Value = math.Inf(-1)
	}
	return top
}

// fitIndices fits only the indices. That comes first, since breaks that are freed at once tend to merge.
func (b *Search) fitIndices(start newton.Vector, box newton.Box) newton.Result {
	start = box.Clamp(start)
	for i := range len(start) / 3 {
		box = box.Fix(model.BreakEnergyAt(i), start[model.BreakEnergyAt(i)]).Fix(model.BreakWidthAt(i),
			start[model.BreakWidthAt(i)])
	}
	return b.climbFrom(start, box, newton.Stop{Gain: roughGain + b.Exact.Gain, Rough: true, Best: math.Inf(-1)})
}

// fitAll climbs to a maximum at which the breaks are in order of energy.
func (b *Search) fitAll(start newton.Vector, box newton.Box, stop newton.Stop) newton.Result {
	top := b.climbFrom(start, box, stop)
	for tries := model.MaxBreaks; !slices.IsSortedFunc(model.BreaksOf(top.X), model.ByEnergy); tries-- {
		sorted := box.Clamp(model.BreaksVector(top.X[model.Gamma], model.BreaksOf(top.X)))
		if tries == 0 {
			return b.fitIndices(sorted, box)
		}
		top = b.climbFrom(sorted, box, stop)
	}
	return top
}

// withOneMore returns the best fit with one more break than fit.
func (b *Search) withOneMore(found newton.Result) newton.Result {
	breaks := model.BreaksOf(found.X)
	width := b.settings.width()
	if b.settings.FreeWidth {
		width = startingFreeWidth
	}
	box := b.box(len(breaks) + 1)
	var held []newton.Result
	for _, at := range b.places() {
		held = append(held,
			b.fitIndices(model.BreaksVector(found.X[model.Gamma],
				append(breaks, model.Break{At: at, LogWidth: math.Log(width)})), box))
	}
	best := newton.Result{X: held[0].X, Local: newton.Local{Value: math.Inf(-1)}}
	for _, start := range bestStarts(held) {
		top := b.fitAll(start, box, newton.Stop{Gain: roughGain + b.Exact.Gain, Rough: true, Best: best.Value})
		if top.Value > best.Value {
			best = top
		}
	}
	return b.fitAll(best.X, box, newton.Stop{Gain: roughGain/10 + b.Exact.Gain})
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
func (b *Search) places() []float64 {
	// Of n events on a power law of index γ, the largest lies near ln(n)/(γ - 1); this allows for twice that.
	lo := math.Log(model.MinCut)
	hi := max(b.Top, lo)
	if !b.First.Binned() && len(b.Sets) == 1 {
		hi = min(hi, lo+2*(1+math.Log(b.N))/(b.Pure.X[model.Gamma]-1))
	}
	count := min(max(math.Ceil((hi-lo)/placeSpacing), minPlaces), maxPlaces)
	places := make([]float64, int(count))
	for i := range places {
		places[i] = lo + (hi-lo)*(float64(i)+0.5)/count
	}
	return places
}

// gain returns R of one fit over a simpler one, and R after the allowance for the detector's description.
func (b *Search) gain(found, simpler newton.Result) (r, robust float64) {
	r = found.Value - simpler.Value
	if !(r > 0) {
		return 0, 0
	}
	return r, significance.RobustGain(r,
		b.slack*fit.Distance(b.Expected(modelFor(found.X), found.X), b.Expected(modelFor(simpler.X), simpler.X)))
}

// mostBreaks returns how many breaks the data can tell apart at all.
func (b *Search) mostBreaks() int {
	perBreak, bins := 2, 0
	if b.settings.FreeWidth {
		perBreak = 3
	}
	for _, set := range b.Sets {
		if !set.Data.Binned() {
			return min(int(b.N)/leastEventsForEachBreak, model.MaxBreaks)
		}
		bins += len(set.Data.Bins()) - 1 // less one for the normalisation
	}
	return min(max(bins-1, 0)/perBreak, model.MaxBreaks)
}

func (b *Search) fitWith(k int) newton.Result {
	for len(b.fits) <= k {
		b.fits = append(b.fits, b.withOneMore(b.fits[len(b.fits)-1]))
	}
	return b.fits[k]
}

// enough reports whether no fit with j more than k breaks gains a robust R of gainPerBreak·j.
func (b *Search) enough(k int) bool {
	found := b.fitWith(k)
	for j, room := 1, b.roomToGain(found); k+j <= b.mostBreaks() && float64(gainPerBreak*j) <= room; j++ {
		if _, robust := b.gain(b.fitWith(k+j), found); robust >= float64(gainPerBreak*j) {
			return false
		}
	}
	return true
}

// roomToGain bounds what any other spectrum can gain on a fit: for counts, half of the deviance.
func (b *Search) roomToGain(found newton.Result) (room float64) {
	for i, set := range b.Sets {
		if !set.Data.Binned() {
			return math.Inf(1)
		}
		expected, _ := b.ExpectedIn(i, modelFor(found.X), found.X, set.Data.Bins())
		for j, bin := range set.Data.Bins() {
			room += num.Deviance(bin.Count, expected[j]) / 2
		}
	}
	return room
}

// without returns the best fit without break i. No other break may come more
// than halfway to it, or they would slide over and give every break the weakest one's R.
func (b *Search) without(found newton.Result, i int) newton.Result {
	breaks := model.BreaksOf(found.X)
	removed := breaks[i]
	others := slices.Concat(breaks[:i], breaks[i+1:])
	box := b.box(len(others))
	for j, other := range others {
		p := model.BreakEnergyAt(j)
		halfway := (other.At + removed.At) / 2
		if j < i {
			box.Hi[p] = halfway
		} else {
			box.Lo[p] = halfway
		}
	}
	start := model.BreaksVector(found.X[model.Gamma], others)
	best := b.fitAll(b.fitIndices(start, box).X, box, b.Exact)
	// A neighbour may do better as near to the removed break as it may come. If it
	// changes its kind there, though, it has only taken the removed one's place.
	sameKind := func(a, b model.Break) bool { return (a.Rise < 0) == (b.Rise < 0) }
	for j := max(i-1, 0); j <= min(i, len(others)-1); j++ {
		moved := b.fitIndices(start.With(model.BreakEnergyAt(j), removed.At), box)
		moved = b.fitAll(moved.X, box, b.Exact)
		if moved.Value > best.Value && slices.EqualFunc(model.BreaksOf(moved.X), others, sameKind) {
			best = moved
		}
	}
	return best
}

// Hidden returns a number of breaks, more than k, whose last one is worth its
// place although they are not together, or 0. The allowance for a slight bend
// among very many events can outweigh a real break among few.
func (b *Search) Hidden(k int) int {
	for more := k + 2; more < len(b.fits); more++ {
		if _, robust := b.gain(b.fits[more], b.fits[more-1]); robust >= float64(gainPerBreak*(more-k)) {
			return more
		}
	}
	return 0
}

// Choose returns the fit with the fewest breaks that are enough, or with the
// number that the settings ask for, and for each break the fit without it.
func (b *Search) Choose() (found newton.Result, without []newton.Result) {
	for tries := model.MaxBreaks; ; tries-- {
		k := 0
		if b.settings.Count != nil {
			k = min(*b.settings.Count, b.mostBreaks())
		}
		for b.settings.Count == nil && !b.enough(k) {
			k++
		}
		found = b.fitAll(b.fitWith(k).X, b.box(k), b.Exact)
		without = nil
		for i := range k {
			without = append(without, b.without(found, i))
		}
		if k == 0 || tries == 0 || b.settings.Count != nil {
			return found, without
		}
		// Taking a break away can lead to a better fit of k - 1 breaks than adding one did.
		simpler := slices.MaxFunc(without, func(a, b newton.Result) int { return cmp.Compare(a.Value, b.Value) })
		if simpler.Value < b.fits[k-1].Value+1 {
			return found, without
		}
		b.fits[k-1] = b.fitAll(simpler.X, b.box(k-1), b.Exact)
	}
}
