// Package web serves the daemon's JSON routes and Prometheus metrics.
package web

import (
	"context"
	"errors"
	"time"

	"crmon/alerts"
	"crmon/analysis"
)

// ErrNotFound reports a monitor or window that doesn't exist.
var ErrNotFound = errors.New("not found")

// Backend is the daemon as the routes see it. It must be safe for concurrent use.
// An error other than ErrNotFound and alerts.ErrNotFiring is served as 503.
type Backend interface {
	// Snapshot returns the present state without waiting for ingest, a fit or NATS.
	// The caller changes nothing in it.
	Snapshot() Snapshot
	// History returns at most limit results, oldest first, spread over the whole
	// stored span and ending with the latest.
	History(ctx context.Context, monitor, window string, limit int) ([]*analysis.Result, error)
	// Window returns what a refit of the window is given. If energies is set and
	// the rolling store covers the window, Input.Energies holds them in order of arrival.
	Window(ctx context.Context, monitor, window string, energies bool) (analysis.Input, analysis.Settings, error)
	// Acknowledge calls Machine.Acknowledge, and returns once the change is stored.
	Acknowledge(ctx context.Context, monitor, id string, ack alerts.Ack) (alerts.Alert, error)
}

// Snapshot is the daemon's state at one moment.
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
	Name    string `json:"name"`
	Subject string `json:"subject"`
	// Active says that this instance holds the lease. Otherwise the rest is a
	// copy of what Holder last reported, or, with no Holder, only the windows' names.
	Active bool   `json:"active"`
	Holder string `json:"holder,omitempty"` // the instance that holds the lease, if known
	Error  string `json:"error,omitempty"`  // why the monitor can't run, or can't store its state

	Events      EventCounts      `json:"events"`
	RejectedBy  map[string]int64 `json:"rejected_by_reason,omitempty"` // the reasons are a fixed set
	BadTimes    int64            `json:"bad_times"`                    // events kept although their time was unreadable
	Losses      int64            `json:"losses"`                       // retention gaps, and re-created or truncated streams
	Lag         int64            `json:"lag"`                          // messages stored but not yet read
	Behind      time.Duration    `json:"-"`                            // the age of the oldest of them
	StoreEvents int64            `json:"store_events"`                 // in the rolling store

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
