package monitor

import (
	"context"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/monitor/state"
	"crmon/internal/monitor/status"
)

const (
	// catchUpWait is how long the first refit waits for the events since the checkpoint.
	catchUpWait = 2 * time.Second
	// alertWait is how long a result waits for its alerts, so that both are seen together.
	alertWait = time.Second
)

// windowState is one window's latest result, and what has become of it.
type windowState struct {
	accumulate.Window
	cache *analysis.Cache // of the refit loop

	// The holder's lock guards these. Only the refit loop changes latest.
	latest    refit
	searched  search // the latest, which may be of an earlier refit
	status    status.Window
	changedAt time.Time // when the result last changed in more than its time

	// Only the result loop uses these.
	keptAt, publishedAt time.Time
}

// refit is one analysis of a window. It has a search for breaks only if the latest one would not do.
type refit struct {
	selection
	fitted *analysis.Fitted
	result analysis.Result // without breaks
	search search
	number int64
	took   time.Duration
}

func (h *holder) refitLoop(ctx context.Context) {
	start := time.Now()
	for time.Since(start) < catchUpWait && !h.caughtUp() && ctx.Err() == nil {
		time.Sleep(10 * time.Millisecond)
	}
	h.refit(ctx)
	ticker := time.NewTicker(h.phase) // it drops the ticks that a slow refit misses
	defer ticker.Stop()
	inPhase := false
	for {
		select {
		case <-ticker.C:
			if !inPhase {
				ticker.Reset(h.RefitInterval)
				inPhase = true
			}
			h.refit(ctx)
		case done := <-h.refits:
			h.refit(ctx)
			close(done)
		case <-ctx.Done():
			return
		}
	}
}

// refitNow returns once a refit that began after the call is shown, or ctx has ended.
func (h *holder) refitNow(ctx context.Context) {
	done := make(chan struct{})
	select {
	case h.refits <- done:
	case <-ctx.Done():
	}
	select {
	case <-done:
	case <-ctx.Done():
	}
}

func (h *holder) caughtUp() bool {
	return h.progress().CaughtUp && !slices.ContainsFunc(h.members, func(m *Monitor) bool { return !m.Ready() })
}

// refit brings every window up to date, judges the rules, and then shows the results.
func (h *holder) refit(ctx context.Context) {
	h.mu.Lock()
	h.takeInReplacements()
	at := h.snapshot()
	decisions := h.operations.Unjudged
	h.mu.Unlock()
	for _, d := range decisions {
		if d.AcceptsRate {
			at.rate = at.rate.Accept()
		}
	}
	refits := make([]refit, len(h.windows))
	rate := at.rate
	for i := range h.windows {
		w := &h.windows[i]
		refits[i] = h.refitWindow(ctx, w, at, len(decisions) > 0)
		if ctx.Err() != nil {
			return
		}
		if !w.Sliding() && h.members == nil && refits[i].number != w.latest.number {
			rate = refits[i].rate
		}
	}
	h.rate.Store(&rate)
	h.judge(ctx, refits, decisions)
	h.show(refits, at.warnings)
}

// judge gives the results to the alert rules, after the decisions that led to them.
// If that changes an alert, it waits a little for a checkpoint to let the notice out.
func (h *holder) judge(ctx context.Context, refits []refit, decisions []state.Decision) {
	noticed := h.stepAlerts(func(now time.Time) (notices []alerts.Alert) {
		h.operations.Rate = *h.rate.Load()
		h.operations.Unjudged = h.operations.Unjudged[len(decisions):]
		for _, d := range decisions {
			tell(h.machine, d, now)
		}
		for i := range refits {
			result := h.complete(&h.windows[i], &refits[i], now)
			notices = append(notices, h.machine.Observe(now, result)...)
		}
		return notices
	})
	if noticed {
		waiting, cancel := context.WithTimeout(ctx, alertWait)
		defer cancel()
		_ = h.flush(waiting) // the save loop reports a failure, and tries again
	}
}

// show makes the refits the latest, and wakes the loops that publish them and search them for breaks.
func (h *holder) show(refits []refit, warnings []analysis.Warning) {
	h.mu.Lock()
	h.warnings = warnings
	for i, r := range refits {
		w, now := &h.windows[i], time.Now().UTC()
		if r.number != w.latest.number {
			w.changedAt = now
		}
		w.searched = newer(w.searched, r.search)
		w.latest = r
		w.status = status.Window{
			Name: w.Name, Result: h.complete(w, &r, now), LastRefit: now, RefitTime: r.took, Refits: r.number,
		}
	}
	h.mu.Unlock()
	h.fitted.Store(true)
	h.refresh()
	signal(h.refitted)
	signal(h.searches)
}

// refitWindow fits a window only if its events have changed, or if forced.
func (h *holder) refitWindow(ctx context.Context, w *windowState, at snapshot, forced bool) refit {
	last := w.latest
	current := last.number > 0 && !forced && last.err == nil && slices.Equal(at.warnings, h.warnings)
	unchanged := last.version == at.ledger.Version() && (at.cut == nil || at.cut.Read == last.judged)
	if current && h.members == nil && w.Duration == 0 && unchanged {
		return last
	}
	start := time.Now()
	r := refit{selection: h.choose(ctx, at, scope{Window: w.Window}), number: last.number + 1}
	if current && r.equals(last.selection) {
		return last
	}
	r.took = time.Since(start)
	if !h.group.fitting.take(ctx) {
		return last
	}
	defer h.group.fitting.release()
	start = time.Now()
	r.fitted = h.fit(w, r.selection)
	request := h.request(w.Name, r.selection)
	request.Fitted, request.Searched = r.fitted, new(analysis.Searched)
	r.result = *h.analyze(request, r.selection, start)
	r.took += time.Since(start)
	h.Log.Debug("refitted", "window", w.Name, "n", r.result.N, "status", r.result.Status, "took", r.took)
	h.mu.Lock()
	outdated := !w.searched.speaksFor(r.selection)
	h.mu.Unlock()
	if outdated { // the finding rests on the search, so no result goes without one
		r.search = h.search(w.Name, r)
	}
	return r
}
