package analysis

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"pgregory.net/rapid"

	"crmon/accumulate"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/significance"
)

func TestIdealPowerLawHasItsClosedForms(t *testing.T) {
	energies := draw(t, newRand(5), pureLaw, ideal, 100000)
	var sumX, sumX2 float64
	for _, energy := range energies {
		sumX, sumX2 = sumX+math.Log(energy), sumX2+math.Pow(math.Log(energy), 2)
	}
	n := float64(len(energies))
	slope := n / sumX
	r := Analyze(inputOf(energies, 1), Settings{Emin: 1})
	gamma := r.Fits[P].Params["gamma"]
	near(t, "gamma", gamma.Value, 1+slope, 1e-7)
	near(t, "loglik", r.Fits[P].LogLik, n*math.Log(slope)-(1+slope)*sumX, 1e-5)
	near(t, "mean error", (*gamma.ErrLo+*gamma.ErrHi)/2, slope/math.Sqrt(n), 1e-5)
	near(t, "tau", r.TP.Tau, sumX*sumX/n/n-sumX2/n/2, 1e-12)
}

func TestSummaryGivesTheEventByEventLikelihood(t *testing.T) {
	for name, d := range detectors {
		energies := draw(t, newRand(6), fermiLaw, d, 50000)
		r := Analyze(Input{Summary: accumulate.Summarize(1, energies)}, Settings{Emin: 1, Detector: d, Errors: NoErrors})
		for m, fit := range r.Fits {
			sp, _ := r.Spectrum(m)
			curve, err := NewCurve(sp, d, 1, slices.Max(energies))
			if err != nil {
				t.Fatal(err)
			}
			var want float64
			for _, energy := range energies {
				want += math.Log(curve.Density(energy))
			}
			near(t, name+" "+string(m)+" loglik", fit.LogLik, want, 0.01)
		}
	}
}

func TestUnitDoesNotMatter(t *testing.T) {
	energies := append(draw(t, newRand(7), brokenLaw, smeared, 2000), 1, 1)
	want := Analyze(inputOf(energies, 1), Settings{Emin: 1, Detector: smeared})
	for _, unit := range []float64{3e-9, 32.3, 1e18} {
		scaled := make([]float64, len(energies))
		for i, energy := range energies {
			scaled[i] = math.Nextafter(energy*unit, 0)
		}
		got := Analyze(inputOf(scaled, unit), Settings{Emin: unit, Detector: smeared})
		near(t, "n", float64(got.N), 2002, 0)
		near(t, "KS", got.Fits[FP].KS, want.Fits[FP].KS, 1e-7)
		for _, s := range []Statistic{StatTP, StatLR, StatAnytime} {
			sigma, _ := got.Sigma(s)
			wanted, _ := want.Sigma(s)
			near(t, string(s), sigma, wanted, 1e-6)
		}
	}
}

func TestEminMovesToABinEdgeAndSaysSo(t *testing.T) {
	energies := draw(t, newRand(8), brokenLaw, smeared, 5000)
	moved := Analyze(Input{Summary: accumulate.Summarize(1, energies)}, Settings{Emin: 2, Detector: smeared})
	edge := math.Pow(10, 151*0.002)
	fresh := Analyze(inputOf(energies, edge), Settings{Emin: edge, Detector: smeared})
	near(t, "Emin", moved.Emin, edge, 1e-12)
	near(t, "R", moved.LR[DP].R, fresh.LR[DP].R, 1e-6)
	if moved.N != fresh.N || !warns(moved, "Emin moved") || len(fresh.Warnings) > 0 {
		t.Errorf("n = %d and %d, warnings %q and %q", moved.N, fresh.N, moved.Warnings, fresh.Warnings)
	}
}

func warns(r Result, text string) bool { return strings.Contains(strings.Join(r.Warnings, "\n"), text) }

func TestUnusableSetsAreUnknown(t *testing.T) {
	for reason, c := range map[string]struct {
		energies []float64
		n        int64
		detector Detector
	}{
		"no events":                  {},
		"from 0.2 EeV to 0.5 EeV":    {energies: []float64{0.2, 0.5}},
		"at or above Emin: 1":        {energies: []float64{0.2, 3}, n: 1},
		"at or above Emin: 2":        {energies: []float64{2, 3}, n: 2},
		"same energy, 1 EeV":         {energies: slices.Repeat([]float64{1}, 1000), n: 1000},
		"same energy, 12.3 EeV":      {energies: slices.Repeat([]float64{12.3}, 3000000), n: 3000000},
		"detector's acceptance is 0": {[]float64{1.5, 3, 4}, 3, Detector{Acceptance: Table{{2, 0}, {3, 1}}}},
	} {
		r := Analyze(inputOf(c.energies, 1), Settings{Emin: 1, Detector: c.detector})
		if r.Status != StatusUnknown || !strings.Contains(r.Reason, reason) || r.N != c.n || !strings.HasPrefix(r.Verdict(), "Unknown") {
			t.Errorf("%s: got %+v", reason, r)
		}
		for _, s := range Statistics() {
			if _, known := r.Sigma(s); known {
				t.Errorf("%s: %s is known", reason, s)
			}
		}
	}
}

func TestAnyEventsGiveAValidResult(t *testing.T) {
	names := []string{"ideal", "smeared", "turn-on", "ideal turn-on", "wide", "tables"}
	rapid.Check(t, func(t *rapid.T) {
		span := rapid.SampledFrom([]float64{1e-6, 0.01, 1, 3, 29}).Draw(t, "span")
		var energies []float64
		for _, lg := range rapid.SliceOfN(rapid.Float64Range(-span/10, span), 0, 12).Draw(t, "lg") {
			energies = append(energies, slices.Repeat([]float64{math.Pow(10, lg)}, rapid.SampledFrom([]int{1, 1, 2, 1000}).Draw(t, "ties"))...)
		}
		in := inputOf(energies, 1)
		settings := Settings{Emin: 1, Detector: detectors[rapid.SampledFrom(names).Draw(t, "detector")]}
		if span < 29 {
			settings.Systematic = Systematic{P1: 0.05, P2: 0.1}
		}
		r := Analyze(in, settings)
		if span < 29 {
			AddBinnedFits(&r, in, settings, 0.1)
		}
		if _, err := json.Marshal(r); err != nil {
			t.Fatalf("%v in %+v", err, r)
		}
		for m, fit := range r.Fits {
			least := r.Fits[P].LogLik
			if m == FP { // its range does not quite hold P: see TestFPCanFallShortOfP
				f := fitterOf(energies, settings.Detector)
				least += min(0, f.At(model.Fermi, newton.Vector{f.Pure.X[model.Gamma], f.Limits(model.Fermi).Hi[model.Cut], math.Log(0.02)}).Value-f.Pure.Value)
			}
			if fit.LogLik < least-1e-3 || fit.KS < 0 || fit.KS > 1+1e-9 {
				t.Fatalf("%s: loglik %g against P's %g, KS %g", m, fit.LogLik, r.Fits[P].LogLik, fit.KS)
			}
			sp, _ := r.Spectrum(m)
			if err := sp.Validate(); err != nil || (m == DP && sp.Delta < sp.Gamma*(1-1e-12)) {
				t.Fatalf("%v is out of range: %v", sp, err)
			}
		}
	})
}

// At 40% resolution, some events come from true energies above FP's highest cut-off.
func TestFPCanFallShortOfP(t *testing.T) {
	const n, top, width = 1000, 1e29, 0.4
	energies := append(slices.Repeat([]float64{top}, n), 3, 10)
	r := Analyze(inputOf(energies, 1), Settings{Emin: 1, Detector: detectors["wide"]})
	// With γ = 1.1, the ratio u = E/t has this density. The cut takes away u < 0.1, and a share (10·top)^-0.1 of the norm.
	density := func(u float64) float64 { return math.Pow(u, 0.1) * math.Exp(-(u-1)*(u-1)/(2*width*width)) }
	lost := quad.Fixed(density, 0, 0.1, 200, nil, 0) / quad.Fixed(density, 0, 5, 2000, nil, 0)
	near(t, "FP's shortfall", r.Fits[P].LogLik-r.Fits[FP].LogLik, n*(lost-math.Pow(10*top, -0.1)), 0.1)
	if lr := significance.Ratio(fitterOf(energies, detectors["wide"]), model.Fermi); lr.R != 0 || lr.Sigma > 0 {
		t.Errorf("a worse fit is no evidence, but got %+v", lr)
	}
}

func TestHardeningIsNoSuppression(t *testing.T) {
	r := Analyze(inputOf(draw(t, newRand(9), Spectrum{Model: DP, Gamma: 3.3, ECut: 4, Delta: 2.5}, smeared, 50000), 1), Settings{Emin: 1, Detector: smeared})
	for s, most := range map[Statistic]float64{StatTP: -10, StatLR: 1, StatAnytime: 0} {
		if sigma, known := r.Sigma(s); !known || sigma > most {
			t.Errorf("%s = %g (known: %t), want at most %g", s, sigma, known, most)
		}
	}
	if !strings.Contains(r.Verdict(), "heavier") {
		t.Error(r.Verdict())
	}
}

func TestParameterOnALimitHasNoErrorOnThatSide(t *testing.T) {
	energies := slices.DeleteFunc(draw(t, newRand(10), pureLaw, ideal, 5000), func(e float64) bool { return e > 6 })
	r := Analyze(inputOf(energies, 1), Settings{Emin: 1, Detector: smeared})
	delta, wc := r.Fits[DP].Params["delta"], r.Fits[FP].Params["w_c"]
	if delta.Value != 30 || !delta.AtBound || delta.ErrHi != nil || delta.ErrLo == nil {
		t.Errorf("delta = %+v", delta)
	}
	if wc.Value != 0.02 || !wc.AtBound || wc.ErrLo != nil || wc.ErrHi == nil {
		t.Errorf("w_c = %+v", wc)
	}
}

func TestWarnings(t *testing.T) {
	events := func(n int) []float64 { return draw(t, newRand(11), pureLaw, ideal, n) }
	logRounded := events(200000)
	for i, energy := range logRounded {
		logRounded[i] = math.Pow(10, math.Round(100*math.Log10(energy))/100)
	}
	for name, c := range map[string]struct {
		energies []float64
		emin     float64
		want     string
	}{
		"clean":            {events(200000), 1, ""},
		"rounded":          {roundTo(events(200000), 0.1), 2.5, "use Emin = 2.45 EeV"},
		"rounded, halfway": {roundTo(events(200000), 0.1), 2.45, ""},
		"rounded, few":     {roundTo(events(300), 0.01), 1.5, ""},
		"rounded in lg E":  {logRounded, math.Pow(10, 0.1), "0.01 in lg E"},
		"too coarse":       {roundTo(events(200000), 1), 1.5, "finer energies"},
		"unit too large":   {events(100), 1e-3, "unit or Emin is probably wrong"},
		"unit too small":   {events(100), 1e6, "unit or Emin is probably wrong"},
		"below threshold":  {events(1000), 0.5, "fakes suppression"},
		"just below it":    {events(1000), 0.97, "fakes suppression"},
		"wild event":       {append(events(1000), 1e9), 1, "largest energy, 1e+09 EeV"},
	} {
		r := Analyze(inputOf(c.energies, c.emin), Settings{Emin: c.emin, Models: []Model{P}})
		if !warns(r, c.want) || (c.want == "" && len(r.Warnings) > 0) {
			t.Errorf("%s: warnings %q, want %q", name, r.Warnings, c.want)
		}
	}
}

func TestCutOffFromAFitThatMissesTheDataIsDoubted(t *testing.T) {
	rng, bump := newRand(3), make([]float64, 2000)
	for i := range bump {
		bump[i] = math.Exp(math.Abs(2 + 0.7*rng.NormFloat64()))
	}
	if r := Analyze(inputOf(bump, 1), Settings{Emin: 1}); !warns(r, "misses the data") || !strings.Contains(r.Verdict(), "warnings") {
		t.Errorf("%s %q", r.Verdict(), r.Warnings)
	}
}

func TestChoosingAModelNeverGains(t *testing.T) {
	rng := newRand(4)
	for range 100 {
		r := Analyze(inputOf(draw(t, rng, pureLaw, smeared, 5), 1), Settings{Emin: 1, Detector: smeared, Errors: NoErrors})
		if r.LRBest.Sigma > r.LR[r.LRBest.Model].Sigma {
			t.Fatalf("%+v beats %+v", r.LRBest, r.LR[r.LRBest.Model])
		}
	}
}

func TestWrongSettingsNameTheirKey(t *testing.T) {
	for key, s := range map[string]Settings{
		"emin":             {Emin: math.NaN()},
		"resolution.p1":    {Emin: 1, Detector: Detector{Resolution: Resolution{P1: 15}}},
		"resolution.p2":    {Emin: 1, Detector: Detector{Resolution: Resolution{P2: math.Inf(1)}}},
		"resolution.table": {Emin: 1, Detector: Detector{Resolution: Resolution{Table: Table{{2, 0.1}, {1, 0.1}}}}},
		"acceptance.table": {Emin: 5, Detector: Detector{Acceptance: Table{{1, 1}, {2, 0}}}},
		"systematic":       {Emin: 1, Systematic: Systematic{P1: 5}},
		"models":           {Emin: 1, Models: []Model{"Q"}},
		"errors":           {Emin: 1, Errors: "minos"},
	} {
		if err := s.Validate(); err == nil || !strings.HasPrefix(err.Error(), key+":") {
			t.Errorf("%s: %v", key, err)
		}
	}
}

func TestEValueIsLeftOutOnSlidingWindows(t *testing.T) {
	in := inputOf(draw(t, newRand(14), brokenLaw, ideal, 100), 1)
	in.Sliding = true
	if r := Analyze(in, Settings{Emin: 1}); r.Status != StatusOK || r.Anytime != nil {
		t.Errorf("status %s, anytime %v", r.Status, r.Anytime)
	}
}
