package analysis

import (
	"fmt"
	"slices"
	"strings"

	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/significance"
	"crmon/internal/present/human"
)

func describeLimit(f *fit.Fitter, m *model.Model, i int) string {
	p, value := m.Params[i], m.Natural(i, f.Best(m).X[i], f.Emin)
	text := fmt.Sprintf("%g", value)
	if p.Energy {
		text = human.Energy(value, f.Emin)
	}
	return fmt.Sprintf("the %s of the %s is on the limit of its range, %s", strings.ToLower(p.Meaning), m.Title, text)
}

// judgeLimits withholds a significance that rests on a fit on a limit.
func (r *Result) judgeLimits(f *fit.Fitter) {
	if i := f.LimitReached(model.Pure); i >= 0 {
		// Every statistic is against P's fit, so any other shape would win.
		reason := describeLimit(f, model.Pure, i)
		r.Warn(WarnOnLimit, "%s, so the significances mean little; check Emin and the energy unit", reason)
		if anytime, _ := r.Sigma(StatAnytime); anytime >= hintSigma || r.headline(false).strongest() >= hintSigma {
			r.Status, r.Reason = StatusUnknown, reason+", so these events are no evidence of suppression"
			r.TP, r.LR, r.LRBest, r.Anytime, r.Robust = nil, nil, nil, nil, nil
		}
		return
	}
	best := model.Of(significance.BetterModel(r.LR))
	if r.LR[best.Name] == nil || r.LR[best.Name].Sigma < hintSigma {
		return
	}
	i := f.LimitReached(best)
	// Another model may show nearly as much from within its range.
	const nearly = 1.0
	enough := min(r.LR[best.Name].Sigma, discoverySigma) - nearly
	confirms := func(m *model.Model) bool {
		return r.LR[m.Name] != nil && r.LR[m.Name].Sigma >= enough && f.LimitReached(m) < 0
	}
	if i < 0 || slices.ContainsFunc(model.All, confirms) {
		return
	}
	reason := describeLimit(f, best, i)
	r.Warn(WarnOnLimit, "%s; a trigger's turn-on can look like this, so check Emin and the acceptance", reason)
	// If the tolerance explains the fit, the robust values say so themselves.
	if r.headline(true).strongest() >= hintSigma {
		r.NoVerdict = reason + ", so the fit is no evidence of suppression"
	}
}
