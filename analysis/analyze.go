package analysis

import (
	"cmp"
	"math"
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
	in, s, result := set.Input, set.Settings, unknownResult()
	if err := s.Validate(); err != nil {
		result.Reason = "wrong setting: " + err.Error()
		return result
	}
	data, err := in.dataset(s)
	result.Emin, result.N = data.emin, int64(math.Round(data.n))
	switch {
	case data.bins != nil && data.emin > s.Emin*(1+edgeRounding):
		result.Warn(WarnEminMoved, "Emin moved from %s to %s, the next edge of the bins", formatEnergy(s.Emin), formatEnergy(data.emin))
	case data.bins == nil && data.emin != s.Emin:
		result.Warn(WarnEminMoved, "Emin moved from %s to %s, the nearest bin edge of the accumulated summary", formatEnergy(s.Emin), formatEnergy(data.emin))
	}
	if in.Counts == nil && in.Summary != nil {
		result.checkUnit(in.Summary, data.sample)
		// Drift needs no fit, and a window whose energies are all the same has surely drifted.
		result.addDrift(in.Summary, in.Before, in.Recent, in.Summary.NearestEdge(s.Emin))
	}
	result.addOrigin(in, s)
	result.addRate(in)
	var f *fitter
	if err == nil {
		f, err = newFitter(in.Cache, data)
	}
	if err != nil {
		result.Reason = err.Error()
		return result
	}
	result.addFits(f, s, in.Sliding)
	result.checkEvents(in, s, f)
	result.checkFits([]DataSet{set})
	return result
}

// fitter returns the fitter for the input alone, or the reason why it can't be fitted.
func (in Input) fitter(s Settings) (*fitter, error) {
	data, err := in.dataset(s)
	if err != nil {
		return nil, err
	}
	return newFitter(in.Cache, data)
}

// addFits adds the fits, the statistics of suppression, and the limit or forecast.
func (r *Result) addFits(f *fitter, s Settings, sliding bool) {
	r.Errors = cmp.Or(s.Errors, ProfileErrors)
	shifted, ok := f.shifted()
	if !ok {
		r.Warn(WarnSystematic, "no systematic errors: the shift p1 + p2 lg E does not keep these energies positive and in order")
	} else if f.data.systematic.shift(f.data.emin, 1) < f.data.emin {
		r.Warn(WarnSystematic, "the systematic shift p1 + p2 lg(E/EeV) is negative at Emin, so sys_up moves the energies there down")
	}

	r.Fits, r.LR = map[Model]*Fit{}, map[Model]*LR{}
	pure := f.curves(pureModel, f.pure.X)
	for _, m := range s.fittedModels() {
		best, curves := f.fit(m), pure
		if finite(best.Value) == nil {
			r.Warn(WarnNotConverged, "the %s fit failed", m.name)
			continue
		}
		fit := f.describe(m, r.Errors, shifted)
		r.Fits[m.name] = fit
		if m != pureModel {
			curves = f.curves(m, best.X)
			r.LR[m.name] = f.ratio(m, curves, pure)
			r.checkIntervals(m)
		}
		fit.KS = f.ksDistance(m, best.X, curves)
		if !fit.Converged {
			r.Warn(WarnNotConverged, "the %s fit did not converge, so its likelihood may be too low", m.name)
		}
	}
	r.addSignificances(f, s, sliding)
	r.addOutlook(f)
}

// describe reports a model's maximum with its errors.
func (f *fitter) describe(m *model, method ErrorMethod, shifted []*fitter) *Fit {
	best := f.fit(m)
	fit := &Fit{LogLik: best.Value + f.offset, Converged: best.Converged, Params: map[string]*Param{}}
	region := f.regionOf(m, best, f.limits(m), method)
	for i, param := range m.params {
		p := region.param(i)
		fit.Params[param.Name] = p
		if shifted != nil {
			p.SysUp, p.SysDown = shifted[0].change(m, i, p.Value), shifted[1].change(m, i, p.Value)
		}
		for j, other := range m.params[:i] {
			if rho, ok := region.correlation(j, i); ok && method != NoErrors && finite(rho) != nil {
				if fit.Correlations == nil {
					fit.Correlations = map[string]float64{}
				}
				fit.Correlations[other.Name+","+param.Name] = rho
			}
		}
	}
	if m.derive != nil {
		m.derive(fit)
	}
	return fit
}

// change returns how far a shifted fitter, which may be nil, moves parameter i from value.
func (f *fitter) change(m *model, i int, value float64) *float64 {
	if f == nil || finite(f.fit(m).Value) == nil {
		return nil
	}
	return finite(m.natural(i, f.fit(m).X[i], f.emin) - value)
}

// refine calls add for each fit of r, which Analyze made from the same input and settings.
func refine(r *Result, in Input, s Settings, add func(f *fitter, m *model)) {
	if r.Status != StatusOK {
		return
	}
	f, err := in.fitter(s)
	if err != nil {
		return
	}
	for _, m := range models {
		if r.Fits[m.name] != nil {
			add(f, m)
		}
	}
}

// AddContours fills Fit.Contours for each pair of a model's parameters. r must
// be what Analyze gave for the same input and settings.
func AddContours(r *Result, in Input, s Settings) {
	refine(r, in, s, func(f *fitter, m *model) {
		var contours []Contour
		region := f.regionOf(m, f.fit(m), f.limits(m), s.Errors)
		for i := range m.params {
			for j := i + 1; j < len(m.params); j++ {
				contours = append(contours, region.contour(i, j))
			}
		}
		r.Fits[m.name].Contours = contours
	})
}

// finite returns a pointer to x, or nil if x is NaN or infinite.
func finite(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}
