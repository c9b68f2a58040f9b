package page

import (
	"cmp"
	"fmt"
	"html/template"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/monitor/status"
	"crmon/internal/present/report"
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

// result returns the window's result, or an unknown one before the first refit.
func (s selection) result() *analysis.Result {
	return cmp.Or(s.window.Result, &analysis.Result{Status: analysis.StatusUnknown, Reason: "there has been no refit yet"})
}

func newView(s selection, now time.Time) (view, error) {
	result := s.result()
	v := view{
		Path: s.path(), Now: now, Clock: now.UTC().Format(clockLayout), Stale: s.snapshot.Staleness(s.monitor, s.window, now),
		Monitor: s.monitor, Warnings: s.warnings(), Tiles: s.tiles(now),
		Result: result, Period: report.Period(result), Notes: report.Notes(result),
		Cards:    newCards(s.snapshot.Firing()), // of every monitor, whichever is chosen
		Silences: slices.DeleteFunc(s.snapshot.Silences(), func(silence alerts.Silence) bool { return silence.State(now) == alerts.SilenceEnded }),
	}
	verdict := result.Verdict()
	v.Banner = banner{Level: levelUnknown, Text: verdict}
	switch unarmed := s.unarmed(); {
	case len(v.Cards) > 0:
		v.Banner = alertBanner(v.Cards, verdict, len(s.snapshot.Monitors) > 1, now)
	case v.Stale != "":
		v.Banner.Headline = "Not up to date"
	case result.Status != analysis.StatusOK:
		v.Banner.Headline = "No result"
	case unarmed != "":
		v.Banner.Headline = "Alerts not armed"
		v.Warnings = append(v.Warnings, "No rule on the spectrum can fire: "+unarmed+".")
	default:
		v.Banner.Level, v.Banner.Headline = levelFine, "No alerts"
	}
	if v.Banner.Text != verdict {
		v.Notes = slices.Insert(v.Notes, 0, verdict)
	}
	for _, m := range s.snapshot.Monitors {
		window := accumulate.All
		if m.Window(s.window.Name) != nil {
			window = s.window.Name
		}
		v.Monitors = append(v.Monitors, tab{m.Name, m.Name, window, m.Name == s.monitor.Name, len(newCards(slices.Clone(m.Alerts)))})
	}
	for _, w := range s.monitor.Windows {
		elsewhere := func(a alerts.Alert) bool { return a.Window != w.Name }
		count := len(newCards(slices.DeleteFunc(slices.Clone(s.monitor.Alerts), elsewhere)))
		v.Windows = append(v.Windows, tab{w.Name, s.monitor.Name, w.Name, w.Name == s.window.Name, count})
	}
	var err error
	v.Tables, err = report.Tables(result)
	return v, err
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
				warnings = append(warnings, fmt.Sprintf("Alerts of monitor %s don't reach the receiver %s (%d waiting): %s", m.Name, r.Name, r.Queued, r.Error))
			}
			if r.Dropped > 0 {
				warnings = append(warnings, fmt.Sprintf("Notices of monitor %s that the receiver %s never got: %d.", m.Name, r.Name, r.Dropped))
			}
		}
	}
	return warnings
}

// when writes a time, with its date unless that is today's.
func when(t, now time.Time) string {
	if t.UTC().Format(time.DateOnly) == now.UTC().Format(time.DateOnly) {
		return t.UTC().Format("15:04 UTC")
	}
	return t.UTC().Format("2006-01-02 15:04 UTC")
}
