package analysis

import (
	"math"
	"slices"
)

// addSignificances adds the statistics of suppression, plain and robust. It fits
// the models that r has no ratio of yet.
func (r *Result) addSignificances(f *fitter, s Settings, sliding bool) {
	var sensitivity float64
	r.Status = StatusOK
	r.TP, sensitivity = f.tailPower()
	for _, m := range s.fittedModels()[1:] {
		if r.LR[m.name] == nil && finite(f.fit(m).Value) != nil {
			r.LR[m.name] = f.ratio(m, make([]*Curve, len(f.sets)), nil) // with no curves it leaves out the paper's p-value
		}
	}
	r.LRBest = f.bestRatio(r.LR)
	if !sliding {
		r.Anytime = f.anytime()
	}
	r.addRobust(f, s.Tolerated(), sensitivity)
	r.judgeLimits(f)
}

// addOrigin says where the events came from, and what was left out.
func (r *Result) addOrigin(in Input, s Settings) {
	origin := in.Origin
	r.Period, r.Excluded, r.Exclusions = origin.Period, origin.Excluded, origin.Exclusions
	if in.truncated() {
		r.Emax = in.Emax
	}
	if origin.Unexcluded != nil {
		r.Unexcluded = variant(DataSet{Input: in.unexcluded(), Settings: s})
	}
}

// variant analyses other events for comparison: without errors, and with no variants of its own.
func variant(sets ...DataSet) *Result {
	r := &Result{Schema: Schema, Status: StatusUnknown, Warnings: []string{}, Emin: sets[0].Settings.Emin}
	for i := range sets {
		sets[i].Settings.Errors, sets[i].Settings.Systematic = NoErrors, Systematic{}
	}
	f, _, err := fitterOfSets(sets)
	if err != nil {
		r.Reason = err.Error()
		return r
	}
	r.Emin, r.N = f.emin, int64(math.Round(f.n))
	r.addFits(f, sets[0].Settings, slices.ContainsFunc(sets, func(set DataSet) bool { return set.Input.Sliding }))
	return r
}

// unexcluded returns the input with nothing left out.
func (in Input) unexcluded() Input {
	if in.Origin.Unexcluded == nil {
		return in
	}
	return Input{Summary: in.Origin.Unexcluded, Sliding: in.Sliding}
}

// addChecks looks for what is wrong with one set of events, once it has been fitted.
func (r *Result) addChecks(in Input, s Settings, f *fitter) {
	if f.data.bins == nil {
		r.checkThreshold(f)
		r.checkRounding(in, f)
		r.checkOutliers(in, s, f.data.sample)
	}
	r.checkFit()
	r.dateForecast()
	r.computeSigmas(in)
}

// addJointChecks gathers the outliers and exclusions of a joint fit's sets, whose own results r has.
func (r *Result) addJointChecks(sets []DataSet) {
	without, unexcluded := slices.Clone(sets), slices.Clone(sets)
	for i, set := range sets {
		unexcluded[i].Input = set.Input.unexcluded()
		own := r.Joint.Sets[i].Result.Outliers
		if own == nil {
			continue
		}
		if r.Outliers = own.joined(r.Outliers); own.Flagged() {
			without[i].Input = set.Input.below(own.gap)
		}
	}
	if r.Outliers.Flagged() {
		r.setWithoutOutliers(without...)
	}
	if slices.ContainsFunc(sets, func(set DataSet) bool { return set.Input.Origin.Unexcluded != nil }) {
		r.Unexcluded = variant(unexcluded...)
	}
	r.dateForecast()
}

// yieldToBreaks takes back what assumed one power law below the top, once model B has found a hardening.
func (r *Result) yieldToBreaks() {
	if sigma, _ := r.RobustSigma(StatHardening); sigma < hintSigma {
		return
	}
	r.Limit, r.Forecast = nil, nil
	if r.SpectrumFit.Describes() { // then Emin and the acceptance need no checking
		r.Warnings = slices.DeleteFunc(slices.Clone(r.Warnings), func(text string) bool { return text == r.misfit })
	}
}
