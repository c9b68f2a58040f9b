package monitor

import (
	"context"
	"errors"
	"fmt"
	"time"

	"crmon/alerts"
	"crmon/internal/monitor/status"
	"crmon/internal/present/human"
)

var (
	ackCall        = newCall("ack", callTimeout, (*session).acknowledge)
	silenceCall    = newCall("silence", callTimeout, (*session).silence)
	unsilenceCall  = newCall("unsilence", callTimeout, (*session).unsilence)
	acceptRateCall = newCall("accept_rate", computeTimeout, (*session).acceptRate)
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

func (s *session) acknowledge(ctx context.Context, q ackQuestion) (answer ackAnswer, err error) {
	err = s.amend(ctx, "the acknowledgement", func(time.Time) (err error) {
		answer.Alert, err = s.machine.Acknowledge(q.ID, q.Ack)
		return err
	})
	return answer, err
}

// Silence returns once the silence, which has its id already, is stored. The error is alerts.ErrNoRule if the monitor has no such rule.
func (m *Monitor) Silence(ctx context.Context, silence alerts.Silence) (alerts.Silence, error) {
	return silenceCall.ask(ctx, m, silence)
}

func (s *session) silence(ctx context.Context, asked alerts.Silence) (silence alerts.Silence, err error) {
	err = s.amend(ctx, "the silence", func(now time.Time) (err error) {
		if silence, err = s.machine.Silence(now, asked); err == nil {
			s.Log.Info("silenced", "rule", silence.Rule, "id", silence.ID, "from", silence.From, "to", silence.To, "by", silence.By, "comment", silence.Comment)
		} else if !errors.Is(err, alerts.ErrNoRule) {
			err = invalid(err)
		}
		return err
	})
	return silence, err
}

// Unsilence ends a silence, and returns once that is stored.
func (m *Monitor) Unsilence(ctx context.Context, id, by string) (alerts.Silence, error) {
	return unsilenceCall.ask(ctx, m, withdrawal{id, by})
}

func (s *session) unsilence(ctx context.Context, q withdrawal) (silence alerts.Silence, err error) {
	err = s.amend(ctx, "the end of the silence", func(now time.Time) (err error) {
		if silence, err = s.machine.Unsilence(now, q.ID, q.By); errors.Is(err, alerts.ErrNoSilence) {
			return fmt.Errorf("silence %.80q: %w", q.ID, status.ErrNotFound)
		} else if err != nil {
			return invalid(err)
		}
		s.Log.Info("ended a silence", "id", q.ID, "by", q.By)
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

func (s *session) acceptRate(ctx context.Context, by alerts.Ack) (change status.Change, err error) {
	err = s.decide(ctx, "the new normal", func(now time.Time) (decision, error) {
		rate := s.windows[0].latest.result.Rate
		if rate == nil || rate.Since.IsZero() {
			return decision{}, invalid(fmt.Errorf("monitor %s sees no change of its rate, so there is none to accept", s.Name()))
		}
		text := "accepted " + human.Rate(rate.PerDay) + " as the normal rate"
		if by.Comment != "" {
			text += ": " + by.Comment
		}
		s.Log.Info(text, "by", by.By)
		change = s.mark(now, status.RateAccepted, text, by.By)
		return decision{Text: by.By, AcceptsRate: true}, nil
	})
	return change, err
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
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	if err = s.flush(ctx); err != nil {
		err = fmt.Errorf("%s is made, but not stored yet: %w", what, err)
	}
	s.refresh()
	return err
}
