package accumulate

import (
	"testing"
	"time"

	"crmon/event"
)

func TestWhenALedgerIsExcludingAllNewEvents(t *testing.T) {
	made := time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)
	before, after, stray := made.Add(-time.Hour), made.Add(time.Hour), made.AddDate(30, 0, 0)
	for name, c := range map[string]struct {
		x           Exclusion
		n           int
		at, arrived time.Time
		want        bool
	}{
		"one event in a period that holds the present": {Exclusion{Period: Period{From: before}}, 1, after, after, true},
		"events that came before it was made":          {Exclusion{Period: Period{From: before}}, 30, before, before, false},
		"one stray time":                               {Exclusion{Period: Period{From: stray}}, 1, stray, after, false},
		"nothing but stray times":                      {Exclusion{Period: Period{From: stray}}, 20, stray, after, true},
		"a few late events of a bad run":               {Exclusion{Run: "7"}, 19, after, after, false},
		"the run that goes on":                         {Exclusion{Run: "7"}, 20, after, after, true},
		"a unit that puts all above the limit":         {Exclusion{Above: 100}, 20, after, after, true},
		"an exclusion of something else":               {Exclusion{Run: "6"}, 20, after, after, false},
	} {
		l := NewLedger(Options{Emin: 10})
		l.Add(&event.Event{Energy: 20, Time: made.AddDate(0, 0, -9), Run: "1"}, before)
		c.x.Reason, c.x.At = "a test", made
		if _, err := l.Exclude(c.x); err != nil {
			t.Fatal(err)
		}
		for range c.n {
			l.Add(&event.Event{Energy: 500, Time: c.at, Run: "7"}, c.arrived)
		}
		if _, got := l.ExcludingAll(); got != c.want {
			t.Errorf("%s: %v", name, got)
		}
	}
}
