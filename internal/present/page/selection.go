package page

import (
	"cmp"
	"errors"
	"fmt"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/monitor/status"
	"crmon/internal/present/plots"
)

// selection is one window of one monitor, in a snapshot.
type selection struct {
	snapshot status.Snapshot
	monitor  *status.Monitor
	window   *status.Window
}

func (s selection) path() string { return s.monitor.Name + "/" + s.window.Name }

// choose finds a window. The defaults are the first monitor and all its events.
func (h *handler) choose(monitor, window string) (selection, error) {
	s := selection{snapshot: h.backend.Snapshot()}
	if len(s.snapshot.Monitors) == 0 {
		return s, errors.New("crmon is starting")
	}
	s.monitor = s.snapshot.Monitor(cmp.Or(monitor, s.snapshot.Monitors[0].Name))
	if s.monitor == nil {
		return s, fmt.Errorf("monitor %q: %w", monitor, status.ErrNotFound)
	}
	s.window = s.monitor.Window(cmp.Or(window, accumulate.All))
	if s.window == nil {
		return s, fmt.Errorf("window %q of monitor %s: %w", window, s.monitor.Name, status.ErrNotFound)
	}
	return s, nil
}

// result returns the window's result, or an unknown one before the first refit.
func (s selection) result() *analysis.Result {
	if s.window.Result == nil {
		return &analysis.Result{Status: analysis.StatusUnknown, Reason: "there has been no refit yet"}
	}
	return s.window.Result
}

// revision changes whenever a window's figures would.
func (s selection) revision() string {
	revision := fmt.Sprint(s.path(), s.monitor.Active, s.thresholds(), s.marks(byEventTime), s.marks(byClock))
	if r := s.window.Result; r != nil {
		revision += fmt.Sprint(r.Time.UnixNano(), r.N, r.Excluded)
		if fit := r.SpectrumFit; fit != nil { // it comes a moment after its refit
			revision += fmt.Sprint(fit.N, fit.Deviance)
		}
	}
	return revision
}

// thresholds returns the levels at which the window's rules fire.
func (s selection) thresholds() []plots.Threshold {
	var levels []plots.Threshold
	for _, rule := range s.monitor.Rules {
		if rule.Window == s.window.Name {
			levels = append(levels, plots.Threshold{Sigma: rule.Threshold, Of: analysis.Statistic(rule.Statistic)})
		}
	}
	return levels
}

// timeAxis is the kind of time that a plot runs along.
type timeAxis bool

const (
	byEventTime timeAxis = true
	byClock     timeAxis = false
)

var changeMarks = map[string]plots.MarkKind{
	status.ChangeOfSettings:   plots.Changed,
	status.RateAccepted:       plots.RateAccepted,
	status.ExclusionTakenBack: plots.ExclusionChanged,
}

// marks returns the monitor's exclusions, silences and changes, for a time plot.
func (s selection) marks(axis timeAxis) (marks []plots.Mark) {
	for _, x := range s.monitor.Exclusions {
		if axis == byEventTime {
			marks = append(marks, plots.Mark{Kind: plots.Excluded, From: x.Removes.From, To: x.Removes.To})
		} else { // the results changed when it was made
			marks = append(marks, plots.Mark{Kind: plots.ExclusionChanged, From: x.At, To: x.At})
		}
	}
	for _, silence := range s.monitor.Silences {
		if silence.To.After(silence.From) {
			marks = append(marks, plots.Mark{Kind: plots.Silenced, From: silence.From, To: silence.To})
		}
	}
	for _, change := range s.monitor.Changes {
		kind, at := changeMarks[change.Kind], change.Time
		if axis == byEventTime {
			at = change.EventTime
		}
		if kind != "" && (kind != plots.ExclusionChanged || axis == byClock) {
			marks = append(marks, plots.Mark{Kind: kind, From: at, To: at})
		}
	}
	all := s.monitor.Window(accumulate.All)
	if axis == byEventTime && all != nil && all.Result != nil && all.Result.Rate != nil {
		onset := all.Result.Rate.Since
		marks = append(marks, plots.Mark{Kind: plots.Onset, From: onset, To: onset})
	}
	return marks
}
