package accumulate

import (
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"testing"
	"time"

	"pgregory.net/rapid"

	"crmon/event"
)

var noon = time.Date(2026, 1, 2, 12, 0, 0, 0, time.UTC)

func TestOutcomes(t *testing.T) {
	l := NewLedger(Options{Emin: 10, Zenith: ZenithRange{Min: 20, Max: 60}})
	for _, step := range []struct {
		e    event.Event
		want Outcome
	}{
		{event.Event{ID: "a", Energy: 10, Zenith: 20}, Accepted},
		{event.Event{ID: "a", Energy: 30, Zenith: 30}, Duplicate},
		{event.Event{ID: "b", Energy: 9.99, Zenith: 60}, BelowEmin},
		{event.Event{ID: "b", Energy: 9.99, Zenith: 60}, Duplicate},
		{event.Event{Energy: 11, Zenith: 30}, Accepted},
		{event.Event{Energy: 11, Zenith: 30}, Accepted}, // equal events without ids are different
		{event.Event{Energy: 11, Zenith: 60.1}, Cut},
		{event.Event{Energy: 11, Zenith: 19.9}, Cut},
		{event.Event{Energy: 11, Zenith: math.NaN()}, Cut},
		{event.Event{Energy: math.NaN(), Zenith: 30}, Rejected},
	} {
		if got := l.Add(&step.e, noon); got != step.want {
			t.Errorf("%+v is %v, want %v", step.e, got, step.want)
		}
	}
	if n := l.Snapshot().Count(); n != 4 {
		t.Errorf("%d events were kept, want 4", n)
	}
}

func restored(s *Snapshot, o Options) (*Ledger, error) {
	return Restore(s.AppendHead(nil), func(k int64) ([]byte, error) { return s.AppendChunk(nil, k), nil }, o)
}

// The model is a list of the events kept, and a map of where each id last was.
func TestALedgerMatchesAPlainListThroughRestarts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		o := Options{Emin: 10, IDScope: ScopeGlobal, Capacity: rapid.SampledFrom([]int{1, 7, 700, chunkSize, chunkSize + 1}).Draw(t, "capacity")}
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		l, kept, where := NewLedger(o), []event.Event{}, map[string]int{}
		for _, n := range rapid.SliceOfN(rapid.SampledFrom([]int{0, 1, 100, 5000}), 1, 4).Draw(t, "events between restarts") {
			earlier, earlierEvents := l.Snapshot(), kept[max(0, len(kept)-o.Capacity):]
			for range n {
				e := event.Event{Energy: 5 + 50*rng.Float64(), Time: noon.Add(time.Duration(len(kept))), Run: strconv.Itoa(rng.IntN(20))}
				if rng.IntN(10) > 0 {
					e.ID = strconv.Itoa(rng.IntN(4 * o.Capacity))
				}
				at, seen := where[e.ID]
				seen = seen && e.ID != "" && at >= len(kept)-o.Capacity
				if got := l.Add(&e, noon); (got == Duplicate) != seen {
					t.Fatalf("event %d with id %q, last at %d, is %v", len(kept), e.ID, at, got)
				}
				if !seen {
					where[e.ID], kept = len(kept), append(kept, e)
				}
			}
			if !slices.Equal(slices.Collect(earlier.Events()), earlierEvents) {
				t.Fatal("a snapshot changed")
			}
			before, err := l.Snapshot(), error(nil)
			if l, err = restored(before, o); err != nil {
				t.Fatal(err)
			}
			after := l.Snapshot()
			if !slices.Equal(slices.Collect(after.Events()), kept[max(0, len(kept)-o.Capacity):]) || after.Count() != int64(len(kept)) {
				t.Fatal("the store differs from the list")
			}
			if !sameBins(after.total(), before.total(), 0) || !reflect.DeepEqual(after.AppendHead(nil), before.AppendHead(nil)) {
				t.Fatal("a restart changed the head")
			}
		}
	})
}

func filled(n int, o Options) *Ledger {
	l := NewLedger(o)
	for i := range n {
		l.Add(&event.Event{ID: strconv.Itoa(i), Energy: 10 + float64(i%100)}, noon)
	}
	return l
}

func TestTheIndexDoesNotGrowWithTheEvents(t *testing.T) {
	l := filled(200_000, Options{Emin: 10, Capacity: 1000})
	if slots, chunks := len(l.identities.index.buckets)*len(bucket{}), len(l.state.store.sealed); slots > 2048 || chunks > 1 {
		t.Errorf("a store of 1,000 events has %d slots and %d sealed chunks", slots, chunks)
	}
}

func TestANewEminIsExactOnlyWhileTheStoreHoldsEveryEvent(t *testing.T) {
	for capacity, want := range map[int]float64{5000: 33, 900: 10 * math.Pow(10, 0.002*259)} {
		l, err := restored(filled(5000, Options{Emin: 10, Capacity: capacity}).Snapshot(), Options{Emin: 33})
		if err != nil {
			t.Fatal(err)
		}
		if s := l.Snapshot(); math.Abs(s.Emin()/want-1) > 1e-12 || s.total().CountFrom(s.eminBin) != 3850 {
			t.Errorf("with capacity %d, Emin is %v with %d events, want %v with 3850", capacity, s.Emin(), s.total().CountFrom(s.eminBin), want)
		}
	}
}

func TestRestoreChecksItsChunks(t *testing.T) {
	o := Options{Emin: 10}
	s := filled(2*chunkSize+5, o).Snapshot()
	if _, err := Restore(s.AppendHead(nil), func(k int64) ([]byte, error) { return s.AppendChunk(nil, 1-k), nil }, o); !errors.Is(err, ErrDamaged) {
		t.Errorf("swapped chunks give %v", err)
	}
	l, err := Restore(s.AppendHead(nil), func(k int64) ([]byte, error) {
		if k == 0 {
			return nil, nil
		}
		return s.AppendChunk(nil, k), nil
	}, o)
	if err != nil || l.Stored() != chunkSize+5 || l.Snapshot().Count() != s.Count() {
		t.Errorf("without its first chunk, the ledger is %+v (%v)", l, err)
	}
}

func TestAddAllFindsRepeatsWithinABatch(t *testing.T) {
	events := make([]event.Event, 5000)
	for i := range events {
		events[i] = event.Event{ID: strconv.Itoa(i / 2), Energy: float64(9 + i/2%5)}
	}
	var got Outcomes
	if NewLedger(Options{Emin: 10}).AddAll(events, noon, &got); got != (Outcomes{Accepted: 2000, BelowEmin: 500, Duplicate: 2500}) {
		t.Errorf("the outcomes are %v", got)
	}
}
