package fit

import (
	"math"
	"slices"

	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/panel"
	"crmon/analysis/internal/vec"
)

// fold integrates a model against the nodes of a response. It is not safe for concurrent use.
//
// The kernel is smooth across a kink but the flux is not. So the panel that holds
// one is integrated in two parts, on extra points, against the polynomials of its nodes.
type fold struct {
	Response *detector.Response
	shift    float64 // the model's ln(t/Emin) less the response's, when data sets differ in Emin

	flux model.Expansion // the log-flux at the points
	mass []float64       // weight·flux at the points
	// scale is the log-flux that was taken out of mass, so that it can't underflow far above the model's Emin.
	scale float64

	points, weight []float64 // the nodes, then the extra points
	kink           float64   // where the extra points were last placed
	split          int       // the first node of the panel that they stand for, or -1
	basis          [extraPoints][panel.Order]float64
}

// The extra points are the nodes of the two parts, then the kink itself with
// no weight, repeated to fill a vector register.
const (
	kinkPoint   = 2 * panel.Order
	extraPoints = kinkPoint + 4
)

func newFold(r *detector.Response, shift float64) *fold {
	q := &fold{Response: r, shift: shift, kink: math.NaN(), split: -1}
	q.points = make([]float64, len(r.V)+extraPoints)
	q.weight = make([]float64, len(r.V)+extraPoints)
	vec.Linear(q.points[:len(r.V)], r.V, 1, shift)
	copy(q.weight, r.Weight)
	q.flux.Reset(len(q.points))
	return q
}

// evaluate fills q.flux and q.mass.
func (q *fold) evaluate(m *model.Model, theta newton.Vector, wanted []int) {
	kink := math.Inf(1)
	if m.Kinked {
		kink = theta[model.Cut] - q.shift
	}
	if kink != q.kink {
		q.splitAt(kink)
	}
	count := len(q.points)
	if q.split < 0 {
		count -= extraPoints
	}
	q.flux.Expand(m, theta, q.points[:count], wanted)
	logFlux := q.flux.Value
	q.mass, q.scale = q.flux.Spare(), 0
	if q.shift != 0 {
		q.scale = logFlux[0]
		vec.Linear(logFlux, logFlux, 1, -q.scale)
	}
	vec.Exp(q.mass, logFlux)
	vec.Mul(q.mass, q.mass, q.weight)
}

func (q *fold) splitAt(kink float64) {
	r := q.Response
	if q.split >= 0 {
		copy(q.weight[q.split:][:panel.Order], r.Weight[q.split:])
	}
	i := r.TrueMesh.Find(kink)
	whole := r.TrueMesh[i]
	q.kink, q.split = kink, -1
	if kink < whole.Lo || kink > whole.Hi {
		return
	}
	q.split = i * panel.Order
	clear(q.weight[q.split:][:panel.Order])
	parts := [2]panel.Panel{{Lo: whole.Lo, Hi: kink}, {Lo: kink, Hi: whole.Hi}}
	points := q.points[len(r.V):]
	weight := q.weight[len(r.V):]
	for k := range points {
		v := kink
		if k < kinkPoint {
			v, weight[k] = parts[k/panel.Order].Node(k % panel.Order)
		}
		points[k] = v + q.shift
		if k <= kinkPoint {
			q.basis[k] = whole.Basis(v)
		}
	}
}

// onNodes takes masses at the points, and returns them on the nodes, in the same
// array. The extra points keep theirs.
func (q *fold) onNodes(masses []float64) []float64 {
	nodes := len(q.Response.V)
	if q.split >= 0 {
		var sums [panel.Order]float64
		for k, mass := range masses[nodes:][:kinkPoint] {
			for j, b := range &q.basis[k] {
				sums[j] += mass * b
			}
		}
		copy(masses[q.split:], sums[:])
	}
	return masses[:nodes]
}

// toPoints takes a smooth function on the nodes, and completes the same array
// for sums over the points: it is interpolated to the extra ones, and 0 in the panel that they stand for.
func (q *fold) toPoints(values []float64) {
	if q.split < 0 {
		return
	}
	inPanel := values[q.split:][:panel.Order]
	extra := values[len(q.Response.V):]
	clear(extra)
	for k := range kinkPoint + 1 {
		extra[k] = vec.Dot(inPanel, q.basis[k][:])
	}
	clear(inPanel)
}

// masses returns a model's masses on the nodes, in a new array.
func (q *fold) masses(m *model.Model, theta newton.Vector) []float64 {
	q.evaluate(m, theta, nil)
	return slices.Clone(q.onNodes(q.mass))
}
