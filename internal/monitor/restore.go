package monitor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"sync/atomic"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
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
	keep    *found    // what KeepHistory goes on from, if anything
	keeping string    // and what that means
}

// found is a checkpoint that could be read.
type found struct {
	state
	from stream.Checkpoint
}

// partTimeout bounds the reading of one stored slice.
const partTimeout = 10 * time.Second

// partReader reads a ledger's slices from the newest checkpoint that it descends from.
type partReader struct {
	from    atomic.Pointer[stream.Parts]
	partial atomic.Bool // a damaged part reads as a missing one
}

// ReadPart returns nil if there is no such part.
func (r *partReader) ReadPart(key string) ([]byte, error) {
	parts := r.from.Load()
	if parts == nil {
		return nil, nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), partTimeout)
	defer cancel()
	data, err := parts.Get(ctx, key)
	if r.partial.Load() && errors.Is(err, stream.ErrDamaged) {
		return nil, nil
	}
	return data, err
}

// reading says how to read a checkpoint.
type reading struct {
	intake  *intake // what to fit the ledger to. Nil means the checkpoint's own.
	pool    *accumulate.Pool
	partial bool // go without what is damaged, and the rolling store without all before that
}

func (r reading) checkpoint(ctx context.Context, c stream.Checkpoint) (*found, error) {
	head, err := c.Head(ctx)
	if err != nil {
		return nil, err
	}
	stored, err := c.Parts(ctx)
	if err != nil && (!r.partial || !damaged(err)) {
		return nil, err
	}
	parts := new(partReader)
	parts.from.Store(stored)
	parts.partial.Store(r.partial)
	defer parts.partial.Store(false)
	s, err := r.decode(head, parts, func(k int64) ([]byte, error) {
		data, err := c.Chunk(ctx, k)
		if r.partial && errors.Is(err, stream.ErrDamaged) {
			return nil, nil
		}
		return data, err
	})
	if err != nil {
		return nil, err
	}
	s.parts = parts
	return &found{s, c}, nil
}

func (r reading) decode(head []byte, parts accumulate.PartReader, chunk func(k int64) ([]byte, error)) (s state, err error) {
	if s.record, head, err = decodeHead(head); err != nil {
		return s, err
	}
	o := cmp.Or(r.intake, &s.Intake).ledgerOptions()
	o.Parts, o.Pool = parts, r.pool
	s.ledger, err = accumulate.Restore(head, chunk, o)
	return s, err
}

func damaged(err error) bool {
	return errors.Is(err, stream.ErrDamaged) || errors.Is(err, accumulate.ErrDamaged)
}

// newest returns the first checkpoint in list that is not damaged, or nil, and why those before it are.
func (r reading) newest(ctx context.Context, list []stream.Checkpoint) (f *found, faults []string, err error) {
	for _, c := range list {
		if f, err = r.checkpoint(ctx, c); !damaged(err) {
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
	f, faults, err := reading{&in, m.group.pool, false}.newest(ctx, list)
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
			since: f.Since, keep: f, keeping: "applies the change to new events only",
		}, nil
	}
	if f, _, err = (reading{&in, m.group.pool, true}).newest(ctx, list); err != nil {
		return nil, nil, err
	} else if f != nil {
		return nil, &obstacle{
			cause: strings.Join(append([]string{"the rolling store is damaged in every checkpoint"}, in.conflicts(f.Intake)...), ", "),
			since: f.Since, keep: f,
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
	created, uncut, err := m.origin(ctx)
	if err != nil {
		return state{}, err
	}
	whole := uncut && !created.After(o.since)
	if m.Recovery == StartAfresh || m.Recovery == Rebuild && whole {
		m.Log.Warn("counting the retained stream again", "cause", o.cause, "stream_is_whole", whole)
		s, err := m.emptyState(ctx)
		if err == nil && o.keep != nil {
			err = carryOver(o.keep.state, &s)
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

// carryOver keeps what people decided through a new count: the exclusions, and the
// alerts, so that what is firing keeps its episode or is resolved.
func carryOver(from state, to *state) error {
	to.Alerts, to.Journal = from.Alerts, from.Journal
	to.Journal.Rate = analysis.RateMemory{}
	for _, x := range from.ledger.Snapshot().Exclusions() {
		if _, err := to.ledger.Exclude(x); err != nil {
			return refusal(fmt.Sprintf("%s can't be applied to a new count: %v", describeExclusion(x), err))
		}
	}
	return nil
}

// origin returns when the monitor's stream was created, and whether it still holds every message since.
func (m *Monitor) origin(ctx context.Context) (created time.Time, uncut bool, err error) {
	if m.members != nil {
		return created, true, nil
	}
	return m.Broker.Origin(ctx, m.settings.Subject)
}

func (m *Monitor) emptyState(ctx context.Context) (state, error) {
	created, _, err := m.origin(ctx)
	in, parts := intakeOf(m.settings), new(partReader)
	o := in.ledgerOptions()
	o.Parts, o.Pool = parts, m.group.pool
	return state{record{Since: created, Intake: in}, accumulate.NewLedger(o), parts}, err
}
