package analysis

import "math"

// trials returns c in the tail c·e^-R.
func (f *fitter) trials(m Model) float64 {
	return 0.1 * math.Log(f.data.n)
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
	logP := logNullTail(r, f.trials(m))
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
	logP := logNullTail(max(dp.R, fp.R), f.trials(""))
	best.Sigma, best.Log10P = sigmaOfLogP(logP), logP/math.Ln10
	return best
}
