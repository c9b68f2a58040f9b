package backup

import (
	"fmt"
	"io"
	"slices"
	"time"

	"crmon/internal/base/version"
	"crmon/internal/monitor/state"
	"crmon/internal/present/human"
)

// Describe says what was done with the file at path, such as "Wrote", and lists the named monitors, or all.
func (s Summary) Describe(w io.Writer, done, path string, only []string) {
	fmt.Fprintf(w, "%s %s, taken at %s by crmon %s:\n",
		done, path, s.Time.Format(time.RFC3339), version.Describe(s.Version, s.Commit))
	for _, m := range s.Monitors {
		if len(only) == 0 || slices.Contains(only, m.Name) {
			fmt.Fprintf(w, "  monitor %s: %s\n", m.Name, human.Events(m.Events))
		}
	}
}

// describePlan says what restoring a monitor over its data will do.
func (s Summary) describePlan(w io.Writer, monitor string, plan *state.Restore) {
	fmt.Fprintf(w, "Restoring monitor %s takes its alerts, acknowledgements and past results back to %s.\n",
		monitor, human.Time(s.Time))
	for _, text := range plan.Undone {
		fmt.Fprintf(w, "  undone: %s\n", text)
	}
	for _, text := range plan.Kept {
		fmt.Fprintf(w, "  kept:   %s\n", text)
	}
}
