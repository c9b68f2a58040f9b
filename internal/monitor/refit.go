package monitor

import (
	"context"
	"fmt"
	"runtime/debug"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/base/version"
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

	// The session's lock guards these. Only the refit loop changes latest.
	latest    refit
	breaks    *analysis.Searched // from the latest search, which may be of an earlier refit
	searched  int64              // the number of that refit
	status    status.Window
	changedAt time.Time // when the result last changed in more than its time

	// Only the result loop uses these.
	keptAt, publishedAt time.Time
}

// refit is one analysis of a window, short of the search for breaks.
type refit struct {
	selection
	fitted *analysis.Fitted
	result analysis.Result // without breaks
	number int64
	took   time.Duration
}

func (s *session) refitLoop(ctx context.Context) {
	for start := time.Now(); time.Since(start) < catchUpWait && !s.caughtUp() && ctx.Err() == nil; {
		time.Sleep(10 * time.Millisecond)
	}
	s.refit(ctx)
	ticker := time.NewTicker(s.phase) // it drops the ticks that a slow refit misses
	defer ticker.Stop()
	for inPhase := false; ; {
		select {
		case <-ticker.C:
			if !inPhase {
				ticker.Reset(s.RefitInterval)
				inPhase = true
			}
			s.refit(ctx)
		case done := <-s.refits:
			s.refit(ctx)
			close(done)
		case <-ctx.Done():
			return
		}
	}
}

// refitNow returns once a refit that began after the call is shown, or ctx has ended.
func (s *session) refitNow(ctx context.Context) {
	done := make(chan struct{})
	select {
	case s.refits <- done:
	case <-ctx.Done():
	}
	select {
	case <-done:
	case <-ctx.Done():
	}
}

func (s *session) caughtUp() bool {
	return s.progress().CaughtUp && !slices.ContainsFunc(s.members, func(m *Monitor) bool { return !m.Ready() })
}

// refit brings every window up to date, judges the rules, and then shows the results.
func (s *session) refit(ctx context.Context) {
	s.mu.Lock()
	at, decisions := s.look(), s.journal.Unjudged
	s.mu.Unlock()
	for _, d := range decisions {
		if d.AcceptsRate {
			at.rate = at.rate.Accept()
		}
	}
	refits, rate := make([]refit, len(s.windows)), at.rate
	for i := range s.windows {
		w := &s.windows[i]
		refits[i] = s.refitWindow(ctx, w, at, len(decisions) > 0)
		if ctx.Err() != nil {
			return
		}
		if !w.Sliding() && s.members == nil && refits[i].number != w.latest.number {
			rate = refits[i].rate
		}
	}
	s.rate.Store(&rate)
	noticed := s.drive(func(now time.Time) (notices []alerts.Alert) {
		s.journal.Rate, s.journal.Unjudged = rate, s.journal.Unjudged[len(decisions):]
		for _, d := range decisions {
			tell(d, s.machine, now)
		}
		for i := range refits {
			notices = append(notices, s.machine.Observe(now, s.complete(&s.windows[i], &refits[i], now))...)
		}
		return notices
	})
	if noticed {
		waiting, cancel := context.WithTimeout(ctx, alertWait)
		_ = s.flush(waiting) // the save loop reports a failure, and tries again
		cancel()
	}

	s.mu.Lock()
	for i, r := range refits {
		w, now := &s.windows[i], time.Now().UTC()
		if r.number != w.latest.number {
			w.changedAt = now
		}
		if !w.latest.continues(r.selection) {
			w.breaks = nil
		}
		w.latest, s.doubts = r, at.doubts
		w.status = status.Window{Name: w.Name, Result: s.complete(w, &r, now), LastRefit: now, RefitTime: r.took, Refits: r.number}
	}
	s.mu.Unlock()
	s.fitted.Store(true)
	s.refresh()
	signal(s.refitted)
	signal(s.searches)
}

// refitWindow fits a window only if its events have changed, or if forced.
func (s *session) refitWindow(ctx context.Context, w *windowState, at moment, forced bool) refit {
	last := w.latest
	current := last.number > 0 && !forced && last.err == nil && slices.Equal(at.doubts, s.doubts)
	if current && s.members == nil && w.Duration == 0 && last.version == at.ledger.Version() {
		return last
	}
	start := time.Now()
	r := refit{selection: s.choose(ctx, at, scope{Window: w.Window}), number: last.number + 1}
	if current && r.equals(last.selection) {
		return last
	}
	r.took = time.Since(start)
	if !s.group.fitting.take(ctx) {
		return last
	}
	defer s.group.fitting.release()
	start = time.Now()
	r.fitted = s.fit(w, r.selection)
	request := s.request(w.Name, r.selection)
	request.Fitted, request.Searched = r.fitted, new(analysis.Searched)
	r.result = *s.analyze(request, r.selection, start)
	r.took += time.Since(start)
	s.Log.Debug("refitted", "window", w.Name, "n", r.result.N, "status", r.result.Status, "took", r.took)
	return r
}

// request asks the analysis for the result of a window's events.
func (s *session) request(window string, events selection) analysis.Request {
	return analysis.Request{
		Sets: events.sets, Joint: s.members != nil,
		Monitor: s.Name(), Window: window, Version: version.Version(), Commit: version.Commit(),
	}
}

// fit does the first stage of a window's analysis, with its cache.
func (s *session) fit(w *windowState, events selection) (fitted *analysis.Fitted) {
	request, err := s.request(w.Name, events), events.err
	if err == nil && s.members == nil {
		request.Sets = slices.Clone(request.Sets) // the search reads the same sets, and may not share the cache
		request.Sets[0].Input.Cache = w.cache
	}
	if err == nil {
		err = s.guard("the refit", func() { fitted = analysis.FitModels(request) })
	}
	if err != nil {
		return analysis.Unfitted(err, s.settings.Analysis.Emin, events.n)
	}
	return fitted
}

// complete returns a refit's result with the latest search for breaks, if that still speaks of the same events.
func (s *session) complete(w *windowState, r *refit, now time.Time) *analysis.Result {
	request := s.request(w.Name, r.selection)
	request.Fitted, request.Searched = r.fitted, w.breaks
	if w.breaks == nil || !w.latest.continues(r.selection) {
		request.Searched = new(analysis.Searched)
	}
	return s.analyze(request, r.selection, now)
}

// analyze is analysis.Run, in which a fault gives an unknown result. The health rules report that.
func (s *session) analyze(request analysis.Request, events selection, now time.Time) *analysis.Result {
	request.Time = now.UTC()
	var result analysis.Result
	if err := s.guard("the refit", func() { result = analysis.Run(request) }); err != nil {
		request.Fitted = analysis.Unfitted(err, s.settings.Analysis.Emin, events.n)
		result = analysis.Run(request)
	}
	return &result
}

// guard turns a panic in the analysis into an error, so that no data can stop the daemon.
func (s *session) guard(what string, compute func()) (err error) {
	defer func() {
		if fault := recover(); fault != nil {
			s.seldom.Error(what+" failed", "error", fault, "stack", string(debug.Stack()))
			err = fmt.Errorf("%s failed: %v", what, fault)
		}
	}()
	compute()
	return nil
}
