package analysis

import (
	"math"

	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/panel"
)

// tailScore is one data set's part of TP: the sum over its events of -h, where
// h = x² - βx less its mean under the power law whose mean of x is the events'.
type tailScore struct {
	score, variance float64
	absolute        float64 // N·E|h|
}

// tailPower returns τ = ν1² - ν2/2, with ν_k the mean of x^k, and its significances.
// Several data sets add their scores. Events in bins are taken at the centres.
// An error of ε in the efficiency moves sigma by at most ε·sensitivity.
func (f *fitter) tailPower() (tp *TP, sensitivity float64) {
	tp = &TP{}
	var folded, ideal tailScore
	for _, l := range f.sets {
		data := l.data
		tp.Tau += (data.sumX*data.sumX/data.n - data.sumX2/2) / f.n
		closed := scaleFreeScore(data.sample)
		if data.scaleFree() {
			folded.add(closed, data.n)
		} else {
			folded.add(l.foldedScore(), data.n)
		}
		if math.IsInf(data.upper, 1) {
			ideal.add(closed, data.n)
		} else { // the paper's form would read the end as suppression
			bare := *data
			bare.detector = Detector{}
			ideal.add(newLikelihood(&bare, f.cache, f.emin).foldedScore(), data.n)
		}
	}
	tp.Sigma = finite(folded.score / math.Sqrt(folded.variance))
	if sigma := finite(ideal.score / math.Sqrt(ideal.variance)); sigma != nil {
		tp.SigmaIdeal = *sigma
	}
	return tp, folded.absolute / math.Sqrt(folded.variance)
}

// add adds the score of n events, less its bias of 1/√n standard deviations.
func (t *tailScore) add(part tailScore, n float64) {
	t.score += part.score - math.Sqrt(part.variance/n)
	t.variance += part.variance
	t.absolute += part.absolute
}

// scaleFreeScore is for an exponential x. With y = x/ν1, h = ν1²(y² - 4y + 2), whose
// standard deviation is 2ν1², and ∫ h e^-y dy = -ν1²(y² - 2y)e^-y between its roots 2 ± √2.
func scaleFreeScore(data *sample) tailScore {
	mean := data.sumX / data.n
	unit := mean * mean
	integral := func(y float64) float64 { return (y*y - 2*y) * math.Exp(-y) }
	return tailScore{
		score:    2*data.n*unit - data.sumX2,
		variance: 4 * data.n * unit * unit,
		absolute: 2 * data.n * unit * (integral(2+math.Sqrt2) - integral(2-math.Sqrt2)),
	}
}

// foldedScore is against the folded power law. It is NaN if none has the events' mean.
func (l *likelihood) foldedScore() tailScore {
	const mostSteps, precision = 60, 1e-12
	n := l.data.n
	nu1, nu2 := l.data.sumX/n, l.data.sumX2/n

	// Match the folded power law's mean to ν1. m1 falls with γ, and 1/m1 is nearly linear in it.
	lo, hi := minGamma, maxDelta
	if !math.IsInf(l.data.upper, 1) {
		lo = -maxDelta // with an end, even a rising spectrum has a mean
	}
	gamma := min(max(1+1/nu1, lo), hi)
	for range mostSteps {
		m, slope := l.response.PowerLawMoments(gamma)
		if math.Abs(m[1]-nu1) < precision*nu1 {
			// β takes out the part of ν2's scatter that fitting γ absorbs.
			beta := slope[2] / slope[1]
			variance := m[4] - m[2]*m[2] - 2*beta*(m[3]-m[1]*m[2]) + beta*beta*(m[2]-m[1]*m[1])
			if !(variance > precision*m[4]) {
				break // two bins leave no freedom
			}
			return tailScore{n * (m[2] - nu2), n * variance, l.absoluteScore(gamma, beta, m[2]-beta*m[1])}
		}
		if m[1] > nu1 {
			lo = gamma
		} else {
			hi = gamma
		}
		if gamma -= (m[1] - nu1) / slope[1] * m[1] / nu1; !(gamma > lo && gamma < hi) {
			gamma = (lo + hi) / 2
		}
	}
	return tailScore{math.NaN(), math.NaN(), math.NaN()}
}

// absoluteScore returns N·E|h| for h = x² - βx - mean. Since E[h] = 0, that is twice the part between h's roots.
func (l *likelihood) absoluteScore(gamma, beta, mean float64) (sum float64) {
	h, theta := func(x float64) float64 { return x*(x-beta) - mean }, newton.Vector{gamma}
	if l.data.bins != nil {
		for i, events := range l.expected(pureModel, theta) {
			sum += events * math.Abs(h(l.response.X[i]))
		}
		return sum
	}
	const panels = 8
	half := math.Sqrt(beta*beta/4 + mean)
	x, weight := panel.Cover(max(beta/2-half, 0), min(beta/2+half, l.data.upper), func(float64) float64 { return 2 * half / panels }, nil).Nodes()
	for i := range weight {
		weight[i] *= h(x[i])
	}
	return -2 * l.data.n * l.curve(pureModel, theta).integrate(x, weight)
}
