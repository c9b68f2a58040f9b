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
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/num"
	"crmon/analysis/internal/significance"
	"crmon/internal/present/human"
)

// WarnIntervals is the kind of warning that a fit's errors are too small.
const WarnIntervals WarningKind = "intervals"

// A break's likelihood has several peaks of like height until its R is about
// trustedRatio, and until then intervals at -2ΔL = 1 cover only 40 to 63%. Below
// quotedSigma there is no break whose errors anybody would quote.
const trustedRatio, quotedSigma = 25, 2

// checkIntervals warns if the errors of a model's fit can't be trusted.
func (r *Result) checkIntervals(m *model.Model) {
	if lr := r.LR[m.Name]; m.Kinked && r.Errors != NoErrors && lr.R < trustedRatio && lr.Sigma >= quotedSigma {
		r.Warn(WarnIntervals, "%s's intervals for the %s and the %s are too short: so few events lie above the "+
			"break that they cover about 55%%, not 68%%",
			m.Name, strings.ToLower(m.Params[model.Cut].Meaning), strings.ToLower(m.Params[model.Shape].Meaning))
	}
}

// The shifts, in sigma, that rounding may cause without a warning. LR's is for
// the worst cut-off, one of many that its calibration already pays for.
const tolerableTP, tolerableLR = 0.5, 1.0

// checkRounding warns when rounded energies could move TP or LR, and names the Emin to use.
func (r *Result) checkRounding(in Input, f *fit.Fitter) {
	energies, data := in.Energies, f.First
	if energies == nil {
		energies = in.Sample
	}
	grid, ok := significance.FindLattice(energies, data.Emin)
	if !ok {
		return
	}
	h := math.Log(grid.Next / grid.Lowest)
	step := grid.Next - grid.Lowest
	edge := max(grid.Lowest-step/2, grid.Lowest/2)
	described := human.Energy(step, data.Emin)
	if grid.Logarithmic {
		edge = grid.Lowest * math.Exp(-h/2)
		described = fmt.Sprintf("%.3g in lg E", h/math.Ln10)
	}
	slope := data.N / data.SumX
	tp, lr := significance.RoundingShifts(data.N, slope, f.Sets[0].Response.Width(0), h, math.Log(edge/data.Emin))
	if len(r.LR) == 0 {
		lr = significance.RoundingShift{}
	}
	if tp.Total() <= tolerableTP && lr.Total() <= tolerableLR {
		return
	}

	// The step in ln E falls as 1/Emin, and √N as Emin^(-slope/2).
	const headroom = 0.8 // the advised Emin aims this far under the tolerable shift
	cure := "finer energies"
	if excess := max(tp.Coarse/tolerableTP, lr.Coarse/tolerableLR); !grid.Logarithmic {
		steps := math.Ceil(grid.Lowest / step * (math.Pow(excess/headroom, 1/(2+slope/2)) - 1))
		cure = fmt.Sprintf("Emin = %s or %s", human.ExactEnergy(grid.Lowest+(steps+0.5)*step), cure)
	}
	advice := fmt.Sprintf("use Emin = %s, halfway between two rounded values", human.ExactEnergy(edge))
	switch {
	case tp.Coarse > tolerableTP, tp.Total() <= tolerableTP && lr.Coarse > tolerableLR:
		advice = "use " + cure
	case lr.Coarse > tolerableLR:
		advice += ", for TP; LR needs " + cure
	}
	effect := "move TP by " + human.SigmaNumber(tp.Total()) + " sigma"
	if lr.Total() > tolerableLR {
		effect += " and fake an LR of up to " + human.SigmaNumber(lr.Total()) + " sigma"
	}
	r.Warn(WarnRounding, "energies are rounded to %s, which at this Emin can %s; %s", described, effect, advice)
}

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
