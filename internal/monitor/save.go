package monitor

import (
	"context"
	"errors"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/internal/monitor/intake"
	"crmon/internal/monitor/logbook"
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

// savingState is guarded by the holder's lock.
type savingState struct {
	urgent   bool            // the alerts have changed
	unsaved  map[string]bool // episodes that nobody may hear of yet, because a crash would give them new ids
	position stream.Position
	at       time.Time

	failures     int64
	failingSince time.Time
	// The latest errors, until the same step succeeds.
	checkpointErr, alertErr, resultErr, logbookErr, pruneErr error

	// Of the notices of exclusions: how many of the unpublished a checkpoint holds, and how many are published.
	announceable, announced int

	logged map[string]bool // notices of the outbox

	loggable     []logbook.Entry // those of the unlogged that a checkpoint holds
	logbookRetry time.Time
}

// batch is the alerts as one checkpoint holds them.
type batch struct {
	outbox, firing []alerts.Alert
}

func (h *holder) saveLoop(ctx context.Context) error {
	ticker := time.NewTicker(min(h.CheckpointInterval, refreshInterval))
	defer ticker.Stop()
	for {
		var waiter chan error
		select {
		case <-ctx.Done():
			return nil
		case <-h.yield:
			return errHandedOver
		case waiter = <-h.flushes:
		case <-ticker.C:
		}
		err := h.commit(ctx, false)
		if waiter != nil {
			waiter <- err
		}
		if errors.Is(err, stream.ErrFenced) {
			return err
		}
		if err != nil && ctx.Err() == nil {
			h.seldom.Error("the checkpoint was not saved", "error", errorText(h.Broker.Err(), err))
		}
	}
}

// flush returns once the alerts' present state is saved and their notices are queued.
func (h *holder) flush(ctx context.Context) error {
	done := make(chan error, 1)
	select {
	case h.flushes <- done:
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
func (h *holder) commit(ctx context.Context, force bool) error {
	b, err := h.checkpoint(ctx, force)
	if err != nil {
		justFailed := time.Since(h.saving.failingSince) < unsavedWait
		if justFailed || errors.Is(err, stream.ErrFenced) || ctx.Err() != nil {
			return err
		}
	}
	if h.release(ctx, b) && err == nil {
		_, err = h.checkpoint(ctx, true) // with an empty outbox
	}
	h.writeLogbook(ctx)
	return err
}

// checkpoint saves one if it is due, and returns the alerts that it holds.
func (h *holder) checkpoint(ctx context.Context, force bool) (batch, error) {
	b, err := h.save(ctx, force)
	if lost, ok := errors.AsType[*stream.PartsLostError](err); ok {
		h.Log.Error("the server has lost stored slices of time", "parts", len(lost.Keys))
		h.pause(func(stream.Progress) { h.counter.Ledger.PartsLost(lost.Keys) })
		return h.save(ctx, true)
	}
	return b, err
}

// pendingSave is what goes into one checkpoint.
type pendingSave struct {
	record  state.Record
	ledger  *accumulate.Snapshot // nil if no checkpoint is due
	alerts  batch
	notices int // of exclusions, that this holder has had so far
}

func (h *holder) save(ctx context.Context, force bool) (batch, error) {
	next, err := h.prepareSave(force)
	if next.ledger == nil {
		return next.alerts, nil
	}
	if err == nil {
		err = h.write(ctx, next)
	}
	h.noteSave(next, err)
	return next.alerts, err
}

// prepareSave takes the ledger, the alerts and the position as they are between the same two messages.
func (h *holder) prepareSave(force bool) (next pendingSave, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	next.record = state.Record{Since: h.since, Intake: intake.SettingsOf(h.settings), Operations: h.operations}
	next.alerts = batch{h.machine.Outbox(), h.machine.Firing()}
	next.notices = h.saving.announced + len(h.operations.Unpublished)
	h.pause(func(p stream.Progress) {
		if force || h.checkpointDue(p.Position) {
			next.record.Position = p.Position
			next.record.Counts = h.counter.Clone()
			next.ledger = h.counter.Ledger.Snapshot()
		}
	})
	if next.ledger != nil {
		next.record.Alerts, err = h.machine.MarshalJSON()
		h.saving.urgent = false
	}
	return next, err
}

// checkpointDue is called under the holder's lock, between two messages.
func (h *holder) checkpointDue(p stream.Position) bool {
	if h.saving.urgent || h.counter.Ledger.Unsaved() > unsavedSlices {
		return true
	}
	age := time.Since(h.saving.at)
	return age >= h.CheckpointInterval && (p != h.saving.position || age >= idleCheckpoint)
}

// write stores a checkpoint, and lets the ledger's saved slices leave the memory.
func (h *holder) write(ctx context.Context, next pendingSave) error {
	contents, err := next.record.Contents(next.ledger)
	if err != nil {
		return err
	}
	if err := h.checkpoints.Save(ctx, contents); err != nil {
		return err
	}
	h.parts.Follow(h.checkpoints.Parts())
	h.pause(func(stream.Progress) { h.counter.Ledger.Saved(next.ledger) })
	return nil
}

// noteSave records how a save ended.
func (h *holder) noteSave(saved pendingSave, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if err == nil {
		h.saving.position = saved.record.Position
		h.saving.at = time.Now()
		h.saving.pruneErr = h.checkpoints.PruneError()
		h.saving.loggable = saved.record.Operations.Unlogged
		h.saving.announceable = saved.notices - h.saving.announced
	} else {
		if h.saving.checkpointErr == nil {
			h.saving.failingSince = time.Now()
		}
		h.saving.failures++
		h.saving.urgent = true
	}
	h.saving.checkpointErr = err
}
