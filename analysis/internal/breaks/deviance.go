package breaks

import (
	"math"

	"crmon/analysis/internal/num"
)

// Goodness is how well a fit's expected counts describe the observed ones.
type Goodness struct {
	Deviance         float64
	DOF              int
	LogP, LogPRobust float64 // NaN with no degree of freedom
}

// PoorFitP is the p-value under which a model is said not to describe the data.
// At 10^-3, a true model gets the warning about as often as a 3σ hint.
const PoorFitP = 1e-3

// goodnessOf compares the points' counts with what they expect, after a fit of so many
// parameters, normalisations included. beyond is the events expected above the last point.
// The robust p-value is that of the least tolerant deviance.
func goodnessOf(points []FluxPoint, beyond float64, fitted int, tolerant float64) Goodness {
	g := Goodness{Deviance: 2 * beyond, DOF: len(points) - fitted, LogP: math.NaN(), LogPRobust: math.NaN()}
	mean, variance := num.DevianceMoments(beyond)
	for _, p := range points {
		g.Deviance += num.Deviance(float64(p.N), p.Expected)
		m, v := num.DevianceMoments(p.Expected)
		mean += m
		variance += v
	}
	// The deviance is taken as a χ², shifted and with a fractional number of degrees
	// of freedom to have these two moments. Its far tail, e^(-D/2), is the true one.
	degrees := max(variance/2-float64(fitted), 1)
	if shift := mean - float64(fitted) - degrees; g.DOF > 0 {
		g.LogP = num.LogChiSquareTail(g.Deviance-shift, degrees)
		g.LogPRobust = num.LogChiSquareTail(min(tolerant, g.Deviance)-shift, degrees)
	}
	return g
}

// Goodness compares the chosen fit with the data, given its points in the default bins.
func (b *Search) Goodness(points []FluxPoint) Goodness {
	beyond := b.N
	for _, p := range points {
		beyond -= p.Expected
	}
	fitted := freeIn(b.box(b.count())) + len(b.Sets) + b.links.Scales - b.links.Tied
	return goodnessOf(points, max(beyond, 0), fitted, -2*b.best.tolerant)
}
