package stream

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"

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
}

// pieceSize returns how many bytes fit in a message. The server's limit is 0 while the link is down.
func (b *Broker) pieceSize() int {
	return min(max(int(b.conn.MaxPayload())-headerRoom, headerRoom), maxPiece)
}

func (b *Broker) writeBlob(ctx context.Context, subject string, data []byte) (blob, error) {
	stored := blob{CRC: crc32.Checksum(data, castagnoli)}
	for piece := range slices.Chunk(data, b.pieceSize()) {
		ack, err := b.store(ctx, &nats.Msg{Subject: subject, Data: piece})
		if err != nil {
			return stored, err
		}
		stored.Pieces = append(stored.Pieces, ack.Sequence)
	}
	return stored, nil
}

// read returns the bytes, or ErrDamaged in a sentence about what.
func (b blob) read(ctx context.Context, s jetstream.Stream, what string) ([]byte, error) {
	data := []byte{}
	for _, seq := range b.Pieces {
		m, err := s.GetMsg(ctx, max(seq, 1))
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
func (b blob) readJSON(ctx context.Context, s jetstream.Stream, what string, value any) error {
	data, err := b.read(ctx, s, what)
	if err == nil && json.Unmarshal(data, value) != nil {
		return fmt.Errorf("%s is %w: it is not the JSON that was expected", what, ErrDamaged)
	}
	return err
}

// purgeBefore removes a subject's messages before a sequence.
func purgeBefore(ctx context.Context, s jetstream.Stream, subject string, seq uint64) error {
	if seq <= 1 { // nothing lies before it, and the server would take it to mean everything
		return nil
	}
	return s.Purge(ctx, jetstream.WithPurgeSubject(subject), jetstream.WithPurgeSequence(seq))
}
