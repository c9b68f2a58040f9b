package monitor

import (
	"context"
	"time"

	"crmon/internal/monitor/logbook"
	"crmon/internal/monitor/state"
	"crmon/internal/monitor/status"
	"crmon/stream"
)

const (
	auditInterval = time.Second
	// auditRest is how many times its own duration a search for repeats is followed by a rest.
	auditRest = 20
	// auditPatience is how long a search waits for the reader to catch up. What is still to come may put things right.
	auditPatience = time.Minute
)

// auditLoop has the results follow a published replacement at once, and searches for events that are counted twice.
func (h *holder) auditLoop(ctx context.Context) {
	restUntil := time.Now()
	for h.members == nil && sleep(ctx, auditInterval) {
		var replaced, behind bool
		h.pause(func(p stream.Progress) {
			replaced = len(h.counter.Replaced) > 0
			behind = p.Pending > 0
		})
		if replaced {
			h.refitNow(ctx)
		}
		start := time.Now()
		if rested := start.Sub(restUntil); rested >= auditPatience || rested >= 0 && !behind {
			h.searchRepeats()
			restUntil = time.Now().Add(auditRest * time.Since(start))
		}
	}
}

func (h *holder) searchRepeats() {
	var search func() (func(), error)
	h.pause(func(stream.Progress) { search = h.counter.Ledger.SearchRepeats() })
	if search == nil {
		return
	}
	record, err := search()
	if err != nil {
		h.seldom.Warn("the search for events that are counted twice will be tried again", "error", err)
		return
	}
	h.pause(func(stream.Progress) { record() })
}

// takeInReplacements treats those that the stream has completed as a person's decisions. The holder's lock is held.
// They keep the time of their last message, so a new count of the stream announces and records none again.
func (h *holder) takeInReplacements() {
	h.pause(func(stream.Progress) {
		for _, x := range h.counter.Replaced {
			h.Log.Warn("replaced", "period", x.Removes.String(), "id", x.ID,
				"events", x.Events, "published", x.Published, "by", x.By, "reason", x.Reason)
			h.queueNotice(x, "added", x.At, x.By)
			h.enter(logbook.OfExclusion(h.Name(), x))
			decision := state.Decision{Text: state.DescribeExclusion(x), Replaces: true}
			h.operations.Unjudged = append(h.operations.Unjudged, decision)
			h.decided++
		}
		h.counter.Replaced = nil
	})
}

// recordRestore says, at the first start after a restore, that it happened and what it undid. No loop runs yet.
func (h *holder) recordRestore() {
	r := h.operations.Restore
	if r == nil {
		return
	}
	h.operations.Restore = nil
	h.Log.Warn(r.Text, "at", r.Time, "by", r.By)
	h.mark(r.Time, status.Restored, r.Text, r.By)
}
