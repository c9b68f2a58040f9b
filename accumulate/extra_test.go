package accumulate

import (
	"fmt"
	"slices"
	"strconv"
	"testing"

	"crmon/event"
)

// useExtraFields stands in for fields that Event has no member for. Each is read
// from the zenith angle, and written to the end of the run's name.
func useExtraFields(t *testing.T, names ...string) {
	old := extraFields
	t.Cleanup(func() { extraFields = old })
	extraFields = nil
	for _, name := range names {
		extraFields = append(extraFields, event.Field{
			Name: name,
			Get:  func(e event.Event) float64 { return e.Zenith * float64(len(name)) },
			Set:  func(e *event.Event, value float64) { e.Run += fmt.Sprintf("%s=%g ", name, value) },
		})
	}
}

func TestANewFieldIsStoredRevisedAndRestored(t *testing.T) {
	useExtraFields(t, "x", "yy")
	o := Options{Emin: 10, Revisions: true}
	l := NewLedger(o)
	for i := range chunkSize + 2 {
		l.Add(&event.Event{ID: strconv.Itoa(i), Energy: 20, Zenith: float64(i + 1)}, noon)
	}
	expect := func(s *Snapshot, want ...string) {
		t.Helper()
		events := slices.Collect(s.Events())
		if got := []string{events[0].Run, events[1].Run, events[chunkSize+1].Run}; !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	before := l.Snapshot()
	l.Add(&event.Event{ID: "0", Energy: 30, Zenith: 7}, noon)
	l.Add(&event.Event{ID: "1", Energy: 30}, noon) // it gives no value
	after := l.Snapshot()
	expect(before, "x=1 yy=2 ", "x=2 yy=4 ", "x=4098 yy=8196 ")
	expect(after, "x=7 yy=14 ", "x=2 yy=4 ", "x=4098 yy=8196 ")

	head, chunk := after.AppendHead(nil), after.AppendChunk(nil, 0)
	useExtraFields(t, "yy", "new")
	l, err := Restore(head, func(int64) ([]byte, error) { return chunk, nil }, o)
	if err != nil {
		t.Fatal(err)
	}
	expect(l.Snapshot(), "yy=14 new=0 ", "yy=4 new=0 ", "yy=8196 new=0 ")
	if !l.Snapshot().View(Window{}, noon, 0).Recent.ByArrival {
		t.Error("the count of events without a time is lost")
	}
}

func TestEventsStoredBeforeAFieldExistedLackIt(t *testing.T) {
	useExtraFields(t, "x")
	for _, version := range []int{1, 2} {
		n := 0
		for e := range restoreGolden(t, version, Options{Emin: 10}).Snapshot().Events() {
			if n++; e.Run[len(e.Run)-4:] != "x=0 " {
				t.Fatalf("format %d gives %+v", version, e)
			}
		}
		if n == 0 {
			t.Errorf("format %d gives no events", version)
		}
	}
}
