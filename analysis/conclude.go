package analysis

import (
	"math"
	"slices"
	"time"

	"crmon/analysis/internal/compare"
	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/num"
	"crmon/analysis/internal/significance"
	"crmon/analysis/internal/stability"
)

// addSignificances adds the statistics of suppression, plain and robust. It fits
// the models that r has no ratio of yet.
func (r *Result) addSignificances(f *fit.Fitter, s Settings, sliding bool) {
	r.Status = StatusOK
	for _, m := range s.fittedModels()[1:] {
		if r.LR[m.Name] == nil && num.IsFinite(f.Best(m).Value) {
			r.LR[m.Name] = significance.Ratio(f, m)
		}
	}
	tests := significance.Test(f, r.LR, s.Tolerated(), sliding)
	r.TP = tests.TP
	r.LRBest = tests.LRBest
	r.Anytime = tests.Anytime
	r.Robust = tests.Robust
	r.judgeLimits(f)
}

// addOrigin says where the events came from, and what was left out.
func (r *Result) addOrigin(in Input, s Settings) {
	origin := in.Origin
	r.Period, r.Run = origin.Period, origin.Run
	r.Excluded = origin.Excluded
	r.Exclusions = origin.Exclusions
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
		sets[i].Settings.Errors = NoErrors
		sets[i].Settings.Systematic = Systematic{}
	}
	f, _, err := fitterOfSets(sets)
	if err != nil {
		r.Reason = err.Error()
		return r
	}
	r.Emin = f.Emin
	r.N = int64(math.Round(f.N))
	r.addFits(f, sets[0].Settings, anySliding(sets))
	return r
}

func anySliding(sets []DataSet) bool {
	return slices.ContainsFunc(sets, func(set DataSet) bool { return set.Input.Sliding })
}

// unexcluded returns the input with nothing left out.
func (in Input) unexcluded() Input {
	if in.Origin.Unexcluded == nil {
		return in
	}
	return Input{Summary: in.Origin.Unexcluded, Sliding: in.Sliding, alignment: in.alignment}
}

// checkEvents looks for what is wrong with one set of events, once it has been fitted.
func (r *Result) checkEvents(in Input, s Settings, f *fit.Fitter) {
	if in.Counts == nil {
		r.checkThreshold(f)
		r.checkRounding(in, f)
		r.checkOutliers(in, s, f.First.Sample)
	}
}

// checkFits is the last step of the fits, for one set and for several alike.
func (r *Result) checkFits(sets []DataSet) {
	r.checkFit()
	r.computeSigmas(sets)
}

// addJointVariants gathers the outliers and exclusions of a joint fit's sets, whose own results r has.
func (r *Result) addJointVariants(sets []DataSet) {
	for _, set := range r.Joint.Sets {
		if own := set.Result.Outliers; own != nil {
			r.Outliers = own.joined(r.Outliers)
		}
	}
	if r.Outliers.Flagged() {
		r.setWithoutOutliers(withoutOutliers(sets)...)
	}
	if unexcluded := withoutExclusions(sets); unexcluded != nil {
		r.Unexcluded = variant(unexcluded...)
	}
}

// withoutExclusions returns the sets with nothing left out, or nil if nothing is.
func withoutExclusions(sets []DataSet) []DataSet {
	if !slices.ContainsFunc(sets, func(set DataSet) bool { return set.Input.Origin.Unexcluded != nil }) {
		return nil
	}
	sets = slices.Clone(sets)
	for i, set := range sets {
		sets[i].Input = set.Input.unexcluded()
	}
	return sets
}

// withoutOutliers returns the sets less the events that stand apart at the top, or nil if none does.
func withoutOutliers(sets []DataSet) []DataSet {
	rest, flagged := slices.Clone(sets), false
	for i, set := range sets {
		own := set.Input
		own.alignment = compare.Alignment{} // the gap is looked for on the summary's scale
		data, err := own.dataset(set.Settings)
		if err != nil || data.Binned() {
			continue
		}
		if outliers := findOutliers(data.Sample, nil); outliers.Flagged() {
			rest[i].Input, flagged = set.Input.below(outliers.gap), true
		}
	}
	if !flagged {
		return nil
	}
	return rest
}

// topOfVariant is what model B says of the sets of a variant, which may be nil.
func topOfVariant(sets []DataSet) *Top {
	if sets == nil {
		return nil
	}
	f, _, err := fitterOfSets(sets)
	if err != nil {
		return nil
	}
	s := sets[0].Settings
	s.Errors = NoErrors
	return topOf(f, s)
}

// conclude draws what follows from the stages together. Doing it twice changes nothing.
func (r *Result) conclude() {
	if r.Joint != nil {
		for _, set := range r.Joint.Sets {
			set.Result.conclude()
		}
	}
	for _, variant := range r.variants() {
		variant.conclude()
	}
	r.explainRate()
	r.explainScale()
	r.dateForecast()
	r.Finding = r.newFinding()
	if r.Joint != nil {
		r.Finding.Energy = withScaleError(r.Finding.Energy, r.Joint.ScaleError)
	}
	r.Finding.Text = r.findingText()
}

// variants returns the results of other events that r has for comparison.
func (r *Result) variants() (variants []*Result) {
	if r.Unexcluded != nil {
		variants = append(variants, r.Unexcluded)
	}
	if r.Outliers != nil && r.Outliers.Without != nil {
		variants = append(variants, r.Outliers.Without)
	}
	return variants
}

// explainRate gives a changed rate the change of the energy scale that would cause it.
// The events above a threshold grow as the energy scale to the power γ - 1.
func (r *Result) explainRate() {
	pure := r.Fits[P]
	if r.Rate == nil || r.Rate.Sigma < stability.OnsetSigma || pure == nil {
		return
	}
	rate := *r.Rate // other results share it
	rate.EnergyShift = num.Finite(math.Pow(rate.Ratio, 1/(pure.Params["gamma"].Value-1)) - 1)
	r.Rate = &rate
}

// yieldToBreaks takes back what assumed one bend, once model B has found more and the finding rests on that.
func (r *Result) yieldToBreaks() {
	if r.top == nil || r.top.OneBend() {
		return
	}
	r.withdraw(WarnPoorFit) // of DP and FP; model B has its own
	r.Limit, r.Forecast = nil, nil
	if !r.Outliers.Flagged() {
		r.Limit = r.SpectrumFit.limit
	}
}

// forecastSigma is the LR from which there is something to forecast.
const forecastSigma = 2.0

// addOutlook adds what can be said before a discovery.
func (r *Result) addOutlook(f *fit.Fitter) {
	lr := r.headline(false).lr // NaN if it is unknown
	if lr < hintSigma && r.Fits[FP] != nil {
		if energy, ok := f.LowerLimit(); ok {
			r.Limit = &Limit{EHalf: energy}
		}
	}
	// No number of events makes a discovery of what the tolerance explains.
	if anytime, ok := r.RobustSigma(StatAnytime); ok && anytime < discoverySigma && lr >= forecastSigma &&
		exceedsTolerance(r.Robust) {
		r.Forecast = significance.NewForecast(f, r.Robust.Tolerance)
	}
}

// dateForecast counts from the last event, at the latest rate if that is known, or else at the mean one.
func (r *Result) dateForecast() {
	const secondsPerDay, lastYear = 86400, 9999 // JSON has no later time
	from, to := r.Period.From, r.Period.To
	var perDay float64
	switch {
	case r.Forecast == nil || to.IsZero():
		return
	case r.Rate != nil && r.Rate.PerDay*r.Rate.Uptime > 0:
		perDay = r.Rate.PerDay * r.Rate.Uptime
	case !from.IsZero() && to.After(from):
		perDay = float64(r.N) / to.Sub(from).Hours() * 24
	}
	forecast := *r.Forecast
	days := float64(r.Forecast.Events) / perDay
	forecast.Time = time.Time{}
	if float64(to.Year())+days/365 < lastYear {
		forecast.Time = time.Unix(to.Unix()+int64(days*secondsPerDay), 0).UTC()
	}
	r.Forecast = &forecast // copies of the result share the old one
}

// exceedsTolerance reports whether the efficiency would have to be further off than is allowed, to explain LR.
func exceedsTolerance(r *Robust) bool { return r.Margin != nil && *r.Margin > r.Tolerance }
