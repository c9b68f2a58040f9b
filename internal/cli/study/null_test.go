package study

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"crmon/accumulate"
	"crmon/analysis"
)

// At 10^8 events TP is standard normal, so its far tail is known.
func TestFarTailFindsTheNormalTail(t *testing.T) {
	o := NullOptions{Statistics: []analysis.Statistic{analysis.StatTP}, Sizes: []int64{1e8}, Sets: 3200, FarTail: true}
	steep := analysis.Spectrum{Model: analysis.P, Gamma: 6} // fewer bins, and the same TP
	for _, level := range must((&Runner{Seed: 1}).Null(t.Context(), steep, ideal, o)).FarTail[0].Passed[analysis.StatTP] {
		if near(t, "the ratio to nominal", level.Ratio, 1, 3*level.RatioError); level.RatioError > 0.35 {
			t.Errorf("%+v is too rough to test anything", level)
		}
	}
}

func TestProposalsKeepTheMeanAndAimAtTheirRatio(t *testing.T) {
	null := must(NewSource(pureLaw, ideal)).histogram()
	for _, cut := range []float64{0.2, 1, 2.5} {
		p := soften(null, cut, 12.0/3000)
		var mean, distance float64
		for i, q := range p.chance {
			if mean += q * centre(i); q > 0 {
				distance += q * math.Log(q/null.chance[i])
			}
		}
		near(t, "the total", floats.Sum(p.chance), 1, 1e-12)
		near(t, "the mean of x", mean, 1/1.75, 1e-4)
		near(t, "the expected R", 3000*distance, 12, 0.2)
	}
}

func TestEfficiencyErrorChangesTheEventsAndNotTheAnalysis(t *testing.T) {
	// The moments of e^-ax, times 1.02 below x = b and 0.98 above it.
	const a, n = 1.75, 1e8
	b := math.Log(5.025)
	lost := 0.04 * math.Exp(-a*b)
	nu0, nu1, nu2 := 1.02-lost, 1.02/a-lost*(b+1/a), 2.04/(a*a)-lost*(b*b+2*b/a+2/(a*a))
	want := math.Sqrt(n) * (1 - nu2*nu0/(2*nu1*nu1))
	o := NullOptions{Statistics: []analysis.Statistic{analysis.StatTP}, Sizes: []int64{n}, Sets: 100, EfficiencyError: must(EfficiencyError("step", 0.02, 1))}
	tp := must((&Runner{Seed: 1}).Null(t.Context(), pureLaw, ideal, o)).Sizes[0].Sigma[analysis.StatTP]
	near(t, "TP's mean", tp.Mean, want, 0.4)
	if _, err := EfficiencyError("zigzag", 0.02, 1); err == nil {
		t.Error("an unknown shape is taken")
	}
}

func TestProductOfTables(t *testing.T) {
	got := product(analysis.Table{{1, 0.5}, {4, 1}}, analysis.Table{{2, 0.9}, {4, 1.1}})
	for i, want := range (analysis.Table{{1, 0.45}, {2, 0.675}, {4, 1.1}}) {
		near(t, "the energy", got[i][0], want[0], 0)
		near(t, "the product", got[i][1], want[1], 1e-12)
	}
}

func TestBinsHoldEveryEventOfAFlatSpectrum(t *testing.T) {
	summary := accumulate.NewSummary(1)
	must(NewSource(analysis.Spectrum{Model: analysis.P, Gamma: 1.1}, ideal)).FillBins(summary, rand.New(rand.NewPCG(1, 1)), 1e6)
	near(t, "events", float64(summary.Count()), 1e6, 0)
}
