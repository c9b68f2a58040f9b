package significance

import (
	"math"
	"slices"
	"testing"

	"crmon/accumulate"
	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
)

func TestEValueIsThePriorsAverage(t *testing.T) {
	for _, c := range []struct {
		sp model.Spectrum
		d  detector.Detector
		n  int
	}{{pureLaw, ideal, 100}, {brokenLaw, smeared, 400}, {model.Spectrum{Model: model.P, Gamma: 4.5}, ideal, 400}} {
		f := fitterOf(draw(t, newRand(13), c.sp, c.d, c.n), c.d)
		// The plain sum, with γ on a grid.
		const step = 0.04
		var e float64
		for gamma := model.MinGamma + step/2; gamma < 7; gamma += step {
			prior := 0.1 / 8.9
			if gamma > 1.5 && gamma < 4.5 {
				prior += 0.9 / 3
			}
			for m, shapes := range map[*model.Model][]float64{model.Broken: {0.125, 0.25, 0.5, 1, 2, 4, 8, 16}, model.Fermi: {0.04, 0.08, 0.16, 0.32}} {
				for _, shape := range shapes {
					if m == model.Broken {
						shape += gamma
					}
					for k := 1; k <= 20; k++ {
						value := f.At(m, newton.Vector{gamma, float64(k) * 0.1 * math.Ln10, math.Log(shape)}).Value
						e += step * prior / float64(2*20*len(shapes)) * math.Exp(value-f.Pure.Value)
					}
				}
			}
		}
		near(t, "ln e", anytime(f).LogE, math.Log(e), 0.05)
	}
}

// medianEventsToFiveSigma watches streams of DP with indices 2.75 and 4.75 every step events.
func medianEventsToFiveSigma(t *testing.T, lgBreak float64, streams, step int) int {
	rng, needed := newRand(15), make([]int, streams)
	for i := range needed {
		summary := accumulate.NewSummary(1)
		for sigma := 0.0; sigma < 5; needed[i] += step {
			for _, energy := range draw(t, rng, model.Spectrum{Model: model.DP, Gamma: 2.75, ECut: math.Pow(10, lgBreak), Delta: 4.75}, ideal, step) {
				summary.Add(energy)
			}
			sigma = anytime(fitterOfSummary(summary, ideal)).Sigma
		}
	}
	slices.Sort(needed)
	return needed[streams/2]
}

func TestEValueReachesFiveSigmaQuickly(t *testing.T) {
	for _, c := range []struct {
		lgBreak    float64
		step, most int
	}{{0.5, 100, 1500}, {1, 500, 7000}} {
		median := medianEventsToFiveSigma(t, c.lgBreak, 101, c.step)
		if t.Logf("lg(E_b/Emin) = %g: median %d events", c.lgBreak, median); median > c.most {
			t.Errorf("want at most %d", c.most)
		}
	}
}

func TestAnytimeSigmaIsThatOfOneOverE(t *testing.T) {
	got := anytime(fitterOf(draw(t, newRand(16), brokenLaw, smeared, 2000), smeared))
	if near(t, "e·p", math.Exp(got.LogE)*math.Erfc(got.Sigma/math.Sqrt2)/2, 1, 1e-9); got.Sigma < 3 {
		t.Errorf("a clear break has %+v", got)
	}
	if got := anytime(fitterOf(draw(t, newRand(16), pureLaw, smeared, 2000), smeared)); got.LogE > 0 || got.Sigma != 0 {
		t.Errorf("a power law has %+v", got)
	}
}
