package analysis

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/num"
	"crmon/analysis/internal/significance"
	"crmon/internal/present/human"
)

// discoverySigma and hintSigma are the field's thresholds.
const discoverySigma, hintSigma = human.ObservationSigma, human.EvidenceSigma

// finding returns r.Finding. For a result that was stored without one, it concludes from what that has.
func (r *Result) finding() *Conclusion {
	if r.Finding != nil {
		return r.Finding
	}
	stored := *r
	stored.top = r.topOfFeatures()
	stored.Finding = stored.newFinding()
	if c := stored.Finding; c.Kind == FoundSoftening && c.Model == P { // no fit says how steep the fall is
		c.Kind = FoundSuppression
	}
	stored.Finding.Text = stored.findingText()
	return stored.Finding
}

// topOfFeatures stands in for the joint test of the softenings above the last hardening. It takes the sigma of the
// strongest of them, which is no higher.
func (r *Result) topOfFeatures() *Top {
	if r.SpectrumFit == nil {
		return nil
	}
	top := new(Top)
	for i, f := range r.SpectrumFit.Features {
		if f.Kind == Hardening {
			top = &Top{Hardenings: top.Hardenings + 1, Softenings: top.Softenings}
			continue
		}
		top.Softenings++
		if f.OnLimit || f.Energy.AtBound {
			continue
		}
		top.Tested++
		top.Rise += r.SpectrumFit.Indices[i+1].Value - r.SpectrumFit.Indices[i].Value
		if f.SigmaRobust > top.SigmaRobust {
			top.SigmaRobust, top.Energy = f.SigmaRobust, f.Energy
		}
	}
	return top
}

// headline is TP and LR. One that is unknown is NaN, which passes no threshold.
type headline struct{ tp, lr float64 }

// headline gives the plain values in place of robust ones that a stored result lacks.
func (r *Result) headline(robust bool) headline {
	first := func(candidates ...Statistic) float64 {
		for _, s := range candidates {
			if sigma, ok := r.Read(Query{Statistic: s, Robust: robust && r.Robust != nil}); ok {
				return sigma
			}
		}
		return math.NaN()
	}
	return headline{first(StatTP), first(StatLR, StatLRDP, StatLRFP)}
}

func (h headline) strongest() float64 {
	if math.IsNaN(h.lr) || h.tp > h.lr {
		return h.tp
	}
	return h.lr
}

func (r *Result) features() []Feature {
	if r.SpectrumFit == nil {
		return nil
	}
	return r.SpectrumFit.Features
}

// MildBend reports whether the fits show no steep fall at the top: the index
// rises by less than 1. A high TP or LR then shows a break, and not suppression.
func (r *Result) MildBend() bool {
	if r.Outliers.Flagged() && r.Outliers.Without != nil {
		return r.Outliers.Without.MildBend()
	}
	if finding := r.finding(); finding.Strength != "" {
		return finding.Kind == FoundSoftening
	}
	if len(r.features()) > 0 {
		return r.topOfFeatures().Rise < steepRise
	}
	sp, ok := r.Spectrum(DP)
	return ok && sp.Delta-sp.Gamma < steepRise
}

// CutOff returns E_half of the better of DP and FP, and whether there is one.
func (r *Result) CutOff() (energy float64, m Model, ok bool) {
	m = significance.BetterModel(r.LR)
	fit := r.Fits[m]
	if fit == nil {
		return 0, m, false
	}
	if p := fit.Params["e_half"]; p != nil {
		return p.Value, m, true
	}
	energy, ok = num.Known(fit.EHalf)
	return energy, m, ok
}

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
