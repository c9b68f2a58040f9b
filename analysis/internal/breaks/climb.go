package breaks

import (
	"cmp"
	"math"
	"slices"

	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
)

const (
	// A new break is tried at places this far apart in ln E, but at no fewer and no more places than these.
	placeSpacing            = 0.3
	minPlaces, maxPlaces    = 10, 30
	placesClimbed           = 4   // of those places, the best so many are followed to their maximum
	startingFreeWidth       = 0.1 // of a new break whose width is fitted
	roughGain               = 0.02
	leastEventsForEachBreak = 5
)

// climber finds maxima of model B's plain likelihood.
type climber struct {
	*fit.Fitter
	settings Settings
}

func modelFor(theta newton.Vector) *model.Model { return model.OfBreaks(len(theta)) }

// box returns the range of θ for k breaks.
func (c climber) box(k int) newton.Box {
	highest, endless := max(c.Top, math.Log(model.MinCut)), false
	for _, set := range c.Sets {
		highest = max(highest, set.Data.Highest(c.Emin))
		endless = endless || math.IsInf(set.Data.Upper, 1)
	}
	box := model.WithBreaks[k].Limits(highest)
	if endless { // the spectrum must have a finite sum
		box.Lo[model.IndexAt(k)] = model.MinGamma
	}
	for i := 0; i < k && !c.settings.FreeWidth; i++ {
		box.Lo[model.BreakWidthAt(i)] = math.Log(c.settings.width())
		box.Hi[model.BreakWidthAt(i)] = math.Log(c.settings.width())
	}
	return box
}

// holdingBreaks returns a box in which only the indices can move from theta.
func holdingBreaks(box newton.Box, theta newton.Vector) newton.Box {
	held := newton.Box{Lo: box.Clamp(theta), Hi: box.Clamp(theta)}
	for i := range len(theta)/3 + 1 {
		p := model.IndexAt(i)
		held.Lo[p], held.Hi[p] = box.Lo[p], box.Hi[p]
	}
	return held
}

// freeIn returns how many parameters a box leaves free.
func freeIn(box newton.Box) (free int) {
	for i := range box.Lo {
		if box.Lo[i] < box.Hi[i] {
			free++
		}
	}
	return free
}

// mostBreaks returns how many breaks the data can tell apart at all.
func (c climber) mostBreaks() int {
	perBreak, bins := 2, 0
	if c.settings.FreeWidth {
		perBreak = 3
	}
	for _, set := range c.Sets {
		if !set.Data.Binned() {
			return min(int(c.N)/leastEventsForEachBreak, model.MaxBreaks)
		}
		bins += len(set.Data.Bins()) - 1 // less one for the normalisation
	}
	return min(max(bins-1, 0)/perBreak, model.MaxBreaks)
}

// stopAt ends a fit once a step promises less than gain.
func (c climber) stopAt(gain float64) newton.Stop { return newton.Stop{Gain: gain + c.Exact.Gain} }

// roughly ends a fit early, the sooner the further it is below best.
func (c climber) roughly(best float64) newton.Stop {
	return newton.Stop{Gain: roughGain + c.Exact.Gain, Rough: true, Best: best}
}

func (c climber) climbFrom(start newton.Vector, box newton.Box, stop newton.Stop) newton.Result {
	top := c.Climb(modelFor(start), box.Clamp(start), box, stop)
	if !num.IsFinite(top.Value) {
		top.Value = math.Inf(-1)
	}
	return top
}

// fitIndices fits only the indices. That comes first, since breaks that are freed at once tend to merge.
func (c climber) fitIndices(start newton.Vector, box newton.Box) newton.Result {
	return c.climbFrom(start, holdingBreaks(box, start), c.roughly(math.Inf(-1)))
}

// fitAll climbs to a maximum at which the breaks are in order of energy.
func (c climber) fitAll(start newton.Vector, box newton.Box, stop newton.Stop) newton.Result {
	top := c.climbFrom(start, box, stop)
	for tries := model.MaxBreaks; !slices.IsSortedFunc(model.BreaksOf(top.X), model.ByEnergy); tries-- {
		sorted := box.Clamp(model.BreaksVector(top.X[model.Gamma], model.BreaksOf(top.X)))
		if tries == 0 {
			return c.fitIndices(sorted, box)
		}
		top = c.climbFrom(sorted, box, stop)
	}
	return top
}

// withOneMore returns the best fit with one more break than theta has.
func (c climber) withOneMore(theta newton.Vector) newton.Result {
	box := c.box(len(theta)/3 + 1)
	var held []newton.Result
	for _, start := range c.starts(theta) {
		held = append(held, c.fitIndices(start, box))
	}
	best := newton.Result{X: held[0].X, Local: newton.Local{Value: math.Inf(-1)}}
	for _, start := range bestStarts(held) {
		if top := c.fitAll(start, box, c.roughly(best.Value)); top.Value > best.Value {
			best = top
		}
	}
	return c.fitAll(best.X, box, c.stopAt(roughGain/10))
}

// starts returns theta with one more break, which changes no index yet, at each place where one is tried.
// The places are evenly spread over the bulk of the events, so that one stray energy doesn't thin them out.
func (c climber) starts(theta newton.Vector) []newton.Vector {
	lo := math.Log(model.MinCut)
	hi := max(c.Top, lo)
	if !c.First.Binned() && len(c.Sets) == 1 {
		// Of n events on a power law of index γ, the largest lies near ln(n)/(γ - 1); this allows for twice that.
		hi = min(hi, lo+2*(1+math.Log(c.N))/(c.Pure.X[model.Gamma]-1))
	}
	width := c.settings.width()
	if c.settings.FreeWidth {
		width = startingFreeWidth
	}
	count := min(max(math.Ceil((hi-lo)/placeSpacing), minPlaces), maxPlaces)
	starts := make([]newton.Vector, int(count))
	for i := range starts {
		added := model.Break{At: lo + (hi-lo)*(float64(i)+0.5)/count, LogWidth: math.Log(width)}
		starts[i] = model.BreaksVector(theta[model.Gamma], append(model.BreaksOf(theta), added))
	}
	return starts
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

func sameKind(a, b model.Break) bool { return (a.Rise < 0) == (b.Rise < 0) }

// fitWithout returns the best fit without the breaks of theta from first up to end, and its box. No other
// break may come more than halfway to them, or they would slide over and give every break the weakest one's R.
func (c climber) fitWithout(theta newton.Vector, first, end int) (newton.Result, newton.Box) {
	breaks := model.BreaksOf(theta)
	others := slices.Concat(breaks[:first], breaks[end:])
	box := c.box(len(others))
	for j, other := range others {
		if j < first {
			box.Hi[model.BreakEnergyAt(j)] = (other.At + breaks[first].At) / 2
		} else {
			box.Lo[model.BreakEnergyAt(j)] = (other.At + breaks[end-1].At) / 2
		}
	}
	start := model.BreaksVector(theta[model.Gamma], others)
	best := c.fitAll(c.fitIndices(start, box).X, box, c.Exact)
	// A neighbour may do better as near to the removed break as it may come. If it
	// changes its kind there, though, it has only taken the removed one's place.
	for j := max(first-1, 0); j <= min(first, len(others)-1); j++ {
		moved := c.fitIndices(start.With(model.BreakEnergyAt(j), breaks[first].At), box)
		moved = c.fitAll(moved.X, box, c.Exact)
		if moved.Value > best.Value && slices.EqualFunc(model.BreaksOf(moved.X), others, sameKind) {
			best = moved
		}
	}
	return best, box
}
