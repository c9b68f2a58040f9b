//go:build long

package analysis_test

import (
	"cmp"
	"fmt"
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

// distortions are efficiencies that are off by up to 2%.
var distortions = []analysis.Table{nil, {{1, 0.98}, {2, 1.02}}, {{3, 1.02}, {10, 0.98}}, {{1, 1.02}, {2, 0.98}, {4, 1.02}, {8, 0.98}, {16, 1.02}}}

var (
	described = analysis.Settings{Emin: 1, Detector: analysis.Detector{Resolution: analysis.Resolution{P1: 0.15}}, Errors: analysis.NoErrors}
	powerLaw  = analysis.Spectrum{Model: analysis.P, Gamma: 2.75}
	ankle     = analysis.NewSpectrum(analysis.B, 3.3, 2, 2.5, 0.05)
)

// distorted returns set i of a sky: 10^3 to 10^9 events, through each of the distortions.
func distorted(t *testing.T, sp analysis.Spectrum) func(i int) analysis.Input {
	var draws []func(int64) analysis.Input
	for i, efficiency := range distortions {
		truth := described
		truth.Detector.Acceptance = efficiency
		draws = append(draws, drawer(t, sp, truth, uint64(i)))
	}
	return func(i int) analysis.Input { return draws[i%len(draws)](int64(math.Pow10(3 + i%7))) }
}

func run(in analysis.Input, s analysis.Settings) analysis.Result {
	return analysis.Run(analysis.Request{Sets: []analysis.DataSet{{Input: in, Settings: s}}})
}

func TestLongSkiesWithoutAFallGiveNoFinding(t *testing.T) {
	sets := breakSets(56)
	for breaks, sp := range []analysis.Spectrum{powerLaw, ankle} {
		draw := distorted(t, sp)
		var extra, found, poor int
		for i := range sets {
			r := run(draw(i), described)
			extra += countIf(len(r.SpectrumFit.Features) > breaks)
			found += countIf(r.Finding.Strength != "")
			poor += countIf(r.Warned(analysis.WarnPoorFit))
		}
		t.Logf("%s", sp.Model)
		expectAtMost(t, "a break too many", extra, sets, 0.01)
		expectAtMost(t, "a finding", found, sets, distuv.UnitNormal.Survival(3))
		expectAtMost(t, "a poor fit", poor, sets, 0.002)
	}
}

func TestLongADistortionHidesNoFall(t *testing.T) {
	sets := breakSets(16)
	for name, sp := range map[string]analysis.Spectrum{
		"a fall":              analysis.NewSpectrum(analysis.B, 2.75, 1000, 4.75, 0.05),
		"an ankle and a fall": analysis.NewSpectrum(analysis.B, 3.3, 2, 2.5, 0.05, 2000, 4.5, 0.05),
	} {
		draw, missed := distorted(t, sp), 0
		for i := range sets { // 10^8 and 10^9 events, of which some hundreds would lie above the fall
			missed += countIf(run(draw(7*(i/2)+5+i%2), described).Finding.Kind != analysis.FoundSuppression)
		}
		expectAtMost(t, name+" is missed", missed, sets, 0.01)
	}
}

func TestLongAKneeIsNoSuppression(t *testing.T) {
	sets := breakSets(30)
	for name, sp := range map[string]analysis.Spectrum{
		"a knee":              analysis.NewSpectrum(analysis.B, 2.7, 4, 3.15, 0.05),
		"an ankle and a knee": analysis.NewSpectrum(analysis.B, 3.3, 2, 2.5, 0.05, 5, 3.05, 0.05),
	} {
		draw := drawer(t, sp, described, 30)
		kinds := map[analysis.FindingKind]int{}
		for i := range sets {
			kinds[run(draw([]int64{3e4, 1e5, 1e6}[i%3]), described).Finding.Kind]++
		}
		t.Logf("%s: %v", name, kinds)
		expectAtMost(t, "it is called suppression", kinds[analysis.FoundSuppression], sets, 0.03)
	}
}

// poissonCounts returns a source of counts in bins of 0.1 in lg E, which is quicker than one of events.
func poissonCounts(t *testing.T, sp analysis.Spectrum, seed uint64) func(n float64) analysis.Input {
	curve, err := analysis.NewCurve(sp, described.Detector, 1, 1e6)
	if err != nil {
		t.Fatal(err)
	}
	rng := rand.New(rand.NewPCG(seed, 0))
	return func(n float64) (in analysis.Input) {
		for lo := 1.0; n*curve.Survival(lo) > 0.2; lo *= math.Pow(10, 0.1) {
			hi := lo * math.Pow(10, 0.1)
			count := distuv.Poisson{Lambda: n * (curve.Survival(lo) - curve.Survival(hi)), Src: rng}.Rand()
			in.Counts = append(in.Counts, analysis.CountBin{Lo: lo, Hi: hi, Count: count})
		}
		return in
	}
}

// The plain sigma is checked, since the robust one is never above it.
func TestLongTheJointSigmaIsCalibrated(t *testing.T) {
	sets := breakSets(150)
	for name, c := range map[string]struct {
		sp    analysis.Spectrum
		count int
	}{"an ankle, with one break more": {ankle, 2}, "a power law, with two breaks": {powerLaw, 2}} {
		draw, s := poissonCounts(t, c.sp, 40), described
		s.Breaks.Count = &c.count
		var over [5]int
		for i := range sets {
			top := analysis.TopOf(draw([]float64{1e4, 1e5, 1e6}[i%3]), s)
			for level := range over {
				over[level] += countIf(top.Sigma >= float64(level))
			}
		}
		for level := 2; level <= 4; level++ {
			expectAtMost(t, fmt.Sprintf("%s: %dσ", name, level), over[level], sets, distuv.UnitNormal.Survival(float64(level)))
		}
	}
}

func TestLongAugersBreaksStayApartOrAreFlagged(t *testing.T) {
	_, s := analysis.AugerCounts(t)
	s.Tolerance = new(0.04)
	sp, sets := analysis.NewSpectrum(analysis.B, analysis.ThreeBreaks...), breakSets(20)
	const eHalf = 43.98 // where (E/13)^0.54 (1 + (E/46)^20)^(2.05/20) = 2
	draw := drawer(t, sp, s, 50)
	var notThree, merged, unflagged, covered, suppressed int
	for range sets {
		notThree += countIf(len(analysis.FitSpectrum(draw(215_030), s).Features) != 3)
		fit := analysis.FitSpectrum(draw(37_000), s)
		if fit.Top.Tested == 1 {
			merged++
			unflagged += countIf(fit.Top.Unresolved == nil)
		}
		suppressed += countIf(fit.Top.Rise >= 1)
		covered += countIf(fit.Top.EHalf != nil && math.Abs(analysis.PullOf(*fit.Top.EHalf, eHalf)) <= 1)
	}
	expectAtMost(t, "215,030 events give no three breaks", notThree, sets, 0.1)
	expectAtMost(t, "37,000 give one softening that is not flagged", unflagged, merged, 0.05)
	expectAtMost(t, "their index rises by under 1", sets-suppressed, sets, 0.01)
	expectAtMost(t, "the interval of their half-flux energy misses", sets-covered, sets, 0.32)
}

func TestLongAnEmptyBinsLimitCoversTheFlux(t *testing.T) {
	// Few events lie above this break, so its upper index is often on its limit.
	const n, exposure = 2400, 100
	sp, sets := analysis.Spectrum{Model: analysis.DP, Gamma: 2.75, ECut: 12, Delta: 4.5}, breakSets(200)
	truth, err := analysis.NewCurve(sp, analysis.Detector{}, 1, 1e4)
	if err != nil {
		t.Fatal(err)
	}
	gain := 1 + 1.75*0.75*0.15*0.15/2 // the events that the resolution brings over Emin
	draw := drawer(t, sp, described, 60)
	var limits, under int
	for range sets {
		in := draw(n)
		in.Exposure = exposure
		for _, p := range analysis.FitSpectrum(in, described).Points {
			if p.UpperLimit {
				limits++
				under += countIf(*p.FluxHi < n/gain*(truth.Survival(p.ELo)-truth.Survival(p.EHi))/(p.EHi-p.ELo)/exposure)
			}
		}
	}
	expectAtMost(t, "a limit lies under the true flux", under, limits, 0.1)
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
