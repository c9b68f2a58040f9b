package analysis

import (
	"fmt"
	"slices"
	"strings"
)

// limitReached returns the first parameter of a fit that is on a limit which the
// data push against, or -1. The sharpest cut-off is no such limit: the
// calibration covers it, and a sharper one could only raise R.
func (f *fitter) limitReached(m *model) int {
	theta, box := f.fit(m).X, f.limits(m)
	for i, x := range theta {
		sharpest := i > iCut && m.sharpest != nil && x == m.sharpest(theta[iGamma], theta[iCut])[i]
		if (x <= box.Lo[i] || x >= box.Hi[i]) && !sharpest {
			return i
		}
	}
	return -1
}

func (f *fitter) describeLimit(m *model, i int) string {
	p, value := m.params[i], m.natural(i, f.fit(m).X[i], f.emin)
	text := fmt.Sprintf("%g", value)
	if p.Energy {
		text = besideEmin(value, f.emin)
	}
	return fmt.Sprintf("the %s of the %s is on the limit of its range, %s", strings.ToLower(p.Meaning), m.title, text)
}

// judgeLimits withholds a significance that rests on a fit on a limit.
func (r *Result) judgeLimits(f *fitter) {
	if i := f.limitReached(pureModel); i >= 0 {
		// Every statistic is against P's fit, so any other shape would win.
		reason := f.describeLimit(pureModel, i)
		r.Warn(WarnOnLimit, "%s, so the significances mean little; check Emin and the energy unit", reason)
		if anytime, _ := r.Sigma(StatAnytime); anytime >= hintSigma || r.headline(false).strongest() >= hintSigma {
			r.Status, r.Reason = StatusUnknown, reason+", so these events are no evidence of suppression"
			r.TP, r.LR, r.LRBest, r.Anytime, r.Robust = nil, nil, nil, nil, nil
		}
		return
	}
	best := modelOf(betterModel(r.LR))
	if r.LR[best.name] == nil || r.LR[best.name].Sigma < hintSigma {
		return
	}
	i := f.limitReached(best)
	// Another model may show nearly as much from within its range.
	const nearly = 1.0
	enough := min(r.LR[best.name].Sigma, discoverySigma) - nearly
	confirms := func(m *model) bool {
		return r.LR[m.name] != nil && r.LR[m.name].Sigma >= enough && f.limitReached(m) < 0
	}
	if i < 0 || slices.ContainsFunc(models, confirms) {
		return
	}
	reason := f.describeLimit(best, i)
	r.Warn(WarnOnLimit, "%s; a trigger's turn-on can look like this, so check Emin and the acceptance", reason)
	// If the tolerance explains the fit, the robust values say so themselves.
	if r.headline(true).strongest() >= hintSigma {
		r.NoVerdict = reason + ", so the fit is no evidence of suppression"
	}
}
