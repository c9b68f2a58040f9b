package monitor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"crmon/alerts"
	"crmon/internal/monitor/status"
	"crmon/stream"
)

const (
	refreshInterval   = 250 * time.Millisecond
	refreshesPerCheck = 4
)

// healthLoop keeps the status fresh, and judges the health rules once a second.
func (s *session) healthLoop(ctx context.Context) {
	drops := s.Broker.RelayDrops()
	for tick := 1; sleep(ctx, refreshInterval); tick++ {
		if n := s.Broker.RelayDrops() - drops; n > 0 && s.members == nil {
			drops += n
			s.pause(func(stream.Progress) {
				s.tally.Loss(stream.Loss{Kind: stream.RelayDrop, Text: fmt.Sprintf("%d messages from core NATS could not be stored", n)})
			})
		}
		if health := s.refresh(); tick%refreshesPerCheck == 0 {
			s.drive(func(now time.Time) []alerts.Alert { return s.machine.Check(now, health) })
		}
	}
}

// refresh renews the monitor's status, and returns its health.
func (s *session) refresh() alerts.Health {
	shown := status.Monitor{
		Name: s.Name(), Subject: s.settings.Subject, Combine: s.settings.Combine, Active: true, Holder: s.Broker.Instance(),
		Receivers: s.dispatcher.Receivers(),
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	var health alerts.Health
	var progress stream.Progress
	s.pause(func(p stream.Progress) {
		progress = p
		health = s.tally.Health()
		s.tally.Show(&shown)
	})
	if shown.Lag = int64(progress.Pending); shown.Lag > 0 && !progress.Position.Time.IsZero() {
		shown.Behind = max(time.Since(progress.Position.Time), 0)
	}
	shown.LastCheckpoint, shown.CheckpointFailures = s.saving.at.UTC(), s.saving.failures
	shown.Changes, shown.Silences = slices.Clip(s.journal.Changes), s.machine.Silences()
	for _, d := range s.doubts {
		shown.Warnings = append(shown.Warnings, d.Text)
	}
	var selectionErr error
	for i := range s.windows {
		w := &s.windows[i]
		shown.Windows, selectionErr = append(shown.Windows, w.status), cmp.Or(selectionErr, w.latest.err)
		if health.StuckWindow == "" && w.latest.stuck != "" {
			health.StuckWindow = "window " + w.Name + ": " + w.latest.stuck
		}
	}
	shown.Excluded = s.windows[0].latest.result.Excluded
	shown.Rules, shown.Alerts = s.savedAlerts()

	brokerErr := s.Broker.Err()
	health.Behind, shown.Stalled = shown.Behind, errorText(progress.Err)
	if errors.Is(progress.Err, stream.ErrStalled) && s.Broker.Connected() {
		health.Stalled = shown.Stalled
	} else {
		health.Disconnected = !s.Broker.Connected() || progress.Err != nil && brokerErr == nil
	}
	if s.Broker.Connected() {
		health.StorageError = errorText(brokerErr, s.saving.checkpointErr, s.saving.alertErr, s.saving.resultErr, selectionErr)
	}
	shown.Error = cmp.Or(errorText(brokerErr, progress.Err), health.StorageError)
	s.status.Store(&shown)
	if s.fitted.Load() && progress.Reading {
		s.ready.Store(true)
	}
	return health
}

// savedAlerts returns the rules and what is firing, with an episode that no checkpoint holds yet as pending.
func (s *session) savedAlerts() (rules []alerts.RuleStatus, firing []alerts.Alert) {
	rules = s.machine.Rules()
	for _, a := range s.machine.Firing() {
		if !s.saving.unsaved[a.ID] {
			firing = append(firing, a)
			continue
		}
		rules[slices.IndexFunc(rules, func(r alerts.RuleStatus) bool { return r.Name == a.Rule })].State = alerts.Pending
	}
	return rules, firing
}
