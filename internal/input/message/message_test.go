package message

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"crmon/event"
)

var messages = map[string]string{
	`{"energy":21.6}`:                             "21.6",
	`[{"energy":1},{"energy":2}]`:                 "1 2",
	"{\"energy\":1}\r\n\n{\"ENERGY\":\"2\"}\n":    "1 2",
	"\uFEFF{ \"e\\u006eergy\" : \"3 PeV\" }":      "0.003",
	`{"energy":300000000000000000000}`:            "3e+20",
	`{"x":{"energy":1},"energy":2,"y":[{"a":1}]}`: "2",
	`{"Energy":1,"energy":2,"zenith":NaN}`:        "2",
	`[]`:                                          "",

	``:                           "not_json",
	`hello`:                      "not_json",
	`21.6`:                       "not_json",
	`{"energy":1`:                "not_json",
	`{"energy":1,5}`:             "not_json",
	`[1,{"energy":2}]`:           "2 not_an_event",
	`{}`:                         "energy_missing",
	`{"energy":null}`:            "energy_missing",
	`{"energy":""}`:              "energy_missing",
	`{"energy":0}`:               "energy_not_positive",
	`{"energy":-3}`:              "energy_not_positive",
	`{"energy":true}`:            "energy_not_number",
	`{"energy":[1]}`:             "energy_not_number",
	`{"energy":"1,234"}`:         "energy_not_number",
	`{"energy":0x10}`:            "energy_not_number",
	`{"energy":1e999}`:           "energy_out_of_range",
	`{"energy":1,"energy":2}`:    "energy_repeated",
	`[{"energy":1},{"energy":2}`: "1 2 not_json",

	`[{"energy":1},{"energy":NaN},{"energy":-Infinity},{"energy":oops},{"energy":2}]`: "1 2 energy_not_finite energy_not_finite not_json",
	"{\"energy\":1}\n{\"energy\":\n{\"energy\":2}\n{\"id\":\"x\n{\"energy\":3}":       "1 2 3 not_json not_json",
	"{\n \"a\": oops,\n \"b\":\n {\"energy\":9}\n}\n{\"energy\":1}":                   "1 not_json",
}

func outcome(batch *Batch) string {
	var parts []string
	for _, e := range batch.Events {
		parts = append(parts, fmt.Sprint(e.Energy))
	}
	for _, r := range batch.Rejected {
		parts = append(parts, string(r.Reason))
	}
	return strings.Join(parts, " ")
}

func TestMessagesKeepTheirGoodEvents(t *testing.T) {
	shared, _ := NewDecoder(Options{})
	for message, want := range messages {
		if got := outcome(mustDecode(t, Options{}, message)); got != want {
			t.Errorf("%q: got %q, want %q", message, got, want)
		}
		if got := outcome(shared.Decode([]byte(message))); got != want {
			t.Errorf("%q after other messages: got %q, want %q", message, got, want)
		}
	}
}

func TestMessageLimits(t *testing.T) {
	nested := func(levels int) string {
		return `{"x":` + strings.Repeat("[", levels-1) + strings.Repeat("]", levels-1) + `,"energy":1}`
	}
	sized := func(size int) string { return `{"energy":1}` + strings.Repeat(" ", size-12) }
	named := func(length int) string { return `{"energy":1,"run":"` + strings.Repeat("r", length) + `"}` }
	for name, c := range map[string]struct{ message, want string }{
		"deepest":           {nested(32), "1"},
		"too deep":          {nested(33), "too_deep"},
		"too deep in batch": {"[" + nested(100000) + `,{"energy":2}]`, "2 too_deep"},
		"only brackets":     {strings.Repeat("[", 1<<20), "too_deep"},
		"largest":           {sized(8 << 20), "1"},
		"too large":         {sized(8<<20 + 1), "too_large"},
		"longest run":       {named(256), "1"},
		"run too long":      {named(257), "text_too_long"},
	} {
		if got := outcome(mustDecode(t, Options{}, c.message)); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
	// Each line opens an array that never closes. Searching to the end for each would take hours.
	if got := len(mustDecode(t, Options{}, strings.Repeat(" [{x\n", 200000)).Rejected); got != 200000 {
		t.Errorf("%d of 200000 broken lines were rejected", got)
	}
}

func TestMessageFields(t *testing.T) {
	o := Options{EnergyField: "sdrec.lgE", EnergyUnit: "eV", TimeField: "gpstime", IDField: "meta.n", ZenithField: "sdrec.theta", RunField: "runs.2"}
	batch := mustDecode(t, o, `{"meta":{"n":123456789012345678901234},"gpstime":757206958,"sdrec":{"lgE":19,"theta":"35.5"},"runs":["a","b\u00e9"]}
		{"sdrec":{"lgE":20},"gpstime":"soon"}`)
	want := event.Event{ID: "123456789012345678901234", Time: time.Date(2004, 1, 3, 23, 15, 45, 0, time.UTC), Energy: 10, Zenith: 35.5, Run: "bé"}
	if len(batch.Events) != 2 || batch.Events[0] != want {
		t.Fatalf("got %+v, want first %+v", batch, want)
	}
	if e := batch.Events[1]; e.Energy != 100 || e.ID != "" || e.Run != "" || !e.Time.IsZero() || !math.IsNaN(e.Zenith) || batch.BadTimes != 1 {
		t.Errorf("the second is %+v, with %d bad times", e, batch.BadTimes)
	}
}

func TestMessagesRoundTripWhateverTheOptions(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		text := rapid.StringMatching(`(\w[ -~é\n]{0,20}\d)?`)
		events := rapid.SliceOfN(rapid.Custom(func(r *rapid.T) event.Event {
			return event.Event{
				ID: text.Draw(r, "id"), Run: text.Draw(r, "run"),
				Time:     time.Unix(0, rapid.Int64Range(0, 7e18).Draw(r, "time")).UTC(),
				Energy:   rapid.Float64Range(event.MinEnergy, event.MaxEnergy).Draw(r, "energy"),
				Zenith:   rapid.Float64Range(0, 180).Draw(r, "zenith"),
				Exposure: rapid.Float64Range(1e-9, 1e9).Draw(r, "exposure"),
			}
		}), 1, 5).Draw(r, "events")
		batch := mustDecode(t, Options{EnergyField: "x", EnergyUnit: "eV", EnergyLog10: true}, string(event.AppendMessage(nil, events)))
		if fmt.Sprint(batch.Events) != fmt.Sprint(events) {
			r.Fatalf("got %v, want %v", batch.Events, events)
		}
	})
}

func TestDecodingDoesNotAllocateForEachEvent(t *testing.T) {
	d, _ := NewDecoder(Options{})
	message := sampleFile(1000, "", jsonRow)
	if n := testing.AllocsPerRun(10, func() { d.Decode(message) }); n > 5 {
		t.Errorf("1000 events take %g allocations", n)
	}
}
