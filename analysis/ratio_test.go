package analysis

import (
	"math"
	"testing"
)

// The p-values of docs/method.md, worked by hand from the calibration's coefficients.
func TestRatioHasItsCalibratedPValue(t *testing.T) {
	const n = 3000
	r := Analyze(inputOf(draw(t, newRand(30), brokenLaw, smeared, n), 1), Settings{Emin: 1, Detector: smeared})
	slope, logN := r.Fits[P].Params["gamma"].Value-1, math.Log(n)
	dp := func(r float64) float64 {
		return (0.0493*logN + (0.837+0.0162*logN+0.492/math.Sqrt(n))*math.Exp(-3.99*slope*math.Hypot(0.15, 0.0253))) * (1 + 0.511*math.Exp(-r/2))
	}
	fp := func(r float64) float64 {
		return (0.0838 + 0.0124*logN + (0.444+0.735/math.Sqrt(n))*math.Exp(-3.1*slope*math.Hypot(0.15, 0.0792))) * (1 + 1.05*math.Exp(-r/2))
	}
	check := func(what string, sigma, log10P, r float64, crossings func(float64) float64) {
		p := math.Erfc(math.Sqrt(r))/2 + 1.15*crossings(r)*math.Exp(-r)
		near(t, what+" lg p", log10P, math.Log10(p), 1e-6)
		near(t, what+" tail of sigma", math.Erfc(sigma/math.Sqrt2)/2/p, 1, 1e-6)
	}
	check("DP", r.LR[DP].Sigma, r.LR[DP].Log10P, r.LR[DP].R, dp)
	check("FP", r.LR[FP].Sigma, r.LR[FP].Log10P, r.LR[FP].R, fp)
	check("the better", r.LRBest.Sigma, r.LRBest.Log10P, max(r.LR[DP].R, r.LR[FP].R), dp)
}

func TestOnlyModelIsTheBestAndPaysForNoChoice(t *testing.T) {
	in := inputOf(draw(t, newRand(31), brokenLaw, smeared, 1000), 1)
	for _, m := range []Model{DP, FP} {
		r := Analyze(in, Settings{Emin: 1, Detector: smeared, Models: []Model{m}})
		if want := (BestLR{Model: m, Sigma: r.LR[m].Sigma, Log10P: r.LR[m].Log10P}); r.LRBest == nil || *r.LRBest != want {
			t.Errorf("got %+v, want %+v", r.LRBest, want)
		}
	}
	if r := Analyze(in, Settings{Emin: 1, Models: []Model{P}}); r.LRBest != nil {
		t.Errorf("P alone has %+v", r.LRBest)
	}
}

// The events at the top decide how sharp a cut can look, so the resolution elsewhere plays no part.
func TestCalibrationTakesTheResolutionAtTheLargestEvent(t *testing.T) {
	const n = 3000
	d := Detector{Resolution: Resolution{Table: Table{{1, 0.3}, {3, 0.05}}}}
	r := Analyze(inputOf(draw(t, newRand(32), brokenLaw, d, n), 1), Settings{Emin: 1, Detector: d, Models: []Model{DP}, Errors: NoErrors})
	ratio, blur := r.LR[DP].R, (r.Fits[P].Params["gamma"].Value-1)*math.Hypot(0.05, 0.0253)
	c := (0.0493*math.Log(n) + (0.837+0.0162*math.Log(n)+0.492/math.Sqrt(n))*math.Exp(-3.99*blur)) * (1 + 0.511*math.Exp(-ratio/2))
	near(t, "lg p", r.LR[DP].Log10P, math.Log10(math.Erfc(math.Sqrt(ratio))/2+1.15*c*math.Exp(-ratio)), 1e-4)
}
