package study

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// Distribution describes one quantity over the sets that gave it.
type Distribution struct {
	Sets   int     `json:"sets"`
	Mean   float64 `json:"mean"`
	Spread float64 `json:"spread"` // the standard deviation
	Median float64 `json:"median"`
	// HalfWidth is half of the central 68% range. Unlike Spread, it ignores outliers.
	HalfWidth float64 `json:"half_width"`

	sorted []float64
}

// describe returns nil for fewer than two values.
func describe(values []float64) *Distribution {
	if len(values) < 2 {
		return nil
	}
	d := &Distribution{Sets: len(values), sorted: slices.Sorted(slices.Values(values))}
	d.Mean, d.Spread = stat.MeanStdDev(values, nil)
	tail := distuv.UnitNormal.CDF(-1)
	d.Median, d.HalfWidth = d.quantile(0.5), (d.quantile(1-tail)-d.quantile(tail))/2
	return d
}

func (d *Distribution) meanError() float64 { return d.Spread / math.Sqrt(float64(d.Sets)) }

func (d *Distribution) quantile(p float64) float64 {
	position := p * float64(len(d.sorted)-1)
	below := math.Floor(position)
	lo, hi := d.sorted[int(below)], d.sorted[int(math.Ceil(position))]
	return lo + (hi-lo)*(position-below)
}

// share returns the part of the values for which test holds.
func (d *Distribution) share(test func(float64) bool) float64 {
	count := 0
	for _, value := range d.sorted {
		if test(value) {
			count++
		}
	}
	return float64(count) / float64(d.Sets)
}
