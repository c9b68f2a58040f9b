package analysis

import (
	"math"

	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/vec"
)

// indexTable is what one data set's likelihood needs of a spectrum E^-γ·S(E), to
// follow γ with S held. None of it depends on the events.
type indexTable struct {
	// For each row: ln of the normalised density, and its first two derivatives by γ.
	logDensity, slope, curvature []float64
	share                        []float64 // the share of all events that the row stands for
	logNorm                      float64   // what was taken from the model's log-flux
}

// fillIndexTable tabulates a model at θ. The derivatives of ln g by γ are minus the
// mean and plus the variance of the true v, among the events that are observed there.
func (l *likelihood) fillIndexTable(t *indexTable, m *model, theta newton.Vector) {
	r, rows := l.response, len(l.counts)
	if len(t.share) != rows {
		numbers := make([]float64, 4*rows)
		*t = indexTable{logDensity: numbers[:rows], slope: numbers[rows : 2*rows], curvature: numbers[2*rows : 3*rows], share: numbers[3*rows:]}
	}
	l.evaluate(m, theta, nil)
	mass := l.onNodes(l.mass)
	once, twice := l.flux.spare()[:len(mass)], l.flux.spare()[:len(mass)]
	vec.Mul(once, mass, r.v)
	vec.Mul(twice, once, r.v)
	norm := vec.Dot(mass, r.seen)
	mean := vec.Dot(once, r.seen) / norm
	variance := vec.Dot(twice, r.seen)/norm - mean*mean
	t.logNorm = math.Log(norm) + l.scale

	if r.kernel == nil {
		l.atEvents.expand(m, theta, l.observed, nil)
		vec.Linear(t.logDensity, l.atEvents.value, 1, -t.logNorm)
		copy(t.slope, r.x)
		clear(t.curvature)
	} else {
		inverse := t.share
		l.fold(t.logDensity, inverse, mass)
		vec.Linear(t.logDensity, t.logDensity, 1, l.scale-t.logNorm)
		r.kernel.Mul(t.slope, once)
		r.kernel.Mul(t.curvature, twice)
		vec.Mul(t.slope, t.slope, inverse)
		vec.Mul(t.curvature, t.curvature, inverse)
		vec.Mul(inverse, t.slope, t.slope)
		vec.AddScaled(t.curvature, t.curvature, -1, inverse)
	}
	vec.Linear(t.slope, t.slope, -1, mean)
	vec.Linear(t.curvature, t.curvature, 1, -variance)
	vec.Exp(t.share, t.logDensity)
	vec.Mul(t.share[:len(r.x)], t.share, r.xWeight)
}

// alongIndex returns the log-likelihood at θ, with its derivatives along a change of
// γ that multiplies the whole spectrum by a power law. It leaves each data set's table in l.index.
func (f *fitter) alongIndex(m *model, theta newton.Vector) newton.Local {
	total := newton.NewLocal(1)
	for _, l := range f.sets {
		t := &l.index
		l.fillIndexTable(t, m, theta)
		if m.kinked && l.response.kernel == nil { // the nodes can't follow a kink
			l.addUnsmeared(&total, m, theta, nil)
			total.Value -= l.data.n * t.logNorm
		} else {
			total.Value += vec.Dot(l.counts, t.logDensity)
		}
		total.Grad[0] += vec.Dot(l.counts, t.slope)
		total.Hess[0][0] += vec.Dot(l.counts, t.curvature)
	}
	return total
}

// distanceAlongIndex returns N ∫|q - g| dE, where q is the spectrum of the last
// tables with its γ moved by step, and g has the given expected events.
func (f *fitter) distanceAlongIndex(step float64, g []float64) (sum float64) {
	for _, l := range f.sets {
		t, rows := &l.index, len(l.response.x)
		l.rows.reset(rows)
		q := l.rows.spare()
		vec.AddScaled(q, t.slope, step/2, t.curvature)
		vec.Linear(q, q, step, math.Log(l.data.n))
		vec.Exp(q, q)
		rest := l.data.n - vec.Dot(q, t.share)
		vec.Mul(q, q, t.share)
		if sum, g = sum+distance(q, g), g[rows:]; l.data.bins == nil {
			sum, g = sum+math.Abs(rest-g[0]), g[1:]
		}
	}
	return sum
}
