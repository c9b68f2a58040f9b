package monitor

import (
	"cmp"
	"context"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/monitor/status"
)

// ratePoints is enough for a plot as wide as a page.
const ratePoints = 200

var (
	periodCall   = newCall("period", computeTimeout, (*session).period)
	timelineCall = newCall("timeline", computeTimeout, (*session).timeline)
	ratesCall    = newCall("rates", computeTimeout, (*session).rates)
)

// Period returns the result of the events in a period.
func (m *Monitor) Period(ctx context.Context, p accumulate.Period) (*analysis.Result, error) {
	if err := p.Validate(); err != nil {
		return nil, invalid(err)
	}
	return periodCall.ask(ctx, m, p)
}

// Timeline returns the significances against event date. The caller changes nothing in it.
func (m *Monitor) Timeline(ctx context.Context) (*analysis.Timeline, error) {
	return timelineCall.ask(ctx, m, struct{}{})
}

// Rates returns the rate of events against their time. The caller changes nothing in it.
func (m *Monitor) Rates(ctx context.Context) ([]status.RatePoint, error) {
	if err := m.ownsEvents(); err != nil {
		return nil, err
	}
	return ratesCall.ask(ctx, m, struct{}{})
}

func (s *session) period(ctx context.Context, p accumulate.Period) (*analysis.Result, error) {
	events := s.choose(ctx, s.look(), scope{Period: p})
	if events.err != nil {
		return nil, events.err
	}
	if !s.group.answering.take(ctx) {
		return nil, ctx.Err()
	}
	defer s.group.answering.release()
	return s.analyze(s.request(accumulate.All, events), events, time.Now()), nil
}

func (s *session) timeline(ctx context.Context, _ struct{}) (*analysis.Timeline, error) {
	return s.cachedTimeline.get(ctx, s, func(ledger *accumulate.Snapshot, last *analysis.Timeline) (*analysis.Timeline, error) {
		if s.members == nil {
			return analysis.NewTimeline(last, analysis.TimelineSet{History: ledger, Settings: s.settings.Analysis})
		}
		ctx := context.WithoutCancel(ctx) // if the caller gives up, the next one finds it done
		var sets []analysis.TimelineSet
		for _, m := range s.members {
			sets = append(sets, analysis.TimelineSet{History: &memberHistory{ctx: ctx, member: m}, Settings: s.joined(m.settings.Analysis)})
		}
		return analysis.NewTimeline(last, sets...)
	})
}

func (s *session) rates(ctx context.Context, _ struct{}) ([]status.RatePoint, error) {
	return s.cachedRates.get(ctx, s, func(ledger *accumulate.Snapshot, _ []status.RatePoint) ([]status.RatePoint, error) {
		counts, err := ledger.Tallies(ratePoints)
		points := []status.RatePoint{}
		for _, c := range counts {
			points = append(points, status.RatePoint{From: c.From, To: c.To, N: c.N, PerDay: float64(c.N) * 24 / c.To.Sub(c.From).Hours()})
		}
		return points, err
	})
}

// derived is something costly that follows from all of a monitor's events. It is computed
// when somebody asks, and at most once for each refit or decision. While events keep
// coming it also rests as the search for breaks does, so that an open page can't take a core.
type derived[T any] struct {
	// The answering slot guards these.
	value          T
	refit, decided int64 // the session's counts that it is as new as
	restUntil      time.Time
}

func (d *derived[T]) get(ctx context.Context, s *session, compute func(ledger *accumulate.Snapshot, last T) (T, error)) (value T, err error) {
	if !s.group.answering.take(ctx) {
		return value, ctx.Err()
	}
	defer s.group.answering.release()
	s.mu.Lock()
	latest, decided, ledger := s.windows[0].latest, s.decided, s.look().ledger
	s.mu.Unlock()
	start, flowing := time.Now(), s.members == nil && ledger.Version() != latest.version
	if d.refit > 0 && d.decided == decided && (d.refit == latest.number || flowing && start.Before(d.restUntil)) {
		return d.value, nil
	}
	fault := s.guard("the analysis", func() { value, err = compute(ledger, d.value) })
	if err = cmp.Or(fault, err); err == nil {
		*d = derived[T]{value, latest.number, decided, time.Now().Add(searchRest * time.Since(start))}
	}
	return value, err
}
