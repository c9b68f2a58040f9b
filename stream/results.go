package stream

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// ErrTooLarge reports a message that the server will never take.
var ErrTooLarge = errors.New("more than the NATS server's max_payload")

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

// KeepResult adds a result to its window's history. at is its time, and previous that of the one before, or zero.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (b *Broker) KeepResult(ctx context.Context, monitor, window string, result []byte, at, previous time.Time) error {
	return b.keep(ctx, historySubject(monitor, window, tierOf(at, previous)), result)
}

func (b *Broker) keep(ctx context.Context, subject string, result []byte) error {
	if len(result) > b.pieceSize() {
		var packed bytes.Buffer
		w := gzip.NewWriter(&packed)
		_, _ = w.Write(result) // a buffer takes everything
		_ = w.Close()
		result = packed.Bytes()
	}
	_, err := b.store(ctx, &nats.Msg{Subject: subject, Data: result})
	return err
}

// unpack undoes the compression that keep gives a result too large for a message.
func unpack(data []byte) []byte {
	if r, err := gzip.NewReader(bytes.NewReader(data)); err == nil {
		data, _ = io.ReadAll(r) // the caller drops what is not JSON
	}
	return data
}

// PublishResult publishes a window's result. Of those with the same edition, the stream keeps the first.
func (b *Broker) PublishResult(ctx context.Context, monitor, window string, edition time.Time, result []byte) error {
	return b.announce(ctx, "crmon.results."+monitor+"."+window,
		fmt.Sprint(monitor, ".", window, ".", edition.UnixNano()), result)
}

// PublishAlert publishes a change of an alert. The stream keeps one message for each key.
func (b *Broker) PublishAlert(ctx context.Context, monitor, rule, key string, alert []byte) error {
	return b.announce(ctx, "crmon.alerts."+monitor+"."+rule, key, alert)
}

// PublishExclusion publishes a change of a monitor's exclusions. The stream, which
// is made when it is first needed, keeps one message for each key.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (b *Broker) PublishExclusion(ctx context.Context, monitor, key string, exclusion []byte) error {
	if err := b.ensureStream(ctx, b.noticeStream(exclusionStream, "crmon.exclusions.>")); err != nil {
		return b.plain(err)
	}
	return b.announce(ctx, "crmon.exclusions."+monitor, key, exclusion)
}

// announce stores a message, and in relay mode passes it on to the site's server.
func (b *Broker) announce(ctx context.Context, subject, key string, data []byte) error {
	_, err := b.store(ctx, &nats.Msg{Subject: subject, Data: data, Header: nats.Header{jetstream.MsgIDHeader: {key}}})
	if err == nil && b.relay != nil {
		_ = b.relay.site.Publish(subject, data) // core NATS promises nothing
	}
	return err
}

// History returns a window's kept results, oldest first. If there are more than
// limit, it returns that many, evenly chosen from the first to the last. 0 means no limit.
func (b *Broker) History(ctx context.Context, monitor, window string, limit int) ([]json.RawMessage, error) {
	results := []json.RawMessage{}
	err := b.readAll(ctx, historyStream, historySubject(monitor, window, "*"), func(m *nats.Msg) {
		if data := unpack(m.Data); json.Valid(data) {
			results = append(results, data)
		}
	})
	if err != nil || limit <= 0 || len(results) <= limit {
		return results, b.plain(err)
	}
	last := len(results) - 1
	thinned := make([]json.RawMessage, limit)
	for i := range limit {
		thinned[limit-1-i] = results[last-i*last/max(limit-1, 1)]
	}
	return thinned, nil
}

// ResultTimes returns when a window's oldest and newest kept results were stored: zero if there are none.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (b *Broker) ResultTimes(ctx context.Context, monitor, window string) (oldest, newest time.Time, err error) {
	s, err := b.openSource(ctx, historyStream)
	if err != nil {
		return oldest, newest, b.recreateIfGone(ctx, err)
	}
	subject := historySubject(monitor, window, "*")
	first, err := s.peek(ctx, 1, subject)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return oldest, newest, nil
	} else if err != nil {
		return oldest, newest, err
	}
	last, err := s.last(ctx, subject)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return first.Time, first.Time, nil
	} else if err != nil {
		return oldest, newest, err
	}
	return first.Time, last.Time, nil
}

// Origin returns when the stream for subject was created, and whether it still holds every message since.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (b *Broker) Origin(ctx context.Context, subject string) (created time.Time, uncut bool, err error) {
	s, err := b.eventStream(ctx, subject)
	if err != nil {
		return created, false, b.plain(err)
	}
	info := s.CachedInfo()
	return info.Created, info.State.FirstSeq <= 1 && info.State.NumDeleted == 0, nil
}
