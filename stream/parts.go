package stream

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"
)

// inFlight is how many parts are read, written or removed at a time, to hide the round trips.
const inFlight = 16

// PartContents is Contents that also has parts: named blobs that are kept for as
// long as they are listed, and written only when they change.
type PartContents interface {
	// Parts yields every key with its revision. A part is written if that differs
	// from the last one saved. Revision 0 keeps the part as it is stored.
	Parts() iter.Seq2[string, uint64]
	AppendPart(b []byte, key string) ([]byte, error)
}

// PartsLostError lists parts of revision 0 that the server does not have. Save
// goes on once they have another revision, or are left out.
type PartsLostError struct{ Keys []string }

func (e *PartsLostError) Error() string {
	return fmt.Sprintf("the server has lost %d parts of the checkpoint, such as %s", len(e.Keys), e.Keys[0])
}

// Parts is the parts of one checkpoint. It never changes, and is safe for concurrent use.
// A part that was replaced stays readable for three checkpoints and at least a minute.
type Parts struct {
	stream  source
	entries []entry // by key
	pages   []page  // the same entries, as they are stored
	damage  error   // what was found on reading them
}

type entry struct {
	Key string `json:"key"`
	blob
	revision uint64 // 0 if another process wrote it
}

// page is a run of entries, stored as a blob of its own so that a checkpoint rewrites few of them.
type page struct {
	blob
	entries []entry
}

// Parts reads the checkpoint's list of parts. Its error is ErrDamaged if that is, or any part
// that the checkpoint before it does not share. The parts that can be listed come with that error.
func (c Checkpoint) Parts(ctx context.Context) (*Parts, error) {
	if known := c.parts.Load(); known != nil {
		return known, known.damage
	}
	p := &Parts{stream: c.stream, damage: c.err}
	for _, b := range c.index.Pages {
		var entries []entry
		switch err := b.readJSON(ctx, c.stream, "its list of parts", &entries); {
		case err == nil:
			p.entries = append(p.entries, entries...)
			p.pages = append(p.pages, page{b, entries})
		case errors.Is(err, ErrDamaged):
			p.damage = err
		default:
			return nil, err
		}
	}
	var unshared []string
	for _, e := range p.entries {
		// A first checkpoint has none to fall back on, so reading it all would gain nothing.
		if len(e.Pieces) > 0 && e.Pieces[0] > c.index.Parent && c.index.Parent > 0 {
			unshared = append(unshared, e.Key)
		}
	}
	if err := p.Each(ctx, unshared, func(string, []byte) error { return nil }); errors.Is(err, ErrDamaged) {
		p.damage = err
	} else if err != nil {
		return nil, err
	}
	c.parts.Store(p)
	return p, p.damage
}

// Keys returns the keys in order.
func (p *Parts) Keys() []string {
	keys := make([]string, len(p.entries))
	for i, e := range p.entries {
		keys[i] = e.Key
	}
	return keys
}

func (p *Parts) find(key string) (entry, bool) {
	i, found := slices.BinarySearchFunc(p.entries, key, func(e entry, key string) int {
		return strings.Compare(e.Key, key)
	})
	if !found {
		return entry{}, false
	}
	return p.entries[i], true
}

// Get returns a part, or nil if there is none with that key, or ErrDamaged.
func (p *Parts) Get(ctx context.Context, key string) ([]byte, error) {
	e, found := p.find(key)
	if !found {
		return nil, nil
	}
	return e.read(ctx, p.stream, "its part "+key)
}

// Each calls f with what Get returns for each key in turn, and stops at the first error.
func (p *Parts) Each(ctx context.Context, keys []string, f func(key string, data []byte) error) error {
	for batch := range slices.Chunk(keys, inFlight) {
		var reads errgroup.Group
		var data [inFlight][]byte
		for i, key := range batch {
			reads.Go(func() (err error) {
				data[i], err = p.Get(ctx, key)
				return err
			})
		}
		if err := reads.Wait(); err != nil {
			return err
		}
		for i, key := range batch {
			if err := f(key, data[i]); err != nil {
				return err
			}
		}
	}
	return nil
}

// sequences returns the messages that the parts and their pages are made of.
func (p *Parts) sequences() map[uint64]bool {
	all := make(map[uint64]bool, len(p.entries)+len(p.pages))
	for _, page := range p.pages {
		for _, seq := range page.Pieces {
			all[seq] = true
		}
	}
	for _, e := range p.entries {
		for _, seq := range e.Pieces {
			all[seq] = true
		}
	}
	return all
}

// intact returns those of the parts that can still be read.
func (p *Parts) intact(ctx context.Context) (*Parts, error) {
	left := &Parts{stream: p.stream}
	for _, e := range p.entries {
		if _, err := p.Get(ctx, e.Key); err == nil {
			left.entries = append(left.entries, e)
		} else if !errors.Is(err, ErrDamaged) {
			return nil, err
		}
	}
	return left, nil
}
