package fit

import (
	"flag"
	"fmt"
	"math"
	"testing"

	"crmon/accumulate"
	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
)

var globalSets = flag.Int("global-sets", 1, "sets for each case of TestFitFindsTheGlobalMaximum")

func TestDerivativesMatchDifferences(t *testing.T) {
	for name, d := range detectors {
		f := fitterOf(draw(t, newRand(1), brokenLaw, d, 2000), d)
		for _, sp := range []model.Spectrum{pureLaw, brokenLaw, fermiLaw} {
			m, theta := model.PointOf(sp, 1)
			here := f.At(m, theta)
			for i := range sp.Model.Params() {
				const step = 1e-6
				up, down := theta.With(i, theta[i]+step), theta.With(i, theta[i]-step)
				above, below := f.At(m, up), f.At(m, down)
				what := fmt.Sprintf("%s %s ∂%d", name, sp.Model, i)
				near(t, what, here.Grad[i], (above.Value-below.Value)/(2*step), 1e-3)
				for j := range sp.Model.Params() {
					if sp.Model == model.DP && !detector.Smears(d) && i == model.Cut && j == model.Cut {
						continue // an expectation, by design
					}
					near(t, fmt.Sprintf("%s∂%d", what, j), here.Hess[i][j], (above.Grad[j]-below.Grad[j])/(2*step), 1e-2)
				}
			}
		}
	}
}

// bruteForce climbs from a dense grid of starts; where DP has kinks, it tries every event.
func bruteForce(f *Fitter, m *model.Model) newton.Result {
	box, best := f.Limits(m), newton.Result{Local: f.Pure.Local}
	try := func(start newton.Vector, box newton.Box) {
		if top := f.Climb(m, start, box, f.Exact); top.Value > best.Value {
			best = top
		}
	}
	gamma := f.Pure.X[model.Gamma]
	if f.hasKinks(m, box) {
		for _, x := range f.First.X {
			try(newton.Vector{gamma, 0, math.Log(gamma + 1)}, box.Fix(model.Cut, max(x, box.Lo[model.Cut])))
		}
		return best
	}
	shapes := []float64{gamma + 0.1, gamma + 1, gamma + 4, model.MaxDelta}
	if m == model.Fermi {
		shapes = []float64{0.02, 0.05, 0.12, 0.3, 1}
	}
	for cut := box.Lo[model.Cut]; cut < box.Hi[model.Cut]; cut += 0.02 + f.First.Top/40 {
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
				sp := model.Spectrum{Model: []model.Name{model.P, model.P, model.DP, model.FP}[rng.IntN(4)], Gamma: 1.6 + 3*rng.Float64(), ECut: math.Exp(4 * rng.Float64()), Delta: 5 + 3*rng.Float64(), WC: 0.02 + 0.4*rng.Float64()}
				f := fitterOf(draw(t, rng, sp, d, n), d)
				for _, m := range model.All[1:] {
					got, want := f.Best(m), bruteForce(f, m)
					if !got.Converged || got.Value < want.Value-0.01 {
						t.Errorf("%s, %d events of %v, %s: R = %.4f at %.3f (converged: %t), but brute force has %.4f at %.3f; top %.2f",
							name, n, sp, m.Name, got.Value-f.Pure.Value, got.X, got.Converged, want.Value-f.Pure.Value, want.X, f.First.Top)
					}
				}
			}
		}
	}
}

func TestExpectedEventsHaveTheirClosedForms(t *testing.T) {
	const n = 20000
	for _, d := range []detector.Detector{ideal, smeared} {
		f := fitterOf(draw(t, newRand(25), pureLaw, d, n), d)
		// The densities e^-x and 2e^-2x cross at ln 2, where their survivals differ by 1/4.
		flat, steep := newton.Vector{2}, newton.Vector{3}
		near(t, "distance", Distance(f.Expected(model.Pure, flat), f.Expected(model.Pure, steep))/n, 0.5, 1e-3)

		// Of E^-3, a resolution s lets 1 + s² times as many events pass any threshold.
		gain := 1 + d.Resolution.P1*d.Resolution.P1
		folded, unfolded := f.ExpectedIn(0, model.Pure, steep, []detector.Bin{{Lo: 2, Hi: 4}})
		near(t, "folded", folded[0], n*3/16.0, 1e-3)
		near(t, "unfolded", unfolded[0], n*3/16.0/gain, 1e-3)
	}
}

func TestAShiftedFitFromTheOldPeaksIsTheGlobalMaximum(t *testing.T) {
	rng, inherited := newRand(3), 0
	for i := range 60 * *globalSets {
		d := detectors[[]string{"smeared", "turn-on", "ideal", "wide", "sharp"}[i%5]]
		sp := []model.Spectrum{pureLaw, pureLaw, brokenLaw, fermiLaw}[i%4]
		data, _ := NewEvents(accumulate.Summarize(1, draw(t, rng, sp, d, []int{30, 1000, 30000}[i%3])), nil, 1, math.Inf(1))
		data.Detector, data.Systematic = d, Systematic{P1: 0.05, P2: 0.1}
		f, err := New(nil, data)
		if err != nil {
			t.Fatal(err)
		}
		shifted, _ := f.Shifted()
		for _, moved := range shifted {
			afresh, _ := New(nil, moved.First)
			for _, m := range model.All[1:] {
				if moved.inheritedPeaks(m) == nil {
					continue
				}
				inherited++
				if got, want := moved.Best(m), afresh.Best(m); got.Value < want.Value-0.01 {
					t.Errorf("set %d, %s: R = %.3f at %.3f, but a survey finds %.3f at %.3f", i, m.Name, got.Value-moved.Pure.Value, got.X, want.Value-moved.Pure.Value, want.X)
				}
			}
		}
	}
	if inherited < 100 {
		t.Errorf("only %d fits started from the old peaks", inherited)
	}
}
