package analysis

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"crmon/analysis/internal/newton"
)

// tinyDensity stands in for a density that has underflowed.
const tinyDensity = 1e-280

// likelihood evaluates Σ ln g(x) - N ln ∫g with its first two derivatives, at a
// cost set by the range of the energies. It is not safe for concurrent use.
type likelihood struct {
	data     *sample
	response *response
	counts   []float64 // the events, collapsed onto the response's nodes of x
	// offset is what no parameter changes: it turns the value into loglik per EeV.
	offset float64

	mass    []jet
	adjoint []float64 // ∂value/∂mass
}

func newLikelihood(data *sample, d Detector) *likelihood {
	r := newResponse(d, data.emin, data.top)
	l := &likelihood{
		data:     data,
		response: r,
		counts:   r.observedMesh.Collapse(data.x, data.w),
		offset:   -data.sumX - data.n*r.logEmin,
		mass:     make([]jet, len(r.v)),
		adjoint:  make([]float64, len(r.v)),
	}
	if !d.smears() && len(d.Acceptance) > 0 {
		for i, x := range data.x {
			l.offset += data.w[i] * math.Log(r.acceptance(x))
		}
	}
	return l
}

func (l *likelihood) at(m Model, theta newton.Vector) newton.Local {
	r, s := l.response, newShape(m, theta)
	r.masses(l.mass, &s)

	var total jet
	norm := fold(r.seen, l.mass)
	total.addLog(-l.data.n, norm)
	floats.ScaleTo(l.adjoint, -l.data.n/norm[0], r.seen)
	if r.rows == nil {
		l.addUnsmeared(&total, &s, norm[0])
	}
	for i, row := range r.rows {
		count := l.counts[i]
		if count == 0 {
			continue
		}
		density := fold(row.kernel, l.mass[row.start:])
		if !(density[0] > tinyDensity) {
			total.first[0] += count * math.Log(tinyDensity)
			continue
		}
		total.addLog(count, density)
		floats.AddScaled(l.adjoint[row.start:row.start+len(row.kernel)], count/density[0], row.kernel)
	}

	h := total.second
	gg, gc, gs, cc, cs, ss := h[0], h[1], h[2], h[3], h[4], h[5]
	for j, a := range l.adjoint {
		m := &l.mass[j].second
		gg, gc, gs, cc, cs, ss = gg+a*m[0], gc+a*m[1], gs+a*m[2], cc+a*m[3], cs+a*m[4], ss+a*m[5]
	}
	return newton.Local{
		Value: total.first[0],
		Grad:  newton.Vector(total.first[1:]),
		Hess:  newton.Matrix{{gg, gc, gs}, {gc, cc, cs}, {gs, cs, ss}},
	}
}

// addLog adds count·ln g, but for the term count·g″/g, which goes through the adjoint.
func (j *jet) addLog(count float64, g [4]float64) {
	inverse := 1 / g[0]
	a, b, c := g[1]*inverse, g[2]*inverse, g[3]*inverse
	j.first[0] += count * math.Log(g[0])
	j.first[1] += count * a
	j.first[2] += count * b
	j.first[3] += count * c
	j.second[0] -= count * a * a
	j.second[1] -= count * a * b
	j.second[2] -= count * a * c
	j.second[3] -= count * b * b
	j.second[4] -= count * b * c
	j.second[5] -= count * c * c
}

// addUnsmeared adds Σ ln f(x) over the events.
func (l *likelihood) addUnsmeared(total *jet, s *shape, norm float64) {
	if s.model == FP {
		for i, x := range l.response.x {
			if l.counts[i] != 0 {
				term := s.expandLogFermi(x)
				total.addScaled(l.counts[i], &term)
			}
		}
		return
	}
	total.first[0] += (1 - s.gamma) * l.data.sumX
	total.first[1] -= l.data.sumX
	if s.model == DP {
		n, excess := l.data.excess(s.cut)
		delta, drop := s.steepness, s.steepness-s.gamma
		// By the cut, the second derivative is a spike at each event; this is its expectation.
		expected := l.data.n * math.Exp(s.log(s.cut)) * l.response.acceptance(s.cut) / norm
		total.addScaled(1, &jet{
			first:  [4]float64{-drop * excess, excess, drop * n, -delta * excess},
			second: [6]float64{1: -n, 3: -drop * expected, 4: delta * n, 5: -delta * excess},
		})
	}
}
