package fit

import (
	"math"
	"slices"

	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/vec"
)

// Quantity is a smooth function of θ that varies on a scale of about 1, such as the logarithm of an energy.
type Quantity func(theta newton.Vector) float64

// gradient returns the derivatives by the free parameters, from differences.
func (q Quantity) gradient(theta newton.Vector, free []int) newton.Vector {
	const step = 1e-6
	here := q(theta)
	gradient := make(newton.Vector, len(theta))
	for _, p := range free {
		gradient[p] = (q(theta.With(p, theta[p]+step)) - here) / step
	}
	return gradient
}

// Spread returns a quantity's error by the curvature at the maximum, with the parameters
// that are on a limit held there. It is NaN if the likelihood is no parabola.
func (r *Region) Spread(q Quantity) float64 {
	free := slices.DeleteFunc(r.model.AllParams(), r.atBound)
	if len(free) > 0 && !r.curved[free[0]] {
		return math.NaN()
	}
	gradient := q.gradient(r.best.X, free)
	var variance float64
	for _, p := range free {
		variance += gradient[p] * vec.Dot(r.covariance[p], gradient)
	}
	return math.Sqrt(variance)
}

// Interval returns the ends of a quantity's profile interval, -2ΔL = 1. An end that the
// likelihood does not set is NaN, as both are with NoErrors. The likelihood must be smooth.
func (r *Region) Interval(q Quantity) (lo, hi float64) {
	if r.method == NoErrors {
		return math.NaN(), math.NaN()
	}
	spread := r.Spread(q)
	if !(spread > 0 && spread < largestFirstStep) {
		spread = largestFirstStep
	}
	return r.quantityEdge(q, -spread), r.quantityEdge(q, spread)
}

// quantityEdge moves a quantity from its best value, first by step, to where the profile has fallen by intervalDrop.
func (r *Region) quantityEdge(q Quantity, step float64) float64 {
	const (
		mostPulls = 12
		farthest  = 5    // in the quantity
		precision = 0.01 // of the root of the fall
	)
	centre, goal := q(r.best.X), math.Sqrt(intervalDrop)
	inner, outer := probe{x: r.best.X}, probe{distance: math.Inf(1)}
	distance := math.Abs(step)
	for range mostPulls {
		x, fall := r.pull(q, inner.x, centre, math.Copysign(distance, step))
		here := probe{math.Abs(q(x) - centre), math.Sqrt(max(fall, 0)), x}
		switch {
		case math.Abs(here.root-goal) < precision:
			return centre + math.Copysign(here.distance*goal/here.root, step)
		case here.root < goal:
			inner = here
		default:
			outer = here
		}
		switch {
		case !math.IsInf(outer.distance, 1):
			distance = interpolate(inner, outer, goal)
		case distance > farthest:
			return math.NaN()
		default:
			distance *= min(goal/inner.root, 2)
		}
	}
	if math.IsInf(outer.distance, 1) {
		return math.NaN()
	}
	return centre + math.Copysign(distance, step)
}

// pull draws a quantity towards centre + step with a spring, and returns where the fit comes to
// rest and how far the likelihood has fallen there. Whatever the spring's strength, that is a
// point of the profile. It is at the goal if the profile is a parabola that falls by intervalDrop there.
func (r *Region) pull(q Quantity, start newton.Vector, centre, step float64) (x newton.Vector, fall float64) {
	const stiffness = 50 // over that parabola's
	strength := stiffness / (step * step)
	anchor := centre + step*(1+1.0/stiffness)
	free := slices.DeleteFunc(r.model.AllParams(), func(i int) bool { return r.box.Lo[i] == r.box.Hi[i] })
	objective := func(theta newton.Vector) newton.Local {
		l := r.partly(r.model, theta, free)
		stretch := q(theta) - anchor
		gradient := q.gradient(theta, free)
		l.Value -= strength * stretch * stretch / 2
		for _, p := range free {
			l.Grad[p] -= strength * stretch * gradient[p]
			vec.AddScaled(l.Hess[p], l.Hess[p], -strength*gradient[p], gradient)
		}
		return l
	}
	top := newton.Maximize(objective, start, r.box, newton.Stop{Gain: 10*refitGain + r.Exact.Gain})
	stretch := q(top.X) - anchor
	return top.X, r.best.Value - top.Value - strength*stretch*stretch/2
}
