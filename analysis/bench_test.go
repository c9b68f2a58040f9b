package analysis_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"crmon/analysis"
	"crmon/internal/cli/study"
)

// BenchmarkRefit times a full refit from a cold start: three folded models,
// profile errors, systematic shifts, KS, TP, LR and the e-value.
func BenchmarkRefit(b *testing.B) {
	settings := analysis.Settings{
		Emin:       1,
		Detector:   analysis.Detector{Resolution: analysis.Resolution{P1: 0.15}},
		Systematic: analysis.Systematic{P1: 0.05, P2: 0.1},
	}
	for _, spectrum := range []struct {
		name string
		analysis.Spectrum
	}{
		{"suppressed", analysis.Spectrum{Model: analysis.DP, Gamma: 2.75, ECut: 10, Delta: 4.75}},
		{"pure", analysis.Spectrum{Model: analysis.P, Gamma: 2.75}},
	} {
		source, err := study.NewSource(spectrum.Spectrum, settings)
		if err != nil {
			b.Fatal(err)
		}
		for _, power := range []int{4, 6, 8, 9} {
			b.Run(fmt.Sprintf("%s/n=1e%d", spectrum.name, power), func(b *testing.B) {
				var inputs [16]analysis.Input
				for seed := range inputs {
					inputs[seed].Summary = source.Summary(rand.New(rand.NewPCG(uint64(seed), 0)), int64(math.Pow10(power)))
				}
				for i := 0; b.Loop(); i++ {
					if r := analysis.Analyze(inputs[i%len(inputs)], settings); len(r.Fits) != 3 || r.Anytime == nil {
						b.Fatalf("incomplete result: %+v", r)
					}
				}
			})
		}
	}
}
