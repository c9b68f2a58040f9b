package intake

import (
	"bytes"
	"encoding/json"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/event"
	"crmon/internal/input/message"
	"crmon/internal/monitor/status"
)

// Parts wait in event streams, so every later version must read this one.
const storedPart = `{"crmon_replace":{"id":"a1b2c3d4e5f6","attempt":"X","from":"2026-01-02T00:00:00Z","to":"2026-01-03T00:00:00Z",` +
	`"total":3,"first":1,"reason":"a \",\"events\":[ b"},"events":[{"crmon":1,"id":"7","time":"2026-01-02T12:00:00Z","energy":20,"zenith":30},` +
	`{"id":"8","time":"2026-01-02T12:00:00Z","energy":21,"zenith":30}]}`

func TestAPartIsOneJSONValueThatHoldsNoPlainEvent(t *testing.T) {
	day := noon.Truncate(24 * time.Hour)
	p := Part{ID: "a1b2c3d4e5f6", Attempt: "X", Total: 3, First: 1, Reason: `a ","events":[ b`}
	p.From, p.To = day, day.AddDate(0, 0, 1)
	events := []event.Event{{ID: "7", Time: noon, Energy: 20, Zenith: 30}, {ID: "8", Time: noon, Energy: 21, Zenith: 30}}
	data := p.Wrap(nil, event.AppendMessage(nil, events))
	if string(data) != storedPart || !json.Valid(data) {
		t.Fatalf("the message is %s", data)
	}
	plain, _ := message.NewDecoder(message.Options{})
	if batch := plain.Decode(data); len(batch.Events) != 0 || len(batch.Rejected) != 1 {
		t.Errorf("a reader of plain events finds %v", batch.Events)
	}

	c := testCounter(Settings{Emin: 10, Input: message.Options{EnergyField: "e", EnergyUnit: "eV"}})
	receipt := func(data []byte) (r status.Receipt) {
		c.Message("s", data, 1, noon)
		if err := json.Unmarshal(c.Receipt(), &r); err != nil {
			t.Fatal(err)
		}
		return r
	}
	if r := receipt(data); r.New != 2 || r.Replacement.Missing != 1 || len(c.Unfinished(noon)) != 1 || c.Unfinished(noon.Add(25*time.Hour)) != nil {
		t.Errorf("the receipt is %+v, and unfinished is %q", r, c.Unfinished(noon))
	}
	if r := receipt(data); r.Duplicate != 2 || r.Replacement.Missing != 1 {
		t.Errorf("the second receipt is %+v", r)
	}
	for old, bad := range map[string]string{`"a1b2c3d4e5f6"`: `"1"`, `"total":3`: `"total":0`, `2026-01-03`: `2026-01-01`, `"X"`: `""`, `}]}`: `}`} {
		if r := receipt(bytes.Replace(data, []byte(old), []byte(bad), 1)); r.Rejected == 0 || r.New != 0 || r.Replacement != nil {
			t.Errorf("with %s the receipt is %+v", bad, r)
		}
	}
	for _, p.First = range []int64{-1, 3, 1 << 62} {
		if r := receipt(p.Wrap(nil, event.AppendMessage(nil, events[:1]))); r.New != 0 || r.Replacement.Missing != 1 {
			t.Errorf("for event number %d the receipt is %+v", p.First, r)
		}
	}
	p.First, events[0].ID = 0, "6"
	r := receipt(p.Wrap(nil, event.AppendMessage(nil, events[:1])))
	if n := c.Ledger.Snapshot().View(accumulate.Window{}, noon, 0).Summary.Count(); !r.Replacement.InForce || len(c.Replaced) != 1 || n != 3 {
		t.Errorf("the last receipt is %+v, and %d events count", r, n)
	}
}
