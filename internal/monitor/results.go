package monitor

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"crmon/analysis"
	"crmon/stream"
)

// historyHeartbeat is how often a result that stays the same joins the history.
const historyHeartbeat = time.Hour

// resultLoop publishes the latest results, so that a slow broker holds up no refit.
func (h *holder) resultLoop(ctx context.Context) {
	for {
		select {
		case <-h.refitted:
			h.publishResults(ctx)
		case <-ctx.Done():
			return
		}
	}
}

func (h *holder) publishResults(ctx context.Context) {
	if !h.lease.Held() {
		return // another instance may have newer ones
	}
	var err error
	for i := 0; i < len(h.windows) && err == nil; i++ {
		err = h.publishResult(ctx, &h.windows[i])
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.saving.resultErr = err
	if err != nil && ctx.Err() == nil {
		h.seldom.Warn("a result was not published", "error", err)
	}
}

func (h *holder) publishResult(ctx context.Context, w *windowState) error {
	h.mu.Lock()
	result, changedAt := w.status.Result, w.changedAt
	h.mu.Unlock()
	if result == nil || result.Time.Equal(w.publishedAt) {
		return nil
	}
	data, err := json.Marshal(result)
	if err != nil {
		return err
	}
	if w.publishedAt.IsZero() || changedAt.After(w.keptAt) || result.Time.Sub(w.keptAt) >= historyHeartbeat {
		if err := h.Broker.KeepResult(ctx, h.Name(), w.Name, data, result.Time, w.keptAt); err != nil {
			return err
		}
		w.keptAt = result.Time
	}
	// Subscribers get every result, but the stream keeps only those that the history does.
	err = h.Broker.PublishResult(ctx, h.Name(), w.Name, w.keptAt, data)
	if errors.Is(err, stream.ErrTooLarge) {
		data, _ = json.Marshal(unlisted(result)) // as the whole was
		err = h.Broker.PublishResult(ctx, h.Name(), w.Name, w.keptAt, data)
	}
	if err == nil {
		w.publishedAt = result.Time
	}
	return err
}

// unlisted returns a result without its lists of exclusions, of which a few hundred can pass a site's max_payload.
func unlisted(r *analysis.Result) *analysis.Result {
	short := *r
	short.Exclusions = nil
	if r.Joint != nil {
		short.Joint = new(*r.Joint)
		short.Joint.Sets = slices.Clone(r.Joint.Sets)
		for i, set := range short.Joint.Sets {
			if set.Result != nil {
				short.Joint.Sets[i].Result = unlisted(set.Result)
			}
		}
	}
	return &short
}
