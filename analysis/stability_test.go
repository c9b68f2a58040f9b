package analysis

import (
	"math"
	"strings"
	"testing"

	"crmon/accumulate"
)

func TestDriftNamesTheChange(t *testing.T) {
	rng := newRand(17)
	before := accumulate.Summarize(1, draw(t, rng, brokenLaw, smeared, 100000))
	saturated := draw(t, rng, brokenLaw, smeared, 10000)
	for i := range saturated {
		saturated[i] = min(saturated[i], 12)
	}
	for direction, window := range map[string][]float64{
		Harder: draw(t, rng, pureLaw, smeared, 10000),
		Softer: draw(t, rng, Spectrum{Model: DP, Gamma: 2.75, ECut: 3, Delta: 6}, smeared, 10000),
		PileUp: saturated,
	} {
		r := Analyze(Input{Summary: accumulate.Summarize(1, window), Before: before}, Settings{Emin: 1, Models: []Model{P}})
		d := r.Drift
		earlier := before.CountFrom(before.Index(d.Energy))
		if direction == PileUp {
			earlier -= before.CountFrom(before.Index(d.Energy) + 1)
		}
		near(t, direction+": the expected count", d.Expected, float64(earlier)/10, 1e-6)
		if !strings.HasPrefix(r.Verdict(), "The spectrum has changed ("+direction) {
			t.Error(r.Verdict())
		}
		if d.Direction != direction || d.Sigma < 5 || d.NBefore != 100000 || (direction == PileUp && math.Abs(d.Energy-12) > 0.06) {
			t.Errorf("%s: got %+v", direction, d)
		}
	}
	if d := Analyze(Input{Summary: accumulate.Summarize(1, saturated[:99]), Before: before}, Settings{Emin: 1}).Drift; d != nil {
		t.Errorf("99 events gave %+v", d)
	}
}

func TestDriftSaysWhenTheGridsDiffer(t *testing.T) {
	energies := draw(t, newRand(18), brokenLaw, smeared, 200)
	var r Result
	if r.addDrift(accumulate.Summarize(1, energies), accumulate.Summarize(1.001, energies), nil, 0); r.Drift != nil || !r.Warned(WarnDrift) {
		t.Errorf("it gives %+v and %q", r.Drift, r.Warnings)
	}
}

func TestAChangedRateGivesTheEnergyScaleThatWouldCauseIt(t *testing.T) {
	for factor, known := range map[float64]bool{1: false, math.Pow(1.3, 1.75): true} {
		rng, seconds := newRand(1), 0.0
		arrivals := make([]accumulate.Arrival, 8000)
		for i := range arrivals {
			seconds += rng.ExpFloat64() / math.Pow(factor, float64(i/5000))
			arrivals[i] = accumulate.Arrival{Time: int64(seconds * 1e9), Energy: 1}
		}
		r := Result{Fits: map[Model]*Fit{P: {Params: map[string]*Param{"gamma": {Value: 2.75}}}}}
		r.AddRate(&accumulate.Recent{Stretches: [][]accumulate.Arrival{arrivals}}, RateMemory{})
		if (r.Rate.EnergyShift != nil) != known {
			t.Fatalf("a factor of %g gives %+v", factor, r.Rate)
		}
		if known {
			near(t, "the shift of the energies", *r.Rate.EnergyShift, 0.3, 0.05)
		}
	}
}
