package monitor

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/stream"
)

// Recovery says what to do with a monitor whose stored state can't be resumed.
// It has no effect on any other.
type Recovery int

// The ways to recover.
const (
	Refuse      Recovery = iota
	Rebuild              // count the stream again, if it still holds every event
	KeepHistory          // go on from what was accumulated
	StartAfresh          // count whatever the stream still holds
)

// refusal is a state that only a person's decision gets past.
type refusal string

func (r refusal) Error() string { return string(r) }

// obstacle is why the stored state can't be resumed as it is.
type obstacle struct {
	cause   string
	since   time.Time // when the count began
	record  *record   // what is known of the state, if anything
	keep    *found    // what KeepHistory goes on from, if anything
	keeping string    // and what that means
}

// found is a checkpoint that could be read.
type found struct {
	state
	from stream.Checkpoint
}

// readCheckpoint decodes a checkpoint, and fits its ledger to in, or to its own
// settings if that is nil. If partial, it drops the rolling store up to a damaged chunk.
func readCheckpoint(ctx context.Context, c stream.Checkpoint, in *intake, partial bool) (*found, error) {
	head, err := c.Head(ctx)
	if err != nil {
		return nil, err
	}
	s, err := decodeState(head, in, func(k int64) ([]byte, error) {
		data, err := c.Chunk(ctx, k)
		if partial && errors.Is(err, stream.ErrDamaged) {
			return nil, nil
		}
		return data, err
	})
	if err != nil {
		return nil, err
	}
	return &found{s, c}, nil
}

func decodeState(head []byte, in *intake, chunk func(k int64) ([]byte, error)) (s state, err error) {
	if s.record, head, err = decodeHead(head); err != nil {
		return s, err
	}
	if in == nil {
		in = &s.Intake
	}
	s.ledger, err = accumulate.Restore(head, chunk, in.ledgerOptions())
	return s, err
}

func damaged(err error) bool {
	return errors.Is(err, stream.ErrDamaged) || errors.Is(err, accumulate.ErrDamaged)
}

// newestReadable returns the first checkpoint in list that is not damaged, or nil, and why those before it are.
func newestReadable(ctx context.Context, list []stream.Checkpoint, in *intake, partial bool) (f *found, faults []string, err error) {
	for _, c := range list {
		if f, err = readCheckpoint(ctx, c, in, partial); !damaged(err) {
			return f, faults, err
		}
		faults = append(faults, fmt.Sprintf("of %s: %v", c.Time.UTC().Format(time.RFC3339), err))
	}
	return nil, faults, nil
}

// restore returns the state to go on from. Its error is a refusal if trying again can't help.
func (m *Monitor) restore(ctx context.Context, checkpoints *stream.Checkpoints) (state, error) {
	list, err := checkpoints.List(ctx)
	if err != nil {
		return state{}, err
	}
	f, o, err := m.inspect(ctx, list)
	switch {
	case errors.Is(err, stream.ErrTooNew):
		return state{}, refusal(fmt.Sprintf("the checkpoint can't be read: %v. Run that version, or restore a backup from before the upgrade", err))
	case err != nil:
		return state{}, err
	case o != nil && o.keep != nil && m.Recovery == KeepHistory:
		m.Log.Warn("keeping the history, as --keep-history asks", "cause", o.cause)
		f = o.keep
	case o != nil:
		return m.recount(ctx, o)
	case f == nil:
		return m.emptyState(ctx)
	}
	checkpoints.Resume(f.from)
	ledger, emin := f.ledger.Snapshot(), m.settings.Analysis.Emin
	m.Log.Info("restored", "checkpoint", f.from.Time.UTC(), "events", ledger.Count(), "in_store", ledger.Stored())
	if math.Abs(ledger.Emin()/emin-1) > 1e-11 {
		m.Log.Warn("Emin moved to the nearest bin edge of the accumulated summary", "asked", emin, "used", ledger.Emin())
	}
	return f.state, nil
}

// inspect returns the checkpoint to resume, or the obstacle, or neither for a new monitor.
func (m *Monitor) inspect(ctx context.Context, list []stream.Checkpoint) (*found, *obstacle, error) {
	in := intakeOf(m.settings)
	f, faults, err := newestReadable(ctx, list, &in, false)
	if err != nil {
		return nil, nil, err
	}
	for _, fault := range faults {
		m.Log.Error("passing over the checkpoint " + fault)
	}
	if f != nil {
		changes := in.conflicts(f.Intake)
		if len(changes) == 0 {
			return f, nil, nil
		}
		return nil, &obstacle{
			cause: strings.Join(changes, ", ") + ", which can't be applied to the events already counted",
			since: f.Since, record: &f.record, keep: f, keeping: "applies the change to new events only",
		}, nil
	}
	if f, _, err = newestReadable(ctx, list, &in, true); err != nil {
		return nil, nil, err
	} else if f != nil {
		return nil, &obstacle{
			cause: strings.Join(append([]string{"the rolling store is damaged in every checkpoint"}, in.conflicts(f.Intake)...), ", "),
			since: f.Since, record: &f.record, keep: f,
			keeping: fmt.Sprintf("keeps every count, but only the last %d events for sliding windows and repeated ids", f.ledger.Snapshot().Stored()),
		}, nil
	}
	// No result is stored before the first checkpoint, so results show that there was one.
	oldest, _, err := m.Broker.ResultTimes(ctx, m.Name(), accumulate.All)
	switch {
	case err != nil:
		return nil, nil, err
	case len(list) > 0:
		return nil, &obstacle{cause: "its history can't be recovered: every checkpoint is damaged", since: oldest}, nil
	case !oldest.IsZero():
		return nil, &obstacle{cause: "its history can't be recovered: it has results, but its checkpoints are gone", since: oldest}, nil
	}
	return nil, nil, nil
}

// recount starts from the beginning of the stream if that was asked for, and else says what can be done.
func (m *Monitor) recount(ctx context.Context, o *obstacle) (state, error) {
	created, uncut, err := m.Broker.Origin(ctx, m.settings.Subject)
	if err != nil {
		return state{}, err
	}
	whole := uncut && !created.After(o.since)
	if m.Recovery == StartAfresh || m.Recovery == Rebuild && whole {
		m.Log.Warn("counting the retained stream again", "cause", o.cause, "stream_is_whole", whole)
		s, err := m.emptyState(ctx)
		if o.record != nil {
			s.Alerts = o.record.Alerts // so that what is firing keeps its episode, or is resolved
		}
		return s, err
	}
	ways := []string{"Nothing has been changed. Go back to the earlier settings or a backup, or run once with one of:"}
	if whole {
		ways = append(ways, "  --rebuild       counts the stream again, which still holds every event")
	} else {
		ways = append(ways, "  --start-afresh  drops the history and counts what the stream still holds (too little for --rebuild)")
	}
	if o.keep != nil {
		ways = append(ways, "  --keep-history  "+o.keeping)
	}
	return state{}, refusal(o.cause + ".\n" + strings.Join(ways, "\n"))
}

func (m *Monitor) emptyState(ctx context.Context) (state, error) {
	created, _, err := m.Broker.Origin(ctx, m.settings.Subject)
	in := intakeOf(m.settings)
	return state{record{Since: created, Intake: in}, accumulate.NewLedger(in.ledgerOptions())}, err
}
