package fit

import (
	"errors"
	"math"
	"slices"

	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
)

// Fitter finds the maxima of the likelihood of data sets that share a spectrum's
// shape, each with its own normalisation. It is not safe for concurrent use.
type Fitter struct {
	Sets      []*Likelihood
	First     *Data // of Sets[0]
	cache     *Cache
	unshifted *Fitter // of which this one has the shifted energies, if it has
	sign      float64 // of that shift

	Emin   float64 // the lowest Emin, to which energies in θ are relative
	Top    float64 // the largest ln(E/emin)
	N      float64
	meanX  float64 // of each event's ln(E/Emin), with its own set's Emin
	Offset float64 // turns a value into loglik

	Pure  newton.Result // P's maximum
	Exact newton.Stop   // for a fit that is reported

	// What was found so far.
	fits   map[*model.Model]newton.Result
	terms  []PriorTerm
	peaks  map[*model.Model][]newton.Result // the local maxima that each search climbed
	shifts []*Fitter
	curves map[*model.Model][]*Curve
}

// A fit ends when a step promises less than ExactGain, plus the rounding error of the value.
const (
	ExactGain        = 1e-8
	roundingPerEvent = 2e-14
)

var errNoAcceptance = errors.New("some events have energies at which the detector's acceptance is 0")

// New fits P, or says why that can't be done. The cache may be nil.
func New(cache *Cache, sets ...*Data) (*Fitter, error) {
	f := &Fitter{
		First: sets[0], cache: cache, Emin: math.Inf(1),
		fits:   map[*model.Model]newton.Result{},
		peaks:  map[*model.Model][]newton.Result{},
		curves: map[*model.Model][]*Curve{},
	}
	var sumX float64
	for _, data := range sets {
		f.Emin = min(f.Emin, data.Emin)
		f.N += data.N
		sumX += data.SumX
	}
	for _, data := range sets {
		l := newLikelihood(data, cache, f.Emin)
		f.Sets = append(f.Sets, l)
		f.Top = max(f.Top, data.Top+l.shift)
		f.Offset += l.offset
	}
	f.meanX = sumX / f.N
	f.Exact = newton.Stop{Gain: ExactGain + roundingPerEvent*f.N}
	// The start is the estimate for an ideal detector.
	f.Pure = f.Climb(model.Pure, newton.Vector{1 + f.N/sumX}, f.Limits(model.Pure), f.Exact)
	f.fits[model.Pure] = f.Pure
	impossible := func(l *Likelihood) bool { return !l.Data.kind.possible(l, model.Pure, f.Pure.X) }
	if !num.IsFinite(f.Pure.Value) || slices.ContainsFunc(f.Sets, impossible) {
		return nil, errNoAcceptance
	}
	return f, nil
}

// Limits returns a model's ranges. A kinked model's δ ≥ γ is not a box, and is left to Climb.
func (f *Fitter) Limits(m *model.Model) newton.Box { return m.Limits(f.Top) }

// At returns the log-likelihood, less f.Offset, and all its derivatives.
func (f *Fitter) At(m *model.Model, theta newton.Vector) newton.Local {
	return f.partly(m, theta, m.AllParams())
}

// partly is At with only the wanted derivatives. The others are 0.
func (f *Fitter) partly(m *model.Model, theta newton.Vector, wanted []int) newton.Local {
	total := newton.NewLocal(len(theta))
	for _, l := range f.Sets {
		l.add(&total, m, theta, wanted)
	}
	return total
}

// Climb returns the maximum within box that is reached from start, with the
// derivatives by the parameters that box leaves free.
func (f *Fitter) Climb(m *model.Model, start newton.Vector, box newton.Box, stop newton.Stop) newton.Result {
	if f.hasKinks(m, box) {
		return f.searchKinks(m, box)
	}
	return f.climbSmooth(m, start, box, stop)
}

func (f *Fitter) climbSmooth(m *model.Model, start newton.Vector, box newton.Box, stop newton.Stop) newton.Result {
	free := slices.DeleteFunc(m.AllParams(), func(i int) bool { return box.Lo[i] == box.Hi[i] })
	objective := func(theta newton.Vector) newton.Local { return f.partly(m, theta, free) }
	top := newton.Maximize(objective, start, box, stop)
	if m.Kinked && top.X[model.Shape] < math.Log(top.X[model.Gamma]) {
		return f.withoutKink(top, box)
	}
	return top
}

// Best returns a model's global maximum.
func (f *Fitter) Best(m *model.Model) newton.Result {
	best, ok := f.fits[m]
	if !ok {
		best = f.search(m, f.Limits(m))
		f.fits[m] = best
	}
	return best
}

// WithoutDetector returns the likelihood of a data set's observations, had an ideal detector made them.
func (f *Fitter) WithoutDetector(set *Likelihood) *Likelihood {
	bare := *set.Data
	bare.Detector = detector.Detector{}
	bare.like = nil
	return newLikelihood(&bare, f.cache, f.Emin)
}

// LimitReached returns the first parameter of a fit that is on a limit which the
// data push against, or -1. The sharpest cut-off is no such limit: the
// calibration covers it, and a sharper one could only raise R.
func (f *Fitter) LimitReached(m *model.Model) int {
	theta, box := f.Best(m).X, f.Limits(m)
	for i, x := range theta {
		sharpest := i > model.Cut && m.Sharpest != nil &&
			x == m.Sharpest(theta[model.Gamma], theta[model.Cut])[i]
		if (x <= box.Lo[i] || x >= box.Hi[i]) && !sharpest {
			return i
		}
	}
	return -1
}
