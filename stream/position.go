package stream

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Position is how far a stream has been read. The zero value is its beginning.
type Position struct {
	Stream  string    `json:"stream"`
	Created time.Time `json:"created"` // tells a stream from a later one of the same name
	Seq     uint64    `json:"seq"`     // the last message dealt with
	Time    time.Time `json:"time"`    // no message up to Seq was stored later
	// Marks lists the last message that was read on each subject, if the stream has other subjects too.
	Marks string `json:"marks,omitempty"`
}

// The kinds of loss.
const (
	RetentionGap    = "retention_gap"
	StreamRecreated = "stream_recreated"
	StreamTruncated = "stream_truncated"
	RelayDrop       = "relay_drop"
)

// Loss reports messages that may never be read.
type Loss struct {
	Kind     string
	Messages uint64 // an upper bound; 0 when unknown
	Text     string
}

func gap(stream string, after, before uint64) Loss {
	n := before - after - 1
	return Loss{RetentionGap, n, fmt.Sprintf("%d messages (sequence %d to %d) left stream %s before they were read",
		n, after+1, before-1, stream)}
}

// Beginning returns the position before the oldest message that the stream for subject
// now holds. Unlike the zero Position, it shows a reader what has gone since.
func (b *Broker) Beginning(ctx context.Context, subject string) (Position, error) {
	return b.Relocate(ctx, subject, Position{})
}

// Relocate returns where a position lies in the stream that now holds subject. If that is
// another stream, as after a restore, it lies before the messages that were stored after it.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (b *Broker) Relocate(ctx context.Context, subject string, p Position) (Position, error) {
	s, err := b.eventStream(ctx, subject)
	if err != nil {
		return p, b.plain(err)
	}
	here, moved, err := locate(ctx, source{s, b}, p)
	if moved == nil {
		here.Marks = p.Marks
	}
	return here, b.plain(err)
}

// locate checks a position against the stream as it is now, and returns where to go on from.
func locate(ctx context.Context, s source, p Position) (Position, *Loss, error) {
	info := s.CachedInfo()
	here := Position{Stream: info.Config.Name, Created: info.Created, Seq: p.Seq, Time: p.Time}
	beforeFirst := max(info.State.FirstSeq, 1) - 1
	if p.Stream == "" {
		here.Seq = beforeFirst
		return here, nil, nil
	}
	// The timestamp at p.Seq shows a stream that was cut back and has grown again. It
	// also vouches for one whose creation time changed when it was restored or moved.
	var stored time.Time
	if p.Seq > beforeFirst && p.Seq <= info.State.LastSeq {
		m, err := s.peekAt(ctx, p.Seq)
		if err == nil {
			stored = m.Time
		} else if !errors.Is(err, jetstream.ErrMsgNotFound) {
			return p, nil, err
		}
	}
	vouched := !stored.IsZero() && stored.Equal(p.Time)
	var loss Loss
	switch {
	case !vouched && (p.Stream != here.Stream || !p.Created.Equal(here.Created)):
		loss = Loss{Kind: StreamRecreated, Text: fmt.Sprintf(
			"stream %s was replaced at %s; whatever the old one held after sequence %d is lost",
			p.Stream, info.Created.UTC().Format(time.RFC3339), p.Seq)}
	case p.Seq > info.State.LastSeq || stored.After(p.Time):
		loss = Loss{Kind: StreamTruncated, Text: fmt.Sprintf(
			"stream %s was cut back to before sequence %d; the events already read stay counted, "+
				"and any after them are lost", p.Stream, p.Seq)}
	default:
		return here, nil, nil
	}
	// Sequence numbers have lost their meaning, but what was stored after p.Time is unread.
	var err error
	here.Seq = beforeFirst
	if info.State.Msgs > 0 && !info.State.FirstTime.After(p.Time) {
		here.Seq, err = lastUntil(ctx, s, p.Time)
	}
	return here, &loss, err
}

// lastUntil returns the sequence of the last message stored no later than t, by bisection.
func lastUntil(ctx context.Context, s source, t time.Time) (uint64, error) {
	lo, hi := s.CachedInfo().State.FirstSeq, s.CachedInfo().State.LastSeq
	for lo < hi {
		mid := (lo + hi + 1) / 2
		m, err := s.peek(ctx, mid, "")
		switch {
		case errors.Is(err, jetstream.ErrMsgNotFound), err == nil && m.Time.After(t):
			hi = mid - 1
		case err != nil:
			return 0, err
		default:
			lo = m.Sequence
		}
	}
	return lo, nil
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// A server that crashes and finds the end of a stream damaged cuts it off, and
// forgets that it was there. A checkpoint shows that only up to its own
// position, so a daemon's reader also notes, each second, how far it has got.

func (r *Reader) furthestSubject() string {
	return fmt.Sprintf("_crmon.entry.read.%.8x", sha256.Sum256([]byte(r.subject)))
}

// noteFurthest leaves a failure to the next note.
func (r *Reader) noteFurthest(ctx context.Context, p Position) {
	if r.broker.daemon() {
		p.Marks = ""
		data, _ := json.Marshal(p) // nothing in it can fail
		_, _ = r.broker.store(ctx, &nats.Msg{Subject: r.furthestSubject(), Data: data})
	}
}

// cutBeyond returns the loss if the stream has been cut back between from and where an earlier reader got.
func (r *Reader) cutBeyond(ctx context.Context, s source, from Position) (*Loss, error) {
	data, _, err := r.broker.last(ctx, entryStream, r.furthestSubject())
	if err != nil {
		return nil, err
	}
	var furthest Position
	_ = json.Unmarshal(data, &furthest) // without a note, it stays at the beginning
	if furthest.Seq <= from.Seq || !furthest.Created.Equal(from.Created) {
		return nil, nil
	}
	here, loss, err := locate(ctx, s, furthest)
	if loss != nil {
		loss.Text = fmt.Sprintf("stream %s has lost its messages from sequence %d to at least %d, "+
			"which were in no checkpoint yet",
			from.Stream, here.Seq+1, furthest.Seq)
	}
	return loss, err
}
