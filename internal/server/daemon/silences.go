package daemon

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"crmon/alerts"
	"crmon/internal/monitor"
	"crmon/internal/monitor/status"
)

// Silence stores a silence in its monitor, or under one id in every monitor that has its rule.
// If one of them can't store it, the others end it again.
func (d *Daemon) Silence(ctx context.Context, s alerts.Silence) (alerts.Silence, error) {
	monitors, err := d.monitors(s.Monitor)
	if err != nil {
		return s, err
	}
	s = withID(s)
	ownID := s.ID
	var stored alerts.Silence
	var noRule error
	for i, m := range monitors {
		switch silence, err := m.Silence(ctx, s); {
		case errors.Is(err, alerts.ErrNoRule):
			noRule = err
		case err != nil:
			for _, m := range monitors[:i+1] {
				_, _ = m.Unsilence(context.WithoutCancel(ctx), ownID, "crmon") // what is left shows in the list
			}
			return s, err
		default:
			stored = silence
			s = silence // a repeated request completes the silence that it began
		}
	}
	if stored.ID == "" {
		return s, fmt.Errorf("%w: %w", status.ErrInvalid, noRule)
	}
	return stored, nil
}

// SilenceRules stores a silence for each of some rules of one monitor: all of them, or none.
func (d *Daemon) SilenceRules(ctx context.Context, s alerts.Silence, rules []string) ([]alerts.Silence, error) {
	var silences []alerts.Silence
	for _, rule := range rules {
		s.Rule = rule
		silences = append(silences, withID(s))
	}
	return ask(d, s.Monitor, func(m *monitor.Monitor) ([]alerts.Silence, error) { return m.Silences(ctx, silences) })
}

// withID gives a silence a new id, and a start if it has none.
func withID(s alerts.Silence) alerts.Silence {
	s.ID = strings.ToLower(rand.Text()[:12])
	s.From = cmp.Or(s.From, time.Now().UTC())
	return s
}

// Unsilence ends a silence in every monitor that has it.
func (d *Daemon) Unsilence(ctx context.Context, id, by string) (ended alerts.Silence, err error) {
	monitors, err := d.monitors("")
	var notFound error
	for _, m := range monitors {
		switch silence, failure := m.Unsilence(ctx, id, by); {
		case errors.Is(failure, status.ErrNotFound):
			notFound = failure
		case failure != nil:
			err = failure
		default:
			ended = silence
		}
	}
	if err == nil && ended.ID == "" {
		err = notFound
	}
	return ended, err
}

// monitors returns the monitor with this name, or all of them for none.
func (d *Daemon) monitors(name string) ([]*monitor.Monitor, error) {
	if c := d.core.Load(); c != nil && name == "" {
		return c.monitors, nil
	}
	_, m, err := d.monitor(name)
	if err != nil {
		return nil, err
	}
	return []*monitor.Monitor{m}, nil
}
