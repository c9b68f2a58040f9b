package stability

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"crmon/accumulate"
)

// Within a burst, gaps are under a tenth of the wait between two. One that lasts over longestBurst seconds is a run.
const burstSharpness, longestBurst = 10, 10

// burstSpacing returns the seconds under which two events count as simultaneous, or 0. A producer
// that reads its clock for each event of a batch gives bursts, whose gaps measure only its processor.
func burstSpacing(sorted []accumulate.Arrival) float64 {
	gaps := make([]float64, max(len(sorted)-1, 0))
	for i := range gaps {
		gaps[i] = secondsBetween(sorted[i], sorted[i+1])
	}
	for crowded(gaps) {
		wait := usualWait(gaps)
		spacing := wait / burstSharpness
		bursts, length, longest := 0, 0.0, 0.0
		for _, g := range gaps {
			length += g
			if g >= spacing {
				bursts, length = bursts+1, 0
			}
			longest = max(longest, length)
		}
		if bursts >= leastGaps && longest <= min(wait/2, longestBurst) {
			return spacing
		}
		gaps = slices.DeleteFunc(gaps, func(g float64) bool { return g >= spacing }) // those were pauses
	}
	return 0
}

// crowded reports whether most gaps are under a quarter of the mean, as only 22% of Poisson's are.
func crowded(gaps []float64) bool {
	short := 0
	quarter := floats.Sum(gaps) / float64(4*len(gaps))
	for _, g := range gaps {
		if g < quarter {
			short++
		}
	}
	return 2*short > len(gaps)
}

// usualWait returns the length such that half of the time passes in gaps that are no shorter.
func usualWait(gaps []float64) (wait float64) {
	left := floats.Sum(gaps) / 2
	for _, wait = range slices.Sorted(slices.Values(gaps)) {
		left -= wait
		if left <= 0 {
			break
		}
	}
	return wait
}
