package monitor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"crmon/alerts"
	"crmon/analysis"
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

// changesOfRate says what there is to accept in a result.
func changesOfRate(r *analysis.Result) (changed []string) {
	if r.Rate != nil && !r.Rate.Since.IsZero() {
		changed = append(changed, human.Rate(r.Rate.PerDay)+" as the normal rate")
	}
	if r.Scale != nil && !r.Scale.Since.IsZero() {
		changed = append(changed, "the energy scale since "+human.Date(r.Scale.Since)+" as the normal one")
	}
	return changed
}

func (h *holder) acceptRate(ctx context.Context, by alerts.Ack) (change status.Change, err error) {
	err = h.decide(ctx, "the new normal", func(now time.Time) (state.Decision, error) {
		changed := changesOfRate(&h.windows[0].latest.result)
		if changed == nil {
			err := fmt.Errorf("monitor %s sees no change of its rate, so there is none to accept", h.Name())
			return state.Decision{}, invalid(err)
		}
		if slices.ContainsFunc(h.operations.Unjudged, func(d state.Decision) bool { return d.AcceptsRate }) {
			return state.Decision{}, invalid(fmt.Errorf("the rate of monitor %s has just been accepted", h.Name()))
		}
		text := "accepted " + human.List(changed)
		if by.Comment != "" {
			text += ": " + by.Comment
		}
		h.Log.Info(text, "by", by.By)
		change = h.mark(now, status.RateAccepted, text, by.By)
		return state.Decision{Text: by.By, AcceptsRate: true}, nil
	})
	return change, err
}

// repeatWithin is how long after a silence the same request is taken for a repeat of it.
const repeatWithin = 10 * time.Minute

var (
	silenceCall   = newCall("silence", callTimeout, (*holder).silence)
	silencesCall  = newCall("silences", callTimeout, (*holder).silences)
	unsilenceCall = newCall("unsilence", callTimeout, (*holder).unsilence)
)

// Silence returns once the silence, which has its id already, is stored. A request that is repeated gets the
// silence that it made before. The error is alerts.ErrNoRule if the monitor has no such rule.
func (m *Monitor) Silence(ctx context.Context, silence alerts.Silence) (alerts.Silence, error) {
	return silenceCall.ask(ctx, m, silence)
}

// Silences is Silence for several rules at once. It makes all of the silences, or none.
func (m *Monitor) Silences(ctx context.Context, silences []alerts.Silence) ([]alerts.Silence, error) {
	return silencesCall.ask(ctx, m, silences)
}

func (h *holder) silence(ctx context.Context, asked alerts.Silence) (alerts.Silence, error) {
	made, err := h.silences(ctx, []alerts.Silence{asked})
	if len(made) == 0 {
		return alerts.Silence{}, err
	}
	return made[0], err
}

func (h *holder) silences(ctx context.Context, asked []alerts.Silence) (made []alerts.Silence, err error) {
	err = h.amend(ctx, "the silence", func(now time.Time) error {
		trial, err := h.trialMachine(now)
		if err != nil {
			return err
		}
		if _, _, err := addSilences(trial, now, asked); err != nil {
			return err
		}
		var added []alerts.Silence
		made, added, err = addSilences(h.machine, now, asked)
		for _, s := range added {
			h.Log.Info("silenced", "rule", s.Rule, "id", s.ID,
				"from", s.From, "to", s.To, "by", s.By, "comment", s.Comment)
		}
		if len(added) > 0 {
			h.enter(logbook.OfSilences(added))
		}
		return err
	})
	return made, err
}

// trialMachine returns a copy of the alerts' state, on which a change can be tried. The holder's lock is held.
func (h *holder) trialMachine(now time.Time) (*alerts.Machine, error) {
	stored, err := h.machine.MarshalJSON()
	if err != nil {
		return nil, err
	}
	var rules []alerts.Rule
	for _, r := range h.machine.Rules() {
		rules = append(rules, r.Rule)
	}
	trial := alerts.NewMachine(h.Name(), rules, "")
	return trial, trial.Restore(now, stored)
}

// addSilences returns the silence that stands for each one asked for, and those among them that are new.
func addSilences(
	machine *alerts.Machine, now time.Time, asked []alerts.Silence,
) (made, added []alerts.Silence, err error) {
	for _, s := range asked {
		known := machine.Silences()
		if i := slices.IndexFunc(known, func(k alerts.Silence) bool { return repeats(s, k, now) }); i >= 0 {
			made = append(made, known[i])
			continue
		}
		s, err = machine.Silence(now, s)
		switch {
		case errors.Is(err, alerts.ErrNoRule):
			return nil, nil, err
		case err != nil:
			return nil, nil, invalid(err)
		}
		made, added = append(made, s), append(added, s)
	}
	return made, added, nil
}

// repeats reports whether a request asks again for a known silence. One "from now" starts later each time it is sent.
func repeats(asked, known alerts.Silence, now time.Time) bool {
	signed := alerts.Ack{By: asked.By, Comment: asked.Comment}.Clean()
	sameWords := asked.Rule == known.Rule && asked.Monitor == known.Monitor &&
		signed.By == known.By && signed.Comment == known.Comment
	length := known.To.Sub(known.From)
	sameEnd := asked.To.Equal(known.To) || asked.To.Sub(asked.From) == length
	sameStart := asked.From.Equal(known.From) ||
		!asked.From.After(now) && asked.From.Sub(known.From).Abs() < min(repeatWithin, length/4)
	return asked.ID == known.ID || sameWords && sameStart && sameEnd && known.State(now) != alerts.SilenceEnded
}

// Unsilence ends a silence, and returns once that is stored.
func (m *Monitor) Unsilence(ctx context.Context, id, by string) (alerts.Silence, error) {
	return unsilenceCall.ask(ctx, m, withdrawal{id, by})
}

func (h *holder) unsilence(ctx context.Context, q withdrawal) (silence alerts.Silence, err error) {
	err = h.amend(ctx, "the end of the silence", func(now time.Time) (err error) {
		open := slices.ContainsFunc(h.machine.Silences(), func(s alerts.Silence) bool {
			return s.ID == q.ID && s.State(now) != alerts.SilenceEnded
		})
		silence, err = h.machine.Unsilence(now, q.ID, q.By)
		switch {
		case errors.Is(err, alerts.ErrNoSilence):
			return fmt.Errorf("silence %.80q: %w", q.ID, status.ErrNotFound)
		case err != nil:
			return invalid(err)
		case open:
			h.Log.Info("ended a silence", "id", q.ID, "by", q.By)
			h.enter(logbook.OfUnsilence(now, silence))
		}
		return nil
	})
	return silence, err
}
