package monitor

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"crmon/alerts"
	"crmon/config"
	"crmon/internal/input/cut"
	"crmon/internal/monitor/intake"
	"crmon/internal/monitor/status"
	"crmon/internal/present/human"
)

// noteSettings marks how the settings differ from those that the monitor last ran with.
// The holder's lock is held.
func (h *holder) noteSettings(now time.Time, rules []alerts.Rule) {
	was, is := h.operations.Settings, describeSettings(h.settings, rules)
	if text := differences(was, is); was != nil && text != "" {
		h.Log.Info("the settings have changed", "changes", text)
		h.mark(now, status.ChangeOfSettings, human.Line(text, 500), "")
		h.saving.urgent = true
	}
	h.operations.Settings = is
}

// describeSettings gives each setting that shapes the results or alerts as text.
func describeSettings(m config.Monitor, rules []alerts.Rule) map[string]string {
	settings := map[string]string{
		"subject": m.Subject,
		"zenith":  intake.DescribeZenith(m.Zenith),
		"period":  m.Period.String(),
		"combine": strings.Join(m.Combine, ", "),
	}
	if r := m.Analysis.Detector.Response; r != nil {
		settings["analysis.response"] = fmt.Sprintf("%s with the digest %.12s", r.Form, r.Digest)
		m.Analysis.Detector.Response = nil
	}
	if spec := m.Cut(); spec != (cut.Spec{}) {
		settings["cut"] = spec.String()
	}
	flatten(settings, "analysis", m.Analysis)
	flatten(settings, "input", m.Input.Normalized())
	for _, w := range m.Windows {
		switch {
		case w.Events > 0:
			settings["window "+w.Name] = human.Count(int64(w.Events)) + " events"
		case w.Duration > 0:
			settings["window "+w.Name] = human.Span(w.Duration)
		case w.PerRun:
			settings["window "+w.Name] = "per run"
		}
	}
	for _, r := range rules {
		level, _ := r.Levels()
		settings["rule "+r.Name] = fmt.Sprintf("%s at %g", r.Watches(), level)
	}
	return settings
}

// flatten adds each leaf of a value's JSON under its key in the settings file.
func flatten(into map[string]string, key string, value any) {
	data, _ := json.Marshal(value) // checked settings marshal
	var fields map[string]json.RawMessage
	if json.Unmarshal(data, &fields) != nil {
		into[key] = strings.Trim(string(data), `"`)
	}
	section := strings.TrimSuffix(key, ".detector") // the settings file has no such level
	for name, field := range fields {
		flatten(into, section+"."+name, field)
	}
}

// differences says in one line how two sets of settings differ.
func differences(was, is map[string]string) string {
	var changes []string
	keys := slices.AppendSeq(slices.Collect(maps.Keys(was)), maps.Keys(is))
	slices.Sort(keys)
	for _, key := range slices.Compact(keys) {
		before, after := human.Line(was[key], 60), human.Line(is[key], 60)
		switch {
		case was[key] == is[key]:
		case before == "":
			changes = append(changes, key+" set to "+after)
		case after == "":
			changes = append(changes, key+" removed")
		default:
			changes = append(changes, key+" from "+before+" to "+after)
		}
	}
	return strings.Join(changes, "; ")
}
