package stream

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// A window's history is thinned with age. Each result goes to the longest tier in
// whose period it is the first, and each tier keeps its last resultsPerTier.
const resultsPerTier = 500

var tiers = []struct {
	name   string
	period time.Duration
}{
	{"month", 30 * 24 * time.Hour},
	{"day", 24 * time.Hour},
	{"hour", time.Hour},
	{"minute", time.Minute},
}

func tierOf(at, previous time.Time) string {
	for _, tier := range tiers {
		if !at.Truncate(tier.period).Equal(previous.Truncate(tier.period)) {
			return tier.name
		}
	}
	return "each"
}

func historySubject(monitor, window, tier string) string {
	return "_crmon.history." + monitor + "." + window + "." + tier
}

// PublishResult publishes a window's result and adds it to the history. at is
// its time, and previous that of the result before it, or zero.
func (b *Broker) PublishResult(ctx context.Context, monitor, window string, result []byte, at, previous time.Time) error {
	if _, err := b.store(ctx, &nats.Msg{Subject: historySubject(monitor, window, tierOf(at, previous)), Data: result}); err != nil {
		return err
	}
	return b.announce(ctx, &nats.Msg{Subject: "crmon.results." + monitor + "." + window, Data: result})
}

// PublishAlert publishes a change of an alert. The stream keeps one message for each key.
func (b *Broker) PublishAlert(ctx context.Context, monitor, rule, key string, alert []byte) error {
	return b.announce(ctx, &nats.Msg{
		Subject: "crmon.alerts." + monitor + "." + rule, Data: alert, Header: nats.Header{jetstream.MsgIDHeader: {key}},
	})
}

// announce stores m, and in relay mode passes it on to the site's server.
func (b *Broker) announce(ctx context.Context, m *nats.Msg) error {
	ack, err := b.store(ctx, m)
	if err == nil && b.relay != nil && !ack.Duplicate {
		_ = b.relay.site.Publish(m.Subject, m.Data) // core NATS promises nothing
	}
	return err
}

func (b *Broker) store(ctx context.Context, m *nats.Msg) (*jetstream.PubAck, error) {
	ack, err := b.js.PublishMsg(ctx, m, jetstream.WithRetryAttempts(0))
	if err != nil {
		return nil, b.mend(ctx, fmt.Errorf("storing on %s: %w", m.Subject, err))
	}
	return ack, nil
}

// History returns a window's kept results, oldest first. If there are more than
// limit, it returns that many, evenly chosen from the first to the last. 0 means no limit.
func (b *Broker) History(ctx context.Context, monitor, window string, limit int) ([]json.RawMessage, error) {
	results := []json.RawMessage{}
	err := b.readAll(ctx, historyStream, historySubject(monitor, window, "*"), func(data []byte, _ delivery) {
		if json.Valid(data) {
			results = append(results, data)
		}
	})
	if err != nil || limit <= 0 || len(results) <= limit {
		return results, err
	}
	last := len(results) - 1
	thinned := make([]json.RawMessage, limit)
	for i := range limit {
		thinned[limit-1-i] = results[last-i*last/max(limit-1, 1)]
	}
	return thinned, nil
}

// ResultTimes returns when a window's oldest and newest kept results were stored: zero if there are none.
func (b *Broker) ResultTimes(ctx context.Context, monitor, window string) (oldest, newest time.Time, err error) {
	s, err := b.js.Stream(ctx, historyStream)
	if err != nil {
		return oldest, newest, b.mend(ctx, err)
	}
	subject := historySubject(monitor, window, "*")
	first, err := s.GetMsg(ctx, 1, jetstream.WithGetMsgSubject(subject))
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return oldest, newest, nil
	} else if err != nil {
		return oldest, newest, err
	}
	last, err := s.GetLastMsgForSubject(ctx, subject)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return first.Time, first.Time, nil
	} else if err != nil {
		return oldest, newest, err
	}
	return first.Time, last.Time, nil
}

// RetainsSince reports whether the stream for subject still holds every message since t.
func (b *Broker) RetainsSince(ctx context.Context, subject string, t time.Time) (bool, error) {
	s, err := b.eventStream(ctx, subject)
	if err != nil {
		return false, err
	}
	info := s.CachedInfo()
	return info.State.FirstSeq <= 1 && info.State.NumDeleted == 0 && !info.Created.After(t), nil
}

// readAll hands each message that a stream now holds on a subject to f.
func (b *Broker) readAll(ctx context.Context, stream, subject string, f func([]byte, delivery)) error {
	s, err := b.js.Stream(ctx, stream)
	if err != nil {
		return b.mend(ctx, err)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	messages := make(chan *nats.Msg, 64)
	p, pending, err := b.startPull(ctx, s, subject, 0, func(_ *pull, m *nats.Msg) {
		select {
		case messages <- m:
		case <-ctx.Done():
		}
	})
	if err != nil {
		return err
	}
	defer p.stop()
	for err = p.refill(); err == nil && pending > 0; {
		select {
		case m := <-messages:
			var d delivery
			if d, err = p.accept(m); err == nil && d.seq != 0 {
				f(m.Data, d)
				pending = d.pending
			} else if m.Header.Get("Status") == "408" { // the pull expired: the rest has left the stream
				pending = 0
			}
		case <-time.After(requestTimeout):
			err = nats.ErrTimeout
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	return err
}
