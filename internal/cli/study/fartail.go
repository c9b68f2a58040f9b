package study

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"crmon/accumulate"
	"crmon/analysis"
)

var (
	farLevels = []float64{3, 4, 5}
	// proposalRatios are the values of R that proposals aim at: about those of 3.5σ to 5.3σ.
	proposalRatios = []float64{8, 12, 16}
)

const (
	// proposalBreaks is the number of break energies for each of proposalRatios.
	proposalBreaks = 33
	// minFarEvents leaves room for a break with an R of 16.
	minFarEvents = 100
)

// FarTail is the chance of a false alarm at levels that plain simulation can't reach.
type FarTail struct {
	N      int64                             `json:"n"`
	Sets   int                               `json:"sets"`
	Failed int                               `json:"failed"` // counted as not passing
	Passed map[analysis.Statistic][]FarLevel `json:"passed"`
}

// FarLevel is how often a statistic passes one level.
type FarLevel struct {
	Sigma      float64 `json:"sigma"`
	Sets       int     `json:"sets"` // those that passed, before their weights
	Chance     float64 `json:"chance"`
	Ratio      float64 `json:"ratio"` // Chance over the nominal one
	RatioError float64 `json:"ratio_error"`
}

// proposal is the null with a break put in.
type proposal struct {
	*histogram
	cut, harder, softer, logNorm float64
}

// logRatio returns ln(proposal/null) in bin i.
func (p proposal) logRatio(i int) float64 {
	x := centre(i)
	return p.harder*x - p.softer*max(x-p.cut, 0) - p.logNorm
}

// centre returns ln(E/Emin) in the middle of bin i.
func centre(i int) float64 { return (float64(i) + 0.5) * accumulate.BinWidth }

// farTail draws each set from one of many softened spectra, and weights it by
// the null's likelihood over the mean of theirs. Any choice of them is unbiased.
func (r *Runner) farTail(
	ctx context.Context, source *Source, s analysis.Settings, n int64, sets int, statistics []analysis.Statistic,
) (FarTail, error) {
	if n < minFarEvents {
		return FarTail{}, fmt.Errorf("the far tail needs sets of at least %d events, not %d", minFarEvents, n)
	}
	proposals, a := propose(source.histogram(), float64(n)), analystFor(s, statistics)
	type outcome struct {
		weight float64
		sigmas []float64
	}
	outcomes, err := Each(ctx, r, sets, func(rng *rand.Rand) outcome {
		summary := accumulate.NewSummary(source.emin)
		proposals[rng.IntN(len(proposals))].fill(summary, rng, n)
		logRatios := make([]float64, len(proposals))
		for i, bin := range summary.Bins() {
			for k, p := range proposals {
				logRatios[k] += float64(bin.N) * p.logRatio(i)
			}
		}
		return outcome{float64(len(proposals)) * math.Exp(-floats.LogSumExp(logRatios)), a.sigmas(summary, statistics)}
	})

	tail := FarTail{N: n, Sets: sets, Passed: map[analysis.Statistic][]FarLevel{}}
	for _, o := range outcomes {
		if o.sigmas == nil {
			tail.Failed++
		}
	}
	for i, statistic := range statistics {
		for _, sigma := range farLevels {
			level, weights := FarLevel{Sigma: sigma}, make([]float64, sets)
			for k, o := range outcomes {
				if o.sigmas != nil && o.sigmas[i] > sigma {
					level.Sets++
					weights[k] = o.weight
				}
			}
			mean, spread := stat.MeanStdDev(weights, nil)
			nominal := distuv.UnitNormal.CDF(-sigma)
			level.Chance = mean
			level.Ratio = mean / nominal
			level.RatioError = spread / math.Sqrt(float64(sets)) / nominal
			tail.Passed[statistic] = append(tail.Passed[statistic], level)
		}
	}
	return tail, err
}

// propose returns spectra with breaks all over the range of n events. The null
// itself is among them, which bounds the weights.
func propose(null *histogram, n float64) []proposal {
	proposals := []proposal{{histogram: null}}
	for _, ratio := range proposalRatios {
		// Even a cut that removes every event above it gains only their number.
		last := 0
		for last+1 < len(null.above) && n*null.above[last+1] > ratio {
			last++
		}
		for k := range proposalBreaks {
			proposals = append(proposals, soften(null, centre(last)*float64(k+1)/proposalBreaks, ratio/n))
		}
	}
	return proposals
}

// soften puts a break at x = cut that keeps the mean of x, and so P's index, and
// has this Kullback-Leibler distance from the null, or else the largest that it can.
func soften(null *histogram, cut, distance float64) proposal {
	p, chance := proposal{cut: cut}, make([]float64, len(null.chance))
	// tilt fills chance, and returns the mean and variance of x.
	tilt := func() (mean, variance float64) {
		p.logNorm = 0
		for i, g := range null.chance {
			chance[i] = g * math.Exp(p.logRatio(i))
		}
		norm := floats.Sum(chance)
		floats.Scale(1/norm, chance)
		p.logNorm = math.Log(norm)
		for i, q := range chance {
			mean += q * centre(i)
			variance += q * centre(i) * centre(i)
		}
		return mean, variance - mean*mean
	}
	nullMean, _ := tilt()
	const halvings, newtonSteps = 12, 3
	lo, hi := math.Log(1e-6), math.Log(1e3) // of the rise of the index
	for range halvings {
		p.softer = math.Exp((lo + hi) / 2)
		p.harder = min(p.harder, p.softer)
		mean, variance := tilt()
		for range newtonSteps {
			// Past the break the proposal must still fall as fast as the null.
			p.harder = min(max(p.harder+(nullMean-mean)/variance, 0), p.softer)
			mean, variance = tilt()
		}
		var reached float64
		for i, q := range chance {
			reached += q * p.logRatio(i)
		}
		if reached < distance {
			lo = (lo + hi) / 2
		} else {
			hi = (lo + hi) / 2
		}
	}
	p.histogram = histogramOf(chance, null.slope)
	return p
}
