package client

import (
	"strings"
	"testing"

	"crmon/alerts"
	"crmon/internal/present/human"
	"crmon/internal/server"
)

func TestStatusGivesTheSameInstructionsOnce(t *testing.T) {
	var m server.MonitorStatus
	m.Alerts = []alerts.Alert{
		{Rule: "first", Instructions: "Call the coordinator."},
		{Rule: "other", Instructions: "Check the disk."},
		{Rule: "second", Instructions: "Call the coordinator."},
	}
	var page human.Page
	WriteStatus(&page, server.Status{Monitors: []server.MonitorStatus{m}}, false)
	var out strings.Builder
	if err := page.Write(&out); err != nil {
		t.Fatal(err)
	}
	for _, part := range []string{"Call the coordinator.", "Check the disk.", "As for first."} {
		if strings.Count(out.String(), "What to do: "+part) != 1 {
			t.Errorf("%q is not once in:\n%s", part, &out)
		}
	}
}

func TestAFindingIsToldOnce(t *testing.T) {
	var m server.MonitorStatus
	for _, rule := range []string{"first", "second"} {
		m.Alerts = append(m.Alerts, alerts.Alert{Rule: rule, Finding: "suppression", Summary: "Found.", Value: 5.66}, alerts.Alert{Summary: "Other."})
	}
	var page human.Page
	WriteStatus(&page, server.Status{Monitors: []server.MonitorStatus{m}}, false)
	var out strings.Builder
	if err := page.Write(&out); err != nil {
		t.Fatal(err)
	}
	for part, times := range map[string]int{"Found.": 1, "The same finding as first. This rule's value is 5.7σ.": 1, "Other.": 2} {
		if strings.Count(out.String(), part) != times {
			t.Errorf("%q is not %d times in:\n%s", part, times, &out)
		}
	}
}
