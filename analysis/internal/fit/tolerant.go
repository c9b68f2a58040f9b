package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
)

// Tolerant is the likelihood of a fitter's data in coarse bins, where the efficiency may be
// wrong by up to a tolerance ε in each. Its value is -D/2, for the tolerant deviance
//
//	D = Σ 2 (μ' - n + n ln(n/μ')),  with μ' the value nearest to n between (1 - ε)μ and (1 + ε)μ
//
// at each data set's best normalisation. Single events need those bins: the efficiency could
// otherwise follow every event. It is not safe for concurrent use.
type Tolerant struct {
	sets []*tolerantSet
	stop newton.Stop
}

// tolerantSet is one data set's part. A bin whose count is within the tolerance adds nothing.
// The others make a Poisson likelihood in which μ is weighted by 1 ± ε, which has the same derivatives.
type tolerantSet struct {
	Likelihood           // with the counts of those other bins
	observed   []float64 // the count of each bin
	weights    []float64 // 1 ± ε, or 0
	tolerance  float64
}

// Tolerant returns the likelihood that allows for a relative error of the efficiency of up to tolerance.
func (f *Fitter) Tolerant(tolerance float64) *Tolerant {
	// A bin of n events that is just outside the tolerance bends the likelihood by n, and so hides
	// a gain of about 1/n from Newton's method, though a step inwards would free it.
	t := &Tolerant{stop: newton.Stop{Gain: min(1e-4, 0.5/f.N)}}
	for _, l := range f.Sets {
		f.makeCoarse(l)
		r, bins := l.coarse.Response, l.coarseBins
		set := &tolerantSet{tolerance: tolerance, weights: make([]float64, r.Matrix.Rows())}
		set.fold = l.coarse
		set.counts = make([]float64, r.Matrix.Rows())
		set.seen = make([]float64, len(r.V))
		for _, b := range bins {
			set.observed = append(set.observed, b.Count)
		}
		t.sets = append(t.sets, set)
	}
	return t
}

// makeCoarse gives a data set its fold in coarse bins.
func (f *Fitter) makeCoarse(l *Likelihood) {
	if l.coarse == nil {
		r, bins := l.Data.kind.coarse(l, f.Pure.X[model.Gamma])
		l.coarse, l.coarseBins = newFold(r, l.shift), bins
	}
}

// Climb returns the maximum within box that is reached from start. Only its value is well defined.
func (t *Tolerant) Climb(m *model.Model, start newton.Vector, box newton.Box) newton.Result {
	free := slices.DeleteFunc(m.AllParams(), func(i int) bool { return box.Lo[i] == box.Hi[i] })
	objective := func(theta newton.Vector) newton.Local {
		total := newton.NewLocal(len(theta))
		for _, set := range t.sets {
			set.addTolerant(&total, m, theta, free)
		}
		return total
	}
	top := newton.Maximize(objective, start, box, t.stop)
	if !num.IsFinite(top.Value) {
		top.Value = math.Inf(-1)
	}
	return top
}

func (s *tolerantSet) addTolerant(total *newton.Local, m *model.Model, theta newton.Vector, wanted []int) {
	s.foldColumns(m, theta, wanted)
	shape := s.folded[0][:len(s.observed)]
	scale := s.normalise(shape)
	value := total.Value
	for i, n := range s.observed {
		s.counts[i] = 0
		if s.weights[i] > 0 {
			s.counts[i] = n
			value -= num.Deviance(n, s.weights[i]*scale*shape[i]) / 2
		}
	}
	s.n = floats.Sum(s.counts)
	if s.n > 0 {
		clear(s.seen)
		s.Response.Matrix.AddTransposed(s.seen, s.weights)
		s.addColumns(total, m, theta, wanted)
	}
	total.Value = value // which keeps its digits, as the likelihood's own sum does not
}

// normalise returns the factor of shape with the least tolerant deviance, and sets the weights for it.
// There Σ (n - μ') = 0. That sum falls with the factor, and is linear while no weight changes.
func (s *tolerantSet) normalise(shape []float64) float64 {
	const mostSteps, precision = 60, 1e-14
	scale := floats.Sum(s.observed) / floats.Sum(shape)
	lo, hi := scale/(1+s.tolerance), scale/(1-s.tolerance)
	for range mostSteps {
		var events, expected float64
		for i, n := range s.observed {
			mu := scale * shape[i]
			switch {
			case n >= (1+s.tolerance)*mu:
				s.weights[i] = 1 + s.tolerance
			case n <= (1-s.tolerance)*mu:
				s.weights[i] = 1 - s.tolerance
			default:
				s.weights[i] = 0
				continue
			}
			events += n
			expected += s.weights[i] * mu
		}
		if !(math.Abs(events-expected) > precision*events) || hi-lo < precision*hi {
			break
		}
		if events > expected {
			lo = scale
		} else {
			hi = scale
		}
		scale *= events / expected
		if !(scale > lo && scale < hi) {
			scale = (lo + hi) / 2
		}
	}
	return scale
}
