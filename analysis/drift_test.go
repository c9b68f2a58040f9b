package analysis

import (
	"math"
	"strings"
	"testing"

	"crmon/accumulate"
)

func TestHypergeometricTailHasItsClosedForm(t *testing.T) {
	// 3 drawn from 4 marked and 6 not: P(0..3) = 20, 60, 36, 4 in 120.
	for k, want := range map[float64]float64{0: 10.0 / 120, 1: 50.0 / 120, 2: 22.0 / 120, 3: 2.0 / 120} {
		near(t, "mid-p", math.Exp(logHypergeometricTail(pooledBin{window: k, all: 3}, pooledBin{window: 4, all: 10})), want, 1e-12)
	}
}

func TestDriftIsCalibratedOnSteadyEvents(t *testing.T) {
	const sets = 1500
	sampler, err := NewSampler(brokenLaw, smeared, 1)
	if err != nil {
		t.Fatal(err)
	}
	rng := newRand(16)
	for _, sizes := range [][2]int{{1000, 10000}, {3000, 300}} {
		var below5, below1 float64
		for range sets {
			var both [2]*accumulate.Summary
			for i, n := range sizes {
				both[i] = accumulate.NewSummary(1)
				for range n {
					both[i].Add(sampler.Draw(rng))
				}
			}
			switch p := math.Pow(10, drift(both[0], both[1], 0).Log10P); {
			case p < 0.01:
				below1++
				fallthrough
			case p < 0.05:
				below5++
			}
		}
		t.Logf("%d events against %d: p < 0.05 in %.1f%%, p < 0.01 in %.2f%%", sizes[0], sizes[1], 100*below5/sets, 100*below1/sets)
		if below5/sets < 0.02 || below5/sets > 0.06 || below1/sets > 0.015 {
			t.Error("want 2 to 6%, and at most 1.5%")
		}
	}
}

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
	if d := drift(accumulate.Summarize(1, saturated[:99]), before, 0); d != nil {
		t.Errorf("99 events gave %+v", d)
	}
}
