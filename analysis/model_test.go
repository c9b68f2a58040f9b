package analysis

import (
	"math"
	"testing"
)

func TestModelsHaveTheirFormulas(t *testing.T) {
	for sp, flux := range map[Spectrum]func(e float64) float64{
		NewSpectrum(P, 2.5):          func(e float64) float64 { return math.Pow(e, -2.5) },
		NewSpectrum(DP, 2.5, 7, 4):   func(e float64) float64 { return math.Pow(e, -2.5) * min(1, math.Pow(e/7, -1.5)) },
		NewSpectrum(FP, 2.5, 7, 0.1): func(e float64) float64 { return math.Pow(e, -2.5) / (1 + math.Pow(e/7, 1/(0.1*math.Ln10))) },
	} {
		curve, err := NewCurve(sp, ideal, 2, 100)
		if err != nil {
			t.Fatal(err)
		}
		for _, energy := range []float64{3, 7, 50} {
			near(t, string(sp.Model), curve.Density(energy)/curve.Density(2)*flux(2)/flux(energy), 1, 1e-12)
		}
	}
}
