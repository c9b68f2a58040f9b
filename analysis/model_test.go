package analysis

import (
	"math"
	"slices"
	"strings"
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

func TestSpectrumKeepsItsValues(t *testing.T) {
	if got := NewSpectrum(DP, 2.75, 5, 4.75); got != brokenLaw || !slices.Equal(fermiLaw.Values(), []float64{2.75, 8, 0.1}) {
		t.Errorf("%+v and %v", got, fermiLaw.Values())
	}
	for want, sp := range map[string]Spectrum{
		`model: "Q" is not P, DP`:    NewSpectrum("Q", 2),
		"model: DP has 3 parameters": NewSpectrum(DP, 2, 5),
		"gamma: 0.5 is outside":      NewSpectrum(P, 0.5),
		"break energy: -1":           NewSpectrum(DP, 2, -1, 4),
		"w_c: 2 is outside":          NewSpectrum(FP, 2, 5, 2),
	} {
		if err := sp.Validate(); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
