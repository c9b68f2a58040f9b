package study

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/event"
)

const (
	// negligibleTail is the share of events at which a histogram ends: even 10^12 events leave none there.
	negligibleTail = 1e-16
	// crowded is the count from which a bin gets its expected moments, not single events.
	crowded = 30
)

// histogram is a spectrum on the bins of a summary that is anchored at Emin.
type histogram struct {
	chance []float64 // of each bin
	above  []float64 // of each bin and all higher ones
	slope  []float64 // of the density within each bin, relative and per unit of ln E
}

func newHistogram(curve *analysis.Curve, emin float64) *histogram {
	var chance, slope []float64
	grid := accumulate.NewSummary(emin)
	for i, above := 0, 1.0; above > negligibleTail && grid.Edge(i+1) < event.MaxEnergy; i++ {
		lo, hi := grid.Edge(i), grid.Edge(i+1)
		next := min(curve.Survival(hi), above)
		atLo, atHi := lo*curve.Density(lo), hi*curve.Density(hi) // per unit of ln E
		chance = append(chance, above-next)
		slope = append(slope, 2*(atHi-atLo)/max(atHi+atLo, math.SmallestNonzeroFloat64)/accumulate.BinWidth)
		above = next
	}
	return histogramOf(chance, slope)
}

func histogramOf(chance, slope []float64) *histogram {
	h := &histogram{chance, make([]float64, len(chance)), slope}
	var sum float64
	for i := len(chance) - 1; i >= 0; i-- {
		sum += chance[i]
		h.above[i] = sum
	}
	return h
}

// fill adds n events to a summary, with multinomial counts in the bins.
func (h *histogram) fill(summary *accumulate.Summary, rng *rand.Rand, n int64) {
	const width = accumulate.BinWidth
	for i := 0; n > 0; i++ {
		count := n
		if share := h.chance[i] / h.above[i]; share < 1 {
			count = int64(distuv.Binomial{N: float64(n), P: share, Src: rng}.Rand())
		}
		n -= count
		if count < crowded {
			for range count {
				summary.Add(summary.Edge(i) * math.Exp(width*rng.Float64()))
			}
			continue
		}
		// The moments about the centre of a density 1 + slope·x, over a width w: slope·w²/12, w²/12 and slope·w⁴/80.
		second := float64(count) * width * width / 12
		first := second * h.slope[i]
		summary.AddBin(i, accumulate.Bin{N: count, S1: first, S2: second, S3: first * width * width * 3 / 20})
	}
}
