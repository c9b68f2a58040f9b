package breaks

import (
	"cmp"
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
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
	// FluxSysLo and FluxSysHi are how far the errors of the energy scale and of the exposure can lower and raise Flux.
	FluxSysLo *float64 `json:"flux_sys_lo,omitempty"`
	FluxSysHi *float64 `json:"flux_sys_hi,omitempty"`
	// UpperLimit marks an empty bin, whose FluxHi is a 90% limit.
	UpperLimit bool `json:"upper_limit,omitempty"`
}

// The confidence levels of a flux point's errors and of an empty bin's upper limit.
const (
	fluxErrorLevel = 0.6827
	fluxLimitLevel = 0.90
)

// Points returns the flux points of every data set in turn.
func (b *Search) Points(bins Bins) []FluxPoint {
	points := []FluxPoint{}
	for i, set := range b.Sets {
		own := b.pointsOf(i, bins.groups(set.Data))
		b.addSystematics(i, own)
		points = append(points, own...)
	}
	return points
}

// pointsOf returns a flux point for each group of one data set's bins.
func (b *Search) pointsOf(set int, groups [][]detector.Bin) (points []FluxPoint) {
	if len(groups) == 0 {
		return nil
	}
	data, bins := b.Sets[set].Data, slices.Concat(groups...)
	fitted := b.fold(set, b.best.X, bins)
	// An index that the data hardly measure may be on its limit. Through the resolution it would
	// make an empty bin's correction tiny, and its limit far lower than the data allow.
	measured := fitted
	if theta := b.wellMeasured(); len(theta) < len(b.best.X) {
		measured = b.fold(set, theta, bins)
	}
	first := 0
	for _, group := range groups {
		end := first + len(group)
		p := FluxPoint{Set: data.Name, ELo: group[0].Lo, EHi: group[len(group)-1].Hi}
		var count float64
		for _, bin := range group {
			count += bin.Count
		}
		p.N = int64(math.Round(count))
		p.Expected, p.Correction = fitted.sum(first, end)
		p.Pull = math.Copysign(math.Sqrt(num.Deviance(count, p.Expected)), count-p.Expected)
		if p.N == 0 {
			_, p.Correction = measured.sum(first, end)
		}
		p.Exposure = b.exposureOf(set, group)
		if data.Relative && p.Exposure > 0 { // it is then a part of the detector, and gives no flux
			p.Correction *= data.Bins()[0].Exposure / p.Exposure
			p.Exposure = 0
		}
		setFlux(&p)
		points = append(points, p)
		first = end
	}
	return points
}

// folded is the events that a spectrum puts in some bins, with the detector and without it.
type folded struct{ with, without []float64 }

// fold takes a nil theta for a spectrum that is not known, whose events then stay in their bins.
func (b *Search) fold(set int, theta newton.Vector, bins []detector.Bin) (f folded) {
	if theta != nil {
		f.with, f.without = b.ExpectedIn(set, modelFor(theta), theta, bins)
		floats.Scale(b.links.normalisation(set), f.with)
		floats.Scale(b.links.normalisation(set), f.without)
		return f
	}
	l := b.Sets[set]
	for _, bin := range bins {
		f.with = append(f.with, l.Response.Acceptance(math.Log(math.Sqrt(bin.Lo*bin.Hi)/l.Data.Emin)))
		f.without = append(f.without, 1)
	}
	return f
}

// sum returns the events that are observed in a run of the bins, and their correction.
func (f folded) sum(first, end int) (expected, correction float64) {
	expected = max(floats.Sum(f.with[first:end]), num.Tiny)
	return expected, max(floats.Sum(f.without[first:end]), num.Tiny) / expected
}

// wellMeasured returns the chosen fit up to its last index that is within its range and
// has an error under 1, or nil if it has none.
func (b *Search) wellMeasured() newton.Vector {
	const largestError = 1
	for k := b.count(); k >= 0; k-- {
		spread := b.region.Spread(func(theta newton.Vector) float64 { return theta[model.IndexAt(k)] })
		if spread > 0 && spread < largestError { // it is 0 on a limit
			return b.best.X[:3*k+1]
		}
	}
	return nil
}

// exposureOf returns the mean exposure of a group of bins, as the fitted spectrum weighs them,
// or 0 if it is unknown. A gap between them has none.
func (b *Search) exposureOf(set int, group []detector.Bin) float64 {
	own := func(bin detector.Bin) float64 { return cmp.Or(bin.Exposure, b.Sets[set].Data.Exposure) }
	if len(group) == 1 {
		return own(group[0])
	}
	fitted := spectrumOf(b.Fitter, set, b.best.X)
	var sum float64
	for _, bin := range group {
		sum += own(bin) * fitted.between(bin.Lo, bin.Hi)
	}
	if mean := sum / fitted.between(group[0].Lo, group[len(group)-1].Hi); num.IsFinite(mean) {
		return mean
	}
	return own(group[0]) // the spectrum has underflowed
}

// smallIntervals keeps the intervals of the counts that come again and again.
var smallIntervals [1024]atomic.Pointer[[2]float64]

// countInterval returns the Feldman-Cousins interval of a count, or an empty bin's limit.
func countInterval(n int64) (lo, hi float64) {
	if n >= int64(len(smallIntervals)) {
		return num.FeldmanCousins(float64(n), fluxErrorLevel)
	}
	if known := smallIntervals[n].Load(); known != nil {
		return known[0], known[1]
	}
	level := fluxErrorLevel
	if n == 0 {
		level = fluxLimitLevel
	}
	lo, hi = num.FeldmanCousins(float64(n), level)
	smallIntervals[n].Store(&[2]float64{lo, hi})
	return lo, hi
}

// setFlux sets the interval of a point's count, and its flux if it has an exposure.
func setFlux(p *FluxPoint) {
	p.UpperLimit = p.N == 0
	p.NLo, p.NHi = countInterval(p.N)
	if p.Exposure > 0 {
		perEvent := p.Correction / (p.Exposure * (p.EHi - p.ELo))
		p.Flux = num.Finite(float64(p.N) * perEvent)
		p.FluxLo = num.Finite(p.NLo * perEvent)
		p.FluxHi = num.Finite(p.NHi * perEvent)
	}
}

// addSystematics gives each flux of a data set the change of the fitted flux in its
// bin when the energy scale moves, with the exposure's error in quadrature.
func (b *Search) addSystematics(set int, points []FluxPoint) {
	fitted := spectrumOf(b.Fitter, set, b.best.X)
	var moved []trueSpectrum
	for _, m := range b.movedFits() {
		if m != nil {
			moved = append(moved, spectrumOf(m.Fitter, set, m.theta))
		}
	}
	for i := range points {
		p := &points[i]
		if p.Flux == nil || p.UpperLimit {
			continue
		}
		var ratios []float64
		for _, other := range moved {
			ratios = append(ratios, other.between(p.ELo, p.EHi)/fitted.between(p.ELo, p.EHi))
		}
		p.FluxSysLo, p.FluxSysHi = b.systematic(*p.Flux, ratios, b.Sets[set].Data.ExposureError)
	}
}

// systematic returns how far a value can fall and rise, given the factors by which the two shifts
// of the energy scale change it, and the exposure's relative error. Both are nil if no
// error was given, or if a shift that was asked for could not be fitted.
func (b *Search) systematic(value float64, ratios []float64, exposureError float64) (lo, hi *float64) {
	shifted, ok := b.Shifted()
	if !ok || len(ratios) < len(shifted) || len(ratios) == 0 && exposureError == 0 {
		return nil, nil
	}
	ratios = append(ratios, 1)
	lo = num.Finite(value * math.Hypot(1-slices.Min(ratios), exposureError))
	hi = num.Finite(value * math.Hypot(slices.Max(ratios)-1, exposureError))
	return lo, hi
}
