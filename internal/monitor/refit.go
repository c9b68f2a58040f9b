package monitor

import (
	"context"
	"encoding/json"
	"fmt"
	"runtime/debug"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/status"
	"crmon/stream"
)

const (
	// exactEnergies is the most events whose energies a refit is given, for an exact KS distance.
	exactEnergies = 20_000
	// catchUpWait is how long the first refit waits for the events since the checkpoint.
	catchUpWait = 2 * time.Second
	// alertWait is how long a result waits for its alerts, so that both are seen together.
	alertWait = time.Second
	// historyHeartbeat is how often a result that stays the same joins the history.
	historyHeartbeat = time.Hour
)

// windowState is one window's latest result, and what has become of it.
type windowState struct {
	accumulate.Window

	// Only the refit loop uses these.
	counted  int64 // the ledger's events at the latest fit,
	held     int64 // the window's,
	warnings []string

	// The session's lock guards these.
	status   status.Window
	fittedAt time.Time

	// Only the result loop uses these.
	keptAt, publishedAt time.Time
}

func (s *session) refitLoop(ctx context.Context) {
	for start := time.Now(); time.Since(start) < catchUpWait && !s.caughtUp() && ctx.Err() == nil; {
		time.Sleep(10 * time.Millisecond)
	}
	s.refit(ctx)
	s.fitted.Store(ctx.Err() == nil)
	s.refresh()
	if !sleep(ctx, s.phase) {
		return
	}
	ticker := time.NewTicker(s.RefitInterval) // it drops the ticks that a slow refit misses
	defer ticker.Stop()
	for {
		s.refit(ctx)
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

func (s *session) caughtUp() (done bool) {
	s.reader.Pause(func(p stream.Progress) { done = p.CaughtUp })
	return done
}

// refit brings every window up to date, judges the rules, and then shows the results.
func (s *session) refit(ctx context.Context) {
	select {
	case s.group.fitting <- struct{}{}:
	case <-ctx.Done():
		return
	}
	ledger, streamTime := s.look()
	statuses := make([]status.Window, len(s.windows))
	for i := 0; i < len(s.windows) && ctx.Err() == nil; i++ {
		statuses[i] = s.refitWindow(&s.windows[i], ledger, streamTime)
	}
	<-s.group.fitting
	if ctx.Err() != nil {
		return
	}
	noticed := s.drive(func(now time.Time) (notices []alerts.Alert) {
		for _, shown := range statuses {
			notices = append(notices, s.machine.Observe(now, shown.Result)...)
		}
		return notices
	})
	if noticed {
		waiting, cancel := context.WithTimeout(ctx, alertWait)
		_ = s.flush(waiting) // the save loop reports a failure, and tries again
		cancel()
	}
	s.mu.Lock()
	for i, shown := range statuses {
		w := &s.windows[i]
		if shown.Refits != w.status.Refits {
			w.fittedAt = shown.LastRefit
		}
		w.status = shown
	}
	s.mu.Unlock()
	s.refresh()
	signal(s.refitted)
}

// refitWindow fits a window only if its events have changed.
func (s *session) refitWindow(w *windowState, ledger *accumulate.Snapshot, streamTime time.Time) status.Window {
	shown, start := w.status, time.Now()
	changed := shown.Result == nil || ledger.Count() != w.counted
	var view accumulate.View
	if changed || w.Duration > 0 {
		view = ledger.View(w.Window, streamTime, exactEnergies)
		changed = changed || view.Summary.Count() != w.held || !slices.Equal(view.Warnings, w.warnings)
	}
	var result analysis.Result
	if changed {
		w.counted, w.held, w.warnings = ledger.Count(), view.Summary.Count(), view.Warnings
		result = s.analyze(inputOf(w.Window, view))
		result.Monitor, result.Window, result.Run = s.Name(), w.Name, view.Run
		result.Warnings = append(result.Warnings, view.Warnings...)
		shown.RefitTime = time.Since(start)
		shown.Refits++
		s.Log.Debug("refitted", "window", w.Name, "n", result.N, "status", result.Status, "took", shown.RefitTime)
	} else {
		result = *shown.Result
	}
	result.Time = time.Now().UTC()
	shown.Result, shown.LastRefit = &result, result.Time
	return shown
}

// analyze turns a fault in the analysis into an unknown result, which the health rules report.
func (s *session) analyze(in analysis.Input) (result analysis.Result) {
	defer func() {
		if fault := recover(); fault != nil {
			s.seldom.Error("the refit failed", "error", fault, "stack", string(debug.Stack()))
			first := in.Summary.NearestEdge(s.settings.Analysis.Emin)
			result = analysis.Result{
				Schema: analysis.Schema, Status: analysis.StatusUnknown, Reason: fmt.Sprint("the refit failed: ", fault),
				Warnings: []string{}, Emin: in.Summary.Edge(first), N: in.Summary.CountFrom(first),
			}
		}
	}()
	return analysis.Analyze(in, s.settings.Analysis)
}

func inputOf(w accumulate.Window, v accumulate.View) analysis.Input {
	return analysis.Input{Summary: v.Summary, Energies: v.Energies, Sample: v.Sample, Before: v.Before, Sliding: w.Sliding()}
}

func (s *session) input(window string, energies bool) (analysis.Input, error) {
	w, err := s.window(window)
	if err != nil {
		return analysis.Input{}, err
	}
	limit := exactEnergies
	if energies {
		limit = accumulate.MaxCapacity
	}
	ledger, now := s.look()
	return inputOf(w, ledger.View(w, now, limit)), nil
}

// resultLoop publishes the latest results, so that a slow broker holds up no refit.
func (s *session) resultLoop(ctx context.Context) {
	for {
		select {
		case <-s.refitted:
			s.publishResults(ctx)
		case <-ctx.Done():
			return
		}
	}
}

func (s *session) publishResults(ctx context.Context) {
	if !s.lease.Held() {
		return // another instance may have newer ones
	}
	var err error
	for i := 0; i < len(s.windows) && err == nil; i++ {
		err = s.publishResult(ctx, &s.windows[i])
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.saving.resultErr = err; err != nil && ctx.Err() == nil {
		s.seldom.Warn("a result was not published", "error", err)
	}
}

func (s *session) publishResult(ctx context.Context, w *windowState) error {
	s.mu.Lock()
	result, fittedAt := w.status.Result, w.fittedAt
	s.mu.Unlock()
	if result == nil || result.Time.Equal(w.publishedAt) {
		return nil
	}
	data, err := json.Marshal(result)
	if err != nil {
		return err
	}
	if w.publishedAt.IsZero() || fittedAt.After(w.keptAt) || result.Time.Sub(w.keptAt) >= historyHeartbeat {
		if err := s.Broker.KeepResult(ctx, s.Name(), w.Name, data, result.Time, w.keptAt); err != nil {
			return err
		}
		w.keptAt = result.Time
	}
	// Subscribers get every result, but the stream keeps only those that the history does.
	if err := s.Broker.PublishResult(ctx, s.Name(), w.Name, w.keptAt, data); err != nil {
		return err
	}
	w.publishedAt = result.Time
	return nil
}
