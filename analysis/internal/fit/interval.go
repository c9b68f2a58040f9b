package fit

import (
	"math"
	"slices"

	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
)

// The fall of the log-likelihood at the edge of a 68% region.
const (
	intervalDrop = 0.5
	contourDrop  = 2.30 / 2
)

// The search for the edge of a region.
const (
	// largestFirstStep keeps the first probe near where the likelihood is flat.
	largestFirstStep = 0.3
	// An edge is found when the root of the fall is right to edgePrecision, or when it is
	// bracketed to bracketPrecision of its distance. Each probe is refitted to refitGain.
	edgePrecision, bracketPrecision, refitGain = 3e-4, 1e-4, 1e-4
	mostProbes                                 = 80
	// A probe keeps this share of the bracket between itself and either end.
	bracketMargin = 0.02
	// A profile counts as smooth while each probe's root is within this share of the
	// goal. Its last step is taken on trust if the root misses by less than trustedMiss.
	smoothMiss, trustedMiss = 0.5, 0.01
)

// Region explores the likelihood around one model's maximum within a box.
type Region struct {
	*Fitter
	model      *model.Model
	best       newton.Result
	box        newton.Box
	method     ErrorMethod
	covariance newton.Matrix // of θ
	curved     []bool        // whether the covariance has the parameter
}

// Around returns the region around best, a maximum within box.
func (f *Fitter) Around(m *model.Model, best newton.Result, box newton.Box, method ErrorMethod) *Region {
	r := &Region{Fitter: f, model: m, best: best, box: box, method: method, curved: make([]bool, len(m.Params))}
	free := slices.DeleteFunc(m.AllParams(), r.atBound)
	covariance, ok := best.Hess.Covariance(free)
	r.covariance = covariance
	for _, i := range free {
		r.curved[i] = ok
	}
	return r
}

func (r *Region) atBound(i int) bool {
	x := r.best.X
	onPure := r.model.Kinked && i != model.Gamma && x[model.Shape] <= math.Log(x[model.Gamma])
	return x[i] <= r.box.Lo[i] || x[i] >= r.box.Hi[i] || onPure
}

// natural returns the value of parameter i for an element of θ.
func (r *Region) natural(i int, element float64) float64 { return r.model.Natural(i, element, r.Emin) }

// Param returns parameter i with its statistical errors.
func (r *Region) Param(i int) *Param {
	p := &Param{Value: r.natural(i, r.best.X[i]), AtBound: r.atBound(i)}
	if r.method == NoErrors {
		return p
	}
	if end, ok := r.intervalEnd(i, -1); ok {
		p.ErrLo = num.Finite(p.Value - r.natural(i, end))
	}
	if end, ok := r.intervalEnd(i, 1); ok {
		p.ErrHi = num.Finite(r.natural(i, end) - p.Value)
	}
	return p
}

// scale returns a first guess at parameter i's error.
func (r *Region) scale(i int) float64 {
	if r.curved[i] {
		return min(math.Sqrt(r.covariance[i][i]), largestFirstStep)
	}
	return min(1/math.Sqrt(math.Abs(r.best.Hess[i][i])), largestFirstStep)
}

func (r *Region) correlation(i, j int) (float64, bool) {
	if !r.curved[i] || !r.curved[j] {
		return 0, false
	}
	return r.covariance[i][j] / math.Sqrt(r.covariance[i][i]*r.covariance[j][j]), true
}

// intervalEnd returns where parameter i's interval ends on one side (±1), and
// false if it reaches a limit.
func (r *Region) intervalEnd(i int, side float64) (float64, bool) {
	level := r.best.Value - intervalDrop
	if r.model.Kinked && i == model.Shape && side < 0 && r.method != ConditionalErrors && r.Pure.Value >= level {
		return 0, false // δ = γ is within the interval
	}
	end, inside := r.edge(r.best, r.freeing(i), i, side*r.scale(i), level)
	return end[i], inside
}

// freeing returns the box to refit in: every parameter is free for a profile,
// and only those named for conditional errors.
func (r *Region) freeing(named ...int) newton.Box {
	box := r.box
	for i, value := range r.best.X {
		if r.method == ConditionalErrors && !slices.Contains(named, i) {
			box = box.Fix(i, value)
		}
	}
	return box
}

// refit maximises within box, precisely enough for an interval.
func (r *Region) refit(start newton.Vector, box newton.Box) newton.Result {
	top := r.Climb(r.model, start, box, newton.Stop{Gain: refitGain + r.Exact.Gain, Rough: true, Best: math.Inf(-1)})
	top.X = box.Clamp(top.X)
	return top
}

// probe is a point of a profile. The root of its fall from the peak is nearly linear in its distance.
type probe struct {
	distance, root float64
	x              newton.Vector
}

// towards returns the point at a distance, on the line through p and other.
func (p probe) towards(other probe, distance float64) newton.Vector {
	return movedAlong(p.x, p.x, other.x, (distance-p.distance)/(other.distance-p.distance))
}

// tangent returns the probe that the curvature at peak predicts, a small step along the
// profile of parameter i. It reports false if the likelihood is no parabola there.
func (r *Region) tangent(peak newton.Result, box newton.Box, i int, step float64) (probe, bool) {
	onLimit := func(k int) bool { return peak.X[k] <= box.Lo[k] || peak.X[k] >= box.Hi[k] }
	free := slices.DeleteFunc(r.model.AllParams(), onLimit)
	column, ok := peak.Hess.CovarianceWith(i, free)
	if !ok || r.jagged(r.model) {
		return probe{}, false
	}
	x := slices.Clone(peak.X)
	for k := range x {
		x[k] += step * column[k] / column[i]
	}
	return probe{math.Abs(step), math.Abs(step) / math.Sqrt(2*column[i]), x}, true
}

// edge moves parameter i from peak, first by step, refitting the others within
// box, to where the likelihood falls to level. It reports false if a limit comes first.
func (r *Region) edge(peak newton.Result, box newton.Box, i int, step, level float64) (newton.Vector, bool) {
	const tangentShare = 1e-3
	goal := math.Sqrt(peak.Value - level)
	distance := math.Abs(step)
	inner := probe{x: peak.X}
	outer := probe{distance: math.Inf(1)}
	// Where the profile is smooth, the last three probes predict the next.
	last, smooth := r.tangent(peak, box, i, tangentShare*step)
	second := inner
	for range mostProbes {
		wanted := peak.X[i] + math.Copysign(distance, step)
		value := min(max(wanted, box.Lo[i]), box.Hi[i])
		start := inner.x
		if smooth {
			start = last.towards(second, math.Abs(value-peak.X[i]))
		}
		top := r.refit(start, box.Fix(i, value))
		here := probe{math.Abs(value - peak.X[i]), math.Sqrt(max(peak.Value-top.Value, 0)), top.X}
		switch {
		case here.root < goal && value != wanted:
			return here.x, false
		case math.Abs(here.root-goal) < edgePrecision+r.Exact.Gain:
			return here.x, true
		case here.root < goal:
			inner = here
		default:
			outer = here
		}
		first := second
		second, last = last, here
		smooth = smooth && math.Abs(here.root-goal) < smoothMiss*goal
		if smooth {
			var trusted bool
			distance, trusted = extrapolate(first, second, last, goal)
			smooth = distance > inner.distance && distance < min(outer.distance, 2*last.distance)
			if smooth {
				x := last.towards(second, distance)
				if x[i] > box.Lo[i] && x[i] < box.Hi[i] && trusted {
					return box.Clamp(x), true
				}
				continue
			}
		}
		if math.IsInf(outer.distance, 1) {
			distance = inner.distance * min(goal/inner.root, 2)
			continue
		}
		if outer.distance-inner.distance < bracketPrecision*outer.distance {
			break
		}
		distance = interpolate(inner, outer, goal)
	}
	// An infinite fall is a kinked model's limit δ = γ.
	return inner.x, !math.IsInf(outer.root, 1) && !math.IsInf(outer.distance, 1)
}

// extrapolate returns the distance at which the parabola through three probes reaches
// the goal, and whether that is so near and so straight that it needs no further probe.
func extrapolate(first, second, last probe, goal float64) (distance float64, trusted bool) {
	slope := (last.distance - second.distance) / (last.root - second.root)
	bend := (slope - (second.distance-first.distance)/(second.root-first.root)) / (last.root - first.root)
	miss := goal - last.root
	correction := bend * miss * (goal - second.root) // the secant's error
	trusted = math.Abs(miss) < trustedMiss && math.Abs(correction) < edgePrecision*slope
	return last.distance + slope*miss + correction, trusted
}

// interpolate returns the distance to probe next, within a bracket of the goal.
func interpolate(inner, outer probe, goal float64) float64 {
	share := (goal - inner.root) / (outer.root - inner.root)
	if math.IsInf(outer.root, 1) {
		share = 0.5
	}
	return inner.distance + (outer.distance-inner.distance)*min(max(share, bracketMargin), 1-bracketMargin)
}

// The limit is on FP's E_half at the width limitWC, where -2ΔL = 2.71: 95% on one side.
const limitWC, limitDrop = 0.1, 2.71 / 2

// LowerLimit returns the 95% lower limit on FP's half-flux energy, and false if even the lowest is allowed.
func (f *Fitter) LowerLimit() (energy float64, ok bool) {
	box := f.Limits(model.Fermi).Fix(model.Shape, math.Log(limitWC))
	gamma := f.Pure.X[model.Gamma]
	s := f.newSurvey(model.Fermi, box)
	s.walkIndex(model.FermiPoint(gamma, 0, limitWC), s.fallingFromLimit(), limitWC)
	// The peaks are by falling cut-off. The limit lies below the last one that is allowed.
	highest := f.Pure.Value
	for i, peak := range s.peaks {
		if peak.Value > f.Pure.Value-2*limitDrop {
			s.peaks[i] = f.Climb(model.Fermi, peak.X, box, newton.Stop{Gain: refitGain + f.Exact.Gain})
			highest = max(highest, s.peaks[i].Value)
		}
	}
	for i := len(s.peaks) - 1; i >= 0; i-- {
		if peak := s.peaks[i]; peak.Value > highest-limitDrop {
			region := &Region{Fitter: f, model: model.Fermi, best: peak, box: box}
			if end, inside := region.edge(peak, box, model.Cut, -f.meanX, highest-limitDrop); inside {
				return region.natural(model.Cut, end[model.Cut]), true
			}
			break
		}
	}
	return 0, false
}
