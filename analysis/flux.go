package analysis

import (
	"math"

	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
	"crmon/analysis/internal/panel"
)

// fluxBinWidth is the width in ln E of the bins that events are counted in: 0.1 in lg E.
const fluxBinWidth = 0.1 * math.Ln10

// binsOf returns a data set's own bins, or its events counted from Emin up to
// one empty bin past the largest. Each has the exposure, if it has none of its own.
func binsOf(data *dataset, exposure float64) []CountBin {
	bins := append([]CountBin(nil), data.bins...)
	if data.bins == nil {
		const edgeSlack = 1e-9 // keeps a cell that starts on an edge in the bin above it
		binOf := func(x float64) int { return int(x/fluxBinWidth + edgeSlack) }
		for i := 0; i <= binOf(data.top)+1 && float64(i)*fluxBinWidth < data.upper-edgeSlack; i++ {
			bins = append(bins, CountBin{Lo: data.energy(float64(i) * fluxBinWidth), Hi: data.energy(min(float64(i+1)*fluxBinWidth, data.upper))})
		}
		for _, c := range data.cells {
			bins[min(binOf(c.lo), len(bins)-1)].Count += c.n
		}
	}
	for i := range bins {
		if bins[i].Exposure == 0 {
			bins[i].Exposure = exposure
		}
	}
	return bins
}

// points compares a model with each data set's bins. beyond is the events that it expects above them.
func (f *fitter) points(m *model, theta newton.Vector, sets []DataSet) (points []FluxPoint, beyond float64) {
	for i, set := range f.sets {
		bins := set.data.bins
		if bins == nil {
			bins = binsOf(set.data, 0)
		}
		expected, unfolded := f.expectedIn(i, m, theta, bins)
		beyond += set.data.n
		for j, bin := range binsOf(set.data, sets[i].Input.Exposure) {
			mu := max(expected[j], num.Tiny)
			beyond -= mu
			points = append(points, FluxPoint{
				Set: sets[i].Name, ELo: bin.Lo, EHi: bin.Hi, N: int64(math.Round(bin.Count)), Exposure: bin.Exposure,
				Expected: mu, Correction: max(unfolded[j], num.Tiny) / mu,
				Pull: math.Copysign(math.Sqrt(num.Deviance(bin.Count, mu)), bin.Count-mu),
			})
		}
	}
	return points, max(beyond, 0)
}

// addFlux adds the flux points, the normalisation and the goodness of fit.
func (b *breakSearch) addFlux(fit *SpectrumFit, best newton.Result, sets []DataSet) {
	points, beyond := b.points(modelFor(best.X), best.X, sets)
	g := goodnessOf(points, beyond, freeIn(b.box(len(fit.Features)))+len(sets), b.slack)
	fit.Points, fit.Deviance, fit.DOF = points, g.deviance, max(g.dof, 0)
	fit.Log10P, fit.Log10PRobust = finite(g.logP/math.Ln10), finite(g.logPRobust/math.Ln10)

	fit.Exposure = points[0].Exposure
	var events, perNorm float64 // in the bins that have an exposure
	for i := range points {
		p, level := &points[i], fluxErrorLevel
		if p.UpperLimit = p.N == 0; p.UpperLimit {
			level = fluxLimitLevel
		}
		p.NLo, p.NHi = num.FeldmanCousins(float64(p.N), level)
		if p.Exposure != fit.Exposure || len(sets) > 1 {
			fit.Exposure = 0
		}
		if p.Exposure == 0 {
			continue
		}
		perEvent := p.Correction / (p.Exposure * (p.EHi - p.ELo))
		p.Flux, p.FluxLo, p.FluxHi = finite(float64(p.N)*perEvent), finite(p.NLo*perEvent), finite(p.NHi*perEvent)
		events += p.Expected
		perNorm += p.Exposure * fit.integrate(p.ELo, p.EHi) / p.Correction
	}
	if events > 0 {
		fit.Norm = finite(events / perNorm)
	}
}

// integrate returns ∫Shape dE between two energies.
func (f *SpectrumFit) integrate(lo, hi float64) (sum float64) {
	nodes, weights := panel.Cover(math.Log(lo), math.Log(hi), func(float64) float64 { return fluxBinWidth }, nil).Nodes()
	for i, u := range nodes {
		sum += weights[i] * f.Shape(math.Exp(u)) * math.Exp(u)
	}
	return sum
}

// freeIn returns how many parameters a box leaves free.
func freeIn(box newton.Box) (free int) {
	for i := range box.Lo {
		if box.Lo[i] < box.Hi[i] {
			free++
		}
	}
	return free
}

// The confidence levels of a flux point's errors and of an empty bin's upper limit.
const (
	fluxErrorLevel = 0.6827
	fluxLimitLevel = 0.90
)
