package accumulate

import (
	"math"
	"testing"
	"time"

	"crmon/event"
)

func TestCutsAndTheLedgerKeepTheSameEvents(t *testing.T) {
	date := func(d int) time.Time { return time.Date(2020, 1, d, 0, 0, 0, 0, time.UTC) }
	cuts := Cuts{Zenith: ZenithRange{Min: 10, Max: 60}, Period: Period{From: date(10), To: date(20)}}
	for name, c := range map[string]struct {
		zenith        float64
		time, arrived time.Time
		kept          bool
	}{
		"inside":                {30, date(15), date(25), true},
		"at the least angle":    {10, date(15), date(25), true},
		"at the greatest angle": {60, date(15), date(25), true},
		"too steep":             {9, date(15), date(25), false},
		"too inclined":          {61, date(15), date(25), false},
		"no angle":              {math.NaN(), date(15), date(25), false},
		"at the start":          {30, date(10), date(25), true},
		"at the end":            {30, date(20), date(15), false},
		"arrived inside":        {30, time.Time{}, date(15), true},
		"arrived outside":       {30, time.Time{}, date(25), false},
	} {
		e := &event.Event{Energy: 20, Zenith: c.zenith, Time: c.time}
		if got := cuts.Keeps(e, Passes, c.arrived); got != c.kept {
			t.Errorf("%s: Keeps is %v", name, got)
		}
		outcome := NewLedger(Options{Emin: 10, Zenith: cuts.Zenith, Period: cuts.Period}).Add(e, c.arrived)
		if (outcome == Accepted) != c.kept {
			t.Errorf("%s: the ledger's outcome is %v", name, outcome)
		}
	}
	timeless := &event.Event{Energy: 20, Zenith: math.NaN()}
	if before := (Cuts{Period: Period{To: date(20)}}); before.Keeps(timeless, Passes, time.Time{}) {
		t.Error("an event with no time lies in a period")
	}
	if !new(Cuts).Keeps(timeless, Passes, time.Time{}) {
		t.Error("no cuts leave an event out")
	}
}
