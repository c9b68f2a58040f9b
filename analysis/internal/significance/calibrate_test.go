//go:build calibrate

package significance_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"gonum.org/v1/gonum/optimize"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/analysis/internal/significance"
	"crmon/internal/cli/study"
)

var (
	thousands = flag.Int("thousands", 120, "thousands of null sets to simulate")
	kept      = flag.String("kept", "", "a file that keeps the sets, to fit them again without simulating")
)

type nullSet struct{ n, gamma, width, dp, fp float64 }

// simulateNull draws 10 to 10^9 events, an index from 1.4 to 8, and an ideal
// detector or a resolution from 4 to 40%.
func simulateNull(t *testing.T, rng *rand.Rand) nullSet {
	n := math.Round(math.Pow(10, 1+8*math.Pow(rng.Float64(), 1.7)))
	gamma := 1 + 0.4*math.Pow(17.5, (rng.Float64()+rng.Float64())/2)
	settings := analysis.Settings{Emin: 1, Errors: analysis.NoErrors}
	if rng.IntN(3) > 0 {
		settings.Detector.Resolution.P1 = 0.04 + 0.36*math.Pow(rng.Float64(), 1.5)
	}
	source, err := study.NewSource(analysis.Spectrum{Model: analysis.P, Gamma: gamma}, settings)
	if err != nil {
		t.Error(err)
		return nullSet{}
	}
	summary := accumulate.NewSummary(1)
	if n < 2e4 {
		source.Fill(summary, rng, int64(n))
	} else {
		source.FillBins(summary, rng, int64(n))
	}
	r := analysis.Analyze(analysis.Input{Summary: summary, Sliding: true}, settings)
	if r.LRBest == nil || !r.Fits[analysis.DP].Converged || !r.Fits[analysis.FP].Converged {
		t.Errorf("a fit failed on %g events of index %g", n, gamma)
		return nullSet{}
	}
	return nullSet{n, r.Fits[analysis.P].Params["gamma"].Value, settings.Detector.Resolution.P1, r.LR[analysis.DP].R, r.LR[analysis.FP].R}
}

func nullSets(t *testing.T) (sets []nullSet) {
	text, err := os.ReadFile(*kept)
	if err != nil {
		runner := &study.Runner{Seed: 20081}
		for range *thousands {
			batch, _ := study.Each(t.Context(), runner, 1000, func(rng *rand.Rand) nullSet { return simulateNull(t, rng) })
			for _, s := range batch {
				text = fmt.Appendln(text, s.n, s.gamma, s.width, s.dp, s.fp)
			}
		}
		if *kept != "" {
			if err := os.WriteFile(*kept, text, 0o644); err != nil {
				t.Error(err)
			}
		}
	}
	for line := range strings.Lines(string(text)) {
		var s nullSet
		if _, err := fmt.Sscan(line, &s.n, &s.gamma, &s.width, &s.dp, &s.fp); err != nil || s.n == 0 {
			t.Fatalf("%q is no set: %v", line, err)
		}
		sets = append(sets, s)
	}
	return sets
}

// misfit is -ln L of the sets' R, in steps of 1 from 2 up, since it is the tail that matters.
func misfit(sets []nullSet, r func(nullSet) float64, k []float64) (sum float64) {
	for _, s := range sets {
		step, above := max(math.Floor(r(s)), 1), 1.0
		if step > 1 {
			above = math.Exp(significance.NullLogP(k, step, s.n, s.gamma, s.width))
		}
		sum -= math.Log(above - math.Exp(significance.NullLogP(k, step+1, s.n, s.gamma, s.width)))
	}
	return sum
}

// minimize works on the logarithms of the coefficients, which keeps them positive.
func minimize(t *testing.T, f func([]float64) float64, start ...float64) []float64 {
	apply := func(g func(float64) float64, x []float64) (y []float64) {
		for _, value := range x {
			y = append(y, g(value))
		}
		return y
	}
	problem := optimize.Problem{Func: func(x []float64) float64 { return f(apply(math.Exp, x)) }}
	settings := &optimize.Settings{Converger: &optimize.FunctionConverge{Absolute: 0.02, Iterations: 60}}
	best, err := optimize.Minimize(problem, apply(math.Log, start), settings, &optimize.NelderMead{SimplexSize: 0.4})
	if err != nil {
		t.Fatal(err)
	}
	return apply(math.Exp, best.X)
}

// TestFitNullLaws prints the coefficients of each model's NullLaw, in about 20 core-minutes:
//
//	go test ./analysis/internal/significance -tags calibrate -run FitNullLaws -v -timeout 0
func TestFitNullLaws(t *testing.T) {
	sets := nullSets(t)
	check := func(name string, r func(nullSet) float64, k []float64) {
		var passed float64
		for _, s := range sets {
			if significance.NullLogP(k, r(s), s.n, s.gamma, s.width) < math.Log(0.01) {
				passed++
			}
		}
		share := passed / float64(len(sets))
		if t.Logf("%s: p < 0.01 in %.2f%% of %d sets, with %.3g", name, 100*share, len(sets), k); math.Abs(share-0.01) > 0.001 {
			t.Fail()
		}
	}
	fit := func(name string, r func(nullSet) float64) []float64 {
		k := minimize(t, func(k []float64) float64 { return misfit(sets, r, k) }, 0.05, 0.03, 0.7, 0.01, 0.5, 3, 0.04, 0.7)
		check(name, r, k)
		return k
	}
	dp := fit("DP", func(s nullSet) float64 { return s.dp })
	fit("FP", func(s nullSet) float64 { return s.fp })
	check("the larger", func(s nullSet) float64 { return max(s.dp, s.fp) }, dp)
}
