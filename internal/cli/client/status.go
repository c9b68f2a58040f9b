package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/input/message"
	"crmon/internal/monitor/status"
	"crmon/internal/present"
	"crmon/internal/present/human"
	"crmon/internal/server"
)

// Health says that the daemon is ready or, if it wants a login that was not given, alive.
func (c *Client) Health(ctx context.Context) (string, error) {
	err := c.call(ctx, http.MethodGet, "/readyz", nil, nil)
	if refused, ok := errors.AsType[*refusal](err); ok && refused.status == http.StatusUnauthorized && c.user == "" {
		return "alive; give --user to check that it is ready", nil
	}
	return "ready", err
}

// Status returns the daemon's state.
func (c *Client) Status(ctx context.Context) (s server.Status, err error) {
	err = c.call(ctx, http.MethodGet, "/api/v1/status", nil, &s)
	if err == nil && s.Time.IsZero() {
		err = c.notCrmon()
	}
	return s, err
}

// WriteStatus writes each monitor and the alerts that are firing.
func WriteStatus(p *human.Page, s server.Status, withRules bool) {
	state := "ready"
	if !s.Ready {
		state = "NOT READY: " + s.Reason
	}
	p.Line("crmon %s at %s: %s", s.Version, human.Clock(s.Time), state)
	if s.ReloadError != "" {
		p.Line("The changed settings were refused, and the old ones still apply: %s", s.ReloadError)
	}
	if s.RelayDrops > 0 {
		p.Line("The relay from core NATS has dropped %s messages.", human.Count(s.RelayDrops))
	}
	var firing []alerts.Alert
	current := s.Ready
	for _, m := range s.Monitors {
		writeMonitorStatus(p, m, s.Time, withRules)
		firing = append(firing, m.Alerts...)
		current = current && m.Stale == ""
	}
	switch {
	case len(firing) > 0:
		p.Break()
		p.Line("Alerts firing: %d", len(firing))
	case current:
		p.Break()
		p.Line("No alert is firing.")
	default:
		p.Break()
		p.Line("No alert is known here, but this status is not up to date.")
	}
	advised := map[string]string{} // the first rule that gave each of the instructions
	told := map[string]string{}    // and each monitor's finding
	for _, a := range firing {
		finding := a.Monitor + "/" + a.Window + "/" + a.Finding
		if rule, ok := told[finding]; ok && a.Finding != "" {
			a.Summary = fmt.Sprintf("The same finding as %s. This rule's value is %s.", rule, human.Sigma(a.Value))
		} else {
			told[finding] = a.Rule
		}
		if rule, ok := advised[a.Instructions]; ok && rule != a.Rule {
			a.Instructions = "As for " + rule + "."
		} else {
			advised[a.Instructions] = a.Rule
		}
		writeAlert(p, a, s.Time)
	}
}

func writeMonitorStatus(p *human.Page, m server.MonitorStatus, now time.Time, withRules bool) {
	p.Break()
	if m.Combine != nil {
		p.Line("Monitor %s, the joint fit of %s", m.Name, strings.Join(m.Combine, ", "))
	} else {
		p.Line("Monitor %s, on %s", m.Name, m.Subject)
	}
	if m.Cut != "" {
		p.Indented("Cut: " + text(m.Cut))
	}
	if m.Stale != "" {
		p.Indented("NOT UP TO DATE. " + m.Stale)
	}
	if m.Known() && !m.Active {
		p.Indented("It runs on the instance " + m.Holder + ".")
	}
	if m.Known() && m.Combine == nil {
		writeEvents(p, m.Monitor, now)
	}
	if m.Lag > 0 {
		p.Indented(fmt.Sprintf("Messages still to read: %s.", human.Count(m.Lag)))
	}
	if len(m.Windows) > 0 && m.Windows[0].Result != nil {
		p.Indented(m.Windows[0].Result.Verdict())
		for _, note := range present.Notes(m.Windows[0].Result) {
			p.Indented(note)
		}
	}
	p.Break()
	writeWindows(p, m.Windows, now)
	if withRules {
		writeRuleStates(p, m.Rules)
	} else {
		writeUnjudged(p, m.Rules)
	}
	for _, s := range m.Silences {
		if s.State(now) != alerts.SilenceEnded {
			p.Indented(fmt.Sprintf("Silence %s: %s, by %s: %s", s.ID, describeSilence(s), s.By, s.Comment))
		}
	}
	for _, r := range m.Receivers {
		line := fmt.Sprintf("Receiver %s (%s): %d delivered, %d queued, %d dropped.",
			r.Name, r.Type, r.Delivered, r.Queued, r.Dropped)
		if r.Error != "" {
			line += " FAILING: " + r.Error
		}
		p.Indented(line)
	}
}

func writeEvents(p *human.Page, m status.Monitor, now time.Time) {
	e := m.Events
	p.Indented(fmt.Sprintf("Events: %s accepted, %s below Emin, %s cut, %s duplicate, %s rejected. Last event: %s.",
		human.Count(e.Accepted), human.Count(e.BelowEmin), human.Count(e.Cut), human.Count(e.Duplicate),
		human.Count(e.Rejected), human.Ago(m.LastEvent, now)))
	if m.Revised > 0 {
		p.Indented(fmt.Sprintf("Of the duplicates, %s replaced an earlier energy.", human.Count(m.Revised)))
	}
	if m.Conflicts > 0 {
		p.Indented(fmt.Sprintf("ID CONFLICTS: %s of the duplicates had another energy, and were not counted. "+
			"--rejected shows the latest.", human.Count(m.Conflicts)))
	}
	for _, warning := range m.Warnings {
		p.Indented("Warning: " + warning + ".")
	}
}

// sigmaCell gives a robust value with the plain one in brackets.
func sigmaCell(r *analysis.Result, s analysis.Statistic) string {
	plain, known := r.Sigma(s)
	if robust, ok := r.RobustSigma(s); ok {
		return fmt.Sprintf("%s (%s)", human.Sigma(robust), human.Sigma(plain))
	} else if known {
		return human.Sigma(plain)
	}
	return "-"
}

func writeWindows(p *human.Page, windows []status.Window, now time.Time) {
	heading := []string{"  WINDOW", "EVENTS"}
	for _, statistic := range present.Headlines() {
		heading = append(heading, strings.ToUpper(statistic.Label))
	}
	p.Row(append(heading, "REFIT")...)
	var notes []string
	if slices.ContainsFunc(windows, func(w status.Window) bool { return w.Result != nil && w.Result.Robust != nil }) {
		notes = append(notes, "Sigmas are robust, with the plain ones in brackets.")
	}
	for _, window := range windows {
		r, events := &analysis.Result{}, "-"
		if window.Result != nil {
			r, events = window.Result, human.Count(window.Result.N)
		}
		row := []string{"  " + window.Name, events}
		for _, statistic := range present.Headlines() {
			row = append(row, sigmaCell(r, statistic.Name))
		}
		p.Row(append(row, human.Ago(window.LastRefit, now))...)
		if r.Run != "" {
			notes = append(notes, fmt.Sprintf("Window %s holds run %q.", window.Name, r.Run))
		}
		if r.Reason != "" && window.Name != windows[0].Name { // the verdict has the first window's reason
			notes = append(notes, fmt.Sprintf("Window %s is unknown: %s.", window.Name, r.Reason))
		}
		for _, warning := range r.Warnings {
			notes = append(notes, fmt.Sprintf("Warning for window %s: %s.", window.Name, warning))
		}
	}
	for _, note := range notes {
		p.Indented(note)
	}
}

// WriteRejected writes the latest rejected messages and id conflicts of each monitor.
func (c *Client) WriteRejected(ctx context.Context, p *human.Page, s server.Status) error {
	for _, m := range s.Monitors {
		if !m.Known() {
			p.Line("%s", m.Stale)
			continue
		}
		var list []status.Rejected
		if err := c.call(ctx, http.MethodGet, "/api/v1/rejected/"+m.Name, nil, &list); err != nil {
			return err
		}
		p.Line("Monitor %s: %s rejected, %d kept for inspection", m.Name, human.Count(m.Events.Rejected), len(list))
		for _, r := range list {
			p.Line("  %s  %s  %s\n    %s", human.Clock(r.Time), human.Line(r.Subject, 200),
				cmp.Or(message.Reason(r.Reason).Text(), r.Reason), human.Line(r.Excerpt, 1000))
		}
		if m.Conflicts > 0 {
			p.Line("Monitor %s: %s id conflicts, %d kept for inspection", m.Name, human.Count(m.Conflicts),
				len(m.ConflictExamples))
		}
		for _, x := range m.ConflictExamples {
			p.Line("  %s  %s  id %q of run %q counts with %g EeV, and came again with %g EeV", human.Clock(x.Time),
				text(x.Subject), x.ID, x.Run, x.Counted, x.Energy)
		}
	}
	return nil
}
