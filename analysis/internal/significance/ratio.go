package significance

import (
	"cmp"
	"math"

	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/num"
)

// LR compares a suppressed model with the pure power law.
type LR struct {
	R           float64  `json:"r"`
	Sigma       float64  `json:"sigma"` // calibrated on null simulations
	Log10P      float64  `json:"log10_p"`
	Log10PPaper *float64 `json:"log10_p_paper,omitempty"`
}

// BestLR is the better of DP and FP, with the price of choosing paid.
type BestLR struct {
	Model  model.Name `json:"model"`
	Sigma  float64    `json:"sigma"`
	Log10P float64    `json:"log10_p"`
}

// calibrationMargin raises c by about as much as the fit can miss in a corner of its
// range, so that a p-value errs on the large side. It lowers 5 sigma by 0.03.
const calibrationMargin = 1.15

// crossings returns c for a model. Of several data sets, the best resolution at the top counts.
func crossings(f *fit.Fitter, m *model.Model, r float64) float64 {
	width := math.Inf(1)
	for _, l := range f.Sets {
		width = min(width, l.Response.Width(l.Data.Top))
	}
	return calibrationMargin * cmp.Or(m.NullLaw, model.Broken.NullLaw).Crossings(r, f.N, f.Pure.X[model.Gamma], width)
}

// logNullTail returns ln P(R ≥ r) for a pure power law. The cut-off has no
// meaning under P, so Wilks' theorem fails; this is Davies' bound,
// ½P(χ²₁ > 2r) + c·e^-r, with the up-crossings taken as a Poisson count so that it stays below 1.
func logNullTail(r, c float64) float64 {
	logFirst := num.LogNormalTail(math.Sqrt(2 * r))
	logCrossings := math.Log(c) - r
	if logCrossings > -30 {
		logCrossings = math.Log(-math.Expm1(-math.Exp(logCrossings)))
	}
	return num.LogAdd(logFirst, math.Log1p(-math.Exp(logFirst))+logCrossings)
}

// Ratio compares a model's fit with P's.
func Ratio(f *fit.Fitter, m *model.Model) *LR {
	r := max(f.Best(m).Value-f.Pure.Value, 0)
	logP := logNullTail(r, crossings(f, m, r))
	return &LR{R: r, Sigma: num.SigmaOfLogP(logP), Log10P: logP / math.Ln10}
}

// PaperLog10P returns the paper's p-value of a model's fit, or nil if it has none. That is
// the χ²₁ tail at R²/(2Nσ²), with σ² the variance of an event's log-ratio, so it needs single events.
func PaperLog10P(f *fit.Fitter, m *model.Model) *float64 {
	r := max(f.Best(m).Value-f.Pure.Value, 0)
	if r < 100*(fit.ExactGain+f.Exact.Gain) {
		return nil // the two fits are the same, and the ratio would be one rounding error over another
	}
	var scatter float64
	for k, l := range f.Sets {
		if l.Data.Binned() {
			return nil
		}
		under := f.FittedCurve(k, model.Pure).LogDensities(l.Data.X)
		for i, logDensity := range f.FittedCurve(k, m).LogDensities(l.Data.X) {
			d := logDensity - under[i] - r/f.N
			scatter += l.Data.W[i] * d * d
		}
	}
	return num.Finite((num.LogNormalTail(r/math.Sqrt(2*scatter)) + math.Ln2) / math.Ln10)
}

// bestRatio tests the largest R of the fitted models that have a prior. It is nil if there is none.
func bestRatio(f *fit.Fitter, ratios map[model.Name]*LR) *BestLR {
	best := BetterModel(ratios)
	if ratios[best] == nil {
		return nil
	}
	logP := bestLogP(f, model.Of(best), ratios[best].R, len(ratios))
	return &BestLR{Model: best, Sigma: num.SigmaOfLogP(logP), Log10P: logP / math.Ln10}
}

// bestLogP returns ln p for the largest R of some models, which m has. Under P
// the largest of several follows DP's law, since a peak of FP's likelihood nearly
// always has a higher one of DP's beside it. TestFitNullLaws checks that.
func bestLogP(f *fit.Fitter, m *model.Model, r float64, choices int) float64 {
	c := crossings(f, m, r)
	if choices > 1 {
		c = max(c, crossings(f, model.Broken, r)) // a choice never gains
	}
	return logNullTail(r, c)
}

// BetterModel returns the model with a prior that has the largest ratio: the first of equals, and DP if there is none.
func BetterModel(ratios map[model.Name]*LR) model.Name {
	best := model.DP
	for _, m := range model.All {
		if lr := ratios[m.Name]; m.PriorShapes != nil && lr != nil && (ratios[best] == nil || lr.R > ratios[best].R) {
			best = m.Name
		}
	}
	return best
}
