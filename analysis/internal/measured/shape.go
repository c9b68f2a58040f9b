package measured

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"crmon/analysis/internal/num"
)

// Lengths here are in w, whose unit is the width of the core.
const (
	// A shape is a sum of Gaussians of this width, and this far apart. That is fine enough for a tail or a
	// shoulder, and smooth enough for the meshes that integrate a Gaussian of width 1.
	partWidth = 0.5
	// A shape is tabulated at this many points in each partWidth.
	pointsPerPart = 4
	gridStep      = partWidth / pointsPerPart
	// partReach is the points to each side at which a part ends: 6.5 of its widths, or e^-21.
	partReach = 26
)

// shape is a distribution of w, as a table that cubic Hermite polynomials interpolate.
type shape struct {
	u     float64 // the mean of its events
	first int     // point i is at w = (first + i)·gridStep
	table []shapePoint
}

// shapePoint has both tails, so that each keeps its digits.
type shapePoint struct{ density, slope, below, above float64 }

// newShape returns the shape that is likeliest to give the events of some slices.
func newShape(group []standardised) shape {
	lowest, highest := math.Inf(1), math.Inf(-1)
	var s shape
	var events float64
	for _, slice := range group {
		lowest = min(lowest, slice.w[0])
		highest = max(highest, slice.w[len(slice.w)-1])
		s.u += slice.seen * slice.u
		events += slice.seen
	}
	s.u /= events
	firstPart := int(math.Floor(lowest / partWidth))
	parts := int(math.Ceil(highest/partWidth)) - firstPart + 1
	s.first = firstPart*pointsPerPart - partReach

	// Each event is shared between the two points beside it, which keeps the mean.
	histogram := make([]float64, (parts-1)*pointsPerPart+2*partReach+1)
	for _, slice := range group {
		for i, w := range slice.w {
			point, past := math.Modf(w/gridStep - float64(s.first))
			share := slice.share[i] * slice.seen / events
			histogram[int(point)] += share * (1 - past)
			histogram[int(point)+1] += share * past
		}
	}
	s.tabulate(deconvolve(histogram, parts), len(histogram))
	return s
}

// deconvolve returns the weights of the parts, by expectation-maximisation. Part k covers
// the points of the histogram from k·pointsPerPart on.
func deconvolve(histogram []float64, parts int) []float64 {
	const rounds = 200
	// Sharing an event between two points has added gridStep²/6 to the variance.
	const variance = partWidth*partWidth + gridStep*gridStep/6
	profile := make([]float64, 2*partReach+1)
	for i := range profile {
		w := float64(i-partReach) * gridStep
		profile[i] = math.Exp(-w * w / (2 * variance))
	}
	floats.Scale(1/floats.Sum(profile), profile)
	under := func(all []float64, part int) []float64 { return all[part*pointsPerPart:][:len(profile)] }

	weights := make([]float64, parts)
	for k := range weights {
		weights[k] = floats.Dot(profile, under(histogram, k))
	}
	ratio := make([]float64, len(histogram))
	for range rounds {
		clear(ratio)
		for k, weight := range weights {
			floats.AddScaled(under(ratio, k), weight, profile)
		}
		for i, expected := range ratio {
			ratio[i] = histogram[i] / max(expected, num.Tiny)
		}
		for k := range weights {
			weights[k] *= floats.Dot(profile, under(ratio, k))
			if weights[k] < 1e-30 { // or it would go on to denormal numbers, which are slow
				weights[k] = 0
			}
		}
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return weights
}

func (s *shape) tabulate(weights []float64, points int) {
	var part [2*partReach + 1]shapePoint
	for i := range part {
		z := float64(i-partReach) / pointsPerPart
		density := math.Exp(-z*z/2-num.LogSqrt2Pi) / partWidth
		part[i] = shapePoint{density, -z / partWidth * density, num.NormalCDF(z), num.NormalCDF(-z)}
	}
	s.table = make([]shapePoint, points)
	for k, weight := range weights {
		for i := range s.table {
			p := &s.table[i]
			switch j := i - k*pointsPerPart; {
			case j < 0:
				p.above += weight
			case j >= len(part):
				p.below += weight
			default:
				p.density += weight * part[j].density
				p.slope += weight * part[j].slope
				p.below += weight * part[j].below
				p.above += weight * part[j].above
			}
		}
	}
}

// support returns the range outside which the density is 0.
func (s *shape) support() (lo, hi float64) {
	return float64(s.first) * gridStep, float64(s.first+len(s.table)-1) * gridStep
}

// around returns the points on both sides of w, and how far w is from one to the other. They are nil outside the table.
func (s *shape) around(w float64) (a, b *shapePoint, t float64) {
	place := w/gridStep - float64(s.first)
	if !(place >= 0 && place < float64(len(s.table)-1)) {
		return nil, nil, place
	}
	i := int(place)
	return &s.table[i], &s.table[i+1], place - float64(i)
}

// hermite is the cubic that goes from a to b as t goes from 0 to 1, with these slopes by w at its ends.
func hermite(a, slopeA, b, slopeB, t float64) float64 {
	rise := b - a
	return a + t*(rise+(1-t)*((1-t)*(slopeA*gridStep-rise)-t*(slopeB*gridStep-rise)))
}

func (s *shape) density(w float64) float64 {
	a, b, t := s.around(w)
	if a == nil {
		return 0
	}
	return max(hermite(a.density, a.slope, b.density, b.slope, t), 0)
}

// tail returns the share below w or, if upper, above it.
func (s *shape) tail(w float64, upper bool) float64 {
	a, b, t := s.around(w)
	switch {
	case a == nil && (t < 0) == upper:
		return 1
	case a == nil:
		return 0
	case upper:
		return max(hermite(a.above, -a.density, b.above, -b.density, t), 0)
	}
	return max(hermite(a.below, a.density, b.below, b.density, t), 0)
}
