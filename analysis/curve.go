package analysis

import (
	"errors"
	"fmt"
	"math"

	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/panel"
	"crmon/analysis/internal/vec"
)

// Curve is the distribution of observed energies at or above Emin. It is safe for concurrent use.
type Curve struct {
	response *response
	model    *model
	theta    newton.Vector
	shift    float64 // the model's ln(t/Emin) less the curve's
	logNorm  float64
	mesh     panel.Mesh
	// At the nodes of mesh: ln g (nil if the detector does not smear), and ln P(X > x) as if observation had no end.
	logFolded, logSurvival []float64
	beyond                 float64 // that P(X > x) at the end
}

// NewCurve folds a spectrum with a detector. The curve is accurate from emin to
// emax, and goes on as a power law above that.
func NewCurve(sp Spectrum, d Detector, emin, emax float64) (*Curve, error) {
	if err := errors.Join(sp.Validate(), Settings{Emin: emin, Detector: d}.Validate()); err != nil {
		return nil, err
	}
	if !(emax >= emin) || math.IsInf(emax, 0) {
		return nil, fmt.Errorf("emax: %g is not a finite energy above emin", emax)
	}
	m, theta := sp.point(emin)
	top := math.Log(emax / emin)
	for i, p := range m.params {
		if p.Energy {
			top = max(top, theta[i])
		}
	}
	return newQuadrature(newResponse(d, emin, top, math.Inf(1)), 0).curve(m, theta), nil
}

// curve returns a model's distribution in a data set of events.
func (f *fitter) curve(set int, m *model, theta newton.Vector) *Curve {
	return f.sets[set].curve(m, theta)
}

// curve returns a model's distribution, for a response to events.
func (q *quadrature) curve(m *model, theta newton.Vector) *Curve {
	r, mass := q.response, q.masses(m, theta)
	norm := vec.Dot(mass, r.seen)
	c := &Curve{response: r, model: m, theta: theta, shift: q.shift, logNorm: math.Log(norm) + q.scale, mesh: r.observedMesh}
	if !math.IsInf(r.upper, 1) {
		c.beyond = vec.Dot(mass, r.chancesBetween(r.upper, math.Inf(1))) / norm
	}
	top := c.mesh[len(c.mesh)-1].Hi

	var above float64 // P(X > x), gathered from the top down so that small values keep their digits
	if r.kernel == nil {
		cuts := r.detector.knots(math.Exp(r.logEmin), q.kink)
		c.mesh = panel.Cover(0, top, func(float64) float64 { return unfoldedPanel }, cuts)
		x, weight := panel.Cover(top, top+tailLength, func(x float64) float64 { return max(unfoldedPanel, (x-top)/2) }, cuts).Nodes()
		above = c.integrate(x, weight)
	} else {
		c.logFolded = make([]float64, len(r.x))
		r.kernel.MulOne(c.logFolded, mass)
		for i, g := range c.logFolded {
			c.logFolded[i] = math.Log(max(g, tinyDensity) / norm)
		}
		_, start := r.kernel.Row(len(r.x) - 1)
		for j := start; j < len(r.v); j++ {
			above += mass[j] / norm * r.at(r.v[j]).chanceBetween(top, math.Inf(1))
		}
	}
	c.logSurvival = make([]float64, len(c.mesh)*panel.Order)
	var parts [panel.Order + 1]panel.Panel // from each node to the panel's end, then the whole panel
	for i := len(c.mesh) - 1; i >= 0; i-- {
		for j := range parts {
			if parts[j] = c.mesh[i]; j < panel.Order {
				parts[j].Lo, _ = c.mesh[i].Node(j)
			}
		}
		x, weight := panel.Mesh(parts[:]).Nodes()
		density := c.logDensities(x)
		vec.Exp(density, density)
		part := func(j int) float64 { return vec.Dot(density[j*panel.Order:][:panel.Order], weight[j*panel.Order:]) }
		for j := range panel.Order {
			c.logSurvival[i*panel.Order+j] = math.Log(max(above+part(j), tinyDensity))
		}
		above += part(panel.Order)
	}
	return c
}

// Density returns the probability per EeV at an observed energy.
func (c *Curve) Density(energy float64) float64 {
	x := math.Log(energy) - c.response.logEmin
	if !(x > -1e-11) {
		return 0
	}
	return math.Exp(c.logDensities([]float64{max(x, 0)})[0]) / energy
}

// Survival returns the share of events observed above an energy.
func (c *Curve) Survival(energy float64) float64 {
	return c.survival(math.Log(energy) - c.response.logEmin)
}

// integrate returns Σ weight·density(x).
func (c *Curve) integrate(x, weight []float64) float64 {
	density := c.logDensities(x)
	vec.Exp(density, density)
	return vec.Dot(density, weight)
}

// logDensities returns ln g, per unit of x, at each x.
func (c *Curve) logDensities(x []float64) []float64 {
	logs := make([]float64, len(x))
	if c.logFolded != nil {
		for i := range x {
			logs[i] = c.extend(c.logFolded, x[i])
		}
		return logs
	}
	vec.Linear(logs, x, 1, c.shift)
	vec.Linear(logs, c.model.logFluxAt(c.theta, logs...), 1, -c.logNorm)
	if len(c.response.detector.Acceptance) > 0 {
		for i := range x {
			logs[i] += math.Log(c.response.acceptance(x[i]))
		}
	}
	return logs
}

func (c *Curve) survival(x float64) float64 {
	switch {
	case !(x > 0):
		return 1
	case x >= c.response.upper:
		return 0
	}
	return min(max(math.Exp(c.extend(c.logSurvival, x))-c.beyond, 0), 1)
}

// extend interpolates values, and continues them in a straight line past the mesh.
func (c *Curve) extend(values []float64, x float64) float64 {
	last := c.mesh[len(c.mesh)-1]
	if x <= last.Hi {
		return c.mesh.Interpolate(values, x)
	}
	lo, hi := c.mesh.Interpolate(values, last.Lo), c.mesh.Interpolate(values, last.Hi)
	return hi + (hi-lo)*(x-last.Hi)/(last.Hi-last.Lo)
}
