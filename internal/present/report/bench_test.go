package report

import (
	"io"
	"math"
	"math/rand/v2"
	"testing"

	"crmon/accumulate"
	"crmon/analysis"
)

// BenchmarkReport times the analysis and its report, for a usual spectrum and for energies over 60 decades.
func BenchmarkReport(b *testing.B) {
	const n = 5000
	usual := suppressed(b, n)
	rng, wide := rand.New(rand.NewPCG(2, 2)), make([]float64, n)
	for i := range wide {
		wide[i] = math.Pow(10, 60*rng.Float64()-30)
	}
	for _, c := range []struct {
		name     string
		emin     float64
		energies []float64
	}{
		{"usual", 10, usual},
		{"60-decades-above-emin", 1e-30, wide},
		{"60-decades-around-emin", 10, wide},
		{"two-strays-60-decades-apart", 10, append([]float64{1e-30, 1e30}, usual...)},
	} {
		b.Run(c.name, func(b *testing.B) {
			s := analysis.Settings{Emin: c.emin, Detector: analysis.Detector{Resolution: analysis.Resolution{P1: 0.15}}}
			for b.Loop() {
				in := analysis.Input{Summary: accumulate.Summarize(s.Emin, c.energies), Energies: c.energies}
				if err := New(Source{Input: in, Settings: s, Result: analysis.Analyze(in, s)}).WriteHTML(io.Discard); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
