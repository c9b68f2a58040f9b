//go:build long

package accumulate

import (
	"flag"
	"math"
	"math/rand/v2"
	"runtime"
	"strconv"
	"syscall"
	"testing"
	"time"

	"crmon/event"
)

var sequences = flag.Int("sequences", 6, "random sequences to play against the model")

func TestLongViewsMatchAPlainListOfEvents(t *testing.T) { playAgainstTheModel(t, *sequences, 20) }

var eventsPerRun = flag.Int("events-per-run", 5, "in the 20 years of TestLongTwentyYearsOfRuns")

// It reports the costs that the manual gives. Only what does not depend on the machine's speed is required.
func TestLongTwentyYearsOfRuns(t *testing.T) {
	const years, runsPerDay, runs = 20, 50, 7305 * 50
	st := newStorage()
	o, rng, start := Options{Emin: 10, Capacity: 100_000, Parts: st}, rand.New(rand.NewPCG(9, 10)), noon.AddDate(-years, 0, 0)
	l, gap := NewLedger(o), 24*time.Hour/runsPerDay/time.Duration(*eventsPerRun)
	for run, i := 1, 0; run <= runs; run++ {
		for e := (event.Event{Run: strconv.Itoa(run)}); i < run**eventsPerRun; i++ {
			e.ID, e.Time, e.Energy = strconv.Itoa(i), start.Add(time.Duration(i)*gap), 10*math.Pow(1-rng.Float64(), -1/1.75)
			l.Add(&e, noon)
		}
	}
	st.save(t, l)
	stored := 0
	for _, part := range st.parts {
		stored += len(part)
	}
	l = nil
	measure := func(what string, mostReads int, do func()) {
		var before, after runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&before)
		st.reads = 0
		began := cpuTime()
		do()
		took := cpuTime() - began
		runtime.GC()
		runtime.ReadMemStats(&after)
		held := (float64(after.HeapAlloc) - float64(before.HeapAlloc)) / 1e6
		if t.Logf("%s: %v of CPU, %d reads, %+.1f MB", what, took, st.reads, held); st.reads > mostReads || held > 50 {
			t.Errorf("want at most %d reads and 50 MB", mostReads)
		}
	}
	t.Logf("%d parts, %.1f MB a year", len(st.parts), float64(stored)/1e6/years)
	pagesPerMonth := len(st.parts)/(12*years) + 2
	measure("a restart", 12*years+2, func() { l = st.restore(t, o) })
	measure("a view", 0, func() { l.Snapshot().View(Window{}, noon, 0) })
	for _, c := range []struct {
		x    Exclusion
		runs int
	}{{Exclusion{Period: Period{january(1).AddDate(-15, 0, 7), january(1).AddDate(-15, 0, 7+3000)}}, 3000 * runsPerDay}, {Exclusion{Run: "1234"}, 1}} {
		measure("excluding "+c.x.String(), 10*pagesPerMonth, func() {
			mustExclude(t, l, c.x)
			if got := l.Snapshot().View(Window{}, noon, 0).Exclusions; got[len(got)-1].Events != int64(c.runs**eventsPerRun) {
				t.Errorf("it takes %+v", got)
			}
		})
	}
	measure("the next view", 0, func() { l.Snapshot().View(Window{}, noon, 0) })
	measure("the growth at 240 dates", len(st.parts), func() {
		if steps, err := l.Snapshot().Growth(l.Snapshot().Dates(240)); err != nil || len(steps) < 100 {
			t.Errorf("%d steps (%v)", len(steps), err)
		}
	})
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano()).Round(time.Millisecond)
}

func TestLongReplacementsMatchAPlainListOfEvents(t *testing.T) {
	for seed := range uint64(5 * *sequences) {
		t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) { playReplacements(t, 100+seed) })
	}
}
