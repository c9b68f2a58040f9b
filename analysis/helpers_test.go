package analysis

import (
	"math"
	"math/rand/v2"
	"testing"

	"crmon/accumulate"
)

var (
	ideal   = Detector{}
	smeared = Detector{Resolution: Resolution{P1: 0.15}}
	turnOn  = Detector{Resolution: Resolution{P1: 0.15}, Acceptance: Table{{0.4, 0.2}, {0.8, 0.7}, {1.2, 0.95}, {1.6, 1}}}

	detectors = map[string]Detector{
		"ideal":         ideal,
		"smeared":       smeared,
		"turn-on":       turnOn,
		"ideal turn-on": {Acceptance: turnOn.Acceptance},
		"sharp":         {Resolution: Resolution{P1: 0.03}},
		"wide":          {Resolution: Resolution{P1: 0.4}},
		"varying":       {Resolution: Resolution{P1: 0.2, P2: -0.1}},
		"tables":        {Resolution: Resolution{Table: Table{{1, 0.25}, {3, 0.1}, {20, 0.07}}}, Acceptance: Table{{0.9, 0}, {2, 1}}},
		"biased":        {Resolution: Resolution{P1: 0.12}, Bias: Table{{0.5, 0.4}, {1.5, 0}, {6, -0.3}}},
	}

	pureLaw   = Spectrum{Model: P, Gamma: 2.75}
	brokenLaw = Spectrum{Model: DP, Gamma: 2.75, ECut: 5, Delta: 4.75}
	fermiLaw  = Spectrum{Model: FP, Gamma: 2.75, ECut: 8, WC: 0.1}
)

func newRand(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

// draw simulates n events above Emin = 1 EeV.
func draw(t testing.TB, rng *rand.Rand, sp Spectrum, d Detector, n int) []float64 {
	t.Helper()
	sampler, err := NewSampler(sp, d, 1)
	if err != nil {
		t.Fatal(err)
	}
	energies := make([]float64, n)
	for i := range energies {
		energies[i] = sampler.Draw(rng)
	}
	return energies
}

func inputOf(energies []float64, emin float64) Input {
	return Input{Summary: accumulate.Summarize(emin, energies), Energies: energies}
}

func fitterOf(energies []float64, d Detector) *fitter {
	f, err := Input{Summary: accumulate.Summarize(1, energies)}.fitter(Settings{Emin: 1, Detector: d})
	if err != nil {
		panic(err)
	}
	return f
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.10g, want %.10g ± %.3g", what, got, want, tolerance)
	}
}
