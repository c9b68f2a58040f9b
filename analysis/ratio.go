package analysis

import "math"

// nullLaw gives c in the tail c·e^-R of a pure power law's R. Two things add
// to it. A bend can be tried anywhere in the bulk, whose length in ln E grows as
// ln N. And a sharp cut at the largest event always gains about e^-R, unless
// the resolution, or the limit on the model's sharpness, blurs it.
type nullLaw struct {
	bulk, bulkLog          float64 // bulk + bulkLog·ln N
	edge, edgeLog, edgeFew float64 // (edge + edgeLog·ln N + edgeFew/√N)·exp(-fade·blur)
	fade, sharpest         float64 // blur = (γ - 1)·√(σ² + sharpest²)
	lowR                   float64 // their sum has the factor 1 + lowR·e^(-R/2)
}

// nullLaws are fitted to null simulations by TestFitNullLaws.
var nullLaws = map[Model]nullLaw{
	DP: {0, 0.0493, 0.837, 0.0162, 0.492, 3.99, 0.0253, 0.511},
	FP: {0.0838, 0.0124, 0.444, 0, 0.735, 3.1, 0.0792, 1.05},
}

// margin raises c by about as much as the fit can miss in a corner of its
// range, so that a p-value errs on the large side. It lowers 5 sigma by 0.03.
const margin = 1.15

// crossings returns c for n events of index gamma, with the resolution width at the largest.
func (l nullLaw) crossings(r, n, gamma, width float64) float64 {
	blur, logN := (gamma-1)*math.Hypot(width, l.sharpest), math.Log(n)
	c := l.bulk + l.bulkLog*logN + (l.edge+l.edgeLog*logN+l.edgeFew/math.Sqrt(n))*math.Exp(-l.fade*blur)
	return c * (1 + l.lowR*math.Exp(-r/2))
}

func (f *fitter) crossings(m Model, r float64) float64 {
	return margin * nullLaws[m].crossings(r, f.data.n, f.pure.X[iGamma], f.widthAt(f.data.top))
}

// widthAt returns the relative resolution at x, which is 0 for an ideal detector.
func (f *fitter) widthAt(x float64) float64 {
	if !f.response.detector.smears() {
		return 0
	}
	return f.response.width(x)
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

	if r < 1e-6+100*f.exact.Gain {
		return lr // the two fits are the same, and the paper's ratio would be noise over noise
	}
	// The paper's p-value is the χ²₁ tail at R²/(2Nσ²), with σ² the variance of an event's log-ratio.
	var scatter float64
	for i, x := range f.data.x {
		d := curve.logDensity(x) - pure.logDensity(x) - r/f.data.n
		scatter += f.data.w[i] * d * d
	}
	lr.Log10PPaper = finite((logNormalTail(r/math.Sqrt(2*scatter)) + math.Ln2) / math.Ln10)
	return lr
}

// bestRatio tests the larger R, and is nil unless both models were fitted. Under
// P the larger R follows DP's law, since a peak of FP's likelihood nearly always
// has a higher one of DP's beside it. TestFitNullLaws checks that.
func (f *fitter) bestRatio(ratios map[Model]*LR) *BestLR {
	if ratios[DP] == nil || ratios[FP] == nil {
		return nil
	}
	best := &BestLR{Model: betterModel(ratios)}
	r := ratios[best.Model].R
	logP := logNullTail(r, max(f.crossings(DP, r), f.crossings(best.Model, r))) // a choice never gains
	best.Sigma, best.Log10P = sigmaOfLogP(logP), logP/math.Ln10
	return best
}

// betterModel returns FP if it has the larger or the only ratio, and otherwise DP.
func betterModel(ratios map[Model]*LR) Model {
	if dp, fp := ratios[DP], ratios[FP]; fp != nil && (dp == nil || fp.R > dp.R) {
		return FP
	}
	return DP
}
