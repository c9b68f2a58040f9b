package analysis

import (
	"cmp"
	"math"

	"crmon/analysis/internal/num"
)

// nullLaw gives c in the tail c·e^-R of a pure power law's R. Two things add
// to it. A bend can be tried anywhere in the bulk, whose length in ln E grows as
// ln N. And a sharp cut at the largest event always gains about e^-R, unless
// the resolution, or the limit on the model's sharpness, blurs it. TestFitNullLaws
// fits the coefficients to null simulations.
type nullLaw struct {
	bulk, bulkLog          float64 // bulk + bulkLog·ln N
	edge, edgeLog, edgeFew float64 // (edge + edgeLog·ln N + edgeFew/√N)·exp(-fade·blur)
	fade, sharpest         float64 // blur = (γ - 1)·√(σ² + sharpest²)
	lowR                   float64 // their sum has the factor 1 + lowR·e^(-R/2)
}

// calibrationMargin raises c by about as much as the fit can miss in a corner of its
// range, so that a p-value errs on the large side. It lowers 5 sigma by 0.03.
const calibrationMargin = 1.15

// crossings returns c for n events of index gamma, with the resolution width at the largest.
func (l nullLaw) crossings(r, n, gamma, width float64) float64 {
	blur, logN := (gamma-1)*math.Hypot(width, l.sharpest), math.Log(n)
	c := l.bulk + l.bulkLog*logN + (l.edge+l.edgeLog*logN+l.edgeFew/math.Sqrt(n))*math.Exp(-l.fade*blur)
	return c * (1 + l.lowR*math.Exp(-r/2))
}

// crossings returns c for a model. Of several data sets, the best resolution at the top counts.
func (f *fitter) crossings(m *model, r float64) float64 {
	width := math.Inf(1)
	for _, l := range f.sets {
		width = min(width, l.response.Width(l.data.top))
	}
	return calibrationMargin * cmp.Or(m.nullLaw, brokenModel.nullLaw).crossings(r, f.n, f.pure.X[iGamma], width)
}

// widthAt returns the first data set's relative resolution at x, which is 0 for an ideal detector.
func (f *fitter) widthAt(x float64) float64 { return f.sets[0].response.Width(x) }

// logNullTail returns ln P(R ≥ r) for a pure power law. The cut-off has no
// meaning under P, so Wilks' theorem fails; this is Davies' bound,
// ½P(χ²₁ > 2r) + c·e^-r, with the up-crossings taken as a Poisson count so that it stays below 1.
func logNullTail(r, c float64) float64 {
	logFirst, logCrossings := num.LogNormalTail(math.Sqrt(2*r)), math.Log(c)-r
	if logCrossings > -30 {
		logCrossings = math.Log(-math.Expm1(-math.Exp(logCrossings)))
	}
	return num.LogAdd(logFirst, math.Log1p(-math.Exp(logFirst))+logCrossings)
}

// ratio compares a model's fit with P's, given both curves for each data set of events.
func (f *fitter) ratio(m *model, curves, pure []*Curve) *LR {
	r := max(f.fit(m).Value-f.pure.Value, 0)
	logP := logNullTail(r, f.crossings(m, r))
	lr := &LR{R: r, Sigma: num.SigmaOfLogP(logP), Log10P: logP / math.Ln10}

	if r < 100*(exactGain+f.exact.Gain) {
		return lr // the two fits are the same, and the paper's ratio would be one rounding error over another
	}
	// The paper's p-value is the χ²₁ tail at R²/(2Nσ²), with σ² the variance of an event's log-ratio.
	var scatter float64
	for k, l := range f.sets {
		if curves[k] == nil {
			return lr
		}
		under := pure[k].logDensities(l.data.x)
		for i, logDensity := range curves[k].logDensities(l.data.x) {
			d := logDensity - under[i] - r/f.n
			scatter += l.data.w[i] * d * d
		}
	}
	lr.Log10PPaper = finite((num.LogNormalTail(r/math.Sqrt(2*scatter)) + math.Ln2) / math.Ln10)
	return lr
}

// bestRatio tests the largest R of the fitted models that have a prior. It is nil if there is none.
func (f *fitter) bestRatio(ratios map[Model]*LR) *BestLR {
	best := betterModel(ratios)
	if ratios[best] == nil {
		return nil
	}
	logP := f.bestLogP(modelOf(best), ratios[best].R, len(ratios))
	return &BestLR{Model: best, Sigma: num.SigmaOfLogP(logP), Log10P: logP / math.Ln10}
}

// bestLogP returns ln p for the largest R of some models, which m has. Under P
// the largest of several follows DP's law, since a peak of FP's likelihood nearly
// always has a higher one of DP's beside it. TestFitNullLaws checks that.
func (f *fitter) bestLogP(m *model, r float64, choices int) float64 {
	c := f.crossings(m, r)
	if choices > 1 {
		c = max(c, f.crossings(brokenModel, r)) // a choice never gains
	}
	return logNullTail(r, c)
}

// betterModel returns the model with a prior that has the largest ratio: the first of equals, and DP if there is none.
func betterModel(ratios map[Model]*LR) Model {
	best := DP
	for _, m := range models {
		if lr := ratios[m.name]; m.prior != nil && lr != nil && (ratios[best] == nil || lr.R > ratios[best].R) {
			best = m.name
		}
	}
	return best
}
