package accumulate

import (
	"math"
	"slices"
	"strings"
	"time"

	"crmon/event"
)

// chunkSize is the number of events in a sealed chunk. Stored chunks depend on it.
const chunkSize = 4096

// chunk holds consecutive events in columns that the garbage collector need not
// scan. It is only ever appended to, so a copy of the struct is a snapshot.
type chunk struct {
	energy []float64
	zenith []float64
	time   []int64  // Unix ns
	run    []uint16 // index into runs
	idEnd  []uint32 // offset into ids
	ids    []byte
	runs   []string
}

func newChunk(idBytes int) chunk {
	return chunk{
		energy: make([]float64, 0, chunkSize),
		zenith: make([]float64, 0, chunkSize),
		time:   make([]int64, 0, chunkSize),
		run:    make([]uint16, 0, chunkSize),
		idEnd:  make([]uint32, 0, chunkSize),
		ids:    make([]byte, 0, idBytes),
	}
}

func (c *chunk) len() int { return len(c.energy) }

// append copies the event's text, which may alias a message.
func (c *chunk) append(e *event.Event, at int64) {
	c.energy = append(c.energy, e.Energy)
	c.zenith = append(c.zenith, e.Zenith)
	c.time = append(c.time, at)
	c.run = append(c.run, c.runIndex(e.Run))
	c.ids = append(c.ids, e.ID...)
	c.idEnd = append(c.idEnd, uint32(len(c.ids)))
}

// runIndex looks only at the last few runs, so that its cost is bounded; a run may be listed twice.
func (c *chunk) runIndex(run string) uint16 {
	for i := len(c.runs) - 1; i >= max(0, len(c.runs)-16); i-- {
		if c.runs[i] == run {
			return uint16(i)
		}
	}
	c.runs = append(c.runs, strings.Clone(run))
	return uint16(len(c.runs) - 1)
}

func (c *chunk) id(i int) []byte {
	if i == 0 {
		return c.ids[:c.idEnd[0]]
	}
	return c.ids[c.idEnd[i-1]:c.idEnd[i]]
}

func (c *chunk) event(i int) event.Event {
	return event.Event{
		ID:     string(c.id(i)),
		Time:   time.Unix(0, c.time[i]).UTC(),
		Energy: c.energy[i],
		Zenith: c.zenith[i],
		Run:    c.runs[c.run[i]],
	}
}

// store is the rolling store. An event's position is the number of events stored before it.
type store struct {
	first, next int64    // the positions held are first ≤ p < next
	sealed      []*chunk // full and immutable, the first one holding position first
	open        chunk    // holds the last next % chunkSize events
}

// at returns the chunk that holds a position, and the row in it.
func (s *store) at(position int64) (*chunk, int) {
	if k := int(position/chunkSize - s.first/chunkSize); k < len(s.sealed) {
		return s.sealed[k], int(position % chunkSize)
	}
	return &s.open, int(position % chunkSize)
}

func (s *store) append(e *event.Event, at int64) {
	s.open.append(e, at)
	if s.next++; s.next%chunkSize == 0 {
		full := s.open
		s.sealed = append(s.sealed, &full)
		s.open = newChunk(len(full.ids) + len(full.ids)/32)
	}
}

// evict drops the oldest event and returns its time.
func (s *store) evict() int64 {
	c, i := s.at(s.first)
	if s.first++; s.first%chunkSize == 0 {
		s.sealed[0] = nil
		s.sealed = s.sealed[1:]
	}
	return c.time[i]
}

func (s *store) snapshot() store {
	frozen := *s
	frozen.sealed = slices.Clone(s.sealed)
	return frozen
}

// newestFirst yields each event's chunk and row.
func (s *store) newestFirst(yield func(*chunk, int) bool) {
	for position := s.next - 1; position >= s.first; {
		c, i := s.at(position)
		for ; i >= 0 && position >= s.first; i, position = i-1, position-1 {
			if !yield(c, i) {
				return
			}
		}
	}
}

// unixNano holds times outside the years 1678 to 2262 at those limits.
func unixNano(t time.Time) int64 {
	const limit = math.MaxInt64/int64(time.Second) - 1
	return min(max(t.Unix(), -limit), limit)*int64(time.Second) + int64(t.Nanosecond())
}
