package stream

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats.go"
)

// The server acknowledges on whatever reply subject a message names, with its own rights.
func TestAProducersReplySubjectReachesNothingElse(t *testing.T) {
	t.Parallel()
	o := testOptions()
	o.Producer = Login{"array", "password"}
	b := open(t, o)
	producer, err := nats.Connect(b.Address(), nats.UserInfo("array", "password"))
	must(t, err)
	defer producer.Close()
	for _, reply := range []string{"crmon.alerts.default.x", "_crmon.state.default.manifest"} {
		must(t, producer.PublishRequest("crmon.events.a", reply, []byte("1")))
	}
	must(t, producer.Publish("crmon.events.a", []byte("2")))
	must(t, producer.Flush())
	sendNumbers(t, b, "crmon.events.a", 3, 999, 1)
	sendNumbers(t, b, "crmon.events.a", 999, 1000, 1<<20)
	for _, wrong := range []Login{{"array", "other"}, {"array", ""}, {"_crmon", "password"}, {}} {
		if _, err := nats.Connect(b.Address(), nats.UserInfo(wrong.User, string(wrong.Password))); !errors.Is(err, nats.ErrAuthorization) {
			t.Errorf("logging in as %q with a wrong password: %v", wrong.User, err)
		}
	}
	for name, want := range map[string]uint64{eventStream: 1000, alertStream: 0, stateStream: 0} {
		s, err := b.js.Stream(t.Context(), name)
		if must(t, err); s.CachedInfo().State.Msgs != want {
			t.Errorf("%s holds %d messages, want %d", name, s.CachedInfo().State.Msgs, want)
		}
	}
}

type receiptGiver struct{ recorder }

func (r *receiptGiver) Receipt() []byte { return fmt.Append(nil, r.numbers) }

func TestAProducerGetsItsReceipts(t *testing.T) {
	t.Parallel()
	o := testOptions()
	o.Producer = Login{"array", "password"}
	b := open(t, o)
	ctx, stop := context.WithCancel(t.Context())
	var reading sync.WaitGroup
	defer reading.Wait()
	defer stop()
	reading.Go(func() { b.NewReader(EventSubjects, Position{}, new(receiptGiver)).Run(ctx) })

	// A header that names no receipt's inbox is passed over.
	_, err := b.js.PublishMsg(ctx, &nats.Msg{Subject: "crmon.events.a", Data: []byte("1"), Header: nats.Header{receiptHeader: {"crmon.alerts.m.x"}}})
	must(t, err)
	p, err := NewPublisher(ctx, b.ProducerOptions(), "crmon.events.a")
	must(t, err)
	defer p.Close()
	receipts := make(chan string, 1)
	must(t, p.AskForReceipts(func(receipt []byte) { receipts <- string(receipt) }))
	must(t, errors.Join(p.Send(ctx, []byte("2"+strings.Repeat(" ", p.MaxPayload()-1))), p.Flush(ctx)))
	eventually(t, "the receipt", func() bool { return len(receipts) > 0 })
	if got, strays := <-receipts, messagesOn(t, b, alertStream, ">"); got != "[1 2]" || strays > 0 {
		t.Errorf("the receipt is %q, and %d went astray", got, strays)
	}
}
