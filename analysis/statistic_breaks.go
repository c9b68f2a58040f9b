package analysis

import (
	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
)

// breakStatistic is the largest sigma of a break of one kind. It is 0 if model B has none.
func breakStatistic(name Statistic, kind FeatureKind, label string) statistic {
	read := func(r *Result, q Query) *float64 {
		if r.SpectrumFit == nil {
			return nil
		}
		var sigma float64
		if f := r.Feature(q); f != nil {
			sigma = max(sigmaFor(*f, q), 0)
		}
		return &sigma
	}
	return statistic{
		StatisticInfo: StatisticInfo{
			Name: name, Label: label, Title: label, Brief: "the strongest such break",
			Meaning: "the strongest " + string(kind),
			Advice: "Look at the flux on the status page. If spectrum-drift or rate-change is firing too, " +
				"suspect the detector first, " +
				"and call the detector expert. Otherwise acknowledge the alert and tell the analysis coordinator.",
			Finds: FindsBreak, NeverNegative: true, TakesRange: true,
		},
		plain: read, robust: read,
		unknown: func(*Result) string { return "no search for breaks" },
	}
}

// Feature returns the most significant break that a query for StatSoftening or
// StatHardening covers, or nil if there is none.
func (r *Result) Feature(q Query) (strongest *Feature) {
	if r.SpectrumFit == nil {
		return nil
	}
	for i, f := range r.SpectrumFit.Features {
		within := q.Between == [2]float64{} || f.Energy.Value >= q.Between[0] && f.Energy.Value <= q.Between[1]
		if string(f.Kind) == string(q.Statistic) && within && !r.atThreshold(f) &&
			(strongest == nil || sigmaFor(f, q) > sigmaFor(*strongest, q)) {
			strongest = &r.SpectrumFit.Features[i]
		}
	}
	return strongest
}

func sigmaFor(f Feature, q Query) float64 {
	if q.Robust {
		return f.SigmaRobust
	}
	return f.Sigma
}

// atThreshold reports whether a break is on its lower limit, where it is no evidence.
func (r *Result) atThreshold(f Feature) bool {
	return f.Energy.AtBound && f.Energy.Value < model.MinCut*r.Emin*(1+fit.EdgeRounding)
}
