package monitor

import (
	"context"
	"encoding/json"
	"time"
)

// historyHeartbeat is how often a result that stays the same joins the history.
const historyHeartbeat = time.Hour

// resultLoop publishes the latest results, so that a slow broker holds up no refit.
func (s *session) resultLoop(ctx context.Context) {
	for {
		select {
		case <-s.refitted:
			s.publishResults(ctx)
		case <-ctx.Done():
			return
		}
	}
}

func (s *session) publishResults(ctx context.Context) {
	if !s.lease.Held() {
		return // another instance may have newer ones
	}
	var err error
	for i := 0; i < len(s.windows) && err == nil; i++ {
		err = s.publishResult(ctx, &s.windows[i])
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.saving.resultErr = err; err != nil && ctx.Err() == nil {
		s.seldom.Warn("a result was not published", "error", err)
	}
}

func (s *session) publishResult(ctx context.Context, w *windowState) error {
	s.mu.Lock()
	result, changedAt := w.status.Result, w.changedAt
	s.mu.Unlock()
	if result == nil || result.Time.Equal(w.publishedAt) {
		return nil
	}
	data, err := json.Marshal(result)
	if err != nil {
		return err
	}
	if w.publishedAt.IsZero() || changedAt.After(w.keptAt) || result.Time.Sub(w.keptAt) >= historyHeartbeat {
		if err := s.Broker.KeepResult(ctx, s.Name(), w.Name, data, result.Time, w.keptAt); err != nil {
			return err
		}
		w.keptAt = result.Time
	}
	// Subscribers get every result, but the stream keeps only those that the history does.
	if err := s.Broker.PublishResult(ctx, s.Name(), w.Name, w.keptAt, data); err != nil {
		return err
	}
	w.publishedAt = result.Time
	return nil
}
