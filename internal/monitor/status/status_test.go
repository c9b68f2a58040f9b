package status

import (
	"strings"
	"testing"
	"time"

	"crmon/alerts"
)

func TestStalenessNamesTheFirstCause(t *testing.T) {
	now := time.Date(2026, 1, 2, 12, 0, 0, 0, time.UTC)
	for want, change := range map[string]func(s *Snapshot, m *Monitor, w *Window){
		"":                       func(*Snapshot, *Monitor, *Window) {},
		"in trouble: disk full":  func(s *Snapshot, m *Monitor, _ *Window) { m.Error, s.Connected = "disk full", false },
		"not connected":          func(s *Snapshot, m *Monitor, _ *Window) { s.Connected, m.Active = false, false },
		"is not running on this": func(s *Snapshot, m *Monitor, _ *Window) { m.Active, s.Ready = false, false },
		"runs on b":              func(_ *Snapshot, m *Monitor, _ *Window) { m.Active, m.Holder = false, "b" },
		"not ready: restoring":   func(s *Snapshot, _ *Monitor, _ *Window) { s.Ready, s.Reason = false, "restoring" },
		"The last refit was":     func(_ *Snapshot, _ *Monitor, w *Window) { w.LastRefit = w.LastRefit.Add(-time.Second) },
		"still reading":          func(_ *Snapshot, m *Monitor, _ *Window) { m.Behind += time.Second },
	} {
		// Both ages are at their limits.
		s := Snapshot{Ready: true, Connected: true, RefitInterval: 5 * time.Second}
		m, w := Monitor{Name: "a", Active: true, Behind: 35 * time.Second}, Window{LastRefit: now.Add(-25 * time.Second)}
		change(&s, &m, &w)
		if got := s.Staleness(&m, &w, now); !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	mirror := &Monitor{Holder: "b", Rules: []alerts.RuleStatus{}}
	if got := (Snapshot{Ready: true, Connected: true}).Staleness(mirror, &Window{}, now); got != "" {
		t.Errorf("a copy of the holder's status is stale: %s", got)
	}
}

func TestASnapshotGathersItsMonitors(t *testing.T) {
	both := alerts.Silence{ID: "both"}
	s := Snapshot{Monitors: []Monitor{
		{Name: "a", Silences: []alerts.Silence{both}, Alerts: []alerts.Alert{{ID: "1"}}},
		{Name: "b", Silences: []alerts.Silence{both, {ID: "own"}}, Alerts: []alerts.Alert{{ID: "2"}}, Windows: []Window{{Name: "all"}, {Name: "day"}}},
	}}
	if len(s.Silences()) != 2 || len(s.Firing()) != 2 || s.Monitor("b").Window("day").Name != "day" {
		t.Errorf("the silences are %v, and the alerts %v", s.Silences(), s.Firing())
	}
	if s.Monitor("c").Window("all") != nil || s.Monitor("a").Window("all") != nil || (Snapshot{}).Firing() == nil || (Snapshot{}).Silences() == nil {
		t.Error("what is not there is found, or a list is nil")
	}
}
