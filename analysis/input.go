package analysis

import (
	"fmt"
	"math"
	"time"

	"crmon/accumulate"
	"crmon/analysis/internal/compare"
	"crmon/analysis/internal/fit"
	"crmon/internal/present/human"
)

// Input is a set of events, as a summary or as counts in bins. Only one of the
// two is required. Analyze changes nothing in it but Cache.
type Input struct {
	Summary *accumulate.Summary
	// Energies are exactly the summary's events, in any order. They make the KS
	// distance and the Emin scan exact.
	Energies []float64
	// Sample is some recent energies, to see rounding when Energies is nil.
	Sample []float64
	// Before holds the events before these, on the same grid, for Result.Drift.
	// Only its counts are read.
	Before *accumulate.Summary
	// Recent holds the latest events, with which Result.Drift finds when a change began. It may be nil.
	Recent *accumulate.Recent
	// Sliding says that events can leave the set. Result.Anytime is then left
	// out, because its guarantee holds only for a growing set.
	Sliding bool

	// Counts takes the place of Summary. The bins rise and don't overlap, and an
	// empty one counts. Those that start below Emin are left out, and nothing is
	// assumed about the energies that no bin covers.
	Counts []CountBin
	// Emax, if it is not 0, says that the events above this energy were taken
	// out. The models then end there, so that the cut is not read as suppression.
	Emax float64
	// Exposure is that of exactly these events, in km² sr yr, or 0 if it is unknown.
	Exposure float64
	// RelativeExposure says that the exposures of Counts are right only in proportion, so that they give no flux.
	RelativeExposure bool
	// Origin says where the events came from.
	Origin Origin
	// Cache speeds up repeated analyses of nearly the same events. It may be nil.
	Cache *Cache

	alignment compare.Alignment // takes the energies to the common scale of a joint fit
}

func (in Input) truncated() bool { return in.Emax > 0 && !math.IsInf(in.Emax, 1) }

// dataset returns the observations at or above the edge nearest to s.Emin, and
// the reason if they can't be fitted.
func (in Input) dataset(s Settings) (data *fit.Data, err error) {
	emax := math.Inf(1)
	if in.truncated() {
		emax = in.Emax
	}
	if in.Counts != nil {
		data, err = fit.NewCounts(in.Counts, s.Emin, emax)
	} else {
		data, err = fit.NewEvents(in.Summary, in.Energies, s.Emin, emax)
	}
	data.Detector = s.Detector
	data.Systematic = s.Systematic
	data.Exposure = in.Exposure
	data.Relative = in.RelativeExposure
	data.ExposureError = s.Exposure.Error
	if err != nil {
		return data, err
	}
	return in.align(data), nil
}

// Origin is what is known of a set of events besides their energies. All of it is optional.
type Origin struct {
	Period accumulate.Period // from the time of the first event to that of the last
	// Top is the highest events, in any order. They give outliers their names.
	Top []accumulate.TopEvent

	Excluded   int64 // the events that Exclusions left out
	Exclusions []accumulate.Exclusion
	// Unexcluded holds the events with no exclusion applied, if one applies.
	Unexcluded *accumulate.Summary

	Run string // the run that a per-run window holds
	// Rate is the outcome of [RateMemory.Test]. Without it, [Run] tests Input.Recent with no memory.
	Rate *Rate
	// Months are those of the events, for Result.Scale, if their exposure is known.
	// Only those from NormalScaleFrom on are tested.
	Months          []accumulate.Month
	NormalScaleFrom time.Time
	// Warnings are what is known to be wrong with the events. The result repeats them.
	Warnings []Warning
	// Ended says that the events are those of a period that is over, so that no more will come.
	Ended bool
	// Provenance is that of the settings. The result repeats it too.
	Provenance Provenance
}

// InputOf returns the input that analyses a view: its events, with their period,
// exposure and exclusions. It is Sliding if the view is that of a sliding window.
func InputOf(v accumulate.View, s Settings) Input {
	origin := Origin{
		Period:     v.Period,
		Top:        v.Top,
		Run:        v.Run,
		Excluded:   v.Excluded,
		Exclusions: v.Exclusions,
		Unexcluded: v.Unexcluded,
	}
	for _, text := range v.Warnings {
		origin.Warnings = append(origin.Warnings, Warning{WarnSelection, text})
	}
	origin.Warnings = append(origin.Warnings, exposureWarnings(v, s.Exposure)...)
	return Input{
		Summary: v.Summary, Energies: v.Energies, Sample: v.Sample, Before: v.Before, Recent: v.Recent,
		Sliding: v.Before != nil,
		Emax:    v.Above, Exposure: v.Exposure.Of(s.Exposure.Total, s.Exposure.PerYear),
		Origin: origin,
	}
}

// exposureWarnings says where a view's exposure is not what a reader would take it for.
func exposureWarnings(v accumulate.View, given Exposure) (warnings []Warning) {
	if v.ExposureFault != "" {
		outcome := "so there is no flux"
		if v.Exposure.Of(given.Total, given.PerYear) > 0 {
			outcome = "so the flux goes by analysis.exposure"
		}
		warnings = append(warnings, Warning{WarnExposure, v.ExposureFault + ", " + outcome +
			"; exclude those events, or publish them again with --replace"})
	}
	if len(v.Stops) == 0 || v.Exposure.Carried > 0 || given.PerYear == 0 {
		return warnings
	}
	var stopped time.Duration
	longest := v.Stops[0]
	for _, stop := range v.Stops {
		stopped += stop.To.Sub(stop.From)
		if stop.To.Sub(stop.From) > longest.To.Sub(longest.From) {
			longest = stop
		}
	}
	return append(warnings, Warning{WarnExposure, fmt.Sprintf(
		"the exposure leaves out %s without events, in which the detector seems to have stood still (the longest: %v)",
		human.Plural(int64(math.Ceil(stopped.Hours()/24)), "day", "days"), longest)})
}

// Cache keeps tables that don't depend on the events between calls of Analyze, which
// makes a refit after a few new events much cheaper. Results are the same with and
// without it. Keep one for each set of events; it holds about 2 MB. The zero value is
// ready to use, and it is safe for concurrent use.
type Cache = fit.Cache
