package eventfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"

	"crmon/event"
	"crmon/internal/progress"
)

// Checked is a file that is ready to be sent.
type Checked struct {
	*File
	options  FileOptions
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
func (f *File) Check(ctx context.Context, o FileOptions, status io.Writer) (*Checked, error) {
	c := &Checked{File: f, options: o}
	if f.section == nil {
		return c, nil
	}
	var events int64
	var numbered bool
	seen, report, err := findRepeats(true, func(seen *repeats) (Report, error) {
		events, c.rowIDs = 0, rowIDs{}
		return f.pass(ctx, o, progress.New(status, "Checking "+f.Name), io.Discard, func(rows []Row, _ *Reader) error {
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
	if numbered && report.GuessedID && !c.notIDs && !c.qualify {
		c.summary.warn("the ids number the rows, so a monitor will drop the events of another file that is numbered alike; --id-field none avoids that")
	}
	c.summary.Print(status)
	if report.UnitInDoubt {
		return nil, fmt.Errorf("%s: %w", f.Name, errUnitInDoubt)
	}
	return c, c.summary.usable()
}

// countsRows reports whether the first ids are 0, 1, 2 or 1, 2, 3.
func countsRows(rows []Row) bool {
	return len(rows) > 2 && rows[1].ID+rows[2].ID == map[string]string{"0": "12", "1": "23"}[rows[0].ID] && rows[1].ID != ""
}

func (s *Summary) usable() error {
	if s.Events == 0 && s.Rejected > 0 {
		return fmt.Errorf("%s: every row was rejected", s.Name)
	}
	return nil
}

// identify returns the row's event with the id under which it is published.
func (c *Checked) identify(row Row) event.Event {
	switch {
	case row.ID == "" || c.notIDs || c.qualify && len(row.ID) > event.MaxTextLength-32:
		row.ID = c.rowIDs.id(row)
	case c.qualify:
		row.ID += "@" + strconv.FormatFloat(row.Energy, 'g', -1, 64)
	}
	return row.Event
}

// Total returns the number of events, or 0 for a pipe.
func (c *Checked) Total() int64 {
	if c.summary == nil {
		return 0
	}
	return c.summary.Events
}

// Each hands the file's events to send, with the ids under which they are published.
func (c *Checked) Each(ctx context.Context, status io.Writer, send func([]event.Event) error) error {
	o, live := c.options, c.summary == nil
	o.Live = live
	var events []event.Event
	var sent int64
	var seen repeats
	started := false
	report, err := c.pass(ctx, o, progress.New(io.Discard, ""), io.Discard, func(rows []Row, r *Reader) error {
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
		events = events[:0]
		for _, row := range rows {
			if (live || c.repeated) && !c.notIDs && seen.isRepeat(&row) {
				if c.notIDs = !seen.areIDs(r.Report()); !c.notIDs {
					continue
				}
			}
			events = append(events, c.identify(row))
		}
		if live && len(seen.ids.entries) > maxPipeIDs {
			seen.ids = idSet{}
		}
		sent += int64(len(events))
		return send(events)
	})
	if live && report.Format != "" {
		summary := summarize(c.Name, sent, report, &seen)
		if summary.Print(status); err == nil {
			err = summary.usable()
		}
	}
	return err
}
