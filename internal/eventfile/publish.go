package eventfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"time"

	"golang.org/x/time/rate"

	"crmon/internal/progress"
	"crmon/stream"
	"crmon/stream/event"
)

// Upload publishes files. Check each file before sending any, so that a file
// that is refused leaves nothing half sent.
type Upload struct {
	Options event.FileOptions
	Batch   int       // events in a message, at most
	Rate    float64   // events a second; 0 for no limit
	Status  io.Writer // for progress and for how each file was read

	earlier idSet // the guessed ids of the files checked so far
}

// Checked is a file that is ready to be sent.
type Checked struct {
	*File
	summary  *Summary // nil for a pipe, which is checked as it is sent
	rowIDs   rowIDs
	notIDs   bool // its id field is none
	qualify  bool // its ids are unique only within the file
	repeated bool
}

// maxPipeIDs bounds the ids that are remembered from a pipe, which may never end.
const maxPipeIDs = 2 << 20

var errUnitInDoubt = errors.New("the file gives no unit, and its energies are too large for EeV; give --energy-unit, as published events can't be taken back")

// Check reads a file through, unless it is a pipe, and prints how it was understood.
// others says that it is one of several.
func (u *Upload) Check(ctx context.Context, f *File, others bool) (*Checked, error) {
	c := &Checked{File: f}
	if f.section == nil {
		return c, nil
	}
	var events int64
	var numbered bool
	seen, report, err := findRepeats(!others, func(seen *repeats) (event.Report, error) {
		events, c.rowIDs = 0, rowIDs{}
		return f.pass(ctx, u.Options, progress.New(u.Status, "Checking "+f.Name), io.Discard, func(rows []event.Row, _ *event.Reader) error {
			numbered = numbered || events == 0 && countsRows(rows)
			c.rowIDs.learn(rows)
			seen.ids.prepare(rows, f.likelyRows(rows))
			for i := range rows {
				seen.isRepeat(&rows[i])
			}
			events += int64(len(rows))
			return seen.err()
		})
	})
	if err != nil {
		return nil, err
	}
	if c.notIDs = !seen.areIDs(report); !c.notIDs {
		events, c.repeated = events-seen.count, seen.count > 0
	}
	c.summary, c.qualify = new(summarize(f.Name, events, report, seen)), report.CounterID
	for i := 0; others && report.GuessedID && !c.notIDs && !c.qualify && i < len(seen.ids.entries); i++ {
		id, energy := seen.ids.id(i), seen.ids.entries[i].energy
		if first, known := u.earlier.add(id, energy); known && first != energy {
			c.qualify = true
			c.summary.warn("an earlier file has the id %q with another energy, so this file's ids get their energy added", id)
		}
	}
	if numbered && report.GuessedID && !c.notIDs && !c.qualify {
		c.summary.warn("the ids number the rows, so a monitor will drop the events of another file that is numbered alike; --id-field none avoids that")
	}
	c.summary.Print(u.Status)
	if report.UnitInDoubt {
		return nil, fmt.Errorf("%s: %w", f.Name, errUnitInDoubt)
	}
	return c, c.summary.usable()
}

// countsRows reports whether the first ids are 0, 1, 2 or 1, 2, 3.
func countsRows(rows []event.Row) bool {
	return len(rows) > 2 && rows[1].ID+rows[2].ID == map[string]string{"0": "12", "1": "23"}[rows[0].ID] && rows[1].ID != ""
}

func (s *Summary) usable() error {
	if s.Events == 0 && s.Rejected > 0 {
		return fmt.Errorf("%s: every row was rejected", s.Name)
	}
	return nil
}

// Send publishes a file's events, waits until they are stored, and returns their number.
func (u *Upload) Send(ctx context.Context, c *Checked, to *stream.Publisher) (int64, error) {
	out := &batcher{to: to, size: u.Batch}
	if u.Rate > 0 { // at least ten messages a second keep the flow even
		out.size = int(min(float64(u.Batch), math.Ceil(u.Rate/10)))
		out.pace = rate.NewLimiter(rate.Limit(u.Rate), 2*out.size)
		out.pace.AllowN(time.Now(), 2*out.size)
	}
	o, live := u.Options, c.summary == nil
	o.Live = live
	bar := progress.New(u.Status, "Publishing "+c.Name)
	reading := bar
	if !live { // reading runs far ahead of a slow rate
		out.progress, reading = func() { bar.Update(out.sent, c.summary.Events) }, progress.New(io.Discard, "")
	}
	defer bar.Close()

	var seen repeats
	started := false
	report, err := c.pass(ctx, o, reading, io.Discard, func(rows []event.Row, r *event.Reader) error {
		if live && !started {
			if started, c.qualify = true, r.Report().CounterID; r.Report().UnitInDoubt {
				return errUnitInDoubt
			}
			var first repeats
			for i := range rows {
				first.isRepeat(&rows[i])
			}
			if c.rowIDs.learn(rows); !first.areIDs(r.Report()) {
				c.notIDs, seen = true, first
			}
		}
		for _, row := range rows {
			if (live || c.repeated) && !c.notIDs && seen.isRepeat(&row) {
				if c.notIDs = !seen.areIDs(r.Report()); !c.notIDs {
					continue
				}
			}
			if err := out.add(ctx, c.identify(row)); err != nil {
				return err
			}
		}
		if !live {
			return nil
		}
		if len(seen.ids.entries) > maxPipeIDs {
			seen.ids = idSet{}
		}
		return out.flush(ctx)
	})
	if err == nil {
		err = out.flush(ctx)
	}
	if err == nil {
		err = to.Flush(ctx)
	}
	if live && report.Format != "" {
		summary := summarize(c.Name, out.sent, report, &seen)
		if summary.Print(u.Status); err == nil {
			err = summary.usable()
		}
	}
	return out.sent, err
}

// identify returns the row's event with the id under which it is published.
func (c *Checked) identify(row event.Row) event.Event {
	switch {
	case row.ID == "" || c.notIDs || c.qualify && len(row.ID) > event.MaxTextLength-32:
		row.ID = c.rowIDs.id(row)
	case c.qualify:
		row.ID += "@" + strconv.FormatFloat(row.Energy, 'g', -1, 64)
	}
	return row.Event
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
