package accumulate

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"crmon/event"
)

// runAfter sends one event for each name, a minute apart. A name that ends in < is of an event from an hour before.
func runAfter(names string) View {
	l := NewLedger(Options{Emin: 10})
	for i, name := range strings.Fields(names) {
		run, late := strings.CutSuffix(name, "<")
		e := event.Event{Energy: 20, Run: run, Time: minute(i)}
		if late {
			e.Time = minute(i - 60)
		}
		l.Add(&e, minute(i))
	}
	return l.Snapshot().View(Window{PerRun: true}, noon, 0)
}

func TestARunWindowFollowsTheEvents(t *testing.T) {
	many := func(n int, names string) string { return strings.Repeat(names+" ", n) }
	for _, c := range []struct {
		names, run string
		n          int64
		stuck      bool
	}{
		{"1", "1", 1, false},
		{"1 1 2", "1", 2, false},
		{"1 1 2 2", "2", 2, false},
		{"1 1 999 1 999 1", "1", 4, false},
		{"999 1 1", "1", 2, false},
		{"1 1 2 2 3 3 1 1", "1", 4, false},
		{"1 1 -1 -1 0 0", "1", 2, false},
		{"1 0.0 NaN null -999 unknown", "1", 1, true},
		{"1 4294967295 4294967295 007 007", "007", 2, false},
		{"1 2 3 4 5", "1", 1, false},
		{many(20, "2") + many(9, "1<"), "2", 20, true},
		{many(20, "2") + many(10, "1<"), "1", 10, false},
		{"1 " + many(9, "2 3") + "2", "1", 1, true},
		{"1 " + many(10, "2 3"), "3", 10, false},
	} {
		if v := runAfter(c.names); v.Run != c.run || v.Summary.Count() != c.n || (v.Stuck != "") != c.stuck || (len(v.Warnings) > 0) != c.stuck {
			t.Errorf("after %s: run %q with %d events, warning %q; want %+v", c.names, v.Run, v.Summary.Count(), v.Warnings, c)
		}
	}
	if v := runAfter("0 -1 0"); v.Run != "" || v.Summary.Count() != 0 || !hasWarning(v, "no event has named its run") {
		t.Errorf("unknown runs give run %q and %q", v.Run, v.Warnings)
	}
}

func TestAFewLateEventsOfTheLastRunDoNotBringItBack(t *testing.T) {
	l := timelineTest{t, NewLedger(Options{Emin: 10})}
	for i, run := range []string{"1", "2", "2"} {
		l.add(float64(11+i), minute(i), minute(3), run)
	}
	for range 4 {
		l.add(14, minute(1), minute(3), "1")
	}
	l.holds(Window{PerRun: true}, noon, "", 12, 13)
}

func TestADurationWindowFollowsTheEvents(t *testing.T) {
	const years = 365 * 24 * 60 // in minutes
	type stretch struct{ events, offset int }
	const untimed = 1
	for name, c := range map[string]struct {
		stretches []stretch // of one event a minute, whose clock is ahead by the offset
		n         int64     // in the last 30 minutes
		warning   string
	}{
		"steady":                             {[]stretch{{100, 0}}, 30, ""},
		"a replay with one untimed event":    {[]stretch{{100, -20 * years}, {1, untimed}}, 29, "in the future"},
		"a replay with a few":                {[]stretch{{100, -20 * years}, {3, untimed}, {1, -20 * years}}, 27, "in the future"},
		"a replay that starts untimed":       {[]stretch{{1, untimed}, {2, -20 * years}}, 2, "in the future"},
		"a replay with one event of today":   {[]stretch{{100, -20 * years}, {1, 0}}, 29, "in the future"},
		"and another, much later":            {[]stretch{{50, -20 * years}, {1, 0}, {50, -20 * years}, {1, 0}}, 29, "in the future"},
		"a replay that leaps ahead":          {[]stretch{{100, -20 * years}, {2, -years}}, 2, ""},
		"live events after a replay":         {[]stretch{{100, -20 * years}, {10, untimed}}, 10, ""},
		"a clock set back by 3 hours":        {[]stretch{{100, 0}, {10, -180}}, 10, "in the future"},
		"a clock set back by 10 years":       {[]stretch{{100, 0}, {50, -10 * years}}, 30, "in the future"},
		"and then corrected":                 {[]stretch{{100, 0}, {50, -10 * years}, {2, 0}}, 2, ""},
		"late events as many as the others":  {[]stretch{{4, 0}, {4, -180}}, 4, ""},
		"and one more":                       {[]stretch{{4, 0}, {5, -180}}, 5, "in the future"},
		"4 late events":                      {[]stretch{{100, 0}, {4, -180}}, 26, ""},
		"9 late events":                      {[]stretch{{100, 0}, {9, -180}}, 21, "takes none of the arriving"},
		"one event of 1970":                  {[]stretch{{100, 0}, {1, -56 * years}, {1, 0}}, 29, ""},
		"9 events in the future":             {[]stretch{{100, 0}, {9, 10 * years}}, 21, "takes none of the arriving"},
		"a clock that is always ahead":       {[]stretch{{100, 180}}, 30, "this window follows them"},
		"a clock that is ahead by 5 minutes": {[]stretch{{100, 5}}, 35, ""},
	} {
		l, i := NewLedger(Options{Emin: 10}), 0
		for _, s := range c.stretches {
			for range s.events {
				e := event.Event{Energy: 20}
				if i++; s.offset != untimed {
					e.Time = minute(i + s.offset)
				}
				l.Add(&e, minute(i))
			}
		}
		v := l.Snapshot().View(Window{Duration: 30 * time.Minute}, minute(i), 0)
		if v.Summary.Count() != c.n || !hasWarning(v, c.warning) || c.warning == "" && len(v.Warnings) > 0 {
			t.Errorf("%s: %d events and %q, want %d and %q", name, v.Summary.Count(), v.Warnings, c.n, c.warning)
		}
	}
}

func TestADurationWindowsEdges(t *testing.T) {
	l := timelineTest{t, NewLedger(Options{Emin: 10})}
	l.add(11, noon.Add(-time.Hour), noon, "")
	l.add(12, noon.Add(1-time.Hour), noon, "")
	l.add(13, noon, noon, "")
	l.add(14, minute(5), noon, "")
	l.holds(Window{Duration: time.Hour}, noon, "", 12, 13, 14)
	l.add(15, minute(5).Add(1), noon, "")
	l.holds(Window{Duration: time.Hour}, noon, "(1 so far)", 12, 13, 14)
	l.holds(Window{Duration: 1<<63 - 1}, minute(1), "", 11, 12, 13, 14, 15)
}

func TestAShuffledFileLeavesTheWindowsAtItsEnd(t *testing.T) {
	l := NewLedger(Options{Emin: 10})
	for _, hour := range rand.New(rand.NewPCG(1, 2)).Perm(5000) {
		l.Add(&event.Event{Energy: 20, Time: minute(60 * hour), Run: strconv.Itoa(1 + hour/1000)}, minute(1e6))
	}
	s := l.Snapshot()
	if v := s.View(Window{Duration: 24 * time.Hour}, minute(1e6), 0); v.Period != (Period{minute(60 * 4976), minute(60 * 4999)}) {
		t.Errorf("the last day is %v", v.Period)
	}
}

func TestTheTimelineSurvivesARestartAtAnyEvent(t *testing.T) {
	rng, o := rand.New(rand.NewPCG(3, 4)), Options{Emin: 10}
	steady, restarting := NewLedger(o), NewLedger(o)
	offset, run := 0, "1"
	for i := range 400 {
		if rng.IntN(8) == 0 {
			offset, run = []int{0, -3, -1000, -9000, 500}[rng.IntN(5)], strconv.Itoa(rng.IntN(4))
		}
		e := event.Event{Energy: 20, Time: minute(i + offset), Run: run}
		steady.Add(&e, minute(i))
		restarting.Add(&e, minute(i))
		var err error
		if restarting, err = restored(restarting.Snapshot(), o); err != nil || restarting.state.clock != steady.state.clock {
			t.Fatalf("after event %d it is %+v, want %+v (%v)", i, restarting.state.clock, steady.state.clock, err)
		}
	}
}

// everyTenSeconds has 20 days of events, of which the store holds an hour.
func everyTenSeconds(o Options) (*Ledger, time.Time) {
	o.Emin, o.Capacity = 10, 360
	l, rng, at := NewLedger(o), rand.New(rand.NewPCG(5, 6)), noon
	for i := range 20 * 8640 {
		at = noon.Add(time.Duration(i) * 10 * time.Second)
		l.Add(&event.Event{ID: strconv.Itoa(i), Time: at, Energy: 10 / (1 - rng.Float64()), Run: strconv.Itoa(1 + i/20_000), Exposure: float64(i + 1)}, at)
	}
	return l, at
}

func TestWindowsReachBeyondTheStore(t *testing.T) {
	l, now := everyTenSeconds(Options{})
	s := l.Snapshot()
	// They start with a whole slice, at the latest at their first midnight: 12 hours short.
	for days, warning := range map[int]string{7: "", 6: "does not cover this window"} {
		v := s.View(Window{Duration: time.Duration(days) * 24 * time.Hour}, now, 0)
		if want := int64(days*8640 - 4320); v.Summary.Count() != int64(now.Sub(v.Period.From)/(10*time.Second))+1 ||
			v.Summary.Count() < want || v.Summary.Count() > want+4320 || !hasWarning(v, warning) || len(v.Warnings) != min(len(warning), 1) {
			t.Errorf("%d days have %d events, want %d; warnings: %q", days, v.Summary.Count(), want, v.Warnings)
		}
	}
	if v := s.View(Window{PerRun: true}, now, 0); v.Summary.Count() != 12_800 || v.Before.Count() != 160_000 || len(v.Warnings) > 0 {
		t.Errorf("the run has %d events, and warns %q", v.Summary.Count(), v.Warnings)
	}
}

func TestALadderHoldsTheLatestEvents(t *testing.T) {
	sizes := func(v View) (sizes []int64) {
		for _, rung := range v.Recent.Ladder {
			sizes = append(sizes, rung.CountFrom(0))
		}
		return sizes
	}
	// Beyond the window, rungs are whole chunks, and span an hour at most.
	for gap, want := range map[time.Duration][]int64{time.Second: {100, 300}, time.Millisecond: {100, 300, 4096, 12288, 36864}} {
		l, at := NewLedger(Options{Emin: 10}), noon
		for i := range 10 * chunkSize {
			at = at.Add(gap)
			l.Add(&event.Event{Time: at, Energy: 10 + float64(i)}, at)
		}
		v := l.Snapshot().View(Window{Events: 1000}, at, 0)
		if !slices.Equal(sizes(v), want) || v.Recent.Ladder[0].CountFrom(v.Summary.Index(10*chunkSize-90)) != 100 {
			t.Errorf("with gaps of %v the rungs hold %v, want %v", gap, sizes(v), want)
		}
	}
}

func TestRecentSamplesTheWholeStore(t *testing.T) {
	for name, c := range map[string]struct {
		timeOf    func(i int) time.Time
		lengths   []int
		byArrival bool
	}{
		"exact times":  {minute, []int{2048, 2048, 2048, 16384}, false},
		"coarse times": {func(i int) time.Time { return minute(i / 4000) }, []int{2048, 32001}, false},
		"no times":     {func(int) time.Time { return time.Time{} }, []int{2048, 2048, 2048, 16384}, true},
	} {
		l := NewLedger(Options{Emin: 10})
		for i := range 140_000 {
			l.Add(&event.Event{Time: c.timeOf(i), Energy: float64(9 + i%2)}, minute(i))
		}
		r := l.Snapshot().View(Window{}, noon, 0).Recent
		var lengths []int
		for _, stretch := range r.Stretches {
			lengths = append(lengths, len(stretch))
		}
		inOrder := slices.IsSortedFunc(slices.Concat(r.Stretches...), func(a, b Arrival) int { return int(a.Time - b.Time) })
		if !slices.Equal(lengths, c.lengths) || r.ByArrival != c.byArrival || !inOrder {
			t.Errorf("with %s, the stretches have %v events, by arrival %v, in order %v", name, lengths, r.ByArrival, inOrder)
		}
	}
}

func TestRecentGoesByArrivalOnlyIfMostEventsLackATime(t *testing.T) {
	for untimed, want := range map[int]bool{0: false, 1: false, 5: false, 6: true, 10: true} {
		l := NewLedger(Options{Emin: 10})
		for i := range 10 {
			e := event.Event{Energy: 20}
			if i >= untimed {
				e.Time = minute(i)
			}
			l.Add(&e, minute(i))
		}
		if got := l.Snapshot().View(Window{}, noon, 0).Recent.ByArrival; got != want {
			t.Errorf("with %d of 10 events without a time, ByArrival is %v", untimed, got)
		}
	}
}

// Ten late events in a row are taken for a clock that was set back, unless they are within the skew of five minutes.
func TestEventsFiveMinutesLateLeaveTheClockAlone(t *testing.T) {
	for late, want := range map[time.Duration]int64{5 * time.Minute: 1, 5*time.Minute + 1: 10} {
		l := NewLedger(Options{Emin: 10})
		l.Add(&event.Event{Energy: 20, Time: noon}, noon)
		for range 10 {
			l.Add(&event.Event{Energy: 20, Time: noon.Add(-late)}, noon)
		}
		if n := l.Snapshot().View(Window{Duration: time.Minute}, noon, 0).Summary.Count(); n != want {
			t.Errorf("after ten events %s late, the last minute holds %d, want %d", late, n, want)
		}
	}
}

func TestOneEventMovesTheClockAheadByFiveMinutesAtMost(t *testing.T) {
	old := noon.AddDate(-1, 0, 0)
	// Two minutes later, the event has left the window only if the clock followed it.
	for ahead, want := range map[time.Duration]int64{5 * time.Minute: 0, 5*time.Minute + 1: 1} {
		l := NewLedger(Options{Emin: 10})
		l.Add(&event.Event{Energy: 20, Time: old}, noon)
		l.Add(&event.Event{Energy: 20, Time: old.Add(time.Minute + ahead)}, minute(1))
		if n := l.Snapshot().View(Window{Duration: time.Minute}, minute(3), 0).Summary.Count(); n != want {
			t.Errorf("after an event %s ahead, the last minute holds %d, want %d", ahead, n, want)
		}
	}
}

func TestALeapIsForgottenAfterTenEventsWithoutIt(t *testing.T) {
	old := noon.AddDate(-1, 0, 0)
	for between, want := range map[int]int64{9: 2, 10: 11} {
		l := NewLedger(Options{Emin: 10})
		add := func(after time.Duration) { l.Add(&event.Event{Energy: 20, Time: old.Add(after)}, noon) }
		add(0)
		add(24 * time.Hour)
		for range between {
			add(time.Second)
		}
		add(24*time.Hour + time.Second)
		if n := l.Snapshot().View(Window{Duration: time.Hour}, noon, 0).Summary.Count(); n != want {
			t.Errorf("with %d events between two of the next day, the last hour holds %d, want %d", between, n, want)
		}
	}
}

func TestANewRunMayBeginInTheLastOnesFinalSecond(t *testing.T) {
	l := timelineTest{t, NewLedger(Options{Emin: 10})}
	for i, run := range []string{"1", "2", "2"} {
		l.add(float64(11+i), noon, noon, run)
	}
	l.holds(Window{PerRun: true}, noon, "", 12, 13)
}
