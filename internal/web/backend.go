// Package web serves the daemon's JSON routes and Prometheus metrics.
package web

import (
	"context"

	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/status"
)

// The names of package status.
type (
	Snapshot    = status.Snapshot
	Monitor     = status.Monitor
	EventCounts = status.EventCounts
	Window      = status.Window
	Rejected    = status.Rejected
)

// ErrNotFound reports a monitor or window that doesn't exist.
var ErrNotFound = status.ErrNotFound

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
