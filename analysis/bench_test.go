package analysis

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"crmon/accumulate"
	"crmon/analysis/internal/panel"
)

// largeSummary stands in for about n simulated events when n is too large to
// draw: each bin gets a Poisson count, and the moments of the curve within it.
func largeSummary(t testing.TB, seed uint64, sp Spectrum, d Detector, n float64) *accumulate.Summary {
	t.Helper()
	const h = accumulate.BinWidth
	curve, err := NewCurve(sp, d, 1, 1e9)
	if err != nil {
		t.Fatal(err)
	}
	rng, summary := newRand(seed), accumulate.NewSummary(1)
	for i := 0; n*curve.survival(float64(i)*h) > 1e-3; i++ {
		bin := panel.Panel{Lo: float64(i) * h, Hi: float64(i+1) * h}
		var moments [4]float64
		for k := range moments {
			moments[k] = bin.Integrate(func(x float64) float64 { return math.Pow(x-bin.Lo-h/2, float64(k)) * curve.density(x) })
		}
		count := distuv.Poisson{Lambda: n * moments[0], Src: rng}.Rand()
		if count < 50 {
			for range int(count) {
				summary.Add(math.Exp(bin.Lo + h*rng.Float64()))
			}
			continue
		}
		scale := count / moments[0]
		summary.AddBin(i, accumulate.Bin{N: int64(count), S1: scale * moments[1], S2: scale * moments[2], S3: scale * moments[3]})
	}
	return summary
}

// BenchmarkRefit times a full refit from a cold start: three folded models,
// profile errors, systematic shifts, KS, TP, LR and the e-value.
func BenchmarkRefit(b *testing.B) {
	settings := Settings{Emin: 1, Detector: smeared, Systematic: Systematic{0.05, 0.1}}
	for _, sp := range []Spectrum{{Model: DP, Gamma: 2.75, ECut: 10, Delta: 4.75}, pureLaw} {
		for _, power := range []int{4, 6, 8, 9} {
			b.Run(fmt.Sprintf("%s/n=1e%d", sp.Model, power), func(b *testing.B) {
				var inputs [8]Input
				for seed := range inputs {
					inputs[seed].Summary = largeSummary(b, uint64(seed), sp, smeared, math.Pow10(power))
				}
				for i := 0; b.Loop(); i++ {
					if r := Analyze(inputs[i%len(inputs)], settings); len(r.Fits) != 3 || r.Anytime == nil {
						b.Fatalf("incomplete result: %+v", r)
					}
				}
			})
		}
	}
}
