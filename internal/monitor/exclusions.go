package monitor

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/config"
	"crmon/internal/input/cut"
	"crmon/internal/monitor/logbook"
	"crmon/internal/monitor/state"
	"crmon/internal/monitor/status"
	"crmon/stream"
)

var (
	excludeCall  = newCall("exclude", computeTimeout, (*holder).exclude)
	takeBackCall = newCall("take_back", computeTimeout, (*holder).takeBack)
)

type excludeQuestion struct {
	Exclusion accumulate.Exclusion `json:"exclusion"`
	Preview   bool                 `json:"preview"`
}

// withdrawal asks to end an exclusion or a silence.
type withdrawal struct {
	ID string `json:"id"`
	By string `json:"by"`
}

// Exclude returns the exclusion with its id and what it removes, once it is
// stored. A preview only says what it would remove. If the same is excluded already, both return that exclusion.
func (m *Monitor) Exclude(ctx context.Context, x accumulate.Exclusion, preview bool) (accumulate.Exclusion, error) {
	if m.settings.Banded {
		return m.excludeFromBands(ctx, x, preview)
	}
	if err := m.ownsEvents(); err != nil {
		return x, err
	}
	if err := x.Validate(); err != nil {
		return x, invalid(err)
	}
	return excludeCall.ask(ctx, m, excludeQuestion{x, preview})
}

// TakeBack ends an exclusion, and returns it once that is stored.
func (m *Monitor) TakeBack(ctx context.Context, id, by string) (accumulate.Exclusion, error) {
	if m.settings.Banded {
		return m.takeBackFromBands(ctx, id, by)
	}
	return takeBackCall.ask(ctx, m, withdrawal{id, by})
}

func (h *holder) exclude(ctx context.Context, q excludeQuestion) (accumulate.Exclusion, error) {
	q.Exclusion.ID = ""
	q.Exclusion.At = time.Now().UTC()
	ledger := h.snapshot().ledger
	if standing, found := sameExclusion(ledger.Exclusions(), q.Exclusion); found && q.Preview {
		return standing, nil
	}
	x, err := ledger.Plan(q.Exclusion)
	if err == nil && !q.Preview {
		x, err = h.putInForce(ctx, x)
	}
	if errors.Is(err, accumulate.ErrBadExclusion) {
		err = invalid(err)
	}
	return x, err
}

// sameExclusion finds the exclusion that names what x does. No two replacements are the same, since each takes
// what has been counted by its time.
func sameExclusion(inForce []accumulate.Exclusion, x accumulate.Exclusion) (accumulate.Exclusion, bool) {
	for _, other := range inForce {
		samePeriod := other.From.Equal(x.From) && other.To.Equal(x.To) && !other.Replace && !x.Replace
		if samePeriod && other.Run == x.Run && other.Event == x.Event && other.Above == x.Above {
			return other, true
		}
	}
	return x, false
}

func (h *holder) putInForce(ctx context.Context, x accumulate.Exclusion) (accumulate.Exclusion, error) {
	err := h.decide(ctx, "the exclusion", func(now time.Time) (_ state.Decision, err error) {
		if standing, found := sameExclusion(h.snapshot().ledger.Exclusions(), x); found {
			if x.By != standing.By || x.Reason != standing.Reason {
				h.enter(logbook.OfSecondExclusion(h.Name(), x, standing))
			}
			x = standing
			return state.Decision{}, nil // the first request may not be stored yet, so this one waits too
		}
		h.pause(func(stream.Progress) { x, err = h.counter.Ledger.Exclude(x) })
		if err != nil {
			return state.Decision{}, err
		}
		h.Log.Warn("excluded", "what", x.String(), "id", x.ID, "events", x.Events, "by", x.By, "reason", x.Reason)
		h.queueNotice(x, "added", now, x.By)
		h.enter(logbook.OfExclusion(h.Name(), x))
		return state.Decision{Text: state.DescribeExclusion(x)}, nil
	})
	return x, err
}

func (h *holder) takeBack(ctx context.Context, q withdrawal) (x accumulate.Exclusion, err error) {
	err = h.decide(ctx, "the change", func(now time.Time) (_ state.Decision, err error) {
		h.takeInReplacements() // so that none is said to end before it began
		h.pause(func(stream.Progress) { x, err = h.counter.Ledger.TakeBack(q.ID) })
		if err != nil {
			return state.Decision{}, fmt.Errorf("exclusion %.80q: %w", q.ID, status.ErrNotFound)
		}
		h.Log.Warn("took an exclusion back", "what", x.String(), "id", x.ID, "by", q.By)
		h.queueNotice(x, "removed", now, q.By)
		h.mark(now, status.ExclusionTakenBack, "took back "+state.DescribeExclusion(x), q.By)
		return state.Decision{Text: "taking back " + state.DescribeExclusion(x), Replaces: x.Published > 0}, nil
	})
	return x, err
}

// queueNotice has a change announced once a checkpoint holds it. The holder's lock is held.
func (h *holder) queueNotice(x accumulate.Exclusion, change string, now time.Time, by string) {
	notice := state.ExclusionNotice{Exclusion: x, Monitor: h.Name(), Change: change, Time: now, ChangedBy: by}
	h.operations.Unpublished = append(h.operations.Unpublished, notice)
}

// announceLoop publishes the changes of exclusions that a checkpoint holds. It has
// a loop of its own because a site's permissions may refuse them, which must hold up nothing.
func (h *holder) announceLoop(ctx context.Context) {
	for sleep(ctx, refreshInterval) {
		if err := h.announce(ctx); err != nil && ctx.Err() == nil {
			h.seldom.Warn("an exclusion is in force, but not published yet", "error", err)
		}
	}
}

func (h *holder) announce(ctx context.Context) error {
	h.mu.Lock()
	notices := h.operations.Unpublished[:h.saving.announceable]
	h.mu.Unlock()
	for _, n := range notices {
		data, err := json.Marshal(n)
		if err != nil {
			return err
		}
		key := fmt.Sprint(h.Name(), ".", n.ID, ".", n.Time.UnixNano())
		if err := h.Broker.PublishExclusion(ctx, h.Name(), key, data); err != nil {
			return err
		}
		h.mu.Lock()
		h.operations.Unpublished = h.operations.Unpublished[1:]
		h.saving.urgent = true
		h.saving.announceable--
		h.saving.announced++
		h.mu.Unlock()
	}
	return nil
}

// A monitor with bands is a combination of them. What people exclude from it, they exclude from every band. Its
// exclusions are those that all its bands have, under the ids of the first band's.

func describeCut(shown *status.Monitor, m config.Monitor) {
	shown.Banded = m.Banded
	if spec := m.Cut(); spec != (cut.Spec{}) {
		shown.Cut = spec.String()
	}
}

// excludeFromBands asks every band for its plan first, so that one that refuses leaves them all as they were.
// If it fails later, asking again is safe, since the same exclusion is made only once.
func (m *Monitor) excludeFromBands(ctx context.Context, x accumulate.Exclusion, preview bool) (accumulate.Exclusion,
	error) {
	if !preview {
		if _, err := m.excludeFromBands(ctx, x, true); err != nil {
			return x, err
		}
	}
	var whole accumulate.Exclusion
	for i, band := range m.members {
		own, err := band.Exclude(ctx, x, preview)
		if err != nil {
			return x, fmt.Errorf("band %s: %w", band.Name(), err)
		}
		if i == 0 {
			whole = own
			continue
		}
		whole.Events += own.Events
		whole.Note = cmp.Or(whole.Note, own.Note)
		if own.ID == "" { // it is new to this band
			whole.ID = ""
		}
	}
	return whole, nil
}

// takeBackFromBands leaves the first band to the end, so that its id still finds the exclusion if this must be
// repeated.
func (m *Monitor) takeBackFromBands(ctx context.Context, id, by string) (accumulate.Exclusion, error) {
	inForce, err := inForceCall.ask(ctx, m.members[0], struct{}{})
	i := slices.IndexFunc(inForce, func(x accumulate.Exclusion) bool { return x.ID == id })
	if err != nil || i < 0 {
		return accumulate.Exclusion{}, cmp.Or(err, fmt.Errorf("exclusion %.80q: %w", id, status.ErrNotFound))
	}
	whole := inForce[i]
	whole.Events = 0
	for _, band := range slices.Backward(m.members) {
		theirs, err := inForceCall.ask(ctx, band, struct{}{})
		if own, found := counterpart(theirs, whole); found && err == nil {
			own, err = band.TakeBack(ctx, own.ID, by)
			whole.Events += own.Events
		}
		if err != nil {
			return whole, fmt.Errorf("band %s: %w", band.Name(), err)
		}
	}
	return whole, nil
}

var inForceCall = newCall("in_force", callTimeout, (*holder).inForce)

func (h *holder) inForce(context.Context, struct{}) ([]accumulate.Exclusion, error) {
	return h.snapshot().ledger.Exclusions(), nil
}

// counterpart finds another band's form of an exclusion. A replacement that was published has one id in all.
func counterpart(inForce []accumulate.Exclusion, x accumulate.Exclusion) (accumulate.Exclusion, bool) {
	if !x.Replace {
		return sameExclusion(inForce, x)
	}
	for _, other := range slices.Backward(inForce) {
		samePeriod := other.From.Equal(x.From) && other.To.Equal(x.To)
		if other.Replace && samePeriod && other.Reason == x.Reason && (x.Published == 0 || other.ID == x.ID) {
			return other, true
		}
	}
	return x, false
}

// commonExclusions returns those of every band, each with all that it removes.
func (m *Monitor) commonExclusions() (common []accumulate.Exclusion) {
	for _, x := range m.members[0].Status().Exclusions {
		everywhere := true
		for _, band := range m.members[1:] {
			own, found := counterpart(band.Status().Exclusions, x)
			x.Events += own.Events
			everywhere = everywhere && found
		}
		if everywhere {
			common = append(common, x)
		}
	}
	return common
}
