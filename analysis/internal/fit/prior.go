package fit

import (
	"math"
	"slices"

	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
)

const (
	priorCuts    = 20 // lg(E_cut/Emin) = 0.1, 0.2, ... 2.0
	priorCutStep = 0.1 * math.Ln10
)

// priorGamma is a mixture of uniform distributions.
var priorGamma = []struct{ share, lo, hi float64 }{{0.9, 1.5, 4.5}, {0.1, model.MinGamma, model.MaxGamma}}

// negligibleTerm is how far, in its logarithm, a term must be below the largest to end its
// line. It must be as far below 1, since the allowance may take all from the larger terms.
const negligibleTerm = 25

// PriorTerm is one cut-off and shape of the prior.
type PriorTerm struct {
	Model    *model.Model
	R        float64 // R at its best γ
	LogE     float64 // ln of what it adds to the e-value
	Distance float64 // N ∫|q - g| dE from P's fit, at its best γ
}

// PriorTerms returns the terms of the e-value, but for those that are negligible.
// Leaving out terms can only lower the evidence, so the guarantee holds. The models that
// have prior shapes share equally; within a model, every cut-off and shape is as likely.
func (f *Fitter) PriorTerms() []PriorTerm {
	if f.terms != nil {
		return f.terms
	}
	var sharers []*model.Model
	var size int
	for _, m := range model.All {
		if m.PriorShapes != nil {
			sharers = append(sharers, m)
			size += len(m.PriorShapes) * priorCuts
		}
	}
	f.terms = make([]PriorTerm, 0, size)
	pure := f.Expected(model.Pure, f.Pure.X)
	largest := math.Inf(-1)
	for _, m := range sharers {
		logShare := -math.Log(float64(len(sharers) * len(m.PriorShapes) * priorCuts))
		largest = f.addTerms(m, logShare, largest, pure)
	}
	return f.terms
}

// priorLine is the terms of one shape, from the highest cut-off down.
type priorLine struct {
	trend indexTrend
	last  float64 // the LogE of its latest term
	ended bool
}

// addTerms adds one model's terms, given the largest LogE so far and P's expected events, and returns the new largest.
func (f *Fitter) addTerms(m *model.Model, logShare, largest float64, pure []float64) float64 {
	start := priorLine{trend: indexTrend{gamma: f.Pure.X[model.Gamma]}, last: math.Inf(-1)}
	lines := slices.Repeat([]priorLine{start}, len(m.PriorShapes))
	// The lines go down together, since spectra with one break share a quadrature.
	for k := priorCuts; k > 0; k-- {
		for i, shape := range m.PriorShapes {
			l := &lines[i]
			if l.ended {
				continue
			}
			point := func(gamma float64) newton.Vector { return m.Point(gamma, float64(k)*priorCutStep, shape) }
			fit := f.fitIndex(m, point, l.trend.next(), model.MinGamma, model.MaxGamma, f.Pure.Value)
			term := PriorTerm{Model: m, R: fit.value - f.Pure.Value, LogE: math.Inf(-1)}
			if fit.curvature < 0 {
				l.trend.add(fit.gamma)
				term.LogE = term.R + logShare + fit.logMass()
				term.Distance = f.distanceAlongIndex(fit.step, pure)
				f.terms = append(f.terms, term)
			}
			largest = max(largest, term.LogE)
			l.ended = term.LogE < l.last && term.LogE < min(largest, 0)-negligibleTerm
			l.last = term.LogE
		}
	}
	return largest
}

// logMass returns ln ∫ prior(γ) L(γ)/L(best) dγ by Laplace's method.
func (fit indexFit) logMass() float64 {
	const certain = 9 // standard deviations, at which Φ rounds to 1
	gamma := fit.gamma
	spread := 1 / math.Sqrt(-fit.curvature)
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
	if gamma <= model.MinGamma || gamma >= model.MaxGamma {
		// On a limit the likelihood falls off with its slope too.
		z := math.Abs(fit.slope) * spread
		mass *= 2 * math.Exp(z*z/2+num.LogNormalTail(z))
	}
	return num.LogSqrt2Pi + math.Log(spread*mass)
}
