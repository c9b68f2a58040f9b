package stream

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// headerRoom is left free in each message for its headers, which count as payload.
	headerRoom = 512
	// maxPiece keeps a message within the default limit, in case a server's is later lowered to that.
	maxPiece = 1 << 20
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// blob refers to bytes that were stored in the state stream, in as many messages as the server's limit demands.
type blob struct {
	Pieces []uint64 `json:"parts"` // their sequences
	CRC    uint32   `json:"crc"`
	Most   int      `json:"most,omitempty"` // bytes in a piece; earlier releases did not say
}

// pieceSize returns how many bytes fit in a message. The server's limit is 0 while the link is down.
func (b *Broker) pieceSize() int {
	room := b.maxPayload() - headerRoom
	if b.acrossLink() { // small enough for the far end, and for the API to send back
		room = (min(b.maxPayload(), linkPayload) - answerRoom) / 4 * 3
	}
	return min(max(room, headerRoom), maxPiece)
}

func (b *Broker) writeBlob(ctx context.Context, subject string, data []byte) (blob, error) {
	stored := blob{CRC: crc32.Checksum(data, castagnoli)}
	for piece := range slices.Chunk(data, b.pieceSize()) {
		ack, err := b.store(ctx, &nats.Msg{Subject: subject, Data: piece})
		if err != nil {
			return stored, err
		}
		stored.Pieces = append(stored.Pieces, ack.Sequence)
		stored.Most = max(stored.Most, len(piece))
	}
	return stored, nil
}

// read returns the bytes, or ErrDamaged in a sentence about what.
func (b blob) read(ctx context.Context, s source, what string) ([]byte, error) {
	data := []byte{}
	for _, seq := range b.Pieces {
		m, err := s.at(ctx, max(seq, 1), b.Most)
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return nil, fmt.Errorf("%s is %w: part of it is missing", what, ErrDamaged)
		} else if err != nil {
			return nil, fmt.Errorf("reading the stored state: %w", err)
		}
		data = append(data, m.Data...)
	}
	if crc32.Checksum(data, castagnoli) != b.CRC {
		return nil, fmt.Errorf("%s is %w: the checksum differs", what, ErrDamaged)
	}
	return data, nil
}

// readJSON decodes the bytes into value.
func (b blob) readJSON(ctx context.Context, s source, what string, value any) error {
	data, err := b.read(ctx, s, what)
	if err == nil && json.Unmarshal(data, value) != nil {
		return fmt.Errorf("%s is %w: it is not the JSON that was expected", what, ErrDamaged)
	}
	return err
}

// purgeBefore removes a subject's messages before a sequence.
func purgeBefore(ctx context.Context, s source, subject string, seq uint64) error {
	if seq <= 1 { // nothing lies before it, and the server would take it to mean everything
		return nil
	}
	return s.Purge(ctx, jetstream.WithPurgeSubject(subject), jetstream.WithPurgeSequence(seq))
}

func (b *Broker) store(ctx context.Context, m *nats.Msg) (*jetstream.PubAck, error) {
	var ack *jetstream.PubAck
	err := nats.ErrMaxPayload
	if b.options.MaxPayload == 0 || int64(m.Size()-len(m.Subject)) <= b.options.MaxPayload {
		ack, err = b.js.PublishMsg(ctx, m, jetstream.WithRetryAttempts(0))
	}
	if errors.Is(err, nats.ErrMaxPayload) && b.conn.IsConnected() {
		return nil, fmt.Errorf("%d bytes on %s are %w, %d", len(m.Data), m.Subject, ErrTooLarge, b.maxPayload())
	} else if err != nil {
		return nil, b.recreateIfGone(ctx, fmt.Errorf("storing on %s: %w", m.Subject, err))
	}
	return ack, nil
}

// replace stores data if the subject's newest message is still the one at revision.
func (b *Broker) replace(ctx context.Context, subject string, data []byte, revision uint64) (uint64, error) {
	ack, err := b.store(ctx, &nats.Msg{Subject: subject, Data: data, Header: nats.Header{
		jetstream.ExpectedLastSubjSeqHeader: {strconv.FormatUint(revision, 10)},
	}})
	if hasCode(err, jetstream.JSErrCodeStreamWrongLastSequence, codeWrongLastSequenceInFlight) {
		return 0, errConflict
	} else if err != nil {
		return 0, err
	}
	return ack.Sequence, nil
}

// last returns the newest of a subject's messages, which are all small, and its sequence: 0 if there is none.
func (b *Broker) last(ctx context.Context, stream, subject string) ([]byte, uint64, error) {
	m, err := b.lastMessage(ctx, stream, subject, source.GetLastMsgForSubject)
	return m.Data, m.Sequence, err
}

// lastMessage returns an empty message if there is none.
func (b *Broker) lastMessage(
	ctx context.Context, stream, subject string,
	get func(source, context.Context, string) (*jetstream.RawStreamMsg, error),
) (jetstream.RawStreamMsg, error) {
	s, err := b.openSource(ctx, stream)
	if err != nil {
		return jetstream.RawStreamMsg{}, b.recreateIfGone(ctx, err)
	}
	m, err := get(s, ctx, subject)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return jetstream.RawStreamMsg{}, nil
	} else if err != nil {
		return jetstream.RawStreamMsg{}, err
	}
	return *m, nil
}

// readAll hands each message that a stream now holds on a subject to f.
func (b *Broker) readAll(ctx context.Context, stream, subject string, f func(*nats.Msg)) error {
	return b.readAfter(ctx, stream, subject, 0, func(_ uint64, m *nats.Msg) { f(m) })
}

// readAfter is readAll for the messages after a sequence, each with its own.
func (b *Broker) readAfter(ctx context.Context, stream, subject string, after uint64, f func(uint64, *nats.Msg)) error {
	s, err := b.openSource(ctx, stream)
	if err != nil {
		return b.recreateIfGone(ctx, err)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	messages := make(chan *nats.Msg, 64)
	p, pending, err := s.startPull(ctx, startingAt(after+1, subject), func(_ *pull, m *nats.Msg) {
		select {
		case messages <- m:
		case <-ctx.Done():
		}
	})
	if err != nil {
		return err
	}
	defer p.stop()
	err = p.refill()
	for err == nil && pending > 0 {
		select {
		case m := <-messages:
			var d delivery
			d, err = p.accept(m)
			if err == nil && d.seq != 0 {
				f(d.seq, m)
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
