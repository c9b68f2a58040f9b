package page

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/monitor/logbook"
	"crmon/internal/monitor/status"
	"crmon/internal/present/human"
)

// card is one alert, or the alerts of one monitor that report the same finding. The most urgent of them speaks for it.
type card struct {
	alerts.Alert
	Members []alerts.Alert
	Acks    []alerts.Ack // every person's, oldest first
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

// IDs lists the members' ids, with spaces between.
func (c card) IDs() string {
	return c.list(func(a alerts.Alert) string { return a.ID })
}

// Unacknowledged lists the rules of such members in words.
func (c card) Unacknowledged() string {
	var rules []string
	for _, a := range c.Members {
		if a.Acknowledged == nil {
			rules = append(rules, a.Rule)
		}
	}
	if rules == nil {
		return ""
	}
	return human.List(rules)
}

// findAcks gathers the members' own acknowledgements, and the later ones, which only the logbook has.
func (c *card) findAcks(entries []logbook.Entry) {
	add := func(ack alerts.Ack) {
		same := func(known alerts.Ack) bool { return known.By == ack.By && known.Comment == ack.Comment }
		if !slices.ContainsFunc(c.Acks, same) {
			c.Acks = append(c.Acks, ack)
		}
	}
	for _, a := range c.Members {
		if a.Acknowledged == nil { // the logbook also has those that a restore has undone
			continue
		}
		add(*a.Acknowledged)
		for _, e := range entries {
			if e.Kind == logbook.Acknowledged && slices.Contains(e.Alerts, a.ID) && !e.Time.Before(a.Acknowledged.At) {
				add(alerts.Ack{By: e.By, At: e.Time, Comment: e.Comment})
			}
		}
	}
	slices.SortStableFunc(c.Acks, func(a, b alerts.Ack) int { return a.At.Compare(b.At) })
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
func (c card) OfRate() bool {
	return c.Statistic == string(analysis.StatRate) || c.Statistic == string(analysis.StatScale)
}

// latest returns when the newest of the waiting members began, or the zero time.
func (c card) latest() (t time.Time) {
	for _, a := range c.Members {
		if waits(a) && a.StartsAt.After(t) {
			t = a.StartsAt
		}
	}
	return t
}

// blackout is a silence under which no alert of a monitor, or of any, reaches anybody.
type blackout struct {
	alerts.Silence
	Whole bool // it is one silence; otherwise each rule has its own, and this is the first to end
}

// blackouts returns the silences of everything that are in force.
func blackouts(snapshot status.Snapshot, now time.Time) (found []blackout) {
	for _, s := range snapshot.Silences() {
		if s.Rule == "" && s.State(now) == alerts.SilenceActive {
			found = append(found, blackout{s, true})
		}
	}
	for _, m := range snapshot.Monitors {
		var covering []alerts.Silence
		for _, rule := range m.Rules {
			covers := func(s alerts.Silence) bool { return s.Rule == rule.Name && s.State(now) == alerts.SilenceActive }
			if i := slices.IndexFunc(m.Silences, covers); i >= 0 {
				covering = append(covering, m.Silences[i])
			}
		}
		if len(covering) > 0 && len(covering) == len(m.Rules) {
			first := slices.MinFunc(covering, func(a, b alerts.Silence) int { return a.To.Compare(b.To) })
			first.Monitor = m.Name
			found = append(found, blackout{Silence: first})
		}
	}
	return found
}
