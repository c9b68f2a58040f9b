package monitor

import (
	"cmp"
	"context"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/monitor/status"
)

// These give for a period what past.go and selection.go give for all events. The calls have names of their own,
// because an instance that knows no periods would answer the others for all events.
var (
	timelineInCall = newCall("timeline_in", computeTimeout, (*holder).timelineIn)
	ratesInCall    = newCall("rates_in", computeTimeout, (*holder).ratesIn)
	datesInCall    = newCall("dates_in", computeTimeout, (*holder).datesIn)
	growthInCall   = newCall("growth_in", computeTimeout, (*holder).growthIn)
)

// TimelineIn returns the timeline of a period's events alone. For the zero period it is Timeline.
func (m *Monitor) TimelineIn(ctx context.Context, p accumulate.Period) (*analysis.Timeline, error) {
	if p.IsZero() {
		return m.Timeline(ctx)
	}
	return timelineInCall.ask(ctx, m, p)
}

// RatesIn returns the rate of a period's events. For the zero period it is Rates.
func (m *Monitor) RatesIn(ctx context.Context, p accumulate.Period) ([]status.RatePoint, error) {
	if p.IsZero() || m.members != nil {
		return m.Rates(ctx)
	}
	return ratesInCall.ask(ctx, m, p)
}

// EventsIn is Window for a period.
func (m *Monitor) EventsIn(
	ctx context.Context, p accumulate.Period, energies bool,
) (analysis.Input, analysis.Settings, error) {
	if err := m.ownsEvents(); err != nil {
		return analysis.Input{}, analysis.Settings{}, err
	}
	if h := m.holder.Load(); h != nil {
		return h.input(scope{Period: p}, energies)
	}
	sent, err := eventsCall.ask(ctx, m, p)
	return sent.input(), sent.Settings, err
}

func (h *holder) timelineIn(ctx context.Context, p accumulate.Period) (timeline *analysis.Timeline, err error) {
	sets := h.histories(ctx, h.snapshot().ledger.Within(p), p)
	if h.members != nil {
		if err := h.gather(ctx, p).err; err != nil { // the members may overlap
			return nil, err
		}
	}
	if !h.group.answering.take(ctx) {
		return nil, ctx.Err()
	}
	defer h.group.answering.release()
	fault := h.guard("the analysis", func() { timeline, err = analysis.NewTimeline(h.periodTimeline, sets...) })
	if err := cmp.Or(fault, err); err != nil {
		return nil, err
	}
	h.periodTimeline = timeline
	return timeline, nil
}

func (h *holder) ratesIn(_ context.Context, p accumulate.Period) ([]status.RatePoint, error) {
	return ratesOf(h.snapshot().ledger.Within(p), nil)
}

// historyQuestion asks a member for so many dates within a period, or for its events before some.
type historyQuestion struct {
	Period accumulate.Period `json:"period"`
	Limit  int               `json:"limit,omitempty"`
	Dates  []time.Time       `json:"dates,omitempty"`
}

func (h *holder) datesIn(_ context.Context, q historyQuestion) ([]time.Time, error) {
	return h.snapshot().ledger.Within(q.Period).Dates(q.Limit), nil
}

func (h *holder) growthIn(_ context.Context, q historyQuestion) ([]packedStep, error) {
	return packSteps(h.snapshot().ledger.Within(q.Period).Growth(q.Dates))
}

var (
	withoutCall       = newCall("without", computeTimeout, (*holder).without)
	eventsWithoutCall = newCall("events_without", computeTimeout, (*holder).eventsWithout)
)

// Without compares the result of all events with what one more exclusion would leave. It changes nothing.
func (m *Monitor) Without(ctx context.Context, x accumulate.Exclusion) (status.Comparison, error) {
	if err := m.ownsEvents(); err != nil && !m.settings.Banded {
		return status.Comparison{}, err
	}
	return withoutCall.ask(ctx, m, x)
}

func (h *holder) without(ctx context.Context, x accumulate.Exclusion) (c status.Comparison, err error) {
	var now, then selection
	if h.members == nil {
		at, without, err := h.snapshotWithout(x)
		if err != nil {
			return c, err
		}
		now, then = h.choose(ctx, at, scope{}), h.choose(ctx, without, scope{})
	} else {
		sent := map[*Monitor][2]packedSet{}
		now = h.gatherBy(func(band *Monitor) (_ packedSet, err error) {
			sent[band], err = eventsWithoutCall.ask(ctx, band, x)
			return sent[band][0], err
		})
		then = h.gatherBy(func(band *Monitor) (packedSet, error) { return sent[band][1], now.err })
	}
	c.Now, err = h.answerWith(ctx, now)
	if err != nil {
		return c, err
	}
	c.Then, err = h.answerWith(ctx, then)
	return c, err
}

// eventsWithout returns a band's events as they count now, and with one more exclusion.
func (h *holder) eventsWithout(_ context.Context, x accumulate.Exclusion) (sets [2]packedSet, err error) {
	at, without, err := h.snapshotWithout(x)
	if err != nil {
		return sets, err
	}
	sets[0], err = h.pack(at, scope{})
	if err != nil {
		return sets, err
	}
	sets[1], err = h.pack(without, scope{})
	return sets, err
}

// snapshotWithout returns one snapshot twice, so that no event that arrives meanwhile passes for the exclusion's doing.
func (h *holder) snapshotWithout(x accumulate.Exclusion) (at, without snapshot, err error) {
	at = h.snapshot()
	without = at
	without.ledger, err = at.ledger.Without(x)
	return at, without, err
}

// answerWith analyses events that somebody has asked about, once no other such analysis runs.
func (h *holder) answerWith(ctx context.Context, events selection) (*analysis.Result, error) {
	if events.err != nil {
		return nil, events.err
	}
	if !h.group.answering.take(ctx) {
		return nil, ctx.Err()
	}
	defer h.group.answering.release()
	return h.analyze(h.request(accumulate.All, events), events, time.Now()), nil
}
