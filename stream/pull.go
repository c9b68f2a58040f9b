package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// pullExpiry is short because the notice of a pull's end serves as the heartbeat.
	pullExpiry = time.Second
	// consumerIdleLimit is how long the server keeps the consumer of a crmon that has died.
	consumerIdleLimit = 30 * time.Second
	// anyBatch is a number of messages that no pull reaches before its bytes run out.
	anyBatch = 1_000_000
	// batchesAhead is how many pulls are on their way to a server that limits their messages.
	batchesAhead = 4
	// envelopeRoom is for what a message has besides its payload: its subjects.
	envelopeRoom = 64 << 10
	// subjectsRoom is the same where the limit must hold: a usual subject, and the reply's.
	subjectsRoom = 256
	// boundedAhead is how many pulls are on their way across a leaf node's link.
	boundedAhead = 16
	// maxWindow is twice the largest message that any server takes.
	maxWindow = 2 * (64<<20 + envelopeRoom)
)

// pull is one ephemeral consumer, read over a plain subscription. The library's
// ordered consumers hide their resets, and with them the gaps that must be counted.
type pull struct {
	broker   *Broker
	path     string // the stream's and the consumer's name, as requests end
	sub      *nats.Subscription
	window   int // bytes that may be on their way; half of it must hold the largest message
	batch    int // the server's limit on a pull's messages, or 0
	asked    int // bytes on their way, or under that limit messages
	received uint64
	bounded  bool // no pull may be for more than half the window, which is all that a leaf node's link takes
}

// startPull delivers the wanted messages to receive, in order, once refill has been called.
// It returns how many are waiting.
func (s source) startPull(
	ctx context.Context, wanted jetstream.ConsumerConfig, receive func(*pull, *nats.Msg),
) (*pull, uint64, error) {
	b, config := s.broker, s.CachedInfo().Config
	consumer, err := createConsumer(ctx, s, jetstream.ConsumerConfig{
		Description:       "crmon " + b.instance,
		FilterSubject:     wanted.FilterSubject,
		DeliverPolicy:     wanted.DeliverPolicy,
		OptStartSeq:       wanted.OptStartSeq,
		HeadersOnly:       wanted.HeadersOnly,
		AckPolicy:         jetstream.AckNonePolicy,
		MemoryStorage:     true,
		Replicas:          1,
		InactiveThreshold: min(consumerIdleLimit, cmp.Or(config.ConsumerLimits.InactiveThreshold, consumerIdleLimit)),
	})
	if err != nil {
		return nil, 0, fmt.Errorf("creating a consumer on stream %s: %w", config.Name, err)
	}
	info := consumer.CachedInfo()
	p := &pull{
		broker: b, path: config.Name + "." + info.Name, batch: info.Config.MaxRequestBatch,
		window: 2 * (max(int(b.conn.MaxPayload()), maxPiece) + envelopeRoom),
	}
	if s.far() {
		p.window, p.bounded = 2*(b.maxPayload()+subjectsRoom), true
	}
	p.sub, err = b.conn.Subscribe(b.conn.NewInbox(), func(m *nats.Msg) { receive(p, m) })
	if err != nil {
		return nil, 0, err
	}
	return p, info.NumPending, p.sub.SetPendingLimits(-1, -1)
}

// createConsumer makes a few quick attempts first on a cluster, which for a
// while still places consumers on a server that has died. An unused one expires.
func createConsumer(
	ctx context.Context, s jetstream.Stream, config jetstream.ConsumerConfig,
) (jetstream.Consumer, error) {
	const quickAttempts, quickAttempt = 6, 500 * time.Millisecond
	for quick := 0; quick < quickAttempts && s.CachedInfo().Config.Replicas > 1; quick++ {
		attempt, cancel := context.WithTimeout(ctx, quickAttempt)
		consumer, err := s.CreateConsumer(attempt, config)
		cancel()
		if !errors.Is(err, context.DeadlineExceeded) {
			return consumer, err
		}
	}
	return s.CreateConsumer(ctx, config)
}

// refill asks for more, if little is on its way.
func (p *pull) refill() (err error) {
	for p.batch > 0 && p.asked <= (batchesAhead-1)*p.batch && err == nil {
		p.asked += p.batch
		err = p.request(p.batch, p.window/2, pullExpiry)
	}
	for p.batch == 0 && p.bounded && p.asked <= (boundedAhead-1)*p.window/2 && err == nil {
		p.asked += p.window / 2
		err = p.request(anyBatch, p.window/2, pullExpiry)
	}
	if p.batch == 0 && !p.bounded && p.asked <= p.window/2 {
		err = p.request(anyBatch, p.window-p.asked, pullExpiry)
		p.asked = p.window
	}
	return err
}

// probe makes the first pull one that ends at once.
func (p *pull) probe() error {
	p.asked = cmp.Or(p.batch, p.window/2)
	return p.request(cmp.Or(p.batch, anyBatch), p.window/2, time.Millisecond)
}

func (p *pull) request(messages, bytes int, expiry time.Duration) error {
	body := fmt.Appendf(nil, `{"batch":%d,"max_bytes":%d,"expires":%d}`, messages, bytes, expiry)
	return p.broker.conn.PublishRequest(p.broker.apiPrefix()+"CONSUMER.MSG.NEXT."+p.path, p.sub.Subject, body)
}

// account takes messages and bytes off what is on its way, and asks for more.
func (p *pull) account(messages, bytes int) error {
	if p.batch > 0 {
		p.asked = max(0, p.asked-messages)
	} else {
		p.asked = max(0, p.asked-bytes)
	}
	return p.refill()
}

// ended accounts for the status with which the server ends a pull.
func (p *pull) ended(status nats.Header) error {
	bytes, err := strconv.Atoi(status.Get("Nats-Pending-Bytes"))
	if err != nil {
		return fmt.Errorf("the server ended a pull with status %s %s", status.Get("Status"), status.Get("Description"))
	}
	messages, _ := strconv.Atoi(status.Get("Nats-Pending-Messages"))
	// With room for more of both, a message was too large: it was stored under a higher max_payload.
	if status.Get("Status") == "409" && messages > 0 && bytes >= p.window/2 {
		if p.bounded {
			return errBeyondLink
		}
		if p.window > maxWindow {
			return errors.New("the next message is too large to be read")
		}
		p.window *= 2
	}
	return p.account(messages, bytes)
}

// delivery is what the server says of a message.
type delivery struct {
	seq, pending uint64
	stored       time.Time
}

// accept accounts for m, and asks for more. A delivery with seq 0 was only a status.
func (p *pull) accept(m *nats.Msg) (delivery, error) {
	if m.Reply == "" {
		return delivery{}, p.ended(m.Header)
	}
	d, count, err := parseReply(m.Reply)
	if err != nil {
		return d, err
	}
	p.received++
	if count != p.received {
		return d, fmt.Errorf("delivery %d came in place of %d", count, p.received)
	}
	return d, p.account(1, m.Size())
}

// parseReply reads $JS.ACK[.domain.account].stream.consumer.tries.seq.count.time.pending[.token] without allocating.
func parseReply(reply string) (d delivery, count uint64, err error) {
	skip, dots := 3, strings.Count(reply, ".")
	if dots > 8 {
		skip = 5
	}
	rest, ok := strings.CutPrefix(reply, "$JS.ACK.")
	if !ok || dots < 8 {
		return d, 0, errors.New("a message came without its place in the stream")
	}
	for range skip {
		rest = rest[strings.IndexByte(rest, '.')+1:]
	}
	var fields [4]uint64
	for k := range fields {
		i, number := 0, uint64(0)
		for ; i < len(rest) && rest[i] != '.'; i++ {
			number = number*10 + uint64(rest[i]-'0')
		}
		fields[k], rest = number, rest[min(i+1, len(rest)):]
	}
	return delivery{seq: fields[0], stored: time.Unix(0, int64(fields[2])), pending: fields[3]}, fields[1], nil
}

// stop does not wait for the server, which also drops an idle consumer by itself.
func (p *pull) stop() {
	_ = p.sub.Unsubscribe()
	_ = p.broker.conn.PublishRequest(p.broker.apiPrefix()+"CONSUMER.DELETE."+p.path, p.sub.Subject, nil)
}
