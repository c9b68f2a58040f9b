package page

import (
	"fmt"
	"html/template"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/monitor/status"
	"crmon/internal/present"
	"crmon/internal/present/human"
	"crmon/internal/present/report"
)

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
	Banner            banner
	Monitor           *status.Monitor
	Monitors, Windows []tab
	Tiles             []tile
	Cards             []card
	Warnings          []string
	Result            *analysis.Result
	Period            string
	Notes             []string         // begin with the verdict, if the banner has no room for it
	Silences          []alerts.Silence // those that have not ended
	Drawing           *drawing         // nil when the browser has it already
	Tables            template.HTML
}

type tab struct {
	Label, Monitor, Window string
	Current                bool
	Alerts                 int
}

func newView(s selection, now time.Time) (view, error) {
	result := s.result()
	tables, err := report.Tables(result)
	if err != nil {
		return view{}, err
	}
	ended := func(silence alerts.Silence) bool { return silence.State(now) == alerts.SilenceEnded }
	v := view{
		Path:     s.path(),
		Now:      now,
		Clock:    human.Clock(now),
		Stale:    s.snapshot.Staleness(s.monitor, s.window, now),
		Monitor:  s.monitor,
		Monitors: s.monitorTabs(),
		Windows:  s.windowTabs(),
		Tiles:    s.tiles(now),
		Cards:    newCards(s.snapshot.Firing()), // of every monitor, whichever is chosen
		Warnings: s.warnings(),
		Result:   result,
		Period:   present.Period(result),
		Notes:    present.Notes(result),
		Silences: slices.DeleteFunc(s.snapshot.Silences(), ended),
		Tables:   tables,
	}
	banner, warning := s.banner(v.Cards, v.Stale, now)
	v.Banner = banner
	if warning != "" {
		v.Warnings = append(v.Warnings, warning)
	}
	if verdict := result.Verdict(); banner.Text != verdict {
		v.Notes = slices.Insert(v.Notes, 0, verdict)
	}
	return v, nil
}

// monitorTabs lead to the same window of each monitor, if it has that.
func (s selection) monitorTabs() (tabs []tab) {
	for _, m := range s.snapshot.Monitors {
		t := tab{Label: m.Name, Monitor: m.Name, Window: accumulate.All, Current: m.Name == s.monitor.Name}
		if m.Window(s.window.Name) != nil {
			t.Window = s.window.Name
		}
		t.Alerts = len(newCards(slices.Clone(m.Alerts)))
		tabs = append(tabs, t)
	}
	return tabs
}

func (s selection) windowTabs() (tabs []tab) {
	for _, w := range s.monitor.Windows {
		t := tab{Label: w.Name, Monitor: s.monitor.Name, Window: w.Name, Current: w.Name == s.window.Name}
		elsewhere := func(a alerts.Alert) bool { return a.Window != w.Name }
		t.Alerts = len(newCards(slices.DeleteFunc(slices.Clone(s.monitor.Alerts), elsewhere)))
		tabs = append(tabs, t)
	}
	return tabs
}

// warnings returns the result's, the monitor's, and what ails the rest of the daemon.
func (s selection) warnings() []string {
	warnings := slices.Clone(s.result().Warnings)
	for _, warning := range s.monitor.Warnings {
		if !slices.Contains(warnings, warning) {
			warnings = append(warnings, warning)
		}
	}
	if problem := s.snapshot.ReloadError; problem != "" {
		warnings = append(warnings, "The changed settings were refused, and the old ones still apply: "+problem)
	}
	for _, m := range s.snapshot.Monitors {
		if m.Error != "" && m.Name != s.monitor.Name {
			warnings = append(warnings, fmt.Sprintf("Monitor %s is in trouble: %s", m.Name, m.Error))
		}
		for _, r := range m.Receivers {
			if r.Error != "" {
				warnings = append(warnings, fmt.Sprintf(
					"Alerts of monitor %s don't reach the receiver %s (%d waiting): %s",
					m.Name, r.Name, r.Queued, r.Error))
			}
			if r.Dropped > 0 {
				warnings = append(warnings, fmt.Sprintf(
					"Notices of monitor %s that the receiver %s never got: %d.", m.Name, r.Name, r.Dropped))
			}
		}
	}
	return warnings
}

// when writes a time, with its date unless that is today's.
func when(t, now time.Time) string {
	if human.Date(t) == human.Date(now) {
		return t.UTC().Format("15:04 UTC")
	}
	return t.UTC().Format("2006-01-02 15:04 UTC")
}
