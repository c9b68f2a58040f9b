package logbook

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"testing"
	"time"

	"crmon/alerts"
)

// shelf stands for the stream, to count what is read. The tests of monitor and e2e have a real one.
type shelf struct {
	entries [][]byte
	read    int
	failAt  int // the position before which one reading breaks off
}

func (s *shelf) KeepEntry(_ context.Context, _, _ string, entry []byte) error {
	s.entries = append(s.entries, entry)
	return nil
}

func (s *shelf) LastEntry(context.Context, string) (uint64, error) {
	return uint64(len(s.entries)), nil
}

func (s *shelf) ReadEntries(_ context.Context, _ string, after uint64, f func(uint64, []byte)) error {
	for i := int(after); i < len(s.entries); i++ {
		if i+1 == s.failAt {
			s.failAt = 0
			return errors.New("timeout")
		}
		s.read++
		f(uint64(i+1), s.entries[i])
	}
	return nil
}

func minute(i int) time.Time { return time.Unix(int64(60*i), 0).UTC() }

func note(i int) Entry { return New(minute(i), Note, "", "Ada", strconv.Itoa(i)) }

func span(t *testing.T, b *Book, q Query) string {
	t.Helper()
	entries, err := b.Read(t.Context(), q)
	if err != nil {
		t.Fatal(err)
	}
	if len(entries) == 0 {
		return "none"
	}
	return fmt.Sprintf("%d from %s to %s", len(entries), entries[0].Text, entries[len(entries)-1].Text)
}

func TestALookAtTheLastShiftsReadsOnlyWhatIsNew(t *testing.T) {
	s := &shelf{failAt: 2101}
	b := Open(s, "m")
	for i := range 5000 {
		_ = b.Write(t.Context(), note(i))
	}
	if _, err := b.Read(t.Context(), Query{Latest: 1}); err == nil {
		t.Error("a reading that broke off passes for the whole")
	}
	_ = b.Write(t.Context(), note(4998)) // again, as after a crash
	s.entries = append(s.entries, []byte("damaged"))
	for _, c := range []struct {
		q    Query
		want string
		read int
	}{
		{Query{Latest: 10}, "10 from 4990 to 4999", 3100},
		{Query{From: minute(4001)}, "999 from 4001 to 4999", 3100},
		{Query{From: minute(4001), To: minute(4100), Latest: 500}, "99 from 4001 to 4099", 3100},
		{Query{From: minute(5000)}, "none", 3100},
		{Query{To: minute(100), Latest: 10}, "10 from 90 to 99", 3100 + 5002},
		{Query{}, "5000 from 0 to 4999", 3100 + 2*5002},
	} {
		if got := span(t, b, c.q); got != c.want || s.read != c.read {
			t.Errorf("%+v gives %s after %d read, want %s after %d", c.q, got, s.read, c.want, c.read)
		}
	}
}

func TestAMergeAddsWhatIsMissingInItsPlace(t *testing.T) {
	s := &shelf{}
	b := Open(s, "m")
	for _, i := range []int{2, 3, 9} {
		_ = b.Write(t.Context(), note(i))
	}
	if err := b.Merge(t.Context(), []Entry{note(1), note(2), note(3)}); err != nil {
		t.Fatal(err)
	}
	if got := span(t, b, Query{}); got != "4 from 1 to 9" || len(s.entries) != 4 {
		t.Errorf("the book has %s, in %d messages", got, len(s.entries))
	}

	var older []Entry
	for i := -9000; i < 0; i++ {
		older = append(older, note(i))
	}
	if err := b.Merge(t.Context(), older); err != nil {
		t.Fatal(err)
	}
	if got := span(t, Open(s, "m"), Query{Latest: 5}); got != "5 from -1 to 9" {
		t.Errorf("after a long merge, a new reader's latest entries are %s", got)
	}
}

func TestANoticeIsOneSentence(t *testing.T) {
	e, _ := OfNotice(alerts.Alert{
		ID: "a", Rule: "rate-change", Notice: alerts.NoticeResolved, StartsAt: minute(0), EndsAt: minute(42),
		Summary: `Resolved by the exclusion of run 7 ("HV. Again"). The rate is 1.5 times` + "\x1b[2J",
	})
	if want := `rate-change ended after 42 min. Resolved by the exclusion of run 7 ("HV. Again").`; e.Text != want {
		t.Errorf("the entry says %q, want %q", e.Text, want)
	}
	if _, ok := OfNotice(alerts.Alert{Notice: alerts.NoticeReminder}); ok {
		t.Error("a reminder has an entry")
	}
}

func TestARestartOfManyMonitorsReadsAsOne(t *testing.T) {
	at := func(second int, kind Kind, monitor string) Entry {
		return New(time.Unix(int64(second), 0), kind, monitor, "", "the same")
	}
	var got []string
	for _, e := range Together([]Entry{
		at(0, Started, "b"), at(0, Settings, "b"), at(1, Started, "a"), at(2, Started, "b"), at(60, Started, "c"),
	}) {
		got = append(got, string(e.Kind)+" "+e.Monitor)
	}
	if want := []string{"started a, b", "settings b", "started b", "started c"}; !slices.Equal(got, want) {
		t.Errorf("the entries are %q, want %q", got, want)
	}
}
