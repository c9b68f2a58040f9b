package analysis

import (
	"cmp"
	"fmt"

	"crmon/accumulate"
	"crmon/internal/present/human"
)

// OutlierSigma is the sigma above which the highest events are flagged: p = 10⁻⁴.
const OutlierSigma = 3.719016485455709

var driftStatistic = statistic{
	StatisticInfo: StatisticInfo{
		Name: StatDrift, Label: "Drift", Title: "Drift", Brief: "against earlier events",
		Meaning: "the difference from earlier events",
		Advice: "The sky doesn't change this fast. Check what has changed in the detector, " +
			"the calibration or the reconstruction, " +
			"note the time and the run in the logbook, and call the detector expert.",
		Finds: FindsChange, Windows: SlidingWindow, Headline: true, NeverNegative: true,
	},
	plain: field(func(r *Result) *Drift { return r.Drift }, func(d *Drift) *float64 { return &d.Sigma }),
	detail: func(r *Result) string {
		d := r.Drift
		return fmt.Sprintf("%s at %s: %s events where %s were expected",
			d.Direction, human.Energy(d.Energy, r.Emin), human.Count(d.Observed), human.Decimal(d.Expected, 1))
	},
	unknown: func(r *Result) string {
		switch {
		case r.Joint != nil:
			return "tested in each data set"
		case r.Window == accumulate.All:
			return "needs a sliding window"
		case r.Warned(WarnDrift):
			return "see the warning"
		}
		return "needs events before the window"
	},
}

var rateStatistic = statistic{
	StatisticInfo: StatisticInfo{
		Name: StatRate, Label: "Rate", Title: "Rate", Brief: "against the earlier rate",
		Meaning: "the difference from the earlier rate",
		Advice: "Check that the whole array is taking data, " +
			"and that the calibration and the reconstruction have not changed. " +
			"Note the time in the logbook and call the detector expert. " +
			`If the change is meant to last, run "crmon alerts accept-rate".`,
		Finds: FindsChange, Windows: GrowingWindow, Headline: true, NeverNegative: true,
	},
	plain: field(func(r *Result) *Rate { return r.Rate }, func(rate *Rate) *float64 { return &rate.Sigma }),
	detail: func(r *Result) string {
		return fmt.Sprintf("%.2f times the earlier rate", r.Rate.Ratio)
	},
	unknown: func(r *Result) string {
		switch {
		case r.Joint != nil:
			return "tested in each data set"
		case r.sliding():
			return "not for a sliding window"
		case r.N > 0 && r.Period.To.IsZero():
			return "needs the events' times"
		}
		return "needs more events, at different times"
	},
}

var scaleStatistic = statistic{
	StatisticInfo: StatisticInfo{
		Name: StatScale, Label: "Scale", Title: "Energy scale", Brief: "against earlier months",
		Meaning: "the difference from the events per exposure of earlier months",
		Advice: "Look at the energy scale on the status page, and in the logbook for what changed on that date. " +
			"Tell the calibration expert. " +
			`If the change is meant to last, run "crmon alerts accept-rate".`,
		Finds: FindsChange, Windows: GrowingWindow, NeverNegative: true,
	},
	plain: field(func(r *Result) *ScaleHistory { return r.Scale }, func(h *ScaleHistory) *float64 { return &h.Sigma }),
	detail: func(r *Result) string {
		h := r.Scale
		since := human.Date(cmp.Or(h.Since, h.From))
		if h.Shift == nil {
			return fmt.Sprintf("%s times the usual rate since %s", human.Decimal(h.Ratio, 2), since)
		}
		return fmt.Sprintf("%s times the usual since %s", human.Measure(1+*h.Shift, h.ShiftErr, h.ShiftErr), since)
	},
	unknown: func(r *Result) string {
		switch {
		case r.Joint != nil:
			return "tested in each data set"
		case r.sliding():
			return "not for a sliding window"
		}
		return "needs four months with a known exposure"
	},
}

var outlierStatistic = statistic{
	StatisticInfo: StatisticInfo{
		Name: StatOutlier, Label: "Outlier", Title: "Outliers", Brief: "the highest events",
		Meaning: "the gap below the highest events",
		Advice: "Look these events up in the reconstruction: a wrong unit, " +
			"a fill value or a failed fit is the usual cause. " +
			"If they are wrong, exclude them. If they may be real, leave them in and tell the analysis coordinator.",
		Finds: FindsOutlier, NeverNegative: true,
	},
	plain: field(func(r *Result) *Outliers { return r.Outliers }, func(o *Outliers) *float64 { return &o.Sigma }),
	detail: func(r *Result) string {
		if !r.Outliers.Flagged() {
			return "none; " + human.Chance(r.Outliers.Log10P)
		}
		return human.Count(r.Outliers.Count) + " flagged; " + human.Chance(r.Outliers.Log10P)
	},
}
