package monitor

import (
	"context"
	"fmt"
	"time"

	"crmon/alerts"
)

var ackCall = newCall("ack", callTimeout, (*session).acknowledge)

type ackQuestion struct {
	ID  string     `json:"id"`
	Ack alerts.Ack `json:"ack"`
}

type ackAnswer struct {
	Alert alerts.Alert `json:"alert"`
}

// Acknowledge acknowledges a firing alert, and returns once that is stored.
func (m *Monitor) Acknowledge(ctx context.Context, id string, ack alerts.Ack) (alerts.Alert, error) {
	answer, err := ackCall.ask(ctx, m, ackQuestion{id, ack})
	return answer.Alert, err
}

func (s *session) acknowledge(ctx context.Context, q ackQuestion) (answer ackAnswer, err error) {
	err = s.amend(ctx, "the acknowledgement", func(time.Time) (err error) {
		answer.Alert, err = s.machine.Acknowledge(q.ID, q.Ack)
		return err
	})
	return answer, err
}

// amend makes a person's change under the session's lock, and returns once it is stored and shown.
func (s *session) amend(ctx context.Context, what string, change func(now time.Time) error) error {
	s.mu.Lock()
	err := change(time.Now().UTC())
	s.saving.urgent = s.saving.urgent || err == nil
	s.mu.Unlock()
	if err != nil {
		return err
	}
	if err = s.flush(ctx); err != nil {
		err = fmt.Errorf("%s is made, but not stored yet: %w", what, err)
	}
	s.refresh()
	return err
}
