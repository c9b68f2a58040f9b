package study

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"testing"

	"crmon/accumulate"
	"crmon/analysis"
)

var (
	ideal   = analysis.Settings{Emin: 1}
	smeared = analysis.Settings{Emin: 1, Detector: analysis.Detector{Resolution: analysis.Resolution{P1: 0.15}}}
	turnOn  = analysis.Settings{Emin: 1, Detector: analysis.Detector{
		Resolution: analysis.Resolution{P1: 0.15}, Acceptance: analysis.Table{{0.4, 0.2}, {0.8, 0.7}, {1.2, 0.95}, {1.6, 1}},
	}}
	pureLaw = analysis.Spectrum{Model: analysis.P, Gamma: 2.75}
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.4g, want %.4g ± %.2g", what, got, want, tolerance)
	}
}

// nearShare allows three standard errors of a binomial share.
func nearShare(t *testing.T, what string, got, want float64, sets int) {
	t.Helper()
	near(t, what, got, want, 3*math.Sqrt(want*(1-want)/float64(sets)))
}

func TestAnswerDependsOnTheSeedAndNotOnTheCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	answer := func(seed uint64, cores int) string {
		runtime.GOMAXPROCS(cores)
		var done, total int64
		runner := &Runner{Seed: seed, Progress: func(d, t int64) { done, total = d, t }}
		null := must(runner.Null(t.Context(), pureLaw, smeared, NullOptions{Sizes: []int64{50, 500}, Sets: 6}))
		if done != 12 || total != 12 {
			t.Errorf("progress ended at %d of %d, want 12 of 12", done, total)
		}
		return string(must(json.Marshal(null.Sizes)))
	}
	if one := answer(1, 1); one != answer(1, 5) || one == answer(2, 1) {
		t.Error("the same seed must give the same answer, and another seed another")
	}
}

func TestStudyStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	runner := &Runner{Progress: func(int64, int64) { cancel() }}
	if _, err := runner.Bias(ctx, pureLaw, ideal, 100, 1e6, 0.1); !errors.Is(err, context.Canceled) || runner.done > 1000 {
		t.Errorf("got %v after %d sets", err, runner.done)
	}
}

func TestFailedSetsAreCounted(t *testing.T) {
	null := must((&Runner{}).Null(t.Context(), pureLaw, ideal, NullOptions{Sizes: []int64{2}, Sets: 7}))
	if size := null.Sizes[0]; size.Failed != 7 || len(size.Sigma)+len(size.Passed) != 0 {
		t.Errorf("sets of 2 events can't be fitted, but got %+v", size)
	}
}

func TestLRIsCalibrated(t *testing.T) {
	const sets = 500
	for name, s := range map[string]analysis.Settings{"ideal": ideal, "15%": smeared} {
		statistics := []analysis.Statistic{analysis.StatLRDP, analysis.StatLRFP, analysis.StatLR, paperDP}
		size := must((&Runner{Seed: 1}).Null(t.Context(), pureLaw, s, NullOptions{Statistics: statistics, Sizes: []int64{1000}, Sets: sets})).Sizes[0]
		if size.Failed > 0 {
			t.Errorf("%s: %d fits failed", name, size.Failed)
		}
		for _, statistic := range statistics[:3] {
			nearShare(t, name+": "+string(statistic)+" below 0.05", size.Passed[statistic][0], 0.05, sets)
			nearShare(t, name+": "+string(statistic)+" below 0.01", size.Passed[statistic][1], 0.01, sets)
		}
		if share := size.Passed[paperDP][2]; name == "ideal" && share < 0.1 {
			t.Errorf("the paper's p-value is known to fall below 0.001 in about a fifth of these sets, but did in %g", share)
		}
	}
}

func TestTPIsStandardNormalThroughATurnOn(t *testing.T) {
	const sets = 1000
	options := NullOptions{Statistics: []analysis.Statistic{analysis.StatTP, analysis.StatTPIdeal}, Sizes: []int64{200_000}, Sets: sets}
	sigma := must((&Runner{Seed: 1}).Null(t.Context(), pureLaw, turnOn, options)).Sizes[0].Sigma
	near(t, "TP's mean", sigma[analysis.StatTP].Mean, 0, 0.1)
	near(t, "TP's spread", sigma[analysis.StatTP].Spread, 1, 0.1)
	if mean := sigma[analysis.StatTPIdeal].Mean; mean < 3 {
		t.Errorf("TP without the detector should take this turn-on for suppression, but its mean is %g", mean)
	}
}

func TestProfileIntervalsCoverAndConditionalOnesDoNot(t *testing.T) {
	const sets = 300
	toy, s := analysis.Spectrum{Model: analysis.FP, Gamma: 2.69, ECut: 78.6, WC: 0.139}, analysis.Settings{Emin: 6.31}
	profile := must((&Runner{Seed: 1}).Bias(t.Context(), toy, s, 5000, sets, 0.1)).Methods[0]
	for _, p := range profile.Params {
		nearShare(t, "coverage of "+p.Name, p.Coverage, 0.683, sets)
	}
	s.Errors = analysis.ConditionalErrors
	conditional := must((&Runner{Seed: 1}).Bias(t.Context(), toy, s, 5000, sets, 0.1)).Methods[0]
	if got, full := conditional.Params[0].Coverage, profile.Params[0].Coverage; got > full-0.08 {
		t.Errorf("gamma's conditional coverage is %g, against %g", got, full)
	}
}

// The expected values are those of the paper's appendices A and B.
func TestIndexIsRecoveredAsInThePaper(t *testing.T) {
	const sets = 1000
	methods := must((&Runner{Seed: 1}).Bias(t.Context(), pureLaw, ideal, 5000, sets, 0.1)).Methods
	unbinned, binned := methods[0].Params[0], methods[1].Params[0]
	near(t, "un-binned bias", unbinned.Bias, 0.0002, 3*0.0247/math.Sqrt(sets))
	near(t, "un-binned spread", unbinned.Spread, 0.0247, 3*0.0247/math.Sqrt(2*sets))
	if binned.Bias > -0.01 || binned.Spread < unbinned.Spread {
		t.Errorf("the binned fit should be low and less precise, but has bias %g and spread %g", binned.Bias, binned.Spread)
	}

	wide := analysis.Settings{Emin: 1, Detector: analysis.Detector{Resolution: analysis.Resolution{P1: 0.2}}}
	folded := must((&Runner{Seed: 1}).Bias(t.Context(), pureLaw, wide, 9000, 200, 0.1)).Methods[0].Params[0]
	near(t, "bias at 20% resolution", folded.Bias, 0, 3*0.02/math.Sqrt(200))
	near(t, "spread at 20% resolution", folded.Spread, 0.02, 0.004)
}

func TestIgnoringATurnOnBiasesTheIndex(t *testing.T) {
	methods := must((&Runner{Seed: 1}).Bias(t.Context(), pureLaw, turnOn, 5000, 50, 0.1)).Methods
	folded, unfolded := methods[0].Params[0], methods[2].Params[0]
	near(t, "folded bias", folded.Bias, 0, 3*folded.meanError())
	if methods[2].Folded || unfolded.Bias > -0.02 {
		t.Errorf("a turn-on hardens the seen spectrum, but the unfolded bias is %g", unfolded.Bias)
	}
}

// For an ideal DP, TP's mean is √N (1 - ν2/(2ν1²)), with moments in closed form.
func TestPowerFollowsTPsClosedForm(t *testing.T) {
	const a, b, sets = 1.75, 3.75, 40
	cut := 0.5 * math.Ln10
	moments := func(slope, from float64) (m [3]float64) { // of e^(-slope·x) above from, relative to its value there
		return [3]float64{1 / slope, from/slope + 1/(slope*slope), from*from/slope + 2*from/(slope*slope) + 2/(slope*slope*slope)}
	}
	var nu [3]float64
	for k := range nu {
		nu[k] = moments(a, 0)[k] + math.Exp(-a*cut)*(moments(b, cut)[k]-moments(a, cut)[k])
	}
	perRoot := 1 - nu[2]*nu[0]/(2*nu[1]*nu[1])

	sp := analysis.Spectrum{Model: analysis.DP, Gamma: a + 1, ECut: math.Exp(cut), Delta: b + 1}
	curve := must((&Runner{Seed: 1}).Power(t.Context(), sp, ideal, []int64{300, 1000, 3000}, sets, 40)).Curves[0]
	for _, point := range curve.Points {
		tp := point.Sigma[analysis.StatTP]
		near(t, "TP's mean", tp.Mean, perRoot*math.Sqrt(float64(point.N)), 3*tp.meanError())
	}
	for _, reach := range curve.Reach {
		if reach.Statistic == analysis.StatTP && reach.Share == 0.5 {
			want := reach.Sigma * reach.Sigma / (perRoot * perRoot)
			near(t, "events", *reach.Events, want, 0.2*want)
			near(t, "days", *reach.Days, *reach.Events/40, 0.02)
		}
	}
}

func TestKSPValueIsUniformOnTheModelAndSmallOffIt(t *testing.T) {
	pValue := func(rng *rand.Rand, sp analysis.Spectrum, n int) float64 {
		s := bare(smeared)
		energies := must(NewSource(sp, s)).Energies(rng, n)
		result := analysis.Analyze(analysis.Input{Summary: accumulate.Summarize(1, energies), Energies: energies, Sliding: true}, s)
		return must((&Runner{Seed: rng.Uint64()}).KSTest(t.Context(), &result, energies, s, 19)).P[analysis.P]
	}
	rng, values := rand.New(rand.NewPCG(1, 1)), make([]float64, 100)
	for i := range values {
		values[i] = pValue(rng, pureLaw, 200)
	}
	near(t, "the mean p-value", describe(values).Mean, 0.525, 3/math.Sqrt(12*100)) // uniform on 1/20 ... 20/20
	near(t, "p of a broken law", pValue(rng, analysis.Spectrum{Model: analysis.DP, Gamma: 2, ECut: 3, Delta: 6}, 3000), 0.05, 0)
}

func TestBinnedDrawingGivesBackItsSpectrum(t *testing.T) {
	sp := analysis.Spectrum{Model: analysis.FP, Gamma: 2.75, ECut: 8, WC: 0.1}
	summary := accumulate.NewSummary(1)
	must(NewSource(sp, turnOn)).FillBins(summary, rand.New(rand.NewPCG(1, 1)), 1e9)
	result := analysis.Analyze(analysis.Input{Summary: summary}, turnOn)
	if result.N != 1e9 {
		t.Fatalf("n = %d", result.N)
	}
	for i, name := range sp.Model.Params() {
		p := result.Fits[analysis.FP].Params[name]
		near(t, name, p.Value, sp.Values()[i], 4**p.ErrHi)
	}
}
