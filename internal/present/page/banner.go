package page

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/present/human"
)

// banner is the top of the page, to be read from across a room.
type banner struct {
	Level, Headline string
	Detail          string // small, under the headline
	Text            string
}

// banner says what matters most, and perhaps a warning that explains it.
func (s selection) banner(cards []card, stale string, now time.Time) (b banner, warning string) {
	result := s.result()
	b = banner{Level: levelUnknown, Text: result.Verdict()}
	switch unarmed := s.unarmed(); {
	case len(cards) > 0:
		b = alertBanner(cards, b.Text, len(s.snapshot.Monitors) > 1, now)
	case stale != "":
		b.Headline = "Not up to date"
	case s.monitor.ExcludingAll != "": // even if its alert is switched off
		b.Headline = "New events are left out"
	case result.Status != analysis.StatusOK:
		b.Headline = "No result"
	case unarmed != "":
		b.Headline = "Alerts not armed"
		warning = "No rule on the spectrum can fire: " + unarmed + "."
	default:
		b.Level, b.Headline = levelFine, "No alerts"
	}
	return b, warning
}

// unarmed says why none of the monitor's rules on the spectrum has a value, or nothing.
func (s selection) unarmed() (reason string) {
	for _, rule := range s.monitor.Rules {
		if rule.IsHealth() {
			continue
		}
		if rule.State != alerts.Unknown {
			return ""
		}
		reason = cmp.Or(reason, rule.Reason)
	}
	return reason
}

// alertBanner names the newest alert that waits, in the colour of the most urgent. It needs at least one card.
func alertBanner(cards []card, verdict string, withMonitor bool, now time.Time) banner {
	count := human.Plural(int64(len(cards)), "alert", "alerts")
	if !cards[0].Waits() {
		state := "acknowledged"
		if !slices.ContainsFunc(cards, func(c card) bool { return c.Acknowledged != nil }) {
			state = "silenced"
		} else if slices.ContainsFunc(cards, func(c card) bool { return c.Acknowledged == nil }) {
			state = "acknowledged or silenced"
		}
		// A wall that stayed red would hide the next alert.
		return banner{Level: levelOf(alerts.Info), Headline: count + ", " + state, Text: verdict}
	}
	newest := slices.MaxFunc(cards, func(a, b card) int { return a.latest().Compare(b.latest()) })
	b := banner{
		Level:    levelOf(cards[0].Severity),
		Headline: newest.Name(),
		Detail:   count + ", since " + when(newest.latest(), now),
	}
	if withMonitor {
		b.Headline += " on " + newest.Monitor
	}
	if len(cards) > 1 {
		b.Detail = "the newest of " + b.Detail
	}
	if newest.Severity != cards[0].Severity {
		b.Detail += "; " + cards[0].Name() + " is " + cards[0].Severity
	}
	if first, _, more := strings.Cut(newest.Summary, ". "); more {
		b.Text = first + "."
	} else {
		b.Text = first
	}
	return b
}
