package analysis

import (
	"fmt"
	"math"
	"strings"

	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/num"
	"crmon/internal/present/human"
)

const suppressionAdvice = "Look at the spectrum on the status page. If spectrum-drift, " +
	"rate-change or outlier is firing too, " +
	"suspect the detector or the reconstruction first, and call the detector expert. " +
	"Otherwise acknowledge the alert and tell the analysis coordinator."

func tpOf(r *Result) *TP         { return r.TP }
func robustOf(r *Result) *Robust { return r.Robust }

var tpStatistic = statistic{
	StatisticInfo: StatisticInfo{
		Name: StatTP, Label: "TP", Title: "Tail power (TP)", Brief: "tail power", Meaning: "the tail-power test",
		Advice: suppressionAdvice, Finds: FindsSuppression, Headline: true,
	},
	plain:  field(tpOf, func(tp *TP) *float64 { return tp.Sigma }),
	robust: field(robustOf, func(robust *Robust) *float64 { return robust.TP }),
	detail: func(r *Result) string {
		return fmt.Sprintf("τ = %s; %s if the detector is ignored",
			human.Digits(r.TP.Tau, 3), human.Sigma(r.TP.SigmaIdeal))
	},
}

var tpIdealStatistic = statistic{
	StatisticInfo: StatisticInfo{
		Name: StatTPIdeal, Label: "TP ideal", Title: "TP as in the paper", Brief: "ignores the detector",
		Meaning: "the tail-power test for an ideal detector", Advice: suppressionAdvice, Finds: FindsSuppression,
	},
	plain: field(tpOf, func(tp *TP) *float64 { return &tp.SigmaIdeal }),
}

// modelRatioStatistics returns the likelihood ratio of each model but P, as lr_dp, lr_fp and so on.
func modelRatioStatistics() (rows []statistic) {
	for _, m := range Models()[1:] {
		rows = append(rows, modelRatioStatistic(m))
	}
	return rows
}

func modelRatioStatistic(m Model) statistic {
	return statistic{
		StatisticInfo: StatisticInfo{
			Name: Statistic("lr_" + strings.ToLower(string(m))), Label: "LR " + string(m),
			Title: fmt.Sprintf("LR, %s against P", m), Brief: "likelihood ratio",
			Meaning: "the likelihood ratio of " + withArticle(m.Title()), Advice: suppressionAdvice,
			Finds: FindsSuppression, Models: []Model{m},
		},
		plain: field(func(r *Result) *LR { return r.LR[m] }, func(lr *LR) *float64 { return &lr.Sigma }),
		robust: field(robustOf, func(robust *Robust) *float64 {
			if sigma, ok := robust.ByModel[m]; ok {
				return &sigma
			}
			return nil
		}),
		detail: func(r *Result) string {
			lr := r.LR[m]
			text := fmt.Sprintf("R = %s; %s", human.Decimal(lr.R, 2), human.Chance(lr.Log10P))
			if lr.Log10PPaper != nil {
				text += "; uncalibrated " + human.Chance(*lr.Log10PPaper)
			}
			return text
		},
	}
}

func withArticle(noun string) string {
	if strings.IndexAny(noun, "aeiou") == 0 {
		return "an " + noun
	}
	return "a " + noun
}

var lrStatistic = statistic{
	StatisticInfo: StatisticInfo{
		Name: StatLR, Label: "LR", Title: "LR, the better of the two", Brief: "likelihood ratio",
		Meaning: "the likelihood ratio",
		Advice:  suppressionAdvice, Finds: FindsSuppression, Models: []Model{DP, FP}, Headline: true,
	},
	plain:  field(func(r *Result) *BestLR { return r.LRBest }, func(best *BestLR) *float64 { return &best.Sigma }),
	robust: field(robustOf, func(robust *Robust) *float64 { return robust.LR }),
	detail: func(r *Result) string {
		return fmt.Sprintf("%s; %s after paying for the choice", r.LRBest.Model, human.Chance(r.LRBest.Log10P))
	},
}

var paperStatistic = statistic{
	StatisticInfo: StatisticInfo{
		Name: StatLRPaper, Label: "LR paper", Title: "LR as in the paper", Brief: "uncalibrated",
		Meaning: "the uncalibrated likelihood ratio", Advice: suppressionAdvice, Finds: FindsSuppression,
		Models: []Model{DP, FP}, NeverNegative: true,
	},
	plain: func(r *Result, _ Query) (largest *float64) {
		for _, lr := range r.LR {
			if lr.Log10PPaper != nil {
				sofar, _ := num.Known(largest) // from 0, since the paper's p-value reaches 1
				largest = num.Finite(max(sofar, num.SigmaOfLogP(*lr.Log10PPaper*math.Ln10)))
			}
		}
		return largest
	},
}

var anytimeStatistic = statistic{
	StatisticInfo: StatisticInfo{
		Name: StatAnytime, Label: "Anytime", Title: "Anytime", Brief: "valid at every look",
		Meaning: "the evidence that allows for constant watching", Advice: suppressionAdvice,
		Finds: FindsSuppression, Windows: GrowingWindow, Headline: true, NeverNegative: true,
	},
	plain:  field(func(r *Result) *Anytime { return r.Anytime }, func(a *Anytime) *float64 { return &a.Sigma }),
	robust: field(robustOf, func(robust *Robust) *float64 { return robust.Anytime }),
	detail: func(r *Result) string {
		return "ln e = " + human.Decimal(r.Anytime.LogE, 2) + "; holds however often the data were looked at"
	},
	unknown: func(*Result) string { return "not for a sliding window" },
}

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
