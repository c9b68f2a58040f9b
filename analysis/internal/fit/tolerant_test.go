package fit

import (
	"math"
	"testing"

	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
)

func countsFitter(t *testing.T, bins ...detector.Bin) *Fitter {
	data, err := NewCounts(bins, 1, math.Inf(1))
	if err != nil {
		t.Fatal(err)
	}
	f, err := New(nil, data)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func TestTolerantDevianceForgivesOnlyWhatTheToleranceCovers(t *testing.T) {
	// Index 2 halves the count in each octave. The middle one of three is off, which no index can mend.
	const n, tolerance = 1e8, 0.02
	for _, off := range []float64{0.035, 0.045, 0.2} {
		f := countsFitter(t, detector.Bin{Lo: 1, Hi: 2, Count: 4 * n}, detector.Bin{Lo: 2, Hi: 4, Count: 2 * n * (1 + off)},
			detector.Bin{Lo: 4, Hi: 8, Count: n})
		got := -2 * f.Tolerant(tolerance).Climb(model.Pure, f.Pure.X, f.Limits(model.Pure)).Value
		// What is left of the curvature ln n2 - (ln n1 + ln n3)/2, over its variance.
		left := max(math.Log((1+off)*(1-tolerance)/(1+tolerance)), 0)
		want := left * left / (1/(2*n*(1+off)) + (1/(4*n)+1/n)/4)
		near(t, "the deviance", got, want, 0.03*want+1e-3)
	}
}

func TestTolerantDerivativesMatchDifferences(t *testing.T) {
	f := fitterOf(draw(t, newRand(1), brokenLaw, turnOn, 20000), turnOn)
	m, theta := model.PointOf(fermiLaw, 1)
	set := f.Tolerant(0.03).sets[0]
	at := func(theta newton.Vector) newton.Local {
		total := newton.NewLocal(len(theta))
		set.addTolerant(&total, m, theta, m.AllParams())
		return total
	}
	const step = 1e-7
	here := at(theta)
	for p := range theta {
		up, down := at(theta.With(p, theta[p]+step)), at(theta.With(p, theta[p]-step))
		near(t, "a slope", here.Grad[p], (up.Value-down.Value)/(2*step), 1e-3)
		for q := range theta {
			near(t, "a curvature", here.Hess[p][q], (up.Grad[q]-down.Grad[q])/(2*step), 1e-2)
		}
	}
}

func TestAQuantityThatIsAParameterHasThatParametersInterval(t *testing.T) {
	f := fitterOf(draw(t, newRand(2), fermiLaw, smeared, 3000), smeared)
	best := f.Best(model.Fermi)
	region := f.Around(model.Fermi, best, f.Limits(model.Fermi), ProfileErrors)
	want := region.Param(model.Cut)
	cut := func(theta newton.Vector) float64 { return theta[model.Cut] }
	lo, hi := region.Interval(cut)
	near(t, "the lower error", want.Value-math.Exp(lo), *want.ErrLo, 0.02**want.ErrLo)
	near(t, "the upper error", math.Exp(hi)-want.Value, *want.ErrHi, 0.02**want.ErrHi)
	near(t, "the spread", region.Spread(cut), (hi-lo)/2, 0.05*(hi-lo))
}
