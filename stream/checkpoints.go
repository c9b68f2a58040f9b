package stream

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const checkpointsKept = 3

// Contents is what a checkpoint saves: a head, and numbered chunks that never change.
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
}

// Checkpoint is one stored checkpoint.
type Checkpoint struct {
	Time time.Time

	seq      uint64
	manifest manifest
	err      error
	stream   jetstream.Stream
}

// Checkpoints returns a monitor's checkpoints. Call List before Save.
func (b *Broker) Checkpoints(monitor string) *Checkpoints {
	return &Checkpoints{broker: b, subject: "_crmon.state." + monitor + ".", chunks: map[int64]blob{}}
}

// List returns the stored checkpoints, newest first.
func (c *Checkpoints) List(ctx context.Context) ([]Checkpoint, error) {
	s, err := c.broker.js.Stream(ctx, stateStream)
	if errors.Is(err, jetstream.ErrStreamNotFound) && len(c.broker.subjects) == 0 {
		return nil, nil
	} else if err != nil {
		return nil, c.broker.mend(ctx, err)
	}
	for c.last, c.kept = 0, nil; ; {
		m, err := s.GetMsg(ctx, c.last+1, jetstream.WithGetMsgSubject(c.subject+"manifest"))
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			break
		} else if err != nil {
			return nil, fmt.Errorf("reading the checkpoints: %w", err)
		}
		found := Checkpoint{Time: m.Time, seq: m.Sequence, stream: s}
		found.manifest, found.err = decodeManifest(m.Data)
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
	return c.read(ctx, c.manifest.Head, "its head")
}

// Chunk returns chunk number k, or ErrDamaged.
func (c Checkpoint) Chunk(ctx context.Context, k int64) ([]byte, error) {
	var b blob
	if i := k - c.manifest.FirstChunk; i >= 0 && i < int64(len(c.manifest.Chunks)) {
		b = c.manifest.Chunks[i]
	}
	return c.read(ctx, b, fmt.Sprint("its chunk ", k))
}

func (c Checkpoint) read(ctx context.Context, b blob, what string) ([]byte, error) {
	var data []byte
	for _, seq := range b.Parts {
		m, err := c.stream.GetMsg(ctx, max(seq, 1))
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return nil, fmt.Errorf("%s is %w: part of it is missing", what, ErrDamaged)
		} else if err != nil {
			return nil, fmt.Errorf("reading a checkpoint: %w", err)
		}
		data = append(data, m.Data...)
	}
	if len(data) == 0 || crc32.Checksum(data, castagnoli) != b.CRC {
		return nil, fmt.Errorf("%s is %w: the checksum differs", what, ErrDamaged)
	}
	return data, nil
}

// Resume says that what Save is given from now on descends from this checkpoint, so its chunks can be shared.
func (c *Checkpoints) Resume(from Checkpoint) {
	for i, b := range from.manifest.Chunks {
		c.chunks[from.manifest.FirstChunk+int64(i)] = b
	}
	c.kept = slices.DeleteFunc(c.kept, func(k Checkpoint) bool { return k.seq > from.seq })
}

// Save stores a checkpoint, wholly or not at all, and drops the oldest. It
// returns ErrFenced if another instance has saved one since our last.
func (c *Checkpoints) Save(ctx context.Context, contents Contents) error {
	err := c.save(ctx, contents)
	if !errors.Is(err, errConflict) {
		return err
	}
	data, seq, err := c.broker.last(ctx, stateStream, c.subject+"manifest")
	if err != nil {
		return err
	}
	newest, err := decodeManifest(data)
	switch {
	case errors.Is(err, ErrTooNew), err == nil && newest.Writer != c.broker.instance && !c.keeps(seq):
		return ErrFenced
	case seq < c.last || err != nil:
		// The server has lost or mangled what it stored, so this process has the only good copy.
		clear(c.chunks)
		c.kept = nil
	}
	// Otherwise our last save was stored, but its acknowledgement was lost.
	c.last = seq
	return c.save(ctx, contents)
}

func (c *Checkpoints) keeps(seq uint64) bool {
	return slices.ContainsFunc(c.kept, func(k Checkpoint) bool { return k.seq == seq })
}

func (c *Checkpoints) save(ctx context.Context, contents Contents) (err error) {
	first, end := contents.Chunks()
	maps.DeleteFunc(c.chunks, func(k int64, _ blob) bool { return k < first || k >= end })
	m := manifest{Writer: c.broker.instance, FirstChunk: first}
	for k := first; k < end; k++ {
		b, stored := c.chunks[k]
		if !stored {
			c.buffer = contents.AppendChunk(c.buffer[:0], k)
			if b, err = c.write(ctx, "chunk", c.buffer); err != nil {
				return err
			}
			c.chunks[k] = b
		}
		m.Chunks = append(m.Chunks, b)
	}
	c.buffer = contents.AppendHead(c.buffer[:0])
	if m.Head, err = c.write(ctx, "head", c.buffer); err != nil {
		return err
	}
	seq, err := c.broker.replace(ctx, c.subject+"manifest", m.encode(), c.last)
	if err != nil {
		return err
	}
	c.last, c.kept = seq, append(c.kept, Checkpoint{seq: seq, manifest: m})
	if err := c.prune(ctx); err != nil {
		c.broker.noise.Warn("old checkpoints could not be removed", "error", c.broker.plain(err))
	}
	return nil
}

func (c *Checkpoints) write(ctx context.Context, kind string, data []byte) (blob, error) {
	b := blob{CRC: crc32.Checksum(data, castagnoli)}
	// The server's limit is 0 while the link is down.
	for part := range slices.Chunk(data, min(max(int(c.broker.conn.MaxPayload()), 1<<10), 1<<20)) {
		ack, err := c.broker.store(ctx, &nats.Msg{Subject: c.subject + kind, Data: part})
		if err != nil {
			return b, err
		}
		b.Parts = append(b.Parts, ack.Sequence)
	}
	return b, nil
}

// prune removes what lies before everything that the kept checkpoints need. Later
// checkpoints need nothing earlier, so this is safe even if it is long delayed.
func (c *Checkpoints) prune(ctx context.Context) error {
	if len(c.kept) <= checkpointsKept {
		return nil
	}
	c.kept = c.kept[len(c.kept)-checkpointsKept:]
	floor := map[string]uint64{"manifest": c.kept[0].seq, "head": c.kept[0].seq, "chunk": c.kept[0].seq}
	for _, k := range c.kept {
		floor["head"] = slices.Min(append([]uint64{floor["head"]}, k.manifest.Head.Parts...))
		for _, b := range k.manifest.Chunks {
			floor["chunk"] = slices.Min(append([]uint64{floor["chunk"]}, b.Parts...))
		}
	}
	s, err := c.broker.js.Stream(ctx, stateStream)
	for _, kind := range []string{"manifest", "head", "chunk"} {
		// Nothing lies before sequence 1, and the server takes a purge up to it to mean everything.
		if err == nil && floor[kind] > 1 {
			err = s.Purge(ctx, jetstream.WithPurgeSubject(c.subject+kind), jetstream.WithPurgeSequence(floor[kind]))
		}
	}
	return err
}
