//go:build long

package analysis

import (
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"

	"crmon/accumulate"
	"crmon/analysis/internal/significance"
)

// scaled multiplies a number of simulations by CRMON_STUDY_SCALE, for the figures of docs/validation.md.
func scaled(count int) int {
	scale, _ := strconv.Atoi(os.Getenv("CRMON_STUDY_SCALE"))
	return count * max(scale, 1)
}

func medianOf(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// growingSet is a stream of events.
type growingSet struct {
	sampler *Sampler
	rng     *rand.Rand
	summary *accumulate.Summary
	n       int
}

func newGrowingSet(t *testing.T, rng *rand.Rand, sp Spectrum, d Detector) *growingSet {
	sampler, err := NewSampler(sp, d, 1)
	if err != nil {
		t.Fatal(err)
	}
	return &growingSet{sampler: sampler, rng: rng, summary: accumulate.NewSummary(1)}
}

func (g *growingSet) growTo(n int) Input {
	for ; g.n < n; g.n++ {
		g.summary.Add(g.sampler.Draw(g.rng))
	}
	return Input{Summary: g.summary}
}

// eventsTo5Sigma looks at every 3% of growth, and returns where the plain and the robust anytime first pass.
func (g *growingSet) eventsTo5Sigma(s Settings) (plain, robust float64) {
	s.Models, s.Errors = []Model{P}, NoErrors
	for robust == 0 {
		r := Analyze(g.growTo(g.n+g.n/33+1), s)
		if plain == 0 && r.Anytime.Sigma >= 5 {
			plain = float64(g.n)
		}
		if *r.Robust.Anytime >= 5 {
			robust = float64(g.n)
		}
	}
	return plain, robust
}

var realBreak = Spectrum{Model: DP, Gamma: 2.75, ECut: 10, Delta: 4.75}

func TestLongARealBreakKeepsItsSignificance(t *testing.T) {
	for _, name := range []string{"ideal", "smeared"} {
		rng, s := newRand(1), Settings{Emin: 1, Detector: detectors[name], Errors: NoErrors}
		var plain, robust, kept []float64
		for range scaled(11) {
			g := newGrowingSet(t, rng, realBreak, s.Detector)
			g.growTo(2000)
			p, r := g.eventsTo5Sigma(s)
			result := Analyze(newGrowingSet(t, rng, realBreak, s.Detector).growTo(10000), s)
			plain, robust, kept = append(plain, p), append(robust, r), append(kept, *result.Robust.LR/result.LRBest.Sigma)
		}
		t.Logf("%s, %d streams: LR keeps %.3f (least %.3f); anytime takes %g events, and robust %g", name, len(kept), medianOf(kept), slices.Min(kept), medianOf(plain), medianOf(robust))
		if medianOf(kept) < 0.85 || medianOf(robust) > 1.4*medianOf(plain) {
			t.Error("want at least 0.85, and at most 1.4 times the events")
		}
	}
}

func TestLongGoodEventsAreRarelyOutliers(t *testing.T) {
	for _, c := range []struct {
		sp Spectrum
		d  Detector
		n  int
	}{{pureLaw, ideal, 30}, {pureLaw, ideal, 300}, {pureLaw, turnOn, 300}, {brokenLaw, smeared, 300}, {fermiLaw, ideal, 300}} {
		g, sets, flagged := newGrowingSet(t, newRand(2), c.sp, c.d), scaled(5000), 0.0
		for range sets {
			g.summary, g.n = accumulate.NewSummary(1), 0
			if data, _ := g.growTo(c.n).dataset(Settings{Emin: 1}); significance.FindGap(data.Sample, OutlierSigma).Count > 0 {
				flagged++
			}
		}
		t.Logf("%s, %d events: %g of %d sets are flagged", c.sp.Model, c.n, flagged, sets)
		if nominal := 1e-4 * float64(sets); flagged > nominal+3*math.Sqrt(nominal)+1 {
			t.Error("want 1 in 10,000")
		}
	}
}

func TestLongLimitCoversTheCutOff(t *testing.T) {
	var all, allCovered float64
	for _, name := range []string{"ideal", "smeared"} {
		for _, eHalf := range []float64{10, 20, 40, 80} {
			rng, s, sets := newRand(uint64(eHalf)), Settings{Emin: 1, Detector: detectors[name], Errors: NoErrors}, scaled(40)
			var limits, detections, covered float64
			for range sets {
				r := Analyze(newGrowingSet(t, rng, Spectrum{Model: FP, Gamma: 2.75, ECut: eHalf, WC: 0.1}, s.Detector).growTo(1000), s)
				switch {
				case r.Limit != nil:
					if limits++; r.Limit.EHalf <= eHalf {
						covered++
					}
				case r.LRBest.Sigma >= 3:
					detections++
				}
			}
			t.Logf("%s, cut-off at %g Emin: %g limits and %g detections in %d sets; %.1f%% are right", name, eHalf, limits, detections, sets, 100*(covered+detections)/(limits+detections))
			all, allCovered = all+limits+detections, allCovered+covered+detections
		}
	}
	if allCovered < 0.93*all || all < 0.98*8*float64(scaled(40)) {
		t.Errorf("%g of %g are right, want 93%% and nearly every set", allCovered, all)
	}
}

func TestLongForecastHoldsTheEventsNeeded(t *testing.T) {
	var all, allHeld float64
	for _, c := range []struct {
		sp    Spectrum
		d     Detector
		start int
	}{
		// The forecast's constants were matched on other spectra.
		{Spectrum{Model: DP, Gamma: 2.6, ECut: 6, Delta: 5}, smeared, 100},
		{Spectrum{Model: FP, Gamma: 2.5, ECut: 15, WC: 0.15}, ideal, 100},
		{Spectrum{Model: DP, Gamma: 3, ECut: 4, Delta: 4}, ideal, 200},
	} {
		rng, s := newRand(3), Settings{Emin: 1, Detector: c.d, Errors: NoErrors}
		// The first forecast of a stream is the most flattered by chance.
		var count, early, late [2]float64
		var ratios [2][]float64
		for range scaled(10) {
			g := newGrowingSet(t, rng, c.sp, c.d)
			var made []Result
			for n := c.start; ; n += n / 3 {
				r := Analyze(g.growTo(n), s)
				if r.Forecast != nil {
					made = append(made, r)
				}
				if sigma, _ := r.RobustSigma(StatAnytime); sigma > 3.5 {
					break
				}
			}
			_, needed := g.eventsTo5Sigma(s)
			for i, r := range made {
				k, more := min(i, 1), needed-float64(r.N)
				count[k]++
				ratios[k] = append(ratios[k], more/float64(r.Forecast.Events))
				if more < float64(r.Forecast.EventsLo) {
					early[k]++
				} else if hi := r.Forecast.EventsHi; hi != nil && more > float64(*hi) {
					late[k]++
				}
			}
		}
		for k, which := range []string{"first", "later"} {
			t.Logf("%s %v, %g %s forecasts: 5σ came earlier in %.0f%%, later in %.0f%%; median need over forecast %.2f",
				c.sp.Model, c.sp.Values(), count[k], which, 100*early[k]/count[k], 100*late[k]/count[k], medianOf(ratios[k]))
			all, allHeld = all+count[k], allHeld+count[k]-early[k]-late[k]
		}
	}
	t.Logf("the range held in %.0f%% of %g forecasts", 100*allHeld/all, all)
	// A stream's forecasts are correlated, so the error is that of the streams.
	near(t, "the share held", allHeld/all, 0.68, 0.05+2*math.Sqrt(0.68*0.32/float64(3*scaled(10))))
}
