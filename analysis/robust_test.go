package analysis

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/optimize"

	"crmon/accumulate"
)

// expectedSummary holds exactly the expected counts of n events whose density in
// x = ln E is proportional to density, with no noise.
func expectedSummary(n float64, density func(x float64) float64) *accumulate.Summary {
	const h, bins = accumulate.BinWidth, 4000
	moment := func(i int, k float64) float64 {
		return quad.Fixed(func(d float64) float64 { return math.Pow(d, k) * density((float64(i)+0.5)*h+d) }, -h/2, h/2, 4, nil, 0)
	}
	var norm, sum float64
	for i := range bins {
		norm += moment(i, 0)
	}
	summary := accumulate.NewSummary(1)
	for i := range bins {
		mass := moment(i, 0)
		count := math.Round(sum+n*mass/norm) - math.Round(sum)
		if sum += n * mass / norm; count > 0 {
			summary.AddBin(i, accumulate.Bin{N: int64(count), S1: count * moment(i, 1) / mass, S2: count * moment(i, 2) / mass, S3: count * moment(i, 3) / mass})
		}
	}
	return summary
}

// turningOn is a power law of index 2.75, seen with an efficiency that rises by twice size from Emin to 2 Emin.
func turningOn(size float64) func(float64) float64 {
	return func(x float64) float64 { return math.Exp(-1.75*x) * (1 + size*(2*min(x/math.Ln2, 1)-1)) }
}

func TestNoToleranceLeavesThePlainValues(t *testing.T) {
	for _, sp := range []Spectrum{pureLaw, brokenLaw, fermiLaw} {
		r := Analyze(inputOf(draw(t, newRand(1), sp, smeared, 4000), 1), Settings{Emin: 1, Detector: smeared, Tolerance: new(0.0), Errors: NoErrors})
		for _, s := range []Statistic{StatTP, StatLRDP, StatLRFP, StatLR, StatAnytime} {
			plain, _ := r.Sigma(s)
			if robust, ok := r.RobustSigma(s); !ok || robust != plain {
				t.Errorf("%s: robust %s = %g (known: %t), but plain %g", sp.Model, s, robust, ok, plain)
			}
		}
	}
}

func TestRobustValuesFollowTheirFormulas(t *testing.T) {
	const n, tolerance, odds = 20000, 0.05, 0.05 / 0.95
	r := Analyze(inputOf(draw(t, newRand(2), fermiLaw, ideal, n), 1), Settings{Emin: 1, Tolerance: new(tolerance)})
	integral := func(f func(float64) float64) float64 { return quad.Fixed(f, 0, 30, 5000, nil, 0) }

	// For an exponential y, h = y² - 4y + 2 has the standard deviation 2.
	reach := math.Sqrt(n) * integral(func(y float64) float64 { return math.Abs(y*y-4*y+2) * math.Exp(-y) }) / 2
	near(t, "robust TP", *r.Robust.TP, *r.TP.Sigma-odds*reach, 1e-3)
	near(t, "TP's margin", *r.Robust.MarginTP, *r.TP.Sigma/(reach+*r.TP.Sigma), 1e-4)

	sp, _ := r.Spectrum(FP)
	fermi := func(x float64) float64 {
		return math.Exp((1-sp.Gamma)*x) / (1 + math.Pow(math.Exp(x)/sp.ECut, 1/(sp.WC*math.Ln10)))
	}
	norm, slope, ratio := integral(fermi), r.Fits[P].Params["gamma"].Value-1, r.LR[FP].R
	apart := n * integral(func(x float64) float64 { return math.Abs(fermi(x)/norm - slope*math.Exp(-slope*x)) })
	// At so large an R, the calibration takes the same from the square of either sigma.
	kept := 1 - odds*apart/(2*ratio)
	left := ratio * kept * kept
	near(t, "robust LR", r.Robust.ByModel[FP], math.Sqrt(r.LR[FP].Sigma*r.LR[FP].Sigma-2*(ratio-left)), 0.05)
	near(t, "the margin", *r.Robust.Margin, 2*ratio/(2*ratio+apart), 0.005)
	// The e-value loses about the best fit's allowance, and a weaker term loses less.
	if lost := (r.Anytime.Sigma*r.Anytime.Sigma - *r.Robust.Anytime**r.Robust.Anytime) / 2; lost < 0.75*odds*apart || lost > 1.1*odds*apart {
		t.Errorf("the e-value lost %g, against an allowance of %g", lost, odds*apart)
	}
}

func TestRobustTPOfCountsIsNearThatOfTheirEvents(t *testing.T) {
	energies := draw(t, newRand(2), fermiLaw, ideal, 20000)
	bins := make([]CountBin, 150)
	for i := range bins {
		bins[i].Lo, bins[i].Hi = math.Exp(0.05*float64(i)), math.Exp(0.05*float64(i+1))
	}
	for _, e := range energies {
		bins[int(math.Log(e)/0.05)].Count++
	}
	allowance := func(in Input) float64 {
		r := Analyze(in, Settings{Emin: 1, Errors: NoErrors})
		return *r.TP.Sigma - *r.Robust.TP
	}
	want := allowance(inputOf(energies, 1))
	near(t, "the allowance", allowance(Input{Counts: bins}), want, 0.03*want)
}

func TestRobustTPMovesTowardsZeroFromBelow(t *testing.T) {
	r := Analyze(Input{Summary: expectedSummary(1e8, turningOn(-0.1))}, Settings{Emin: 1, Models: []Model{P}})
	if plain, robust := *r.TP.Sigma, *r.Robust.TP; !(plain < robust-100 && robust < -3) {
		t.Errorf("plain TP %g, robust %g", plain, robust)
	}
}

func TestAnEfficiencyErrorIsNoDiscovery(t *testing.T) {
	for _, n := range []float64{1e7, 1e9} {
		r := Analyze(Input{Summary: expectedSummary(n, turningOn(0.015))}, Settings{Emin: 1, Errors: NoErrors})
		for _, s := range []Statistic{StatTP, StatLR} {
			plain, _ := r.Sigma(s)
			if robust, ok := r.RobustSigma(s); !ok || plain < 10 || robust > 1 {
				t.Errorf("%g events: %s is %g, and robust %g", n, s, plain, robust)
			}
		}
		// No larger error is needed than the true one.
		if margin := *r.Robust.Margin; margin > 0.015 || margin < 0.003 || *r.Robust.Anytime > 0 || r.Forecast != nil {
			t.Errorf("%g events: margin %g, anytime %g, forecast %+v", n, margin, *r.Robust.Anytime, r.Forecast)
		}
		if verdict := r.Verdict(); !strings.HasPrefix(verdict, "No significant") || !strings.Contains(verdict, "would explain this") {
			t.Error(verdict)
		}
	}
}

func TestAFalseBendHidesNoTrueCutOff(t *testing.T) {
	// The turn-on gives an R of thousands. The cut-off removes most of the 47,000 events above 80 Emin.
	cutOff := func(x float64) float64 { return math.Exp(-0.5 * max(x-math.Log(80), 0)) }
	summary := expectedSummary(1e8, func(x float64) float64 { return turningOn(0.02)(x) * cutOff(x) })
	r := Analyze(Input{Summary: summary}, Settings{Emin: 1, Errors: NoErrors})
	if sp, _ := r.Spectrum(DP); sp.ECut > 3 {
		t.Fatalf("the best fit should be the false bend, but is %+v", sp)
	}
	if *r.Robust.LR < 5 || *r.Robust.Anytime < 5 || *r.Robust.Margin < DefaultTolerance {
		t.Errorf("robust LR %g, anytime %g, margin %g", *r.Robust.LR, *r.Robust.Anytime, *r.Robust.Margin)
	}
}

func TestAFitOnALimitGivesNoVerdict(t *testing.T) {
	steep := Analyze(Input{Summary: expectedSummary(5000, func(x float64) float64 { return math.Exp(-11 * x) })}, Settings{Emin: 1})
	if steep.Status != StatusUnknown || !strings.Contains(steep.Verdict(), "index of the power law is on the limit") || steep.LRBest != nil {
		t.Errorf("index 12: %s", steep.Verdict())
	}
	// A trigger that turns on within 5% of Emin looks like a break below the lowest one allowed.
	turnOn := Analyze(Input{Summary: expectedSummary(1e5, func(x float64) float64 { return math.Exp(-1.75*x) * min(0.01+x/0.05, 1) })}, Settings{Emin: 1})
	if !strings.HasPrefix(turnOn.Verdict(), "No verdict") || !turnOn.Warned(WarnOnLimit) || turnOn.LRBest.Sigma < 5 {
		t.Errorf("turn-on: %s", turnOn.Verdict())
	}
	for _, r := range []Result{steep, turnOn} {
		for _, s := range []Statistic{StatTP, StatLR, StatLRDP, StatAnytime} {
			if _, ok := r.Read(Query{Statistic: s}); ok {
				t.Errorf("a rule can read %s of %q", s, r.Verdict())
			}
		}
	}
	// A spectrum that simply ends pushes δ and w_c to their limits, and is suppressed.
	ends := slices.DeleteFunc(draw(t, newRand(3), pureLaw, ideal, 5000), func(e float64) bool { return e > 6 })
	if r := Analyze(inputOf(ends, 1), Settings{Emin: 1, Detector: smeared}); !strings.HasPrefix(r.Verdict(), "Flux suppression") || r.Warned(WarnOnLimit) {
		t.Errorf("a sharp end: %s", r.Verdict())
	}
}

func TestLimitIsWhereTheProfileFalls(t *testing.T) {
	energies := draw(t, newRand(4), pureLaw, ideal, 1000)
	r := Analyze(inputOf(energies, 1), Settings{Emin: 1})
	profile := func(eHalf float64) float64 {
		fit, err := optimize.Minimize(optimize.Problem{Func: func(gamma []float64) (sum float64) {
			density := func(x float64) float64 {
				return math.Exp((1-gamma[0])*x) / (1 + math.Pow(math.Exp(x)/eHalf, 1/(0.1*math.Ln10)))
			}
			for _, energy := range energies {
				sum -= math.Log(density(math.Log(energy)))
			}
			return sum + float64(len(energies))*math.Log(quad.Fixed(density, 0, 20, 200, nil, 0))
		}}, []float64{2.75}, nil, nil)
		if err != nil {
			t.Fatal(err)
		}
		return -fit.F
	}
	highest := profile(1e9)
	for eHalf := r.Limit.EHalf; eHalf < 10*slices.Max(energies); eHalf *= 1.2 {
		highest = max(highest, profile(eHalf))
	}
	near(t, "-2ΔL at the limit", 2*(highest-profile(r.Limit.EHalf)), 2.71, 0.05)
	if seen := Analyze(inputOf(draw(t, newRand(4), fermiLaw, ideal, 10000), 1), Settings{Emin: 1}); seen.Limit != nil || seen.Forecast != nil {
		t.Errorf("after a discovery: limit %+v, forecast %+v", seen.Limit, seen.Forecast)
	}
}

func TestForecastOfNoiselessEvents(t *testing.T) {
	broken := func(x float64) float64 { return math.Exp(-1.75*x - 2*max(x-math.Ln10, 0)) }
	const n = 4000
	period := accumulate.Period{From: firstDay, To: firstDay.AddDate(0, 0, n/40)}
	r := Analyze(Input{Summary: expectedSummary(n, broken), Origin: Origin{Period: period}}, Settings{Emin: 1})
	f := r.Forecast
	if ordered := f != nil && f.EventsHi != nil && 0 < f.EventsLo && f.EventsLo < f.Events && f.Events < *f.EventsHi; !ordered {
		t.Fatalf("got %+v at LR %g", f, r.LRBest.Sigma)
	}
	for more, reached := range map[int64]bool{f.EventsLo: false, *f.EventsHi: true} {
		if later := Analyze(Input{Summary: expectedSummary(float64(n+more), broken)}, Settings{Emin: 1}); *later.Robust.Anytime >= 5 != reached {
			t.Errorf("%+v, but after %d more events the robust anytime is %g", f, more, *later.Robust.Anytime)
		}
	}
	near(t, "days at 40 events a day", f.Time.Sub(period.To).Hours()/24, float64(f.Events)/40, 1e-3)
	r.Rate = &Rate{PerDay: 20, Uptime: 0.5}
	r.dateForecast()
	near(t, "days at the latest rate", r.Forecast.Time.Sub(period.To).Hours()/24, float64(f.Events)/10, 1e-3)
}

func TestResultSaysWhatWasLeftOut(t *testing.T) {
	energies := draw(t, newRand(5), brokenLaw, ideal, 6000)
	all, s := Analyze(inputOf(energies, 1), Settings{Emin: 1}), Settings{Emin: 1}
	in := inputOf(energies[:4000], 1)
	in.Origin = Origin{Excluded: 2000, Exclusions: []accumulate.Exclusion{{Run: "17"}}, Unexcluded: accumulate.Summarize(1, energies)}
	r := Analyze(in, s)
	if r.N != 4000 || r.Excluded != 2000 || r.Exclusions[0].Run != "17" || r.Unexcluded.N != 6000 || all.Unexcluded != nil {
		t.Fatalf("got %+v", r)
	}
	near(t, "anytime without the exclusions", r.Unexcluded.Anytime.LogE, all.Anytime.LogE, 1e-9)
	near(t, "and robust", *r.Unexcluded.Robust.Anytime, *all.Robust.Anytime, 1e-9)
}

func TestToleranceIsValidated(t *testing.T) {
	for tolerance, valid := range map[float64]bool{0: true, 0.5: true, -0.01: false, 2: false, math.NaN(): false} {
		if err := (Settings{Emin: 1, Tolerance: &tolerance}).Validate(); (err == nil) != valid || !valid && !strings.HasPrefix(err.Error(), "tolerance:") {
			t.Errorf("%g: %v", tolerance, err)
		}
	}
	near(t, "the default", Settings{}.Tolerated(), 0.02, 0)
}
