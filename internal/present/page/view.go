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

// listedExclusions is how many of the latest exclusions the page lists.
const listedExclusions = 50

// view is what the page's template shows.
type view struct {
	Version, Title        string
	Path, Query           string // of the selection, in the addresses of its downloads
	FileName              string
	Now                   time.Time
	Clock                 string
	Stale                 string // why the page may be out of date
	Banner                banner
	Blackouts             []blackout
	Monitor               *status.Monitor
	AllMonitors           []status.Monitor
	Window                string
	Monitors, Windows     []tab
	Picker                picker
	Tiles                 []tile
	Cards                 []card
	Warnings              []string
	Result                *analysis.Result
	Period                string           // from the first event to the last
	Notes                 []string         // begin with the verdict, if the banner has no room for it
	Silences              []alerts.Silence // those that have not ended
	Exclusions            []accumulate.Exclusion
	Drawing               *drawing // nil when the browser has it already
	PlotHelp, PlotProblem string
	Log                   logView
	Tables                template.HTML
}

type tab struct {
	Label, Link string
	Current     bool
	Alerts      int
}

func newView(s selection, now time.Time) (view, error) {
	result := s.result()
	tables, err := report.Tables(result)
	if err != nil {
		return view{}, err
	}
	ended := func(silence alerts.Silence) bool { return silence.State(now) == alerts.SilenceEnded }
	v := view{
		Path:        s.path(),
		Query:       queryOf(s.period),
		FileName:    s.fileName(),
		Now:         now,
		Clock:       human.Clock(now),
		Stale:       s.snapshot.Staleness(s.monitor, s.window, now),
		Blackouts:   blackouts(s.snapshot, now),
		Monitor:     s.monitor,
		AllMonitors: s.snapshot.Monitors,
		Window:      s.window.Name,
		Monitors:    s.monitorTabs(),
		Windows:     s.windowTabs(),
		Picker:      s.picker(now),
		Tiles:       s.withoutThePresent().tiles(now),
		Cards:       newCards(s.snapshot.Firing()), // of every monitor, whichever is chosen
		Warnings:    s.warnings(),
		Result:      result,
		Period:      present.Period(result),
		Notes:       present.Notes(result),
		Silences:    slices.DeleteFunc(s.snapshot.Silences(), ended),
		Exclusions:  s.monitor.Exclusions[max(0, len(s.monitor.Exclusions)-listedExclusions):],
		PlotHelp:    report.PlotHelp,
		Tables:      tables,
	}
	if !s.period.IsZero() {
		v.Tiles = slices.DeleteFunc(v.Tiles, func(t tile) bool { return t.ID == "last" }) // it speaks of now
	}
	banner, warning := s.banner(v.Cards, v.Stale, now)
	v.Banner = banner
	if warning != "" {
		v.Warnings = append(v.Warnings, warning)
	}
	if verdict := result.Verdict(); banner.Text != verdict {
		v.Notes = slices.Insert(v.Notes, 0, verdict)
	}
	v.Title = s.title(banner.Headline, len(v.Blackouts) > 0)
	return v, nil
}

// title begins with what tells one tab from another, since a narrow tab shows no more.
func (s selection) title(headline string, blackout bool) string {
	events := s.window.Name
	if !s.period.IsZero() {
		events = describePeriod(s.period)
	}
	if blackout {
		headline += ", everything silenced"
	}
	return fmt.Sprintf("%s, %s: %s · crmon", s.monitor.Name, events, headline)
}

// monitorTabs lead to the same period of each monitor, or the same window if it has that.
func (s selection) monitorTabs() (tabs []tab) {
	for _, m := range s.snapshot.Monitors {
		window := accumulate.All
		if m.Window(s.window.Name) != nil {
			window = s.window.Name
		}
		t := tab{Label: m.Name, Link: pageLink(m.Name, window, s.period), Current: m.Name == s.monitor.Name}
		t.Alerts = len(newCards(slices.Clone(m.Alerts)))
		tabs = append(tabs, t)
	}
	return tabs
}

func (s selection) windowTabs() (tabs []tab) {
	for _, w := range s.monitor.Windows {
		t := tab{Label: w.Name, Link: pageLink(s.monitor.Name, w.Name, accumulate.Period{})}
		t.Current = w.Name == s.window.Name && s.period.IsZero()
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
