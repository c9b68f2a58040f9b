package analysis

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"crmon/accumulate"
	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/num"
	"crmon/analysis/internal/significance"
	"crmon/internal/present/human"
)

// A result lists maxListed outliers, and its warning names maxNamed.
const maxListed, maxNamed = 100, 3

// findOutliers tests the highest events, and names those that it flags from top.
func findOutliers(data *fit.Sample, top []accumulate.TopEvent) *Outliers {
	test := significance.FindGap(data, OutlierSigma)
	outliers := &Outliers{
		Log10P: test.LogP / math.Ln10,
		Sigma:  max(num.SigmaOfLogP(test.LogP), 0),
		Count:  int64(test.Count),
		Events: []accumulate.TopEvent{},
	}
	if !outliers.Flagged() {
		return outliers
	}
	top = slices.Clone(top)
	slices.SortStableFunc(top, byFallingEnergy)
	var above float64
	for i := len(data.X) - 1; i >= test.Point; i-- {
		// The summary holds logarithms, whose round trip blurs the last digits.
		energy, _ := strconv.ParseFloat(strconv.FormatFloat(data.Energy(data.X[i]), 'g', 10, 64), 64)
		for above += data.W[i]; float64(len(outliers.Events)) < min(math.Round(above), maxListed); {
			e := accumulate.TopEvent{Energy: energy}
			same := func(t accumulate.TopEvent) bool {
				return math.Abs(math.Log(t.Energy/energy)) < accumulate.BinWidth
			}
			if j := slices.IndexFunc(top, same); j >= 0 {
				e = top[j]
				top = slices.Delete(top, j, j+1)
			}
			outliers.Events = append(outliers.Events, e)
		}
	}
	outliers.gap = data.Energy((data.X[test.Point] + data.X[test.Point-1]) / 2)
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
func (r *Result) checkOutliers(in Input, s Settings, data *fit.Sample) {
	r.Outliers = findOutliers(data, in.Origin.Top)
	if r.Outliers.Flagged() {
		r.setWithoutOutliers(DataSet{Input: in.below(r.Outliers.gap), Settings: s})
		r.warnOfOutliers()
	}
}

// setWithoutOutliers also drops the limit and the forecast, which the outliers would set.
func (r *Result) setWithoutOutliers(rest ...DataSet) {
	r.Outliers.Without = variant(rest...)
	r.Limit = nil
	r.Forecast = nil
}

func (r *Result) warnOfOutliers() {
	o := r.Outliers
	var names []string
	for _, e := range o.Events[:min(len(o.Events), maxNamed)] {
		name := human.Energy(e.Energy, r.Emin)
		if e.ID != "" {
			name += fmt.Sprintf(" (id %q)", human.Line(e.ID, 40))
		}
		names = append(names, name)
	}
	if o.Count == 1 {
		r.Warn(WarnOutlier, "the largest energy, %s, stands far apart from the rest; "+
			"one wrong event can hide suppression, so check it", names[0])
		return
	}
	if o.Count > maxNamed {
		names = append(names, "...")
	}
	r.Warn(WarnOutlier, "the %s largest energies, %s, stand far apart from the rest; "+
		"wrong events can hide suppression, so check them",
		human.Count(o.Count), strings.Join(names, ", "))
}
