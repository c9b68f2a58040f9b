package analysis

import (
	"math"
	"slices"
	"testing"

	"crmon/accumulate"
	"crmon/analysis/internal/newton"
)

func TestEValueIsThePriorsAverage(t *testing.T) {
	for _, c := range []struct {
		sp Spectrum
		d  Detector
		n  int
	}{{pureLaw, ideal, 100}, {brokenLaw, smeared, 400}, {Spectrum{Model: P, Gamma: 4.5}, ideal, 400}} {
		f := fitterOf(draw(t, newRand(13), c.sp, c.d, c.n), c.d)
		// The plain sum, with γ on a grid.
		const step = 0.04
		var e float64
		for gamma := minGamma + step/2; gamma < 7; gamma += step {
			prior := 0.1 / 8.9
			if gamma > 1.5 && gamma < 4.5 {
				prior += 0.9 / 3
			}
			for m, shapes := range map[*model][]float64{brokenModel: {0.125, 0.25, 0.5, 1, 2, 4, 8, 16}, fermiModel: {0.04, 0.08, 0.16, 0.32}} {
				for _, shape := range shapes {
					if m == brokenModel {
						shape += gamma
					}
					for k := 1; k <= 20; k++ {
						value := f.at(m, newton.Vector{gamma, float64(k) * 0.1 * math.Ln10, math.Log(shape)}).Value
						e += step * prior / float64(2*20*len(shapes)) * math.Exp(value-f.pure.Value)
					}
				}
			}
		}
		near(t, "ln e", f.anytime().LogE, math.Log(e), 0.05)
	}
}

func TestEValueIsLeftOutOnSlidingWindows(t *testing.T) {
	in := inputOf(draw(t, newRand(14), brokenLaw, ideal, 100), 1)
	in.Sliding = true
	if r := Analyze(in, Settings{Emin: 1}); r.Status != StatusOK || r.Anytime != nil {
		t.Errorf("status %s, anytime %v", r.Status, r.Anytime)
	}
}

// medianEventsToFiveSigma watches streams of DP with indices 2.75 and 4.75 every step events.
func medianEventsToFiveSigma(t *testing.T, lgBreak float64, streams, step int) int {
	rng, needed := newRand(15), make([]int, streams)
	for i := range needed {
		summary := accumulate.NewSummary(1)
		for sigma := 0.0; sigma < 5; needed[i] += step {
			for _, energy := range draw(t, rng, Spectrum{Model: DP, Gamma: 2.75, ECut: math.Pow(10, lgBreak), Delta: 4.75}, ideal, step) {
				summary.Add(energy)
			}
			f, err := Input{Summary: summary}.fitter(Settings{Emin: 1})
			if err != nil {
				t.Fatal(err)
			}
			sigma = f.anytime().Sigma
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
