package analysis

import "crmon/accumulate"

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
	// Warnings are what is known to be wrong with the events. The result repeats them.
	Warnings []Warning
}
