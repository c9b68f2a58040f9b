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
	r.Period, r.Run = origin.Period, origin.Run
	r.Excluded, r.Exclusions = origin.Excluded, origin.Exclusions
	if in.truncated() {
		r.Emax = in.Emax
	}
	if origin.Unexcluded != nil {
		r.Unexcluded = variant(DataSet{Input: in.unexcluded(), Settings: s})
	}
}

// variant analyses other events for comparison: without errors, and with no variants of its own.
func variant(sets ...DataSet) *Result {
	r := new(unknownResult())
	r.Emin = sets[0].Settings.Emin
	for i := range sets {
		sets[i].Settings.Errors, sets[i].Settings.Systematic = NoErrors, Systematic{}
	}
	f, _, err := fitterOfSets(sets)
	if err != nil {
		r.Reason = err.Error()
		return r
	}
	r.Emin, r.N = f.emin, int64(math.Round(f.n))
	r.addFits(f, sets[0].Settings, anySliding(sets))
	return r
}

func anySliding(sets []DataSet) bool {
	return slices.ContainsFunc(sets, func(set DataSet) bool { return set.Input.Sliding })
}

// addRate tests the rate of a growing set, unless its origin has that test's outcome.
func (r *Result) addRate(in Input) {
	r.Rate = in.Origin.Rate
	if r.Rate == nil && !in.Sliding && in.Before == nil {
		r.Rate, _ = RateMemory{}.Test(in.Recent)
	}
}

// unexcluded returns the input with nothing left out.
func (in Input) unexcluded() Input {
	if in.Origin.Unexcluded == nil {
		return in
	}
	return Input{Summary: in.Origin.Unexcluded, Sliding: in.Sliding}
}

// checkEvents looks for what is wrong with one set of events, once it has been fitted.
func (r *Result) checkEvents(in Input, s Settings, f *fitter) {
	if in.Counts == nil {
		r.checkThreshold(f)
		r.checkRounding(in, f)
		r.checkOutliers(in, s, f.data.sample)
	}
}

// checkFits is the last step of the fits, for one set and for several alike.
func (r *Result) checkFits(sets []DataSet) {
	r.checkFit()
	r.computeSigmas(sets)
}

// addJointVariants gathers the outliers and exclusions of a joint fit's sets, whose own results r has.
func (r *Result) addJointVariants(sets []DataSet) {
	without, unexcluded := slices.Clone(sets), slices.Clone(sets)
	for i, set := range sets {
		unexcluded[i].Input = set.Input.unexcluded()
		own := r.Joint.Sets[i].Result.Outliers
		if own == nil {
			continue
		}
		r.Outliers = own.joined(r.Outliers)
		if own.Flagged() {
			without[i].Input = set.Input.below(own.gap)
		}
	}
	if r.Outliers.Flagged() {
		r.setWithoutOutliers(without...)
	}
	if slices.ContainsFunc(sets, func(set DataSet) bool { return set.Input.Origin.Unexcluded != nil }) {
		r.Unexcluded = variant(unexcluded...)
	}
}

// conclude draws what follows from the stages together. Doing it twice changes nothing.
func (r *Result) conclude() {
	if r.Joint != nil {
		for _, set := range r.Joint.Sets {
			set.Result.conclude()
		}
	}
	r.explainRate()
	r.dateForecast()
}

// explainRate gives a changed rate the change of the energy scale that would cause it.
// The events above a threshold grow as the energy scale to the power γ - 1.
func (r *Result) explainRate() {
	pure := r.Fits[P]
	if r.Rate == nil || r.Rate.Sigma < onsetSigma || pure == nil {
		return
	}
	rate := *r.Rate // other results share it
	rate.EnergyShift = finite(math.Pow(rate.Ratio, 1/(pure.Params["gamma"].Value-1)) - 1)
	r.Rate = &rate
}

// yieldToBreaks takes back what assumed one power law below the top, once model B has found a hardening.
func (r *Result) yieldToBreaks() {
	if sigma, _ := r.RobustSigma(StatHardening); sigma < hintSigma {
		return
	}
	r.Limit, r.Forecast = nil, nil
	if r.SpectrumFit.Describes() { // then Emin and the acceptance need no checking
		r.withdraw(WarnPoorFit)
	}
}
