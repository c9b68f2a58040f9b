package page

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"crmon/alerts"
	"crmon/analysis"
)

// card is one alert, or the alerts of one monitor that report the same finding. The most urgent of them speaks for it.
type card struct {
	alerts.Alert
	Members []alerts.Alert
}

var severities = []string{alerts.Info, alerts.Warning, alerts.Critical}

// waits reports whether an alert still wants somebody's attention.
func waits(a alerts.Alert) bool { return a.Acknowledged == nil && !a.Silenced }

func urgency(a alerts.Alert) int {
	rank := slices.Index(severities, a.Severity)
	if waits(a) {
		rank += len(severities)
	}
	return rank
}

// newCards puts the most urgent first, and among equals the newest.
func newCards(firing []alerts.Alert) (cards []card) {
	slices.SortStableFunc(firing, func(a, b alerts.Alert) int {
		return cmp.Or(urgency(b)-urgency(a), b.StartsAt.Compare(a.StartsAt))
	})
	for _, a := range firing {
		i := slices.IndexFunc(cards, func(c card) bool {
			return a.Finding != "" && c.Finding == a.Finding && c.Monitor == a.Monitor
		})
		if i < 0 {
			i = len(cards)
			cards = append(cards, card{Alert: a})
		}
		cards[i].Members = append(cards[i].Members, a)
	}
	return cards
}

// Name is the rule, or the finding of several.
func (c card) Name() string {
	if len(c.Members) > 1 {
		return c.Finding
	}
	return c.Rule
}

// Waits reports whether any member does.
func (c card) Waits() bool { return waits(c.Alert) }

// Rules lists the members' rules, with spaces between.
func (c card) Rules() string {
	return c.list(func(a alerts.Alert) string { return a.Rule })
}

// Unacknowledged lists the ids of such members, with spaces between.
func (c card) Unacknowledged() string {
	return c.list(func(a alerts.Alert) string {
		if a.Acknowledged != nil {
			return ""
		}
		return a.ID
	})
}

func (c card) list(word func(alerts.Alert) string) string {
	var words []string
	for _, a := range c.Members {
		words = append(words, strings.Fields(word(a))...)
	}
	return strings.Join(words, " ")
}

// RunbookEntry returns the anchor of the alert's link, whose host may not be the one that the viewer reaches.
func (c card) RunbookEntry() string {
	_, entry, _ := strings.Cut(c.Runbook, "#")
	return entry
}

// OfRate reports whether accepting a new rate would end the alert.
func (c card) OfRate() bool { return c.Statistic == string(analysis.StatRate) }

// latest returns when the newest of the waiting members began, or the zero time.
func (c card) latest() (t time.Time) {
	for _, a := range c.Members {
		if waits(a) && a.StartsAt.After(t) {
			t = a.StartsAt
		}
	}
	return t
}
