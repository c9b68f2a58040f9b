package breaks

import (
	"cmp"
	"math"
	"slices"

	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
	"crmon/analysis/internal/panel"
)

// trueSpectrum is a fit's spectrum before the detector, normalised to one data set.
// Where that set's bins have exposures, it is per unit of exposure.
type trueSpectrum struct {
	theta         newton.Vector
	emin, logNorm float64
}

func spectrumOf(f *fit.Fitter, set int, theta newton.Vector) trueSpectrum {
	return trueSpectrum{theta, f.Emin, f.Sets[set].LogNorm(modelFor(theta), theta)}
}

// between returns the events from one energy to another.
func (s trueSpectrum) between(lo, hi float64) (events float64) {
	const widestPanel = 0.25
	mesh := panel.Cover(math.Log(lo/s.emin), math.Log(hi/s.emin), func(float64) float64 { return widestPanel }, nil)
	v, weights := mesh.Nodes()
	for i, logFlux := range modelFor(s.theta).LogFluxAt(s.theta, v...) {
		events += weights[i] * math.Exp(logFlux-s.logNorm)
	}
	return events
}

// factor returns c in dN/dE = c (E/EeV)^-γ1 Π...
func (s trueSpectrum) factor() float64 {
	return math.Exp((s.theta[model.Gamma]-1)*math.Log(s.emin) - s.logNorm)
}

// Norm is the factor of J(E) = Norm (E/EeV)^-γ1 Π..., with its statistical and systematic errors.
type Norm struct {
	Value, ErrLo, ErrHi, SysLo, SysHi *float64
}

// Norm returns the normalisation, which is all nil without an exposure.
func (b *Search) Norm() (norm Norm) {
	var events, exposureError float64
	for _, set := range b.Sets {
		if exposureUnit(set.Data) > 0 {
			events += set.Data.N
			exposureError += set.Data.N * set.Data.ExposureError
		}
	}
	value := normOf(b.Fitter, b.best.X)
	if !num.IsFinite(value) {
		return norm
	}
	norm.Value = &value
	if b.method != fit.NoErrors {
		// The number of events is independent of the shape.
		byShape := b.region.Spread(func(theta newton.Vector) float64 { return math.Log(normOf(b.Fitter, theta)) })
		spread := math.Hypot(byShape, 1/math.Sqrt(events))
		norm.ErrLo = num.Finite(-value * math.Expm1(-spread))
		norm.ErrHi = num.Finite(value * math.Expm1(spread))
	}
	var ratios []float64
	for _, m := range b.movedFits() {
		if m != nil {
			ratios = append(ratios, normOf(m.Fitter, m.theta)/value)
		}
	}
	norm.SysLo, norm.SysHi = b.systematic(value, ratios, exposureError/events)
	return norm
}

// normOf returns the one factor with which the sets that have an exposure expect as many events as they hold, or NaN.
func normOf(f *fit.Fitter, theta newton.Vector) float64 {
	var events, perNorm float64
	for i, set := range f.Sets {
		if unit := exposureUnit(set.Data); unit > 0 {
			events += set.Data.N
			perNorm += set.Data.N * unit / spectrumOf(f, i, theta).factor()
		}
	}
	return events / perNorm
}

// exposureUnit returns the exposure that a data set's true spectrum is for, or 0 if it is unknown.
func exposureUnit(data *fit.Data) float64 {
	switch {
	case data.Relative:
		return 0
	case data.Binned() && data.Bins()[0].Exposure > 0:
		return 1
	}
	return data.Exposure
}

// Exposure returns that of a single data set, or 0 if it is unknown or differs between its bins.
func (b *Search) Exposure() float64 {
	if len(b.Sets) > 1 || b.First.Relative {
		return 0
	}
	bins := b.First.Bins()
	if slices.ContainsFunc(bins, func(bin detector.Bin) bool { return bin.Exposure != bins[0].Exposure }) {
		return 0
	}
	return cmp.Or(bins[0].Exposure, b.First.Exposure)
}
