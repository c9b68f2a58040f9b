package measured

import (
	"math"
	"slices"
)

// thrownOf spreads each slice's events half way to its neighbours, since a simulation may throw only a few energies.
func thrownOf(all []slice) []thrownIn {
	ranges := make([]thrownIn, len(all))
	for i, s := range all {
		ranges[i] = thrownIn{s.lo - 1e-9, s.hi, s.thrown}
		if i > 0 {
			border := (all[i-1].hi + s.lo) / 2
			ranges[i-1].hi, ranges[i].lo = border, border
		}
	}
	return ranges
}

// FoldError returns the relative error that the simulation's own chance leaves in the number of events observed
// from u = lo to hi, for a flux of the given index, and how many events it threw there.
// Both are 0 if that is not known.
//
// A thrown event adds (E/t)^(index-1) to the fold if it is seen, and 0 if not. The error is that of their mean.
// An error in the slope of the centre adds 12 (width/(hi - lo))² to each event's variance.
func FoldError(r *Response, lo, hi, index float64) (relative, thrown float64) {
	from, to := r.simulated.at(lo), r.simulated.at(hi)
	for _, t := range r.thrown {
		thrown += t.events * max(min(to, t.hi)-max(from, t.lo), 0) / (t.hi - t.lo)
	}
	if thrown == 0 {
		return 0, 0
	}
	u := lo + min((hi-lo)/2, 1/(index-1)) // where most of the flux is
	s, efficiency := At(r, u), min(max(Efficiency(r, u), 1e-6), 1)
	mean, slope := s.gain(index-1), s.Width/(hi-lo)
	variance := (s.gain(2*(index-1))/(mean*mean)+12*slope*slope)/efficiency - 1
	return math.Sqrt(variance / thrown), thrown
}

// LeastEmin returns the lowest observed energy, in EeV, that suits a fit. There the efficiency has reached 96% of
// its plateau, and the simulation holds the true energies of 99% of the events, for a flux of index 3.
func (r *Response) LeastEmin() float64 {
	const step, nearlyFull, index, unknownShare = 0.02, 0.96, 3, 0.01
	var efficiencies []float64
	lowest, highest := math.Log(r.Lowest), math.Log(r.Highest)
	for u := lowest; u <= highest; u += step {
		efficiencies = append(efficiencies, min(Efficiency(r, u), 1))
	}
	// The highest few may be a sparse end's noise.
	plateau := slices.Sorted(slices.Values(efficiencies))[len(efficiencies)*9/10]
	u := lowest + step*float64(slices.IndexFunc(efficiencies, func(e float64) bool { return e >= nearlyFull*plateau }))
	emin := max(math.Exp(u+At(r, u).Centre), r.Lowest, r.ObservedFrom)
	for emin < r.Highest && ShareFromBelow(r, emin, index)(r.Lowest) > unknownShare {
		emin *= math.Exp(step)
	}
	return emin
}

// ShareFromBelow returns, as a function of t, the share of the events observed within 0.1 in lg E above emin
// whose true energy is under t. The flux has the given index.
func ShareFromBelow(r *Response, emin, index float64) func(t float64) float64 {
	const step, band = 0.02, math.Ln10 / 10
	x := math.Log(emin)
	start := x - math.Ln10 // where a fold starts
	var cumulative polyline
	var total float64
	for u := start; u < x+math.Ln10; u += step {
		cumulative = append(cumulative, [2]float64{u - step/2, total})
		total += math.Exp((1-index)*(u-x)) * Efficiency(r, u) * At(r, u).Chance(x-u, x+band-u)
	}
	return func(t float64) float64 {
		u := min(max(math.Log(t), cumulative[0][0]), cumulative[len(cumulative)-1][0])
		return cumulative.at(u) / max(total, math.SmallestNonzeroFloat64)
	}
}
