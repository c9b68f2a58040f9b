package analysis

import (
	"errors"
	"fmt"
	"slices"

	"crmon/analysis/internal/breaks"
	"crmon/analysis/internal/fit"
	"crmon/internal/present/human"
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
	f, err := fit.New(nil, data...)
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
	f, _, err := fitterOfSets(sets)
	if err != nil {
		return nil, nil
	}
	s := sets[0].Settings
	search := searchOf(f, s)
	switch {
	case search == nil:
		return nil, nil
	case s.Breaks.None:
		return nil, search.Agreement()
	}
	spectrum := describeSpectrum(search, s)
	spectrum.limit = spectrum.limitAbove(sets)
	return spectrum, search.Agreement()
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
	r.Joint = &Joint{Sets: r.Joint.Sets, Agreement: a}
	if !a.Agree {
		r.Warn(WarnDisagreement, "the data sets disagree about the spectrum (%s), so the joint result means little; "+
			"compare their own fits, and check each detector's description", human.Sigma(a.SigmaRobust))
	}
}

// Joint compares the data sets of a joint fit.
type Joint struct {
	Sets []SetResult `json:"sets"`
	// Agreement is nil if the sets can't be compared.
	Agreement *Agreement `json:"agreement,omitempty"`
}

// SetResult is one data set's own analysis.
type SetResult struct {
	Name   string  `json:"name"`
	Result *Result `json:"result"`
}

// Agreement tests one spectrum for all data sets against a spectrum for each.
//
//	Agree              bool // SigmaRobust is under 3
//	R                  float64
//	DOF                int
//	Sigma, SigmaRobust float64
type Agreement = breaks.Agreement
