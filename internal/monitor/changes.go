package monitor

import (
	"context"
	"fmt"
	"time"

	"crmon/alerts"
	"crmon/internal/monitor/logbook"
	"crmon/internal/monitor/state"
	"crmon/internal/monitor/status"
	"crmon/stream"
)

const (
	changesKept = 50
	// decisionWait is how long the answer to a decision waits for the results that follow from it.
	decisionWait = 3 * time.Second
)

// amend makes a person's change under the holder's lock, and returns once it is stored and shown.
func (h *holder) amend(ctx context.Context, what string, change func(now time.Time) error) error {
	h.mu.Lock()
	err := change(time.Now().UTC())
	h.saving.urgent = h.saving.urgent || err == nil
	h.mu.Unlock()
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	if err != nil {
		// A repeat may be refused for what its first try has done, and that is not done until it is stored.
		if unstored := h.flush(ctx); unstored != nil {
			return fmt.Errorf("%s can't be judged while earlier changes are not stored: %w", what, unstored)
		}
		return err
	}
	err = h.flush(ctx)
	if err != nil {
		err = fmt.Errorf("%s is made, but not stored yet: %w", what, err)
	}
	h.refresh()
	return err
}

// tell lets the alerts that a decision ends say so.
func tell(machine *alerts.Machine, d state.Decision, now time.Time) {
	switch {
	case d.AcceptsRate:
		machine.RateAccepted(now, d.Text)
	case d.Replaces:
		machine.Replaced(now, d.Text)
	default:
		machine.Excluded(now, d.Text)
	}
}

// decide is amend for a change of the results. It refits at once. A change that was made already
// returns the zero decision.
func (h *holder) decide(ctx context.Context, what string, change func(now time.Time) (state.Decision, error)) error {
	err := h.amend(ctx, what, func(now time.Time) error {
		d, err := change(now)
		if err == nil && d != (state.Decision{}) {
			h.operations.Unjudged = append(h.operations.Unjudged, d)
			h.decided++
		}
		return err
	})
	if err == nil {
		ctx, cancel := context.WithTimeout(ctx, decisionWait)
		defer cancel()
		h.refitNow(ctx)
	}
	return err
}

// mark records a change for the time plots and the logbook, whose kinds include those of a change.
// The holder's lock is held.
func (h *holder) mark(now time.Time, kind, text, by string) status.Change {
	c := status.Change{Kind: kind, Time: now.UTC(), Text: text, By: by}
	h.pause(func(stream.Progress) { c.EventTime = h.counter.LastEventTime })
	h.record(now, logbook.Kind(kind), by, text)
	kept := h.operations.Changes
	h.operations.Changes = append(kept[max(0, len(kept)+1-changesKept):], c)
	return c
}
