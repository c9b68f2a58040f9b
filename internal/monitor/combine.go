package monitor

import (
	"context"
	"fmt"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/input/overlap"
	"crmon/internal/monitor/intake"
	"crmon/internal/present/human"
)

// A monitor that combines others has no events of its own. It asks each member's
// holder, which may be another instance, with these calls.
var (
	eventsCall = newCall("events", computeTimeout, (*holder).events)
	datesCall  = newCall("dates", computeTimeout, (*holder).dates)
	growthCall = newCall("growth", computeTimeout, (*holder).growth)
)

func (h *holder) events(_ context.Context, p accumulate.Period) (packedSet, error) {
	return h.pack(h.snapshot(), scope{Period: p})
}

func (h *holder) dates(_ context.Context, limit int) ([]time.Time, error) {
	return h.snapshot().ledger.Dates(limit), nil
}

func (h *holder) growth(_ context.Context, dates []time.Time) ([]packedStep, error) {
	return packSteps(h.snapshot().ledger.Growth(dates))
}

func packSteps(steps []accumulate.Step, err error) ([]packedStep, error) {
	var packed []packedStep
	for _, step := range steps {
		packed = append(packed, packedStep{step, packedSummary{step.Summary}})
	}
	return packed, err
}

// ownsEvents refuses what a monitor that combines others can't do.
func (m *Monitor) ownsEvents() error {
	if m.members == nil {
		return nil
	}
	return invalid(fmt.Errorf("monitor %s has no events of its own: ask one of %s, which it combines",
		m.Name(), strings.Join(m.settings.Combine, ", ")))
}

// gather asks each member for its events in a period.
func (m *Monitor) gather(ctx context.Context, p accumulate.Period) selection {
	return m.gatherBy(func(member *Monitor) (packedSet, error) { return eventsCall.ask(ctx, member, p) })
}

func (m *Monitor) gatherBy(ask func(member *Monitor) (packedSet, error)) (chosen selection) {
	var all []packedSet
	for _, member := range m.members {
		sent, err := ask(member)
		if err == nil {
			sent.Settings, err = sent.settings(member.settings.Analysis)
		}
		if err != nil {
			return selection{err: fmt.Errorf("the events of monitor %s can't be had: %w", member.Name(), err)}
		}
		set := analysis.DataSet{Name: member.Name(), Input: sent.input(), Settings: m.settings.Joining(sent.Settings)}
		set.Input.Origin.Provenance = sent.Provenances[combinationKey(m.Name())]
		chosen.add(set, sent.Version)
		all = append(all, sent)
	}
	if err := checkApart(m.settings.Combine, all); err != nil {
		return selection{err: err}
	}
	return chosen
}

type packedStep struct {
	accumulate.Step
	Summary packedSummary // in place of Step's
}

// memberHistory is a member's events by date. It keeps the error of Dates for Growth.
type memberHistory struct {
	ctx    context.Context
	member *Monitor
	period accumulate.Period
	err    error
}

// Dates returns the member's dates for a timeline.
func (h *memberHistory) Dates(limit int) (dates []time.Time) {
	if h.err != nil {
		return nil
	}
	if h.period.IsZero() {
		dates, h.err = datesCall.ask(h.ctx, h.member, limit)
	} else {
		dates, h.err = datesInCall.ask(h.ctx, h.member, historyQuestion{Period: h.period, Limit: limit})
	}
	return dates
}

// Growth returns the member's events before each date.
func (h *memberHistory) Growth(dates []time.Time) (steps []accumulate.Step, err error) {
	if h.err != nil {
		return nil, h.err
	}
	var packed []packedStep
	if h.period.IsZero() {
		packed, err = growthCall.ask(h.ctx, h.member, dates)
	} else {
		packed, err = growthInCall.ask(h.ctx, h.member, historyQuestion{Period: h.period, Dates: dates})
	}
	for _, p := range packed {
		p.Step.Summary = p.Summary.Summary
		steps = append(steps, p.Step)
	}
	return steps, err
}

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
