package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/human"
	"crmon/internal/web"
)

func newStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show a running daemon's monitors and alerts",
		Example: `  crmon status
  crmon status --rules
  crmon status --rejected
  crmon status --url https://crmon.example.org --user shift --password-file ~/.crmon-password`,
		Args: cobra.NoArgs,
	}
	api := addClientFlags(cmd)
	asJSON := cmd.Flags().Bool("json", false, "print the status as JSON")
	rules := cmd.Flags().Bool("rules", false, "also list every rule, with its value and threshold")
	rejected := cmd.Flags().Bool("rejected", false, "print the latest rejected messages instead")
	cmd.MarkFlagsMutuallyExclusive("rejected", "json")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		var status web.Status
		if err := api.call(cmd, http.MethodGet, "/api/v1/status", nil, &status); err != nil {
			return err
		}
		var text bytes.Buffer
		switch {
		case *asJSON:
			encoder := json.NewEncoder(cmd.OutOrStdout())
			encoder.SetIndent("", "  ")
			return encoder.Encode(status)
		case *rejected:
			if err := writeRejected(&text, cmd, api, status); err != nil {
				return err
			}
		default:
			writeStatus(&text, status, *rules)
		}
		_, err := text.WriteTo(cmd.OutOrStdout())
		return err
	}
	return cmd
}

func writeStatus(w io.Writer, s web.Status, withRules bool) {
	state := "ready"
	if !s.Ready {
		state = "NOT READY: " + s.Reason
	}
	fmt.Fprintf(w, "crmon %s at %s UTC: %s\n", s.Version, s.Time.Format(time.DateTime), state)
	if s.ReloadError != "" {
		fmt.Fprintf(w, "The changed settings were refused, and the old ones still apply: %s\n", s.ReloadError)
	}
	if s.RelayDrops > 0 {
		fmt.Fprintf(w, "The relay from core NATS has dropped %s messages.\n", human.Count(s.RelayDrops))
	}
	var firing []alerts.Alert
	current := s.Ready
	for _, m := range s.Monitors {
		writeMonitorStatus(w, m, s.Time, withRules)
		firing, current = append(firing, m.Alerts...), current && m.Stale == ""
	}
	switch {
	case len(firing) > 0:
		fmt.Fprintf(w, "\nAlerts firing: %d\n", len(firing))
	case current:
		fmt.Fprintln(w, "\nNo alert is firing.")
	default:
		fmt.Fprintln(w, "\nNo alert is known here, but this status is not up to date.")
	}
	for _, a := range firing {
		writeAlert(w, a, s.Time)
	}
}

func writeMonitorStatus(w io.Writer, m web.MonitorStatus, now time.Time, withRules bool) {
	fmt.Fprintf(w, "\nMonitor %s, on %s\n", m.Name, m.Subject)
	if m.Stale != "" {
		writeWrapped(w, "NOT UP TO DATE. "+m.Stale)
	}
	if m.Active {
		e := m.Events
		writeWrapped(w, fmt.Sprintf("Events: %s accepted, %s below Emin, %s cut, %s duplicate, %s rejected. Last event: %s.",
			human.Count(e.Accepted), human.Count(e.BelowEmin), human.Count(e.Cut), human.Count(e.Duplicate), human.Count(e.Rejected), ago(m.LastEvent, now)))
	}
	if m.Lag > 0 {
		writeWrapped(w, fmt.Sprintf("Messages still to read: %s.", human.Count(m.Lag)))
	}
	if len(m.Windows) > 0 && m.Windows[0].Result != nil {
		writeWrapped(w, m.Windows[0].Result.Verdict())
	}
	fmt.Fprintln(w)
	writeWindows(w, m.Windows, now)
	if withRules {
		writeRuleStates(w, m.Rules)
	} else {
		writeUnjudged(w, m.Rules)
	}
	for _, r := range m.Receivers {
		text := fmt.Sprintf("Receiver %s (%s): %d delivered, %d queued, %d dropped.", r.Name, r.Type, r.Delivered, r.Queued, r.Dropped)
		if r.Error != "" {
			text += " FAILING: " + r.Error
		}
		writeWrapped(w, text)
	}
}

func writeWindows(w io.Writer, windows []web.Window, now time.Time) {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "WINDOW\tEVENTS\tTP\tLR\tANYTIME\tDRIFT\tREFIT\t")
	var notes []string
	for _, window := range windows {
		r, events := &analysis.Result{}, "-"
		if window.Result != nil {
			r, events = window.Result, human.Count(window.Result.N)
		}
		fmt.Fprintf(table, "%s\t%s\t", window.Name, events)
		for _, statistic := range []analysis.Statistic{analysis.StatTP, analysis.StatLR, analysis.StatAnytime, analysis.StatDrift} {
			if sigma, known := r.Sigma(statistic); known {
				fmt.Fprintf(table, "%.1fσ\t", sigma)
			} else {
				fmt.Fprint(table, "-\t")
			}
		}
		fmt.Fprintf(table, "%s\t\n", ago(window.LastRefit, now))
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
	table.Flush()
	for _, note := range notes {
		writeWrapped(w, note)
	}
}

// writeUnjudged names the rules whose silence means nothing.
func writeUnjudged(w io.Writer, rules []alerts.RuleStatus) {
	var names []string
	for _, rule := range rules {
		if rule.State == alerts.Unknown {
			names = append(names, rule.Name)
		}
	}
	if names != nil {
		writeWrapped(w, "Rules that can't fire yet (--rules says why): "+strings.Join(names, ", ")+".")
	}
}

func writeRuleStates(w io.Writer, rules []alerts.RuleStatus) {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\n  RULE\tSTATE\tFIRES ABOVE\tVALUE")
	for _, rule := range rules {
		value := human.Line(rule.Reason, 200)
		if rule.Value != nil {
			value = ruleValue(rule.Rule, *rule.Value)
		}
		fmt.Fprintf(table, "  %s\t%s\t%s\t%s\n", rule.Name, rule.State, ruleValue(rule.Rule, rule.Threshold), value)
	}
	table.Flush()
}

// ruleValue writes a value in the rule's unit.
func ruleValue(rule alerts.Rule, value float64) string {
	switch rule.Unit() {
	case alerts.UnitSeconds:
		return human.Span(time.Duration(value * float64(time.Second)))
	case alerts.UnitFraction:
		return fmt.Sprintf("%.3g%%", 100*value)
	case alerts.UnitCount:
		return fmt.Sprintf("%g", value)
	}
	return fmt.Sprintf("%.3gσ", value)
}

func writeAlert(w io.Writer, a alerts.Alert, now time.Time) {
	fmt.Fprintf(w, "\n%s: %s on monitor %s, began %s (%s UTC)\n", strings.ToUpper(a.Severity), a.Rule, a.Monitor, ago(a.StartsAt, now), a.StartsAt.Format(time.DateTime))
	writeWrapped(w, a.Summary)
	if a.Unknown != "" {
		writeWrapped(w, "This can't be judged at present, so it keeps firing: "+a.Unknown)
	}
	writeWrapped(w, "What to do: "+a.Instructions)
	if a.URL != "" {
		writeWrapped(w, "Look at "+a.URL)
	}
	if ack := a.Acknowledged; ack != nil {
		writeWrapped(w, fmt.Sprintf("Acknowledged by %s, %s. %s", ack.By, ago(ack.At, now), ack.Comment))
	} else {
		writeWrapped(w, "To acknowledge: crmon alerts ack "+a.ID)
	}
}

func writeRejected(w io.Writer, cmd *cobra.Command, api *apiClient, status web.Status) error {
	for _, m := range status.Monitors {
		if !m.Active {
			fmt.Fprintln(w, m.Stale)
			continue
		}
		var list []web.Rejected
		if err := api.call(cmd, http.MethodGet, "/api/v1/rejected/"+m.Name, nil, &list); err != nil {
			return err
		}
		fmt.Fprintf(w, "Monitor %s: %s rejected, %d kept for inspection\n", m.Name, human.Count(m.Events.Rejected), len(list))
		for _, r := range list {
			fmt.Fprintf(w, "  %s UTC  %s  %s\n    %s\n", r.Time.UTC().Format(time.DateTime), human.Line(r.Subject, 200), human.Line(r.Reason, 200), human.Line(r.Excerpt, 1000))
		}
	}
	return nil
}

func ago(t, now time.Time) string {
	if t.IsZero() {
		return "never"
	}
	return human.Span(now.Sub(t)) + " ago"
}

// writeWrapped writes an indented paragraph. No text in it can steer the terminal.
func writeWrapped(w io.Writer, text string) {
	const width = 100
	line := " "
	for word := range strings.FieldsSeq(human.Line(text, 4000)) {
		if len(line)+len(word) >= width && strings.TrimSpace(line) != "" {
			fmt.Fprintln(w, line)
			line = "   "
		}
		line += " " + word
	}
	fmt.Fprintln(w, line)
}
