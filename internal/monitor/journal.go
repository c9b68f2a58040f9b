package monitor

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"crmon/alerts"
	"crmon/config"
	"crmon/internal/monitor/intake"
	"crmon/internal/monitor/state"
	"crmon/internal/monitor/status"
	"crmon/internal/present/human"
	"crmon/stream"
)

const (
	changesKept = 50
	// decisionWait is how long the answer to a decision waits for the results that follow from it.
	decisionWait = 3 * time.Second
)

// decision is a change that may end an alert.
type decision = state.Decision

func tell(d decision, machine *alerts.Machine, now time.Time) {
	if d.AcceptsRate {
		machine.RateAccepted(now, d.Text)
	} else {
		machine.Excluded(now, d.Text)
	}
}

// decide is amend for a change of the results. It refits at once.
func (s *session) decide(ctx context.Context, what string, change func(now time.Time) (decision, error)) error {
	err := s.amend(ctx, what, func(now time.Time) error {
		d, err := change(now)
		if err == nil {
			s.journal.Unjudged = append(s.journal.Unjudged, d)
			s.decided++
		}
		return err
	})
	if err == nil {
		ctx, cancel := context.WithTimeout(ctx, decisionWait)
		defer cancel()
		s.refitNow(ctx)
	}
	return err
}

// mark records a change for the time plots. The session's lock is held.
func (s *session) mark(now time.Time, kind, text, by string) status.Change {
	c := status.Change{Kind: kind, Time: now.UTC(), Text: text, By: by}
	s.pause(func(stream.Progress) { c.EventTime = s.tally.LastEventTime })
	kept := s.journal.Changes
	s.journal.Changes = append(kept[max(0, len(kept)+1-changesKept):], c)
	return c
}

// noteSettings marks how the settings differ from those that the monitor last ran with. The session's lock is held.
func (s *session) noteSettings(now time.Time, rules []alerts.Rule) {
	was, is := s.journal.Settings, describeSettings(s.settings, rules)
	if text := differences(was, is); was != nil && text != "" {
		s.Log.Info("the settings have changed", "changes", text)
		s.mark(now, status.ChangeOfSettings, human.Line(text, 500), "")
		s.saving.urgent = true
	}
	s.journal.Settings = is
}

// describeSettings gives each setting that shapes the results or alerts as text.
func describeSettings(m config.Monitor, rules []alerts.Rule) map[string]string {
	settings := map[string]string{"subject": m.Subject, "zenith": intake.DescribeZenith(m.Zenith), "period": m.Period.String(), "combine": strings.Join(m.Combine, ", ")}
	var flatten func(key string, value any)
	flatten = func(key string, value any) {
		var fields map[string]json.RawMessage
		if data, _ := json.Marshal(value); json.Unmarshal(data, &fields) != nil { // checked settings marshal
			settings[key] = strings.Trim(string(data), `"`)
		}
		for name, field := range fields {
			flatten(strings.TrimSuffix(key, ".detector")+"."+name, field) // the settings file has no such level
		}
	}
	flatten("analysis", m.Analysis)
	flatten("input", m.Input.Normalized())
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

func differences(was, is map[string]string) string {
	var changes []string
	keys := slices.AppendSeq(slices.Collect(maps.Keys(was)), maps.Keys(is))
	slices.Sort(keys)
	for _, key := range slices.Compact(keys) {
		switch before, after := human.Line(was[key], 60), human.Line(is[key], 60); {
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
