package monitor

import (
	"cmp"
	"context"
	"maps"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/monitor/status"
	"crmon/internal/present/human"
)

// ratePoints is enough for a plot as wide as a page.
const ratePoints = 200

var (
	periodCall   = newCall("period", computeTimeout, (*holder).period)
	timelineCall = newCall("timeline", computeTimeout, (*holder).timeline)
	ratesCall    = newCall("rates", computeTimeout, (*holder).rates)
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

func (h *holder) period(ctx context.Context, p accumulate.Period) (*analysis.Result, error) {
	return h.answerWith(ctx, h.choose(ctx, h.snapshot(), scope{Period: p}))
}

func (h *holder) timeline(ctx context.Context, _ struct{}) (*analysis.Timeline, error) {
	compute := func(ledger *accumulate.Snapshot, last *analysis.Timeline) (*analysis.Timeline, error) {
		if h.members != nil {
			if err := h.gather(ctx, accumulate.Period{}).err; err != nil { // the members may overlap
				return nil, err
			}
		}
		// If the caller gives up, the next one finds it done.
		return h.newTimeline(context.WithoutCancel(ctx), ledger, last)
	}
	return h.cachedTimeline.get(ctx, h, compute)
}

// histories returns the monitor's own events by date, or those of each that it combines within a period.
func (h *holder) histories(
	ctx context.Context, ledger *accumulate.Snapshot, p accumulate.Period,
) []analysis.TimelineSet {
	if h.members == nil {
		return []analysis.TimelineSet{{History: ledger, Settings: h.settings.Analysis}}
	}
	var sets []analysis.TimelineSet
	for _, m := range h.members {
		history := &memberHistory{ctx: ctx, member: m, period: p}
		set := analysis.TimelineSet{History: history, Settings: h.settings.Joining(m.settings.Analysis)}
		if set.Settings.SharedFlux {
			var sent packedSet
			sent, history.err = eventsCall.ask(ctx, m, p)
			set.Settings.Exposure = analysis.Exposure{Total: sent.Exposure, Error: set.Settings.Exposure.Error}
		}
		sets = append(sets, set)
	}
	return sets
}

func (h *holder) rates(ctx context.Context, _ struct{}) ([]status.RatePoint, error) {
	return h.cachedRates.get(ctx, h, ratesOf)
}

func ratesOf(ledger *accumulate.Snapshot, _ []status.RatePoint) ([]status.RatePoint, error) {
	counts, err := ledger.Tallies(ratePoints)
	points := []status.RatePoint{}
	for _, c := range counts {
		perDay := float64(c.N) * 24 / c.To.Sub(c.From).Hours()
		points = append(points, status.RatePoint{From: c.From, To: c.To, N: c.N, PerDay: perDay})
	}
	return points, err
}

// derived is something costly that follows from all of a monitor's events. It is computed
// when somebody asks, and at most once for each refit or decision. While events keep
// coming it also rests as the search for breaks does, so that an open page can't take a core.
type derived[T any] struct {
	// The answering slot guards these.
	value          T
	refit, decided int64 // the holder's counts that it is as new as
	restUntil      time.Time
}

func (d *derived[T]) get(
	ctx context.Context, h *holder, compute func(ledger *accumulate.Snapshot, last T) (T, error),
) (value T, err error) {
	if !h.group.answering.take(ctx) {
		return value, ctx.Err()
	}
	defer h.group.answering.release()
	h.mu.Lock()
	latest := h.windows[0].latest
	decided := h.decided
	ledger := h.snapshot().ledger
	h.mu.Unlock()

	start := time.Now()
	flowing := h.members == nil && ledger.Version() != latest.version
	resting := flowing && start.Before(d.restUntil)
	if d.refit > 0 && d.decided == decided && (d.refit == latest.number || resting) {
		return d.value, nil
	}
	fault := h.guard("the analysis", func() { value, err = compute(ledger, d.value) })
	if err := cmp.Or(fault, err); err != nil {
		return value, err
	}
	*d = derived[T]{value, latest.number, decided, time.Now().Add(searchRest * time.Since(start))}
	return value, nil
}

// longestPassageWait is how seldom a passage is looked for that the timeline has not shown so far.
const longestPassageWait = 10 * time.Minute

// passageLoop finds a first passage while its events are still held one by one,
// even if nobody looks at the timeline. Once they are summed, only its day could be found.
func (h *holder) passageLoop(ctx context.Context) {
	for wait := time.Second; sleep(ctx, wait); {
		if !h.passageAtRisk() {
			wait = time.Second
			continue
		}
		_, _ = h.timeline(ctx, struct{}{}) // whoever asks for it hears of an error
		if h.passageAtRisk() {
			wait = min(2*wait, longestPassageWait)
		}
	}
}

// passageAtRisk reports whether a statistic is at 5σ with no passage kept, and events will soon be summed.
func (h *holder) passageAtRisk() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	result := h.windows[0].status.Result
	shown := h.status.Load()
	if result == nil || shown == nil || h.members == nil && 2*shown.StoreEvents < int64(h.settings.StoreEvents) {
		return false
	}
	for _, statistic := range []analysis.Statistic{analysis.StatTP, analysis.StatLR, analysis.StatAnytime} {
		for suffix, robust := range map[string]bool{"": false, "_robust": true} {
			sigma, _ := result.Read(analysis.Query{Statistic: statistic, Robust: robust})
			if _, kept := h.operations.Passages[string(statistic)+suffix]; !kept && sigma >= human.ObservationSigma {
				return true
			}
		}
	}
	return false
}

// newTimeline goes on from the last timeline or, after a start, from the passages that a checkpoint has kept.
func (h *holder) newTimeline(
	ctx context.Context, ledger *accumulate.Snapshot, last *analysis.Timeline,
) (*analysis.Timeline, error) {
	h.mu.Lock()
	kept := h.operations.Passages
	h.mu.Unlock()
	if last == nil {
		last = &analysis.Timeline{Passages: kept}
	}
	timeline, err := analysis.NewTimeline(last, h.histories(ctx, ledger, accumulate.Period{})...)
	if err == nil && !maps.Equal(timeline.Passages, kept) {
		h.mu.Lock()
		h.operations.Passages = timeline.Passages
		h.saving.urgent = true
		h.mu.Unlock()
	}
	return timeline, err
}
