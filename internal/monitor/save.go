package monitor

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/internal/monitor/intake"
	"crmon/internal/monitor/state"
	"crmon/stream"
)

const (
	// idleCheckpoint is how often the health rules' clocks are saved while no message comes.
	idleCheckpoint = time.Minute
	// unsavedWait is how long notices wait for a checkpoint. A former holder
	// learns within it that it is fenced; after it, an alert about the storage gets out.
	unsavedWait = 10 * time.Second
	// unsavedSlices is the most bytes of slices that wait in memory for the checkpoint interval to pass.
	unsavedSlices = 16 << 20
)

// savingState is guarded by the session's lock.
type savingState struct {
	urgent   bool            // the alerts have changed
	unsaved  map[string]bool // episodes that nobody may hear of yet, because a crash would give them new ids
	position stream.Position
	at       time.Time

	failures     int64
	failingSince time.Time
	// The latest errors, until the same step succeeds.
	checkpointErr, alertErr, resultErr error

	// Of the notices of exclusions: how many of the journal's a checkpoint holds, and how many have left it.
	announceable, announced int

	logged map[string]bool // notices of the outbox
}

// batch is the alerts as one checkpoint holds them.
type batch struct {
	outbox, firing []alerts.Alert
}

func (s *session) saveLoop(ctx context.Context) error {
	ticker := time.NewTicker(min(s.CheckpointInterval, 250*time.Millisecond))
	defer ticker.Stop()
	for {
		var waiter chan error
		select {
		case <-ctx.Done():
			return nil
		case <-s.yield:
			return errHandedOver
		case waiter = <-s.flushes:
		case <-ticker.C:
		}
		if s.newReceivers.Swap(false) {
			_, receivers := s.alerting()
			if err := s.dispatcher.SetReceivers(ctx, receivers); err != nil {
				s.seldom.Warn("the new receivers are not in use yet", "error", err)
				s.newReceivers.Store(true)
			}
		}
		err := s.commit(ctx, false)
		if waiter != nil {
			waiter <- err
		}
		if errors.Is(err, stream.ErrFenced) {
			return err
		} else if err != nil && ctx.Err() == nil {
			s.seldom.Error("the checkpoint was not saved", "error", errorText(s.Broker.Err(), err))
		}
	}
}

// flush returns once the alerts' present state is saved and their notices are queued.
func (s *session) flush(ctx context.Context) error {
	done := make(chan error, 1)
	select {
	case s.flushes <- done:
	case <-ctx.Done():
		return ctx.Err()
	}
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// commit saves a checkpoint if one is due, and only then lets its notices out.
// After a crash they are sent again under the same keys, which the stream and
// the receivers' queues recognise.
func (s *session) commit(ctx context.Context, force bool) error {
	b, err := s.checkpoint(ctx, force)
	if err != nil && (errors.Is(err, stream.ErrFenced) || ctx.Err() != nil || time.Since(s.saving.failingSince) < unsavedWait) {
		return err
	}
	if s.release(ctx, b) && err == nil {
		_, err = s.checkpoint(ctx, true) // with an empty outbox
	}
	return err
}

// checkpoint saves one if it is due, and returns the alerts that it holds.
func (s *session) checkpoint(ctx context.Context, force bool) (batch, error) {
	b, err := s.save(ctx, force)
	if lost, ok := errors.AsType[*stream.PartsLostError](err); ok {
		s.Log.Error("the server has lost stored slices of time", "parts", len(lost.Keys))
		s.pause(func(stream.Progress) { s.tally.Ledger.PartsLost(lost.Keys) })
		return s.save(ctx, true)
	}
	return b, err
}

func (s *session) save(ctx context.Context, force bool) (batch, error) {
	var ledger *accumulate.Snapshot
	var err error
	s.mu.Lock()
	r := state.Record{Since: s.since, Intake: intake.SettingsOf(s.settings), Operations: s.journal}
	b, notices := batch{s.machine.Outbox(), s.machine.Firing()}, s.saving.announced+len(s.journal.Unpublished)
	s.pause(func(p stream.Progress) {
		age, moved := time.Since(s.saving.at), p.Position != s.saving.position
		due := age >= s.CheckpointInterval && (moved || age >= idleCheckpoint) || s.tally.Ledger.Unsaved() > unsavedSlices
		if force || s.saving.urgent || due {
			r.Position, r.Counts, ledger = p.Position, s.tally.Clone(), s.tally.Ledger.Snapshot()
		}
	})
	if ledger != nil {
		r.Alerts, err = s.machine.MarshalJSON()
		s.saving.urgent = false
	}
	s.mu.Unlock()
	if ledger == nil {
		return b, nil
	}

	var c stream.Contents
	if err == nil {
		c, err = r.Contents(ledger)
	}
	if err == nil {
		err = s.checkpoints.Save(ctx, c)
	}
	if err == nil {
		s.parts.Follow(s.checkpoints.Parts())
		s.pause(func(stream.Progress) { s.tally.Ledger.Saved(ledger) })
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case err == nil:
		s.saving.position, s.saving.at = r.Position, time.Now()
		s.saving.announceable = notices - s.saving.announced
	case s.saving.checkpointErr == nil:
		s.saving.failingSince = time.Now()
		fallthrough
	default:
		s.saving.failures++
		s.saving.urgent = true
	}
	s.saving.checkpointErr = err
	return b, err
}

// release sends the notices, and reports whether it has emptied the outbox of them.
func (s *session) release(ctx context.Context, b batch) bool {
	logged := map[string]bool{}
	s.mu.Lock()
	for _, notice := range b.outbox {
		delete(s.saving.unsaved, notice.ID)
		if logged[notice.Key()] = true; !s.saving.logged[notice.Key()] {
			s.logNotice(ctx, notice)
		}
	}
	s.saving.logged = logged
	s.mu.Unlock()
	if len(b.outbox) == 0 {
		s.dispatcher.SetFiring(b.firing)
		return false
	}

	err := s.dispatcher.Send(ctx, b.outbox)
	s.dispatcher.SetFiring(b.firing)
	for _, notice := range b.outbox {
		var data []byte
		if err == nil {
			data, err = json.Marshal(notice)
		}
		if err == nil {
			err = s.Broker.PublishAlert(ctx, notice.Monitor, notice.Rule, notice.Key(), data)
		}
		if err == nil {
			s.mu.Lock()
			s.machine.Published(notice)
			s.mu.Unlock()
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.saving.alertErr = err; err != nil && ctx.Err() == nil {
		s.seldom.Warn("alerts are not published yet", "error", err)
	}
	return err == nil
}

func (s *session) logNotice(ctx context.Context, a alerts.Alert) {
	level, details := slog.LevelWarn, []any{"summary", a.Summary}
	switch a.Notice {
	case alerts.NoticeAcknowledged:
		level, details = slog.LevelInfo, []any{"by", a.Acknowledged.By, "comment", a.Acknowledged.Comment}
	case alerts.NoticeResolved:
		level = slog.LevelInfo
	}
	s.Log.Log(ctx, level, "alert "+a.Notice, append([]any{"rule", a.Rule, "id", a.ID, "severity", a.Severity, "value", a.Value}, details...)...)
}
