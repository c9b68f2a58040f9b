package message

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"testing"
	"time"
	"unicode/utf8"

	"crmon/event"
	"crmon/internal/input/value"
)

func checkEvents(t *testing.T, events []event.Event) {
	t.Helper()
	for _, e := range events {
		valid := e.Energy >= event.MinEnergy && e.Energy <= event.MaxEnergy && (math.IsNaN(e.Zenith) || e.Zenith >= 0 && e.Zenith <= 180) &&
			utf8.ValidString(e.ID) && utf8.ValidString(e.Run) && (e.Time.IsZero() || e.Time.Year() >= 1900 && e.Time.Year() <= 2200)
		if !valid || !json.Valid(e.AppendJSON(nil)) {
			t.Fatalf("not a valid event: %+v", e)
		}
	}
}

func FuzzMessage(f *testing.F) {
	for message := range messages {
		f.Add([]byte(message))
	}
	f.Add(sampleFile(3, "", jsonRow))
	f.Add(AppendMessage(nil, []Outgoing{{event.Event{ID: "1", Energy: 2}, []string{"a", "b"}, []byte(`,"dec":1`)}}, []event.Event{{ID: "1", Energy: 2}}))
	f.Fuzz(func(t *testing.T, message []byte) {
		batch := mustDecode(t, Options{}, string(message))
		checkEvents(t, batch.Events)
		checkEvents(t, mustDecode(t, Options{EnergyField: "a.1", EnergyLog10: true, TimeFormat: "mjd"}, string(message)).Events)

		// What a decoder has seen before changes nothing.
		used, _ := NewDecoder(Options{})
		used.Decode(sampleFile(2, "", jsonRow))
		for range 2 {
			if again := used.Decode(message); fmt.Sprint(again) != fmt.Sprint(batch) {
				t.Fatalf("a used decoder gives %v, a new one %v", again, batch)
			}
		}

		batch.Reconcile("", func(_, _, id string) (event.Event, bool) { return event.Event{ID: id, Energy: 2}, true })
		var members map[string]json.RawMessage
		if json.Unmarshal(message, &members) != nil {
			return
		}
		want, err := strconv.ParseFloat(string(members["energy"]), 64)
		if err != nil || want < event.MinEnergy || want > event.MaxEnergy {
			return
		}
		if len(batch.Rejected) == 1 && slices.Contains([]Reason{TooDeep, TextTooLong, EnergyRepeated}, batch.Rejected[0].Reason) {
			return
		}
		// Past 19 digits the last bit may differ.
		if len(batch.Events) != 1 || math.Abs(batch.Events[0].Energy/want-1) > 3e-16 {
			t.Fatalf("encoding/json finds the energy %v, but the decoder %v", want, batch)
		}
	})
}

// FuzzTime holds dates to what the standard library writes, and lets no text cause a panic or a time out of range.
func FuzzTime(f *testing.F) {
	for _, text := range []string{"Dec 21 2026 2:03 PM", "21.12.2026 14:03:00,5 UTC-3", "01/12/26", "20261221140300", "Mon Dec 21 14:03:00 CET 2026", "2026-355T14h03", "-2461396.5"} {
		f.Add(text, "%d.%m.%Y %I:%M:%S.%f %p %z", int64(1e9))
	}
	f.Fuzz(func(t *testing.T, text, pattern string, seconds int64) {
		for _, o := range []Options{{}, {TimeFormat: pattern}, {TimeZone: "Europe/Berlin"}, {TimeEpoch: text}, {TimeEpoch: "2001-01-01"}, {TimeFormat: "jd"}} {
			if r, err := TimeReaderOf(o, value.Name{}); err == nil {
				if got, _, ok := r.ReadLoose([]byte(text)); ok && (got.Year() < 1900 || got.Year() >= 2200) {
					t.Fatalf("%q with %+v is %v", text, o, got)
				}
			}
		}
		want := time.Unix(seconds%2e9, 0).UTC()
		for _, layout := range []string{time.UnixDate, time.RFC1123Z, "2.1.2006 15:04:05", "January 2, 2006 3:04:05 PM", "20060102150405", "2006-002T15:04:05"} {
			if got, _, _ := new(value.TimeReader).ReadLoose([]byte(want.Format(layout))); !got.Equal(want) {
				t.Fatalf("%q is read as %v", want.Format(layout), got)
			}
		}
	})
}
