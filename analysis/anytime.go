package analysis

import (
	"math"

	"crmon/analysis/internal/newton"
)

// The e-value's prior. It is fixed before any data, which its guarantee needs.
// DP and FP have half each; within a model, every cut-off and shape is as likely.
const (
	priorCuts    = 20 // lg(E_cut/Emin) = 0.1, 0.2, ... 2.0
	priorCutStep = 0.1 * math.Ln10
)

var priorShapes = map[Model][]float64{
	DP: {0.125, 0.25, 0.5, 1, 2, 4, 8, 16}, // δ - γ
	FP: {0.04, 0.08, 0.16, 0.32},           // w_c
}

// priorGamma is a mixture of uniform distributions.
var priorGamma = []struct{ share, lo, hi float64 }{{0.9, 1.5, 4.5}, {0.1, minGamma, maxGamma}}

// anytime returns the likelihood averaged over the prior, divided by P's best.
// Under any folded power law, the chance that it ever exceeds 1/α is at most α.
func (f *fitter) anytime() *Anytime {
	logE := math.Inf(-1)
	for _, m := range []Model{DP, FP} {
		logShare := -math.Log(float64(len(priorShapes) * len(priorShapes[m]) * priorCuts))
		for _, shape := range priorShapes[m] {
			gamma, last := f.pure.X[iGamma], math.Inf(-1)
			for k := priorCuts; k > 0; k-- {
				var term float64
				term, gamma = f.integrateGamma(m, float64(k)*priorCutStep, shape, gamma, logE-logShare)
				term += logShare
				logE = logAdd(logE, term)
				// Leaving out terms can only lower the evidence, so the guarantee holds.
				if term < last && term < logE-25 {
					break
				}
				last = term
			}
		}
	}
	if finite(logE) == nil {
		return nil
	}
	return &Anytime{LogE: logE, Sigma: max(sigmaOfLogP(-logE), 0)}
}

// integrateGamma returns ln ∫ prior(γ) L(γ)/L_P dγ by Laplace's method, and the
// best γ. A term far below rival is found less precisely.
func (f *fitter) integrateGamma(m Model, cut, shape, start, rival float64) (logRatio, gamma float64) {
	alongGamma := func(x newton.Vector) newton.Local {
		gamma := x[iGamma]
		if m == FP {
			return f.at(FP, newton.Vector{gamma, cut, math.Log(shape)})
		}
		// δ = γ + shape moves with γ.
		delta := gamma + shape
		l := f.at(DP, newton.Vector{gamma, cut, math.Log(delta)})
		l.Hess[0][0] += (2*l.Hess[iGamma][iShape] + (l.Hess[iShape][iShape]-l.Grad[iShape])/delta) / delta
		l.Grad[0] += l.Grad[iShape] / delta
		return l
	}
	stop := newton.Stop{Gain: 0.2, Rough: true, Rival: f.pure.Value + rival}
	top := newton.Maximize(alongGamma, newton.Vector{start}, f.limits(P), stop)
	gamma = top.X[iGamma]
	if !(top.Hess[0][0] < 0) {
		return math.Inf(-1), start
	}
	spread := 1 / math.Sqrt(-top.Hess[0][0])
	// In γ - 1 the likelihood is nearly a gamma distribution, whose cube root is Gaussian.
	k := (gamma - 1) / spread
	below := func(edge float64) float64 { return normalCDF(3*k*(math.Cbrt((edge-1)/(gamma-1))-1) - 2/(3*k)) }
	var mass float64
	for _, p := range priorGamma {
		mass += p.share / (p.hi - p.lo) * (below(p.hi) - below(p.lo))
	}
	if gamma <= minGamma || gamma >= maxGamma {
		// On a limit the likelihood falls off with its slope too.
		z := math.Abs(top.Grad[0]) * spread
		mass *= 2 * math.Exp(z*z/2+logNormalTail(z))
	}
	return top.Value - f.pure.Value + logSqrt2Pi + math.Log(spread*mass), gamma
}
