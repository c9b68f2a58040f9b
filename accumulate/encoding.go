package accumulate

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"crmon/event"
)

// encodingVersion starts every encoding. A new layout takes a new number, and the old decoder stays.
const encodingVersion = 1

func newWireReader(data []byte) *wireReader {
	r := &wireReader{rest: data}
	r.between(encodingVersion, encodingVersion)
	return r
}

// MarshalBinary encodes the summary exactly: the anchor, then each occupied bin's index, count and sums.
func (s *Summary) MarshalBinary() ([]byte, error) {
	b := appendFloat(binary.AppendVarint(nil, encodingVersion), s.anchor)
	for i, bin := range s.Bins() {
		b = binary.AppendVarint(binary.AppendVarint(b, int64(i)), bin.N)
		b = appendFloat(appendFloat(appendFloat(b, bin.S1), bin.S2), bin.S3)
	}
	return b, nil
}

// UnmarshalBinary decodes what MarshalBinary wrote.
func (s *Summary) UnmarshalBinary(data []byte) error {
	r := newWireReader(data)
	decoded := NewSummary(r.float())
	if r.require(decoded.anchor >= event.MinEnergy && decoded.anchor <= event.MaxEnergy); r.failed {
		return ErrDamaged
	}
	for lo, hi := decoded.Index(event.MinEnergy), decoded.Index(event.MaxEnergy); len(r.rest) > 0; {
		i := r.between(lo, hi)
		bin := Bin{r.int(), r.float(), r.float(), r.float()}
		r.require(bin.N > 0 && bin.N < 1<<48 && math.Abs(bin.S1)+math.Abs(bin.S2)+math.Abs(bin.S3) <= float64(bin.N))
		decoded.AddBin(i, bin)
		lo = i + 1
	}
	if err := r.finish(); err != nil {
		return err
	}
	*s = *decoded
	return nil
}

func (c *chunk) appendTo(b []byte) []byte {
	b = slices.Grow(b, 28*c.len()+len(c.ids))
	b = binary.AppendVarint(appendTexts(b, c.runs), int64(c.len()))
	for i := range c.len() {
		b = appendFloat(appendFloat(b, c.energy[i]), c.zenith[i])
		b = binary.LittleEndian.AppendUint64(b, uint64(c.time[i]))
		b = appendText(binary.AppendVarint(b, int64(c.run[i])), c.id(i))
	}
	return b
}

// chunk reads a chunk that must hold n events.
func (r *wireReader) chunk(n int) chunk {
	runs := r.texts(n)
	r.between(n, n)
	c := newChunk(max(0, len(r.rest)-26*n))
	c.runs = runs
	for range n {
		energy := r.float()
		r.require(energy >= event.MinEnergy && energy <= event.MaxEnergy)
		c.energy = append(c.energy, energy)
		c.zenith = append(c.zenith, r.float())
		c.time = append(c.time, int64(r.fixed()))
		c.run = append(c.run, uint16(r.between(0, len(runs)-1)))
		c.ids = append(c.ids, r.text()...)
		c.idEnd = append(c.idEnd, uint32(len(c.ids)))
	}
	return c
}

// A snapshot is encoded as a small head and a series of chunks. A ledger's chunk
// number k never changes, so it need be stored only once.

// Chunks returns the numbers of the snapshot's chunks: first ≤ k < end.
func (s *Snapshot) Chunks() (first, end int64) {
	return s.store.first / chunkSize, s.store.next / chunkSize
}

// AppendChunk appends the encoding of chunk number k to b.
func (s *Snapshot) AppendChunk(b []byte, k int64) []byte {
	c, _ := s.store.at(k * chunkSize)
	return c.appendTo(binary.AppendVarint(binary.AppendVarint(b, encodingVersion), k))
}

// AppendHead appends the encoding of everything but the chunks to b.
func (s *Snapshot) AppendHead(b []byte) []byte {
	summary, _ := s.all.MarshalBinary()
	b = appendText(binary.AppendVarint(b, encodingVersion), summary)
	t := s.timeline
	for _, v := range []int64{s.store.first, s.store.next, t.latest, t.latestArrived, t.evictedLatest, t.runStart, t.runPosition} {
		b = binary.AppendVarint(b, v)
	}
	return s.store.open.appendTo(appendTexts(appendText(b, t.run), t.pastRuns))
}

// Restore rebuilds a ledger from a snapshot's head, and fits it to o. It calls
// load for each chunk, newest first, and stops at its first error. If load
// returns no bytes, the rolling store goes without that chunk and those before it.
func Restore(head []byte, load func(k int64) ([]byte, error), o Options) (*Ledger, error) {
	r := newWireReader(head)
	s := Snapshot{all: new(Summary)}
	r.require(s.all.UnmarshalBinary(r.text()) == nil)
	s.store.first, s.store.next = r.int(), r.int()
	s.timeline = timeline{
		latest: r.int(), latestArrived: r.int(), evictedLatest: r.int(), runStart: r.int(), runPosition: r.int(),
		run: string(r.text()), pastRuns: r.texts(runsRemembered),
	}
	if r.require(s.store.first >= 0 && s.store.first <= s.store.next && s.store.next == s.all.Count()); !r.failed {
		s.store.open = r.chunk(int(s.store.next % chunkSize))
	}
	if err := r.finish(); err != nil {
		return nil, fmt.Errorf("the ledger's head: %w", err)
	}
	first, end := s.Chunks()
	for k := end - 1; k >= first; k-- {
		data, err := load(k)
		if err != nil {
			return nil, err
		}
		if len(data) == 0 {
			s.store.first, s.timeline.evictedLatest = (k+1)*chunkSize, s.timeline.latest
			break
		}
		r := newWireReader(data)
		r.require(r.int() == k)
		c := r.chunk(chunkSize)
		if err := r.finish(); err != nil {
			return nil, fmt.Errorf("chunk %d: %w", k, err)
		}
		s.store.sealed = append(s.store.sealed, &c)
	}
	slices.Reverse(s.store.sealed)
	return resume(s, o), nil
}
