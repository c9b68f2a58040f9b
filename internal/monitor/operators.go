package monitor

import (
	"context"
	"fmt"
	"slices"
	"time"

	"crmon/alerts"
	"crmon/internal/monitor/logbook"
	"crmon/internal/monitor/state"
	"crmon/internal/monitor/status"
	"crmon/internal/present/human"
)

// What an operator can do to the alerts. Each returns once a checkpoint holds it.
var (
	ackCall        = newCall("ack", callTimeout, (*holder).acknowledge)
	acceptRateCall = newCall("accept_rate", computeTimeout, (*holder).acceptRate)
)

type ackQuestion struct {
	ID   string     `json:"id"`
	Ack  alerts.Ack `json:"ack"`
	Also []string   `json:"also,omitempty"`
}

type ackAnswer struct {
	Alert alerts.Alert `json:"alert"`
}

// Acknowledge acknowledges a firing alert, and in the same step those others that still fire. It returns once
// that is stored. An alert keeps its first acknowledgement, and the logbook every person's.
func (m *Monitor) Acknowledge(ctx context.Context, id string, ack alerts.Ack, also ...string) (alerts.Alert, error) {
	answer, err := ackCall.ask(ctx, m, ackQuestion{id, ack, also})
	return answer.Alert, err
}

func (h *holder) acknowledge(ctx context.Context, q ackQuestion) (answer ackAnswer, err error) {
	err = h.amend(ctx, "the acknowledgement", func(time.Time) (err error) {
		answer.Alert, err = h.machine.Acknowledge(q.ID, q.Ack)
		if err != nil {
			return err
		}
		acknowledged := []alerts.Alert{answer.Alert}
		for _, id := range q.Also {
			if a, err := h.machine.Acknowledge(id, q.Ack); err == nil && id != q.ID { // or else it has ended
				acknowledged = append(acknowledged, a)
			}
		}
		h.enter(logbook.OfAcknowledgement(acknowledged, q.Ack))
		return nil
	})
	return answer, err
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
		if slices.ContainsFunc(h.operations.Unjudged, func(d state.Decision) bool { return d.AcceptsRate }) {
			return state.Decision{}, invalid(fmt.Errorf("the rate of monitor %s has just been accepted", h.Name()))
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
