package analysis

import (
	"errors"
	"fmt"
	"math"

	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/panel"
)

// Curve is the distribution of observed energies at or above Emin. It is safe for concurrent use.
type Curve struct {
	response *response
	shape    shape
	logNorm  float64
	mesh     panel.Mesh
	// At the nodes of mesh: the unnormalised ln g (nil if the detector does not smear) and ln P(X > x).
	logFolded, logSurvival []float64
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
	theta := sp.vector(emin)
	top := max(math.Log(emax/emin), theta[iCut])
	return newResponse(d, emin, top).curve(sp.Model, theta), nil
}

func (r *response) curve(m Model, theta newton.Vector) *Curve {
	c := &Curve{response: r, shape: newShape(m, theta), mesh: r.observedMesh}
	mass := make([]jet, len(r.v))
	r.masses(mass, &c.shape)
	c.logNorm = math.Log(fold(r.seen, mass)[0])
	top := c.mesh[len(c.mesh)-1].Hi

	var above float64 // P(X > x), gathered from the top down so that small values keep their digits
	if r.rows == nil {
		cuts := r.detector.knots(math.Exp(r.logEmin), c.shape.cut)
		c.mesh = panel.Cover(0, top, func(float64) float64 { return 0.15 }, cuts)
		for _, p := range panel.Cover(top, top+260, func(x float64) float64 { return max(0.15, (x-top)/2) }, cuts) {
			above += p.Integrate(c.density)
		}
	} else {
		c.logFolded = make([]float64, len(r.rows))
		for i, row := range r.rows {
			c.logFolded[i] = math.Log(max(fold(row.kernel, mass[row.start:])[0], tinyDensity))
		}
		for j := r.rows[len(r.rows)-1].start; j < len(r.v); j++ {
			above += mass[j].first[0] * r.chanceAbove(top, r.v[j])
		}
		above *= math.Exp(-c.logNorm)
	}
	c.logSurvival = make([]float64, len(c.mesh)*panel.Order)
	for i := len(c.mesh) - 1; i >= 0; i-- {
		p := c.mesh[i]
		for j := range panel.Order {
			x, _ := p.Node(j)
			c.logSurvival[i*panel.Order+j] = math.Log(max(above+panel.Panel{Lo: x, Hi: p.Hi}.Integrate(c.density), tinyDensity))
		}
		above += p.Integrate(c.density)
	}
	return c
}

// Density returns the probability per EeV at an observed energy.
func (c *Curve) Density(energy float64) float64 {
	x := math.Log(energy) - c.response.logEmin
	if !(x > -1e-11) {
		return 0
	}
	return c.density(max(x, 0)) / energy
}

// Survival returns the share of events observed above an energy.
func (c *Curve) Survival(energy float64) float64 {
	return c.survival(math.Log(energy) - c.response.logEmin)
}

func (c *Curve) density(x float64) float64 { return math.Exp(c.logDensity(x)) }

// logDensity is per unit of x.
func (c *Curve) logDensity(x float64) float64 {
	if c.logFolded != nil {
		return c.extend(c.logFolded, x) - c.logNorm
	}
	log := c.shape.log(x) - c.logNorm
	if len(c.response.detector.Acceptance) > 0 {
		log += math.Log(c.response.acceptance(x))
	}
	return log
}

func (c *Curve) survival(x float64) float64 {
	if !(x > 0) {
		return 1
	}
	return math.Exp(min(c.extend(c.logSurvival, x), 0))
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
