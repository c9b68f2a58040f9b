package detector

import (
	"math"
	"slices"
	"testing"

	"crmon/analysis/internal/vec"
)

var described = Detector{
	Resolution: Resolution{Table: Table{{1, 0.25}, {3, 0.1}, {20, 0.07}}},
	Acceptance: Table{{0.9, 0.1}, {2, 1}},
	Bias:       Table{{0.5, 0.4}, {1.5, 0}},
}

// powerLaw returns the masses of E^-γ, per unit of v.
func powerLaw(r *Response, gamma float64) []float64 {
	masses := slices.Clone(r.Weight)
	for j, v := range r.V {
		masses[j] *= math.Exp((1 - gamma) * v)
	}
	return masses
}

func fold(r *Response, gamma float64) []float64 {
	folded := make([]float64, r.Matrix.Rows())
	r.Matrix.MulOne(folded, powerLaw(r, gamma))
	return folded[:len(r.X)]
}

// Of E^-3, a resolution s lets 1 + s² times as many events pass any threshold.
func TestFoldedPowerLawHasItsClosedForm(t *testing.T) {
	const width, gain = 0.15, 1 + 0.15*0.15
	d := Detector{Resolution: Resolution{P1: width}}
	near := func(what string, got, want float64) {
		if !(math.Abs(got/want-1) < 1e-6) {
			t.Errorf("%s = %.9g, want %.9g", what, got, want)
		}
	}
	r := ForEvents(d, 4, 3, math.Inf(1))
	near("the events", vec.Dot(r.Seen, powerLaw(r, 3)), gain/2)
	for i, density := range fold(r, 3) {
		near("the density", density, gain*math.Exp(-2*r.X[i]))
	}
	moments, _ := r.PowerLawMoments(3)
	for k, want := range (Moments{1, 1. / 2, 2. / 4, 6. / 8, 24. / 16}) {
		near("a moment", moments[k], want)
	}
	near("a bin", fold(ForBins(d, 4, []Bin{{Lo: 8, Hi: 16, Exposure: 7}}), 3)[0], 7*gain*(1./4-1./16)/2)
}

func TestAnyKernelIsFilledAsTheGaussianIs(t *testing.T) {
	r := ForEvents(described, 1, 4, math.Inf(1))
	want := fold(r, 2.7)
	for i := range r.X {
		row, _ := r.Matrix.Row(i)
		clear(row)
	}
	r.fillColumns(r.reaches())
	for i, got := range fold(r, 2.7) {
		if !(math.Abs(got/want[i]-1) < 1e-12) {
			t.Errorf("at x = %g: %g, want %g", r.X[i], got, want[i])
		}
	}
}

func TestAKernelsQuantilesMatchItsChances(t *testing.T) {
	kernel := kernelOf(described)
	for _, u := range []float64{-0.5, 0.7, 4} {
		for z, above := range map[float64]float64{-1: 0.841344746, 0: 0.5, 3: 0.001349898} {
			y := math.Log(kernel.Ratio(u, z))
			if got := kernel.At(u).Chance(y, math.Inf(1)); math.Abs(got-above) > 1e-8 {
				t.Errorf("at u = %g, %g lies above z = %g, want %g", u, got, z, above)
			}
			if least := kernel.LeastScore(u, u, y); math.Abs(least-z) > 1e-9 {
				t.Errorf("at u = %g, the least score is %g, want %g", u, least, z)
			}
		}
	}
}
