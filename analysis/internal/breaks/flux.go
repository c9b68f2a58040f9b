package breaks

import (
	"cmp"
	"math"

	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
	"crmon/analysis/internal/panel"
)

// FluxPoint is one bin of observed energy, in EeV. Fluxes are per EeV km² sr yr,
// and nil without an exposure.
type FluxPoint struct {
	Set      string  `json:"set,omitempty"` // its data set, in a joint fit
	ELo      float64 `json:"e_lo"`
	EHi      float64 `json:"e_hi"`
	N        int64   `json:"n"`
	Expected float64 `json:"expected"` // the model's count, through the detector
	Pull     float64 `json:"pull"`     // the signed root of the bin's deviance
	// Correction is the model's count without the detector over its count with it.
	Correction float64 `json:"correction"`
	// NLo and NHi are the Feldman-Cousins interval of the count: 68%, or 90% for an empty bin.
	NLo float64 `json:"n_lo"`
	NHi float64 `json:"n_hi"`

	Exposure float64  `json:"exposure,omitempty"`
	Flux     *float64 `json:"flux,omitempty"` // N·Correction / (Exposure·(EHi - ELo))
	FluxLo   *float64 `json:"flux_lo,omitempty"`
	FluxHi   *float64 `json:"flux_hi,omitempty"`
	// UpperLimit marks an empty bin, whose FluxHi is a 90% limit.
	UpperLimit bool `json:"upper_limit,omitempty"`
}

// points compares a model with each data set's bins. beyond is the events that it expects above them.
func (b *Search) points(m *model.Model, theta newton.Vector) (points []FluxPoint, beyond float64) {
	for i, set := range b.Sets {
		bins := set.Data.Bins()
		expected, unfolded := b.ExpectedIn(i, m, theta, bins)
		beyond += set.Data.N
		for j, bin := range bins {
			mu := max(expected[j], num.Tiny)
			beyond -= mu
			if set.Data.Relative {
				bin.Exposure = 0
			}
			points = append(points, FluxPoint{
				Set: set.Data.Name, ELo: bin.Lo, EHi: bin.Hi, N: int64(math.Round(bin.Count)),
				Exposure: cmp.Or(bin.Exposure, set.Data.Exposure),
				Expected: mu, Correction: max(unfolded[j], num.Tiny) / mu,
				Pull: math.Copysign(math.Sqrt(num.Deviance(bin.Count, mu)), bin.Count-mu),
			})
		}
	}
	return points, max(beyond, 0)
}

// Unfolded is the flux that a fit unfolds, and how well the fit describes the data.
type Unfolded struct {
	Goodness
	Points   []FluxPoint
	Exposure float64  // 0 if it is unknown or differs between bins
	Norm     *float64 // of J(E) = Norm (E/EeV)^-γ1 Π...; it needs an exposure
}

// Flux returns the flux points, the normalisation and the goodness of a fit.
func (b *Search) Flux() Unfolded {
	best := b.best
	points, beyond := b.points(modelFor(best.X), best.X)
	flux := Unfolded{Points: points, Exposure: points[0].Exposure}
	flux.Goodness = goodnessOf(points, beyond, freeIn(b.box(len(best.X)/3))+len(b.Sets), -2*best.tolerant)
	var events, perNorm float64 // in the bins that have an exposure
	for i := range points {
		p := &points[i]
		setFlux(p)
		if p.Exposure != flux.Exposure || len(b.Sets) > 1 {
			flux.Exposure = 0
		}
		if p.Exposure > 0 {
			events += p.Expected
			perNorm += p.Exposure * b.integrate(best.X, p.ELo, p.EHi) / p.Correction
		}
	}
	if events > 0 {
		flux.Norm = num.Finite(events / perNorm)
	}
	return flux
}

// setFlux sets the interval of a point's count, and its flux if it has an exposure.
func setFlux(p *FluxPoint) {
	level := fluxErrorLevel
	if p.N == 0 {
		p.UpperLimit = true
		level = fluxLimitLevel
	}
	p.NLo, p.NHi = num.FeldmanCousins(float64(p.N), level)
	if p.Exposure > 0 {
		perEvent := p.Correction / (p.Exposure * (p.EHi - p.ELo))
		p.Flux = num.Finite(float64(p.N) * perEvent)
		p.FluxLo = num.Finite(p.NLo * perEvent)
		p.FluxHi = num.Finite(p.NHi * perEvent)
	}
}

// integrate returns ∫ (E/EeV)^-γ1 Π... dE between two energies.
func (b *Search) integrate(theta newton.Vector, lo, hi float64) (sum float64) {
	const widestPanel = 0.1 * math.Ln10
	mesh := panel.Cover(math.Log(lo/b.Emin), math.Log(hi/b.Emin), func(float64) float64 { return widestPanel }, nil)
	v, weights := mesh.Nodes()
	for i, logFlux := range modelFor(theta).LogFluxAt(theta, v...) {
		sum += weights[i] * math.Exp(logFlux+(1-theta[model.Gamma])*math.Log(b.Emin))
	}
	return sum
}

// The confidence levels of a flux point's errors and of an empty bin's upper limit.
const (
	fluxErrorLevel = 0.6827
	fluxLimitLevel = 0.90
)
