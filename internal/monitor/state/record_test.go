package state

import (
	"bytes"
	"compress/gzip"
	"errors"
	"flag"
	"io"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/event"
	"crmon/internal/input/message"
	"crmon/internal/monitor/intake"
	"crmon/stream"
)

var update = flag.Bool("update", false, "write the golden files of the present format, if they are missing")

const goldenEvents = 4100 // one chunk, and a few more

var (
	noon       = time.Date(2026, 1, 2, 12, 0, 0, 0, time.UTC)
	goldenRule = alerts.NewRule("suppression-tp", analysis.StatTP, "all", 5)
)

func goldenEvent(i int) event.Event {
	return event.Event{ID: strconv.Itoa(i), Time: noon.Add(time.Duration(i) * time.Second), Energy: float64(8 + i%10), Zenith: 30, Run: strconv.Itoa(i / 4000)}
}

func writeGolden(t *testing.T) {
	in := intake.Settings{Subject: stream.EventSubjects, Input: message.Options{}.Normalized(), Emin: 10, Capacity: 5000}
	ledger, machine := accumulate.NewLedger(in.LedgerOptions()), alerts.NewMachine("default", []alerts.Rule{goldenRule}, "")
	r := Record{Since: noon, Intake: in, Position: stream.Position{Stream: "CRMON_EVENTS", Created: noon, Seq: 41, Time: noon}}
	for i := range goldenEvents {
		r.Counts.Outcomes[ledger.Add(new(goldenEvent(i)), noon.Add(2*time.Hour))]++
	}
	machine.Observe(noon, &analysis.Result{Window: "all", Status: analysis.StatusOK, N: 3280, TP: &analysis.TP{Sigma: new(6.5)}})
	r.Alerts, _ = machine.MarshalJSON()
	c, _ := r.Contents(ledger.Snapshot())
	for part, data := range map[string][]byte{"head": c.AppendHead(nil), "chunk": c.AppendChunk(nil, 0)} {
		file, err := os.OpenFile(goldenPath(recordVersion, part), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
		if err != nil {
			t.Fatal(err)
		}
		w := gzip.NewWriter(file)
		_, err = w.Write(data)
		if err := errors.Join(err, w.Close(), file.Close()); err != nil {
			t.Fatal(err)
		}
	}
}

func goldenPath(version int, part string) string {
	return "testdata/checkpoint-v" + strconv.Itoa(version) + "." + part + ".gz"
}

func golden(t testing.TB, version int, part string) []byte {
	data, err := os.ReadFile(goldenPath(version, part))
	if err != nil {
		t.Fatal(err)
	}
	r, err := gzip.NewReader(bytes.NewReader(data))
	if err == nil {
		data, err = io.ReadAll(r)
	}
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestEveryFormatIsStillRead(t *testing.T) {
	if *update {
		writeGolden(t)
	}
	for version := 1; version <= recordVersion; version++ {
		s, err := decoder{}.decode(golden(t, version, "head"), nil, func(int64) ([]byte, error) { return golden(t, version, "chunk"), nil })
		if err != nil {
			t.Fatal(err)
		}
		ledger := s.Ledger.Snapshot()
		events := slices.Collect(ledger.Events())
		for i := range goldenEvents {
			if events[i] != goldenEvent(i) {
				t.Fatalf("event %d is %+v", i, events[i])
			}
		}
		if e := s.Counts.Events(); e.Accepted != 3280 || e.BelowEmin != 820 || s.Position.Seq != 41 || !s.Position.Created.Equal(noon) {
			t.Errorf("the record is %+v", s.Record)
		}
		all, run := ledger.View(accumulate.Window{}, noon, 0), ledger.View(accumulate.Window{PerRun: true}, noon, 0)
		if all.Summary.CountFrom(0) != 3280 || run.Run != "1" || run.Summary.Count() != 100 || s.Ledger.Add(new(goldenEvent(7)), noon) != accumulate.Duplicate {
			t.Errorf("all has %d events, and run %q has %d", all.Summary.CountFrom(0), run.Run, run.Summary.Count())
		}
		machine := alerts.NewMachine("default", []alerts.Rule{goldenRule}, "")
		if err := machine.Restore(noon, s.Alerts); err != nil || len(machine.Firing()) != 1 || len(machine.Outbox()) != 1 {
			t.Errorf("the alerts are %+v (%v)", machine.Firing(), err)
		}
		// Otherwise the defaults have changed, and every upgrade would be refused.
		if changes := (intake.Settings{Subject: stream.EventSubjects, Input: message.Options{}.Normalized()}).Conflicts(s.Intake); changes != nil {
			t.Errorf("the default settings conflict: %q", changes)
		}
	}
}

func TestALaterFormatIsNotTakenForDamage(t *testing.T) {
	head := bytes.Replace(golden(t, 1, "head"), []byte(`{"version":1,"since":"`), []byte(`{"version":99,"since":7,"was":"`), 1)
	if _, _, err := decodeHead(head); !errors.Is(err, stream.ErrTooNew) {
		t.Errorf("a later format gives %v", err)
	}
}

// The checksums stop damage before it gets here. This is the defence behind them.
func FuzzCheckpoint(f *testing.F) {
	head, chunk := golden(f, 1, "head"), golden(f, 1, "chunk")
	f.Add(head, uint32(0), byte(0))
	f.Add(head[:len(head)-20], uint32(0), byte(0))
	f.Add(head, uint32(2), byte(0x7f))
	f.Add([]byte("{\"version\":1,\"intake\":{\"emin\":1}}\n\x02"), uint32(0), byte(0))
	f.Fuzz(func(t *testing.T, head []byte, at uint32, flip byte) {
		changed := slices.Clone(chunk)
		changed[int(at%uint32(len(changed)))] ^= flip
		s, err := decoder{}.decode(head, nil, func(int64) ([]byte, error) { return changed, nil })
		if err != nil {
			if !damaged(err) && !errors.Is(err, stream.ErrTooNew) {
				t.Fatalf("the error would be retried for ever: %v", err)
			}
			return
		}
		// What is accepted can be used, and saved again.
		s.Ledger.Add(new(goldenEvent(goldenEvents)), noon)
		ledger := s.Ledger.Snapshot()
		for _, w := range []accumulate.Window{{}, {Events: 10}, {Duration: time.Minute}, {PerRun: true}} {
			ledger.View(w, noon, 10)
		}
		c, err := s.Contents(ledger)
		if err != nil {
			return // a time that JSON can read and not write
		}
		again, err := decoder{}.decode(c.AppendHead(nil), nil, func(k int64) ([]byte, error) { return c.AppendChunk(nil, k), nil })
		if err != nil || again.Ledger.Snapshot().Count() != ledger.Count() {
			t.Fatalf("the state does not survive another checkpoint: %v", err)
		}
	})
}
