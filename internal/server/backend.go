package server

import (
	"context"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/monitor/logbook"
	"crmon/internal/monitor/status"
)

// Backend is the daemon as the routes see it. It must be safe for concurrent use.
// An error that is none of those in StatusOf is served as 503.
type Backend interface {
	// Snapshot returns the present state without waiting for ingest, a fit or NATS.
	// The caller changes nothing in it.
	Snapshot() status.Snapshot
	// History returns at most limit results, oldest first, spread over the whole
	// stored span and ending with the latest.
	History(ctx context.Context, monitor, window string, limit int) ([]*analysis.Result, error)
	// Window returns what a refit of the window is given. If energies is set and
	// the rolling store covers the window, Input.Energies holds them in order of arrival.
	// A period, here and below, may be zero. One that is not takes the place of the window.
	Window(
		ctx context.Context, monitor, window string, p accumulate.Period, energies bool,
	) (analysis.Input, analysis.Settings, error)
	// Period analyses the events of a stretch of event time.
	Period(ctx context.Context, monitor string, p accumulate.Period) (*analysis.Result, error)
	Timeline(ctx context.Context, monitor string, p accumulate.Period) (*analysis.Timeline, error)
	Rates(ctx context.Context, monitor string, p accumulate.Period) ([]status.RatePoint, error)
	// Without analyses all of a monitor's events as they are, and as if one more exclusion were in force.
	Without(ctx context.Context, monitor string, x accumulate.Exclusion) (status.Comparison, error)
	// Log returns entries of one monitor's logbook, or of all for no name, oldest first.
	Log(ctx context.Context, monitor string, q logbook.Query) ([]logbook.Entry, error)

	// The rest return once the change is stored, and are safe to repeat.

	Note(ctx context.Context, note logbook.Entry) error
	// Acknowledge acknowledges an alert and, in the same step, others of its monitor.
	Acknowledge(ctx context.Context, monitor, id string, ack alerts.Ack, also ...string) (alerts.Alert, error)
	// Exclude, with preview set, only says what the exclusion would remove.
	Exclude(ctx context.Context, monitor string, x accumulate.Exclusion, preview bool) (accumulate.Exclusion, error)
	Include(ctx context.Context, monitor, id, by string) (accumulate.Exclusion, error)
	Silence(ctx context.Context, s alerts.Silence) (alerts.Silence, error)
	// SilenceRules makes a silence like s for each of some rules of its monitor: all of them, or none.
	SilenceRules(ctx context.Context, s alerts.Silence, rules []string) ([]alerts.Silence, error)
	Unsilence(ctx context.Context, id, by string) (alerts.Silence, error)
	AcceptRate(ctx context.Context, monitor, by, comment string) (status.Change, error)
}
