package accumulate

import (
	"slices"
	"strings"
	"testing"
	"time"

	"crmon/event"
)

// timelineTest adds events whose energies name them.
type timelineTest struct {
	*testing.T
	*Ledger
}

func (t timelineTest) add(energy float64, at, arrived time.Time, run string) {
	t.Add(&event.Event{Energy: energy, Time: at, Run: run}, arrived)
}

func (t timelineTest) holds(w Window, now time.Time, warning string, want ...float64) View {
	t.Helper()
	s := t.Snapshot()
	v := s.View(w, now, 100)
	if !slices.Equal(v.Energies, want) || !sameBins(v.Summary, Summarize(10, want), 1e-15) {
		t.Errorf("the window holds %v, want %v", v.Energies, want)
	}
	if v.Before.Count() != s.Count()-int64(len(want)) {
		t.Errorf("%d of %d events are before a window of %d", v.Before.Count(), s.Count(), len(want))
	}
	if got := strings.Join(v.Warnings, "\n"); (got == "") != (warning == "") || !strings.Contains(got, warning) {
		t.Errorf("the warnings are %q, want %q", got, warning)
	}
	return v
}

func TestACountWindowCountsFromEmin(t *testing.T) {
	l := timelineTest{t, NewLedger(Options{Emin: 10, Capacity: 5})}
	for _, energy := range []float64{11, 12, 3, 13, 4} {
		l.add(energy, noon, noon, "")
	}
	l.holds(Window{Events: 2}, noon, "", 12, 3, 13, 4)
	l.holds(Window{Events: 9}, noon, "", 11, 12, 3, 13, 4)
	l.add(14, noon, noon, "")
	l.holds(Window{Events: 3}, noon, "", 12, 3, 13, 4, 14)
	l.holds(Window{Events: 4}, noon, "does not cover", 12, 3, 13, 4, 14)
}

func TestADurationWindowGoesByEventTime(t *testing.T) {
	l, hour := timelineTest{t, NewLedger(Options{Emin: 10})}, Window{Duration: time.Hour}
	old := noon.AddDate(-20, 0, 0) // a file replayed at noon
	l.add(11, old, noon, "")
	l.add(12, old.Add(30*time.Minute), noon, "")
	l.add(13, old.Add(80*time.Minute), noon, "")
	l.holds(hour, noon, "", 12, 13)

	l.add(14, old.Add(5*time.Minute), noon, "")  // late, and too old
	l.add(15, old.Add(70*time.Minute), noon, "") // late, and within the hour
	l.holds(hour, noon, "", 12, 13, 15)

	l.add(16, noon.AddDate(70, 0, 0), noon, "")
	l.add(17, time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC), noon, "")
	l.holds(hour, noon, "in the future", 12, 13, 15)

	// When events stop, it empties by the clock.
	l.holds(hour, noon.Add(55*time.Minute), "in the future", 13)
	l.holds(hour, noon.Add(61*time.Minute), "in the future")
}

func TestAllListsItsEnergiesOnlyWhenItHasThemAll(t *testing.T) {
	for _, c := range []struct{ capacity, limit, listed, sample int }{{5000, 5000, 5000, 0}, {5000, 4999, 0, 5000}, {100, 5000, 0, 5000 - chunkSize}} {
		v := filled(5000, Options{Emin: 10, Capacity: c.capacity}).Snapshot().View(Window{Name: All}, noon, c.limit)
		if len(v.Energies) != c.listed || v.Summary.Count() != 5000 || v.Before != nil || len(v.Sample) != c.sample {
			t.Errorf("%+v: %d energies and a sample of %d", c, len(v.Energies), len(v.Sample))
		}
	}
}
