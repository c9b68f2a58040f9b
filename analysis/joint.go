package analysis

import (
	"errors"
	"fmt"
	"slices"

	"crmon/analysis/internal/breaks"
	"crmon/analysis/internal/fit"
)

// DataSet is one detector's events or counts. In a joint fit each has its own
// Emin, detector, systematic error and normalisation. The other settings are the first set's.
type DataSet struct {
	Name     string
	Input    Input
	Settings Settings
}

// The kinds of warning about a joint fit.
const (
	WarnDisagreement WarningKind = "disagreement" // the data sets do not show one spectrum
	WarnSetLeftOut   WarningKind = "set_left_out" // one has too few events
)

// fitterOfSets returns the fitter of those sets that can be analysed, and those sets.
func fitterOfSets(sets []DataSet) (*fit.Fitter, []DataSet, error) {
	var used []DataSet
	var data []*fit.Data
	for _, set := range sets {
		if err := set.Settings.Validate(); err != nil {
			return nil, nil, fmt.Errorf("wrong setting of %s: %w", set.Name, err)
		}
		if one, err := set.Input.dataset(set.Settings); err == nil {
			one.Name = set.Name
			used = append(used, set)
			data = append(data, one)
		}
	}
	if len(used) == 0 {
		return nil, nil, errors.New("no data set has enough events")
	}
	f, err := fit.New(used[0].Input.Cache, data...)
	return f, used, err
}

// AnalyzeJoint is Analyze for data sets under one spectrum: each likelihood is
// the sum of theirs. Pooling their events instead would read the step at the
// higher threshold as a break. Result.Joint has each set's own analysis. A set
// that is too small for one is left out, with a warning.
func AnalyzeJoint(sets []DataSet) Result {
	return Run(Request{Sets: sets, Joint: true, Searched: new(Searched)})
}

// fitJointly fits and checks each set alone, and then all of them under one spectrum.
func fitJointly(sets []DataSet) Result {
	result := unknownResult()
	result.Joint = &Joint{Sets: []SetResult{}}
	for _, set := range sets {
		result.include(set.Name, new(fitOne(set)))
	}
	sets = onOneScale(sets)
	f, used, err := fitterOfSets(sets)
	if err != nil {
		result.Reason = err.Error()
		return result
	}
	result.Emin = f.Emin
	if !slices.ContainsFunc(used, func(set DataSet) bool { return set.Input.Emax != used[0].Input.Emax }) &&
		used[0].Input.truncated() {
		result.Emax = used[0].Input.Emax
	}
	result.addFits(f, sets[0].Settings, anySliding(used))
	result.addJointVariants(sets)
	result.checkFits(used)
	return result
}

// include adds a data set's own result to the joint one, with its events, period, exclusions and warnings.
func (r *Result) include(name string, own *Result) {
	r.Joint.Sets = append(r.Joint.Sets, SetResult{Name: name, Result: own})
	if r.Emin == 0 || own.Emin < r.Emin {
		r.Emin = own.Emin
	}
	r.Excluded += own.Excluded
	r.Exclusions = append(r.Exclusions, own.Exclusions...)
	if own.Status != StatusOK {
		r.Warn(WarnSetLeftOut, "%s is left out: %s", name, own.Reason)
		return
	}
	r.N += own.N
	if from := own.Period.From; !from.IsZero() && (r.Period.From.IsZero() || from.Before(r.Period.From)) {
		r.Period.From = from
	}
	if own.Period.To.After(r.Period.To) {
		r.Period.To = own.Period.To
	}
	for _, w := range own.WarningList {
		r.warn(w.about(name))
	}
}

// FitJointSpectrum is FitSpectrum for data sets under one spectrum. It also
// tests whether they agree, if there are several. Either answer may be nil.
func FitJointSpectrum(sets []DataSet) (*SpectrumFit, *Agreement) {
	comparison := compareSets(sets)
	return searchJointly(aligned(sets, comparison), comparison)
}

// SetJointSpectrum adds what FitJointSpectrum found to the result of AnalyzeJoint.
func (r *Result) SetJointSpectrum(fit *SpectrumFit, a *Agreement) {
	r.SetSpectrum(fit)
	r.addAgreement(a)
}

func (r *Result) addAgreement(a *Agreement) {
	if r.Joint == nil || a == nil {
		return
	}
	r.Joint = new(*r.Joint) // a copy of the result may share the old one
	r.Joint.Agreement = a
	if !a.Agree {
		r.warnOfDisagreement()
	}
}

// Joint compares the data sets of a joint fit.
type Joint struct {
	Sets []SetResult `json:"sets"`
	// Agreement is nil if the sets can't be compared.
	Agreement *Agreement `json:"agreement,omitempty"`
	// SharedFlux says that the sets with an exposure have one normalisation.
	SharedFlux bool `json:"shared_flux,omitempty"`
	// ScaleError is the relative error that the fitted scales add to an energy on the common scale.
	// The finding's energy has it; those of the fits are at fixed scales.
	ScaleError float64 `json:"scale_error,omitempty"`
}

// SetResult is one data set's own analysis.
type SetResult struct {
	Name   string  `json:"name"`
	Result *Result `json:"result"` // on the set's own energy scale

	// FluxRatio is the set's flux over that of the first with an exposure, on the common scale.
	// FluxSigma is how far that is from 1, after the tolerance and the errors of exposure and scale.
	FluxRatio *Param   `json:"flux_ratio,omitempty"`
	FluxSigma *float64 `json:"flux_sigma,omitempty"`
	// Scale, if it was fitted, is the factor by which the set reads energies too high.
	// Tilt is what its logarithm gains for each decade above TiltAbove.
	Scale     *Param  `json:"scale,omitempty"`
	Tilt      *Param  `json:"tilt,omitempty"`
	TiltAbove float64 `json:"tilt_above,omitempty"`
	// ScaleUnknown says that the scale was left free, but that these data don't fix it.
	ScaleUnknown bool `json:"scale_unknown,omitempty"`
}

// Agreement tests one spectrum for all data sets against a spectrum for each.
//
//	Agree              bool // SigmaRobust is under 3
//	R                  float64
//	DOF                int
//	Sigma              float64 // of the shapes, with no tolerance
//	SigmaRobust        float64 // of shapes and fluxes together
//	ShapeSigma         float64
//	FluxSigma          *float64 // nil without two exposures
type Agreement = breaks.Agreement
