package setup

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/prometheus/common/model"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/config"
	"crmon/internal/cli/client"
	"crmon/internal/present"
	"crmon/internal/present/human"
	"crmon/internal/server"
)

// Check looks at the files that the settings name, and prints the settings with every default filled in.
func Check(c *config.Config, out, log io.Writer) error {
	if err := cmp.Or(server.CheckWebConfig(c.HTTP.WebConfigFile), checkNATSFiles(c)); err != nil {
		return err
	}
	for _, warning := range c.Warnings {
		fmt.Fprintln(log, "warning:", warning)
	}
	var page human.Page
	writeDaemonSettings(&page, c)
	for _, m := range c.Monitors {
		writeMonitorSettings(&page, m)
	}
	return page.Write(out)
}

func checkNATSFiles(c *config.Config) error {
	files := []struct{ key, path string }{
		{"creds_file", c.NATS.CredsFile},
		{"tls.ca_file", c.NATS.TLS.CAFile},
		{"tls.cert_file", c.NATS.TLS.CertFile},
		{"tls.key_file", c.NATS.TLS.KeyFile},
	}
	for _, file := range files {
		if _, err := os.Stat(file.path); file.path != "" && err != nil {
			return fmt.Errorf("nats.%s: %w", file.key, err)
		}
	}
	return nil
}

func writeDaemonSettings(p *human.Page, c *config.Config) {
	broker := c.NATS.Address()
	if c.NATS.URL == "" {
		broker = "embedded, on " + c.NATS.Listen
	}
	p.Line("The settings are valid (%s).", cmp.Or(c.File, "no file"))
	p.Break()
	p.Row("Data folder", c.DataDir)
	p.Row("NATS", fmt.Sprintf("%s; a new event stream keeps %s bytes", broker, human.Count(c.NATS.MaxBytes)))
	p.Row("HTTP", fmt.Sprintf("on %s; alerts link to %s", c.HTTP.Listen, server.PageURL(c.HTTP)))
	p.Row("Intervals", fmt.Sprintf("refit %s, checkpoint %s", c.RefitInterval, c.CheckpointInterval))
	for _, r := range c.Receivers {
		p.Row("Receiver", fmt.Sprintf("%s (%s)", r.Name, r.Type))
	}
	if len(c.Receivers) == 0 {
		p.Row("Receivers", "none: alerts go only to NATS, the log, the metrics and the status page")
	}
}

func writeMonitorSettings(p *human.Page, m config.Monitor) {
	p.Break()
	if m.Combine != nil {
		p.Line("Monitor %s, combining %s", m.Name, strings.Join(m.Combine, ", "))
	} else {
		p.Line("Monitor %s, on %s", m.Name, m.Subject)
		writeInputSettings(p, m)
		writeDetectorSettings(p, m.Analysis)
	}
	a := m.Analysis
	p.Row("  Tolerance", human.Percent(a.Tolerated())+" of the efficiency")
	if m.Combine == nil {
		latest, long := a.RateTolerances()
		p.Row("  Weather", human.ExactPercent(latest)+" of the latest rate, "+human.ExactPercent(long)+" over months")
	}
	p.Row("  Breaks", breaksSetting(a.Breaks))
	if len(a.Models) > 0 || a.Errors != "" {
		method := cmp.Or(a.Errors, analysis.ProfileErrors)
		p.Row("  Fits", fmt.Sprintf("%v, with errors: %s", modelsSetting(a.Models), method))
	}
	for _, window := range m.Windows {
		p.Row("  Window", fmt.Sprintf("%s: %s", window.Name, windowSetting(window)))
	}
	writeRuleSettings(p, m)
}

func writeRuleSettings(p *human.Page, m config.Monitor) {
	p.Break()
	p.Row("  RULE", "WATCHES", "ABOVE", "CLEARS BELOW", "SEVERITY", "REMINDERS", "NEEDS")
	for _, rule := range m.Rules {
		writeRuleSetting(p, rule)
	}
	p.Break()
	if unwatched := unwatchedFaults(m); unwatched != nil {
		faults := strings.Join(unwatched, " or ")
		p.Indented("No rule watches " + faults + ", since a list of rules replaces the default ones.")
	}
	for _, rule := range m.Rules {
		if rule.Instructions != "" {
			p.Indented("Instructions for " + rule.Name + ": " + rule.Instructions)
		}
	}
}

// unwatchedFaults names the statistics on the detector that the default rules watch, and m's don't.
func unwatchedFaults(m config.Monitor) (statistics []string) {
	for _, statistic := range []analysis.Statistic{analysis.StatRate, analysis.StatOutlier} {
		watches := func(r alerts.Rule) bool { return r.Statistic == string(statistic) }
		if m.Combine == nil && !slices.ContainsFunc(m.Rules, watches) {
			statistics = append(statistics, string(statistic))
		}
	}
	return statistics
}

func writeInputSettings(p *human.Page, m config.Monitor) {
	in := m.Input.Normalized()
	unit, times := in.EnergyUnit, cmp.Or(in.TimeFormat, "RFC 3339 or Unix")
	if in.EnergyLog10 {
		unit = "log10 of " + unit
	}
	if in.TimeEpoch != "" {
		times = "since " + in.TimeEpoch
	}
	if in.TimeZone != "" {
		times += ", zone " + in.TimeZone
	}
	p.Row("  Fields", fmt.Sprintf("%s (%s), %s (%s), %s, %s (%s), %s", in.EnergyField, unit, in.TimeField, times,
		in.IDField, in.ZenithField, cmp.Or(in.ZenithUnit, "degrees"), in.RunField))
	repeats := "the first copy of an event stands"
	if in.Revisions {
		repeats = "a later copy of an event replaces the earlier"
	}
	p.Row("  Ids", fmt.Sprintf("scope %s; %s", cmp.Or(in.IDScope, "run"), repeats))
	if in.ExposureField != "" {
		p.Row("  Exposure", "from the field "+in.ExposureField)
	}
	if m.Where != "" {
		p.Row("  Where", m.Where)
	}
	if m.Band.Field != "" {
		share := "no share of the exposure"
		if m.Band.Share > 0 {
			share = human.ExactPercent(m.Band.Share) + " of the exposure"
		}
		p.Row("  Band", m.Band.String()+", with "+share)
	}
	if z := m.Zenith; z != (accumulate.ZenithRange{}) {
		p.Row("  Zenith", fmt.Sprintf("%g to %.12g degrees", z.Min, cmp.Or(z.Max, 180)))
	}
	if !m.Period.IsZero() {
		p.Row("  Period", m.Period.String())
	}
	p.Row("  Store", fmt.Sprintf("%s events", human.Count(int64(m.StoreEvents))))
}

func writeDetectorSettings(p *human.Page, a analysis.Settings) {
	p.Row("  Emin", human.UnitFor(a.Emin).Round(a.Emin, 12))
	switch d := a.Detector; {
	case d.Response != nil:
		for _, fact := range present.ResponseFacts(d.Response, a.Emin) {
			p.Row("  "+fact.Name, fact.Value)
		}
	case d.Resolution.Shape == analysis.LogNormal:
		p.Row("  Resolution", resolutionSetting(d.Resolution)+", log-normal")
	default:
		p.Row("  Resolution", resolutionSetting(d.Resolution))
	}
	if table := a.Detector.Acceptance; len(table) > 0 {
		p.Row("  Acceptance", fmt.Sprint(table))
	}
	if table := a.Detector.Bias; len(table) > 0 {
		p.Row("  Bias", fmt.Sprint(table))
	}
	if s := a.Systematic; s != (analysis.Systematic{}) {
		p.Row("  Systematic", fmt.Sprintf("p1 %g, p2 %g", s.P1, s.P2))
	}
	switch e := a.Exposure; {
	case e.Total > 0:
		p.Row("  Exposure", fmt.Sprintf("%g km² sr yr", e.Total))
	case e.PerYear > 0:
		p.Row("  Exposure", fmt.Sprintf("%g km² sr yr a year", e.PerYear))
	}
	if a.Exposure.Error > 0 {
		p.Row("  Exposure's error", human.ExactPercent(a.Exposure.Error))
	}
	switch b := a.Bins; {
	case b.Width > 0:
		p.Row("  Flux points", fmt.Sprintf("%g wide in lg E", b.Width))
	case len(b.Edges) > 0:
		p.Row("  Flux points", fmt.Sprintf("between %g EeV", b.Edges))
	}
}

func breaksSetting(b analysis.Breaks) string {
	count, width := "as many as the data show", "the default width"
	if b.Count != nil {
		count = fmt.Sprint(*b.Count)
	}
	switch {
	case b.None:
		return "none"
	case b.FreeWidth:
		width = "free width"
	case b.Width != 0:
		width = fmt.Sprint("width ", b.Width)
	}
	return count + ", of " + width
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
		return analysis.Models()
	}
	return models
}

func windowSetting(w accumulate.Window) string {
	switch {
	case w.Events > 0:
		return "the last " + human.Count(int64(w.Events)) + " events"
	case w.Duration > 0:
		return "the last " + model.Duration(w.Duration).String()
	case w.PerRun:
		return "the newest run"
	}
	return "every event"
}

func writeRuleSetting(p *human.Page, rule alerts.Rule) {
	reminders, needs := "none", "-"
	if rule.MaxReminders > 0 {
		reminders = fmt.Sprintf("%d, every %s", rule.MaxReminders, model.Duration(rule.RemindEvery))
	}
	if rule.MinEvents > 0 {
		needs = human.Count(rule.MinEvents) + " events"
	}
	fire, resolve := rule.Levels()
	above, clears := client.RuleValue(rule, fire), client.RuleValue(rule, resolve)
	if rule.Below != nil {
		above, clears = "below "+above, "above "+clears
	}
	if rule.Statistic == "silence" {
		above += " or more, by the usual rate"
	}
	if rule.ForRefits > 1 {
		above += fmt.Sprintf(" for %d refits", rule.ForRefits)
	}
	if rule.For > 0 {
		above += " for " + model.Duration(rule.For).String()
	}
	p.Row("  "+rule.Name, rule.Watches(), above, clears, rule.Severity, reminders, needs)
}
