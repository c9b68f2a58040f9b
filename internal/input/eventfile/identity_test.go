package eventfile

import (
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"crmon/event"
	"crmon/internal/input/message"
)

// outgoing returns what publish would send of a file, and what it would say.
func outgoing(t *testing.T, path string, o FileOptions) (sent []message.Outgoing, said string, err error) {
	t.Helper()
	f, err := Open(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	var status strings.Builder
	c, err := f.Check(t.Context(), o, &status)
	if err == nil {
		err = c.Each(t.Context(), func(events []message.Outgoing, _ []event.Event) error { sent = append(sent, events...); return nil })
	}
	return sent, status.String(), err
}

func aged(t *testing.T, path string, age time.Duration) string {
	if err := os.Chtimes(path, time.Time{}, time.Now().Add(-age)); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestHalfARowIsHeldBack(t *testing.T) {
	for _, c := range []struct {
		text string
		age  time.Duration
		want int
		say  string
	}{
		{"E\n10.5\n11.5\n2", time.Minute, 2, "may be half written"},
		{"E,run\n10.5,17\n11.5,17\n21.6,1", time.Minute, 2, "may be half written"},
		{"E,note\n10.5,a\n11.5,b\n2", time.Minute, 2, "may be half written"},
		{"E\n" + strings.Repeat("10.5\n", 1000) + "21.", time.Minute, 1000, "may be half written"},
		{"E\n10.5\n11.5\n2", time.Hour, 3, "check that it is whole"},
		{"E\n10.5\n11.5\n21.6", time.Minute, 3, ""},
		{"E\n10.5\n11.5\n40", time.Minute, 3, ""},
		{zipped("E\n10.5\n11.5\n2"), time.Minute, 3, ""},
	} {
		sent, said, err := outgoing(t, aged(t, saved(t, c.text), c.age), FileOptions{})
		if err != nil || len(sent) != c.want || !strings.Contains(said, c.say) || c.say == "" && strings.Contains(said, "warning") {
			t.Errorf("%.40q: %d events and %v, saying %s", c.text, len(sent), err, said)
		}
	}
}

func TestRowOfAWriterAtWorkIsHeldBack(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux shows who has a file open")
	}
	path := aged(t, saved(t, "E\n10.5\n11\n21"), time.Hour)
	writer, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		t.Fatal(err)
	}
	if sent, _, _ := outgoing(t, path, FileOptions{}); len(sent) != 2 {
		t.Errorf("%d events are sent while the file is open", len(sent))
	}
	writer.Close()
	if sent, _, _ := outgoing(t, path, FileOptions{}); len(sent) != 3 {
		t.Errorf("%d events are sent once it is closed", len(sent))
	}
}

func TestFileThatGrowsWhileItIsReadEndsAtAWholeRow(t *testing.T) {
	path := saved(t, "E\n10.5\n11\n21")
	f, err := Open(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	if err := os.WriteFile(path, []byte("E\n10.5\n11\n21.6\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if s, err := f.ReadAll(t.Context(), FileOptions{}, false, io.Discard); err != nil || !slices.Equal(s.Energies, []float64{10.5, 11}) || s.Rejected != 1 {
		t.Errorf("got %+v and %v", s, err)
	}
}

// The ids are those in the export of a daemon to which the released crmon published each file.
func TestStoredIDsAreStillKnown(t *testing.T) {
	for text, stored := range map[string]string{
		"E\n21.6\n32\n":                                              "2amaj10pydenu-2",
		"event,E\n7,20\n8,30\n":                                      "8@30",
		"ID,E\n22,20\n22,30\n":                                       "hlvafyz6rruj-2",
		"run,id,E\n1,1,20\n1,2,30\n2,1,40\n":                         "1c1ybbrzfzk4y-3",
		"E,time\n,GPS s\n18.8,1481896998\n12.0,1481900658\n":         "krywf8a84qtj-3",
		"n\tE\n1\t20.5\n2 30.5\n3\t40.5\n":                           "1biyaqf53lrck-3",
		"{\"id\":[7,8],\"energy\":[12.5,31.0]}":                      "3va1ubdzuj2du-2",
		"id,time,energy,zenith,run\n'-5,2026-01-02T03:04:05Z,20,,\n": "'-5",
	} {
		sent, _, err := outgoing(t, saved(t, text), FileOptions{})
		if err != nil {
			t.Fatal(err)
		}
		if last := sent[len(sent)-1]; last.ID != stored && !slices.Contains(last.Aliases, stored) {
			t.Errorf("%q: the last event is %+v, but is stored as %s", text, last, stored)
		}
	}
}

func TestUnreadableTimesAreNotPublishedInSilence(t *testing.T) {
	good := strings.Repeat("5,2026-12-21 14:03\n", 20)
	if _, _, err := outgoing(t, saved(t, "E,time\n5,17.5\n6,18.5\n"), FileOptions{}); err == nil || !strings.Contains(err.Error(), "--time-field none") {
		t.Errorf("a file of unreadable times gives %v", err)
	}
	for text, want := range map[string]string{"E,time\n" + good + "5,x\n": "time of arrival will stand", "E\n5\n": "gets its time of arrival"} {
		if _, said, err := outgoing(t, saved(t, text), FileOptions{}); err != nil || !strings.Contains(said, want) {
			t.Errorf("got %v, saying %s", err, said)
		}
	}
}

func TestRecipesNameTheFileAndTheCommand(t *testing.T) {
	path := saved(t, "root\x00\x00\xf4")
	if _, _, err := outgoing(t, path, FileOptions{}); err == nil || strings.Count(err.Error(), "'"+path+"'") != 2 || strings.Count(err.Error(), "| crmon publish -") != 2 {
		t.Errorf("got %v", err)
	}
}

func TestIDsAreScopedByRunAndRevised(t *testing.T) {
	const text = "run,id,E\n1,1,5\n1,2,6\n2,1,7\n2,1,7\n"
	for _, c := range []struct {
		o    message.Options
		want []float64
	}{
		{message.Options{}, []float64{5, 6, 7}},
		{message.Options{IDField: "id", IDScope: "global"}, []float64{5, 6}},
		{message.Options{IDScope: "global", Revisions: true}, []float64{6, 7}},
	} {
		if s := readPath(t, saved(t, text), nil, given(c.o)); !slices.Equal(s.Energies, c.want) || s.Event(1).Run == "" {
			t.Errorf("%+v: got %v", c.o, s.Energies)
		}
	}
}
