package analysis

import (
	"math"

	"crmon/analysis/internal/newton"
)

// The fall of the log-likelihood at the edge of a 68% region.
const (
	intervalDrop = 0.5
	contourDrop  = 2.30 / 2
)

// region explores the likelihood around one model's maximum.
type region struct {
	*fitter
	model       Model
	best        newton.Result
	conditional bool // hold the other parameters fixed
	covariance  newton.Matrix
	curved      [3]bool // whether the covariance has the parameter
}

func (f *fitter) regionOf(m Model, best newton.Result, method ErrorMethod) *region {
	r := &region{fitter: f, model: m, best: best, conditional: method == ConditionalErrors}
	var free [3]bool
	for i := range m.Params() {
		free[i] = !r.atBound(i)
	}
	for i := range free {
		var unit newton.Vector
		unit[i] = 1
		column, ok := best.Hess.SolveNegated(unit, free, 0)
		r.covariance[i], r.curved[i] = column, ok && free[i]
	}
	return r
}

func (r *region) atBound(i int) bool {
	box, x := r.limits(r.model), r.best.X
	onPure := r.model == DP && i != iGamma && x[iShape] <= math.Log(x[iGamma])
	return x[i] <= box.Lo[i] || x[i] >= box.Hi[i] || onPure
}

// scale returns a first guess at parameter i's error.
func (r *region) scale(i int) float64 {
	if r.curved[i] {
		return min(math.Sqrt(r.covariance[i][i]), 0.3)
	}
	return min(1/math.Sqrt(math.Abs(r.best.Hess[i][i])), 0.3)
}

func (r *region) correlation(i, j int) (float64, bool) {
	if !r.curved[i] || !r.curved[j] {
		return 0, false
	}
	return r.covariance[i][j] / math.Sqrt(r.covariance[i][i]*r.covariance[j][j]), true
}

// intervalEnd returns where parameter i's interval ends on one side (±1), and
// false if it reaches a limit.
func (r *region) intervalEnd(i int, side float64) (float64, bool) {
	if r.model == DP && i == iShape && side < 0 && !r.conditional && r.pure.Value >= r.best.Value-intervalDrop {
		return 0, false // δ = γ is within the interval
	}
	var direction newton.Vector
	var held [3]bool
	direction[i], held[i] = side*r.scale(i), true
	end, inside := r.edge(direction, held, intervalDrop)
	return end[i], inside
}

// edge follows best + t·direction in the held parameters, refitting the others,
// to where the likelihood has fallen by drop. It reports false if a limit comes first.
func (r *region) edge(direction newton.Vector, held [3]bool, drop float64) (newton.Vector, bool) {
	limits, goal := r.limits(r.model), math.Sqrt(drop)
	stop := newton.Stop{Gain: 1e-4 + r.exact.Gain, Rough: true, Rival: math.Inf(-1)}
	// √drop is nearly linear in t, so the secant method takes few steps.
	type probe struct {
		t, root float64
		x       newton.Vector
	}
	inner, outer := probe{x: r.best.X}, probe{t: math.Inf(1)}
	t := math.Sqrt(2 * drop)
	for range 80 {
		x, blocked := limits.Advance(r.best.X, newton.Vector{t * direction[0], t * direction[1], t * direction[2]})
		box, start := limits, inner.x
		for i := range x {
			if held[i] || r.conditional {
				box = box.Fix(i, x[i])
			}
			if blocked && direction[i] != 0 {
				t = (x[i] - r.best.X[i]) / direction[i]
			}
		}
		top := r.climb(r.model, start, box, stop)
		here := probe{t, math.Sqrt(max(r.best.Value-top.Value, 0)), box.Clamp(top.X)}
		switch {
		case here.root < goal && blocked:
			return here.x, false
		case math.Abs(here.root-goal) < 3e-4+r.exact.Gain:
			return here.x, true
		case here.root < goal:
			inner = here
		default:
			outer = here
		}
		if math.IsInf(outer.t, 1) {
			t = inner.t * min(goal/inner.root, 2)
			continue
		}
		if outer.t-inner.t < 1e-4*outer.t {
			break
		}
		share := (goal - inner.root) / (outer.root - inner.root)
		if math.IsInf(outer.root, 1) {
			share = 0.5
		}
		t = inner.t + (outer.t-inner.t)*min(max(share, 0.02), 0.98)
	}
	// An infinite fall is DP's limit δ = γ.
	return inner.x, !math.IsInf(outer.root, 1) && !math.IsInf(outer.t, 1)
}

// contour traces the 68% region of parameters i and j along rays from the maximum.
func (r *region) contour(i, j int) Contour {
	const rays = 72
	names := r.model.Params()
	c := Contour{X: names[i], Y: names[j]}
	var held [3]bool
	held[i], held[j] = true, true
	rho, _ := r.correlation(i, j)
	for k := range rays {
		// The rays are evenly spaced on the covariance ellipse.
		sin, cos := math.Sincos(2 * math.Pi * (float64(k) + 0.5) / rays)
		var direction newton.Vector
		direction[i], direction[j] = r.scale(i)*cos, r.scale(j)*(rho*cos+math.Sqrt(max(1-rho*rho, 0))*sin)
		end, inside := r.edge(direction, held, contourDrop)
		c.Clipped = c.Clipped || !inside
		c.Points = append(c.Points, [2]float64{natural(i, end[i], r.data.emin), natural(j, end[j], r.data.emin)})
	}
	c.Points = append(c.Points, c.Points[0])
	return c
}
