package analysis

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// binDeviance returns 2 (μ - n + n ln(n/μ)), for a count n where μ is expected.
func binDeviance(n, mu float64) float64 {
	if n == 0 {
		return 2 * mu
	}
	mu = max(mu, tinyDensity)
	if excess := (n - mu) / mu; math.Abs(excess) < 0.5 {
		return max(2*(n*math.Log1p(excess)-(n-mu)), 0) // keeps its digits at 10^9 events
	}
	return 2 * (mu - n + n*(math.Log(n)-math.Log(mu)))
}

// devianceMoments returns the mean and variance of binDeviance for a Poisson count.
// They are χ²₁'s only for a large μ: a bin that is nearly always empty adds next to nothing.
func devianceMoments(mu float64) (mean, variance float64) {
	// Above this count the first terms in 1/μ are right to 0.1%.
	const manyEvents = 30
	if mu > manyEvents {
		return 1 + 1/(6*mu), 2 + 2/(3*mu)
	}
	var square float64
	chance := math.Exp(-mu)
	for n := 0.0; n < mu+10*math.Sqrt(mu)+10; n++ {
		d := binDeviance(n, mu)
		mean, square = mean+chance*d, square+chance*d*d
		chance *= mu / (n + 1)
	}
	return mean, square - mean*mean
}

// goodness is how well expected counts describe observed ones.
type goodness struct {
	deviance         float64
	dof              int
	logP, logPRobust float64 // NaN with no degree of freedom
}

// poorFitP is the p-value under which a model is said not to describe the data.
// At 10^-3, a true model gets the warning about as often as a 3σ hint.
const poorFitP = 1e-3

func (g goodness) poor() bool { return g.logPRobust < math.Log(poorFitP) }

// goodnessOf compares the points' counts with what they expect, after a fit of
// so many parameters, normalisations included. The robust form first moves each
// expectation towards its count by up to the share slack, as an error in the
// efficiency might. beyond is the events expected above the last point.
func goodnessOf(points []FluxPoint, beyond float64, fitted int, slack float64) goodness {
	g := goodness{deviance: 2 * beyond, dof: len(points) - fitted, logP: math.NaN(), logPRobust: math.NaN()}
	robust := g.deviance
	mean, variance := devianceMoments(beyond)
	for _, p := range points {
		n, mu := float64(p.N), p.Expected
		g.deviance += binDeviance(n, mu)
		robust += binDeviance(n, min(max(n, mu*(1-slack)), mu*(1+slack)))
		m, v := devianceMoments(mu)
		mean, variance = mean+m, variance+v
	}
	// The deviance is taken as a χ², shifted and with a fractional number of degrees
	// of freedom to have these two moments. Its far tail, e^(-D/2), is the true one.
	degrees := max(variance/2-float64(fitted), 1)
	if shift := mean - float64(fitted) - degrees; g.dof > 0 {
		g.logP, g.logPRobust = logChiSquareTail(g.deviance-shift, degrees), logChiSquareTail(robust-shift, degrees)
	}
	return g
}

// logChiSquareTail returns ln P(χ² > x), finite for every finite x.
func logChiSquareTail(x, dof float64) float64 {
	if x <= 0 {
		return 0
	}
	a, half := dof/2, x/2
	if p := mathext.GammaIncRegComp(a, half); p > 1e-290 {
		return math.Log(p)
	}
	// The first term of the continued fraction for the incomplete gamma function.
	logGamma, _ := math.Lgamma(a)
	return a*math.Log(half) - half - logGamma - math.Log(half+1-a)
}
