package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
)

func TestTheCommittedDashboardsAreCurrent(t *testing.T) {
	for name, b := range boards() {
		want, err := b.encode()
		if err != nil {
			t.Fatal(err)
		}
		got, err := os.ReadFile(filepath.Join("..", "dashboards", name))
		if err != nil || !bytes.Equal(bytes.ReplaceAll(got, []byte("\r"), nil), want) {
			t.Errorf("%s is out of date (%v): run go generate ./deploy/...", name, err)
		}
		// Grafana's migrations don't run backwards, so the schema may be no later than that of the pinned version.
		compose, _ := os.ReadFile(filepath.Join("..", "..", "compose.yaml"))
		if !bytes.Contains(compose, []byte("grafana/grafana:12.1.")) || !bytes.Contains(got, []byte(`"schemaVersion": 41,`)) {
			t.Errorf("%s must have the schema version of the Grafana in compose.yaml", name)
		}
	}
}

func TestPanelsFillTheGridWithoutOverlap(t *testing.T) {
	for name, b := range boards() {
		built, err := b.Build()
		if err != nil {
			t.Fatal(err)
		}
		taken, rows := map[[2]uint32]bool{}, uint32(0)
		for _, p := range built.Panels {
			var at *dashboard.GridPos
			if p.Panel != nil {
				at = p.Panel.GridPos
			} else {
				at = p.RowPanel.GridPos
			}
			rows = max(rows, at.Y+at.H)
			for i := range at.W * at.H {
				cell := [2]uint32{at.X + i%at.W, at.Y + i/at.W}
				if taken[cell] || cell[0] >= 24 {
					t.Fatalf("%s: the panel at %+v overlaps another or the edge", name, at)
				}
				taken[cell] = true
			}
		}
		if len(taken) != int(24*rows) {
			t.Errorf("%s: the grid has holes", name)
		}
	}
}

func TestTheSDKStaysOutOfTheBinary(t *testing.T) {
	packages, err := exec.Command("go", "list", "-deps", "crmon/cmd/crmon").Output()
	if err != nil || bytes.Contains(packages, []byte("grafana-foundation-sdk")) {
		t.Errorf("crmon imports Grafana's SDK, or can't be listed: %v", err)
	}
}
