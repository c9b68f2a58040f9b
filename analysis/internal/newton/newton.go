// Package newton maximises a function of bounded parameters with a trust-region
// Newton method. It stands in for gonum's optimize, which has no bounds and
// can't tell a true maximum from a failed line search.
package newton

import (
	"math"
	"slices"
)

// Vector is a point or a gradient. One that was handed on is never changed.
type Vector []float64

// With returns a copy of v with element i set to value.
func (v Vector) With(i int, value float64) Vector {
	v = slices.Clone(v)
	v[i] = value
	return v
}

// Matrix is a symmetric matrix.
type Matrix []Vector

// Local is a function's value and first two derivatives at a point.
type Local struct {
	Value float64
	Grad  Vector
	Hess  Matrix
}

// NewLocal returns zeros for n parameters.
func NewLocal(n int) Local {
	numbers := make(Vector, n*(n+1))
	l := Local{Grad: numbers[:n:n], Hess: make(Matrix, n)}
	for i := range l.Hess {
		l.Hess[i] = numbers[(i+1)*n : (i+2)*n]
	}
	return l
}

// Box bounds the parameters. One with Lo = Hi is held.
type Box struct{ Lo, Hi Vector }

// Bound returns a copy of the box with parameter i between lo and hi.
func (b Box) Bound(i int, lo, hi float64) Box { return Box{b.Lo.With(i, lo), b.Hi.With(i, hi)} }

// Fix returns a copy of the box with parameter i held at value.
func (b Box) Fix(i int, value float64) Box { return b.Bound(i, value, value) }

// Clamp returns the point of the box nearest to x.
func (b Box) Clamp(x Vector) Vector {
	nearest := make(Vector, len(x))
	for i := range x {
		nearest[i] = min(max(x[i], b.Lo[i]), b.Hi[i])
	}
	return nearest
}

// Stop says when a search has gone far enough.
type Stop struct {
	// Gain ends the search once a step promises less than this.
	Gain float64
	// Rough takes that last step on trust, and also stops once a step promises
	// only a small part of the distance up to Best, the highest value known elsewhere.
	Rough bool
	Best  float64
	// Known is a maximum that was found before. A search that heads straight for it ends there and then.
	Known *Result
}

// Enough returns the promised gain at which a search that has reached value may stop.
func (s Stop) Enough(value float64) float64 {
	if !s.Rough || !(s.Best > value) {
		return s.Gain
	}
	return s.Gain + hopelessShare*(s.Best-value)
}

// Result is where a search ended. After a rough search the derivatives are
// those of the last point evaluated.
type Result struct {
	X Vector
	Local
	Converged bool
}

const (
	maxSteps = 300
	// The trust radius suits parameters that vary on a scale of about 1.
	firstRadius, maxRadius, minRadius = 0.5, 2, 1e-9
	// The radius shrinks if a step gains less than poorGain of its promise, and grows above goodGain.
	poorGain, goodGain = 0.2, 0.6
	// hopelessShare of the distance to Stop.Best can't change which point is the best.
	hopelessShare = 0.03
	// A search has converged if a step of firstRadius promises less than
	// convergedFactor times what is enough, or less than negligibleGain.
	convergedFactor, negligibleGain = 100, 1e-3
	// Two maxima this close, in the parameters and in value, are the same.
	knownDistance, knownFall = 0.1, 0.05
	// The damping is found to 2% by this many halvings of dampingRange, in its logarithm.
	dampingHalvings, dampingRange = 11, 1e-18
)

// Maximize climbs from start to a local maximum of f within box. The parameters
// should each vary on a scale of about 1.
func Maximize(f func(Vector) Local, start Vector, box Box, stop Stop) Result {
	at := Result{X: box.Clamp(start)}
	at.Local = f(at.X)
	s, radius := newStepper(box), firstRadius
	for range maxSteps {
		if math.IsNaN(at.Value) || math.IsInf(at.Value, 0) {
			return at
		}
		next, blocked := s.propose(&at, radius)
		gain, length := at.predict(next)
		if enough := stop.Enough(at.Value); !blocked && gain < enough {
			fullGain := gain
			if radius != firstRadius { // a small radius also promises little; only a full step can tell
				full, _ := s.propose(&at, firstRadius)
				fullGain, _ = at.predict(full)
			}
			at.Converged = fullGain < max(convergedFactor*enough, negligibleGain)
			if at.Converged && stop.Rough {
				at.X, at.Value = next, at.Value+gain
			}
			if at.Converged || radius < minRadius {
				return at
			}
		}
		if stop.Known != nil && stop.Known.holds(next, at.Value+gain) {
			return at
		}
		there := f(next)
		rise := there.Value - at.Value
		if rise > 0 || (blocked && rise > -stop.Gain) {
			at.X, at.Local = next, there
		}
		switch {
		case blocked && gain < stop.Gain && rise > -stop.Gain:
		case !(rise > poorGain*gain):
			radius = length / 3
		case rise > goodGain*gain && length > radius/2:
			radius = min(2*radius, maxRadius)
		}
	}
	return at
}

// predict returns the quadratic model's gain on moving to next, and the distance.
func (r *Result) predict(next Vector) (gain, length float64) {
	for i, row := range r.Hess {
		var bend float64
		for j, h := range row {
			bend += h * (next[j] - r.X[j])
		}
		step := next[i] - r.X[i]
		gain += step * (r.Grad[i] + bend/2)
		length += step * step
	}
	return gain, math.Sqrt(length)
}

// holds reports whether x, where a search expects to reach value, is on this maximum's very top.
func (r *Result) holds(x Vector, value float64) bool {
	fall, distance := r.predict(x)
	return r.Converged && distance < knownDistance && math.Abs(fall) < knownFall && math.Abs(value-r.Value) < knownFall
}

// stepper finds steps within a box, and holds the room to work in.
type stepper struct {
	box        Box
	free       []int
	step, work Vector
}

func newStepper(box Box) stepper {
	n := len(box.Lo)
	numbers := make(Vector, n*(n+2))
	return stepper{box, make([]int, 0, n), numbers[:n], numbers[n:]}
}

// propose returns the model's best point within radius, and whether a bound cut the step short.
func (s *stepper) propose(at *Result, radius float64) (next Vector, blocked bool) {
	pressesOut := func(i int, direction float64) bool {
		return (at.X[i] <= s.box.Lo[i] && direction <= 0) || (at.X[i] >= s.box.Hi[i] && direction >= 0)
	}
	s.free = s.free[:0]
	for i, slope := range at.Grad {
		if !pressesOut(i, slope) {
			s.free = append(s.free, i)
		}
	}
	for {
		s.dampStep(at, radius)
		k := slices.IndexFunc(s.free, func(i int) bool { return pressesOut(i, s.step[i]) })
		if k < 0 {
			return s.box.advance(at.X, s.step)
		}
		s.free = slices.Delete(s.free, k, k+1)
	}
}

// advance moves from x by step, or to the first bound on the way, and reports which.
func (b Box) advance(x, step Vector) (next Vector, blocked bool) {
	fraction, stopper, stopAt := 1.0, -1, 0.0
	for i, s := range step {
		bound := b.Hi[i]
		if s < 0 {
			bound = b.Lo[i]
		}
		if room := (bound - x[i]) / s; s != 0 && room < fraction {
			fraction, stopper, stopAt = room, i, bound
		}
	}
	next = make(Vector, len(x))
	for i, s := range step {
		next[i] = min(max(x[i]+fraction*s, b.Lo[i]), b.Hi[i])
	}
	if stopper >= 0 {
		next[stopper] = stopAt
	}
	return next, stopper >= 0
}

// dampStep solves (λ - H)·step = g, with about the least λ ≥ 0 that keeps the
// matrix positive and the step within radius.
func (s *stepper) dampStep(at *Result, radius float64) {
	fits := func(lambda float64) bool {
		return at.Hess.solveNegated(s.step, at.Grad, s.free, lambda, s.work) && dot(s.step, s.step) <= radius*radius
	}
	if fits(0) {
		return
	}
	hi := math.Sqrt(dot(at.Grad, at.Grad))/radius + 1e-300
	for _, row := range at.Hess {
		hi += math.Sqrt(dot(row, row))
	}
	lo := hi * dampingRange
	for range dampingHalvings {
		if mid := math.Sqrt(lo) * math.Sqrt(hi); fits(mid) {
			hi = mid
		} else {
			lo = mid
		}
	}
	fits(hi)
}

// Covariance returns the inverse of -m in the free parameters, with 0 for the
// others. It reports whether -m is positive definite there.
func (m Matrix) Covariance(free []int) (inverse Matrix, ok bool) {
	inverse = NewLocal(len(m)).Hess
	for _, i := range free {
		inverse[i], ok = m.CovarianceWith(i, free)
		if !ok {
			return inverse, false
		}
	}
	return inverse, true
}

// CovarianceWith returns row i of Covariance. It also reports false if i is not free.
func (m Matrix) CovarianceWith(i int, free []int) (Vector, bool) {
	n := len(m)
	row := make(Vector, n)
	work := make(Vector, n*(n+2))
	work[i] = 1
	return row, slices.Contains(free, i) && m.solveNegated(row, work[:n], free, 0, work[n:])
}

// solveNegated solves (λ - m)·x = b in the free parameters, leaving the others
// 0. It reports whether that matrix is positive definite; if not, x is 0.
func (m Matrix) solveNegated(x, b Vector, free []int, lambda float64, work Vector) bool {
	clear(x)
	n := len(free)
	row := func(i int) Vector { return work[i*(n+1) : (i+1)*(n+1)] } // with b in its last place
	for i, p := range free {
		a := row(i)
		for j, q := range free {
			a[j] = -m[p][q]
		}
		a[i], a[n] = a[i]+lambda, b[p]
	}
	for i := range n {
		pivot := row(i)
		if !(pivot[i] > 0) {
			return false
		}
		for j := i + 1; j < n; j++ {
			a := row(j)
			factor := a[i] / pivot[i]
			for k := i + 1; k <= n; k++ {
				a[k] -= factor * pivot[k]
			}
		}
	}
	for i := n - 1; i >= 0; i-- {
		a := row(i)
		for j := i + 1; j < n; j++ {
			a[n] -= a[j] * x[free[j]]
		}
		x[free[i]] = a[n] / a[i]
	}
	return true
}

func dot(a, b Vector) (sum float64) {
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}
