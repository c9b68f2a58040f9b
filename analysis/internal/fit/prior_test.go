package fit

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
)

// DP with δ - γ = 1/8 is in the prior at every cut-off, and never negligible.
func TestPriorTermsAreTheirOwnFits(t *testing.T) {
	for _, d := range []detector.Detector{ideal, turnOn} {
		f := fitterOf(draw(t, newRand(17), brokenLaw, d, 20000), d)
		left := f.PriorTerms() // they come from the highest cut-off down
		for k := range priorCuts {
			point := func(gamma float64) newton.Vector {
				return model.Broken.Point(gamma, float64(20-k)*0.1*math.Ln10, 0.125)
			}
			lo, hi := 2.0, 4.0
			for range 50 {
				if a, b := (2*lo+hi)/3, (lo+2*hi)/3; f.At(model.Broken, point(a)).Value < f.At(model.Broken, point(b)).Value {
					lo = a
				} else {
					hi = b
				}
			}
			r := f.At(model.Broken, point(lo)).Value - f.Pure.Value
			term := slices.MinFunc(left[:len(model.Broken.PriorShapes)], func(a, b PriorTerm) int { return cmp.Compare(math.Abs(a.R-r), math.Abs(b.R-r)) })
			left = left[slices.Index(left, term)+1:]
			near(t, "R", term.R, r, 1e-3)
			want := Distance(f.Expected(model.Broken, point(lo)), f.Expected(model.Pure, f.Pure.X))
			near(t, "distance", term.Distance, want, 0.01*want+0.1)
		}
	}
}

// Each term's last step in γ is taken on trust. Here every term is followed to its very top.
func TestEValueIsConverged(t *testing.T) {
	f, want := fitterOf(draw(t, newRand(19), brokenLaw, smeared, 5000), smeared), math.Inf(-1)
	for _, m := range []*model.Model{model.Broken, model.Fermi} {
		for _, shape := range m.PriorShapes {
			for k := 1; k <= priorCuts; k++ {
				top := indexFit{gamma: f.Pure.X[model.Gamma]}
				for range 8 {
					top.value, top.slope, top.curvature = f.alongIndex(m, m.Point(top.gamma, float64(k)*priorCutStep, shape))
					top.gamma = min(max(top.gamma-top.slope/top.curvature, model.MinGamma), model.MaxGamma)
				}
				want = num.LogAdd(want, top.value-f.Pure.Value+top.logMass()-math.Log(float64(2*priorCuts*len(m.PriorShapes))))
			}
		}
	}
	got := math.Inf(-1)
	for _, term := range f.PriorTerms() {
		got = num.LogAdd(got, term.LogE)
	}
	near(t, "ln e", got, want, 5e-5)
}
