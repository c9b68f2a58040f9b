package analysis

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"crmon/accumulate"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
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

func TestAnytimeSigmaIsThatOfOneOverE(t *testing.T) {
	got := fitterOf(draw(t, newRand(16), brokenLaw, smeared, 2000), smeared).anytime()
	if near(t, "e·p", math.Exp(got.LogE)*math.Erfc(got.Sigma/math.Sqrt2)/2, 1, 1e-9); got.Sigma < 3 {
		t.Errorf("a clear break has %+v", got)
	}
	if got := fitterOf(draw(t, newRand(16), pureLaw, smeared, 2000), smeared).anytime(); got.LogE > 0 || got.Sigma != 0 {
		t.Errorf("a power law has %+v", got)
	}
}

// DP with δ - γ = 1/8 is in the prior at every cut-off, and never negligible.
func TestPriorTermsAreTheirOwnFits(t *testing.T) {
	for _, d := range []Detector{ideal, turnOn} {
		f := fitterOf(draw(t, newRand(17), brokenLaw, d, 20000), d)
		left := f.priorTerms() // they come from the highest cut-off down
		for k := range priorCuts {
			point := func(gamma float64) newton.Vector { return brokenPoint(gamma, float64(20-k)*0.1*math.Ln10, 0.125) }
			lo, hi := 2.0, 4.0
			for range 50 {
				if a, b := (2*lo+hi)/3, (lo+2*hi)/3; f.at(brokenModel, point(a)).Value < f.at(brokenModel, point(b)).Value {
					lo = a
				} else {
					hi = b
				}
			}
			r := f.at(brokenModel, point(lo)).Value - f.pure.Value
			term := slices.MinFunc(left[:len(brokenModel.prior.shapes)], func(a, b priorTerm) int { return cmp.Compare(math.Abs(a.r-r), math.Abs(b.r-r)) })
			left = left[slices.Index(left, term)+1:]
			near(t, "R", term.r, r, 1e-3)
			want := distance(f.expected(brokenModel, point(lo)), f.expected(pureModel, f.pure.X))
			near(t, "distance", term.distance, want, 0.01*want+0.1)
		}
	}
}

// Each term's last step in γ is taken on trust. Here every term is followed to its very top.
func TestEValueIsConverged(t *testing.T) {
	f, want := fitterOf(draw(t, newRand(19), brokenLaw, smeared, 5000), smeared), math.Inf(-1)
	for _, m := range []*model{brokenModel, fermiModel} {
		for _, shape := range m.prior.shapes {
			for k := 1; k <= priorCuts; k++ {
				top := indexFit{gamma: f.pure.X[iGamma]}
				for range 8 {
					top.value, top.slope, top.curvature = f.alongIndex(m, m.prior.point(top.gamma, float64(k)*priorCutStep, shape))
					top.gamma = min(max(top.gamma-top.slope/top.curvature, minGamma), maxGamma)
				}
				want = num.LogAdd(want, top.value-f.pure.Value+top.logMass()-math.Log(float64(2*priorCuts*len(m.prior.shapes))))
			}
		}
	}
	near(t, "ln e", f.anytime().LogE, want, 5e-5)
}
