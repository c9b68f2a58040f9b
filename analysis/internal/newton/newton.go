// Package newton maximises a function of three bounded parameters with a
// trust-region Newton method. It stands in for gonum's optimize, which has no
// bounds and can't tell a true maximum from a failed line search.
package newton

import "math"

// Vector is a point or a gradient.
type Vector [3]float64

// Matrix is a symmetric matrix.
type Matrix [3]Vector

// Local is a function's value and first two derivatives at a point.
type Local struct {
	Value float64
	Grad  Vector
	Hess  Matrix
}

// Box bounds the parameters. One with Lo = Hi is fixed.
type Box struct{ Lo, Hi Vector }

// Fix returns the box with parameter i held at value.
func (b Box) Fix(i int, value float64) Box {
	b.Lo[i], b.Hi[i] = value, value
	return b
}

// Clamp returns the point of the box nearest to x.
func (b Box) Clamp(x Vector) Vector {
	for i := range x {
		x[i] = min(max(x[i], b.Lo[i]), b.Hi[i])
	}
	return x
}

// Stop says when a search has gone far enough.
type Stop struct {
	// Gain ends the search once a step promises less than this.
	Gain float64
	// Rough takes that last step on trust, and also stops once a step promises
	// only a small part of the distance up to Rival.
	Rough bool
	Rival float64
}

// Result is where a search ended. After a rough search the derivatives are
// those of the last point evaluated.
type Result struct {
	X Vector
	Local
	Converged bool
}

const (
	maxSteps    = 300
	firstRadius = 0.5
	maxRadius   = 2
)

// Maximize climbs from start to a local maximum of f within box. The parameters
// should each vary on a scale of about 1.
func Maximize(f func(Vector) Local, start Vector, box Box, stop Stop) Result {
	at := Result{X: box.Clamp(start)}
	at.Local = f(at.X)
	radius := firstRadius
	for range maxSteps {
		if math.IsNaN(at.Value) || math.IsInf(at.Value, 0) {
			return at
		}
		next, blocked := at.propose(box, radius)
		gain, length := at.predict(next)
		enough := stop.Gain
		if stop.Rough {
			enough += 0.03 * max(stop.Rival-at.Value, 0)
		}
		if !blocked && gain < enough {
			// A short leash also promises little; only a full step can tell.
			full, _ := at.propose(box, firstRadius)
			fullGain, _ := at.predict(full)
			at.Converged = fullGain < max(100*enough, 1e-3)
			if at.Converged && stop.Rough {
				at.X, at.Value = next, at.Value+gain
			}
			if at.Converged || radius < 1e-9 {
				return at
			}
		}
		there := f(next)
		rise := there.Value - at.Value
		if rise > 0 || (blocked && rise > -stop.Gain) {
			at.X, at.Local = next, there
		}
		switch {
		case blocked && gain < stop.Gain && rise > -stop.Gain:
		case !(rise > 0.2*gain):
			radius = length / 3
		case rise > 0.6*gain && length > radius/2:
			radius = min(2*radius, maxRadius)
		}
	}
	return at
}

// predict returns the quadratic model's gain on moving to next, and the distance.
func (r *Result) predict(next Vector) (gain, length float64) {
	var step Vector
	for i := range step {
		step[i] = next[i] - r.X[i]
	}
	for i, s := range step {
		gain += s * (r.Grad[i] + dot(r.Hess[i], step)/2)
	}
	return gain, math.Sqrt(dot(step, step))
}

// propose returns the model's best point within radius, and whether a bound cut the step short.
func (r *Result) propose(box Box, radius float64) (next Vector, blocked bool) {
	pressesOut := func(i int, direction float64) bool {
		return (r.X[i] <= box.Lo[i] && direction <= 0) || (r.X[i] >= box.Hi[i] && direction >= 0)
	}
	var free [3]bool
	for i := range free {
		free[i] = !pressesOut(i, r.Grad[i])
	}
	step := r.dampedStep(free, radius)
	for i := 0; i < len(free); i++ {
		if free[i] && pressesOut(i, step[i]) {
			free[i] = false
			step, i = r.dampedStep(free, radius), -1
		}
	}
	return box.Advance(r.X, step)
}

// Advance moves from x by step, or to the first bound on the way, and reports which.
func (b Box) Advance(x, step Vector) (next Vector, blocked bool) {
	fraction, stopper := 1.0, -1
	var bound Vector
	for i, s := range step {
		if bound[i] = b.Hi[i]; s < 0 {
			bound[i] = b.Lo[i]
		}
		if room := (bound[i] - x[i]) / s; s != 0 && room < fraction {
			fraction, stopper = room, i
		}
	}
	for i, s := range step {
		next[i] = x[i] + fraction*s
	}
	if stopper >= 0 {
		next[stopper] = bound[stopper]
	}
	return b.Clamp(next), stopper >= 0
}

// dampedStep solves (λ - H)·step = g, with about the least λ ≥ 0 that keeps the
// matrix positive and the step within radius.
func (r *Result) dampedStep(free [3]bool, radius float64) Vector {
	try := func(lambda float64) (Vector, bool) {
		step, ok := r.Hess.SolveNegated(r.Grad, free, lambda)
		return step, ok && dot(step, step) <= radius*radius
	}
	if step, ok := try(0); ok {
		return step
	}
	hi := math.Sqrt(dot(r.Grad, r.Grad))/radius + 1e-300
	for _, row := range r.Hess {
		hi += math.Sqrt(dot(row, row))
	}
	lo := hi * 1e-18
	best, _ := try(hi)
	for range 11 {
		mid := math.Sqrt(lo) * math.Sqrt(hi)
		if step, ok := try(mid); ok {
			best, hi = step, mid
		} else {
			lo = mid
		}
	}
	return best
}

// SolveNegated solves (λ - m)·x = b in the free parameters, leaving the others
// 0. It reports whether that matrix is positive definite.
func (m *Matrix) SolveNegated(b Vector, free [3]bool, lambda float64) (x Vector, ok bool) {
	var a Matrix
	for i := range a {
		if !free[i] {
			a[i][i], b[i] = 1, 0
			continue
		}
		for j := range a {
			if free[j] {
				a[i][j] = -m[i][j]
			}
		}
		a[i][i] += lambda
	}
	for i := range a {
		if !(a[i][i] > 0) {
			return Vector{}, false
		}
		for j := i + 1; j < len(a); j++ {
			factor := a[j][i] / a[i][i]
			for k := i + 1; k < len(a); k++ {
				a[j][k] -= factor * a[i][k]
			}
			b[j] -= factor * b[i]
		}
	}
	for i := len(a) - 1; i >= 0; i-- {
		x[i] = (b[i] - dot(a[i], x)) / a[i][i]
	}
	return x, true
}

func dot(a, b Vector) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }
