package eventfile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"crmon/event"
	"crmon/internal/base/progress"
	"crmon/internal/input/message"
)

// Checked is a file that is ready to be published.
type Checked struct {
	*File
	options FileOptions
	status  io.Writer
	summary *Summary // nil for a pipe, which is checked as it is sent
	identity
	repeated bool
	first    []event.Event
}

const (
	// maxPipeIDs bounds the ids that are remembered from a pipe, which may never end.
	maxPipeIDs = 2 << 20
	// maxBadTimes is the share of unreadable times that may be damage, and not a format that was missed.
	maxBadTimes = 0.1
)

var errUnitInDoubt = errors.New("the file gives no unit, and its energies are too large for EeV; " +
	"give --energy-unit, as published events can't be taken back")

// Check reads a file through, unless it is a pipe, and prints on status how it was understood.
func (f *File) Check(ctx context.Context, o FileOptions, status io.Writer) (*Checked, error) {
	f.publishing = true
	c := &Checked{File: f, options: o, status: status}
	if f.section == nil {
		return c, nil
	}
	var events int64
	seen, found, err := f.findRepeats(o, func(seen *repeats) (*findings, error) {
		events, c.identity = 0, identity{}
		plain, begun := idSet{lastOnly: true}, false
		return f.pass(ctx, o, progress.New(status, "Checking "+f.Name), func(rows []Row, found *findings) error {
			if !begun {
				begun = true
				c.begin(rows, found)
			}
			c.learn(rows)
			seen.prepare(rows, f.likelyRows(rows, found))
			for i := range rows {
				c.watchRestarts(&plain, &rows[i], found)
				if !rows[i].leftOut {
					seen.check(&rows[i], 0)
					events++
				}
			}
			return seen.err()
		})
	})
	if err != nil {
		return nil, err
	}
	refusal := found.refusal(events)
	c.notIDs = !seen.areIDs(found)
	if !c.notIDs {
		events, c.repeated = events-seen.count, seen.count > 0
	}
	c.summary = new(f.summarize(events, found, seen))
	if c.first != nil && !c.notIDs {
		c.summary.Taken = append(c.summary.Taken, "the ids number the rows; if a monitor knows them from another "+
			"file, with unrelated energies, these count as new")
	}
	c.summary.Print(status)
	if refusal != nil {
		return nil, fmt.Errorf("%s: %w", f.Name, refusal)
	}
	return c, c.summary.usable()
}

// begin takes what the first rows show of the ids.
func (c *Checked) begin(rows []Row, found *findings) {
	c.counter = found.CounterID
	c.export = found.Export
	c.hadRowID = found.JSONColumns
	if found.GuessedID && !c.counter {
		c.first = firstNumbered(rows)
	}
}

// watchRestarts notes guessed ids that start again in a later run. Without a
// scope they were none, so version 1 of the stored data has their rows' ids.
func (c *Checked) watchRestarts(plain *idSet, row *Row, found *findings) {
	if !c.hadRowID && row.Run != "" && row.RawID != nil && found.GuessedID {
		known := plain.add(row.RawID, original{energy: row.Energy})
		c.hadRowID = plain.fell || known != nil && known.energy != row.Energy
	}
}

// refusal returns why events that were read so must not be published, if there is a reason.
func (f *findings) refusal(events int64) error {
	switch bad := f.badTimes; {
	case f.Logarithms != nil:
		return f.Logarithms
	case f.UnitInDoubt:
		return errUnitInDoubt
	case float64(bad.Count) > maxBadTimes*float64(events) && (bad.Count > 1 || events == 1):
		return fmt.Errorf("times such as %q can't be read; %s, and --time-field none gives every event its "+
			"time of arrival", bad.Example, timeFlags)
	}
	return nil
}

func (s *Summary) usable() error {
	if s.Events == 0 && s.Rejected > 0 {
		return fmt.Errorf("%s: every row was rejected", s.Name)
	}
	return nil
}

// IsPipe reports whether the file is checked only as it is read, and its next rows may be long in coming.
func (c *Checked) IsPipe() bool { return c.summary == nil }

// Total returns the number of events, or 0 for a pipe.
func (c *Checked) Total() int64 { return cmp.Or(c.summary, &Summary{}).Events }

// Each hands the file's events to send, with the ids under which they are
// published. first is the argument of that name for [message.AppendMessage].
func (c *Checked) Each(ctx context.Context, send func(events []message.Outgoing, first []event.Event) error) error {
	o := c.options
	o.Live = c.IsPipe()
	s := &sending{Checked: c, seen: newRepeats(o), plain: idSet{lastOnly: true}}
	found, err := c.pass(ctx, o, progress.New(io.Discard, ""), func(rows []Row, found *findings) error {
		if o.Live {
			if err := s.checkPipe(rows, found); err != nil {
				return err
			}
		}
		events := s.outgoing(rows, found)
		if c.notIDs {
			return send(events, nil)
		}
		return send(events, c.first)
	})
	if o.Live && found != nil {
		summary := c.summarize(s.sent, found, s.seen)
		summary.Print(c.status)
		err = cmp.Or(err, summary.usable())
	}
	return err
}

// sending is the state of one call of Each.
type sending struct {
	*Checked
	seen                 *repeats
	plain                idSet // see watchRestarts
	out                  []message.Outgoing
	sent                 int64
	begun, warnedOfTimes bool
}

// checkPipe does for a pipe's next rows what Check does for a whole file. The first rows have to show what the ids are.
func (s *sending) checkPipe(rows []Row, found *findings) error {
	if !s.begun {
		if err := found.refusal(int64(len(rows))); err != nil {
			return err
		}
		s.begun = true
		s.begin(rows, found)
		trial, plain := newRepeats(s.options), idSet{lastOnly: true}
		for i := range rows {
			trial.check(&rows[i], 0)
			s.watchRestarts(&plain, &rows[i], found)
		}
		s.notIDs = !trial.areIDs(found)
		if s.notIDs {
			s.seen = trial
		}
	}
	s.learn(rows)
	if bad := found.badTimes; !s.warnedOfTimes && bad.Count > 0 {
		s.warnedOfTimes = true
		fmt.Fprintf(s.status, "warning: the time %q can't be read, so the time of arrival stands for it\n", bad.Example)
	}
	return nil
}

// outgoing returns the rows that count, with their ids. The next call reuses the slice.
func (s *sending) outgoing(rows []Row, found *findings) []message.Outgoing {
	s.out = s.out[:0]
	for i := range rows {
		if s.IsPipe() {
			s.watchRestarts(&s.plain, &rows[i], found)
		}
		mayRepeat := (s.IsPipe() || s.repeated) && !s.notIDs
		if !rows[i].leftOut && (!mayRepeat || s.counts(s.seen, &rows[i], found)) {
			s.out = append(s.out, s.identify(&rows[i]))
		}
	}
	if s.IsPipe() && len(s.seen.ids.entries) > maxPipeIDs {
		s.seen.ids = idSet{}
	}
	s.sent += int64(len(s.out))
	return s.out
}

// counts reports whether a row is to be sent: it is no repeat, it is a revision, or it shows that the ids are none.
func (c *Checked) counts(seen *repeats, row *Row, found *findings) bool {
	conflicts := seen.conflicts
	_, repeats := seen.check(row, 0)
	c.notIDs = !seen.areIDs(found)
	return !repeats || c.notIDs || seen.revisions && seen.conflicts > conflicts
}
