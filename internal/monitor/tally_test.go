package monitor

import (
	"encoding/json"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/event"
	"crmon/internal/status"
)

// BenchmarkTally is the cost of an event from its message to the ledger, in batches of 1,000.
func BenchmarkTally(b *testing.B) {
	const batch, batches = 1000, 1200 // more ids than the store remembers
	messages, events := make([][]byte, batches), make([]event.Event, batch)
	for k := range messages {
		for i := range events {
			events[i] = event.Event{
				ID: strconv.Itoa(k*batch + i), Time: noon.Add(time.Duration(k*batch+i) * time.Millisecond),
				Energy: 10 + 10*rand.ExpFloat64(), Zenith: float64(rand.IntN(600)) / 10, Run: "17",
			}
		}
		messages[k] = event.AppendMessage(nil, events)
	}
	t, _ := newTally("bench", state{ledger: accumulate.NewLedger(accumulate.Options{Emin: 10})}, intake{Emin: 10}, slog.Default())
	for k := 0; b.Loop(); k++ {
		t.Message("crmon.events.bench", messages[k%batches], uint64(k), noon.Add(time.Hour))
	}
	t.settle()
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*batch), "ns/event")
}

// Each message gives the same events another energy, so the order shows in what stands.
func TestLargeMessagesAreCountedInOrder(t *testing.T) {
	const messages, batch = 40, 2000
	ledger := accumulate.NewLedger(accumulate.Options{Emin: 10, Revisions: true})
	tally, _ := newTally("m", state{ledger: ledger}, intake{Emin: 10}, slog.Default())
	for k := range messages {
		events := make([]event.Event, []int{batch, batch / 2, batch, 1}[k%4])
		for i := range events {
			events[i] = event.Event{ID: strconv.Itoa(i), Time: noon, Energy: float64(20 + k)}
		}
		tally.Message("s", event.AppendMessage(nil, events), uint64(k+1), noon)
	}
	tally.Message("s", event.AppendMessage(nil, slices.Repeat([]event.Event{{Energy: 15}}, 3*batch)), messages+1, noon)
	var receipt status.Receipt
	if err := json.Unmarshal(tally.Receipt(), &receipt); err != nil || receipt.Seq != messages+1 || receipt.New != 3*batch {
		t.Errorf("the last receipt is %+v, %v", receipt, err)
	}
	for id, want := range map[string]float64{"0": 20 + messages - 1, "1": 20 + messages - 2, "1999": 20 + messages - 2} {
		if e, _ := ledger.Find("s", "", id); e.Energy != want {
			t.Errorf("event %s has %g, want %g", id, e.Energy, want)
		}
	}
}
