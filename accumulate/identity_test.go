package accumulate

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"testing"
	"time"

	"crmon/event"
)

func addFrom(l *Ledger, subject string, e event.Event) Outcome {
	var got Outcomes
	l.AddFrom(subject, []event.Event{e}, noon, &got)
	return Outcome(slices.Index(got[:], 1))
}

func TestTheScopeSaysWhoAnEventIs(t *testing.T) {
	for scope, want := range map[IDScope]int64{"": 2, ScopeRun: 2, ScopeSubject: 4, ScopeGlobal: 1} {
		o := Options{Emin: 10, IDScope: scope}
		l := NewLedger(o)
		for range 2 { // the second time, after a restart, they are all known
			for _, from := range []origin{{"1", "a"}, {"2", "a"}, {"1", "b"}, {"2", "b"}} {
				addFrom(l, from.subject, event.Event{ID: "1", Run: from.run, Energy: 20})
			}
			var err error
			if l, err = restored(l.Snapshot(), o); err != nil || l.Snapshot().Count() != want {
				t.Fatalf("scope %q counts %d events, want %d (%v)", scope, l.Snapshot().Count(), want, err)
			}
		}
		_, inOtherRun := l.Find("a", "3", "1")
		_, onOtherSubject := l.Find("c", "2", "1")
		if e, found := l.Find("b", "2", "1"); !found || e.Energy != 20 || inOtherRun != (scope == ScopeGlobal) || onOtherSubject == (scope == ScopeSubject) {
			t.Errorf("scope %q finds %+v, in another run %v, on another subject %v", scope, e, inOtherRun, onOtherSubject)
		}
		if scope.Validate() != nil || IDScope("site").Validate() == nil {
			t.Errorf("scope %q is refused, or an unknown one is not", scope)
		}
	}
}

func TestIdentitiesWithTheSameHashStayApart(t *testing.T) {
	l := NewLedger(Options{Emin: 10, IDScope: ScopeSubject})
	add := func(subject, run, id string) Outcome {
		return l.add(&event.Event{ID: id, Run: run, Energy: 20}, Passes, subject, tag(7), 0)
	}
	for _, want := range []Outcome{Accepted, Duplicate} {
		if got := []Outcome{add("s", "1", "a"), add("s", "1", "b"), add("s", "2", "a"), add("t", "1", "a")}; !slices.Equal(got, slices.Repeat([]Outcome{want}, 4)) {
			t.Errorf("they are %v, want all %v", got, want)
		}
	}
}

func TestAKnownIDWithAnotherEnergyIsAConflict(t *testing.T) {
	l := NewLedger(Options{Emin: 10})
	for _, energy := range []float64{20, 20, 20 * (1 + 1e-12)} {
		addFrom(l, "s", event.Event{ID: "a", Run: "7", Energy: energy})
	}
	if c := l.Conflicts(); c.Count != 0 {
		t.Errorf("copies that agree give %+v", c)
	}
	for i := range 12 {
		if got := addFrom(l, "s", event.Event{ID: "a", Run: "7", Energy: 20 + float64(i+1)*1e-6}); got != Duplicate {
			t.Fatalf("a conflict is %v", got)
		}
	}
	c := l.Conflicts()
	if want := (Conflict{"a", "7", "s", 20 + 12e-6, 20, noon}); c.Count != 12 || len(c.Examples) != 10 || c.Examples[9] != want || c.Revised != 0 {
		t.Errorf("the conflicts are %+v", c)
	}
	timelineTest{t, l}.holds(Window{Events: 5}, noon, "", 20)
}

func TestARevisionTakesTheEventsPlace(t *testing.T) {
	l := timelineTest{t, NewLedger(Options{Emin: 10, Revisions: true, Zenith: ZenithRange{Max: 60}})}
	send := func(id string, energy, zenith float64, at time.Time) {
		l.Add(&event.Event{ID: id, Energy: energy, Zenith: zenith, Time: at}, minute(9))
	}
	send("a", 11, 30, minute(1))
	send("b", 12, 30, minute(2))
	before := l.Snapshot()
	send("b", 12, 30, minute(2))
	send("a", 13, math.NaN(), time.Time{})
	if v := l.holds(Window{Events: 5}, noon, "", 13, 12); v.Period.From != minute(1) || l.Conflicts().Revised != 1 || l.Conflicts().Count != 0 {
		t.Errorf("the period is %v, after %+v", v.Period, l.Conflicts())
	}
	if v := before.View(Window{}, noon, 5); !slices.Equal(v.Energies, []float64{11, 12}) || l.Snapshot().Version() <= before.Version() {
		t.Errorf("an earlier snapshot has %v, or the version is the same", v.Energies)
	}
	send("a", 13, 61, time.Time{}) // out of the cut
	if v := l.Snapshot().View(Window{}, noon, 5); !slices.Equal(v.Energies, []float64{12}) || len(slices.Collect(l.Snapshot().Events())) != 1 {
		t.Errorf("an event that a revision cuts leaves %v", v.Energies)
	}
	send("a", 14, 59, minute(3))
	if v := l.holds(Window{Events: 5}, noon, "", 14, 12); v.Period != (Period{minute(2), minute(3)}) {
		t.Errorf("the period is %v", v.Period)
	}
}

func TestAWholeStoreCanBeRevisedInAnyOrder(t *testing.T) {
	const n = chunkSize + 10
	l := filled(n, Options{Emin: 10, Capacity: n, Revisions: true})
	for i := n - 1; i >= 0; i-- {
		l.Add(&event.Event{ID: strconv.Itoa(i), Energy: 500}, noon)
	}
	if s := l.Snapshot().View(Window{}, noon, 0).Summary; s.Count() != n || s.CountFrom(s.Index(500)) != n {
		t.Errorf("%d of %d events are revised, want all of %d", s.CountFrom(s.Index(500)), s.Count(), n)
	}
}

func TestAnEventIsKnownByTheOtherIDsThatPublishGivesIt(t *testing.T) {
	l := NewLedger(Options{Emin: 10})
	for _, step := range []struct {
		e    event.Event
		want Outcome
	}{
		{event.Event{ID: "17", Energy: 30}, Accepted},
		{event.Event{ID: "17@21.6", Energy: 21.6}, Accepted},
		{event.Event{ID: "17", Energy: 21.6}, Duplicate},
		{event.Event{ID: "17", Energy: 21.6, Run: "2"}, Accepted},
		{event.Event{Energy: 25, Time: noon}, Accepted},
		{event.Event{ID: "1y2p0ij32e8e7-1", Energy: 25, Time: noon}, Duplicate}, // its export
		{event.Event{ID: "1y2p0ij32e8e7-2", Energy: 25, Time: minute(1)}, Accepted},
		{event.Event{Energy: 26, Time: noon}, Accepted},
		{event.Event{ID: "1y2p0ij32e8e7-3", Energy: 26, Time: noon}, Duplicate},
		{event.Event{ID: "own-4", Energy: 26, Time: noon}, Accepted},
	} {
		if got := l.Add(&step.e, noon); got != step.want || l.Conflicts().Count != 0 {
			t.Errorf("%+v is %v, want %v (%+v)", step.e, got, step.want, l.Conflicts())
		}
	}
}

func TestLedgersInAPoolShareEqualChunksOnly(t *testing.T) {
	o := Options{Emin: 10, Pool: new(Pool), Revisions: true}
	a, b, other := filled(chunkSize, o), filled(chunkSize, o), NewLedger(o)
	for e := range a.Snapshot().Events() {
		e.Zenith = 1
		other.Add(&e, noon)
	}
	first := func(l *Ledger) *float64 { return &l.state.store.sealed[0].energy[0] }
	if first(a) != first(b) || first(a) == first(other) {
		t.Error("equal chunks are not shared, or unequal ones are")
	}
	// One with other bin edges shares the events, and not their sum.
	o.Emin = 10.01
	shifted, alone := filled(chunkSize, o), filled(chunkSize, Options{Emin: o.Emin})
	bins := func(l *Ledger) map[int]Bin { return maps.Collect(l.Snapshot().View(Window{}, noon, 0).Summary.Bins()) }
	if maps.Equal(bins(a), bins(shifted)) || !maps.Equal(bins(shifted), bins(alone)) || first(shifted) != first(a) {
		t.Error("a ledger with another Emin does not share the events, or has another summary than it has alone")
	}
	if b.Add(&event.Event{ID: "0", Energy: 500}, noon); *first(a) != 10 || *first(b) != 500 {
		t.Errorf("after a revision in one, the energies are %v and %v", *first(a), *first(b))
	}
}
