package fit

import (
	"math"
	"slices"

	"crmon/analysis/internal/detector"
)

// Rescaled returns the data and their detector on an energy scale that calls each energy E, in EeV, f(E). f must rise.
func (d *Data) Rescaled(f func(energy float64) float64) *Data {
	moved := *d
	moved.Detector = detector.Rescaled(d.Detector, f)
	moved.Detector.Resolution.P1 -= d.Detector.Resolution.P2 * math.Log10(f(d.Emin)/d.Emin)
	d.kind.rescale(&moved, f)
	return &moved
}

func (c *counts) rescale(d *Data, f func(float64) float64) {
	bins := slices.Clone(c.bins)
	for i, b := range bins {
		bins[i].Lo, bins[i].Hi = f(b.Lo), f(b.Hi)
	}
	d.setBins(bins)
}

func (*events) rescale(d *Data, f func(float64) float64) {
	before := d.Sample
	after := &Sample{Emin: f(before.Emin), X: slices.Clone(before.X), W: before.W, cells: slices.Clone(before.cells)}
	move := func(x float64) float64 { return math.Log(f(before.Energy(x)) / after.Emin) }
	for i, x := range after.X {
		after.X[i] = move(x)
	}
	for i, c := range after.cells {
		after.cells[i].lo, after.cells[i].hi = move(c.lo), move(c.hi)
	}
	after.total()
	d.Sample, d.kind = after, &events{}
	if !math.IsInf(d.Upper, 1) {
		d.Upper = max(move(d.Upper), after.Top)
	}
}
