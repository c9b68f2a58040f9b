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

// Miss is a band of observed energy, from ln E = From, in which the kernel's fold is not the simulation's own.
type Miss struct{ From, Relative float64 }

// missBand is that band's width, 0.1 in lg E, in slices.
const missBand = 5

// missesOf folds E^-3 through the slices, and through the kernel at the same energies, and returns the bands where the
// two clearly differ. A smooth kernel can't follow a sharp cut.
func missesOf(all []slice, k *kernel) (misses []Miss) {
	const power, clearly, least = 2, 4.5, 0.005
	const topMargin = 0.7 // in ln E; nearer to the top, a band lacks the events from above
	type fold struct{ own, ownVariance, smooth, smoothVariance float64 }
	start := all[0].lo
	bands := make([]fold, max(int((all[len(all)-1].hi-topMargin-start)/sliceWidth), 0))
	own := make([]float64, len(bands)) // one slice's chance of each band
	for i, r := range thrownOf(all) {
		s, smearing := all[i], k.at(all[i].u)
		weight := (r.hi - r.lo) * math.Exp(-power*(s.u-start))
		lo, hi := smearing.Support()
		bandAt := func(y float64) int { return int(math.Floor((s.u + y - start) / sliceWidth)) }
		clear(own)
		for j, y := range s.y {
			for b := max(bandAt(y)-missBand+1, 0); b <= min(bandAt(y), len(bands)-1); b++ {
				own[b] += s.efficiency * s.share[j]
			}
		}
		trials := s.thrown
		if s.seen > 0 { // a matrix's events tell less than their number
			trials = min(trials, s.seen/s.efficiency)
		}
		variance := func(chance float64) float64 { // binomial, and not 0 for a slice of one event
			return weight * weight * chance * (max(1-chance, 0) + 1/trials) / trials
		}
		for b, chance := range own {
			if chance > 0 {
				bands[b].own += weight * chance
				bands[b].ownVariance += variance(chance)
			}
		}
		for b := max(bandAt(lo)-missBand+1, 0); b <= min(bandAt(hi), len(bands)-1); b++ {
			edge := func(b int) float64 { // as the bins of y have it
				return yStep * (math.Ceil((start+float64(b)*sliceWidth-s.u)/yStep) - 0.5)
			}
			chance := max(k.efficiency.at(s.u), 0) * smearing.Chance(edge(b), edge(b+missBand))
			bands[b].smooth += weight * chance
			bands[b].smoothVariance += variance(chance)
		}
	}
	for b, f := range bands {
		noise := math.Sqrt(max(f.ownVariance, f.smoothVariance))
		if math.Abs(f.smooth-f.own) > max(clearly*noise, least*f.own) {
			misses = append(misses, Miss{start + float64(b)*sliceWidth, 1 - min(f.smooth, f.own)/max(f.smooth, f.own)})
		}
	}
	return misses
}

// Misses returns the bands, by rising energy, in which the response as it is used is not the simulation's.
// The caller changes nothing in them.
func Misses(r *Response) []Miss { return r.misses }
