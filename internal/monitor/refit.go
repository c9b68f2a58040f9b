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
	breaks    breaks // from the latest search, which may be of an earlier refit
	searched  int64  // the number of that refit
	status    status.Window
	changedAt time.Time // when the result last changed in more than its time

	// Only the result loop uses these.
	keptAt, publishedAt time.Time
}

// refit is one analysis of a window, short of the search for breaks.
type refit struct {
	selection
	result analysis.Result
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
	at, decisions, rate := s.look(), s.journal.Unjudged, s.journal.Rate
	s.mu.Unlock()
	for _, d := range decisions {
		if d.AcceptsRate {
			rate = rate.Accept()
		}
	}
	refits := make([]refit, len(s.windows))
	for i := range s.windows {
		if refits[i] = s.refitWindow(ctx, &s.windows[i], at, len(decisions) > 0, &rate); ctx.Err() != nil {
			return
		}
	}
	noticed := s.drive(func(now time.Time) (notices []alerts.Alert) {
		s.journal.Rate, s.journal.Unjudged = rate, s.journal.Unjudged[len(decisions):]
		for _, d := range decisions {
			tell(d, s.machine, now)
		}
		for i := range refits {
			notices = append(notices, s.machine.Observe(now, s.windows[i].complete(&refits[i], at.doubts, now))...)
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
			w.breaks = breaks{}
		}
		w.latest, s.doubts = r, at.doubts
		w.status = status.Window{Name: w.Name, Result: w.complete(&r, at.doubts, now), LastRefit: now, RefitTime: r.took, Refits: r.number}
	}
	s.mu.Unlock()
	s.fitted.Store(true)
	s.refresh()
	signal(s.refitted)
	signal(s.searches)
}

// refitWindow fits a window only if its events have changed, or if forced.
func (s *session) refitWindow(ctx context.Context, w *windowState, at moment, forced bool, rate *analysis.RateMemory) refit {
	last := w.latest
	current := last.number > 0 && !forced && last.err == nil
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
	r.result = s.analyze(r.selection, w.cache, func(result *analysis.Result) {
		if !w.Sliding() && s.members == nil {
			*rate = result.AddRate(r.recent, *rate)
		}
	})
	r.result.Window = w.Name
	r.took += time.Since(start)
	s.Log.Debug("refitted", "window", w.Name, "n", r.result.N, "status", r.result.Status, "took", r.took)
	return r
}

// complete returns a refit's result with the latest search for breaks, if that still speaks of the same events.
func (w *windowState) complete(r *refit, doubts []doubt, now time.Time) *analysis.Result {
	result := extensible(&r.result)
	if result.Status == analysis.StatusOK && w.latest.continues(r.selection) {
		w.breaks.addTo(result)
	}
	for _, d := range doubts {
		result.Warn(d.kind, "%s", d.text)
	}
	result.Time = now.UTC()
	return result
}

// analyze fits a selection, and then lets extend add to the result. A fault
// gives an unknown result, which the health rules report.
func (s *session) analyze(events selection, cache *analysis.Cache, extend func(*analysis.Result)) (result analysis.Result) {
	err := events.err
	if err == nil {
		err = s.guard("the refit", func() {
			if s.members == nil {
				in := events.sets[0].Input
				in.Cache = cache
				result = analysis.Analyze(in, s.settings.Analysis)
			} else {
				result = analysis.AnalyzeJoint(events.sets)
			}
			extend(&result)
		})
	}
	if err != nil {
		result = analysis.Result{
			Schema: analysis.Schema, Status: analysis.StatusUnknown, Reason: err.Error(),
			Warnings: []string{}, Emin: s.settings.Analysis.Emin, N: events.n,
		}
	}
	result.Monitor, result.Run, result.Version, result.Commit = s.Name(), events.run, version.Version(), version.Commit()
	result.Warnings = append(result.Warnings, events.warnings...)
	return result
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
