package alerts

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"crmon/internal/base/label"
	"crmon/internal/present/human"
)

const (
	// maxSilence catches a mistyped year. A rule that is never wanted is turned off in the settings.
	maxSilence = 366 * 24 * time.Hour
	// maxSilences bounds the state. So many may be open, and so many that have ended are kept.
	maxSilences = 100
)

// The errors of silences.
var (
	ErrNoRule    = errors.New("there is no such rule")
	ErrNoSilence = errors.New("there is no such silence")
)

// The values of [Silence.State].
const (
	SilencePending = "pending"
	SilenceActive  = "active"
	SilenceEnded   = "ended"
)

// Silence keeps a rule's notices from the receivers, from From until To. Its
// alerts are still recorded, and one that outlasts the silence is announced.
type Silence struct {
	ID      string    `json:"id"`
	Monitor string    `json:"monitor,omitempty"` // empty for every monitor
	Rule    string    `json:"rule,omitempty"`    // empty for every rule
	From    time.Time `json:"from"`
	To      time.Time `json:"to"`

	By        string    `json:"by"`
	User      string    `json:"user,omitempty"` // the login or certificate that was presented, if any
	Comment   string    `json:"comment"`
	CreatedAt time.Time `json:"created_at"`
	EndedBy   string    `json:"ended_by,omitempty"` // who cut it short, if anyone
}

// Validate reports the first field that can't be used, starting with its key. A zero From stands for now.
func (s Silence) Validate() error {
	switch {
	case s.Rule != "" && label.Validate(s.Rule) != nil:
		return fmt.Errorf("rule: %.80q is not the name of a rule", s.Rule)
	case s.By == "":
		return errors.New("by: say who asks for the silence")
	case s.signature().Clean().Comment == "":
		return errors.New("comment: say why")
	case s.To.IsZero():
		return errors.New("to: a silence needs an end")
	case !s.To.After(s.From):
		return errors.New("to: the silence would end before it begins")
	case !s.From.IsZero() && s.To.Sub(s.From) > maxSilence:
		return errors.New("to: a silence lasts at most a year; to be rid of a rule, turn it off in the settings")
	}
	return s.signature().Validate()
}

// signature is who and why, which follow the rules of an acknowledgement.
func (s Silence) signature() Ack { return Ack{By: s.By, User: s.User, Comment: s.Comment} }

// State returns how the silence stands at this time.
func (s Silence) State(now time.Time) string {
	switch {
	case s.EndedBy != "" || !now.Before(s.To):
		return SilenceEnded
	case now.Before(s.From):
		return SilencePending
	}
	return SilenceActive
}

// Silence adds a silence, whose ID is the caller's to give, and returns it as
// it is kept. One whose ID is known changes nothing. The error may be ErrNoRule.
func (m *Machine) Silence(now time.Time, s Silence) (Silence, error) {
	if i := m.findSilence(s.ID); i >= 0 {
		return m.state.Silences[i], nil
	}
	if s.From.IsZero() {
		s.From = now
	}
	if s.CreatedAt.IsZero() {
		s.CreatedAt = now
	}
	if err := s.Validate(); err != nil {
		return Silence{}, err
	}
	ended := func(s Silence) bool { return s.State(now) == SilenceEnded }
	open := len(slices.DeleteFunc(m.Silences(), ended))
	switch {
	case s.ID == "":
		return Silence{}, errors.New("id: it is missing")
	case s.Rule != "" && m.state.Rules[s.Rule] == nil:
		return Silence{}, fmt.Errorf("rule %s: %w", s.Rule, ErrNoRule)
	case ended(s):
		return Silence{}, errors.New("to: the silence would be over already")
	case open >= maxSilences:
		return Silence{}, fmt.Errorf("there are %d silences already; end one first", open)
	}
	signed := s.signature().Clean()
	s.By, s.User, s.Comment = signed.By, signed.User, signed.Comment
	s.From, s.To, s.CreatedAt = s.From.UTC(), s.To.UTC(), s.CreatedAt.UTC()
	for len(m.state.Silences)-open > maxSilences {
		i := slices.IndexFunc(m.state.Silences, ended)
		m.state.Silences = slices.Delete(m.state.Silences, i, i+1)
	}
	m.state.Silences = append(m.state.Silences, s)
	for _, rule := range m.state.Rules {
		if rule.Alert != nil && !rule.Alert.Silenced {
			m.markSilenced(now, rule.Alert)
		}
	}
	return s, nil
}

// Unsilence ends a silence now, unless it has ended. The next [Machine.Check]
// announces what is still firing. The error is ErrNoSilence.
func (m *Machine) Unsilence(now time.Time, id, by string) (Silence, error) {
	i := m.findSilence(id)
	if i < 0 {
		return Silence{}, fmt.Errorf("%.80q: %w", id, ErrNoSilence)
	}
	s := &m.state.Silences[i]
	if s.State(now) == SilenceEnded {
		return *s, nil
	}
	s.To = now.UTC()
	if s.To.Before(s.From) {
		s.To = s.From
	}
	s.EndedBy = cmp.Or(human.Line(by, maxName), "someone")
	return *s, nil
}

// Silences returns the silences in the order in which they were added, with the latest that have ended.
func (m *Machine) Silences() []Silence { return slices.Clone(m.state.Silences) }

func (m *Machine) findSilence(id string) int {
	return slices.IndexFunc(m.state.Silences, func(s Silence) bool { return s.ID == id })
}

// markSilenced records in an alert whether a silence covers it now, and until when.
func (m *Machine) markSilenced(now time.Time, a *Alert) {
	a.Silenced, a.SilencedUntil = false, time.Time{}
	for _, s := range m.state.Silences {
		if s.State(now) == SilenceActive && (s.Rule == "" || s.Rule == a.Rule) && s.To.After(a.SilencedUntil) {
			a.Silenced, a.SilencedUntil = true, s.To
		}
	}
}
