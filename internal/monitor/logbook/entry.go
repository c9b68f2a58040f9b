// Package logbook is the record that a crew hands over: what fired and resolved, who did what about it, and what
// became of the daemon.
//
// An entry about a change is saved in the same checkpoint as that change, and is copied into the [Book] afterwards.
// A crash between the two makes the next holder copy it again, and readers take each id once. So the logbook has
// exactly the changes that happened. A note changes nothing else, and goes straight into the book.
package logbook

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/internal/present/human"
)

// Kind says what an entry records.
type Kind string

// The kinds of entry. They are a stored format, and part of the API.
const (
	Fired        Kind = "fired"
	Resolved     Kind = "resolved"
	Acknowledged Kind = "acknowledged"
	Silenced     Kind = "silenced"
	Unsilenced   Kind = "unsilenced"
	Excluded     Kind = "excluded"
	TakenBack    Kind = "exclusion_taken_back"
	RateAccepted Kind = "rate_accepted"
	Replaced     Kind = "replaced"
	Note         Kind = "note"
	Settings     Kind = "settings"
	Started      Kind = "started"
	Stopped      Kind = "stopped"
	Takeover     Kind = "takeover"
	Restored     Kind = "restored"
)

// Label returns the kind as a heading, such as "Rate accepted".
func (k Kind) Label() string {
	if k == TakenBack {
		return "Taken back"
	}
	return human.Capital(strings.ReplaceAll(human.Line(string(k), MaxName), "_", " "))
}

// The longest name and note, in characters.
const (
	MaxName = 100
	MaxNote = 2000
)

// maxText has room for the longest reason of an exclusion, with what it excludes.
const maxText = 3000

// Entry is one line of the logbook. Its JSON is a stored format.
type Entry struct {
	Time    time.Time `json:"time"`
	Kind    Kind      `json:"kind"`
	Monitor string    `json:"monitor"` // empty if it concerns them all
	By      string    `json:"by"`      // empty for what crmon did by itself
	Text    string    `json:"text"`
	ID      string    `json:"id"`

	Alerts   []string `json:"alerts,omitempty"`   // the ids of those that it is about
	Severity string   `json:"severity,omitempty"` // of an alert that fired
	Comment  string   `json:"comment,omitempty"`  // of an acknowledgement; the text has it too
	// Fault is the span of event time that a resolved alert offers for exclusion.
	Fault accumulate.Period `json:"fault,omitzero"`
}

// New returns an entry whose name and text are safe to show anywhere. Its id follows from what it says, and when.
func New(at time.Time, kind Kind, monitor, by, text string) Entry {
	e := Entry{
		Time: at.UTC(), Kind: kind, Monitor: monitor, By: human.Line(by, MaxName), Text: human.Line(text, maxText),
	}
	return e.Once(at.UnixNano())
}

// Once gives the entry an id that follows from what it says and from the occasion, but not from its time. A
// request that is repeated for the same occasion then leaves one entry.
func (e Entry) Once(occasion ...any) Entry {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %v", []string{string(e.Kind), e.Monitor, e.By, e.Text}, occasion))
	e.ID = fmt.Sprintf("%x", sum[:8])
	return e
}

// OfNotice returns the entry for an alert's beginning or end. Other notices have none.
func OfNotice(a alerts.Alert) (e Entry, ok bool) {
	switch a.Notice {
	case alerts.NoticeFired:
		state := a.Severity
		if a.Silenced {
			state += ", silenced"
		}
		e = New(a.StartsAt, Fired, a.Monitor, "", fmt.Sprintf("%s fired (%s). %s", a.Rule, state, gist(a.Summary)))
		e.Severity = a.Severity
	case alerts.NoticeResolved:
		lasted := human.Span(a.EndsAt.Sub(a.StartsAt))
		text := fmt.Sprintf("%s ended after %s. %s", a.Rule, lasted, gist(a.Summary))
		e = New(a.EndsAt, Resolved, a.Monitor, "", text)
	default:
		return e, false
	}
	// An alert that outlasts a silence is announced a second time, but has fired once.
	e.ID = a.ID + "-" + a.Notice
	e.Alerts = []string{a.ID}
	return e, true
}

// gist returns the first sentence of an alert's summary. A full stop within quotation marks ends none.
func gist(summary string) string {
	quoted := false
	for i, letter := range summary {
		if letter == '"' {
			quoted = !quoted
		}
		if !quoted && strings.HasPrefix(summary[i:], ". ") {
			return summary[:i+1]
		}
	}
	return summary
}

// OfAcknowledgement returns the entry of one person's acknowledgement of some of a monitor's alerts.
func OfAcknowledgement(acknowledged []alerts.Alert, ack alerts.Ack) Entry {
	var rules, ids []string
	for _, a := range acknowledged {
		rules = append(rules, a.Rule)
		ids = append(ids, a.ID)
	}
	ack = ack.Clean()
	text := withReason("acknowledged "+human.List(rules), ack.Comment)
	e := New(ack.At, Acknowledged, acknowledged[0].Monitor, ack.By, text).Once(ids)
	e.Alerts, e.Comment = ids, ack.Comment
	return e
}

// OfSilences returns the entry of silences that were asked for together, and differ only in their rules.
func OfSilences(silences []alerts.Silence) Entry {
	var rules []string
	for _, s := range silences {
		rules = append(rules, ruleOf(s))
	}
	s := silences[0]
	text := fmt.Sprintf("silenced %s from %s to %s", human.List(rules), human.Time(s.From), human.Time(s.To))
	return New(s.CreatedAt, Silenced, s.Monitor, s.By, withReason(text, s.Comment)).Once(s.ID)
}

// OfUnsilence returns the entry of a silence that was cut short.
func OfUnsilence(now time.Time, s alerts.Silence) Entry {
	return New(now, Unsilenced, s.Monitor, s.EndedBy, "ended the silence of "+ruleOf(s)).Once(s.ID)
}

func ruleOf(s alerts.Silence) string {
	if s.Rule == "" {
		return "every rule"
	}
	return s.Rule
}

// OfExclusion returns the entry of an exclusion that has come into force.
func OfExclusion(monitor string, x accumulate.Exclusion) Entry {
	kind, text := Excluded, fmt.Sprintf("excluded %s (%s; exclusion %s)", x, human.Events(x.Events), x.ID)
	if x.Replace {
		kind = Replaced
	}
	if x.Published == 0 {
		return New(x.At, kind, monitor, x.By, withReason(text, x.Reason))
	}
	// A new count of the stream finds it again, and with other cuts it then removes another number of events.
	text = fmt.Sprintf("replaced %v by %s (exclusion %s)", x.Period, human.Events(x.Published), x.ID)
	return New(x.At, kind, monitor, x.By, withReason(text, x.Reason))
}

// OfSecondExclusion returns the entry of someone who asked for what was excluded already, to keep the reason.
func OfSecondExclusion(monitor string, asked, standing accumulate.Exclusion) Entry {
	text := fmt.Sprintf("also asked to exclude %s, which exclusion %s does already", asked, standing.ID)
	return New(asked.At, Note, monitor, asked.By, withReason(text, asked.Reason)).Once(standing.At.UnixNano())
}

func withReason(text, reason string) string {
	if reason == "" {
		return text
	}
	return text + ": " + reason
}
