package analysis

import (
	"time"

	"crmon/accumulate"
)

// Origin is what is known of a set of events besides their energies. All of it is optional.
type Origin struct {
	Period Period
	// Top is the highest events, in any order. They give outliers their names.
	Top []TopEvent

	Excluded   int64 // the events that Exclusions left out
	Exclusions []LeftOut
	// Unexcluded holds the events with no exclusion applied, if one applies.
	Unexcluded *accumulate.Summary
}

// Period runs from the time of the first event to that of the last.
type Period struct {
	From time.Time `json:"from,omitzero"`
	To   time.Time `json:"to,omitzero"`
}

// TopEvent is one of the highest events. Only its energy is always known.
type TopEvent struct {
	ID     string    `json:"id,omitempty"`
	Run    string    `json:"run,omitempty"`
	Time   time.Time `json:"time,omitzero"`
	Energy float64   `json:"energy"`
}

// LeftOut is an exclusion, as a result reports it.
type LeftOut struct {
	ID     string `json:"id,omitempty"`
	What   string `json:"what"` // such as "run 17"
	Reason string `json:"reason,omitempty"`
	By     string `json:"by,omitempty"`
	Events int64  `json:"events,omitempty"` // how many it removed, if that is known
}
