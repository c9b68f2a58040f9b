package monitor

import (
	"fmt"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/input/overlap"
	"crmon/internal/monitor/intake"
	"crmon/internal/present/human"
)

// latestCompared is how many of its latest events a member shows to a combination, beside its highest.
const latestCompared = 200

// latestEvents returns a view's last arrivals. One without a time of its own is compared by its energy.
func latestEvents(recent *accumulate.Recent) []overlap.Event {
	if recent == nil || len(recent.Stretches) == 0 {
		return nil
	}
	last := recent.Stretches[len(recent.Stretches)-1]
	var events []overlap.Event
	for _, arrival := range last[max(len(last)-latestCompared, 0):] {
		e := overlap.Event{Energy: arrival.Energy}
		if !recent.ByArrival {
			e.Time = time.Unix(0, arrival.Time).UTC()
		}
		events = append(events, e)
	}
	return events
}

// checkApart refuses members that count the same showers. Their settings keep them from reading the same messages,
// but a producer may send an event to both. The highest events show an overlap at any date, and the latest one
// that has just begun.
func checkApart(names []string, sets []packedSet) error {
	for i, a := range sets {
		for j, b := range sets[:i] {
			floor := max(a.Settings.Emin, b.Settings.Emin)
			which := "highest"
			shared, found := overlap.Find(from(b.Origin.Top, floor), from(a.Origin.Top, floor))
			if !found {
				which = "latest"
				shared, found = overlap.Find(from(b.Latest, floor), from(a.Latest, floor))
			}
			if found {
				return fmt.Errorf("monitors %s and %s overlap: among their %s they share %s. Joined, these would "+
					"count twice; exclude them from one of the two", names[j], names[i], which, shared)
			}
		}
	}
	return nil
}

// from returns the events at or above an energy.
func from(events []overlap.Event, floor float64) []overlap.Event {
	var above []overlap.Event
	for _, e := range events {
		if e.Energy >= floor {
			above = append(above, e)
		}
	}
	return above
}

// edgeWarnings names the stored events that two zenith ranges both count.
func edgeWarnings(ledger *accumulate.Ledger, s intake.Settings) []analysis.Warning {
	onEdge := s.CountedOnEdge(ledger)
	if onEdge == 0 {
		return nil
	}
	text := fmt.Sprintf("the next zenith range also counts %s at exactly %.12g°, from before the two were combined; "+
		"start once with --rebuild to count each once", human.Events(onEdge), s.Zenith.Max)
	return []analysis.Warning{{Kind: analysis.WarnSelection, Text: text}}
}
