package fit

import (
	"math"
	"slices"

	"crmon/analysis/internal/model"
	"crmon/analysis/internal/vec"
)

// tails finds the exact KS-best Emin for a power law that the detector leaves
// unchanged, whose index above each energy has a closed form.
//
// Nearly every candidate is dismissed at a single point: the one that gave the
// last candidate its largest gap. The rest are measured by halving, because both
// distribution functions are monotonic.
type tails struct {
	energy, u []float64 // the different energies in rising order, and their logarithms
	from      []float64 // from[i] events are at or above energy[i]; one more entry holds 0
	slope     []float64 // the fitted γ - 1 with Emin = energy[i]
}

func newTails(energies []float64, floor float64) *tails {
	sorted := slices.Clone(energies)
	slices.Sort(sorted)
	start, _ := slices.BinarySearch(sorted, floor*(1-4e-12))
	sorted = sorted[start:]
	t := &tails{energy: sorted[:0], u: make([]float64, 0, len(sorted)), from: make([]float64, 0, len(sorted)+1)}
	for i, energy := range sorted {
		if len(t.energy) == 0 || energy > t.energy[len(t.energy)-1] {
			t.energy = append(t.energy, energy)
			t.u = append(t.u, math.Log(energy))
			t.from = append(t.from, float64(len(sorted)-i))
		}
	}
	t.from = append(t.from, 0)
	t.slope = make([]float64, len(t.u))
	var sumX float64
	for i := len(t.u) - 2; i >= 0; i-- {
		sumX += t.from[i+1] * (t.u[i+1] - t.u[i])
		t.slope[i] = clampSlope(t.from[i] / sumX)
	}
	return t
}

// best returns the lowest Emin with the least distance, or 0 if none leaves minTail events.
func (t *tails) best(minTail int) float64 {
	candidates := 0
	for candidates < len(t.u)-1 && t.from[candidates] >= float64(minTail) {
		candidates++
	}
	if candidates == 0 {
		return 0
	}
	best, least := 0, math.Inf(1)
	// Coarse passes first, so that the fine one has a low bar to dismiss by.
	for stride := 1 << 20; stride > 0; stride >>= 4 {
		witness := 0
		for i := 0; i < candidates; i += stride {
			m := tailMeasure{tails: t, first: i, bar: least}
			if witness > i {
				m.visit(witness)
			}
			if m.distance <= least {
				last := len(t.u) - 1
				m.search(i, last, m.visit(i), m.visit(last))
			}
			witness = m.witness
			if m.distance < least || (m.distance == least && i < best) {
				best, least = i, m.distance
			}
		}
	}
	return t.energy[best]
}

// tailMeasure is the KS distance above one Emin. It gives up once it passes bar.
type tailMeasure struct {
	*tails
	first         int
	bar, distance float64
	witness       int
}

// visit takes in the gaps on both sides of step j, and returns the fitted count above it.
func (m *tailMeasure) visit(j int) float64 {
	n := m.from[m.first]
	expected := n * math.Exp(-m.slope[m.first]*(m.u[j]-m.u[m.first]))
	if gap := max(m.from[j]-expected, expected-m.from[j+1]) / n; gap > m.distance {
		m.distance, m.witness = gap, j
	}
	return expected
}

// search visits the steps strictly between lo and hi that could widen the distance.
func (m *tailMeasure) search(lo, hi int, atLo, atHi float64) {
	if hi-lo < 2 || m.distance > m.bar || max(m.from[lo+1]-atHi, atLo-m.from[hi]) <= m.distance*m.from[m.first] {
		return
	}
	mid := (lo + hi) / 2
	atMid := m.visit(mid)
	m.search(lo, mid, atLo, atMid)
	m.search(mid, hi, atMid, atHi)
}

// ExactBestEmin returns the event's energy above which a power law has the least KS distance,
// or 0 if none from floor up leaves minTail events. The detector must be scale-free.
func ExactBestEmin(energies []float64, floor float64, minTail int) float64 {
	return newTails(energies, floor).best(minTail)
}

// PowerLawDistance returns the KS distance of events from their best power law, or +Inf if there is none.
func PowerLawDistance(data *Data) float64 {
	if data.ScaleFree() {
		slope := clampSlope(data.N / data.SumX)
		return data.ksDistance(func(x []float64) []float64 {
			vec.Linear(x, x, -slope, 0)
			vec.Exp(x, x)
			return x
		})
	}
	f, err := New(nil, data)
	if err != nil {
		return math.Inf(1)
	}
	return f.ksDistance(model.Pure)
}

// clampSlope keeps γ - 1 within P's range.
func clampSlope(slope float64) float64 { return min(max(slope, model.MinGamma-1), model.MaxGamma-1) }
