package state

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"crmon/accumulate"
	"crmon/internal/monitor/intake"
	"crmon/stream"
)

// partTimeout bounds the reading of one stored slice.
const partTimeout = 10 * time.Second

// PartReader reads a ledger's slices from the newest checkpoint that it descends from.
type PartReader struct {
	from    atomic.Pointer[stream.Parts]
	partial atomic.Bool // a damaged part reads as a missing one
}

// Follow has it read from the checkpoint that was just saved.
func (r *PartReader) Follow(saved *stream.Parts) { r.from.Store(saved) }

// ReadPart returns nil if there is no such part.
func (r *PartReader) ReadPart(key string) ([]byte, error) {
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

// readable is a checkpoint that could be read.
type readable struct {
	State
	from stream.Checkpoint
}

// decoder says how to read a checkpoint.
type decoder struct {
	intake  *intake.Settings // what to fit the ledger to. Nil means the checkpoint's own.
	pool    *accumulate.Pool
	partial bool // go without what is damaged, and the rolling store without all before that
}

// newest returns the first checkpoint in list that is not damaged, or nil, and why those before it are.
func (d decoder) newest(ctx context.Context, list []stream.Checkpoint) (*readable, []string, error) {
	var faults []string
	for _, c := range list {
		found, err := d.read(ctx, c)
		if !damaged(err) {
			return found, faults, err
		}
		faults = append(faults, fmt.Sprintf("of %s: %v", c.Time.UTC().Format(time.RFC3339), err))
	}
	return nil, faults, nil
}

func (d decoder) read(ctx context.Context, c stream.Checkpoint) (*readable, error) {
	head, err := c.Head(ctx)
	if err != nil {
		return nil, err
	}
	stored, err := c.Parts(ctx)
	if err != nil && (!d.partial || !damaged(err)) {
		return nil, err
	}
	parts := new(PartReader)
	parts.Follow(stored)
	parts.partial.Store(d.partial)
	defer parts.partial.Store(false)
	s, err := d.decode(head, parts, func(k int64) ([]byte, error) {
		data, err := c.Chunk(ctx, k)
		if d.partial && errors.Is(err, stream.ErrDamaged) {
			return nil, nil
		}
		return data, err
	})
	if err != nil {
		return nil, err
	}
	s.Parts = parts
	return &readable{s, c}, nil
}

func (d decoder) decode(head []byte, parts accumulate.PartReader, chunk func(k int64) ([]byte, error)) (State, error) {
	record, ledgerHead, err := decodeHead(head)
	if err != nil {
		return State{}, err
	}
	o := cmp.Or(d.intake, &record.Intake).LedgerOptions()
	o.Parts = parts
	o.Pool = d.pool
	ledger, err := accumulate.Restore(ledgerHead, chunk, o)
	return State{Record: record, Ledger: ledger}, err
}

func damaged(err error) bool {
	return errors.Is(err, stream.ErrDamaged) || errors.Is(err, accumulate.ErrDamaged)
}
