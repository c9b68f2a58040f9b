package stream

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// relayBuffer is how many bytes may wait for the embedded store before messages are dropped.
const relayBuffer = 32 << 20

// relay copies events from a server without JetStream into the embedded one.
type relay struct {
	site    *nats.Conn
	log     *slog.Logger
	subs    []*nats.Subscription
	pending chan relayed
	acking  sync.WaitGroup
	closing sync.RWMutex // held for reading while a message is forwarded
	closed  bool
	refused atomic.Int64
}

type relayed struct {
	stored jetstream.PubAckFuture
	reply  string
}

func (r *relay) start(b *Broker) error {
	r.pending = make(chan relayed, 1000)
	r.acking.Go(r.acknowledge)
	for _, subject := range union(b.subjects) {
		sub, err := r.site.Subscribe(subject, func(m *nats.Msg) { r.forward(b.js, m) })
		if err == nil {
			err = sub.SetPendingLimits(-1, relayBuffer)
		}
		if err != nil {
			return fmt.Errorf("subscribing to %s: %w", subject, err)
		}
		r.subs = append(r.subs, sub)
	}
	_ = r.site.Flush() // if the link is down, the subscriptions are sent on reconnecting
	return nil
}

func (r *relay) forward(js jetstream.JetStream, m *nats.Msg) {
	r.closing.RLock()
	defer r.closing.RUnlock()
	if r.closed {
		return
	}
	withoutReply := &nats.Msg{Subject: m.Subject, Header: m.Header, Data: m.Data}
	stored, err := js.PublishMsgAsync(withoutReply, jetstream.WithStallWait(requestTimeout))
	if err != nil {
		r.drop(err)
		return
	}
	r.pending <- relayed{stored, m.Reply}
}

func (r *relay) drop(err error) {
	r.refused.Add(1)
	r.log.Error("a message from core NATS could not be stored", "error", err)
}

// acknowledge acknowledges as JetStream would, so that a producer can wait until its events are stored.
func (r *relay) acknowledge() {
	for m := range r.pending {
		select {
		case ack := <-m.stored.Ok():
			if m.reply != "" {
				_ = r.site.Publish(m.reply, fmt.Appendf(nil, `{"stream":%q,"seq":%d}`, ack.Stream, ack.Sequence))
			}
		case err := <-m.stored.Err():
			r.drop(err)
		}
	}
}

// close stores what has already arrived.
func (r *relay) close() {
	ctx, cancel := context.WithTimeout(context.Background(), requestTimeout)
	defer cancel()
	for _, sub := range r.subs {
		_ = sub.Drain()
		for sub.IsValid() && r.site.IsConnected() && ctx.Err() == nil {
			time.Sleep(5 * time.Millisecond)
		}
	}
	r.closing.Lock()
	r.closed = true
	r.closing.Unlock()
	if r.pending != nil {
		close(r.pending)
		r.acking.Wait()
	}
	r.site.Close()
}

// RelayDrops returns how many messages from a server without JetStream this process received but could not store.
func (b *Broker) RelayDrops() int64 {
	if b.relay == nil {
		return 0
	}
	drops := b.relay.refused.Load()
	for _, sub := range b.relay.subs {
		n, _ := sub.Dropped()
		drops += int64(max(n, 0))
	}
	return drops
}
