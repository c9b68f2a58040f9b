package fit

import (
	"math"
	"slices"

	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
)

// indexDrop returns δ - γ of a kinked model.
func indexDrop(theta newton.Vector) float64 { return math.Exp(theta[model.Shape]) - theta[model.Gamma] }

// withoutKink replaces a maximum at which the spectrum would harden. The best
// that is allowed then has δ = γ, which is P.
func (f *Fitter) withoutKink(top newton.Result, box newton.Box) newton.Result {
	lo := max(box.Lo[model.Gamma], math.Exp(box.Lo[model.Shape]))
	hi := min(box.Hi[model.Gamma], math.Exp(box.Hi[model.Shape]))
	gamma := min(max(f.Pure.X[model.Gamma], lo), hi)
	pure := f.Pure.Local
	if lo > hi {
		pure.Value = math.Inf(-1)
	} else if gamma != f.Pure.X[model.Gamma] {
		pure = f.At(model.Pure, newton.Vector{gamma})
	}
	top.X, top.Local = newton.Vector{gamma, top.X[model.Cut], math.Log(gamma)}, newton.NewLocal(len(top.X))
	top.Value = pure.Value
	top.Grad[model.Gamma] = pure.Grad[model.Gamma]
	top.Hess[model.Gamma][model.Gamma] = pure.Hess[model.Gamma][model.Gamma]
	return top
}

// hasKinks reports whether the likelihood is jagged within box.
func (f *Fitter) hasKinks(m *model.Model, box newton.Box) bool {
	return f.jagged(m) && box.Lo[model.Cut] < box.Hi[model.Cut]
}

// jagged reports whether a model's likelihood has a kink at every event, as the break moves.
func (f *Fitter) jagged(m *model.Model) bool {
	return m.Kinked && slices.ContainsFunc(f.Sets, func(l *Likelihood) bool { return l.unsmeared() })
}

// searchKinks returns the global maximum of a likelihood with a kink at every
// event. It peaks on one of them, so the range of breaks is halved for as long as
// a part could hide a higher peak.
func (f *Fitter) searchKinks(m *model.Model, box newton.Box) newton.Result {
	const precision, mostHalvings = 1e-3, 5000
	best := newton.Result{
		X:     m.Sharpest(f.Pure.X[model.Gamma], box.Hi[model.Cut]),
		Local: newton.Local{Value: math.Inf(-1)},
	}
	stop := newton.Stop{Gain: precision + f.Exact.Gain, Rough: true, Best: best.Value}
	try := func(cut float64, start newton.Vector) newton.Result {
		top := f.climbSmooth(m, start, box.Fix(model.Cut, cut), stop)
		if top.Value > best.Value {
			best, stop.Best = top, top.Value
		}
		return top
	}

	type span struct{ lo, hi newton.Result }
	var spans []span
	last := newton.Result{X: newton.Vector{f.Pure.X[model.Gamma], 0, math.Log(f.Pure.X[model.Gamma])}}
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
	best = f.climbSmooth(m, best.X, box.Fix(model.Cut, best.X[model.Cut]), f.Exact)
	// With other data sets beside them, the peak may lie between two of the events.
	if slices.ContainsFunc(f.Sets, func(l *Likelihood) bool { return !l.unsmeared() }) {
		if between := f.climbSmooth(m, best.X, box, f.Exact); between.Value > best.Value {
			best.X, best.Local = between.X, between.Local
		}
	}
	if best.Value > f.Pure.Value && best.X[model.Shape] > math.Log(best.X[model.Gamma]) {
		best.Local = f.At(m, best.X) // with the derivatives by the break
	}
	return best
}

// hiddenPeak returns a break between two others at which there are events, or
// NaN, and a bound on how far the likelihood can rise above its chord between them.
// Each event bends it by δ - γ, so that is (δ - γ)·events·width/4; the factor is
// doubled because δ - γ is known only at the ends.
func (f *Fitter) hiddenPeak(lo, hi newton.Vector) (cut, rise float64) {
	var above, between float64
	cut = math.NaN()
	middle := (lo[model.Cut] + hi[model.Cut]) / 2
	for _, l := range f.Sets {
		nLo, _ := l.Data.excess(lo[model.Cut] - l.shift)
		nHi, _ := l.Data.excess(hi[model.Cut] - l.shift)
		above = above + nLo
		between = between + math.Abs(nLo-nHi)
		x, ok := l.Data.splitBetween(lo[model.Cut]-l.shift, hi[model.Cut]-l.shift)
		x += l.shift
		if ok && x > lo[model.Cut] && x < hi[model.Cut] && !(math.Abs(cut-middle) < math.Abs(x-middle)) {
			cut = x
		}
	}
	drop := max(indexDrop(lo), indexDrop(hi))
	drop += f.Pure.X[model.Gamma] / math.Sqrt(max(above, 1)) / 2 // about half its statistical error
	return cut, drop * between * (hi[model.Cut] - lo[model.Cut]) / 2
}

// unsmeared reports whether the observations are single events with their true energies.
func (l *Likelihood) unsmeared() bool { return l.Response.Matrix == nil }
