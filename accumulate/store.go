package accumulate

import (
	"math"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
	"weak"

	"crmon/event"
)

// chunkSize is the number of events in a sealed chunk. Stored chunks depend on it.
const chunkSize = 4096

// origin says where an event came from. The subject is kept only under ScopeSubject.
type origin struct{ run, subject string }

// columns holds consecutive events in a form that the garbage collector need not scan.
type columns struct {
	energy   []float64 // negative once a revision has moved the event out of the cuts
	zenith   []float64
	exposure []float64 // nil until an event has one
	extra    []float64 // for each event, the value of each of extraFields
	time     []int64   // Unix ns
	origin   []uint16  // index into origins
	idEnd    []uint32  // offset into ids
	ids      []byte
	origins  []origin
}

// chunk is a part of the rolling store. It is appended to, and copied before a
// revision changes it, so a copy of the struct is a snapshot.
type chunk struct {
	columns
	start   int64 // the position of its first event
	untimed int   // events whose arrival stands for their time

	revision uint64  // the ledger's version when a revision last changed it, once sealed
	owner    uint64  // the generation in which the ledger copied its columns, if it has
	digest   *digest // nil until it is sealed
	pooled   *chunk  // the Pool's equal of it, whose entry this keeps alive

	named *atomic.Pointer[naming] // whether the latest filter names one of its runs or ids
}

func newChunk(start int64, idBytes int) chunk {
	return chunk{start: start, columns: columns{
		energy: make([]float64, 0, chunkSize),
		zenith: make([]float64, 0, chunkSize),
		time:   make([]int64, 0, chunkSize),
		origin: make([]uint16, 0, chunkSize),
		idEnd:  make([]uint32, 0, chunkSize),
		ids:    make([]byte, 0, idBytes),
	}}
}

func (c *columns) len() int { return len(c.energy) }

// append copies the event's text, which may alias a message, and returns its own copy of the run.
func (s *store) append(e *event.Event, subject string, at int64) (run string) {
	c := &s.open
	if c.exposure != nil || exposureOf(e) > 0 {
		c.needExposure()
		c.exposure = append(c.exposure, exposureOf(e))
	}
	from := len(c.origins) - 1
	if from < 0 || c.origins[from].run != e.Run || c.origins[from].subject != subject {
		from = s.origins.indexIn(&c.columns, origin{e.Run, subject})
	}
	for i := range extraFields {
		c.extra = append(c.extra, extraFields[i].Get(*e))
	}
	c.energy = append(c.energy, e.Energy)
	c.zenith = append(c.zenith, e.Zenith)
	c.time = append(c.time, at)
	c.origin = append(c.origin, uint16(from))
	c.ids = append(c.ids, e.ID...)
	c.idEnd = append(c.idEnd, uint32(len(c.ids)))
	if e.Time.IsZero() {
		c.untimed++
	}
	return c.origins[from].run
}

// exposureOf gives 0, which means unknown, for a value that can't be an exposure.
func exposureOf(e *event.Event) float64 {
	if e.Exposure > 0 && e.Exposure <= math.MaxFloat64 {
		return e.Exposure
	}
	return 0
}

func (c *columns) needExposure() {
	if c.exposure == nil {
		c.exposure = make([]float64, c.len(), chunkSize)
	}
}

// originCache finds an origin in the open chunk at a fixed cost. One that it has forgotten is listed again.
type originCache struct {
	indices [256]uint16      // by hash
	names   *strings.Builder // one allocation for many names
}

func (cache *originCache) indexIn(c *columns, o origin) int {
	slot := &cache.indices[(hashName(o.run)+hashName(o.subject)>>8)%uint64(len(cache.indices))]
	if int(*slot) >= len(c.origins) || c.origins[*slot] != o {
		*slot = uint16(len(c.origins))
		c.origins = append(c.origins, origin{cache.copyOf(o.run), cache.copyOf(o.subject)})
	}
	return int(*slot)
}

func (cache *originCache) copyOf(name string) string {
	const blockSize = 1 << 10
	if cache.names == nil || cache.names.Len()+len(name) > cache.names.Cap() {
		cache.names = new(strings.Builder)
		cache.names.Grow(max(blockSize, len(name)))
	}
	cache.names.WriteString(name)
	return cache.names.String()[cache.names.Len()-len(name):]
}

// hashName is FNV-1a. Stored months depend on it.
func hashName(name string) uint64 {
	hash := uint64(14695981039346656037)
	for i := range len(name) {
		hash = (hash ^ uint64(name[i])) * 1099511628211
	}
	return hash
}

func (c *columns) id(row int) []byte {
	if row == 0 {
		return c.ids[:c.idEnd[0]]
	}
	return c.ids[c.idEnd[row-1]:c.idEnd[row]]
}

func (c *columns) run(row int) string { return c.origins[c.origin[row]].run }

func (c *columns) exposureAt(row int) float64 {
	if c.exposure == nil {
		return 0
	}
	return c.exposure[row]
}

// read fills e, whose id then aliases the chunk.
func (c *chunk) read(row int, e *entry) {
	e.energy, e.time, e.exposure, e.position = c.energy[row], c.time[row], c.exposureAt(row), c.start+int64(row)
	e.run, e.id = c.run(row), c.id(row)
}

// entries yields the events that count, in order of arrival. It reuses the entry.
func (c *chunk) entries(yield func(*entry) bool) {
	var e entry
	for row, energy := range c.energy {
		if energy < 0 {
			continue
		}
		c.read(row, &e)
		if !yield(&e) {
			return
		}
	}
}

func (c *columns) event(row int) event.Event {
	e := event.Event{
		ID:       string(c.id(row)),
		Time:     time.Unix(0, c.time[row]).UTC(),
		Energy:   c.energy[row],
		Zenith:   c.zenith[row],
		Run:      c.run(row),
		Exposure: c.exposureAt(row),
	}
	if len(extraFields) > 0 {
		return withExtra(e, c.extraAt(row))
	}
	return e
}

// store is the rolling store. An event's position is the number of events stored before it.
//
// Events leave it one by one, but join the archive a chunk at a time. Until
// then they are still in the first chunk, where sums find them.
type store struct {
	first, next int64    // the positions held are first ≤ p < next
	sealed      []*chunk // full and immutable, the first one holding position first
	open        chunk    // holds the last next % chunkSize events
	origins     originCache
}

// at returns the chunk that holds a position, and the row in it.
func (s *store) at(position int64) (*chunk, int) {
	if k := int(position/chunkSize - s.first/chunkSize); k < len(s.sealed) {
		return s.sealed[k], int(position % chunkSize)
	}
	return &s.open, int(position % chunkSize)
}

// unarchived returns the position of the first event that is not in the archive.
func (s *store) unarchived() int64 { return s.first - s.first%chunkSize }

// chunks returns every chunk, oldest first.
func (s *store) chunks() []*chunk { return append(slices.Clip(s.sealed), &s.open) }

func (s *store) seal(pool *Pool, anchor float64) {
	full := s.open
	full.owner = 0
	full.newDigest()
	pool.share(&full, anchor)
	s.sealed = append(s.sealed, &full)
	s.open = newChunk(s.next, len(full.ids)+len(full.ids)/32)
	s.open.origins = make([]origin, 0, len(full.origins)+len(full.origins)/32)
}

// evict drops the oldest event, and returns its chunk if that is now empty.
func (s *store) evict() (emptied *chunk) {
	s.first++
	if s.first%chunkSize == 0 {
		emptied, s.sealed[0] = s.sealed[0], nil
		s.sealed = s.sealed[1:]
	}
	return emptied
}

// writable returns the chunk at a position, with values that no snapshot of an earlier generation shares.
func (s *store) writable(position int64, generation uint64) (*chunk, int) {
	c, row := s.at(position)
	if c.owner == generation {
		return c, row
	}
	if c != &s.open {
		c = new(*c)
		c.newDigest()
		s.sealed[position/chunkSize-s.first/chunkSize] = c
	}
	c.owner = generation
	c.energy = slices.Clone(c.energy)
	c.zenith = slices.Clone(c.zenith)
	c.time = slices.Clone(c.time)
	c.exposure = slices.Clone(c.exposure)
	c.extra = slices.Clone(c.extra)
	return c, row
}

func (s *store) snapshot() store {
	frozen := *s
	frozen.sealed = slices.Clone(s.sealed)
	return frozen
}

// extraFields are the numbers of [event.Fields] that no sum needs. The rolling
// store keeps them as they came, so that a new field reaches an export.
var extraFields = slices.DeleteFunc(event.Fields(), func(f event.Field) bool {
	return f.Get == nil || f.Name == "exposure"
})

func (c *columns) extraAt(row int) []float64 {
	return c.extra[row*len(extraFields):][:len(extraFields)]
}

func withExtra(e event.Event, values []float64) event.Event {
	for i, value := range values {
		extraFields[i].Set(&e, value)
	}
	return e
}

// revisedExtra returns the values that a revision gives, and the stored ones where it gives none.
func revisedExtra(stored []float64, revision *event.Event) []float64 {
	values := slices.Clone(stored)
	for i := range values {
		if value := extraFields[i].Get(*revision); value != 0 {
			values[i] = value
		}
	}
	return values
}

// appendExtra writes the fields' names too, so that another release may have other fields.
func (c *columns) appendExtra(b []byte) []byte {
	b = appendInts(b, int64(len(extraFields)))
	for i, f := range extraFields {
		b = appendText(b, f.Name)
		for row := range c.len() {
			b = appendFloat(b, c.extraAt(row)[i])
		}
	}
	return b
}

// extra reads what appendExtra wrote, and passes over the fields that are unknown here.
func (r *wireReader) extra(c *columns) {
	for left := r.between(1, math.MaxInt); left > 0 && !r.failed; left-- {
		name := string(r.text())
		i := slices.IndexFunc(extraFields, func(f event.Field) bool { return f.Name == name })
		for row := range c.len() {
			if value := r.float(); i >= 0 {
				c.extraAt(row)[i] = value
			}
		}
	}
}

// Pool lets ledgers that are given the same events keep one copy of them. The
// zero value is ready, and is safe for concurrent use.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
type Pool struct {
	mu     sync.Mutex
	chunks map[poolKey]pooled
}

// pooled is the chunk that its equals share. It goes when the last of them has left its store.
type pooled struct {
	weak.Pointer[chunk]
	anchor float64 // of its digest
}

// poolKey tells most chunks apart without reading them.
type poolKey struct {
	start, lastTime int64
	lastEnergy      float64
}

// share makes a full chunk use an equal one's columns, or offers its own.
func (p *Pool) share(c *chunk, anchor float64) {
	if p == nil {
		return
	}
	key := poolKey{c.start, c.time[chunkSize-1], c.energy[chunkSize-1]}
	p.mu.Lock()
	defer p.mu.Unlock()
	if known := p.chunks[key].Value(); known != nil {
		if known.equal(&c.columns) {
			c.columns, c.pooled = known.columns, known
			if p.chunks[key].anchor == anchor {
				c.digest = known.digest
			}
		}
		return
	}
	if p.chunks == nil {
		p.chunks = map[poolKey]pooled{}
	}
	c.pooled = &chunk{columns: c.columns, digest: c.digest}
	p.chunks[key] = pooled{weak.Make(c.pooled), anchor}
	runtime.AddCleanup(c.pooled, p.forget, key)
}

func (p *Pool) forget(key poolKey) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.chunks[key].Value() == nil {
		delete(p.chunks, key)
	}
}

func (c *columns) equal(other *columns) bool {
	sameBits := func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }
	return slices.Equal(c.energy, other.energy) && slices.EqualFunc(c.zenith, other.zenith, sameBits) &&
		slices.Equal(c.exposure, other.exposure) && slices.Equal(c.extra, other.extra) &&
		slices.Equal(c.time, other.time) &&
		slices.Equal(c.origin, other.origin) && slices.Equal(c.origins, other.origins) &&
		slices.Equal(c.idEnd, other.idEnd) && string(c.ids) == string(other.ids)
}
