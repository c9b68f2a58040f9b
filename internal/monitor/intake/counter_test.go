package intake

import (
	"encoding/json"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"crmon/event"
	"crmon/internal/monitor/status"
)

// BenchmarkCounter is the cost of an event from its message to the ledger, in batches of 1,000.
func BenchmarkCounter(b *testing.B) {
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
	t := testCounter(Settings{Emin: 10})
	for k := 0; b.Loop(); k++ {
		t.Message("crmon.events.bench", messages[k%batches], uint64(k), noon.Add(time.Hour))
	}
	t.Wait()
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*batch), "ns/event")
}

// The first copy of an event stands, though a shorter message after it is decoded sooner.
func TestLargeMessagesAreCountedInOrder(t *testing.T) {
	const rounds = 10
	sizes := []int{8000, 1000, 1}
	var messages [][]byte
	for k := range rounds * len(sizes) {
		events := make([]event.Event, sizes[k%len(sizes)])
		for i := range events {
			events[i] = event.Event{ID: strconv.Itoa(i), Run: strconv.Itoa(1 + k/len(sizes)), Energy: float64(20 + k%len(sizes))}
		}
		messages = append(messages, event.AppendMessage(nil, events))
	}
	counter := testCounter(Settings{Emin: 10})
	for k, message := range append(messages, messages[0]) {
		counter.Message("s", message, uint64(k), noon)
	}
	var receipt status.Receipt
	if err := json.Unmarshal(counter.Receipt(), &receipt); err != nil || receipt.Seq != uint64(len(messages)) || receipt.Duplicate != int64(sizes[0]) {
		t.Errorf("the last receipt is %+v, %v", receipt, err)
	}
	for run := range rounds {
		if e, _ := counter.Ledger.Find("s", strconv.Itoa(1+run), "0"); e.Energy != 20 {
			t.Errorf("run %d has an energy of %g, want the first copy's 20", 1+run, e.Energy)
		}
	}
}
