package accumulate

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"crmon/event"
)

var update = flag.Bool("update", false, "write the golden file of the present format, if it is missing")

// The golden heads are of ledgers with a store of 100, after these events: one a minute, in runs of 2,000.
const goldenEvents = chunkSize + 200

func goldenEvent(i int) *event.Event {
	return &event.Event{ID: strconv.Itoa(i), Time: minute(i), Energy: float64(8 + i%10), Zenith: 30, Run: strconv.Itoa(1 + i/2000)}
}

func minute(i int) time.Time { return noon.Add(time.Duration(i) * time.Minute) }

func goldenLedger(o Options) *Ledger {
	l := NewLedger(o)
	for i := range goldenEvents {
		l.Add(goldenEvent(i), noon.AddDate(0, 1, 0))
	}
	return l
}

func goldenHead(t testing.TB, version int) []byte {
	path := fmt.Sprint("testdata/head-v", version)
	if _, err := os.Stat(path); *update && err != nil {
		l := goldenLedger(Options{Emin: 10, Capacity: 100})
		mustExclude(t, l, Exclusion{Run: "2"})
		l.Add(&event.Event{ID: "4295", Run: "3", Energy: 99}, noon)
		if err := os.WriteFile(path, l.Snapshot().AppendHead(nil), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	head, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return head
}

func restoreGolden(t testing.TB, version int, o Options) *Ledger {
	l, err := Restore(goldenHead(t, version), nil, o)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func hasWarning(v View, text string) bool {
	return strings.Contains(strings.Join(v.Warnings, "\n"), text)
}

func TestFormat1OpensWithAnUndividedSlice(t *testing.T) {
	o := Options{Emin: 10, Capacity: 100, IDScope: ScopeSubject}
	l := restoreGolden(t, 1, o)
	for range 2 { // and again, once saved in the present format
		s := l.Snapshot()
		all := s.View(Window{}, noon, 0)
		if !sameBins(all.Summary, goldenLedger(o).Snapshot().total(), 1e-12) || len(all.Warnings) > 0 || all.Period != (Period{To: minute(goldenEvents - 1)}) {
			t.Errorf("all has %d events, of %v, and warns %q", all.Summary.Count(), all.Period, all.Warnings)
		}
		if all.Exposure != (Exposure{Share: 1}) || math.Abs(all.Top[0].Energy-17) > 1e-9 {
			t.Errorf("its exposure is %+v, and its top %+v", all.Exposure, all.Top[0])
		}
		// The last event to leave the store was number 4195.
		for p, want := range map[Period]struct {
			n    int64
			warn bool
		}{
			{From: minute(4196)}: {100, false}, {From: minute(4195)}: {101, true}, {From: noon}: {200, true},
			{To: minute(4196)}: {4196, false}, {To: minute(4195)}: {99, true},
		} {
			if v := s.ViewOf(p, 0); v.Summary.Count() != want.n || hasWarning(v, "undivided slice before 2026-01-05T09:55:01Z (3276 events") != want.warn {
				t.Errorf("%v has %d events and warns %q, want %+v", p, v.Summary.Count(), v.Warnings, want)
			}
		}
		if run := s.View(Window{PerRun: true}, noon, 0); run.Run != "3" || !hasWarning(run, "the start of this run is missing") {
			t.Errorf("the run is %q, and warns %q", run.Run, run.Warnings)
		}
		if steps, _ := s.Growth(s.Dates(50)); steps[0].Summary.Count() < 4196 || steps[len(steps)-1].Summary.Count() != goldenEvents {
			t.Errorf("the growth goes from %d to %d events", steps[0].Summary.Count(), steps[len(steps)-1].Summary.Count())
		}
		var got Outcomes
		if l.AddFrom("any.subject", []event.Event{*goldenEvent(4200)}, noon, &got); got[Duplicate] != 1 {
			t.Errorf("an event that was stored without its subject is %v", got)
		}
		var err error
		if l, err = restored(s, o); err != nil {
			t.Fatal(err)
		}
	}
}

func TestTheUndividedSliceGoesOnlyWhole(t *testing.T) {
	for _, c := range []struct {
		x     Exclusion
		left  int64
		exact bool
	}{
		{Exclusion{Period: Period{To: minute(4200)}}, 96, true},
		{Exclusion{Period: Period{To: minute(4200)}, Replace: true}, 96, true},
		{Exclusion{Period: Period{From: noon, To: minute(4200)}}, goldenEvents - 104, false},
		{Exclusion{Run: "3"}, chunkSize, false},
		{Exclusion{Above: 16.5}, goldenEvents - 429, true},
		{Exclusion{Above: 16}, goldenEvents - 2*429, false}, // the bin goes whole
	} {
		l := restoreGolden(t, 1, Options{Emin: 10})
		x := mustExclude(t, l, c.x)
		if v := l.Snapshot().View(Window{}, noon, 0); v.Summary.Count() != c.left || x.Exact() != c.exact || hasWarning(v, "removes nothing") != !c.x.From.IsZero() {
			t.Errorf("%v leaves %d events, notes %q and warns %q; want %d", x, v.Summary.Count(), x.Note, v.Warnings, c.left)
		}
	}
}

func TestFormat2IsStillRead(t *testing.T) {
	l := restoreGolden(t, 2, Options{Emin: 10, Capacity: 100})
	all := l.Snapshot().View(Window{}, noon, 0)
	if all.Summary.Count() != goldenEvents-2000 || all.Excluded != 1600 || all.Exclusions[0].Reason != "a test" || all.Period != (Period{noon, minute(goldenEvents - 1)}) {
		t.Errorf("all has %d events of %v, without %+v", all.Summary.Count(), all.Period, all.Exclusions)
	}
	if n := l.Snapshot().ViewOf(Period{To: minute(720)}, 0).Summary.Count(); n != 720 {
		t.Errorf("the first day has %d events", n)
	}
	if c := l.Conflicts(); c.Count != 1 || c.Examples[0].Known != 13 || mustExclude(t, l, Exclusion{Run: "9"}).ID != "2" {
		t.Errorf("the conflicts are %+v, or an exclusion's id is used again", c)
	}
}

// pagedLedger has saved some sealed pages: an event every 10 minutes, each with a run of its own.
func pagedLedger(t testing.TB) (*Ledger, *storage, Options) {
	st := newStorage()
	o := Options{Emin: 10, Capacity: 5000, Parts: st}
	l := NewLedger(o)
	for i := range 64_000 {
		l.Add(&event.Event{ID: strconv.Itoa(i), Time: minute(10 * i), Energy: float64(10 + i%7), Run: strconv.Itoa(i + 1)}, minute(10*i))
	}
	if l.Unsaved() < 2*pageSize {
		t.Fatalf("only %d bytes wait to be saved", l.Unsaved())
	}
	if st.save(t, l); l.Unsaved() != 0 {
		t.Fatalf("%d bytes of pages stay in memory", l.Unsaved())
	}
	return l, st, o
}

func TestPagesAreReadOnlyWhereNeededAndOnlyOnce(t *testing.T) {
	_, st, o := pagedLedger(t)
	l := st.restore(t, o)
	st.reads = 0
	l.Snapshot().View(Window{}, noon, 0)
	l.Snapshot().ViewOf(Period{From: time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)}, 0)
	if st.reads != 0 {
		t.Errorf("whole months took %d reads", st.reads)
	}
	mustExclude(t, l, Exclusion{Period: Period{minute(100), minute(200)}})
	for range 3 {
		if v := l.Snapshot().View(Window{}, noon, 0); v.Excluded != 10 || st.reads != 1 {
			t.Errorf("%d events are excluded after %d reads, want 10 after 1", v.Excluded, st.reads)
		}
	}
}

func TestALostPageIsAnErrorOnlyWhereItIsNeeded(t *testing.T) {
	l, st, o := pagedLedger(t)
	l.PartsLost([]string{partKey(pagePart, 0)})
	st.save(t, l)
	s := st.restore(t, o).Snapshot()
	if v := s.View(Window{}, noon, 0); v.Err != nil || v.Summary.Count() != 64_000 {
		t.Errorf("all has %d events (%v)", v.Summary.Count(), v.Err)
	}
	v := s.ViewOf(Period{From: minute(100)}, 0)
	_, planErr := s.Plan(Exclusion{Run: "7", Reason: "a test"})
	_, growthErr := s.Growth([]time.Time{minute(100)})
	if !errors.Is(v.Err, ErrDamaged) || v.Summary.Count() != 0 || !errors.Is(planErr, ErrDamaged) || !errors.Is(growthErr, ErrDamaged) {
		t.Errorf("its days give %d events and %v, %v, %v", v.Summary.Count(), v.Err, planErr, growthErr)
	}
}

func TestNoCountIsLostWithAPartOrAChunk(t *testing.T) {
	for name, lose := range map[string]func(*storage){
		"a month":       func(st *storage) { delete(st.parts, partKey(monthPart, 12*2026+1)) },
		"the open page": func(st *storage) { delete(st.parts, partKey(openPart, 0)) },
		"a chunk":       func(st *storage) { delete(st.chunks, 14) },
	} {
		l, st, o := pagedLedger(t)
		lose(st)
		s := st.restore(t, o).Snapshot()
		if v := s.View(Window{}, noon, 0); !sameBins(v.Summary, l.Snapshot().total(), 1e-9) || !hasWarning(s.ViewOf(Period{From: noon}, 0), "undivided") {
			t.Errorf("without %s, all has %d events, or a period does not warn", name, v.Summary.Count())
		}
	}
}

// The storage's checksums stop damage before it gets here. This is the defence behind them.
func FuzzRestore(f *testing.F) {
	for version := 1; version <= ledgerVersion; version++ {
		head := goldenHead(f, version)
		f.Add(version, uint32(0), byte(0))
		for at := 0; at < len(head); at += 211 {
			f.Add(version, uint32(at), byte(0x41))
		}
	}
	f.Fuzz(func(t *testing.T, version int, at uint32, flip byte) {
		head := slices.Clone(goldenHead(t, 1+version&1))
		head[int(at%uint32(len(head)))] ^= flip
		l, err := Restore(head, func(int64) ([]byte, error) { return nil, nil }, Options{Emin: 10})
		if err != nil {
			if !errors.Is(err, ErrDamaged) {
				t.Fatal(err)
			}
			return
		}
		l.Add(goldenEvent(goldenEvents), noon)
		s := l.Snapshot()
		for _, w := range []Window{{}, {Events: 10}, {Duration: 48 * time.Hour}, {PerRun: true}} {
			s.View(w, noon, 10)
		}
		_, _ = s.Tallies(10) // a damaged page may give an error, but no panic
		if _, err := restored(s, Options{Emin: 10}); err != nil && !errors.Is(err, ErrDamaged) {
			t.Fatal(err)
		}
	})
}
