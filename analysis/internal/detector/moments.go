package detector

import (
	"crmon/analysis/internal/panel"
	"crmon/analysis/internal/vec"
)

// Moments holds E[x^k] for k = 0 to 4.
type Moments [5]float64

func (m *Moments) add(x, weight float64) {
	for k := range m {
		m[k] += weight
		weight *= x
	}
}

// PowerLawMoments returns the means of x^k under the folded power law E^-γ, and their derivatives by γ.
func (r *Response) PowerLawMoments(gamma float64) (m, slope Moments) {
	flux := make([]float64, len(r.V))
	vec.Linear(flux, r.V, 1-gamma, 0)
	vec.Exp(flux, flux)
	atNodes := r.moments()
	for j, v := range r.V {
		for k, given := range atNodes[j] {
			m[k] += flux[j] * given
			slope[k] -= v * (flux[j] * given)
		}
	}
	norm, normSlope := m[0], slope[0]
	for k := range m {
		m[k] /= norm
		slope[k] = (slope[k] - m[k]*normSlope) / norm
	}
	return m, slope
}

// nodeMoments returns, for each true v, weight·Ω·∫ x^k K(x, v) dx over what is observed.
func (r *Response) nodeMoments() []Moments {
	given := make([]Moments, len(r.V))
	switch {
	case r.ObservedMesh == nil: // a bin's events are taken at its centre
		for i, x := range r.X {
			row, start := r.Matrix.Row(i)
			for j, chance := range row {
				given[start+j].add(x, r.Weight[start+j]*chance)
			}
		}
	case !r.Smears():
		for j, v := range r.V {
			given[j].add(v, r.Weight[j]*r.Seen[j])
		}
	default:
		// The kernel is followed deeper than for the likelihood, since x^4 weighs its ends.
		reach := reacher{Instrument: &r.Instrument, depth: 22}
		for j, v := range r.V {
			down, up := reach.between(v, v)
			given[j] = r.smearedMoments(j, max(-v, -down), min(up, r.Upper-v))
		}
	}
	return given
}

// smearedMoments integrates node j's kernel over y from lo to hi.
func (r *Response) smearedMoments(j int, lo, hi float64) (given Moments) {
	const widestPanel = 0.5
	at := r.nodes[j]
	fine := min(3*r.Width(at.v), widestPanel)
	y, weight := panel.Cover(lo, hi, func(y float64) float64 { return max(fine, -(y+2)/2) }, nil).Nodes()
	density := make([]float64, len(y))
	at.smearing.Densities(density, y)
	for i := range y {
		given.add(at.v+y[i], r.Weight[j]*at.acceptance*weight[i]*density[i])
	}
	return given
}
