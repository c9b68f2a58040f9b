package fit

import (
	"math"

	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
	"crmon/analysis/internal/panel"
	"crmon/analysis/internal/vec"
)

// Curve is the distribution of observed energies at or above Emin. It is safe for concurrent use.
type Curve struct {
	response *detector.Response
	model    *model.Model
	theta    newton.Vector
	shift    float64 // the model's ln(t/Emin) less the curve's
	logNorm  float64
	// ln g (nil if the detector does not smear), and ln P(X > x) as if observation had no end.
	logFolded, logSurvival *panel.Function
	beyond                 float64 // that P(X > x) at the end
}

// NewCurve folds a valid spectrum with a valid detector. The curve is accurate
// from emin to emax, and goes on as a power law above that.
func NewCurve(sp model.Spectrum, d detector.Detector, emin, emax float64) *Curve {
	m, theta := model.PointOf(sp, emin)
	top := math.Log(emax / emin)
	for i, p := range m.Params {
		if p.Energy {
			top = max(top, theta[i])
		}
	}
	return newFold(detector.ForEvents(d, emin, top, math.Inf(1)), 0).Curve(m, theta)
}

// Curve returns a model's distribution, for a response to events.
func (q *fold) Curve(m *model.Model, theta newton.Vector) *Curve {
	r, mass := q.Response, q.masses(m, theta)
	norm := vec.Dot(mass, r.Seen)
	c := &Curve{response: r, model: m, theta: theta, shift: q.shift, logNorm: math.Log(norm) + q.scale}
	if !math.IsInf(r.Upper, 1) {
		c.beyond = vec.Dot(mass, r.Chances(r.Upper, math.Inf(1))) / norm
	}
	mesh := r.ObservedMesh
	top := mesh[len(mesh)-1].Hi

	var above float64 // P(X > top)
	if r.Matrix == nil {
		cuts := r.Knots(q.kink)
		mesh = panel.Cover(0, top, func(float64) float64 { return detector.UnfoldedPanel }, cuts)
		widening := func(x float64) float64 { return max(detector.UnfoldedPanel, (x-top)/2) }
		above = c.Integrate(panel.Cover(top, top+detector.TailLength, widening, cuts).Nodes())
	} else {
		folded := make([]float64, len(r.X))
		r.Matrix.MulOne(folded, mass)
		c.logFolded = mesh.Interpolate(logs(folded, 1/norm))
		_, start := r.Matrix.Row(len(r.X) - 1)
		above = vec.Dot(mass[start:], r.AboveTop()[start:]) / norm
	}
	c.logSurvival = c.integrateDown(mesh, above)
	return c
}

// integrateDown returns ln P(X > x) on a mesh, given that share above it. It is
// gathered from the top down, so that small values keep their digits.
func (c *Curve) integrateDown(mesh panel.Mesh, above float64) *panel.Function {
	// Each panel gives the parts from each of its nodes to its end, and then the whole.
	const partsOfPanel = panel.Order + 1
	parts := make(panel.Mesh, 0, len(mesh)*partsOfPanel)
	for _, p := range mesh {
		for j := range panel.Order {
			x, _ := p.Node(j)
			parts = append(parts, panel.Panel{Lo: x, Hi: p.Hi})
		}
		parts = append(parts, p)
	}
	x, weight := parts.Nodes()
	density := c.LogDensities(x)
	survival := x[:len(mesh)*panel.Order]
	vec.Exp(density, density)
	for i := len(mesh) - 1; i >= 0; i-- {
		part := func(j int) float64 {
			first := (i*partsOfPanel + j) * panel.Order
			return vec.Dot(density[first:][:panel.Order], weight[first:])
		}
		for j := range panel.Order {
			survival[i*panel.Order+j] = above + part(j)
		}
		above += part(panel.Order)
	}
	return mesh.Interpolate(logs(survival, 1))
}

// logs replaces each value, which may have underflowed, by the logarithm of scale times it.
func logs(values []float64, scale float64) []float64 {
	for i, value := range values {
		values[i] = max(value, num.Tiny)
	}
	vec.Log(values, values)
	vec.Linear(values, values, 1, math.Log(scale))
	return values
}

// Density returns the probability per EeV at an observed energy.
func (c *Curve) Density(energy float64) float64 {
	x := math.Log(energy) - c.response.LogEmin
	if !(x > -1e-11) {
		return 0
	}
	return math.Exp(c.LogDensities([]float64{max(x, 0)})[0]) / energy
}

// Survival returns the share of events observed above an energy.
func (c *Curve) Survival(energy float64) float64 {
	return c.SurvivalAt(math.Log(energy) - c.response.LogEmin)
}

// Integrate returns Σ weight·density(x).
func (c *Curve) Integrate(x, weight []float64) float64 {
	density := c.LogDensities(x)
	vec.Exp(density, density)
	return vec.Dot(density, weight)
}

// LogDensities returns ln g, per unit of x, at each x.
func (c *Curve) LogDensities(x []float64) []float64 {
	log := make([]float64, len(x))
	if c.logFolded != nil {
		c.logFolded.AtEach(log, x)
		return log
	}
	vec.Linear(log, x, 1, c.shift)
	vec.Linear(log, c.model.LogFluxAt(c.theta, log...), 1, -c.logNorm)
	if !c.response.AcceptsAll() {
		for i := range x {
			log[i] += math.Log(c.response.Acceptance(x[i]))
		}
	}
	return log
}

// SurvivalAt returns the share of events observed above x.
func (c *Curve) SurvivalAt(x float64) float64 { return c.bounded(x, math.Exp(c.logSurvival.At(x))) }

// survivals returns SurvivalAt at each x.
func (c *Curve) survivals(x []float64) []float64 {
	shares := make([]float64, len(x))
	c.logSurvival.AtEach(shares, x)
	vec.Exp(shares, shares)
	for i, share := range shares {
		shares[i] = c.bounded(x[i], share)
	}
	return shares
}

// bounded turns P(X > x), as if observation had no end, into that within Emin and the end.
func (c *Curve) bounded(x, share float64) float64 {
	share -= c.beyond
	switch {
	case !(x > 0) || share > 1:
		return 1
	case x >= c.response.Upper || share < 0:
		return 0
	}
	return share
}
