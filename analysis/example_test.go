package analysis_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/event"
)

func ExampleAnalyze() {
	// The quantiles of E^-2.75 above 10 EeV. Its index has the error 1.75/√N.
	summary := accumulate.NewSummary(10)
	for i := range 10000 {
		summary.Add(10 * math.Pow((float64(i)+0.5)/10000, -1/1.75))
	}
	result := analysis.Analyze(analysis.Input{Summary: summary}, analysis.Settings{
		Emin:     10,
		Detector: analysis.Detector{Resolution: analysis.Resolution{P1: 0.15}},
	})
	gamma := result.Fits[analysis.P].Params["gamma"]
	tp, known := result.Sigma(analysis.StatTP)
	fmt.Printf("gamma = %.2f ± %.4f, suppressed: %t", gamma.Value, *gamma.ErrLo/2+*gamma.ErrHi/2, known && tp > 5)
	// Output: gamma = 2.75 ± 0.0175, suppressed: false
}

// brokenQuantiles returns n energies from E^-2.75 above 10 EeV, which steepens to E^-4.75 at 50 EeV.
func brokenQuantiles(n int) []float64 {
	atBreak := math.Pow(5, -1.75)
	upper := atBreak * 1.75 / 3.75
	energies := make([]float64, n)
	for i := range energies {
		above := (float64(i) + 0.5) / float64(n) * (1 - atBreak + upper)
		if energies[i] = 50 * math.Pow(above/upper, -1/3.75); above > upper {
			energies[i] = 10 * math.Pow(above-upper+atBreak, -1/1.75)
		}
	}
	return energies
}

func ExampleResult_CutOff() {
	in := analysis.Input{Summary: accumulate.Summarize(10, brokenQuantiles(20000))}
	result := analysis.Analyze(in, analysis.Settings{Emin: 10})
	// Two more units of index halve the flux within a factor of √2.
	energy, model, _ := result.CutOff()
	fmt.Printf("%s has its cut-off at %.0f EeV", model, energy)
	// Output: DP has its cut-off at 71 EeV
}

func ExampleResult_RobustSigma() {
	// A pure power law, through a trigger that is 97% efficient at Emin. The settings don't say so.
	trigger := analysis.Detector{Acceptance: analysis.Table{{10, 0.97}, {20, 1}}}
	sampler, err := analysis.NewSampler(analysis.Spectrum{Model: analysis.P, Gamma: 2.75}, trigger, 10)
	if err != nil {
		panic(err)
	}
	summary, rng := accumulate.NewSummary(10), rand.New(rand.NewPCG(1, 1))
	for range 3_000_000 {
		summary.Add(sampler.Draw(rng))
	}
	result := analysis.Analyze(analysis.Input{Summary: summary}, analysis.Settings{Emin: 10})
	plain, _ := result.Sigma(analysis.StatLR)
	robust, _ := result.RobustSigma(analysis.StatLR)
	fmt.Println("above 5σ: plain", plain > 5, "and robust", robust > 5)
	// Output: above 5σ: plain true and robust false
}

func ExampleOutliers() {
	energies := append(brokenQuantiles(5000), 9999)
	result := analysis.Analyze(analysis.Input{Summary: accumulate.Summarize(10, energies)}, analysis.Settings{Emin: 10})
	if outliers := result.Outliers; outliers.Flagged() {
		fmt.Println(outliers.Events[0].Energy, "EeV stands apart from", outliers.Without.N, "events")
	}
	// Output: 9999 EeV stands apart from 5000 events
}

func ExampleNewTimeline() {
	// The same 1,000 energies, once a year.
	var events []event.Event
	for year := range 10 {
		for _, energy := range brokenQuantiles(1000) {
			events = append(events, event.Event{Energy: energy, Time: time.Date(2010+year, 6, 1, 12, 0, 0, 0, time.UTC)})
		}
	}
	history := accumulate.Collect(10, slices.Values(events))
	timeline, err := analysis.NewTimeline(nil, analysis.TimelineSet{History: history, Settings: analysis.Settings{Emin: 10}})
	if err != nil {
		panic(err)
	}
	last := timeline.Points[len(timeline.Points)-1]
	_, passed := timeline.First5Sigma["lr_robust"]
	fmt.Println(last.N, "events by", last.Time.Year(), "and past 5σ:", passed)
	// Output: 10000 events by 2019 and past 5σ: true
}
