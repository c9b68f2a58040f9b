package analysis

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"crmon/accumulate"
	"crmon/analysis/internal/num"
	"crmon/internal/present/human"
)

const (
	// Any gap below the top maxRank events is tested. Further down only a wideGap
	// is, in ln E, since there rounding alone opens gaps that chance does not.
	maxRank = 20
	wideGap = math.Ln2
	// referenceSpacings below a gap give the local index that it is judged by.
	referenceSpacings = 50
	// A result lists maxListed outliers, and its warning names maxNamed.
	maxListed, maxNamed = 100, 3
)

// gapTest is the outcome of looking for a gap below the highest events.
type gapTest struct {
	logP  float64
	count float64 // the events above the lowest gap that is flagged, or 0
	point int     // the lowest of them, in the sample
}

// testGaps sorts the events from the top. Under a power law of any index the
// spacings s_k = k (x_k - x_(k+1)) are independent exponentials, so
//
//	p_k = k (k + 1) (1 + s_k / (s_(k+1) + ... + s_(k+m)))^-m
//
// pays for every k. Suppression narrows the top spacings, which errs on the safe side.
func testGaps(data *sample) gapTest {
	var test gapTest
	var above float64
	for i := len(data.x) - 1; i > 0; i-- {
		above += data.w[i]
		k, gap := math.Round(above), data.x[i]-data.x[i-1]
		if 2*k > data.n {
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
		if test.logP = min(test.logP, logP); logP < num.LogNormalTail(OutlierSigma) {
			test.count, test.point = k, i
		}
	}
	return test
}

// spacingsBelow sums m spacings under point i, which has so many events at and
// above it. If energies are tied there, step is what rounding adds to a gap:
// the narrowest one, or any amount if they are all alike.
func spacingsBelow(data *sample, i int, above float64) (sum, m, step float64) {
	tied, narrowest := false, math.Inf(1)
	for j := i - 1; j >= 0 && m < referenceSpacings-1e-6; j-- {
		gap := data.x[j] // the lowest event is spaced from Emin
		if j > 0 {
			gap -= data.x[j-1]
			narrowest = min(narrowest, gap)
		}
		m += data.w[j]
		sum += (above + m) * gap
		tied = tied || data.w[j] > 1.5
	}
	if tied {
		step = narrowest
	}
	return sum, m, step
}

// findOutliers tests the highest events, and names those that it flags from top.
func findOutliers(data *sample, top []accumulate.TopEvent) *Outliers {
	test := testGaps(data)
	outliers := &Outliers{Log10P: test.logP / math.Ln10, Sigma: max(num.SigmaOfLogP(test.logP), 0), Count: int64(test.count), Events: []accumulate.TopEvent{}}
	if !outliers.Flagged() {
		return outliers
	}
	top = slices.Clone(top)
	slices.SortStableFunc(top, byFallingEnergy)
	var above float64
	for i := len(data.x) - 1; i >= test.point; i-- {
		// The summary holds logarithms, whose round trip blurs the last digits.
		energy, _ := strconv.ParseFloat(strconv.FormatFloat(data.energy(data.x[i]), 'g', 10, 64), 64)
		for above += data.w[i]; float64(len(outliers.Events)) < min(math.Round(above), maxListed); {
			e := accumulate.TopEvent{Energy: energy}
			if j := slices.IndexFunc(top, func(t accumulate.TopEvent) bool { return math.Abs(math.Log(t.Energy/energy)) < accumulate.BinWidth }); j >= 0 {
				e = top[j]
				top = slices.Delete(top, j, j+1)
			}
			outliers.Events = append(outliers.Events, e)
		}
	}
	outliers.gap = data.energy((data.x[test.point] + data.x[test.point-1]) / 2)
	return outliers
}

// joined adds those of other data sets, which may be nil. The smallest p-value stands.
func (o *Outliers) joined(others *Outliers) *Outliers {
	others = cmp.Or(others, &Outliers{})
	events := append(slices.Clone(o.Events), others.Events...)
	slices.SortStableFunc(events, byFallingEnergy)
	return &Outliers{
		Log10P: min(o.Log10P, others.Log10P), Sigma: max(o.Sigma, others.Sigma),
		Count: o.Count + others.Count, Events: events[:min(len(events), maxListed)],
	}
}

func byFallingEnergy(a, b accumulate.TopEvent) int { return cmp.Compare(b.Energy, a.Energy) }

// below returns the events under an energy that lies in a gap between them.
func (in Input) below(energy float64) Input {
	rest := accumulate.NewSummary(in.Summary.Anchor())
	for i, bin := range in.Summary.Bins() {
		if i <= rest.Index(energy) {
			rest.AddBin(i, bin)
		}
	}
	in.Summary, in.Energies = rest, nil
	return in
}

// checkOutliers gives flagged events a warning, and the result without them.
func (r *Result) checkOutliers(in Input, s Settings, data *sample) {
	if r.Outliers = findOutliers(data, in.Origin.Top); r.Outliers.Flagged() {
		r.setWithoutOutliers(DataSet{Input: in.below(r.Outliers.gap), Settings: s})
		r.warnOfOutliers()
	}
}

// setWithoutOutliers also drops the limit and the forecast, which the outliers would set.
func (r *Result) setWithoutOutliers(rest ...DataSet) {
	r.Outliers.Without, r.Limit, r.Forecast = variant(rest...), nil, nil
}

func (r *Result) warnOfOutliers() {
	o := r.Outliers
	var names []string
	for _, e := range o.Events[:min(len(o.Events), maxNamed)] {
		name := besideEmin(e.Energy, r.Emin)
		if e.ID != "" {
			name += fmt.Sprintf(" (id %q)", human.Line(e.ID, 40))
		}
		names = append(names, name)
	}
	if o.Count == 1 {
		r.Warn(WarnOutlier, "the largest energy, %s, stands far apart from the rest; one wrong event can hide suppression, so check it", names[0])
		return
	}
	if o.Count > maxNamed {
		names = append(names, "...")
	}
	r.Warn(WarnOutlier, "the %s largest energies, %s, stand far apart from the rest; wrong events can hide suppression, so check them",
		human.Count(o.Count), strings.Join(names, ", "))
}
