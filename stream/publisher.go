package stream

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	maxUnackedMessages = 2000
	maxUnackedBytes    = 4 << 20
	ackTimeout         = 5 * time.Second
	retryPause         = 200 * time.Millisecond
	// startTime is how long a daemon that was started a moment ago may take to listen.
	startTime = 2 * time.Second
	// A server that has stored nothing yet is probably the wrong one; one that has may be restarting.
	firstRetryTime = 5 * time.Second
	laterRetryTime = time.Minute
)

// storageSubject is where a producer asks why its events are not stored.
const storageSubject = "_crmon.ask.storage"

// Publisher sends messages of events, and makes sure that they are stored. It
// sends again what was not acknowledged, so events need ids to be counted
// once. It is not safe for concurrent use.
type Publisher struct {
	conn     *nats.Conn
	js       jetstream.JetStream
	options  Options
	subject  string
	unacked  []jetstream.PubAckFuture // oldest first
	bytes    int
	stored   int64
	receipts string // where readers are asked to answer, if anywhere
}

// NewPublisher connects to o.URL, or else to o.Listen, to publish on subject.
func NewPublisher(ctx context.Context, o Options, subject string) (*Publisher, error) {
	if strings.ContainsAny(subject, "*>") {
		return nil, fmt.Errorf("subject %q has a wildcard; publish on one such as crmon.events.default", subject)
	}
	if err := ValidateSubject(subject); err != nil {
		return nil, fmt.Errorf("subject %w", err)
	}
	if o.URL == "" && o.User == "" && o.Token == "" {
		o.User, o.Password = o.Producer.User, o.Producer.Password
	}
	quiet := nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})
	conn, err := dial(o, "crmon publish", quiet)
	start := time.Now()
	for errors.Is(err, nats.ErrNoServers) && time.Since(start) < startTime && sleep(ctx, retryPause) {
		conn, err = dial(o, "crmon publish", quiet)
	}
	if err != nil {
		return nil, fmt.Errorf("connecting to NATS at %s (is crmon running?): %w", o.Address(), err)
	}
	js, err := jetstream.New(conn, jetstream.WithPublishAsyncTimeout(ackTimeout),
		jetstream.WithPublishAsyncMaxPending(2*maxUnackedMessages))
	if err != nil {
		conn.Close()
		return nil, err
	}
	return &Publisher{conn: conn, js: js, options: o, subject: subject}, nil
}

// MaxPayload returns the size of the largest message that the server takes, in bytes.
// Where they may have to cross a leaf node's link, that is at most 64 kB.
func (p *Publisher) MaxPayload() int {
	limit := p.options.limitPayload(p.conn)
	if local, _ := p.conn.ConnectedServerJetStream(); !local || p.options.Domain != "" {
		limit = min(limit, linkPayload)
	}
	return limit - headerRoom
}

// Stored returns the number of messages known to be stored.
func (p *Publisher) Stored() int64 { return p.stored }

// Send publishes a copy of payload. It waits only while too much is unacknowledged.
func (p *Publisher) Send(ctx context.Context, payload []byte) error {
	if err := p.send(bytes.Clone(payload)); err != nil {
		return err
	}
	for len(p.unacked) > maxUnackedMessages || p.bytes > maxUnackedBytes {
		if err := p.awaitOldest(ctx); err != nil {
			return err
		}
	}
	return nil
}

// Flush waits until everything sent is stored.
func (p *Publisher) Flush(ctx context.Context) error {
	for len(p.unacked) > 0 {
		if err := p.awaitOldest(ctx); err != nil {
			return err
		}
	}
	return nil
}

// Close drops the connection without waiting.
func (p *Publisher) Close() { p.conn.Close() }

func (p *Publisher) send(payload []byte) error {
	m := &nats.Msg{Subject: p.subject, Data: payload}
	if p.receipts != "" {
		m.Header = nats.Header{receiptHeader: {p.receipts}}
	}
	future, err := p.js.PublishMsgAsync(m, jetstream.WithRetryAttempts(0))
	if err != nil {
		return fmt.Errorf("publishing %d bytes on %s: %w", len(payload), p.subject, err)
	}
	p.unacked = append(p.unacked, future)
	p.bytes += len(payload)
	return nil
}

func (p *Publisher) awaitOldest(ctx context.Context) error {
	retryTime := laterRetryTime
	if p.stored == 0 {
		retryTime = firstRetryTime
	}
	for start := time.Now(); ; {
		err := await(ctx, p.unacked[0])
		if err == nil {
			p.bytes -= len(p.unacked[0].Msg().Data)
			p.unacked = p.unacked[1:]
			p.stored++
			return nil
		}
		var refusal *jetstream.APIError
		final := errors.As(err, &refusal) && refusal.Code < http.StatusInternalServerError
		if final || time.Since(start) > retryTime || !sleep(ctx, retryPause) {
			return p.explain(err)
		}
		if err := p.resend(ctx); err != nil {
			return err
		}
	}
}

// resend sends again, in order, the oldest message and every later one that failed.
func (p *Publisher) resend(ctx context.Context) error {
	failed := [][]byte{p.unacked[0].Msg().Data}
	for _, future := range p.unacked[1:] {
		if await(ctx, future) == nil {
			p.stored++
		} else {
			failed = append(failed, future.Msg().Data)
		}
	}
	p.unacked, p.bytes = nil, 0
	for _, payload := range failed {
		if err := p.send(payload); err != nil {
			return err
		}
	}
	return nil
}

func (p *Publisher) explain(err error) error {
	if last := p.conn.LastError(); errors.Is(last, nats.ErrPermissionViolation) {
		return fmt.Errorf("these credentials may not publish on %s: %w", p.subject, last)
	}
	if cause := p.storageFailure(); cause != "" {
		return fmt.Errorf("crmon stored %d messages on %s, and then no more: %s", p.stored, p.subject, cause)
	}
	if errors.Is(err, jetstream.ErrAsyncPublishTimeout) {
		err = fmt.Errorf("%w (a server whose disk is full falls silent like this; see its log)", err)
	}
	if errors.Is(err, jetstream.ErrNoStreamResponse) || errors.Is(err, nats.ErrNoResponders) {
		return fmt.Errorf("no stream stores %s (is crmon running, "+
			"with a monitor on this subject and room on its disk?): %w", p.subject, err)
	}
	return fmt.Errorf("the server did not store a message on %s, after storing %d: %w", p.subject, p.stored, err)
}

// storageFailure asks a daemon with an embedded server why it can't store. It returns "" if it can, or none answers.
func (p *Publisher) storageFailure() string {
	m, err := p.conn.Request(storageSubject, nil, time.Second)
	if err != nil {
		return ""
	}
	return string(m.Data)
}

// answerProducers tells those who ask why the embedded server can't store, which it does not say itself.
func (b *Broker) answerProducers() error {
	if b.embedded == nil {
		return nil
	}
	_, err := b.producersConn().Subscribe(storageSubject, func(m *nats.Msg) {
		var cause []byte
		if failure := b.embedded.Err(); failure != nil {
			cause = []byte(failure.Error())
		}
		_ = m.Respond(cause)
	})
	return err
}

func await(ctx context.Context, future jetstream.PubAckFuture) error {
	select {
	case <-future.Ok():
		return nil
	case err := <-future.Err():
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// A message with receiptHeader asks each monitor that reads it to say, on the
// subject in that header, what became of its events. Nothing is promised.
const (
	receiptHeader = "Crmon-Receipt"
	receiptPrefix = "_INBOX.receipt."

	receiptLetters  = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789"
	maxReceiptToken = 64
)

// AskForReceipts has f called, on another goroutine, with what each reader's
// handler says of each message that is sent from now on.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (p *Publisher) AskForReceipts(f func(receipt []byte)) error {
	sub, err := p.conn.Subscribe(receiptPrefix+rand.Text(), func(m *nats.Msg) { f(m.Data) })
	if err != nil {
		return err
	}
	p.receipts = sub.Subject
	return sub.SetPendingLimits(-1, -1)
}

// sendReceipt answers a message that the handler has just had, if it asks and the handler has a Receipt method.
func (b *Broker) sendReceipt(h Handler, m *nats.Msg) {
	subject := m.Header.Get(receiptHeader)
	token, asks := strings.CutPrefix(subject, receiptPrefix)
	giver, gives := h.(interface{ Receipt() []byte })
	// The subject is the producer's text, and a bad one would cost the connection.
	if !asks || !gives || !b.daemon() || len(token) > maxReceiptToken || token == "" ||
		strings.Trim(token, receiptLetters) != "" {
		return
	}
	_ = b.producersConn().Publish(subject, giver.Receipt())
}
