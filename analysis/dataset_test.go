package analysis

import (
	"math"
	"slices"
	"strings"
	"testing"

	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
)

// expectedCounts returns uneven bins above 1 EeV, with a gap, that hold exactly what a spectrum predicts.
func expectedCounts(t *testing.T, sp Spectrum, d Detector, n float64) (bins []CountBin) {
	t.Helper()
	curve, err := NewCurve(sp, d, 1, 100)
	if err != nil {
		t.Fatal(err)
	}
	edges := []float64{1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 14, 20, 30, 60}
	for i, lo := range edges[:len(edges)-1] {
		exposure := 1 + float64(i)
		if hi := edges[i+1]; lo != 2.5 {
			bins = append(bins, CountBin{Lo: lo, Hi: hi, Count: n * exposure * (curve.Survival(lo) - curve.Survival(hi)), Exposure: exposure})
		}
	}
	return bins
}

func TestExpectedCountsGiveTheirSpectrumBack(t *testing.T) {
	for name, d := range detectors {
		for _, sp := range []Spectrum{pureLaw, brokenLaw, fermiLaw} {
			bins := expectedCounts(t, sp, d, 1e5)
			r := Analyze(Input{Counts: bins}, Settings{Emin: 1, Detector: d, Errors: NoErrors, Models: []Model{sp.Model}})
			got, _ := r.Spectrum(sp.Model)
			for i, want := range sp.Values() {
				near(t, name+" "+sp.Model.Params()[i], got.Values()[i], want, 1e-4*want)
			}
			var saturated float64
			for _, b := range bins {
				logFactorial, _ := math.Lgamma(b.Count + 1)
				saturated += b.Count*math.Log(b.Count) - b.Count - logFactorial
			}
			near(t, name+" Poisson loglik", r.Fits[sp.Model].LogLik, saturated, 1e-4)
			near(t, name+" KS", r.Fits[sp.Model].KS, 0, 1e-6)
			if sp.Model == P {
				near(t, name+" TP", *r.TP.Sigma, -1/math.Sqrt(float64(r.N)), 1e-3)
			} else if *r.TP.Sigma < 20 || r.Anytime.Sigma < 20 {
				t.Errorf("%s %s: TP %g, anytime %g", name, sp.Model, *r.TP.Sigma, r.Anytime.Sigma)
			}
		}
	}
}

func TestEmptyBinsCount(t *testing.T) {
	// Index 2 halves the count in each octave, so 4 more octaves would hold 94 events.
	bins := []CountBin{{Lo: 1, Hi: 2, Count: 800}, {Lo: 2, Hi: 4, Count: 400}, {Lo: 4, Hi: 8, Count: 200}, {Lo: 8, Hi: 16, Count: 100}}
	short := Analyze(Input{Counts: bins}, Settings{Emin: 1})
	near(t, "gamma", short.Fits[P].Params["gamma"].Value, 2, 1e-5)
	near(t, "R", short.LR[DP].R, 0, 1e-5)
	if long := Analyze(Input{Counts: append(bins, CountBin{Lo: 16, Hi: 256, Count: 0})}, Settings{Emin: 1}); long.LRBest.Sigma < 9 {
		t.Errorf("an empty bin gave only %+v", long.LRBest)
	}
	if r := Analyze(Input{Counts: bins, Emax: 9}, Settings{Emin: 1.5}); r.N != 600 || r.Emin != 2 || !r.Warned(WarnEminMoved) || r.TP.Sigma != nil {
		t.Errorf("from 1.5 to 9 EeV: %+v", r)
	}
}

func TestUnusableCountsAreUnknown(t *testing.T) {
	for reason, bins := range map[string][]CountBin{
		"no bin starts":        {{Lo: 0.1, Hi: 2, Count: 50}},
		"in one bin":           {{Lo: 1, Hi: 2, Count: 50}, {Lo: 2, Hi: 3, Count: 0}},
		"too few":              {{Lo: 1, Hi: 2, Count: 0}},
		"no range":             {{Lo: 2, Hi: 1, Count: 50}},
		"inside or below":      {{Lo: 1, Hi: 3, Count: 50}, {Lo: 2, Hi: 4, Count: 9}},
		"no number of events":  {{Lo: 1, Hi: 2, Count: math.NaN()}},
		"positive in every":    {{Lo: 1, Hi: 2, Count: 50, Exposure: 1}, {Lo: 2, Hi: 4, Count: 9}},
		"acceptance is 0":      {{Lo: 1, Hi: 2, Count: 50}, {Lo: 200, Hi: 400, Count: 9}},
		"+Inf EeV is no range": {{Lo: 1, Hi: math.Inf(1), Count: 50}},
	} {
		r := Analyze(Input{Counts: bins}, Settings{Emin: 1, Detector: Detector{Acceptance: Table{{50, 1}, {60, 0}}}})
		if r.Status != StatusUnknown || !strings.Contains(r.Reason, reason) {
			t.Errorf("%s: status %s, reason %q", reason, r.Status, r.Reason)
		}
	}
}

func TestEndOfObservationIsNoSuppression(t *testing.T) {
	const emax = 4.321
	for name, d := range detectors {
		energies := slices.DeleteFunc(draw(t, newRand(20), pureLaw, d, 50000), func(e float64) bool { return e > emax })
		in := inputOf(energies, 1)
		in.Emax = emax
		r := Analyze(in, Settings{Emin: 1, Detector: d, Systematic: Systematic{P1: 0.1}})
		gamma := r.Fits[P].Params["gamma"]
		near(t, name+" gamma", gamma.Value, 2.75, 4**gamma.ErrHi)
		near(t, name+" TP", *r.TP.Sigma, 0, 4)
		if detector.ScaleFree(d) {
			near(t, name+" ideal TP", r.TP.SigmaIdeal, *r.TP.Sigma, 1e-4)
			near(t, name+" sys_up", *gamma.SysUp, 0, 1e-5)
		}
		if r.LRBest.Sigma > 4 || r.Anytime.Sigma > 3 || r.Fits[P].KS*math.Sqrt(float64(r.N)) > 2 {
			t.Errorf("%s: LR %+v, anytime %+v, KS %g", name, r.LRBest, r.Anytime, r.Fits[P].KS)
		}
		if name == "ideal" {
			var want float64
			for _, energy := range energies {
				want += math.Log((gamma.Value - 1) * math.Pow(energy, -gamma.Value) / (1 - math.Pow(emax, 1-gamma.Value)))
			}
			near(t, "loglik", r.Fits[P].LogLik, want, 1e-6)
		}
	}
}

// A constant bias only changes the unit of the observed energy.
func TestConstantBiasMovesTheBreak(t *testing.T) {
	in := inputOf(draw(t, newRand(21), brokenLaw, smeared, 5000), 1)
	want := Analyze(in, Settings{Emin: 1, Detector: smeared})
	for _, scale := range []float64{0.6, 1.3} {
		got := Analyze(in, Settings{Emin: 1, Detector: Detector{Resolution: Resolution{P1: 0.15 * scale}, Bias: Table{{1, scale - 1}}}})
		near(t, "break", got.Fits[DP].Params["e_break"].Value*scale, want.Fits[DP].Params["e_break"].Value, 1e-3)
		near(t, "R", got.LR[DP].R, want.LR[DP].R, 1e-4)
		near(t, "LR", got.LRBest.Sigma, want.LRBest.Sigma, 1e-4)
		near(t, "TP", *got.TP.Sigma, *want.TP.Sigma, 1e-4)
	}
}

func jointFitter(t *testing.T, inputs []Input, settings []Settings) *fit.Fitter {
	t.Helper()
	sets := make([]*fit.Data, len(inputs))
	for i, in := range inputs {
		var err error
		if sets[i], err = in.dataset(settings[i]); err != nil {
			t.Fatal(err)
		}
	}
	f, err := fit.New(nil, sets...)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func TestHalvesJoinedGiveTheWhole(t *testing.T) {
	for _, d := range []Detector{ideal, turnOn} {
		energies, s := draw(t, newRand(22), brokenLaw, d, 6000), Settings{Emin: 1, Detector: d, Systematic: Systematic{P1: 0.05, P2: 0.1}}
		whole := Analyze(inputOf(energies, 1), s)
		var joint Result
		joint.addFits(jointFitter(t, []Input{inputOf(energies[:2000], 1), inputOf(energies[2000:], 1)}, []Settings{s, s}), s, false)
		for m, want := range whole.Fits {
			near(t, "loglik", joint.Fits[m].LogLik, want.LogLik, 5e-3)
			for name, p := range want.Params {
				got := joint.Fits[m].Params[name]
				near(t, name, got.Value, p.Value, 0.02**p.ErrHi)
				near(t, name+" err_hi", *got.ErrHi, *p.ErrHi, 0.02**p.ErrHi)
				near(t, name+" sys_up", *got.SysUp, *p.SysUp, 0.02**p.ErrHi)
			}
		}
		near(t, "TP", *joint.TP.Sigma, *whole.TP.Sigma, 0.1)
		near(t, "ln e", joint.Anytime.LogE, whole.Anytime.LogE, 5e-3)
	}
}

func TestJointLikelihoodIsASum(t *testing.T) {
	inputs := []Input{inputOf(draw(t, newRand(23), brokenLaw, ideal, 9000), 2), inputOf(draw(t, newRand(24), brokenLaw, smeared, 900), 1), {Counts: expectedCounts(t, brokenLaw, turnOn, 500)}}
	settings := []Settings{{Emin: 2}, {Emin: 1, Detector: smeared}, {Emin: 3, Detector: turnOn}}
	joint := jointFitter(t, inputs, settings)
	for _, sp := range []Spectrum{pureLaw, brokenLaw, fermiLaw} {
		got := joint.At(model.PointOf(sp, 1))
		want := newton.NewLocal(len(got.Grad))
		for i := range inputs {
			own := jointFitter(t, inputs[i:i+1], settings[i:i+1])
			part := own.At(model.PointOf(sp, own.Emin))
			want.Value += part.Value + own.Offset
			for p, slope := range part.Grad {
				want.Grad[p] += slope
				want.Hess[p][p] += part.Hess[p][p]
			}
		}
		near(t, "loglik", got.Value+joint.Offset, want.Value, 1e-7)
		for i, slope := range want.Grad {
			near(t, "slope", got.Grad[i], slope, 1e-6)
			near(t, "curvature", got.Hess[i][i], want.Hess[i][i], 1e-6)
		}
	}
	best := joint.Best(model.Broken)
	cut := joint.Around(model.Broken, best, joint.Limits(model.Broken), ProfileErrors).Param(model.Cut)
	near(t, "break", cut.Value, 5, 4**cut.ErrHi)
}
