package analysis

import (
	"math"
	"slices"
	"testing"

	"crmon/analysis/internal/num"
)

// A constant relative resolution leaves a power law a power law.
func TestCurveOfAPowerLawHasItsClosedForm(t *testing.T) {
	for _, width := range []float64{0, 0.01, 0.15, 0.5} {
		for _, gamma := range []float64{1.1, 2.75, 10} {
			curve, err := NewCurve(Spectrum{Model: P, Gamma: gamma}, Detector{Resolution: Resolution{P1: width}}, 4, 400)
			if err != nil {
				t.Fatal(err)
			}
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
		for _, sp := range []Spectrum{pureLaw, brokenLaw, fermiLaw, {Model: DP, Gamma: 1.5, ECut: 1.5, Delta: 30}, {Model: DP, Gamma: 4, ECut: 2, Delta: 2}} {
			energies := draw(t, newRand(3), sp, d, n)
			slices.Sort(energies)
			curve, err := NewCurve(sp, d, 1, energies[n-1])
			if err != nil {
				t.Fatal(err)
			}
			// Kolmogorov: √n·D passes 2.4 once in 50,000 times.
			if distance := plainKS(energies, curve.Survival); distance*math.Sqrt(n) > 2.4 || energies[0] < 1 {
				t.Errorf("%s, %v: √n·D = %.2f, lowest energy %g", name, sp, distance*math.Sqrt(n), energies[0])
			}
		}
	}
}

// plainKS is the textbook KS distance of sorted energies.
func plainKS(sorted []float64, survival func(float64) float64) (distance float64) {
	n := float64(len(sorted))
	for i, energy := range sorted {
		cdf := 1 - survival(energy)
		distance = max(distance, cdf-float64(i)/n, float64(i+1)/n-cdf)
	}
	return distance
}

func TestKSIsExactWithEventsAndCloseWithout(t *testing.T) {
	for _, step := range []float64{1e-12, 0.1} {
		for _, n := range []int{5, 300, 50000} {
			energies := roundTo(draw(t, newRand(4), brokenLaw, smeared, n), step)
			in, settings := inputOf(energies, 1), Settings{Emin: 1, Detector: smeared}
			exact, binned := Analyze(in, settings), Analyze(Input{Summary: in.Summary}, settings)
			slices.Sort(energies)
			for m, fit := range exact.Fits {
				sp, _ := exact.Spectrum(m)
				curve, err := NewCurve(sp, smeared, 1, energies[n-1])
				if err != nil {
					t.Fatal(err)
				}
				want := plainKS(energies, curve.Survival)
				near(t, "exact KS", fit.KS, want, 1e-6)
				near(t, "KS at bin edges", binned.Fits[m].KS, want, 0.1/math.Sqrt(float64(n)))
			}
		}
	}
}

func roundTo(energies []float64, step float64) []float64 {
	for i, energy := range energies {
		energies[i] = math.Round(energy/step) * step
	}
	return energies
}

func TestSigmaAndLogPInvertEachOther(t *testing.T) {
	// ln(1 - Φ(z)), from SciPy's log_ndtr.
	for z, logP := range map[float64]float64{-2: -0.02301290932896349, 0: -math.Ln2, 5: -15.064998393988726, 10: -53.23128515051247, 50: -1254.8313611394199} {
		near(t, "num.LogNormalTail", num.LogNormalTail(z), logP, 1e-11*math.Abs(logP))
		near(t, "num.SigmaOfLogP", num.SigmaOfLogP(logP), z, 1e-9)
	}
	last := 0.0
	for r := 3.0; r < 1e9; r *= 1.1 {
		sigma := num.SigmaOfLogP(logNullTail(r, 2))
		if !(sigma > last) || math.IsInf(sigma, 0) {
			t.Fatalf("sigma = %g at R = %g, after %g", sigma, r, last)
		}
		last = sigma
	}
}
