package intake

import (
	"encoding/json"
	"fmt"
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

// The first copy of an event stands, though a shorter message after it is decoded sooner, or a small one waits.
func TestLargeMessagesAreCountedInOrder(t *testing.T) {
	const rounds = 10
	sizes := []int{8000, 1000, 1, 2, 100, 1, 1}
	var messages [][]byte
	for k := range rounds * len(sizes) {
		events := make([]event.Event, sizes[k%len(sizes)])
		for i := range events {
			events[i] = event.Event{ID: strconv.Itoa(i), Run: strconv.Itoa(1 + k/len(sizes)), Energy: float64(20 + k%len(sizes))}
			if i == 0 && k%len(sizes) >= len(sizes)-2 || i == 1 && k%len(sizes) == 0 { // the next round's large message has it too
				events[i].ID, events[i].Run = fmt.Sprint("shared", (k+2)/len(sizes)), ""
			}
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
	if e, _ := counter.Ledger.Find("s", "", "shared3"); e.Energy != 25 {
		t.Errorf("an event has an energy of %g, want the small message's 25", e.Energy)
	}
	for run := range rounds {
		if e, _ := counter.Ledger.Find("s", strconv.Itoa(1+run), "0"); e.Energy != 20 {
			t.Errorf("run %d has an energy of %g, want the first copy's 20", 1+run, e.Energy)
		}
	}
}

// BenchmarkSingleEvents is the same for one event in each message.
func BenchmarkSingleEvents(b *testing.B) {
	c, data := testCounter(Settings{Emin: 10}), make([][]byte, 2*smallAtOnce)
	for k := 0; b.Loop(); k++ {
		text := strconv.AppendInt(append(data[k%len(data)][:0], `{"time":"2026-01-02T11:00:00.123Z","energy":21.6,"zenith":30.5,"id":`...), int64(k), 10)
		data[k%len(data)] = append(text, '}')
		c.Message("crmon.events.bench", data[k%len(data)], uint64(k), noon)
	}
	c.Wait()
}
