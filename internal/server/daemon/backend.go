package daemon

import (
	"context"
	"encoding/json"
	"fmt"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/monitor"
	"crmon/internal/monitor/status"
)

// Snapshot returns the present state.
func (d *Daemon) Snapshot() status.Snapshot {
	s := status.Snapshot{
		Version: d.options.Version, RefitInterval: d.config.RefitInterval, ReloadError: *d.reloadError.Load(),
	}
	c := d.core.Load()
	if c == nil {
		s.Reason = errWaiting.Error()
		for _, settings := range d.config.Monitors {
			s.Monitors = append(s.Monitors, monitor.Unstarted(settings))
		}
		return s
	}
	s.Connected, s.RelayDrops = c.broker.Connected(), c.broker.RelayDrops()
	for _, m := range c.monitors {
		ready := m.Ready() // asked first, so that a ready monitor's status has its results
		shown := m.Status()
		s.Monitors = append(s.Monitors, shown)
		if shown.Stalled != "" {
			s.Reason = "monitor " + m.Name() + " can't read its events: " + shown.Stalled
		} else if !ready {
			s.Reason = "monitor " + m.Name() + " is being restored"
		}
	}
	if err := c.broker.Err(); err != nil {
		s.Reason = err.Error()
	}
	s.Ready = s.Reason == ""
	return s
}

func (d *Daemon) monitor(name string) (*core, *monitor.Monitor, error) {
	c := d.core.Load()
	if c == nil {
		return nil, nil, errWaiting
	}
	for _, m := range c.monitors {
		if m.Name() == name {
			return c, m, nil
		}
	}
	return nil, nil, fmt.Errorf("monitor %q: %w", name, status.ErrNotFound)
}

// History returns at most limit of a window's results, oldest first.
func (d *Daemon) History(ctx context.Context, name, window string, limit int) ([]*analysis.Result, error) {
	c, m, err := d.monitor(name)
	if err != nil {
		return nil, err
	}
	w := new(m.Status()).Window(window)
	if w == nil {
		return nil, fmt.Errorf("window %q: %w", window, status.ErrNotFound)
	}
	kept, err := c.broker.History(ctx, name, window, limit)
	if err != nil {
		return nil, fmt.Errorf("reading the history: %w", err)
	}
	results := make([]*analysis.Result, 0, len(kept)+1)
	for _, data := range kept {
		if r := new(analysis.Result); json.Unmarshal(data, r) == nil {
			results = append(results, r)
		}
	}
	// The latest result is kept a moment after it is shown, and not at all if it repeats the one before.
	if n := len(results); w.Result != nil && (n == 0 || w.Result.Time.After(results[n-1].Time)) {
		if n > 0 && n == limit {
			results = results[:n-1]
		}
		results = append(results, w.Result)
	}
	return results, nil
}

// Window returns what a refit of a window, or of a period, is given.
func (d *Daemon) Window(
	ctx context.Context, name, window string, p accumulate.Period, energies bool,
) (analysis.Input, analysis.Settings, error) {
	_, m, err := d.monitor(name)
	if err != nil {
		return analysis.Input{}, analysis.Settings{}, err
	}
	if !p.IsZero() {
		return m.EventsIn(ctx, p, energies)
	}
	return m.Window(ctx, window, energies)
}

// ask calls one monitor, on whichever instance holds it.
func ask[T any](d *Daemon, name string, call func(*monitor.Monitor) (T, error)) (answer T, err error) {
	_, m, err := d.monitor(name)
	if err != nil {
		return answer, err
	}
	return call(m)
}

// Period returns the result of a monitor's events in a period.
func (d *Daemon) Period(ctx context.Context, name string, p accumulate.Period) (*analysis.Result, error) {
	return ask(d, name, func(m *monitor.Monitor) (*analysis.Result, error) { return m.Period(ctx, p) })
}

// Timeline returns a monitor's significances against event date.
func (d *Daemon) Timeline(ctx context.Context, name string, p accumulate.Period) (*analysis.Timeline, error) {
	return ask(d, name, func(m *monitor.Monitor) (*analysis.Timeline, error) { return m.TimelineIn(ctx, p) })
}

// Rates returns a monitor's rate of events against their time.
func (d *Daemon) Rates(ctx context.Context, name string, p accumulate.Period) ([]status.RatePoint, error) {
	return ask(d, name, func(m *monitor.Monitor) ([]status.RatePoint, error) { return m.RatesIn(ctx, p) })
}

// Without compares a monitor's result with what one more exclusion would leave.
func (d *Daemon) Without(ctx context.Context, name string, x accumulate.Exclusion) (status.Comparison, error) {
	return ask(d, name, func(m *monitor.Monitor) (status.Comparison, error) { return m.Without(ctx, x) })
}

// Acknowledge acknowledges an alert, and perhaps others of its monitor.
func (d *Daemon) Acknowledge(
	ctx context.Context, name, id string, ack alerts.Ack, also ...string,
) (alerts.Alert, error) {
	return ask(d, name, func(m *monitor.Monitor) (alerts.Alert, error) { return m.Acknowledge(ctx, id, ack, also...) })
}

// Exclude stores an exclusion, or as a preview only says what it would remove.
func (d *Daemon) Exclude(
	ctx context.Context, name string, x accumulate.Exclusion, preview bool,
) (accumulate.Exclusion, error) {
	return ask(d, name, func(m *monitor.Monitor) (accumulate.Exclusion, error) { return m.Exclude(ctx, x, preview) })
}

// Include takes an exclusion back.
func (d *Daemon) Include(ctx context.Context, name, id, by string) (accumulate.Exclusion, error) {
	return ask(d, name, func(m *monitor.Monitor) (accumulate.Exclusion, error) { return m.TakeBack(ctx, id, by) })
}

// AcceptRate makes a monitor's present rate of events the normal one.
func (d *Daemon) AcceptRate(ctx context.Context, name, by, comment string) (status.Change, error) {
	return ask(d, name, func(m *monitor.Monitor) (status.Change, error) {
		return m.AcceptRate(ctx, alerts.Ack{By: by, Comment: comment})
	})
}
