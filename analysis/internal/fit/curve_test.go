package fit

import (
	"math"
	"slices"
	"testing"

	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/model"
)

// A constant relative resolution leaves a power law a power law.
func TestCurveOfAPowerLawHasItsClosedForm(t *testing.T) {
	for _, width := range []float64{0, 0.01, 0.15, 0.5} {
		for _, gamma := range []float64{1.1, 2.75, 10} {
			curve := NewCurve(model.Spectrum{Model: model.P, Gamma: gamma}, detector.Detector{Resolution: detector.Resolution{P1: width}}, 4, 400)
			for _, energy := range []float64{4, 4.3, 37, 400, 1e4} {
				want := math.Pow(energy/4, 1-gamma)
				near(t, "survival over its closed form", curve.Survival(energy)/want, 1, 1e-6)
				near(t, "density over its closed form", curve.Density(energy)/(want*(gamma-1)/energy), 1, 1e-6)
			}
			if curve.Density(3.9) != 0 || curve.Survival(3.9) != 1 {
				t.Error("there are events below Emin")
			}
		}
	}
}

// The sampler and the curve share no quadrature, so each tests the other.
func TestSampledEventsFollowTheCurve(t *testing.T) {
	const n = 60000
	for name, d := range detectors {
		for _, sp := range []model.Spectrum{pureLaw, brokenLaw, fermiLaw, {Model: model.DP, Gamma: 1.5, ECut: 1.5, Delta: 30}, {Model: model.DP, Gamma: 4, ECut: 2, Delta: 2}} {
			energies := draw(t, newRand(3), sp, d, n)
			slices.Sort(energies)
			curve := NewCurve(sp, d, 1, energies[n-1])
			// Kolmogorov: √n·D passes 2.4 once in 50,000 times.
			if distance := plainKS(energies, curve.Survival); distance*math.Sqrt(n) > 2.4 || energies[0] < 1 {
				t.Errorf("%s, %v: √n·D = %.2f, lowest energy %g", name, sp, distance*math.Sqrt(n), energies[0])
			}
		}
	}
}
