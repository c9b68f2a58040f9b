package monitor

import (
	"context"
	"errors"
	"fmt"
	"time"

	"crmon/alerts"
	"crmon/internal/monitor/state"
	"crmon/internal/monitor/status"
	"crmon/internal/present/human"
)

// What an operator can do to the alerts. Each returns once a checkpoint holds it.
var (
	ackCall        = newCall("ack", callTimeout, (*holder).acknowledge)
	silenceCall    = newCall("silence", callTimeout, (*holder).silence)
	unsilenceCall  = newCall("unsilence", callTimeout, (*holder).unsilence)
	acceptRateCall = newCall("accept_rate", computeTimeout, (*holder).acceptRate)
)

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

func (h *holder) acknowledge(ctx context.Context, q ackQuestion) (answer ackAnswer, err error) {
	err = h.amend(ctx, "the acknowledgement", func(time.Time) (err error) {
		answer.Alert, err = h.machine.Acknowledge(q.ID, q.Ack)
		return err
	})
	return answer, err
}

// Silence returns once the silence, which has its id already, is stored.
// The error is alerts.ErrNoRule if the monitor has no such rule.
func (m *Monitor) Silence(ctx context.Context, silence alerts.Silence) (alerts.Silence, error) {
	return silenceCall.ask(ctx, m, silence)
}

func (h *holder) silence(ctx context.Context, asked alerts.Silence) (silence alerts.Silence, err error) {
	err = h.amend(ctx, "the silence", func(now time.Time) (err error) {
		silence, err = h.machine.Silence(now, asked)
		switch {
		case errors.Is(err, alerts.ErrNoRule):
			return err
		case err != nil:
			return invalid(err)
		}
		h.Log.Info("silenced", "rule", silence.Rule, "id", silence.ID,
			"from", silence.From, "to", silence.To, "by", silence.By, "comment", silence.Comment)
		return nil
	})
	return silence, err
}

// Unsilence ends a silence, and returns once that is stored.
func (m *Monitor) Unsilence(ctx context.Context, id, by string) (alerts.Silence, error) {
	return unsilenceCall.ask(ctx, m, withdrawal{id, by})
}

func (h *holder) unsilence(ctx context.Context, q withdrawal) (silence alerts.Silence, err error) {
	err = h.amend(ctx, "the end of the silence", func(now time.Time) (err error) {
		silence, err = h.machine.Unsilence(now, q.ID, q.By)
		switch {
		case errors.Is(err, alerts.ErrNoSilence):
			return fmt.Errorf("silence %.80q: %w", q.ID, status.ErrNotFound)
		case err != nil:
			return invalid(err)
		}
		h.Log.Info("ended a silence", "id", q.ID, "by", q.By)
		return nil
	})
	return silence, err
}

// AcceptRate makes the present rate of events the normal one, and returns once that is stored.
func (m *Monitor) AcceptRate(ctx context.Context, by alerts.Ack) (status.Change, error) {
	if err := m.ownsEvents(); err != nil {
		return status.Change{}, err
	}
	if err := by.Validate(); err != nil {
		return status.Change{}, invalid(err)
	}
	return acceptRateCall.ask(ctx, m, by)
}

func (h *holder) acceptRate(ctx context.Context, by alerts.Ack) (change status.Change, err error) {
	err = h.decide(ctx, "the new normal", func(now time.Time) (state.Decision, error) {
		rate := h.windows[0].latest.result.Rate
		if rate == nil || rate.Since.IsZero() {
			err := fmt.Errorf("monitor %s sees no change of its rate, so there is none to accept", h.Name())
			return state.Decision{}, invalid(err)
		}
		text := "accepted " + human.Rate(rate.PerDay) + " as the normal rate"
		if by.Comment != "" {
			text += ": " + by.Comment
		}
		h.Log.Info(text, "by", by.By)
		change = h.mark(now, status.RateAccepted, text, by.By)
		return state.Decision{Text: by.By, AcceptsRate: true}, nil
	})
	return change, err
}
