package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Routes and gateways carry messages of any size. A leaf node's link does not:
// a server that gets more than its max_payload there closes the link, for the
// whole site. And JetStream's API answers with a message in base64, a third
// larger than it was stored. So across a link, the API is asked only for
// messages that are known to be small. The others come as they are, from a
// consumer that is told how much it may send.

const (
	// linkPayload is the max_payload that is assumed of the server at a link's far end, which tells nobody its own.
	linkPayload = 64_000
	// answerRoom is for what the API's answer has besides the message, and a pull's bytes besides the payload.
	answerRoom = 1 << 10
	// What one subject and one sequence are allowed in a stream's info.
	listedSubjectBytes, listedSequenceBytes = 256, 21
)

// errBeyondLink reports a stored message that only a higher max_payload can bring here.
var errBeyondLink = fmt.Errorf("the next message is %w on this side of the leaf node's link; "+
	"raise that limit to the hub's", ErrTooLarge)

// maxPayload returns the size of the largest message that may be sent or received. It is 0 while not connected.
func (b *Broker) maxPayload() int { return b.options.limitPayload(b.conn) }

// limitPayload returns the server's max_payload, or the options' if that is lower.
func (o Options) limitPayload(conn *nats.Conn) int {
	if o.MaxPayload > 0 {
		return int(min(conn.MaxPayload(), o.MaxPayload))
	}
	return int(conn.MaxPayload())
}

// acrossLink reports whether JetStream may lie beyond a leaf node's link.
func (b *Broker) acrossLink() bool {
	local, _ := b.conn.ConnectedServerJetStream()
	return b.embedded == nil && (b.options.Domain != "" || !local)
}

// source is a stream, and the way to its messages.
type source struct {
	jetstream.Stream
	broker *Broker
}

func (b *Broker) openSource(ctx context.Context, name string) (source, error) {
	s, err := b.js.Stream(ctx, name)
	return source{s, b}, err
}

// far is acrossLink for this stream, which may also be in a cluster whose JetStream a leaf node extends.
func (s source) far() bool {
	cluster := s.CachedInfo().Cluster
	elsewhere := cluster != nil && cluster.Name != "" && cluster.Name != s.broker.conn.ConnectedClusterName()
	return s.broker.acrossLink() || elsewhere && s.broker.embedded == nil
}

// fits reports whether an answer with so many bytes of content can reach crmon.
func (s source) fits(bytes int) bool {
	return !s.far() || bytes+answerRoom <= s.broker.maxPayload()
}

// canListSubjects reports whether it is safe, and worth it, to ask for all of the stream's subjects.
func (s source) canListSubjects() bool {
	n := s.CachedInfo().State.NumSubjects
	return n <= maxListed && s.fits(int(n)*listedSubjectBytes)
}

// inBase64 returns the size of so many bytes in the API's answer.
func inBase64(bytes int) int { return (bytes + 2) / 3 * 4 }

// at returns the message with a sequence. most is an upper limit of its size, or 0 if none is known.
func (s source) at(ctx context.Context, seq uint64, most int) (*jetstream.RawStreamMsg, error) {
	if s.far() && (most == 0 || !s.fits(inBase64(most))) {
		m, err := s.consumeOne(ctx, startingAt(seq, ""))
		if err != nil || m != nil && m.Sequence == seq {
			return m, err
		}
	}
	return s.GetMsg(ctx, seq)
}

// next returns the first message on a subject, from a sequence on.
func (s source) next(ctx context.Context, from uint64, subject string) (*jetstream.RawStreamMsg, error) {
	if s.far() {
		if m, err := s.consumeOne(ctx, startingAt(from, subject)); err != nil || m != nil {
			return m, err
		}
	}
	// A consumer may read a copy of the stream that lags, so only the API can say that there is none.
	return s.GetMsg(ctx, from, jetstream.WithGetMsgSubject(subject))
}

// last returns the newest message on a subject.
func (s source) last(ctx context.Context, subject string) (*jetstream.RawStreamMsg, error) {
	if s.far() {
		config := jetstream.ConsumerConfig{FilterSubject: subject, DeliverPolicy: jetstream.DeliverLastPolicy}
		if m, err := s.consumeOne(ctx, config); err != nil || m != nil {
			return m, err
		}
	}
	return s.GetLastMsgForSubject(ctx, subject)
}

// peek is next for those who need only the message's sequence and time. With no subject, it takes any.
func (s source) peek(ctx context.Context, from uint64, subject string) (*jetstream.RawStreamMsg, error) {
	if s.far() {
		config := startingAt(from, subject)
		config.HeadersOnly = true
		m, err := s.consumeOne(ctx, config)
		if err != nil || m != nil {
			return m, err
		}
		if !s.lags() { // a producer's large message could arrive before the API is asked
			return nil, jetstream.ErrMsgNotFound
		}
	}
	return s.GetMsg(ctx, from, jetstream.WithGetMsgSubject(cmp.Or(subject, ">")))
}

// peekAt is at for those who need only the message's time.
func (s source) peekAt(ctx context.Context, seq uint64) (*jetstream.RawStreamMsg, error) {
	if !s.far() {
		return s.GetMsg(ctx, seq)
	}
	m, err := s.peek(ctx, seq, "")
	if err == nil && m.Sequence != seq {
		return nil, jetstream.ErrMsgNotFound
	}
	return m, err
}

// lags reports whether a running copy of the stream lacked messages when the stream was opened.
func (s source) lags() bool {
	cluster := s.CachedInfo().Cluster
	return cluster != nil && slices.ContainsFunc(cluster.Replicas, func(peer *jetstream.PeerInfo) bool {
		return !peer.Offline && (!peer.Current || peer.Lag > 0)
	})
}

func startingAt(seq uint64, subject string) jetstream.ConsumerConfig {
	return jetstream.ConsumerConfig{
		FilterSubject: subject, DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: seq,
	}
}

// consumeOne returns the first message of a new consumer, or nil if it has none.
func (s source) consumeOne(ctx context.Context, config jetstream.ConsumerConfig) (*jetstream.RawStreamMsg, error) {
	answers := make(chan *nats.Msg, 1)
	p, pending, err := s.startPull(ctx, config, func(_ *pull, m *nats.Msg) {
		select {
		case answers <- m:
		default: // the first says it all
		}
	})
	if err != nil {
		return nil, err
	}
	defer p.stop()
	if pending == 0 {
		return nil, nil
	}
	if err := p.request(1, p.window/2, pullExpiry); err != nil {
		return nil, err
	}
	select {
	case m := <-answers:
		return rawMessage(m)
	case <-time.After(pullExpiry + requestTimeout):
		return nil, nats.ErrTimeout
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// rawMessage returns what the API would have of a consumer's answer, or nil if the message has gone meanwhile.
func rawMessage(m *nats.Msg) (*jetstream.RawStreamMsg, error) {
	switch status := m.Header.Get("Status"); {
	case m.Reply != "":
	case status == "408":
		return nil, nil
	case status == "409" && m.Header.Get("Nats-Pending-Bytes") != "":
		return nil, errBeyondLink
	default:
		return nil, errors.New("the server ended a pull with status " + status + " " + m.Header.Get("Description"))
	}
	d, _, err := parseReply(m.Reply)
	if err != nil {
		return nil, err
	}
	return &jetstream.RawStreamMsg{
		Subject: m.Subject, Sequence: d.seq, Header: m.Header, Data: m.Data, Time: d.stored.UTC(),
	}, nil
}
