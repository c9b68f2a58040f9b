package stream

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// pullExpiry is short because the notice of a pull's end serves as the heartbeat.
const pullExpiry = time.Second

// pull is one ephemeral consumer, read over a plain subscription. The library's
// ordered consumers hide their resets, and with them the gaps that must be counted.
type pull struct {
	conn     *nats.Conn
	stream   jetstream.Stream
	name     string
	sub      *nats.Subscription
	window   int // bytes that may be on their way
	asked    int // and those that are
	received uint64
}

// startPull delivers the messages after seq to receive, in order, once refill has been called.
func (b *Broker) startPull(ctx context.Context, s jetstream.Stream, filter string, seq uint64, receive func(*pull, *nats.Msg)) (*pull, uint64, error) {
	consumer, err := createConsumer(ctx, s, jetstream.ConsumerConfig{
		Description:       "crmon " + b.instance,
		FilterSubject:     filter,
		DeliverPolicy:     jetstream.DeliverByStartSequencePolicy,
		OptStartSeq:       seq + 1,
		AckPolicy:         jetstream.AckNonePolicy,
		MemoryStorage:     true,
		Replicas:          1,
		InactiveThreshold: 30 * time.Second,
	})
	if err != nil {
		return nil, 0, fmt.Errorf("creating a consumer on stream %s: %w", s.CachedInfo().Config.Name, err)
	}
	// Half a window must hold the largest message.
	p := &pull{conn: b.conn, stream: s, name: consumer.CachedInfo().Name, window: 2 * (max(int(b.conn.MaxPayload()), 1<<20) + 64<<10)}
	if p.sub, err = b.conn.Subscribe(b.conn.NewInbox(), func(m *nats.Msg) { receive(p, m) }); err != nil {
		return nil, 0, err
	}
	return p, consumer.CachedInfo().NumPending, p.sub.SetPendingLimits(-1, -1)
}

// createConsumer makes a few quick attempts first on a cluster, which for a
// while still places consumers on a server that has died. An unused one expires.
func createConsumer(ctx context.Context, s jetstream.Stream, config jetstream.ConsumerConfig) (jetstream.Consumer, error) {
	for quick := 0; quick < 6 && s.CachedInfo().Config.Replicas > 1; quick++ {
		attempt, cancel := context.WithTimeout(ctx, 500*time.Millisecond)
		consumer, err := s.CreateConsumer(attempt, config)
		if cancel(); !errors.Is(err, context.DeadlineExceeded) {
			return consumer, err
		}
	}
	return s.CreateConsumer(ctx, config)
}

func (p *pull) refill() error {
	if p.asked > p.window/2 {
		return nil
	}
	request := fmt.Appendf(nil, `{"batch":1000000,"max_bytes":%d,"expires":%d}`, p.window-p.asked, pullExpiry)
	p.asked = p.window
	return p.conn.PublishRequest("$JS.API.CONSUMER.MSG.NEXT."+p.stream.CachedInfo().Config.Name+"."+p.name, p.sub.Subject, request)
}

// delivery is what the server says of a message.
type delivery struct {
	seq, pending uint64
	stored       time.Time
}

// accept accounts for m, and asks for more. A delivery with seq 0 was only a status.
func (p *pull) accept(m *nats.Msg) (delivery, error) {
	if m.Reply == "" {
		unused, err := strconv.Atoi(m.Header.Get("Nats-Pending-Bytes"))
		if err != nil {
			return delivery{}, fmt.Errorf("the consumer ended with status %s %s", m.Header.Get("Status"), m.Header.Get("Description"))
		}
		p.asked = max(0, p.asked-unused)
		return delivery{}, p.refill()
	}
	d, count, err := parseReply(m.Reply)
	if err != nil {
		return d, err
	}
	if p.received++; count != p.received {
		return d, fmt.Errorf("delivery %d came in place of %d", count, p.received)
	}
	p.asked = max(0, p.asked-m.Size())
	return d, p.refill()
}

// parseReply reads $JS.ACK[.domain.account].stream.consumer.tries.seq.count.time.pending[.token] without allocating.
func parseReply(reply string) (d delivery, count uint64, err error) {
	skip := 5
	if strings.Count(reply, ".") > 8 {
		skip = 7
	}
	var fields [4]uint64
	field := -skip
	for i := 0; i < len(reply) && field < len(fields); i++ {
		if c := reply[i]; c == '.' {
			field++
		} else if field >= 0 {
			fields[field] = fields[field]*10 + uint64(c-'0')
		}
	}
	if field < len(fields)-1 || !strings.HasPrefix(reply, "$JS.ACK.") {
		return d, 0, errors.New("a message came without its place in the stream")
	}
	return delivery{seq: fields[0], stored: time.Unix(0, int64(fields[2])), pending: fields[3]}, fields[1], nil
}

// stop does not wait for the server, which also drops an idle consumer by itself.
func (p *pull) stop() {
	_ = p.sub.Unsubscribe()
	_ = p.conn.PublishRequest("$JS.API.CONSUMER.DELETE."+p.stream.CachedInfo().Config.Name+"."+p.name, p.sub.Subject, nil)
}
