package study

import (
	"context"
	"math"
	"math/rand/v2"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"crmon/accumulate"
	"crmon/analysis"
)

// The paper's p-value for each model, as a sigma. A rule's lr_paper is the larger.
const (
	paperDP analysis.Statistic = "lr_paper_dp"
	paperFP analysis.Statistic = "lr_paper_fp"
)

var paperModels = map[analysis.Statistic]analysis.Model{paperDP: analysis.DP, paperFP: analysis.FP}

// robustSuffix ends the name of a statistic's robust form, as in the metrics.
const robustSuffix = "_robust"

func queryOf(s analysis.Statistic) analysis.Query {
	name, robust := strings.CutSuffix(string(s), robustSuffix)
	return analysis.Query{Statistic: analysis.Statistic(name), Robust: robust}
}

// failed reports whether a set has no result, or a fit that is missing or did not converge.
func failed(r *analysis.Result, models ...analysis.Model) bool {
	for _, m := range models {
		if r.Fits[m] == nil || !r.Fits[m].Converged {
			return true
		}
	}
	return r.Status != analysis.StatusOK
}

// bare returns the settings for fits alone: no errors of either kind, and no allowance.
func bare(s analysis.Settings, models ...analysis.Model) analysis.Settings {
	return analysis.Settings{
		Emin: s.Emin, Detector: s.Detector, Breaks: s.Breaks, Errors: analysis.NoErrors, Tolerance: new(0.0),
		Models: append([]analysis.Model{analysis.P}, models...),
	}
}

// analyst analyses a set only as far as some statistics need.
type analyst struct {
	settings        analysis.Settings
	growing, breaks bool
}

func analystFor(s analysis.Settings, statistics []analysis.Statistic) analyst {
	a := analyst{settings: bare(s)}
	for _, name := range statistics {
		q := queryOf(name)
		info, _ := q.Statistic.Info()
		a.settings.Models = append(a.settings.Models, info.Models...)
		if m, paper := paperModels[name]; paper {
			a.settings.Models = append(a.settings.Models, m)
		}
		if q.Robust || q.Statistic == analysis.StatFinding {
			a.settings.Tolerance = s.Tolerance
		}
		a.growing = a.growing || info.Windows == analysis.GrowingWindow
		a.breaks = a.breaks || needsBreaks(info)
	}
	return a
}

func needsBreaks(info analysis.StatisticInfo) bool {
	return info.Finds == analysis.FindsBreak || info.Name == analysis.StatFinding
}

// analyze returns the result, and whether every fit succeeded.
func (a analyst) analyze(in analysis.Input) (*analysis.Result, bool) {
	in.Sliding = !a.growing
	request := analysis.Request{Sets: []analysis.DataSet{{Input: in, Settings: a.settings}}}
	if !a.breaks {
		request.Searched = new(analysis.Searched)
	}
	result := analysis.Run(request)
	return &result, !failed(&result, a.settings.Models...)
}

// sigmas returns the statistics of a set, with NaN for one that is unknown, or nil if a fit failed.
func (a analyst) sigmas(summary *accumulate.Summary, statistics []analysis.Statistic) []float64 {
	result, ok := a.analyze(analysis.Input{Summary: summary})
	if !ok {
		return nil
	}
	result.NoVerdict = "" // a study measures the statistic itself, also where it would be withheld
	sigmas := make([]float64, len(statistics))
	for i, statistic := range statistics {
		sigmas[i] = math.NaN()
		if sigma, known := sigmaOf(result, statistic); known {
			sigmas[i] = sigma
		}
	}
	return sigmas
}

func sigmaOf(r *analysis.Result, s analysis.Statistic) (float64, bool) {
	model, paper := paperModels[s]
	if !paper {
		return r.Read(queryOf(s))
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

func (r *Runner) significances(
	ctx context.Context, source *Source, s analysis.Settings, n int64, sets int, statistics []analysis.Statistic,
) (Significances, error) {
	a := analystFor(s, statistics)
	outcomes, err := Each(ctx, r, sets, func(rng *rand.Rand) []float64 {
		return a.sigmas(source.Summary(rng, n), statistics)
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
