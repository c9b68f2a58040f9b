package analysis

import (
	"math"
	"testing"
)

// findingOfSky analyses n events of a spectrum above 1 EeV, seen with a resolution of 10%.
func findingOfSky(t *testing.T, seed uint64, sky Spectrum, n int) Result {
	d := Detector{Resolution: Resolution{P1: 0.1}}
	return Run(Request{Sets: []DataSet{{Input: inputOf(draw(t, newRand(seed), sky, d, n), 1), Settings: Settings{Emin: 1, Detector: d}}}})
}

func TestTheFindingNamesEachSky(t *testing.T) {
	for name, sky := range map[string]struct {
		spectrum Spectrum
		n        int
		kind     FindingKind
		test     FindingTest
		energy   float64 // the truth
	}{
		"a power law":   {NewSpectrum(P, 2.7), 20_000, FoundNothing, TestLR, 0},
		"a broken one":  {NewSpectrum(DP, 2.7, 5, 4.7), 20_000, FoundSuppression, TestLR, 5 * math.Sqrt2},
		"a cut-off":     {NewSpectrum(FP, 2.7, 8, 0.1), 20_000, FoundSuppression, TestLR, 8},
		"a knee":        {NewSpectrum(B, 2.7, 3, 3.1, 0.05), 200_000, FoundSoftening, TestLR, 3},
		"a smooth knee": {NewSpectrum(FP, 2.5, 4, 0.9), 1_000_000, FoundSoftening, TestLR, 0},
		"an ankle":      {NewSpectrum(B, 3.3, 2, 2.5, 0.05), 100_000, FoundNothing, TestBreaks, 0},
		"an ankle and a suppression": {
			NewSpectrum(B, 3.3, 2, 2.5, 0.05, 15, 4.5, 0.05), 200_000, FoundSuppression, TestBreaks, 15 * math.Sqrt2,
		},
	} {
		r := findingOfSky(t, 1, sky.spectrum, sky.n)
		found := r.Finding
		if found.Kind != sky.kind || sky.energy != 0 && found.Test != sky.test || sky.kind == FoundNothing && found.Test != sky.test {
			t.Errorf("%s gives %s by %s: %s", name, found.Kind, found.Test, found.Text)
			continue
		}
		if e := found.Energy; sky.energy != 0 && math.Abs(e.Value-sky.energy) > 3*max(*e.ErrLo, *e.ErrHi) {
			t.Errorf("%s is at %g +%g -%g EeV, want %g", name, e.Value, *e.ErrHi, *e.ErrLo, sky.energy)
		}
		want := *found.Sigma
		if sky.kind == FoundSoftening {
			want = 0
		}
		if sigma, known := r.Sigma(StatFinding); !known || sigma != want {
			t.Errorf("%s has the statistic %g, want %g", name, sigma, want)
		}
	}
}

func TestTheStrengthIsTheWordForTheSigma(t *testing.T) {
	for sigma, want := range map[float64]FindingStrength{-1: "", 2.99: "", 3: Evidence, 4.99: Evidence, 5: Observation} {
		found := findingOf(TestLR, sigma, fall{rise: 1})
		if found.Strength != want || (found.Kind == FoundSuppression) != (want != "") {
			t.Errorf("%gσ is %q of %s", sigma, found.Strength, found.Kind)
		}
	}
	if found := findingOf(TestLR, 6, fall{rise: 0.99}); found.Kind != FoundSoftening {
		t.Errorf("a rise of 0.99 is %s", found.Kind)
	}
}

func TestAStrayEventLeavesTheFindingToTheOthers(t *testing.T) {
	energies := append(draw(t, newRand(2), NewSpectrum(B, 3.3, 2, 2.5, 0.05, 15, 4.5, 0.05), ideal, 200_000), 1e7)
	r := Run(Request{Sets: []DataSet{{Input: inputOf(energies, 1), Settings: Settings{Emin: 1}}}})
	if _, known := r.Sigma(StatFinding); known || r.Finding.Kind != FoundUnknown {
		t.Errorf("with the stray event: %s", r.Finding.Text)
	}
	if without := r.Outliers.Without.Finding; without.Kind != FoundSuppression || without.Test != TestBreaks {
		t.Errorf("without it, by %s: %s", without.Test, without.Text)
	}
}

func TestTheHalfFluxEnergyOfDPCoversTheTruth(t *testing.T) {
	const sets, truth = 200, 4 * math.Sqrt2
	rng, covered := newRand(3), 0
	for range sets {
		r := Analyze(inputOf(draw(t, rng, NewSpectrum(DP, 2.7, 4, 4.7), ideal, 10_000), 1), Settings{Emin: 1, Models: []Model{DP}})
		if e := r.Finding.Energy; e.ErrLo != nil && e.Value-*e.ErrLo <= truth && truth <= e.Value+*e.ErrHi {
			covered++
		}
	}
	if share := float64(covered) / sets; math.Abs(share-0.683) > 3*math.Sqrt(0.683*0.317/sets) {
		t.Errorf("the errors cover %g of the sets", share)
	}
}

func TestAFitOnItsLimitDoesNotSayWhereTheFallIs(t *testing.T) {
	r := Result{
		Status: StatusOK, Robust: &Robust{LR: new(5.8)}, LR: map[Model]*LR{DP: {R: 20}, FP: {R: 21}},
		Fits: map[Model]*Fit{
			DP: {EHalf: new(60.0), Params: map[string]*Param{"gamma": {Value: 3.3}, "e_break": {Value: 42}, "delta": {Value: 5.2}}},
			FP: {Params: map[string]*Param{"gamma": {Value: 1.1}, "e_half": {Value: 40}, "w_c": {Value: 0.1}}},
		},
	}
	for onLimit, want := range map[bool]float64{false: 40, true: 60} {
		r.Fits[FP].Params["gamma"].AtBound = onLimit
		if found := r.newFinding(); found.Kind != FoundSuppression || found.Energy.Value != want {
			t.Errorf("with FP on its limit %v: a %s at %g, want %g", onLimit, found.Kind, found.Energy.Value, want)
		}
	}
	r.Fits[FP].Params["gamma"] = &Param{Value: 1.15, ErrHi: new(1.3)}
	if found := r.newFinding(); found.Model != DP {
		t.Errorf("with an interval that reaches the limit, the energy is %s's", found.Model)
	}
}
