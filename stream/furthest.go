package stream

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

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
func (r *Reader) cutBeyond(ctx context.Context, s jetstream.Stream, from Position) (*Loss, error) {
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
		loss.Text = fmt.Sprintf("stream %s has lost its messages from sequence %d to at least %d, which were in no checkpoint yet",
			from.Stream, here.Seq+1, furthest.Seq)
	}
	return loss, err
}
