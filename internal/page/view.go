package page

import (
	"cmp"
	"fmt"
	"html/template"
	"slices"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/human"
	"crmon/internal/plots"
	"crmon/internal/report"
	"crmon/internal/web"
)

const clockLayout = "2006-01-02 15:04:05 UTC"

// A level is a class of the style sheet. These two are beside the alerts' severities.
const (
	levelFine    = "level-fine"
	levelUnknown = "level-unknown"
)

func levelOf(severity string) string { return "level-" + severity }

// view is what the page's template shows.
type view struct {
	Version, Path     string
	Now               time.Time
	Clock             string
	Stale             string // why the page may be out of date
	Level             string
	Headline, Verdict string
	Monitors, Windows []tab
	Tiles             []tile
	Alerts            []alerts.Alert
	Warnings          []string
	Drawing           *drawing // nil when the browser has it already
	Table             template.HTML
}

type tab struct {
	Label, Monitor, Window string
	Current                bool
	Alerts                 int
}

type tile struct{ ID, Name, Value, Detail, Level string }

// result returns the window's result, or an unknown one before the first refit.
func (s selection) result() *analysis.Result {
	return cmp.Or(s.window.Result, &analysis.Result{Status: analysis.StatusUnknown, Reason: "there has been no refit yet"})
}

func newView(s selection, now time.Time) (view, error) {
	result := s.result()
	v := view{
		Path: s.path(), Now: now, Clock: now.UTC().Format(clockLayout),
		Stale: s.snapshot.Staleness(s.monitor, s.window, now), Verdict: result.Verdict(),
		Alerts: s.snapshot.Firing(), Warnings: s.warnings(), Tiles: s.tiles(now),
	}
	// Every monitor's alerts are shown, whichever is chosen. The most urgent come first.
	slices.SortStableFunc(v.Alerts, func(a, b alerts.Alert) int { return urgency(b) - urgency(a) })
	v.Level, v.Headline = headline(v.Alerts, result)
	if reason := s.unarmed(); reason != "" && v.Level == levelFine {
		v.Level, v.Headline = levelUnknown, "Alerts not armed"
		v.Warnings = append(v.Warnings, "No rule on the spectrum can fire: "+reason+".")
	}
	if v.Stale != "" && len(v.Alerts) == 0 {
		v.Level, v.Headline = levelUnknown, "Not up to date"
	}
	for _, m := range s.snapshot.Monitors {
		window := accumulate.All
		if m.Window(s.window.Name) != nil {
			window = s.window.Name
		}
		v.Monitors = append(v.Monitors, tab{m.Name, m.Name, window, m.Name == s.monitor.Name, len(m.Alerts)})
	}
	for _, w := range s.monitor.Windows {
		elsewhere := func(a alerts.Alert) bool { return a.Window != w.Name }
		count := len(slices.DeleteFunc(slices.Clone(s.monitor.Alerts), elsewhere))
		v.Windows = append(v.Windows, tab{w.Name, s.monitor.Name, w.Name, w.Name == s.window.Name, count})
	}
	var err error
	v.Table, err = report.Tables(result)
	return v, err
}

var severities = []string{alerts.Info, alerts.Warning, alerts.Critical}

func urgency(a alerts.Alert) int {
	rank := slices.Index(severities, a.Severity)
	if a.Acknowledged == nil {
		rank += len(severities)
	}
	return rank
}

// headline takes its colour from the most urgent of the sorted alerts.
func headline(firing []alerts.Alert, result *analysis.Result) (level, text string) {
	switch {
	case len(firing) > 0:
		text = "1 alert"
		if len(firing) > 1 {
			text = fmt.Sprintf("%d alerts", len(firing))
		}
		if firing[0].Acknowledged != nil {
			// A wall that stayed red would hide the next alert.
			return levelOf(alerts.Info), text + ", acknowledged"
		}
		return levelOf(firing[0].Severity), text
	case result.Status != analysis.StatusOK:
		return levelUnknown, "No result"
	}
	return levelFine, "No alerts"
}

// unarmed says why none of the monitor's rules on the spectrum has a value, or nothing.
func (s selection) unarmed() (reason string) {
	for _, rule := range s.monitor.Rules {
		if rule.IsHealth() {
			continue
		}
		if rule.State != alerts.Unknown {
			return ""
		}
		reason = cmp.Or(reason, rule.Reason)
	}
	return reason
}

func (s selection) warnings() []string {
	warnings := slices.Clone(s.result().Warnings)
	if problem := s.snapshot.ReloadError; problem != "" {
		warnings = append(warnings, "The changed settings were refused, and the old ones still apply: "+problem)
	}
	for _, m := range s.snapshot.Monitors {
		if m.Error != "" && m.Name != s.monitor.Name {
			warnings = append(warnings, fmt.Sprintf("Monitor %s is in trouble: %s", m.Name, m.Error))
		}
	}
	return warnings
}

func (s selection) tiles(now time.Time) []tile {
	events := tile{"events", "Events", report.Unknown, "", levelUnknown}
	if r := s.window.Result; r != nil {
		events.Value, events.Detail, events.Level = count(r.N), "at or above "+human.UnitFor(r.Emin).Format(r.Emin), ""
		if r.Run != "" {
			events.Detail += " in run " + r.Run
		}
	}
	tiles := []tile{events}
	for _, statistic := range plots.Headlines() {
		tiles = append(tiles, s.sigmaTile(statistic.Name))
	}
	last := tile{"last", "Last event", report.Unknown, "none yet on " + s.monitor.Subject, levelUnknown}
	if !s.monitor.LastEvent.IsZero() {
		last.Value, last.Detail, last.Level = human.Span(now.Sub(s.monitor.LastEvent)), "ago", ""
	}
	if rejected := s.monitor.Events.Rejected; rejected > 0 {
		last.Detail += "; " + count(rejected) + " rejected so far"
	}
	return append(tiles, last)
}

var meanings = map[analysis.Statistic]string{
	analysis.StatTP:      "tail power",
	analysis.StatLR:      "likelihood ratio",
	analysis.StatAnytime: "valid at every look",
	analysis.StatDrift:   "against earlier events",
}

// whyUnknown says why a result that is otherwise known lacks a statistic.
var whyUnknown = map[analysis.Statistic]string{
	analysis.StatAnytime: "not for this window",
	analysis.StatDrift:   "needs earlier events",
}

func (s selection) sigmaTile(statistic analysis.Statistic) tile {
	t := tile{ID: string(statistic), Name: plots.StatisticLabel(statistic), Detail: meanings[statistic]}
	// Nothing comes before all the events, so their tile shows the drift of another window.
	if statistic == analysis.StatDrift && s.window.Name == accumulate.All {
		drifts := func(w web.Window) bool { return w.Result != nil && w.Result.Drift != nil }
		if i := slices.IndexFunc(s.monitor.Windows, drifts); i >= 0 {
			s.window = &s.monitor.Windows[i]
			t.Detail = "in " + s.window.Name
		}
	}
	t.Value = report.Sigma(s.result().Sigma(statistic))
	if t.Value == report.Unknown {
		t.Level = levelUnknown
		t.Detail = "not known yet"
		if s.result().Status == analysis.StatusOK {
			t.Detail = cmp.Or(whyUnknown[statistic], "not computed")
		}
		return t
	}
	var levels []string
	for _, rule := range s.monitor.Rules {
		if rule.Window == s.window.Name && rule.Statistic == string(statistic) {
			levels = append(levels, fmt.Sprintf("%gσ", rule.Above))
		}
	}
	if levels != nil {
		t.Detail += "; alert\u00a0at\u00a0" + strings.Join(levels, ", ")
	}
	for _, severity := range severities {
		for _, a := range s.monitor.Alerts {
			if a.Severity == severity && a.Window == s.window.Name && a.Statistic == string(statistic) {
				t.Level = levelOf(severity)
			}
		}
	}
	return t
}

// count writes n in at most nine characters. The verdict has all its digits.
func count(n int64) string {
	switch {
	case n >= 1e12:
		return fmt.Sprintf("%.2e", float64(n))
	case n >= 1e9:
		return fmt.Sprintf("%.2f G", float64(n)/1e9)
	case n >= 1e7:
		return fmt.Sprintf("%.1f M", float64(n)/1e6)
	}
	return human.Count(n)
}

// when writes a time, with its date unless that is today's.
func when(t, now time.Time) string {
	if t.UTC().Format(time.DateOnly) == now.UTC().Format(time.DateOnly) {
		return t.UTC().Format("15:04 UTC")
	}
	return t.UTC().Format("2006-01-02 15:04 UTC")
}
