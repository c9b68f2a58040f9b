package analysis

import (
	"fmt"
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

// observedEnergies returns n events above emin, from E^-3 through a simulation, without any of crmon's kernels.
func observedEnergies(truth fixture.Simulation, seed uint64, n int, emin float64) []float64 {
	var energies []float64
	for pair := range truth.Pairs(fixture.NewRand(seed), math.MaxInt, 3, emin/4, 1e6) {
		if pair.Observed >= emin {
			energies = append(energies, pair.Observed)
		}
		if len(energies) == n {
			break
		}
	}
	return energies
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
	in := Input{Summary: accumulate.Summarize(3, observedEnergies(fixture.Tailed, 1, 5000, 3))}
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

func TestACutInTheSimulationAtEminIsNamed(t *testing.T) {
	response, err := ResponseFromPairs(func(yield func(SimulatedPair) bool) {
		for pair := range fixture.Tailed.Pairs(fixture.NewRand(1), 200_000, 1, 0.5, 500) {
			if pair.Observed < 3 {
				pair.Observed = 0
			}
			yield(pair)
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	for emin, warns := range map[float64]bool{3: true, 4.5: false} {
		in := Input{Summary: accumulate.Summarize(emin, observedEnergies(fixture.Tailed, 1, 5000, emin))}
		r := Analyze(in, Settings{Emin: emin, Models: []Model{P}, Detector: Detector{Response: response}})
		if strings.Contains(strings.Join(r.Warnings, ";"), "too sharply") != warns {
			t.Errorf("from %g EeV: %v", emin, r.Warnings)
		}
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

// The expected values come from bench/peer/kernels.py.
func TestKernelsAgreeWithMinuit(t *testing.T) {
	edges := fixture.Edges(-0.7, 3, 0.05)
	tailed, err := ResponseFromMatrix(fixture.Tailed.Matrix(edges, edges))
	if err != nil {
		t.Fatal(err)
	}
	// A matrix leaves the kernel a little open, so it has that script's own tolerances.
	nearly := map[string]float64{"n": 0, "sigma": 0.01, "loglik": 0.02, "r": 0.02, "ks": 5e-4}
	checkAgainstMinuit(t, "tailed", Settings{Emin: 2.5, Detector: Detector{Response: tailed}}, nearly)
	checkAgainstMinuit(t, "log-normal", Settings{Emin: 2.5, Detector: Detector{
		Resolution: Resolution{Shape: LogNormal, Table: Table{{1, 0.25}, {30, 0.12}}}, Bias: Table{{1, 0.1}, {5, 0}},
	}}, exactly)
}

// BenchmarkLiveRefit is a refit of events like Auger's with its tables cached, without and with a systematic error.
func BenchmarkLiveRefit(b *testing.B) {
	const emin, width = 2.5, DefaultBreakWidth
	simulated := Detector{Response: responseOf(b, fixture.Tailed, 2, 1e7, 1, 0.25, 1e3)}
	sampler, err := NewSampler(NewSpectrum(B, 3.29, 5, 2.51, width, 13, 3.05, width, 46, 5.1, width), simulated, emin)
	if err != nil {
		b.Fatal(err)
	}
	rng, summary := fixture.NewRand(1), accumulate.NewSummary(emin)
	for range 215_000 {
		summary.Add(sampler.Draw(rng))
	}
	for i, d := range []Detector{{Resolution: Resolution{P1: 0.12}}, {Resolution: Resolution{P1: 0.12, Shape: LogNormal}}, simulated} {
		for _, systematic := range []float64{0, 0.14} {
			b.Run(fmt.Sprint([]string{"gaussian", "log-normal", "pairs"}[i], "/", systematic), func(b *testing.B) {
				set := DataSet{Input: Input{Summary: summary, Cache: new(Cache)}}
				set.Settings = Settings{Emin: emin, Detector: d, Systematic: Systematic{P1: systematic}}
				for b.Loop() {
					FitModels(Request{Sets: []DataSet{set}})
				}
			})
		}
	}
}
