package model

import (
	"math"
	"slices"
	"strings"
	"testing"

	"crmon/analysis/internal/newton"
)

func TestSpectrumKeepsItsValues(t *testing.T) {
	fermiLaw := Spectrum{Model: FP, Gamma: 2.75, ECut: 8, WC: 0.1}
	if got := NewSpectrum(DP, 2.75, 5, 4.75); got != (Spectrum{Model: DP, Gamma: 2.75, ECut: 5, Delta: 4.75}) || !slices.Equal(fermiLaw.Values(), []float64{2.75, 8, 0.1}) {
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

func TestBreakModelsDerivativesMatchDifferences(t *testing.T) {
	theta, v := newton.Vector{3.2, 0.6, 2.5, math.Log(0.1), 0.9, 4.4, math.Log(0.3)}, []float64{-0.3, 0.5, 0.65, 1, 3}
	m := OfBreaks(len(theta))
	firsts := func(theta newton.Vector) *Expansion {
		var e Expansion
		e.Expand(m, theta, v, m.AllParams())
		return &e
	}
	const step = 1e-6
	here := firsts(theta)
	for p := range theta {
		up, down := firsts(theta.With(p, theta[p]+step)), firsts(theta.With(p, theta[p]-step))
		for j := range v {
			if want := (up.Value[j] - down.Value[j]) / (2 * step); math.Abs(here.First(p)[j]-want) > 1e-6 {
				t.Errorf("by %s at %g: %g, want %g", m.Params[p].Name, v[j], here.First(p)[j], want)
			}
			for q := range theta {
				var got float64
				for _, second := range here.Seconds {
					if second.P == p && second.Q == q || second.P == q && second.Q == p {
						got += second.Values[j]
					}
				}
				if want := (up.First(q)[j] - down.First(q)[j]) / (2 * step); math.Abs(got-want) > 1e-6 {
					t.Errorf("by %s and %s at %g: %g, want %g", m.Params[p].Name, m.Params[q].Name, v[j], got, want)
				}
			}
		}
	}
}
