package significance

import (
	"math"

	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/num"
)

const (
	// Any gap below the top maxRank events is tested. Further down only a wideGap
	// is, in ln E, since there rounding alone opens gaps that chance does not.
	maxRank = 20
	wideGap = math.Ln2
	// referenceSpacings below a gap give the local index that it is judged by.
	referenceSpacings = 50
)

// Gap is the outcome of looking for a gap below the highest events.
type Gap struct {
	LogP  float64
	Count float64 // the events above the lowest gap that is flagged, or 0
	Point int     // the lowest of them, in the sample
}

// FindGap sorts the events from the top. Under a power law of any index the
// spacings s_k = k (x_k - x_(k+1)) are independent exponentials, so
//
//	p_k = k (k + 1) (1 + s_k / (s_(k+1) + ... + s_(k+m)))^-m
//
// pays for every k. Suppression narrows the top spacings, which errs on the safe side.
func FindGap(data *fit.Sample, flagSigma float64) Gap {
	var test Gap
	var above float64
	for i := len(data.X) - 1; i > 0; i-- {
		above += data.W[i]
		k := math.Round(above)
		gap := data.X[i] - data.X[i-1]
		if 2*k > data.N {
			break
		}
		if k > maxRank && gap < wideGap {
			continue
		}
		sum, m, step := spacingsBelow(data, i, above)
		if !(sum > 0) {
			continue
		}
		logP := math.Log(k*(k+1)) - m*math.Log1p(k*max(gap-step, 0)/sum)
		test.LogP = min(test.LogP, logP)
		if logP < num.LogNormalTail(flagSigma) {
			test.Count, test.Point = k, i
		}
	}
	return test
}

// spacingsBelow sums m spacings under point i, which has so many events at and
// above it. If energies are tied there, step is what rounding adds to a gap:
// the narrowest one, or any amount if they are all alike.
func spacingsBelow(data *fit.Sample, i int, above float64) (sum, m, step float64) {
	tied, narrowest := false, math.Inf(1)
	for j := i - 1; j >= 0 && m < referenceSpacings-1e-6; j-- {
		gap := data.X[j] // the lowest event is spaced from Emin
		if j > 0 {
			gap -= data.X[j-1]
			narrowest = min(narrowest, gap)
		}
		m += data.W[j]
		sum += (above + m) * gap
		tied = tied || data.W[j] > 1.5
	}
	if tied {
		step = narrowest
	}
	return sum, m, step
}
