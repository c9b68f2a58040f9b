package monitor

import (
	"log/slog"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/event"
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
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*batch), "ns/event")
}
