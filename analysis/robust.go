package analysis

import (
	"math"

	"crmon/analysis/internal/num"
)

// The robust statistics widen the null: the true efficiency is the described one
// times 1 + u(E), for any u with |u| ≤ ε. Over N events such an error adds at most
//
//	A = ε/(1 - ε) · N ∫|q - g| dE
//
// to the log-likelihood ratio of an alternative q to P's fit g.

// toleranceOf inverts ε/(1 - ε).
func toleranceOf(odds float64) *float64 { return finite(odds / (1 + odds)) }

// addRobust adds the robust form of each plain statistic that r has. An error
// of ε moves TP by at most sensitivity·ε/(1 - ε).
func (r *Result) addRobust(f *fitter, tolerance, sensitivity float64) {
	robust := &Robust{Tolerance: tolerance}
	r.Robust = robust
	if sigma, ok := known(r.TP.Sigma); ok {
		robust.TP = finite(math.Copysign(max(math.Abs(sigma)-allowance(tolerance, sensitivity), 0), sigma) + 0) // adding 0 drops the sign of -0
		robust.MarginTP = toleranceOf(math.Abs(sigma) / sensitivity)
	}
	if r.Anytime != nil {
		robust.Anytime = finite(max(num.SigmaOfLogP(-f.robustLogE(tolerance)), 0))
	}
	if len(r.LR) > 0 {
		r.addRobustRatios(f, tolerance)
	}
}

// robustLogE takes N ln(1 + A/N) from each term of the e-value, after which
// Ville's bound holds for every error within the tolerance.
func (f *fitter) robustLogE(tolerance float64) float64 {
	logE := math.Inf(-1)
	for _, term := range f.priorTerms() {
		logE = num.LogAdd(logE, term.logE-f.n*math.Log1p(allowance(tolerance, term.distance)/f.n))
	}
	return logE
}

// chanceRatio is the R that chance alone gives somewhere among the cut-offs, at about 3σ.
const chanceRatio = 6.5

// addRobustRatios gives each model the largest of its best fit's robustGain and of
// R - A on its grid, which finds a true cut-off that a larger, false bend would hide.
//
// The margin is where the best fit's robustGain reaches 0, or where another
// alternative's falls to chanceRatio. Were they followed to 0 too, the margin
// would be set by the noise among the last few events.
func (r *Result) addRobustRatios(f *fitter, tolerance float64) {
	pure, better := f.expected(pureModel, f.pure.X), betterModel(r.LR)
	ratios, odds := map[Model]*LR{}, 0.0
	r.Robust.ByModel = map[Model]float64{}
	for name, plain := range r.LR {
		m := modelOf(name)
		apart := distance(f.expected(m, f.fit(m).X), pure)
		left := robustGain(plain.R, allowance(tolerance, apart))
		switch {
		case name == better && plain.R > 0 && apart > 0:
			odds = max(odds, 2*plain.R/apart)
		case plain.R > chanceRatio:
			odds = max(odds, 2*(plain.R-math.Sqrt(chanceRatio*plain.R))/apart)
		}
		if tolerance > 0 && m.prior != nil {
			for _, term := range f.priorTerms() {
				if term.model == m && term.distance > 0 {
					left = max(left, min(term.r-allowance(tolerance, term.distance), plain.R))
					odds = max(odds, (term.r-chanceRatio)/term.distance)
				}
			}
		}
		ratios[name] = &LR{R: left}
		r.Robust.ByModel[name] = num.SigmaOfLogP(logNullTail(left, f.crossings(m, left)))
	}
	r.Robust.Margin = toleranceOf(odds)
	if r.LRBest != nil {
		r.Robust.LR = finite(min(f.bestRatio(ratios).Sigma, r.LRBest.Sigma))
	}
}

// exceedsTolerance reports whether the efficiency would have to be further off than is allowed, to explain LR.
func (r *Robust) exceedsTolerance() bool { return r.Margin != nil && *r.Margin > r.Tolerance }
