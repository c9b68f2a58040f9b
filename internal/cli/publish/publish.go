// Package publish sends the events of files to a daemon, and says what became of them.
package publish

import (
	"context"
	"fmt"
	"io"
	"math"
	"time"

	"golang.org/x/time/rate"

	"crmon/event"
	"crmon/internal/base/progress"
	"crmon/internal/input/eventfile"
	"crmon/internal/input/message"
	"crmon/internal/present/human"
	"crmon/stream"
)

// Upload says how to publish files.
type Upload struct {
	Options eventfile.FileOptions
	Server  stream.Options
	Subject string
	Batch   int     // events in a message, at most
	Rate    float64 // events a second; 0 for no limit
	Horizon int64   // how many events back a monitor recognises an id
	DryRun  bool

	Stdin  io.Reader
	Out    io.Writer
	Status io.Writer // for progress and for how each file was read
}

// maxMessage keeps a message well within what a reader pulls at once, in bytes.
const maxMessage = 512 << 10

// Run checks every file before it sends any, so that a file that is refused leaves nothing half sent.
func (u *Upload) Run(ctx context.Context, paths []string) error {
	var files []*eventfile.Checked
	for _, path := range paths {
		file, err := eventfile.Open(path, u.Stdin)
		if err != nil {
			return err
		}
		defer file.Close()
		checked, err := file.Check(ctx, u.Options, u.Status)
		if err != nil {
			return err
		}
		files = append(files, checked)
	}
	if u.DryRun {
		return u.count(ctx, files)
	}
	publisher, err := stream.NewPublisher(ctx, u.Server, u.Subject)
	if err != nil {
		return err
	}
	defer publisher.Close()
	answers := newReceipts()
	if err := publisher.AskForReceipts(answers.add); err != nil {
		return err
	}
	var total int64
	for _, file := range files {
		sent, err := u.send(ctx, file, publisher)
		switch total += sent; {
		case err == nil:
		case total == 0 || publisher.Stored() == 0 && ctx.Err() == nil:
			return err
		case total > u.Horizon:
			return fmt.Errorf("stopped after sending %s events, too many for a monitor to recognise if they are sent again: %w", human.Count(total), err)
		default:
			return fmt.Errorf("not all events are stored; publishing again counts nothing twice: %w", err)
		}
	}
	if total > u.Horizon {
		fmt.Fprintf(u.Status, "warning: a monitor remembers only its last %s ids (store.events), so publishing these events again would count them twice\n", human.Count(u.Horizon))
	}
	if _, err := fmt.Fprintf(u.Out, "Published %s events on %s at %s; all are stored.\n", human.Count(total), u.Subject, u.Server.Address()); err != nil || total == 0 {
		return err
	}
	answers.wait(ctx, total)
	return answers.print(u.Out, u.Status, total)
}

// count reads the pipes among the files, and says what would be sent.
func (u *Upload) count(ctx context.Context, files []*eventfile.Checked) error {
	var total int64
	for _, file := range files {
		if total += file.Total(); !file.IsPipe() {
			continue
		}
		if err := file.Each(ctx, func(events []message.Outgoing, _ []event.Event) error { total += int64(len(events)); return nil }); err != nil {
			return err
		}
	}
	_, err := fmt.Fprintf(u.Out, "Would publish %s on %s; nothing was sent.\n", human.Events(total), u.Subject)
	return err
}

// send publishes a file's events, waits until they are stored, and returns their number.
func (u *Upload) send(ctx context.Context, file *eventfile.Checked, to *stream.Publisher) (int64, error) {
	out := &batcher{to: to, size: u.Batch}
	if u.Rate > 0 { // at least ten messages a second keep the flow even
		out.size = int(min(float64(u.Batch), math.Ceil(u.Rate/10)))
		out.pace = rate.NewLimiter(rate.Limit(u.Rate), 2*out.size)
		out.pace.AllowN(time.Now(), 2*out.size)
	}
	bar := progress.New(u.Status, "Publishing "+file.Name)
	defer bar.Close()
	out.progress = func() { bar.Update(out.sent, file.Total()) }
	err := file.Each(ctx, func(events []message.Outgoing, first []event.Event) error {
		out.first = first
		for _, e := range events {
			if err := out.add(ctx, e); err != nil {
				return err
			}
		}
		if file.IsPipe() {
			return out.flush(ctx)
		}
		return nil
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

	events  []message.Outgoing
	first   []event.Event
	message []byte
	sent    int64
}

func (b *batcher) add(ctx context.Context, e message.Outgoing) error {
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
	b.events = b.events[:0]
	b.progress()
	return err
}

// send halves a batch until it fits in a message.
func (b *batcher) send(ctx context.Context, events []message.Outgoing) error {
	b.message = message.AppendMessage(b.message[:0], events, b.first)
	if half := len(events) / 2; half > 0 && len(b.message) > min(b.to.MaxPayload(), maxMessage) {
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
