// Package publish sends the events of files to a daemon, and says what became of them.
package publish

import (
	"context"
	"errors"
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
	eventfile.Selection
	Server  stream.Options
	Subject string
	Batch   int     // events in a message, at most
	Rate    float64 // events a second; 0 for no limit
	Horizon int64   // how many events back a monitor recognises an id
	DryRun  bool
	Replace *Replacement // nil to add the events to those that are counted

	Stdin  io.Reader
	Out    io.Writer
	Status io.Writer // for progress and for how each file was read
}

// Run checks every file before it sends any, so that a file that is refused leaves nothing half sent.
func (u *Upload) Run(ctx context.Context, paths []string) error {
	var files []*eventfile.Checked
	for _, path := range paths {
		stdin := u.Stdin
		if u.Replace != nil {
			copied, err := spool(path, stdin)
			if err != nil {
				return err
			}
			if copied != nil {
				defer copied.Close()
				path, stdin = "-", copied
			}
		}
		file, err := eventfile.Open(path, stdin)
		if err != nil {
			return err
		}
		defer file.Close()
		file.Selection = u.Selection
		checked, err := file.Check(ctx, u.Options, u.Status)
		if err != nil {
			return err
		}
		files = append(files, checked)
	}
	if u.Replace != nil {
		return u.replace(ctx, files)
	}
	if u.DryRun {
		return u.count(ctx, files)
	}
	return u.publish(ctx, files, nil)
}

// publish sends the files, as the parts of a replacement unless that is nil.
func (u *Upload) publish(ctx context.Context, files []*eventfile.Checked, as *replacing) error {
	publisher, err := stream.NewPublisher(ctx, u.Server, u.Subject)
	if err != nil {
		return err
	}
	defer publisher.Close()
	answers := newReceipts()
	if err := publisher.AskForReceipts(answers.add); err != nil {
		return err
	}
	if as != nil {
		as.answers = answers
	}
	total, err := u.sendAll(ctx, files, publisher, as)
	if err != nil {
		return u.explainStop(ctx, err, total, publisher)
	}
	return u.report(ctx, total, answers)
}

// sendAll returns the number of events that it has sent, also with an error.
func (u *Upload) sendAll(
	ctx context.Context, files []*eventfile.Checked, to *stream.Publisher, as *replacing,
) (int64, error) {
	var total int64
	for _, file := range files {
		sent, err := u.send(ctx, file, &batcher{to: to, size: u.Batch, as: as})
		total += sent
		if err != nil {
			return total, err
		}
	}
	if as != nil && total < as.part.Total {
		return total, errChanged
	}
	return total, nil
}

// explainStop says whether it is safe to publish again after an error.
func (u *Upload) explainStop(ctx context.Context, err error, sent int64, to *stream.Publisher) error {
	switch {
	case sent == 0 || errors.Is(err, errRefused) || to.Stored() == 0 && ctx.Err() == nil:
		return err
	case u.Replace != nil:
		return fmt.Errorf("nothing is replaced until all events are stored, so run this again: %w", err)
	case sent > u.Horizon:
		return fmt.Errorf("stopped after sending %s events, too many for a monitor to recognise "+
			"if they are sent again: %w", human.Count(sent), err)
	}
	return fmt.Errorf("not all events are stored; publishing again counts nothing twice: %w", err)
}

// report says that the events are stored, and what the monitors made of them.
func (u *Upload) report(ctx context.Context, total int64, answers *receipts) error {
	if total > u.Horizon && u.Replace == nil {
		fmt.Fprintf(u.Status, "warning: a monitor remembers only its last %s ids (store.events), "+
			"so publishing these events again would count them twice, unless with --replace\n", human.Count(u.Horizon))
	}
	_, err := fmt.Fprintf(u.Out, "Published %s events on %s at %s; all are stored.\n",
		human.Count(total), u.Subject, u.Server.Address())
	if err != nil || total == 0 {
		return err
	}
	answers.wait(ctx, total)
	return u.printReceipts(answers.snapshot(), total)
}

// count reads the pipes among the files, and says what would be sent.
func (u *Upload) count(ctx context.Context, files []*eventfile.Checked) error {
	var total int64
	for _, file := range files {
		total += file.Total()
		if !file.IsPipe() {
			continue
		}
		err := file.Each(ctx, func(events []message.Outgoing, _ []event.Event) error {
			total += int64(len(events))
			return nil
		})
		if err != nil {
			return err
		}
	}
	_, err := fmt.Fprintf(u.Out, "Would publish %s on %s; nothing was sent.\n", human.Events(total), u.Subject)
	return err
}

// send publishes a file's events, waits until they are stored, and returns their number.
func (u *Upload) send(ctx context.Context, file *eventfile.Checked, out *batcher) (int64, error) {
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
		err = out.to.Flush(ctx)
	}
	return out.sent, err
}
