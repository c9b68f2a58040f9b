package breaks

import (
	"math"

	"crmon/analysis/internal/num"
)

// goodness is how well expected counts describe observed ones.
type goodness struct {
	Deviance         float64
	Dof              int
	LogP, LogPRobust float64 // NaN with no degree of freedom
}

// PoorFitP is the p-value under which a model is said not to describe the data.
// At 10^-3, a true model gets the warning about as often as a 3σ hint.
const PoorFitP = 1e-3

func (g goodness) Poor() bool { return g.LogPRobust < math.Log(PoorFitP) }

// goodnessOf compares the points' counts with what they expect, after a fit of
// so many parameters, normalisations included. The robust form first moves each
// expectation towards its count by up to the share slack, as an error in the
// efficiency might. beyond is the events expected above the last point.
func goodnessOf(points []FluxPoint, beyond float64, fitted int, slack float64) goodness {
	g := goodness{Deviance: 2 * beyond, Dof: len(points) - fitted, LogP: math.NaN(), LogPRobust: math.NaN()}
	robust := g.Deviance
	mean, variance := num.DevianceMoments(beyond)
	for _, p := range points {
		n, mu := float64(p.N), p.Expected
		g.Deviance += num.Deviance(n, mu)
		robust += num.Deviance(n, min(max(n, mu*(1-slack)), mu*(1+slack)))
		m, v := num.DevianceMoments(mu)
		mean, variance = mean+m, variance+v
	}
	// The deviance is taken as a χ², shifted and with a fractional number of degrees
	// of freedom to have these two moments. Its far tail, e^(-D/2), is the true one.
	degrees := max(variance/2-float64(fitted), 1)
	if shift := mean - float64(fitted) - degrees; g.Dof > 0 {
		g.LogP = num.LogChiSquareTail(g.Deviance-shift, degrees)
		g.LogPRobust = num.LogChiSquareTail(robust-shift, degrees)
	}
	return g
}
