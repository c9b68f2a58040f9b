package significance

import (
	"math"

	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/num"
)

// Robust holds the significances that are left if the detector's efficiency is
// wrong by up to Tolerance, in whichever way would best fake suppression.
type Robust struct {
	Tolerance float64                `json:"tolerance"`
	TP        *float64               `json:"tp,omitempty"`
	LR        *float64               `json:"lr,omitempty"`
	Anytime   *float64               `json:"anytime,omitempty"`
	ByModel   map[model.Name]float64 `json:"lr_by_model,omitempty"`
	// Margin is the tolerance at which the likelihood ratio would vanish, and
	// MarginTP the one at which TP would. Each matters only while its plain sigma is high.
	Margin   *float64 `json:"margin,omitempty"`
	MarginTP *float64 `json:"margin_tp,omitempty"`
}

// The robust statistics widen the null: the true efficiency is the described one
// times 1 + u(E), for any u with |u| ≤ ε. Over N events such an error adds at most
//
//	A = ε/(1 - ε) · N ∫|q - g| dE
//
// to the log-likelihood ratio of an alternative q to P's fit g.

// toleranceOf inverts ε/(1 - ε).
func toleranceOf(odds float64) *float64 { return num.Finite(odds / (1 + odds)) }

// addRobust adds the robust form of each plain statistic that t has. An error
// of ε moves TP by at most sensitivity·ε/(1 - ε).
func (t *Tests) addRobust(f *fit.Fitter, tolerance, sensitivity float64) {
	robust := &Robust{Tolerance: tolerance}
	t.Robust = robust
	if sigma, ok := num.Known(t.TP.Sigma); ok {
		// adding 0 drops the sign of -0
		robust.TP = num.Finite(math.Copysign(max(math.Abs(sigma)-allowance(tolerance, sensitivity), 0), sigma) + 0)
		robust.MarginTP = toleranceOf(math.Abs(sigma) / sensitivity)
	}
	if t.Anytime != nil {
		robust.Anytime = num.Finite(max(num.SigmaOfLogP(-robustLogE(f, tolerance)), 0))
	}
	if len(t.LR) > 0 {
		t.addRobustRatios(f, tolerance)
	}
}

// chanceRatio is the R that chance alone gives somewhere among the cut-offs, at about 3σ.
const chanceRatio = 6.5

// addRobustRatios gives each model the largest of its best fit's RobustGain and of
// R - A on its grid, which finds a true cut-off that a larger, false bend would hide.
//
// The margin is where the best fit's RobustGain reaches 0, or where another
// alternative's falls to chanceRatio. Were they followed to 0 too, the margin
// would be set by the noise among the last few events.
func (t *Tests) addRobustRatios(f *fit.Fitter, tolerance float64) {
	pure := f.Expected(model.Pure, f.Pure.X)
	better := BetterModel(t.LR)
	ratios, odds := map[model.Name]*LR{}, 0.0
	t.Robust.ByModel = map[model.Name]float64{}
	for name, plain := range t.LR {
		m := model.Of(name)
		apart := fit.Distance(f.Expected(m, f.Best(m).X), pure)
		left := RobustGain(plain.R, allowance(tolerance, apart))
		switch {
		case name == better && plain.R > 0 && apart > 0:
			odds = max(odds, 2*plain.R/apart)
		case plain.R > chanceRatio:
			odds = max(odds, 2*(plain.R-math.Sqrt(chanceRatio*plain.R))/apart)
		}
		if tolerance > 0 && m.PriorShapes != nil {
			for _, term := range f.PriorTerms() {
				if term.Model == m && term.Distance > 0 {
					left = max(left, min(term.R-allowance(tolerance, term.Distance), plain.R))
					odds = max(odds, (term.R-chanceRatio)/term.Distance)
				}
			}
		}
		ratios[name] = &LR{R: left}
		t.Robust.ByModel[name] = num.SigmaOfLogP(logNullTail(left, crossings(f, m, left)))
	}
	t.Robust.Margin = toleranceOf(odds)
	if t.LRBest != nil {
		t.Robust.LR = num.Finite(min(bestRatio(f, ratios).Sigma, t.LRBest.Sigma))
	}
}

// allowance returns the most that a relative error of the efficiency, of at most
// tolerance, can add to the log-likelihood ratio of two spectra that are so far apart.
func allowance(tolerance, distance float64) float64 { return tolerance / (1 - tolerance) * distance }

// RobustGain returns R (1 - A/2R)², or 0 if the allowance A is 2R or more. It holds between two best fits.
func RobustGain(r, allowance float64) float64 {
	if !(allowance < 2*r) {
		return 0
	}
	kept := 1 - allowance/(2*r)
	return r * kept * kept
}
