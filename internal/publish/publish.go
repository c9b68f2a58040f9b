// Package publish sends the events of files to a daemon.
package publish

import (
	"context"
	"io"
	"math"
	"time"

	"golang.org/x/time/rate"

	"crmon/event"
	"crmon/internal/eventfile"
	"crmon/internal/progress"
	"crmon/stream"
)

// Upload publishes files. Check each file before sending any, so that a file
// that is refused leaves nothing half sent.
type Upload struct {
	Options eventfile.FileOptions
	Batch   int       // events in a message, at most
	Rate    float64   // events a second; 0 for no limit
	Status  io.Writer // for progress and for how each file was read
}

// Send publishes a file's events, waits until they are stored, and returns their number.
func (u *Upload) Send(ctx context.Context, c *eventfile.Checked, to *stream.Publisher) (int64, error) {
	out := &batcher{to: to, size: u.Batch}
	if u.Rate > 0 { // at least ten messages a second keep the flow even
		out.size = int(min(float64(u.Batch), math.Ceil(u.Rate/10)))
		out.pace = rate.NewLimiter(rate.Limit(u.Rate), 2*out.size)
		out.pace.AllowN(time.Now(), 2*out.size)
	}
	bar := progress.New(u.Status, "Publishing "+c.Name)
	defer bar.Close()
	out.progress = func() { bar.Update(out.sent, c.Total()) }
	err := c.Each(ctx, u.Status, func(events []event.Event) error {
		for _, e := range events {
			if err := out.add(ctx, e); err != nil {
				return err
			}
		}
		if c.Total() > 0 {
			return nil
		}
		return out.flush(ctx) // a pipe's next rows may be long in coming
	})
	if err == nil {
		err = out.flush(ctx)
	}
	if err == nil {
		err = to.Flush(ctx)
	}
	return out.sent, err
}

// batcher gathers events into messages.
type batcher struct {
	to       *stream.Publisher
	size     int
	pace     *rate.Limiter // nil for no limit
	progress func()

	events  []event.Event
	message []byte
	sent    int64
}

func (b *batcher) add(ctx context.Context, e event.Event) error {
	if b.events = append(b.events, e); len(b.events) < b.size {
		return nil
	}
	return b.flush(ctx)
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
	if b.events = b.events[:0]; b.progress != nil {
		b.progress()
	}
	return err
}

// send halves a batch until it fits in a message.
func (b *batcher) send(ctx context.Context, events []event.Event) error {
	b.message = event.AppendMessage(b.message[:0], events)
	if half := len(events) / 2; half > 0 && len(b.message) > min(b.to.MaxPayload(), 512<<10) {
		if err := b.send(ctx, events[:half]); err != nil {
			return err
		}
		return b.send(ctx, events[half:])
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	b.sent += int64(len(events))
	return b.to.Send(ctx, b.message)
}
