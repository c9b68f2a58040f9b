package stream

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// checkpointsKept leaves two to fall back on.
const checkpointsKept = 3

// Contents is what a checkpoint saves: a head, and numbered chunks that never change.
// It may also implement PartContents.
type Contents interface {
	AppendHead(b []byte) []byte
	Chunks() (first, end int64)
	AppendChunk(b []byte, k int64) []byte
}

// Checkpoints stores one monitor's checkpoints. Each chunk is written once and
// shared by the checkpoints that need it. It is not safe for concurrent use.
type Checkpoints struct {
	broker  *Broker
	subject string
	last    uint64         // the newest manifest, which Save expects to replace
	chunks  map[int64]blob // already stored
	kept    []Checkpoint   // oldest first
	buffer  []byte

	resumed *Checkpoint           // whose parts are yet to be read
	passed  []uint64              // manifests later than that one, to be removed
	parent  uint64                // the manifest that the next checkpoint descends from
	parts   atomic.Pointer[Parts] // the parent's
	staged  map[string]entry      // parts that a failed Save has stored
	garbage []garbage             // oldest first
	tidy    bool                  // no unknown part has been stored since the parent
	grace   time.Duration

	unpruned error
}

// Checkpoint is one stored checkpoint.
type Checkpoint struct {
	Time time.Time

	seq      uint64
	manifest manifest
	index    index
	parts    *atomic.Pointer[Parts] // once they have been read
	err      error
	stream   source
}

// Checkpoints returns a monitor's checkpoints. Call List before Save.
func (b *Broker) Checkpoints(monitor string) *Checkpoints {
	c := &Checkpoints{
		broker: b, subject: stateSubject(monitor),
		chunks: map[int64]blob{}, staged: map[string]entry{}, grace: replacedGrace,
	}
	c.parts.Store(new(Parts))
	return c
}

func stateSubject(monitor string) string { return "_crmon.state." + monitor + "." }

// Parts returns the parts that were last saved or resumed. It is safe for concurrent use.
func (c *Checkpoints) Parts() *Parts { return c.parts.Load() }

// List returns the stored checkpoints, newest first.
func (c *Checkpoints) List(ctx context.Context) ([]Checkpoint, error) {
	s, err := c.broker.openSource(ctx, stateStream)
	if errors.Is(err, jetstream.ErrStreamNotFound) && !c.broker.daemon() {
		return nil, nil
	} else if err != nil {
		return nil, c.broker.recreateIfGone(ctx, err)
	}
	c.last, c.kept = 0, nil
	for {
		m, err := s.next(ctx, c.last+1, c.subject+"manifest")
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			break
		} else if err != nil {
			return nil, fmt.Errorf("reading the checkpoints: %w", err)
		}
		found := Checkpoint{Time: m.Time, seq: m.Sequence, stream: s, parts: new(atomic.Pointer[Parts])}
		found.manifest, found.err = decodeManifest(m.Data)
		found.index.Chunks = found.manifest.Chunks
		if found.err == nil && found.manifest.Index != nil {
			found.err = found.manifest.Index.readJSON(ctx, s, "its index", &found.index)
			if found.err != nil && !errors.Is(found.err, ErrDamaged) {
				return nil, found.err
			}
		}
		c.last, c.kept = m.Sequence, append(c.kept, found)
	}
	list := slices.Clone(c.kept)
	slices.Reverse(list)
	return list, nil
}

// Head returns the checkpoint's head. The error is ErrDamaged or ErrTooNew if it can never be read.
func (c Checkpoint) Head(ctx context.Context) ([]byte, error) {
	if c.err != nil {
		return nil, c.err
	}
	return c.manifest.Head.read(ctx, c.stream, "its head")
}

// Chunk returns chunk number k, or ErrDamaged.
func (c Checkpoint) Chunk(ctx context.Context, k int64) ([]byte, error) {
	what, i := fmt.Sprint("its chunk ", k), k-c.manifest.FirstChunk
	if i < 0 || i >= int64(len(c.index.Chunks)) {
		return nil, fmt.Errorf("%s is %w: it is not listed", what, ErrDamaged)
	}
	return c.index.Chunks[i].read(ctx, c.stream, what)
}

// Resume says that what Save is given from now on descends from this checkpoint, so its chunks and parts can be shared.
func (c *Checkpoints) Resume(from Checkpoint) {
	for i, b := range from.index.Chunks {
		c.chunks[from.manifest.FirstChunk+int64(i)] = b
	}
	for len(c.kept) > 0 && c.kept[len(c.kept)-1].seq > from.seq {
		c.kept, c.passed = c.kept[:len(c.kept)-1], append(c.passed, c.kept[len(c.kept)-1].seq)
	}
	c.parent, c.resumed = from.seq, &from
	c.garbage = []garbage{{from.index.Garbage, from.seq, time.Now()}}
	if parts := from.parts.Load(); parts != nil {
		c.parts.Store(parts)
	}
}

// Save stores a checkpoint, wholly or not at all, and drops the oldest. It
// returns ErrFenced if another instance has saved one since our last.
func (c *Checkpoints) Save(ctx context.Context, contents Contents) error {
	if c.resumed != nil {
		parts, err := c.resumed.Parts(ctx)
		if parts == nil {
			return err
		}
		c.parts.Store(parts)
		c.resumed = nil
	}
	err := c.save(ctx, contents)
	if !errors.Is(err, errConflict) {
		return err
	}
	m, err := c.broker.lastMessage(ctx, stateStream, c.subject+"manifest", source.last)
	if err != nil {
		return err
	}
	seq := m.Sequence
	newest, err := decodeManifest(m.Data)
	switch {
	case errors.Is(err, ErrTooNew), err == nil && newest.Writer != c.broker.instance && !c.keeps(seq):
		return ErrFenced
	case seq < c.last || err != nil:
		// The server has lost or mangled what it stored, so this process has the only good copy.
		intact, err := c.Parts().intact(ctx)
		if err != nil {
			return err
		}
		c.parts.Store(intact)
		clear(c.chunks)
		clear(c.staged)
		c.kept, c.passed, c.garbage, c.parent = nil, nil, nil, 0
	}
	// Otherwise our last save was stored, but its acknowledgement was lost.
	c.last = seq
	return c.save(ctx, contents)
}

func (c *Checkpoints) keeps(seq uint64) bool {
	return slices.ContainsFunc(c.kept, func(k Checkpoint) bool { return k.seq == seq })
}

func (c *Checkpoints) save(ctx context.Context, contents Contents) (err error) {
	defer func() { c.tidy = err == nil }()
	next := Checkpoint{manifest: manifest{Writer: c.broker.instance}, index: index{Parent: c.parent}}
	next.manifest.FirstChunk, next.index.Chunks, err = c.writeChunks(ctx, contents)
	if err != nil {
		return err
	}
	parts, err := c.writeParts(ctx, contents)
	if err != nil {
		return err
	}
	unneeded, err := c.unneeded(ctx, parts)
	if err != nil {
		return err
	}
	for _, page := range parts.pages {
		next.index.Pages = append(next.index.Pages, page.blob)
	}
	for _, g := range c.garbage {
		next.index.Garbage = append(next.index.Garbage, g.sequences...)
	}
	next.index.Garbage = append(next.index.Garbage, unneeded...)
	c.buffer = contents.AppendHead(c.buffer[:0])
	next.manifest.Head, err = c.broker.writeBlob(ctx, c.subject+"head", c.buffer)
	if err != nil {
		return err
	}
	if err := c.commit(ctx, &next); err != nil {
		return err
	}

	c.last, c.parent, c.kept = next.seq, next.seq, append(c.kept, next)
	c.parts.Store(parts)
	clear(c.staged)
	c.garbage = append(c.garbage, garbage{unneeded, next.seq, time.Now()})
	c.unpruned = c.broker.plain(c.prune(ctx))
	if c.unpruned != nil {
		c.broker.limitedLog.Warn("old checkpoints could not be removed", "error", c.unpruned)
	}
	return nil
}

// PruneError reports why the last Save could not remove what earlier checkpoints left, or nil.
// While that lasts, the stored state grows with every Save.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (c *Checkpoints) PruneError() error { return c.unpruned }

func (c *Checkpoints) writeChunks(ctx context.Context, contents Contents) (first int64, chunks []blob, err error) {
	first, end := contents.Chunks()
	maps.DeleteFunc(c.chunks, func(k int64, _ blob) bool { return k < first || k >= end })
	for k := first; k < end; k++ {
		b, stored := c.chunks[k]
		if !stored {
			c.buffer = contents.AppendChunk(c.buffer[:0], k)
			b, err = c.broker.writeBlob(ctx, c.subject+"chunk", c.buffer)
			if err != nil {
				return 0, nil, err
			}
			c.chunks[k] = b
		}
		chunks = append(chunks, b)
	}
	return first, chunks, nil
}

// commit stores the manifest, if the newest is still the one that we know, and sets next.seq.
func (c *Checkpoints) commit(ctx context.Context, next *Checkpoint) (err error) {
	m := &next.manifest
	m.Chunks = next.index.Chunks
	if len(next.index.Pages) > 0 || len(next.index.Garbage) > 0 || len(m.encode()) > c.broker.pieceSize() {
		data, _ := json.Marshal(next.index) // nothing in it can fail
		stored, err := c.broker.writeBlob(ctx, c.subject+"head", data)
		if err != nil {
			return err
		}
		m.Chunks, m.Index = nil, &stored
	}
	next.seq, err = c.broker.replace(ctx, c.subject+"manifest", m.encode(), c.last)
	return err
}

// prune removes what lies before everything that the kept checkpoints need. Later
// checkpoints need nothing earlier, so this is safe even if it is long delayed.
func (c *Checkpoints) prune(ctx context.Context) error {
	if len(c.kept) <= checkpointsKept && len(c.passed) == 0 {
		return nil
	}
	s, err := c.broker.openSource(ctx, stateStream)
	if err == nil && !s.CachedInfo().Config.DenyDelete { // otherwise they wait for their turn to be purged
		err = remove(ctx, s, c.passed)
	}
	if err != nil {
		return err
	}
	c.kept, c.passed = c.kept[max(0, len(c.kept)-checkpointsKept):], nil
	floor := map[string]uint64{"manifest": c.kept[0].seq, "head": c.kept[0].seq, "chunk": c.kept[0].seq}
	for _, k := range c.kept {
		// The index follows the head.
		floor["head"] = slices.Min(append([]uint64{floor["head"]}, k.manifest.Head.Pieces...))
		for _, b := range k.index.Chunks {
			floor["chunk"] = slices.Min(append([]uint64{floor["chunk"]}, b.Pieces...))
		}
	}
	for _, kind := range []string{"manifest", "head", "chunk"} {
		if err := purgeBefore(ctx, s, c.subject+kind, floor[kind]); err != nil {
			return err
		}
	}
	return c.collect(ctx, s)
}
