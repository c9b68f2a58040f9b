package analysis

import (
	"math"
	"strings"
	"testing"

	"crmon/accumulate"
	"crmon/analysis/internal/fixture"
)

func responseOf(t testing.TB, truth fixture.Simulation, seed uint64, n int, index, lo, hi float64) *Response {
	t.Helper()
	response, err := ResponseFromPairs(truth.Pairs(fixture.NewRand(seed), n, index, lo, hi))
	if err != nil {
		t.Fatal(err)
	}
	return response
}

// observedBy returns n events above emin, from E^-3 through a simulation, without any of crmon's kernels.
func observedBy(truth fixture.Simulation, seed uint64, n int, emin float64) Input {
	var energies []float64
	for pair := range truth.Pairs(fixture.NewRand(seed), math.MaxInt, 3, emin/4, 1e6) {
		if pair.Observed >= emin {
			energies = append(energies, pair.Observed)
		}
		if len(energies) == n {
			break
		}
	}
	return Input{Summary: accumulate.Summarize(emin, energies)}
}

func TestPairsFromAGaussianGiveTheGaussiansResult(t *testing.T) {
	rng := fixture.NewRand(3)
	response, err := ResponseFromPairs(func(yield func(SimulatedPair) bool) {
		for range 300_000 {
			energy := 0.3 * math.Pow(1000, rng.Float64())
			if !yield(SimulatedPair{True: energy, Observed: energy * (1 + 0.15*rng.NormFloat64())}) {
				return
			}
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	in := Input{Summary: accumulate.Summarize(1, fixture.Draw(t, rng, fixture.FermiLaw, fixture.Smeared, 10_000))}
	want := Analyze(in, Settings{Emin: 1, Detector: fixture.Smeared})
	got := Analyze(in, Settings{Emin: 1, Detector: Detector{Response: response}})
	for m, fit := range want.Fits {
		for name, p := range fit.Params {
			fixture.Near(t, string(m)+" "+name, got.Fits[m].Params[name].Value, p.Value, (*p.ErrLo+*p.ErrHi)/2/5)
		}
	}
	fixture.Near(t, "TP", *got.TP.Sigma, *want.TP.Sigma, 0.2)
	if got.Warned(WarnResponse) {
		t.Errorf("warnings: %v", got.Warnings)
	}
}

func TestAResponseThatFallsShortSaysWhatIsNeeded(t *testing.T) {
	in := observedBy(fixture.Tailed, 1, 5000, 3)
	for _, c := range []struct {
		n      int
		lo, hi float64
		want   string
	}{
		{50_000, 0.5, 500, ""},
		{500, 0.5, 500, "times as many"},
		{50_000, 3, 500, "simulate down to"},
		{50_000, 0.5, 10, "simulate up to"},
	} {
		s := Settings{Emin: 3, Models: []Model{P}, Detector: Detector{Response: responseOf(t, fixture.Tailed, 2, c.n, 1, c.lo, c.hi)}}
		r := Analyze(in, s)
		if r.Status != StatusOK || r.Warned(WarnResponse) != (c.want != "") || !strings.Contains(strings.Join(r.Warnings, ";"), c.want) {
			t.Errorf("%+v: %s %v", c, r.Reason, r.Warnings)
		}
		t.Log(r.Warnings)
	}
}

func TestAResponseMustCoverEminAndBeReal(t *testing.T) {
	response := fixture.Detectors["measured"].Response // from 0.1 to 100 EeV
	for cause, s := range map[string]Settings{
		"don't cover":     {Emin: 200, Detector: Detector{Response: response}},
		"its unit":        {Emin: 0.01, Detector: Detector{Response: response}},
		"takes the place": {Emin: 1, Detector: Detector{Response: response, Bias: Table{{1, 0.1}}}},
		"no simulation":   {Emin: 1, Detector: Detector{Response: &Response{Lowest: 0.1, Highest: 100}}},
	} {
		if err := s.Validate(); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}
