package analysis

import (
	"flag"
	"fmt"
	"math"
	"testing"

	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/newton"
)

var globalSets = flag.Int("global-sets", 1, "sets for each case of TestFitFindsTheGlobalMaximum")

func TestDerivativesMatchDifferences(t *testing.T) {
	for name, d := range detectors {
		f := fitterOf(draw(t, newRand(1), brokenLaw, d, 2000), d)
		for _, sp := range []Spectrum{pureLaw, brokenLaw, fermiLaw} {
			m, theta := sp.point(1)
			here := f.at(m, theta)
			for i := range sp.Model.Params() {
				const step = 1e-6
				up, down := theta.With(i, theta[i]+step), theta.With(i, theta[i]-step)
				above, below := f.at(m, up), f.at(m, down)
				what := fmt.Sprintf("%s %s ∂%d", name, sp.Model, i)
				near(t, what, here.Grad[i], (above.Value-below.Value)/(2*step), 1e-3)
				for j := range sp.Model.Params() {
					if sp.Model == DP && !detector.Smears(d) && i == iCut && j == iCut {
						continue // an expectation, by design
					}
					near(t, fmt.Sprintf("%s∂%d", what, j), here.Hess[i][j], (above.Grad[j]-below.Grad[j])/(2*step), 1e-2)
				}
			}
		}
	}
}

// bruteForce climbs from a dense grid of starts; where DP has kinks, it tries every event.
func bruteForce(f *fitter, m *model) newton.Result {
	box, best := f.limits(m), newton.Result{Local: f.pure.Local}
	try := func(start newton.Vector, box newton.Box) {
		if top := f.climb(m, start, box, f.exact); top.Value > best.Value {
			best = top
		}
	}
	gamma := f.pure.X[iGamma]
	if f.hasKinks(m, box) {
		for _, x := range f.data.x {
			try(newton.Vector{gamma, 0, math.Log(gamma + 1)}, box.Fix(iCut, max(x, box.Lo[iCut])))
		}
		return best
	}
	shapes := []float64{gamma + 0.1, gamma + 1, gamma + 4, maxDelta}
	if m == fermiModel {
		shapes = []float64{minWC, 0.05, 0.12, 0.3, maxWC}
	}
	for cut := box.Lo[iCut]; cut < box.Hi[iCut]; cut += 0.02 + f.data.top/40 {
		for _, shape := range shapes {
			try(newton.Vector{gamma, cut, math.Log(shape)}, box)
		}
	}
	return best
}

func TestFitFindsTheGlobalMaximum(t *testing.T) {
	rng := newRand(2)
	for _, name := range []string{"ideal", "smeared", "turn-on", "ideal turn-on", "wide"} {
		d := detectors[name]
		for _, n := range []int{10, 300, 10000} {
			for range *globalSets {
				sp := Spectrum{Model: []Model{P, P, DP, FP}[rng.IntN(4)], Gamma: 1.6 + 3*rng.Float64(), ECut: math.Exp(4 * rng.Float64()), Delta: 5 + 3*rng.Float64(), WC: 0.02 + 0.4*rng.Float64()}
				f := fitterOf(draw(t, rng, sp, d, n), d)
				for _, m := range models[1:] {
					got, want := f.fit(m), bruteForce(f, m)
					if !got.Converged || got.Value < want.Value-0.01 {
						t.Errorf("%s, %d events of %v, %s: R = %.4f at %.3f (converged: %t), but brute force has %.4f at %.3f; top %.2f",
							name, n, sp, m.name, got.Value-f.pure.Value, got.X, got.Converged, want.Value-f.pure.Value, want.X, f.data.top)
					}
				}
			}
		}
	}
}
