package analysis

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
)

// DataSet is one detector's events or counts. In a joint fit each has its own
// Emin, detector, systematic error and normalisation. The other settings are the first set's.
type DataSet struct {
	Name     string
	Input    Input
	Settings Settings
}

// disagreeSigma is the robust significance from which data sets are said to disagree.
const disagreeSigma = 3

// The kinds of warning about a joint fit.
const (
	WarnDisagreement WarningKind = "disagreement" // the data sets do not show one spectrum
	WarnSetLeftOut   WarningKind = "set_left_out" // one has too few events
)

// fitterOfSets returns the fitter of those sets that can be analysed, and those sets.
func fitterOfSets(sets []DataSet) (*fitter, []DataSet, error) {
	var used []DataSet
	var data []*dataset
	for _, set := range sets {
		if err := set.Settings.Validate(); err != nil {
			return nil, nil, fmt.Errorf("wrong setting of %s: %w", set.Name, err)
		}
		if one, err := set.Input.dataset(set.Settings); err == nil {
			used, data = append(used, set), append(data, one)
		}
	}
	if len(used) == 0 {
		return nil, nil, errors.New("no data set has enough events")
	}
	f, err := newFitter(nil, data...)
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
	result.Emin = f.emin
	if !slices.ContainsFunc(used, func(set DataSet) bool { return set.Input.Emax != used[0].Input.Emax }) && used[0].Input.truncated() {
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
	r.Excluded, r.Exclusions = r.Excluded+own.Excluded, append(r.Exclusions, own.Exclusions...)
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
	f, used, err := fitterOfSets(sets)
	if err != nil {
		return nil, nil
	}
	s := sets[0].Settings
	search := newBreakSearch(f, s)
	best, without := search.choose()
	if finite(best.Value) == nil {
		return nil, nil
	}
	if s.Breaks.None {
		return nil, search.agreement(best)
	}
	return search.describe(best, without, used, s), search.agreement(best)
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
		r.Warn(WarnDisagreement, "the data sets disagree about the spectrum (%.1fσ), so the joint result means little; compare their own fits, and check each detector's description", a.SigmaRobust)
	}
}

// agreement compares the joint fit with one in which each set has its own
// values of the parameters that it can measure. By Wilks' theorem 2R is a χ².
func (b *breakSearch) agreement(joint newton.Result) *Agreement {
	if len(b.sets) < 2 {
		return nil
	}
	m := modelFor(joint.X)
	values := make([]float64, len(joint.X))
	for i, element := range joint.X {
		values[i] = m.natural(i, element, b.emin)
	}
	a := &Agreement{DOF: -freeIn(b.box(len(joint.X) / 3))}
	var allowance float64
	for _, set := range b.sets {
		f, err := newFitter(nil, set.data)
		if err != nil {
			return nil
		}
		own, start := breakSearch{fitter: f, settings: b.settings}, m.vector(values, f.emin)
		box := own.measurable(start)
		best := own.climbFrom(start, box, f.exact)
		a.R, a.DOF = a.R+max(best.Value-f.at(m, start).Value, 0), a.DOF+freeIn(box)
		allowance += b.slack * distance(f.expected(m, best.X), f.expected(m, start))
	}
	if a.DOF < 1 || finite(a.R) == nil {
		return nil
	}
	sigma := func(r float64) float64 {
		return num.SigmaOfLogP(min(num.LogChiSquareTail(2*r, float64(a.DOF)), -math.Ln2))
	}
	a.Sigma, a.SigmaRobust = sigma(a.R), sigma(robustGain(a.R, allowance))
	a.Agree = a.SigmaRobust < disagreeSigma
	return a
}

// measurable returns the box that holds each break outside the data, and the index beyond it, at its value in theta.
func (b *breakSearch) measurable(theta newton.Vector) newton.Box {
	box := b.box(len(theta) / 3)
	for i, one := range breaksOf(theta) {
		beyond := indexAt(i)
		if one.at > b.top {
			beyond = indexAt(i + 1)
		} else if one.at >= math.Log(minCut) {
			continue
		}
		for _, p := range []int{breakEnergyAt(i), breakWidthAt(i), beyond} {
			box = box.Fix(p, theta[p])
		}
	}
	return box
}
