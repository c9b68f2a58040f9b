package eventfile

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"testing"
	"unicode/utf8"

	"crmon/event"
	"crmon/internal/decode"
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

func FuzzFile(f *testing.F) {
	for _, text := range forms {
		f.Add([]byte(text), byte(0))
	}
	f.Add([]byte("1,21\n2,32\n"), byte(1))
	options := []FileOptions{{}, given(decode.Options{EnergyField: "2", TimeField: "1"}), {Separator: "comma", DecimalMark: "comma"}, {EnergyOnly: true, NeedZenith: true}}
	f.Fuzz(func(t *testing.T, text []byte, option byte) {
		o := options[int(option)%len(options)]
		events, _, err := readFrom(t.Context(), bytes.NewReader(text), o)
		checkEvents(t, events)
		if err != nil || !utf8.Valid(text) || bytes.ContainsAny(text, "\r\x00") {
			return
		}
		windows, _, err := readFrom(t.Context(), bytes.NewReader(bytes.ReplaceAll(text, []byte("\n"), []byte("\r\n"))), o)
		if err != nil || fmt.Sprint(windows) != fmt.Sprint(events) {
			t.Fatalf("with CRLF: %v and %v, with LF: %v", windows, err, events)
		}
	})
}
