package analysis

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
	"crmon/analysis/internal/vec"
)

// prior is a model's part of the e-value's prior, which is fixed before any data,
// as its guarantee needs. The models that have one share equally; within a
// model, every cut-off and shape is as likely.
type prior struct {
	shapes []float64
	// point returns θ for a spectrum that is E^-γ times a factor set by the cut-off and the shape.
	point func(gamma, cut, shape float64) newton.Vector
}

const (
	priorCuts    = 20 // lg(E_cut/Emin) = 0.1, 0.2, ... 2.0
	priorCutStep = 0.1 * math.Ln10
)

// priorGamma is a mixture of uniform distributions.
var priorGamma = []struct{ share, lo, hi float64 }{{0.9, 1.5, 4.5}, {0.1, minGamma, maxGamma}}

// negligibleTerm is how far, in its logarithm, a term must be below the largest to end its
// line. It must be as far below 1, since the allowance may take all from the larger terms.
const negligibleTerm = 25

// priorTerm is one cut-off and shape of the prior.
type priorTerm struct {
	model    *model
	r        float64 // R at its best γ
	logE     float64 // ln of what it adds to the e-value
	distance float64 // N ∫|q - g| dE from P's fit, at its best γ
}

// anytime returns the likelihood averaged over the prior, divided by P's best.
// Under any folded power law, the chance that it ever exceeds 1/α is at most α.
func (f *fitter) anytime() *Anytime {
	logE := f.sumTerms(func(term priorTerm) float64 { return term.logE })
	if finite(logE) == nil {
		return nil
	}
	return &Anytime{LogE: logE, Sigma: max(num.SigmaOfLogP(-logE), 0)}
}

// sumTerms returns ln Σ e^log(term) over the prior's terms.
func (f *fitter) sumTerms(log func(priorTerm) float64) float64 {
	terms := f.priorTerms()
	parts, largest := make([]float64, len(terms)), math.Inf(-1)
	for i, term := range terms {
		parts[i] = log(term)
		largest = max(largest, parts[i])
	}
	if math.IsInf(largest, -1) {
		return largest
	}
	vec.Linear(parts, parts, 1, -largest)
	vec.Exp(parts, parts)
	return largest + math.Log(floats.Sum(parts))
}

// priorTerms returns the terms of the e-value, but for those that are negligible.
// Leaving out terms can only lower the evidence, so the guarantee holds.
func (f *fitter) priorTerms() []priorTerm {
	if f.terms != nil {
		return f.terms
	}
	var sharers []*model
	var size int
	for _, m := range models {
		if m.prior != nil {
			sharers, size = append(sharers, m), size+len(m.prior.shapes)*priorCuts
		}
	}
	f.terms = make([]priorTerm, 0, size)
	largest, pure := math.Inf(-1), f.expected(pureModel, f.pure.X)
	for _, m := range sharers {
		logShare := -math.Log(float64(len(sharers) * len(m.prior.shapes) * priorCuts))
		// A line has one shape. They go down together, since spectra with one break share a quadrature.
		type line struct {
			trend indexTrend
			last  float64
			ended bool
		}
		lines := slices.Repeat([]line{{trend: indexTrend{gamma: f.pure.X[iGamma]}, last: math.Inf(-1)}}, len(m.prior.shapes))
		for k := priorCuts; k > 0; k-- {
			for i, shape := range m.prior.shapes {
				l := &lines[i]
				if l.ended {
					continue
				}
				point := func(gamma float64) newton.Vector { return m.prior.point(gamma, float64(k)*priorCutStep, shape) }
				fit := f.fitIndex(m, point, l.trend.next(), minGamma, maxGamma, f.pure.Value)
				term := priorTerm{model: m, r: fit.value - f.pure.Value, logE: math.Inf(-1)}
				if fit.curvature < 0 {
					l.trend.add(fit.gamma)
					term.logE = term.r + logShare + fit.logMass()
					term.distance = f.distanceAlongIndex(fit.step, pure)
					f.terms = append(f.terms, term)
				}
				largest = max(largest, term.logE)
				l.ended, l.last = term.logE < l.last && term.logE < min(largest, 0)-negligibleTerm, term.logE
			}
		}
	}
	return f.terms
}

// logMass returns ln ∫ prior(γ) L(γ)/L(best) dγ by Laplace's method.
func (fit indexFit) logMass() float64 {
	const certain = 9 // standard deviations, at which Φ rounds to 1
	gamma, spread := fit.gamma, 1/math.Sqrt(-fit.curvature)
	// In γ - 1 the likelihood is nearly a gamma distribution, whose cube root is Gaussian.
	k := (gamma - 1) / spread
	below := func(edge float64) float64 {
		z := 3*k*(math.Cbrt((edge-1)/(gamma-1))-1) - 2/(3*k)
		if math.Abs(z) > certain {
			return max(math.Copysign(1, z), 0)
		}
		return num.NormalCDF(z)
	}
	var mass float64
	for _, p := range priorGamma {
		// Most often both edges are far away, even for the skewed tail.
		if min(gamma-p.lo, p.hi-gamma) > 2*certain*spread && k > 2*certain {
			mass += p.share / (p.hi - p.lo)
			continue
		}
		mass += p.share / (p.hi - p.lo) * (below(p.hi) - below(p.lo))
	}
	if gamma <= minGamma || gamma >= maxGamma {
		// On a limit the likelihood falls off with its slope too.
		z := math.Abs(fit.slope) * spread
		mass *= 2 * math.Exp(z*z/2+num.LogNormalTail(z))
	}
	return num.LogSqrt2Pi + math.Log(spread*mass)
}
