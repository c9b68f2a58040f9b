// Package notice holds what the alert machine and delivery have in common.
// Package alerts gives these types their public names.
package notice

import (
	"errors"
	"fmt"
	"time"
	"unicode/utf8"

	"crmon/internal/present/human"
)

// The values of Alert.State.
const (
	Firing   = "firing"
	Resolved = "resolved"
)

// The values of Alert.Notice, besides Resolved: what has just happened to the alert.
const (
	Fired        = "fired"
	Reminder     = "reminder"
	Acknowledged = "acknowledged"
)

// Alert is one episode of one rule, as it stands or as a notice reported it.
type Alert struct {
	ID        string `json:"id"` // one for each episode
	Monitor   string `json:"monitor"`
	Rule      string `json:"rule"`
	Window    string `json:"window,omitempty"` // a health rule has none
	Run       string `json:"run,omitempty"`
	Statistic string `json:"statistic"`
	Robust    bool   `json:"robust,omitempty"` // Value allows for an error in the efficiency
	// Finding is "suppression" on each of the alerts that report it, or "softening" if the fall is not steep.
	Finding   string  `json:"finding,omitempty"`
	State     string  `json:"state"`
	Severity  string  `json:"severity"`
	Value     float64 `json:"value"` // the last that was known
	Threshold float64 `json:"threshold"`
	N         int64   `json:"n"` // the events behind Value
	// Unknown says why the value can't be computed now. Such an alert keeps firing.
	Unknown string `json:"unknown,omitempty"`
	// These are those of the result that Value is from. A health rule has none.
	SettingsHash  string    `json:"settings_hash,omitempty"`
	SettingsSince time.Time `json:"settings_since,omitzero"`

	StartsAt     time.Time `json:"starts_at"`
	EndsAt       time.Time `json:"ends_at,omitzero"`
	Summary      string    `json:"summary"`
	Instructions string    `json:"instructions"`
	URL          string    `json:"url,omitempty"` // where to look
	Runbook      string    `json:"runbook_url,omitempty"`
	Acknowledged *Ack      `json:"acknowledged,omitempty"`
	Drill        bool      `json:"drill,omitempty"`
	// Repeat says that the rule's previous episode ended less than a day before this one.
	Repeat bool `json:"repeat,omitempty"`

	// Onset estimates when a change began, and Exclusion is the period that holds it.
	Onset     time.Time `json:"onset,omitzero"`
	Exclusion Offer     `json:"exclusion,omitzero"`

	// A silenced notice is recorded, but goes to no receiver.
	Silenced      bool      `json:"silenced,omitempty"`
	SilencedUntil time.Time `json:"silenced_until,omitzero"`

	Notice   string    `json:"notice"`   // the episode's latest notice,
	Revision int       `json:"revision"` // its number, from 1,
	Time     time.Time `json:"time"`     // and its time
}

// Key names one notice, so that a repeated delivery can be recognised.
func (a Alert) Key() string { return fmt.Sprintf("%s-%d", a.ID, a.Revision) }

// Offer is a period of event time that an alert proposes to exclude. A zero To leaves it open.
type Offer struct {
	From time.Time `json:"from"`
	To   time.Time `json:"to,omitzero"`
}

// Ack records that a person has taken charge of an alert.
type Ack struct {
	By      string    `json:"by"`
	User    string    `json:"user,omitempty"` // the login or certificate that was presented, if any
	At      time.Time `json:"at"`
	Comment string    `json:"comment,omitempty"`
}

// The longest name and comment in an acknowledgement, in characters.
const (
	maxAckBy      = 100
	maxAckComment = 1000
)

// Clean returns the record as it is stored: in UTC, and with text that fits in a line.
func (a Ack) Clean() Ack {
	return Ack{
		By:      human.Line(a.By, maxAckBy),
		User:    human.Line(a.User, maxAckBy),
		At:      a.At.UTC(),
		Comment: human.Line(a.Comment, maxAckComment),
	}
}

// Validate reports a missing name, or a name or comment that is too long.
func (a Ack) Validate() error {
	switch {
	case human.Line(a.By, maxAckBy) == "":
		return errors.New("by: say who acknowledges the alert")
	case utf8.RuneCountInString(a.By) > maxAckBy:
		return fmt.Errorf("by: longer than %d characters", maxAckBy)
	case utf8.RuneCountInString(a.Comment) > maxAckComment:
		return fmt.Errorf("comment: longer than %d characters", maxAckComment)
	}
	return nil
}
