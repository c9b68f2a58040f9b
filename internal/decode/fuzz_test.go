package decode

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"testing"
	"unicode/utf8"

	"crmon/event"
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
