package significance

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/num"
	"crmon/analysis/internal/vec"
)

// Anytime is the evidence for suppression that stays valid however often it is looked at.
type Anytime struct {
	LogE  float64 `json:"log_e"` // natural logarithm of the e-value
	Sigma float64 `json:"sigma"`
}

// anytime returns the likelihood averaged over the prior, divided by P's best.
// Under any folded power law, the chance that it ever exceeds 1/α is at most α.
func anytime(f *fit.Fitter) *Anytime {
	logE := sumTerms(f, func(term fit.PriorTerm) float64 { return term.LogE })
	if !num.IsFinite(logE) {
		return nil
	}
	return &Anytime{LogE: logE, Sigma: max(num.SigmaOfLogP(-logE), 0)}
}

// sumTerms returns ln Σ e^log(term) over the prior's terms.
func sumTerms(f *fit.Fitter, log func(fit.PriorTerm) float64) float64 {
	terms := f.PriorTerms()
	parts := make([]float64, len(terms))
	largest := math.Inf(-1)
	for i, term := range terms {
		parts[i] = log(term)
		largest = max(largest, parts[i])
	}
	if math.IsInf(largest, -1) {
		return largest
	}
	vec.Linear(parts, parts, 1, -largest)
	vec.Exp(parts, parts)
	return largest + math.Log(floats.Sum(parts))
}

// robustLogE takes N ln(1 + A/N) from each term of the e-value, after which
// Ville's bound holds for every error within the tolerance.
func robustLogE(f *fit.Fitter, tolerance float64) float64 {
	logE := math.Inf(-1)
	for _, term := range f.PriorTerms() {
		logE = num.LogAdd(logE, term.LogE-f.N*math.Log1p(allowance(tolerance, term.Distance)/f.N))
	}
	return logE
}
