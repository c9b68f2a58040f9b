package monitor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"crmon/alerts"
	"crmon/internal/decode"
	"crmon/internal/status"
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
		if n := s.Broker.RelayDrops() - drops; n > 0 {
			drops += n
			s.reader.Pause(func(stream.Progress) {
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
		Name: s.Name(), Subject: s.settings.Subject, Active: true, Holder: s.Broker.Instance(),
		Receivers: s.dispatcher.Receivers(),
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	var c counts
	var progress stream.Progress
	s.reader.Pause(func(p stream.Progress) {
		c, progress, shown.StoreEvents = s.tally.clone(), p, s.tally.ledger.Stored()
	})
	shown.Events, shown.RejectedBy, shown.Rejected = c.events(), c.RejectedBy, c.Rejected
	shown.BadTimes, shown.Losses, shown.LastEvent = c.BadTimes, c.Losses, c.LastEvent.UTC()
	if shown.Lag = int64(progress.Pending); shown.Lag > 0 && !progress.Position.Time.IsZero() {
		shown.Behind = max(time.Since(progress.Position.Time), 0)
	}
	shown.LastCheckpoint, shown.CheckpointFailures = s.saving.at.UTC(), s.saving.failures
	for i := range s.windows {
		w := s.windows[i].status
		w.Name = s.windows[i].Name
		shown.Windows = append(shown.Windows, w)
	}
	shown.Rules = s.machine.Rules()
	for _, a := range s.machine.Firing() {
		if !s.saving.unsaved[a.ID] {
			shown.Alerts = append(shown.Alerts, a)
			continue
		}
		shown.Rules[slices.IndexFunc(shown.Rules, func(r alerts.RuleStatus) bool { return r.Name == a.Rule })].State = alerts.Pending
	}

	e, brokerErr := shown.Events, s.Broker.Err()
	health := alerts.Health{
		Events: e.Accepted + e.BelowEmin + e.Cut + e.Duplicate, Rejected: e.Rejected,
		Losses: c.Losses, LastLoss: c.LastLoss, Behind: shown.Behind,
		Disconnected: !s.Broker.Connected() || progress.Err != nil && brokerErr == nil,
	}
	if errors.Is(progress.Err, stream.ErrStalled) && s.Broker.Connected() {
		health.Stalled, health.Disconnected = progress.Err.Error(), false
	}
	if s.Broker.Connected() {
		health.StorageError = errorText(brokerErr, s.saving.checkpointErr, s.saving.alertErr, s.saving.resultErr)
	}
	if len(c.Rejected) > 0 {
		health.LastRejection = decode.Reason(c.Rejected[len(c.Rejected)-1].Reason).Text()
	}
	shown.Error = cmp.Or(errorText(brokerErr, progress.Err), health.StorageError)
	shown.Stalled = errorText(progress.Err)
	s.status.Store(&shown)
	if s.fitted.Load() && progress.Reading {
		s.ready.Store(true)
	}
	return health
}
