package publish

import (
	"context"
	"errors"

	"golang.org/x/time/rate"

	"crmon/event"
	"crmon/internal/input/message"
	"crmon/stream"
)

// maxMessage keeps a message well within what a reader pulls at once, in bytes.
const maxMessage = 512 << 10

// batcher gathers events into messages.
type batcher struct {
	to       *stream.Publisher
	size     int
	pace     *rate.Limiter // nil for no limit
	progress func()
	as       *replacing // nil unless the messages are the parts of one

	events  []message.Outgoing
	first   []event.Event
	message []byte
	sent    int64
}

func (b *batcher) add(ctx context.Context, e message.Outgoing) error {
	if b.as != nil {
		if wanted, err := b.as.take(&e.Event); !wanted {
			return err
		}
	}
	b.events = append(b.events, e)
	if b.as != nil && b.as.part.First == 0 {
		return b.probe(ctx)
	}
	if len(b.events) < b.size {
		return nil
	}
	return b.flush(ctx)
}

// probe sends a replacement's first event alone, and goes on unless a monitor turns it down.
// A whole one in the stream would come into force later, whenever that was counted again.
func (b *batcher) probe(ctx context.Context) error {
	if err := b.flush(ctx); err != nil {
		return err
	}
	if err := b.to.Flush(ctx); err != nil {
		return err
	}
	b.as.answers.wait(ctx, 1)
	var errs []error
	for monitor, sum := range b.as.answers.snapshot() {
		errs = append(errs, refusalOf(monitor, sum))
	}
	return errors.Join(errs...)
}

func (b *batcher) flush(ctx context.Context) error {
	if len(b.events) == 0 {
		return nil
	}
	if b.pace != nil {
		if err := b.pace.WaitN(ctx, len(b.events)); err != nil {
			return err
		}
	}
	err := b.send(ctx, b.events)
	b.events = b.events[:0]
	b.progress()
	return err
}

// send halves a batch until it fits in a message.
func (b *batcher) send(ctx context.Context, events []message.Outgoing) error {
	b.message = message.AppendMessage(b.message[:0], events, b.first)
	payload := b.message
	if b.as != nil {
		payload = b.as.wrap(payload)
	}
	if half := len(events) / 2; half > 0 && len(payload) > min(b.to.MaxPayload(), maxMessage) {
		if err := b.send(ctx, events[:half]); err != nil {
			return err
		}
		return b.send(ctx, events[half:])
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	b.sent += int64(len(events))
	if b.as != nil {
		b.as.part.First += int64(len(events))
	}
	return b.to.Send(ctx, payload)
}
