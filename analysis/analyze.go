package analysis

import (
	"cmp"
	"math"

	"crmon/accumulate"
	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/num"
	"crmon/analysis/internal/significance"
	"crmon/internal/present/human"
)

// The kinds of warning about the settings and the fits.
const (
	WarnEminMoved    WarningKind = "emin_moved"    // Emin is not a bin edge
	WarnSystematic   WarningKind = "systematic"    // the shift of the energy scale can't be applied as given
	WarnNotConverged WarningKind = "not_converged" // a fit failed or did not converge
)

// Analyze is [Run] for one set, short of the search for breaks and the test of the rate. Its cost does not
// grow with the number of events. A set that can't be analysed gives
// StatusUnknown and a reason. If Emin is not a bin edge, it moves to the
// summary's nearest or to the counts' next, with a warning.
func Analyze(in Input, s Settings) Result {
	return Run(Request{Sets: []DataSet{{Input: in.withoutRate(), Settings: s}}, Searched: new(Searched)})
}

// withoutRate drops the latest events, unless the test of drift needs them.
func (in Input) withoutRate() Input {
	if !in.Sliding && in.Before == nil {
		in.Recent = nil
	}
	return in
}

func unknownResult() Result {
	return Result{Schema: Schema, Status: StatusUnknown, Warnings: []string{}}
}

// fitOne describes one set's events, fits them and checks the fits.
func fitOne(set DataSet) Result {
	in, s := set.Input, set.Settings
	result := unknownResult()
	if err := s.Validate(); err != nil {
		result.Reason = "wrong setting: " + err.Error()
		return result
	}
	data, err := in.dataset(s)
	result.Emin = data.Emin
	result.N = int64(math.Round(data.N))
	switch {
	case data.Binned() && data.Emin > s.Emin*(1+fit.EdgeRounding):
		result.Warn(WarnEminMoved, "Emin moved from %s to %s, the next edge of the bins",
			human.ExactEnergy(s.Emin), human.ExactEnergy(data.Emin))
	case !data.Binned() && data.Emin != s.Emin:
		result.Warn(WarnEminMoved, "Emin moved from %s to %s, the nearest bin edge of the accumulated summary",
			human.ExactEnergy(s.Emin), human.ExactEnergy(data.Emin))
	}
	if in.Counts == nil && in.Summary != nil {
		result.checkUnit(in.Summary, data.Sample)
		// Drift needs no fit, and a window whose energies are all the same has surely drifted.
		result.addDrift(in.Summary, in.Before, in.Recent, in.Summary.NearestEdge(s.Emin))
	}
	result.addOrigin(in, s)
	result.addRate(in, s)
	var f *fit.Fitter
	if err == nil {
		f, err = fit.New(in.Cache, data)
	}
	if err != nil {
		result.Reason = err.Error()
		return result
	}
	result.addFits(f, s, in.Sliding)
	result.checkEvents(in, s, f)
	result.checkResponse(s, f)
	result.checkFits([]DataSet{set})
	return result
}

// fitter returns the fitter for the input alone, or the reason why it can't be fitted.
func (in Input) fitter(s Settings) (*fit.Fitter, error) {
	data, err := in.dataset(s)
	if err != nil {
		return nil, err
	}
	return fit.New(in.Cache, data)
}

// addFits adds the fits, the statistics of suppression, and the limit or forecast.
func (r *Result) addFits(f *fit.Fitter, s Settings, sliding bool) {
	r.Errors = cmp.Or(s.Errors, ProfileErrors)
	shifted, ok := f.Shifted()
	if !ok {
		r.Warn(WarnSystematic, "no systematic errors: the shift p1 + p2 lg E does not keep these energies positive "+
			"and in order")
	} else if fit.ShiftEnergy(f.First.Systematic, f.First.Emin, 1) < f.First.Emin {
		r.Warn(WarnSystematic, "the systematic shift p1 + p2 lg(E/EeV) is negative at Emin, "+
			"so sys_up moves the energies there down")
	}

	r.Fits, r.LR = map[Model]*Fit{}, map[Model]*LR{}
	for _, m := range s.fittedModels() {
		if !num.IsFinite(f.Best(m).Value) {
			r.Warn(WarnNotConverged, "the %s fit failed", m.Name)
			continue
		}
		fit := f.Describe(m, r.Errors, shifted)
		r.Fits[m.Name] = fit
		if m != model.Pure {
			r.LR[m.Name] = significance.Ratio(f, m)
			r.LR[m.Name].Log10PPaper = significance.PaperLog10P(f, m)
			r.checkIntervals(m)
		}
		if !fit.Converged {
			r.Warn(WarnNotConverged, "the %s fit did not converge, so its likelihood may be too low", m.Name)
		}
	}
	r.addSignificances(f, s, sliding)
	r.addOutlook(f)
}

// refine calls add for each fit of r, which Analyze made from the same input and settings.
func refine(r *Result, in Input, s Settings, add func(f *fit.Fitter, m *model.Model)) {
	if r.Status != StatusOK {
		return
	}
	f, err := in.fitter(s)
	if err != nil {
		return
	}
	for _, m := range model.All {
		if r.Fits[m.Name] != nil {
			add(f, m)
		}
	}
}

// AddContours fills Fit.Contours for each pair of a model's parameters. r must
// be what Analyze gave for the same input and settings.
func AddContours(r *Result, in Input, s Settings) {
	refine(r, in, s, func(f *fit.Fitter, m *model.Model) {
		r.Fits[m.Name].Contours = f.Contours(m, s.Errors)
	})
}

// AddBinnedFits fills Fit.Binned with the least-χ² fit of ln(count) in bins of
// binWidth in lg E (rounded to a multiple of 0.002). It is there for
// comparison: it drops empty bins, and is biased. r must be what Analyze gave
// for the same input and settings. Input.Counts gets none.
func AddBinnedFits(r *Result, in Input, s Settings, binWidth float64) {
	merge := max(math.Round(binWidth*math.Ln10/accumulate.BinWidth), 1)
	refine(r, in, s, func(f *fit.Fitter, m *model.Model) {
		if !f.First.Binned() {
			r.Fits[m.Name].Binned = f.Binned(m, merge*accumulate.BinWidth)
		}
	})
}
