package main

import (
	"fmt"
	"os/exec"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/event"
)

// timelineCost spreads the events of the refits evenly over 20 years.
func timelineCost(string) error {
	const span = 20 * 365 * 24 * time.Hour
	toy, err := readEnergies(toyEvents)
	if err != nil {
		return err
	}
	start := time.Date(2004, time.January, 1, 0, 0, 0, 0, time.UTC)
	history := accumulate.Collect(folded.Emin, func(yield func(event.Event) bool) {
		for i, energy := range toy {
			if !yield(event.Event{Energy: energy, Time: start.Add(span / time.Duration(len(toy)) * time.Duration(i))}) {
				return
			}
		}
	})
	var points int
	t, err := inTurns(*rounds, func() (time.Duration, error) {
		return meanCPU(1, func(int) error {
			timeline, err := analysis.NewTimeline(nil, analysis.TimelineSet{History: history, Settings: folded})
			if err == nil {
				points = len(timeline.Points)
			}
			return err
		})
	}, coldRefits(toy))
	if err == nil {
		row(fmt.Sprintf("Timeline of 20 years, %d points, against one cold refit", points), t, t.cost())
	}
	return err
}

// reportCost compares the slowest of the report's own benchmarks with its usual one.
func reportCost(string) error {
	bench := exec.Command("go", "test", "./internal/present/report", "-run", "none", "-bench", "Report$", "-cpu", "1")
	out, err := bench.CombinedOutput()
	if err != nil {
		return fmt.Errorf("%w: %s", err, out)
	}
	var t timing
	for line := range strings.Lines(string(out)) {
		var name string
		var calls int
		var taken time.Duration
		if _, err := fmt.Sscanf(line, "BenchmarkReport/%s %d %d ns/op", &name, &calls, &taken); err != nil {
			continue
		}
		if name == "usual" {
			t.peer = taken
		} else {
			t.ours = max(t.ours, taken)
		}
	}
	if t.ours == 0 || t.peer == 0 {
		return fmt.Errorf("no times in %s", out)
	}
	row("Report for energies over 60 decades, against a usual one", t, t.cost())
	return nil
}
