//go:build long

package analysis_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"crmon/analysis"
	"crmon/internal/cli/study"
)

// breakSets returns CRMON_TEST_SETS, or else few.
func breakSets(few int) int {
	sets, _ := strconv.Atoi(os.Getenv("CRMON_TEST_SETS"))
	return cmp.Or(sets, few)
}

// expectAtMost fails if chance would give so many of sets, at that share, less than once in 1,000.
func expectAtMost(t *testing.T, what string, count, sets int, share float64) {
	t.Logf("%s: %d of %d", what, count, sets)
	if count > 0 && (distuv.Binomial{N: float64(sets), P: share}).Survival(float64(count-1)) < 1e-3 {
		t.Errorf("%s: %d of %d is more than a share of %g", what, count, sets, share)
	}
}

func drawer(t *testing.T, sp analysis.Spectrum, s analysis.Settings, seed uint64) func(n int64) analysis.Input {
	source, err := study.NewSource(sp, s)
	if err != nil {
		t.Fatal(err)
	}
	rng := rand.New(rand.NewPCG(seed, 0))
	return func(n int64) analysis.Input { return analysis.Input{Summary: source.Summary(rng, n)} }
}

func TestLongPurePowerLawsShowNoBreak(t *testing.T) {
	described := analysis.Settings{Emin: 1, Detector: analysis.Detector{Resolution: analysis.Resolution{P1: 0.15}}, Errors: analysis.NoErrors}
	efficiencies := []analysis.Table{nil, {{1, 0.98}, {2, 1.02}}, {{3, 1.02}, {10, 0.98}}, {{1, 1.02}, {2, 0.98}, {4, 1.02}, {8, 0.98}, {16, 1.02}}}
	sets := breakSets(56)
	var draws []func(int64) analysis.Input
	for i, efficiency := range efficiencies {
		truth := described
		truth.Detector.Acceptance = efficiency
		draws = append(draws, drawer(t, analysis.Spectrum{Model: analysis.P, Gamma: 2.75}, truth, uint64(i)))
	}
	var reported, passed int
	for i := range sets {
		n := int64(math.Pow10(3 + i%7))
		fit := analysis.FitSpectrum(draws[i%len(draws)](n), described)
		var highest float64
		for _, f := range fit.Features {
			highest = max(highest, f.SigmaRobust)
		}
		if len(fit.Features) > 0 {
			reported++
			t.Logf("%d events, efficiency %v: %d breaks, up to %.1fσ", n, efficiencies[i%len(draws)], len(fit.Features), highest)
		}
		if highest >= 3 {
			passed++
		}
	}
	expectAtMost(t, "a break is reported", reported, sets, 0.01)
	expectAtMost(t, "one passes a robust 3σ", passed, sets, distuv.UnitNormal.Survival(3))
}

func TestLongABreaksSigmaIsCalibrated(t *testing.T) {
	sets := breakSets(150)
	for _, resolution := range []float64{0, 0.15} {
		s := analysis.Settings{Emin: 1, Detector: analysis.Detector{Resolution: analysis.Resolution{P1: resolution}}, Breaks: analysis.Breaks{Count: new(1)}, Errors: analysis.NoErrors}
		draw := drawer(t, analysis.Spectrum{Model: analysis.P, Gamma: 2.75}, s, 10)
		var over2, over3, poor int
		for i := range sets {
			fit := analysis.FitSpectrum(draw([]int64{1e3, 1e6, 1e9}[i%3]), s)
			sigma := fit.Features[0].Sigma
			over2, over3, poor = over2+countIf(sigma >= 2), over3+countIf(sigma >= 3), poor+countIf(*fit.Log10P < math.Log10(0.05))
		}
		t.Logf("resolution %g", resolution)
		expectAtMost(t, "plain 2σ", over2, sets, distuv.UnitNormal.Survival(2))
		expectAtMost(t, "plain 3σ", over3, sets, distuv.UnitNormal.Survival(3))
		expectAtMost(t, "the deviance's p < 0.05", poor, sets, 0.05)
	}
}

func countIf(b bool) int {
	if b {
		return 1
	}
	return 0
}

func TestLongAugersBreaksAreFoundAndCovered(t *testing.T) {
	_, s := analysis.AugerCounts(t)
	truth, sets := analysis.ThreeBreaks, breakSets(10)
	draw := drawer(t, analysis.NewSpectrum(analysis.B, truth...), s, 20)
	var missed, intervals, covered int
	for range sets {
		fit := analysis.FitSpectrum(draw(215_030), s)
		if len(fit.Features) != 3 {
			missed++
			continue
		}
		var worst float64
		for i, f := range fit.Features {
			pull := math.Abs(analysis.PullOf(f.Energy, truth[3*i+1]))
			worst, intervals, covered = max(worst, pull), intervals+1, covered+countIf(pull <= 1)
		}
		missed += countIf(worst > 3)
	}
	expectAtMost(t, "not three breaks, each within three times its error", missed, sets, 0.1)
	expectAtMost(t, "a break energy's interval covers", covered, intervals, 0.72)
	expectAtMost(t, "it does not", intervals-covered, intervals, 0.36)

	// With the suppression taken out.
	draw = drawer(t, analysis.NewSpectrum(analysis.B, truth[:7]...), s, 21)
	var fired int
	for range sets {
		r := analysis.Result{Status: analysis.StatusOK, SpectrumFit: analysis.FitSpectrum(draw(215_030), s)}
		sigma, _ := r.Read(analysis.Query{Statistic: analysis.StatSoftening, Between: [2]float64{30, 200}, Robust: true})
		fired += countIf(sigma >= 3)
	}
	expectAtMost(t, "a softening from 30 to 200 EeV passes 3σ without one", fired, sets, distuv.UnitNormal.Survival(3))
}
