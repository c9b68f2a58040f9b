package study

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"crmon/analysis"
)

// The paper's p-value for each model, as a sigma. A rule's lr_paper is the larger.
const (
	paperDP analysis.Statistic = "lr_paper_dp"
	paperFP analysis.Statistic = "lr_paper_fp"
)

// failed reports whether a set has no result, or a fit that is missing or did not converge.
func failed(r *analysis.Result, models ...analysis.Model) bool {
	for _, m := range models {
		if r.Fits[m] == nil || !r.Fits[m].Converged {
			return true
		}
	}
	return r.Status != analysis.StatusOK
}

// bare returns the settings for significances alone: no errors of either kind.
func bare(s analysis.Settings, models ...analysis.Model) analysis.Settings {
	return analysis.Settings{Emin: s.Emin, Detector: s.Detector, Errors: analysis.NoErrors, Models: append([]analysis.Model{analysis.P}, models...)}
}

// needs returns the suppressed models that statistics depend on, and whether they need the e-value.
func needs(statistics []analysis.Statistic) (models []analysis.Model, anytime bool) {
	for _, s := range statistics {
		switch s {
		case analysis.StatLRDP, paperDP:
			models = append(models, analysis.DP)
		case analysis.StatLRFP, paperFP:
			models = append(models, analysis.FP)
		case analysis.StatLR, analysis.StatLRPaper:
			models = append(models, analysis.DP, analysis.FP)
		case analysis.StatAnytime:
			anytime = true
		}
	}
	return models, anytime
}

func sigmaOf(r *analysis.Result, s analysis.Statistic) (float64, bool) {
	model, paper := map[analysis.Statistic]analysis.Model{paperDP: analysis.DP, paperFP: analysis.FP}[s]
	if !paper {
		return r.Sigma(s)
	}
	alone := analysis.Result{}
	if lr := r.LR[model]; lr != nil {
		alone.LR = map[analysis.Model]*analysis.LR{model: lr}
	}
	return alone.Sigma(analysis.StatLRPaper)
}

// sigmaOfP returns the one-sided sigma of a p-value.
func sigmaOfP(p float64) float64 { return -distuv.UnitNormal.Quantile(p) }

// Significances are the statistics of many sets of one size.
type Significances struct {
	N      int64                                `json:"n"`
	Sets   int                                  `json:"sets"`
	Failed int                                  `json:"failed"` // left out of Sigma
	Sigma  map[analysis.Statistic]*Distribution `json:"sigma"`
}

func (r *Runner) significances(ctx context.Context, source *Source, s analysis.Settings, n int64, sets int, statistics []analysis.Statistic) (Significances, error) {
	models, anytime := needs(statistics)
	s = bare(s, models...)
	outcomes, err := Each(ctx, r, sets, func(rng *rand.Rand) []float64 {
		result := analysis.Analyze(analysis.Input{Summary: source.Summary(rng, n), Sliding: !anytime}, s)
		if failed(&result, s.Models...) {
			return nil
		}
		sigmas := make([]float64, len(statistics))
		for i, statistic := range statistics {
			var known bool
			if sigmas[i], known = sigmaOf(&result, statistic); !known {
				sigmas[i] = math.NaN()
			}
		}
		return sigmas
	})
	out := Significances{N: n, Sets: sets, Sigma: map[analysis.Statistic]*Distribution{}}
	values := make([][]float64, len(statistics))
	for _, sigmas := range outcomes {
		if sigmas == nil {
			out.Failed++
		}
		for i, sigma := range sigmas {
			if !math.IsNaN(sigma) {
				values[i] = append(values[i], sigma)
			}
		}
	}
	for i, statistic := range statistics {
		if d := describe(values[i]); d != nil {
			out.Sigma[statistic] = d
		}
	}
	return out, err
}
