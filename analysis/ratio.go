package analysis

import "math"

// nullLaw gives c in the tail c·e^-R of a pure power law's R. Two things add
// to it. A bend can be tried anywhere in the bulk, whose length in ln E grows as
// ln N. And a sharp cut at the largest event always gains about e^-R, unless
// the resolution, or the limit on the model's sharpness, blurs it.
type nullLaw struct {
	bulk, bulkEvents     float64 // bulk·ln(1 + N/bulkEvents)
	edge, edgeFew        float64 // (edge + edgeFew/√N)·exp(-fade·blur)
	fade, sharpest, lowR float64 // blur = (γ - 1)·√(σ² + sharpest²); the sum has the factor 1 + lowR·e^(-R/2)
}

// nullLaws are fitted to null simulations by TestFitNullLaws.
var nullLaws = map[Model]nullLaw{
	DP: {0.07, 30, 1, 1, 3, 0.03, 0.3},
	FP: {0.02, 30, 0.5, 1, 3, 0.03, 0.3},
}

// choiceFactor turns DP's c into that of the larger R. It is near 1 because a
// peak of FP's likelihood nearly always has a higher one of DP's beside it.
const choiceFactor = 1.02

// crossings returns c for n events of index gamma, with the resolution width at the largest.
func (l nullLaw) crossings(r, n, gamma, width float64) float64 {
	blur := (gamma - 1) * math.Hypot(width, l.sharpest)
	c := l.bulk*math.Log1p(n/l.bulkEvents) + (l.edge+l.edgeFew/math.Sqrt(n))*math.Exp(-l.fade*blur)
	return c * (1 + l.lowR*math.Exp(-r/2))
}

func (f *fitter) crossings(m Model, r float64) float64 {
	var width float64
	if f.response.detector.smears() {
		width = f.response.width(f.data.top)
	}
	return nullLaws[m].crossings(r, f.data.n, f.pure.X[iGamma], width)
}

// logNullTail returns ln P(R ≥ r) for a pure power law. The cut-off has no
// meaning under P, so Wilks' theorem fails; this is Davies' bound,
// ½P(χ²₁ > 2r) + c·e^-r, with the up-crossings taken as a Poisson count so that it stays below 1.
func logNullTail(r, c float64) float64 {
	logFirst, logCrossings := logNormalTail(math.Sqrt(2*r)), math.Log(c)-r
	if logCrossings > -30 {
		logCrossings = math.Log(-math.Expm1(-math.Exp(logCrossings)))
	}
	return logAdd(logFirst, math.Log1p(-math.Exp(logFirst))+logCrossings)
}

// ratio compares a model's fit with P's, given both curves.
func (f *fitter) ratio(m Model, value float64, curve, pure *Curve) *LR {
	r := max(value-f.pure.Value, 0)
	logP := logNullTail(r, f.crossings(m, r))
	lr := &LR{R: r, Sigma: sigmaOfLogP(logP), Log10P: logP / math.Ln10}

	// The paper's p-value is the χ²₁ tail at R²/(2Nσ²), with σ² the variance of an event's log-ratio.
	var scatter float64
	for i, x := range f.data.x {
		d := curve.logDensity(x) - pure.logDensity(x) - r/f.data.n
		scatter += f.data.w[i] * d * d
	}
	lr.Log10PPaper = finite((logNormalTail(r/math.Sqrt(2*scatter)) + math.Ln2) / math.Ln10)
	return lr
}

// bestRatio tests the larger R. It is nil unless both models were fitted.
func (f *fitter) bestRatio(ratios map[Model]*LR) *BestLR {
	dp, fp := ratios[DP], ratios[FP]
	if dp == nil || fp == nil {
		return nil
	}
	best := &BestLR{Model: DP}
	if fp.R > dp.R {
		best.Model = FP
	}
	r := max(dp.R, fp.R)
	logP := logNullTail(r, choiceFactor*f.crossings(DP, r))
	best.Sigma, best.Log10P = sigmaOfLogP(logP), logP/math.Ln10
	return best
}
