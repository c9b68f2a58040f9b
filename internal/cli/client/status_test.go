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
