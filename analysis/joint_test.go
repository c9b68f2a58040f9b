package analysis

import (
	"math"
	"math/rand/v2"
	"testing"

	"crmon/accumulate"
)

func simulatedSet(t *testing.T, rng *rand.Rand, name string, sp Spectrum, emin, resolution float64, n int) DataSet {
	s := Settings{Emin: emin, Detector: Detector{Resolution: Resolution{P1: resolution}}}
	return DataSet{name, drawEvents(t, rng, sp, s, n), s}
}

func analyzeJointly(sets ...DataSet) Result {
	r := AnalyzeJoint(sets)
	r.SetJointSpectrum(FitJointSpectrum(sets))
	return r
}

func TestTwoThresholdsShowNothingWhenJoined(t *testing.T) {
	rng, pure := rand.New(rand.NewPCG(4, 1)), Spectrum{Model: P, Gamma: 2.75}
	r := analyzeJointly(simulatedSet(t, rng, "dense", pure, 10, 0.2, 20_000), simulatedSet(t, rng, "sparse", pure, 20, 0.08, 20_000))
	if r.N != 40_000 || r.Emin != 10 || len(r.Warnings) > 0 || len(r.SpectrumFit.Features) > 0 || !r.Joint.Agreement.Agree || r.Joint.Agreement.DOF != 1 {
		t.Fatalf("%+v\n%+v", r, r.Joint.Agreement)
	}
	for _, stat := range []Statistic{StatTP, StatLR, StatAnytime} {
		if sigma, known := r.Sigma(stat); !known || math.Abs(sigma) > 3 {
			t.Errorf("%s = %g, known %v", stat, sigma, known)
		}
	}
	// The index of n events on a power law has the error (γ - 1)/√n.
	if gamma := *r.Fits[P].Params["gamma"]; math.Abs(pullOf(gamma, 2.75)) > 3 || math.Abs(*gamma.ErrHi/(1.75/200)-1) > 0.05 {
		t.Errorf("the index is %g + %g", gamma.Value, *gamma.ErrHi)
	}
	if own := r.Joint.Sets[1]; own.Name != "sparse" || own.Result.N != 20_000 || own.Result.Emin != 20 {
		t.Errorf("%+v", own)
	}
}

func TestTwoHalvesJoinToTheWhole(t *testing.T) {
	rng, sp := rand.New(rand.NewPCG(5, 1)), Spectrum{Model: DP, Gamma: 2.7, ECut: 40, Delta: 4.5}
	a, b := simulatedSet(t, rng, "a", sp, 10, 0.1, 8000), simulatedSet(t, rng, "b", sp, 10, 0.1, 8000)
	whole := Input{Summary: a.Input.Summary.Clone()}
	if err := whole.Summary.Merge(b.Input.Summary); err != nil {
		t.Fatal(err)
	}
	joint, want := analyzeJointly(a, b), Analyze(whole, a.Settings)
	want.SetSpectrum(FitSpectrum(whole, a.Settings))
	for m, fit := range want.Fits {
		for name, p := range fit.Params {
			if got := joint.Fits[m].Params[name].Value; math.Abs(got/p.Value-1) > 1e-4 {
				t.Errorf("%s's %s is %g, and %g for the whole", m, name, got, p.Value)
			}
		}
	}
	for _, stat := range []Statistic{StatTP, StatLR, StatAnytime, StatSoftening} {
		for _, robust := range []bool{false, true} {
			q := Query{Statistic: stat, Robust: robust}
			if robust && stat == StatSoftening {
				continue // the tolerant deviance allows each set an error of its own
			}
			got, known := joint.Read(q)
			if sigma, wanted := want.Read(q); known != wanted || math.Abs(got-sigma) > 0.02 {
				t.Errorf("%+v is %g, and %g for the whole", q, got, sigma)
			}
		}
	}
	if a := joint.Joint.Agreement; !a.Agree || a.DOF != 3 {
		t.Errorf("%+v", a)
	}
}

func TestDataSetsThatDisagreeGetAWarning(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 1))
	north := simulatedSet(t, rng, "north", Spectrum{Model: DP, Gamma: 2.7, ECut: 30, Delta: 4.5}, 10, 0.1, 30_000)
	south := simulatedSet(t, rng, "south", Spectrum{Model: DP, Gamma: 2.7, ECut: 45, Delta: 4.5}, 10, 0.1, 30_000)
	if r := analyzeJointly(north, south); r.Joint.Agreement.Agree || !r.Warned(WarnDisagreement) {
		t.Errorf("%+v, warnings %q", r.Joint.Agreement, r.Warnings)
	}
}

func TestASetWithTooFewEventsIsLeftOut(t *testing.T) {
	full := simulatedSet(t, rand.New(rand.NewPCG(7, 1)), "old", Spectrum{Model: P, Gamma: 2.7}, 10, 0.1, 500)
	few := DataSet{"new", Input{Summary: accumulate.Summarize(5, []float64{6})}, Settings{Emin: 5}}
	if r := analyzeJointly(few, full); r.Status != StatusOK || r.N != 500 || r.Emin != 10 || !r.Warned(WarnSetLeftOut) || r.Joint.Agreement != nil || r.SpectrumFit.Points[0].Set != "old" {
		t.Errorf("%+v", r)
	}
	if r := analyzeJointly(few); r.Status != StatusUnknown || r.Reason == "" || r.SpectrumFit != nil {
		t.Errorf("%+v", r)
	}
}
