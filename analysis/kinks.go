package analysis

import (
	"math"
	"slices"

	"crmon/analysis/internal/newton"
)

// indexDrop returns δ - γ of a kinked model.
func indexDrop(theta newton.Vector) float64 { return math.Exp(theta[iShape]) - theta[iGamma] }

// withoutKink replaces a maximum at which the spectrum would harden. The best
// that is allowed then has δ = γ, which is P.
func (f *fitter) withoutKink(top newton.Result, box newton.Box) newton.Result {
	lo, hi := max(box.Lo[iGamma], math.Exp(box.Lo[iShape])), min(box.Hi[iGamma], math.Exp(box.Hi[iShape]))
	gamma, pure := min(max(f.pure.X[iGamma], lo), hi), f.pure.Local
	if lo > hi {
		pure.Value = math.Inf(-1)
	} else if gamma != f.pure.X[iGamma] {
		pure = f.at(pureModel, newton.Vector{gamma})
	}
	top.X, top.Local = newton.Vector{gamma, top.X[iCut], math.Log(gamma)}, newton.NewLocal(len(top.X))
	top.Value, top.Grad[iGamma], top.Hess[iGamma][iGamma] = pure.Value, pure.Grad[iGamma], pure.Hess[iGamma][iGamma]
	return top
}

// hasKinks reports whether the likelihood is jagged within box.
func (f *fitter) hasKinks(m *model, box newton.Box) bool {
	return f.jagged(m) && box.Lo[iCut] < box.Hi[iCut]
}

// jagged reports whether a model's likelihood has a kink at every event, as the break moves.
func (f *fitter) jagged(m *model) bool {
	return m.kinked && slices.ContainsFunc(f.sets, func(l *likelihood) bool { return l.data.unsmearedEvents() })
}

// searchKinks returns the global maximum of a likelihood with a kink at every
// event. It peaks on one of them, so the range of breaks is halved for as long as
// a part could hide a higher peak.
func (f *fitter) searchKinks(m *model, box newton.Box) newton.Result {
	const precision, mostHalvings = 1e-3, 5000
	best := newton.Result{X: m.sharpest(f.pure.X[iGamma], box.Hi[iCut]), Local: newton.Local{Value: math.Inf(-1)}}
	stop := newton.Stop{Gain: precision + f.exact.Gain, Rough: true, Best: best.Value}
	try := func(cut float64, start newton.Vector) newton.Result {
		top := f.climbSmooth(m, start, box.Fix(iCut, cut), stop)
		if top.Value > best.Value {
			best, stop.Best = top, top.Value
		}
		return top
	}

	type span struct{ lo, hi newton.Result }
	var spans []span
	last := newton.Result{X: newton.Vector{f.pure.X[iGamma], 0, math.Log(f.pure.X[iGamma])}}
	for i, cut := range f.newSurvey(m, box).rising() {
		next := try(cut, last.X)
		if i > 0 {
			spans = append(spans, span{last, next})
		}
		last = next
	}
	for budget := mostHalvings; len(spans) > 0 && budget > 0; spans = spans[1:] {
		s := spans[0]
		cut, rise := f.hiddenPeak(s.lo.X, s.hi.X)
		if math.IsNaN(cut) || max(s.lo.Value, s.hi.Value)+rise < best.Value+stop.Gain {
			continue
		}
		mid := try(cut, s.lo.X)
		spans = append(spans, span{s.lo, mid}, span{mid, s.hi})
		budget--
	}
	best = f.climbSmooth(m, best.X, box.Fix(iCut, best.X[iCut]), f.exact)
	// With other data sets beside them, the peak may lie between two of the events.
	if slices.ContainsFunc(f.sets, func(l *likelihood) bool { return !l.data.unsmearedEvents() }) {
		if between := f.climbSmooth(m, best.X, box, f.exact); between.Value > best.Value {
			best.X, best.Local = between.X, between.Local
		}
	}
	if best.Value > f.pure.Value && best.X[iShape] > math.Log(best.X[iGamma]) {
		best.Local = f.at(m, best.X) // with the derivatives by the break
	}
	return best
}

// hiddenPeak returns a break between two others at which there are events, or
// NaN, and a bound on how far the likelihood can rise above its chord between them.
// Each event bends it by δ - γ, so that is (δ - γ)·events·width/4; the factor is
// doubled because δ - γ is known only at the ends.
func (f *fitter) hiddenPeak(lo, hi newton.Vector) (cut, rise float64) {
	var above, between float64
	cut, middle := math.NaN(), (lo[iCut]+hi[iCut])/2
	for _, l := range f.sets {
		nLo, _ := l.data.excess(lo[iCut] - l.shift)
		nHi, _ := l.data.excess(hi[iCut] - l.shift)
		above, between = above+nLo, between+math.Abs(nLo-nHi)
		x, ok := l.data.splitBetween(lo[iCut]-l.shift, hi[iCut]-l.shift)
		if x += l.shift; ok && x > lo[iCut] && x < hi[iCut] && !(math.Abs(cut-middle) < math.Abs(x-middle)) {
			cut = x
		}
	}
	drop := max(indexDrop(lo), indexDrop(hi))
	drop += f.pure.X[iGamma] / math.Sqrt(max(above, 1)) / 2 // about half its statistical error
	return cut, drop * between * (hi[iCut] - lo[iCut]) / 2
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
