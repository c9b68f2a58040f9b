package analysis

import (
	"math"
	"slices"
	"testing"
)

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
