// Package status is what a daemon shows of itself. The monitors fill it; the
// routes, the page, the metrics and the commands read it.
package status

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/present/human"
)

// The errors of a daemon's calls for which the caller is to blame.
var (
	ErrNotFound = errors.New("not found") // no such monitor, window, exclusion or silence
	ErrInvalid  = errors.New("invalid request")
)

// Snapshot is the daemon's state at one time.
type Snapshot struct {
	Version       string        `json:"version"`
	Ready         bool          `json:"ready"`            // connected, and every monitor held here restored
	Reason        string        `json:"reason,omitempty"` // why it is not ready
	Connected     bool          `json:"connected"`        // to NATS
	RefitInterval time.Duration `json:"-"`
	ReloadError   string        `json:"reload_error,omitempty"` // why the latest reload was refused
	RelayDrops    int64         `json:"relay_drops,omitempty"`  // messages lost by the relay from core NATS
	Monitors      []Monitor     `json:"monitors"`               // in the order of the settings
}

// Monitor is one monitor's state.
type Monitor struct {
	Name    string   `json:"name"`
	Subject string   `json:"subject"`
	Combine []string `json:"combine,omitempty"` // the monitors whose events it fits jointly; it then reads none itself
	Banded  bool     `json:"banded,omitempty"`  // those are its bands
	Cut     string   `json:"cut,omitempty"`     // its where and its band
	// Active says that this instance holds the lease. Otherwise the rest is a
	// copy of what Holder last reported, or, with no Holder, only the windows' names.
	Active bool   `json:"active"`
	Holder string `json:"holder,omitempty"` // the instance that holds the lease, if known
	Error  string `json:"error,omitempty"`  // why the monitor can't run, or can't store its state
	// Stalled says why the reader makes no progress. The daemon is not ready meanwhile.
	Stalled string `json:"stalled,omitempty"`
	// ExcludingAll names the exclusion that takes all new events, if one does. It is among the Warnings too.
	ExcludingAll string `json:"excluding_all,omitempty"`
	// Warnings are about the events as a whole, such as zenith angles that look like radians.
	Warnings []string `json:"warnings,omitempty"`

	Events     EventCounts      `json:"events"`
	RejectedBy map[string]int64 `json:"rejected_by_reason,omitempty"` // the reasons are a fixed set
	// events kept although their time was unreadable
	BadTimes int64 `json:"bad_times"`
	// events that are cut for lack of a field of where or bands
	LackingField int64         `json:"lacking_field,omitempty"`
	Losses       int64         `json:"losses"`       // gaps, and re-created or truncated streams
	Lag          int64         `json:"lag"`          // messages stored but not yet read
	Behind       time.Duration `json:"-"`            // the age of the oldest of them
	StoreEvents  int64         `json:"store_events"` // in the rolling store

	// Conflicts and Revised count the duplicates that came with another energy: those
	// whose first copy stands, and those that replaced it.
	Conflicts        int64      `json:"id_conflicts"`
	Revised          int64      `json:"revised"`
	ConflictExamples []Conflict `json:"conflict_examples,omitempty"` // the last few, oldest first

	Exclusions []accumulate.Exclusion `json:"exclusions,omitempty"` // oldest first
	Excluded   int64                  `json:"excluded"`             // the events at or above Emin that they remove
	Silences   []alerts.Silence       `json:"silences,omitempty"`   // those that have ended too
	Changes    []Change               `json:"changes,omitempty"`    // the last few, oldest first

	LastEvent          time.Time `json:"last_event,omitzero"` // when it arrived
	LastCheckpoint     time.Time `json:"last_checkpoint,omitzero"`
	CheckpointFailures int64     `json:"checkpoint_failures"`

	Windows   []Window                `json:"windows"`             // in the order of the settings
	Rules     []alerts.RuleStatus     `json:"rules,omitempty"`     // Machine.Rules
	Alerts    []alerts.Alert          `json:"alerts,omitempty"`    // Machine.Firing
	Receivers []alerts.ReceiverStatus `json:"receivers,omitempty"` // Dispatcher.Receivers
	Rejected  []Rejected              `json:"-"`                   // the last few, oldest first
}

// EventCounts says what became of every event since the monitor began.
type EventCounts struct {
	Accepted  int64 `json:"accepted"`
	BelowEmin int64 `json:"below_emin"`
	Cut       int64 `json:"cut"`
	Duplicate int64 `json:"duplicate"`
	Rejected  int64 `json:"rejected"`
}

// Window is one window's state.
type Window struct {
	Name   string           `json:"name"`
	Result *analysis.Result `json:"result,omitempty"` // nil until the first refit
	// LastRefit is when Result was last computed, or found to be still current.
	LastRefit time.Time     `json:"last_refit,omitzero"`
	RefitTime time.Duration `json:"-"` // what the latest fit took
	Refits    int64         `json:"refits"`
}

// Rejected is a message, or a part of one, that could not be used.
type Rejected struct {
	Time    time.Time `json:"time"`
	Subject string    `json:"subject,omitempty"`
	Reason  string    `json:"reason"`
	Excerpt string    `json:"excerpt"`
}

// Conflict is an event whose id was known with another energy.
type Conflict struct {
	Time    time.Time `json:"time"` // when it arrived
	Subject string    `json:"subject,omitempty"`
	Run     string    `json:"run,omitempty"`
	ID      string    `json:"id"`
	Energy  float64   `json:"energy"`
	Counted float64   `json:"counted_energy"` // that of the first copy
}

// The values of Change.Kind.
const (
	ChangeOfSettings   = "settings"
	ExclusionTakenBack = "exclusion_taken_back"
	RateAccepted       = "rate_accepted"
	Restored           = "restored"
)

// Change is something that people did to a monitor, to be marked on its time plots.
type Change struct {
	Kind      string    `json:"kind"`
	Time      time.Time `json:"time"`
	EventTime time.Time `json:"event_time,omitzero"` // how far the events had got by then
	Text      string    `json:"text"`
	By        string    `json:"by,omitempty"`
}

// Comparison is the result of the same events as they count now, and as they would with one more exclusion.
type Comparison struct {
	Now  *analysis.Result `json:"now"`
	Then *analysis.Result `json:"then"`
}

// RatePoint is the rate of events at or above Emin in a span of event time.
type RatePoint struct {
	From   time.Time `json:"from"`
	To     time.Time `json:"to"`
	N      int64     `json:"n"`
	PerDay float64   `json:"per_day"`
}

// Receipt tells a producer what one monitor made of one message. Each event is in one of its counts.
type Receipt struct {
	Monitor   string `json:"monitor"`
	Seq       uint64 `json:"seq"`                  // of the message, in the event stream
	New       int64  `json:"new,omitempty"`        // at or above Emin
	BelowEmin int64  `json:"below_emin,omitempty"` // new too
	Duplicate int64  `json:"duplicate,omitempty"`
	Conflict  int64  `json:"conflict,omitempty"`
	Revised   int64  `json:"revised,omitempty"`
	Cut       int64  `json:"cut,omitempty"`
	Rejected  int64  `json:"rejected,omitempty"`

	Lacking []Lacking `json:"lacking,omitempty"`

	// For a part of a replacement: how far that has come. Once it is in force, the subjects
	// that the monitor has heard, and the ids of the exclusions of periods that reach into it.
	Replacement *accumulate.Reconstruction `json:"replacement,omitempty"`
	Subjects    []string                   `json:"subjects,omitempty"`
	Exclusions  []string                   `json:"exclusions,omitempty"`
	// HadExposure, for the first part, says that the events which are to be replaced carry an exposure.
	HadExposure bool `json:"had_exposure,omitempty"`
}

// Lacking counts events without a field that one of the monitor's settings relies on.
type Lacking struct {
	Field   string `json:"field"`
	Events  int64  `json:"events"`
	Setting string `json:"setting"`
	Outcome string `json:"outcome"` // what follows for them, as a clause
}

// Monitor returns the monitor with this name, or nil.
func (s Snapshot) Monitor(name string) *Monitor {
	for i := range s.Monitors {
		if s.Monitors[i].Name == name {
			return &s.Monitors[i]
		}
	}
	return nil
}

// Known reports whether the monitor's state is this instance's own or a copy of its holder's.
func (m *Monitor) Known() bool { return m.Active || m.Holder != "" && m.Rules != nil }

// Window returns the window with this name, or nil. m may be nil.
func (m *Monitor) Window(name string) *Window {
	for i := 0; m != nil && i < len(m.Windows); i++ {
		if m.Windows[i].Name == name {
			return &m.Windows[i]
		}
	}
	return nil
}

// Firing returns the alerts of every monitor, and never nil.
func (s Snapshot) Firing() []alerts.Alert {
	firing := []alerts.Alert{}
	for _, m := range s.Monitors {
		firing = append(firing, m.Alerts...)
	}
	return firing
}

// Silences returns every monitor's silences, each once, and never nil.
func (s Snapshot) Silences() []alerts.Silence {
	all := []alerts.Silence{}
	for _, m := range s.Monitors {
		for _, silence := range m.Silences {
			if !slices.ContainsFunc(all, func(listed alerts.Silence) bool { return listed.ID == silence.ID }) {
				all = append(all, silence)
			}
		}
	}
	return all
}

// Staleness says why a window's result may be out of date, or nothing.
func (s Snapshot) Staleness(m *Monitor, w *Window, now time.Time) string {
	switch age := now.Sub(w.LastRefit); {
	case m.Error != "":
		return fmt.Sprintf("Monitor %s is in trouble: %s.", m.Name, m.Error)
	case !s.Connected:
		return "crmon is not connected to NATS, so it sees no new events."
	case !m.Known():
		return m.standby()
	case !s.Ready:
		return fmt.Sprintf("crmon is not ready: %s.", s.Reason)
	case !w.LastRefit.IsZero() && age > 3*s.RefitInterval+10*time.Second:
		return fmt.Sprintf("The last refit was %s ago.", human.Span(age))
	case m.Behind > s.RefitInterval+30*time.Second:
		return fmt.Sprintf("crmon is still reading events that arrived %s ago.", human.Span(m.Behind))
	}
	return ""
}

func (m *Monitor) standby() string {
	if m.Holder != "" {
		return fmt.Sprintf("This instance is on standby. Monitor %s runs on %s.", m.Name, m.Holder)
	}
	return fmt.Sprintf("Monitor %s is not running on this instance.", m.Name)
}
