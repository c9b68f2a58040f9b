package page

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/monitor/logbook"
	"crmon/internal/monitor/status"
	"crmon/internal/present"
	"crmon/internal/present/plots"
)

// selection is one window of one monitor, in a snapshot. For a period, the window is a copy with that period's result.
type selection struct {
	snapshot status.Snapshot
	monitor  *status.Monitor
	window   *status.Window
	period   accumulate.Period
}

func (s selection) path() string { return s.monitor.Name + "/" + s.window.Name }

// name tells a selection from all others.
func (s selection) name() string { return s.path() + queryOf(s.period) }

// fileName is how the name of each of its downloads begins.
func (s selection) fileName() string {
	return strings.TrimSuffix(present.FileName(s.period, "", s.monitor.Name, s.window.Name), "-")
}

// describeEvents says which of the monitor's events these are.
func (s selection) describeEvents() string {
	if s.period.IsZero() {
		return "window " + s.window.Name
	}
	return describePeriod(s.period)
}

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

func (s selection) revision() revision {
	m := s.monitor
	rev := revision{decisions: fmt.Sprint(m.Active, s.thresholds(), m.Silences, m.Changes, len(m.Exclusions))}
	if n := len(m.Exclusions); n > 0 { // ids are not used again
		rev.decisions += " " + m.Exclusions[n-1].ID
	}
	if r := s.window.Result; r != nil {
		// A result that has taken a decision in comes a moment after it, and its search for breaks later still.
		rev.decisions += fmt.Sprint(" ", len(r.Exclusions), r.Status)
		rev.events = fmt.Sprint(r.Time.UnixNano(), r.N, r.Excluded)
		if fit := r.SpectrumFit; fit != nil {
			rev.events += fmt.Sprint(fit.N, fit.Deviance)
		}
	}
	return rev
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
	string(logbook.Restored):  plots.Restored,
	status.RateAccepted:       plots.RateAccepted,
	status.ExclusionTakenBack: plots.ExclusionChanged,
}

// marks returns the monitor's exclusions, silences and changes, for a time plot.
func (s selection) marks(axis timeAxis) (marks []plots.Mark) {
	for _, x := range s.monitor.Exclusions {
		switch {
		case axis == byClock: // the results changed when it was made
			marks = append(marks, plots.Mark{Kind: plots.ExclusionChanged, From: x.At, To: x.At})
		case !x.Replace: // a replaced period has events
			marks = append(marks, plots.Mark{Kind: plots.Excluded, From: x.Removes.From, To: x.Removes.To})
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
	if axis == byEventTime && s.period.IsZero() && all != nil && all.Result != nil && all.Result.Rate != nil {
		onset := all.Result.Rate.Since
		marks = append(marks, plots.Mark{Kind: plots.Onset, From: onset, To: onset})
	}
	return marks
}
