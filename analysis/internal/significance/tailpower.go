package significance

import (
	"math"

	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
	"crmon/analysis/internal/panel"
)

// TP is the tail-power statistic.
type TP struct {
	Tau        float64  `json:"tau"`
	Sigma      *float64 `json:"sigma,omitempty"` // against the folded power law
	SigmaIdeal float64  `json:"sigma_ideal"`     // the paper's, which ignores the detector
}

// tailScore is one data set's part of TP: the sum over its events of -h, where
// h = x² - βx less its mean under the power law whose mean of x is the events'.
type tailScore struct {
	score, variance float64
	absolute        float64 // N·E|h|
}

// TailPower returns τ = ν1² - ν2/2, with ν_k the mean of x^k, and its significances.
// Several data sets add their scores. Events in bins are taken at the centres.
// An error of ε in the efficiency moves sigma by at most ε·sensitivity.
func TailPower(f *fit.Fitter) (tp *TP, sensitivity float64) {
	tp = &TP{}
	var folded, ideal tailScore
	for _, l := range f.Sets {
		data := l.Data
		tp.Tau += (data.SumX*data.SumX/data.N - data.SumX2/2) / f.N
		closed := scaleFreeScore(data.Sample)
		if data.ScaleFree() {
			folded.add(closed, data.N)
		} else {
			folded.add(foldedScore(l), data.N)
		}
		if math.IsInf(data.Upper, 1) {
			ideal.add(closed, data.N)
		} else { // the paper's form would read the end as suppression
			ideal.add(foldedScore(f.WithoutDetector(l)), data.N)
		}
	}
	tp.Sigma = num.Finite(folded.score / math.Sqrt(folded.variance))
	if sigma := num.Finite(ideal.score / math.Sqrt(ideal.variance)); sigma != nil {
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
func scaleFreeScore(data *fit.Sample) tailScore {
	mean := data.SumX / data.N
	unit := mean * mean
	integral := func(y float64) float64 { return (y*y - 2*y) * math.Exp(-y) }
	return tailScore{
		score:    2*data.N*unit - data.SumX2,
		variance: 4 * data.N * unit * unit,
		absolute: 2 * data.N * unit * (integral(2+math.Sqrt2) - integral(2-math.Sqrt2)),
	}
}

// foldedScore is against the folded power law. It is NaN if none has the events' mean.
func foldedScore(l *fit.Likelihood) tailScore {
	const mostSteps, precision = 60, 1e-12
	n := l.Data.N
	nu1, nu2 := l.Data.SumX/n, l.Data.SumX2/n

	// Match the folded power law's mean to ν1. m1 falls with γ, and 1/m1 is nearly linear in it.
	lo, hi := model.MinGamma, model.MaxDelta
	if !math.IsInf(l.Data.Upper, 1) {
		lo = -model.MaxDelta // with an end, even a rising spectrum has a mean
	}
	gamma := min(max(1+1/nu1, lo), hi)
	for range mostSteps {
		m, slope := l.Response.PowerLawMoments(gamma)
		if math.Abs(m[1]-nu1) < precision*nu1 {
			// β takes out the part of ν2's scatter that fitting γ absorbs.
			beta := slope[2] / slope[1]
			variance := m[4] - m[2]*m[2] - 2*beta*(m[3]-m[1]*m[2]) + beta*beta*(m[2]-m[1]*m[1])
			if !(variance > precision*m[4]) {
				break // two bins leave no freedom
			}
			return tailScore{n * (m[2] - nu2), n * variance, absoluteScore(l, gamma, beta, m[2]-beta*m[1])}
		}
		if m[1] > nu1 {
			lo = gamma
		} else {
			hi = gamma
		}
		gamma -= (m[1] - nu1) / slope[1] * m[1] / nu1
		if !(gamma > lo && gamma < hi) {
			gamma = (lo + hi) / 2
		}
	}
	return tailScore{math.NaN(), math.NaN(), math.NaN()}
}

// absoluteScore returns N·E|h| for h = x² - βx - mean. Since E[h] = 0, that is twice the part between h's roots.
func absoluteScore(l *fit.Likelihood, gamma, beta, mean float64) (sum float64) {
	h := func(x float64) float64 { return x*(x-beta) - mean }
	theta := newton.Vector{gamma}
	if l.Data.Binned() {
		for i, events := range l.Expected(model.Pure, theta) {
			sum += events * math.Abs(h(l.Response.X[i]))
		}
		return sum
	}
	const panels = 8
	half := math.Sqrt(beta*beta/4 + mean)
	width := func(float64) float64 { return 2 * half / panels }
	x, weight := panel.Cover(max(beta/2-half, 0), min(beta/2+half, l.Data.Upper), width, nil).Nodes()
	for i := range weight {
		weight[i] *= h(x[i])
	}
	return -2 * l.Data.N * l.Curve(model.Pure, theta).Integrate(x, weight)
}
