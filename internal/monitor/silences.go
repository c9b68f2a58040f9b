package monitor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"crmon/alerts"
	"crmon/internal/monitor/logbook"
	"crmon/internal/monitor/status"
)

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
			h.Log.Info("silenced", "rule", s.Rule, "id", s.ID, "from", s.From, "to", s.To, "by", s.By, "comment", s.Comment)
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
