package monitor

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"crmon/accumulate"
	"crmon/internal/monitor/state"
	"crmon/internal/monitor/status"
	"crmon/stream"
)

var (
	excludeCall  = newCall("exclude", computeTimeout, (*session).exclude)
	takeBackCall = newCall("take_back", computeTimeout, (*session).takeBack)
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
// stored. A preview only says what it would remove.
func (m *Monitor) Exclude(ctx context.Context, x accumulate.Exclusion, preview bool) (accumulate.Exclusion, error) {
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
	return takeBackCall.ask(ctx, m, withdrawal{id, by})
}

func (s *session) exclude(ctx context.Context, q excludeQuestion) (accumulate.Exclusion, error) {
	q.Exclusion.ID, q.Exclusion.At = "", time.Now().UTC()
	x, err := s.look().ledger.Plan(q.Exclusion)
	if err == nil && !q.Preview {
		err = s.decide(ctx, "the exclusion", func(now time.Time) (_ decision, err error) {
			s.pause(func(stream.Progress) { x, err = s.tally.Ledger.Exclude(x) })
			if err != nil {
				return decision{}, err
			}
			s.Log.Warn("excluded", "what", x.String(), "id", x.ID, "events", x.Events, "by", x.By, "reason", x.Reason)
			s.journal.Unpublished = append(s.journal.Unpublished, state.ExclusionNotice{Exclusion: x, Monitor: s.Name(), Change: "added", Time: now, ChangedBy: x.By})
			return decision{Text: state.DescribeExclusion(x)}, nil
		})
	}
	if errors.Is(err, accumulate.ErrBadExclusion) {
		err = invalid(err)
	}
	return x, err
}

func (s *session) takeBack(ctx context.Context, q withdrawal) (x accumulate.Exclusion, err error) {
	err = s.decide(ctx, "the change", func(now time.Time) (_ decision, err error) {
		s.pause(func(stream.Progress) { x, err = s.tally.Ledger.TakeBack(q.ID) })
		if err != nil {
			return decision{}, fmt.Errorf("exclusion %.80q: %w", q.ID, status.ErrNotFound)
		}
		s.Log.Warn("took an exclusion back", "what", x.String(), "id", x.ID, "by", q.By)
		s.journal.Unpublished = append(s.journal.Unpublished, state.ExclusionNotice{Exclusion: x, Monitor: s.Name(), Change: "removed", Time: now, ChangedBy: q.By})
		s.mark(now, status.ExclusionTakenBack, "took back "+state.DescribeExclusion(x), q.By)
		return decision{Text: "taking back " + state.DescribeExclusion(x)}, nil
	})
	return x, err
}

// announceLoop publishes the changes of exclusions that a checkpoint holds. It has
// a loop of its own because a site's permissions may refuse them, which must hold up nothing.
func (s *session) announceLoop(ctx context.Context) {
	for sleep(ctx, refreshInterval) {
		s.mu.Lock()
		notices := s.journal.Unpublished[:s.saving.announceable]
		s.mu.Unlock()
		for _, n := range notices {
			data, err := json.Marshal(n)
			if err == nil {
				err = s.Broker.PublishExclusion(ctx, s.Name(), fmt.Sprint(s.Name(), ".", n.ID, ".", n.Time.UnixNano()), data)
			}
			if err != nil {
				if ctx.Err() == nil {
					s.seldom.Warn("an exclusion is in force, but not published yet", "error", err)
				}
				break
			}
			s.mu.Lock()
			s.journal.Unpublished, s.saving.urgent = s.journal.Unpublished[1:], true
			s.saving.announceable--
			s.saving.announced++
			s.mu.Unlock()
		}
	}
}
