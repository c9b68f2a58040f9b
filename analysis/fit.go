package analysis

import (
	"errors"
	"math"
	"slices"

	"crmon/analysis/internal/newton"
)

// fitter finds the maxima of the likelihood of data sets that share a spectrum's
// shape, each with its own normalisation. It is not safe for concurrent use.
type fitter struct {
	sets      []*likelihood
	data      *dataset // the first
	cache     *Cache
	unshifted *fitter // of which this one has the shifted energies, if it has

	emin   float64 // the lowest Emin, to which energies in θ are relative
	top    float64 // the largest ln(E/emin)
	n      float64
	meanX  float64 // of each event's ln(E/Emin), with its own set's Emin
	offset float64 // turns a value into loglik

	pure  newton.Result // P's maximum
	exact newton.Stop

	// What was found so far.
	fits   map[*model]newton.Result
	terms  []priorTerm
	walks  map[*model][]newton.Vector
	shifts []*fitter
}

// A fit ends when a step promises less than exactGain, plus the rounding error of the value.
const exactGain, roundingPerEvent = 1e-8, 2e-14

var errNoAcceptance = errors.New("some events have energies at which the detector's acceptance is 0")

// newFitter fits P, or says why that can't be done. The cache may be nil.
func newFitter(cache *Cache, sets ...*dataset) (*fitter, error) {
	f := &fitter{data: sets[0], cache: cache, emin: math.Inf(1), fits: map[*model]newton.Result{}, walks: map[*model][]newton.Vector{}}
	var sumX float64
	for _, data := range sets {
		f.emin, f.n, sumX = min(f.emin, data.emin), f.n+data.n, sumX+data.sumX
	}
	for _, data := range sets {
		l := newLikelihood(data, cache, f.emin)
		f.sets, f.top, f.offset = append(f.sets, l), max(f.top, data.top+l.shift), f.offset+l.offset
	}
	f.meanX, f.exact = sumX/f.n, newton.Stop{Gain: exactGain + roundingPerEvent*f.n}
	f.pure = f.climb(pureModel, newton.Vector{1 + f.n/sumX}, f.limits(pureModel), f.exact)
	f.fits[pureModel] = f.pure
	if finite(f.pure.Value) == nil || slices.ContainsFunc(f.sets, func(l *likelihood) bool { return !l.possible(pureModel, f.pure.X) }) {
		return nil, errNoAcceptance
	}
	return f, nil
}

// shifted returns the fitters with the energy scale moved up and down: none if
// there is no systematic error, and false if it can't be applied.
func (f *fitter) shifted() (fitters []*fitter, ok bool) {
	if f.shifts != nil || !slices.ContainsFunc(f.sets, func(l *likelihood) bool { return l.data.systematic != Systematic{} }) {
		return f.shifts, true
	}
	for _, sign := range []float64{1, -1} {
		sets := make([]*dataset, len(f.sets))
		for i, l := range f.sets {
			data := *l.data
			if !f.jagged(brokenModel) {
				data.sample = data.pooled()
			}
			if sets[i], ok = data.shifted(sign); !ok {
				return nil, false
			}
		}
		moved, _ := newFitter(f.cache, sets...) // nil if events have moved to where there is no acceptance
		if moved != nil {
			moved.unshifted = f
		}
		fitters = append(fitters, moved)
	}
	f.shifts = fitters
	return fitters, true
}

// limits returns a model's ranges. A kinked model's δ ≥ γ is not a box, and is left to climb.
func (f *fitter) limits(m *model) newton.Box { return m.limits(f.top) }

// at returns the log-likelihood, less f.offset, and all its derivatives.
func (f *fitter) at(m *model, theta newton.Vector) newton.Local {
	return f.partly(m, theta, m.allParams())
}

// partly is at with only the wanted derivatives. The others are 0.
func (f *fitter) partly(m *model, theta newton.Vector, wanted []int) newton.Local {
	total := newton.NewLocal(len(theta))
	for _, l := range f.sets {
		l.add(&total, m, theta, wanted)
	}
	return total
}

// climb returns the maximum within box that is reached from start, with the
// derivatives by the parameters that box leaves free.
func (f *fitter) climb(m *model, start newton.Vector, box newton.Box, stop newton.Stop) newton.Result {
	if f.hasKinks(m, box) {
		return f.searchKinks(m, box)
	}
	return f.climbSmooth(m, start, box, stop)
}

func (f *fitter) climbSmooth(m *model, start newton.Vector, box newton.Box, stop newton.Stop) newton.Result {
	free := slices.DeleteFunc(m.allParams(), func(i int) bool { return box.Lo[i] == box.Hi[i] })
	top := newton.Maximize(func(theta newton.Vector) newton.Local { return f.partly(m, theta, free) }, start, box, stop)
	if m.kinked && top.X[iShape] < math.Log(top.X[iGamma]) {
		return f.withoutKink(top, box)
	}
	return top
}

// fit returns a model's global maximum.
func (f *fitter) fit(m *model) newton.Result {
	best, ok := f.fits[m]
	if !ok {
		best = f.search(m, f.limits(m))
		f.fits[m] = best
	}
	return best
}
