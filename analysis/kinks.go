package analysis

import (
	"math"
	"slices"

	"crmon/analysis/internal/newton"
)

// searchKinks returns the global maximum of DP for a detector that does not
// smear. Its likelihood has a kink at every event and peaks on one of them, so
// the range of breaks is halved for as long as a part could hide a higher peak.
func (f *fitter) searchKinks(box newton.Box) newton.Result {
	best := newton.Result{Local: newton.Local{Value: math.Inf(-1)}}
	stop := newton.Stop{Gain: 1e-3 + f.exact.Gain, Rough: true, Rival: best.Value}
	try := func(cut float64, start newton.Vector) newton.Result {
		top := f.climb(DP, start, box.Fix(iCut, cut), stop)
		if top.Value > best.Value {
			best, stop.Rival = top, top.Value
		}
		return top
	}

	cuts := f.surveyCuts(box)
	slices.Reverse(cuts)
	line, start := make([]newton.Result, len(cuts)), newton.Vector{f.pure.X[iGamma], 0, math.Log(f.pure.X[iGamma])}
	for i, cut := range cuts {
		line[i] = try(cut, start)
		start = line[i].X
	}
	type span struct{ lo, hi newton.Result }
	var spans []span
	for i := 1; i < len(line); i++ {
		spans = append(spans, span{line[i-1], line[i]})
	}
	for budget := 5000; len(spans) > 0 && budget > 0; spans = spans[1:] {
		s := spans[0]
		cut, ok := f.data.splitBetween(s.lo.X[iCut], s.hi.X[iCut])
		if !ok || max(s.lo.Value, s.hi.Value)+f.hiddenRise(s.lo.X, s.hi.X) < best.Value+stop.Gain {
			continue
		}
		mid := try(cut, s.lo.X)
		spans = append(spans, span{s.lo, mid}, span{mid, s.hi})
		budget--
	}
	return f.climb(DP, best.X, box.Fix(iCut, best.X[iCut]), f.exact)
}

// hiddenRise bounds how far the likelihood can rise above its chord between two
// breaks. Each event bends it by δ - γ, so that is (δ - γ)·events·width/4; the
// factor is doubled because δ - γ is known only at the ends.
func (f *fitter) hiddenRise(lo, hi newton.Vector) float64 {
	nLo, _ := f.data.excess(lo[iCut])
	nHi, _ := f.data.excess(hi[iCut])
	drop := max(math.Exp(lo[iShape])-lo[iGamma], math.Exp(hi[iShape])-hi[iGamma])
	drop += f.pure.X[iGamma] / math.Sqrt(max(nLo, 1)) / 2 // about half its statistical error
	return drop * math.Abs(nLo-nHi) * (hi[iCut] - lo[iCut]) / 2
}

// splitBetween returns a place near the middle of (lo, hi) where there are events.
func (s *sample) splitBetween(lo, hi float64) (x float64, ok bool) {
	mid := (lo + hi) / 2
	distance := math.Inf(1)
	next := s.cellAbove(mid)
	for _, c := range s.cells[max(next-1, 0):min(next+1, len(s.cells))] {
		if at := min(max(mid, c.lo), c.hi); at > lo && at < hi && math.Abs(at-mid) < distance {
			x, ok, distance = at, true, math.Abs(at-mid)
		}
	}
	return x, ok
}
