package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/config"
	"crmon/internal/human"
	"crmon/internal/web"
)

func newConfigCommand() *cobra.Command {
	check := &cobra.Command{
		Use:   "check [FILE]",
		Short: "Check the settings, and print what the daemon would do with them",
		Long: `Check the file, the CRMON_* variables and the flags as "crmon run" would, and
print the outcome with every default filled in. Secrets are not printed.`,
		Example: `  crmon config check crmon.yaml
  CRMON_EMIN="3 PeV" crmon config check --config crmon.yaml`,
		Args: cobra.MaximumNArgs(1),
		RunE: checkConfig,
	}
	config.AddDaemonFlags(check.Flags())
	return newGroupCommand("config", "Work with the settings", check)
}

func checkConfig(cmd *cobra.Command, args []string) error {
	if len(args) == 1 {
		if cmd.Flags().Changed("config") {
			return errors.New("name the file once: as an argument or with --config")
		}
		if err := cmd.Flags().Set("config", args[0]); err != nil {
			return err
		}
	}
	c, err := config.Load(cmd.Flags())
	if err != nil {
		return err
	}
	if err := cmp.Or(web.CheckWebConfig(c.HTTP.WebConfigFile), checkNATSFiles(c)); err != nil {
		return err
	}
	for _, warning := range c.Warnings {
		fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
	}
	var text bytes.Buffer
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	writeDaemonSettings(table, c)
	for _, m := range c.Monitors {
		writeMonitorSettings(table, m)
	}
	table.Flush()
	_, err = text.WriteTo(cmd.OutOrStdout())
	return err
}

func checkNATSFiles(c *config.Config) error {
	for _, file := range [][2]string{
		{"creds_file", c.NATS.CredsFile}, {"tls.ca_file", c.NATS.TLS.CAFile}, {"tls.cert_file", c.NATS.TLS.CertFile}, {"tls.key_file", c.NATS.TLS.KeyFile},
	} {
		if _, err := os.Stat(file[1]); file[1] != "" && err != nil {
			return fmt.Errorf("nats.%s: %w", file[0], err)
		}
	}
	return nil
}

func writeDaemonSettings(w io.Writer, c *config.Config) {
	server := c.NATS.Address()
	if c.NATS.URL == "" {
		server = "embedded, on " + c.NATS.Listen
	}
	fmt.Fprintf(w, "The settings are valid (%s).\n\n", cmp.Or(c.File, "no file"))
	fmt.Fprintf(w, "Data folder\t%s\nNATS\t%s; a new event stream keeps %s bytes\n", c.DataDir, server, human.Count(c.NATS.MaxBytes))
	fmt.Fprintf(w, "HTTP\ton %s; alerts link to %s\n", c.HTTP.Listen, web.PageURL(c.HTTP))
	fmt.Fprintf(w, "Intervals\trefit %s, checkpoint %s\n", c.RefitInterval, c.CheckpointInterval)
	for _, r := range c.Receivers {
		fmt.Fprintf(w, "Receiver\t%s (%s)\n", r.Name, r.Type)
	}
	if len(c.Receivers) == 0 {
		fmt.Fprintln(w, "Receivers\tnone: alerts go only to NATS, the log, the metrics and the status page")
	}
}

func writeMonitorSettings(w io.Writer, m config.Monitor) {
	in, a := m.Input.Normalized(), m.Analysis
	unit := in.EnergyUnit
	if in.EnergyLog10 {
		unit = "log10 of " + unit
	}
	fmt.Fprintf(w, "\nMonitor %s, on %s\n", m.Name, m.Subject)
	fmt.Fprintf(w, "  Fields\t%s (%s), %s (%s), %s, %s, %s\n", in.EnergyField, unit, in.TimeField, cmp.Or(in.TimeFormat, "RFC 3339 or Unix"), in.IDField, in.ZenithField, in.RunField)
	fmt.Fprintf(w, "  Emin\t%g EeV\n  Resolution\t%s\n", a.Emin, resolutionSetting(a.Detector.Resolution))
	if table := a.Detector.Acceptance; len(table) > 0 {
		fmt.Fprintf(w, "  Acceptance\t%v\n", table)
	}
	if s := a.Systematic; s != (analysis.Systematic{}) {
		fmt.Fprintf(w, "  Systematic\tp1 %g, p2 %g\n", s.P1, s.P2)
	}
	if len(a.Models) > 0 || a.Errors != "" {
		fmt.Fprintf(w, "  Fits\t%v, with errors: %s\n", modelsSetting(a.Models), cmp.Or(a.Errors, analysis.ProfileErrors))
	}
	if z := m.Zenith; z != (accumulate.ZenithRange{}) {
		fmt.Fprintf(w, "  Zenith\t%g to %g degrees\n", z.Min, cmp.Or(z.Max, 180))
	}
	fmt.Fprintf(w, "  Store\t%s events\n", human.Count(int64(m.StoreEvents)))
	for _, window := range m.Windows {
		fmt.Fprintf(w, "  Window\t%s: %s\n", window.Name, windowSetting(window))
	}
	fmt.Fprintln(w, "\n  RULE\tWATCHES\tABOVE\tCLEARS BELOW\tSEVERITY\tREMINDERS\tNEEDS")
	for _, rule := range m.Rules {
		writeRuleSetting(w, rule)
	}
	for _, rule := range m.Rules {
		if rule.Instructions != "" {
			writeWrapped(w, "Instructions for "+rule.Name+": "+rule.Instructions)
		}
	}
}

func resolutionSetting(r analysis.Resolution) string {
	switch {
	case len(r.Table) > 0:
		return fmt.Sprint(r.Table)
	case r.P1 == 0 && r.P2 == 0:
		return "ideal"
	}
	return fmt.Sprintf("p1 %g, p2 %g", r.P1, r.P2)
}

func modelsSetting(models []analysis.Model) []analysis.Model {
	if len(models) == 0 {
		return []analysis.Model{analysis.P, analysis.DP, analysis.FP}
	}
	return models
}

func windowSetting(w accumulate.Window) string {
	switch {
	case w.Events > 0:
		return "the last " + human.Count(int64(w.Events)) + " events"
	case w.Duration > 0:
		return "the last " + w.Duration.String()
	case w.PerRun:
		return "the newest run"
	}
	return "every event"
}

func writeRuleSetting(w io.Writer, rule alerts.Rule) {
	watches, reminders, needs := rule.Statistic, "none", "-"
	if rule.Window != "" {
		watches += " in " + rule.Window
	}
	if rule.MaxReminders > 0 {
		reminders = fmt.Sprintf("%d, every %s", rule.MaxReminders, human.Span(rule.RemindEvery))
	}
	if rule.MinEvents > 0 {
		needs = human.Count(rule.MinEvents) + " events"
	}
	above := ruleValue(rule, rule.Above)
	if rule.ForRefits > 1 {
		above += fmt.Sprintf(" for %d refits", rule.ForRefits)
	}
	if rule.For > 0 {
		above += " for " + human.Span(rule.For)
	}
	fmt.Fprintf(w, "  %s\t%s\t%s\t%s\t%s\t%s\t%s\n", rule.Name, watches, above, ruleValue(rule, rule.ClearBelow), rule.Severity, reminders, needs)
}
