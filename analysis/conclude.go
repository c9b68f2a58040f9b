package analysis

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
		r.Unexcluded = variant(Input{Summary: origin.Unexcluded, Sliding: in.Sliding}, s)
	}
}

// variant analyses other events for comparison: without errors, and with no variants of its own.
func variant(in Input, s Settings) *Result {
	r := &Result{Schema: Schema, Status: StatusUnknown, Warnings: []string{}}
	s.Errors, s.Systematic = NoErrors, Systematic{}
	data, err := in.dataset(s)
	r.Emin, r.N = data.emin, int64(data.n+0.5)
	var f *fitter
	if err == nil {
		f, err = newFitter(in.Cache, data)
	}
	if err != nil {
		r.Reason = err.Error()
		return r
	}
	r.addFits(f, s, in.Sliding)
	return r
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
