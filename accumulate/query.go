package accumulate

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
)

// query sums events into pieces of time, by adding the coarsest groups that no
// edge or exclusion divides: months and chunks, or else their slices and rows.
type query struct {
	*Snapshot
	run    string  // if set, other runs are passed over
	edges  []int64 // piece i ends at edges[i]
	pieces []*piece
	until  *int64 // if set, the months and chunks that begin at that time or later are passed over
	err    error
}

// piece holds the events between two neighbouring edges. An excluded period takes pieces whole.
type piece struct {
	kept    slice
	removed map[int]*sum // by the exclusion that took them
	ramps   []ramp       // of the kept events' exposure, in any order
	overrun extent       // of the slices in it that reach past its end
	frozen  bool         // the memo shares it, so it must be copied before it is changed
}

// newQuery has the exclusions' edges, and those given.
func (s *Snapshot) newQuery(run string, edges ...int64) *query {
	q := &query{Snapshot: s, run: run, edges: sortedEdges(append(edges, s.filter.edges...))}
	q.pieces = make([]*piece, len(q.edges)+1)
	return q
}

func (q *query) piece(i int) *piece {
	switch p := q.pieces[i]; {
	case p == nil:
		q.pieces[i] = &piece{kept: newSlice(q.anchor)}
	case p.frozen:
		q.pieces[i] = &piece{kept: p.kept.clone(), ramps: slices.Clip(p.ramps), overrun: p.overrun}
		q.pieces[i].mergeRemoved(p)
	}
	return q.pieces[i]
}

func (q *query) bounds(i int) interval {
	span := always
	if i > 0 {
		span.from = q.edges[i-1]
	}
	if i < len(q.edges) {
		span.to = q.edges[i]
	}
	return span
}

// ignores reports whether a group begins too late to be wanted.
func (q *query) ignores(x extent) bool { return q.until != nil && x.first >= *q.until }

// withinPiece reports whether no edge divides a group.
func (q *query) withinPiece(x extent) bool {
	return edgesUpTo(q.edges, x.first) == edgesUpTo(q.edges, x.last)
}

func (p *piece) removedBy(exclusion int) *sum {
	if p.removed[exclusion] == nil {
		if p.removed == nil {
			p.removed = map[int]*sum{}
		}
		p.removed[exclusion] = new(newSum(p.kept.rest.summary.anchor))
	}
	return p.removed[exclusion]
}

func (p *piece) merge(other *piece) {
	p.kept.borrow(&other.kept)
	p.mergeRemoved(other)
	p.overrun.merge(other.overrun)
	p.ramps = append(p.ramps, joinRamps(slices.Clone(other.ramps))...)
}

func (p *piece) mergeRemoved(other *piece) {
	for exclusion, s := range other.removed {
		p.removedBy(exclusion).merge(s)
	}
}

func (q *query) addEverything() *query {
	q.memo.begin()
	q.addArchive()
	q.addStored(q.store.unarchived(), q.store.next)
	return q
}

// addStored adds the store's events from one position up to another, at which a chunk ends.
func (q *query) addStored(from, to int64) {
	for _, c := range q.store.chunks() {
		if c.start >= from && c.start < to {
			q.addChunk(c)
		} else if c.start < from && c.start+chunkSize > from {
			for e := range q.newestFirst(from, c.start+int64(c.len()), 0) {
				q.addEntry(e)
			}
		}
	}
}

func (q *query) addEntry(e *entry) { q.addEntryTo(q.piece(edgesUpTo(q.edges, e.time)), e) }

func (q *query) addEntryTo(p *piece, e *entry) {
	switch exclusion := q.filter.judge(e); exclusion {
	case included:
		p.kept.add(e)
		if e.exposure > 0 {
			p.ramps = append(p.ramps, ramp{e.time, e.time, 1, e.exposure, e.exposure})
		}
	case superseded:
	default:
		p.removedBy(exclusion).add(e)
	}
}

// addSlice adds a slice whole to the piece in which it begins: its highest
// events without the others would be no fair sample. run is that of all its
// events, or else "" if none of them is of an excluded run.
func (q *query) addSlice(s *slice, run string, x extent) {
	p := q.piece(edgesUpTo(q.edges, x.first))
	if !q.withinPiece(x) {
		p.overrun.merge(x)
	}
	for i := range s.highest {
		q.addEntryTo(p, &s.highest[i])
	}
	if s.rest.extent.n > 0 && !q.filter.supersedes(x.first, x.firstPosition) {
		q.addSum(p, &s.rest, run)
		if _, excluded := q.filter.runs[run]; !excluded {
			ramps, _ := s.restRamps()
			p.ramps = append(p.ramps, ramps...)
		}
	}
}

func (q *query) addSum(p *piece, s *sum, run string) {
	f := q.filter
	if exclusion, named := f.runs[run]; named {
		p.removedBy(exclusion).merge(s)
	} else if s.extent.highest > f.above {
		below, above := s.splitAt(f.above)
		p.kept.rest.merge(&below)
		p.removedBy(f.lowestAbove).merge(&above)
	} else {
		p.kept.rest.merge(s)
	}
}

func (q *query) addChunk(c *chunk) {
	ofOtherRuns := 0
	for _, o := range c.origins {
		if q.run != "" && o.run != q.run {
			ofOtherRuns++
		}
	}
	if ofOtherRuns == len(c.origins) {
		return
	}
	if c.digest != nil && ofOtherRuns == 0 {
		d := c.digested(q.anchor)
		if q.ignores(d.extent) {
			return
		}
		if q.withinPiece(d.extent) && d.steady && d.slice.rest.extent.highest <= q.filter.above &&
			!q.filter.replacesPartOf(d.extent) && !q.filter.namesAnyOf(c) {
			q.addSlice(&d.slice, "", d.extent)
			return
		}
		if q.addDividedChunk(c, d.extent) {
			return
		}
	}
	for e := range c.entries {
		if q.run == "" || e.run == q.run {
			q.addEntry(e)
		}
	}
}

// addDividedChunk adds a chunk that only the exclusions divide, from the memo once it has been read.
// It reports false for one that isn't worth remembering.
func (q *query) addDividedChunk(c *chunk, x extent) bool {
	const mostEdges = 32 // as events in random order would pass
	first, end := edgesUpTo(q.edges, x.first), edgesUpTo(q.edges, x.last)
	edges := q.edges[first:end]
	if len(edges) > mostEdges || len(edges) != edgesUpTo(q.filter.edges, x.last)-edgesUpTo(q.filter.edges, x.first) {
		return false
	}
	key := chunkKey{c.digest, fmt.Sprint(edges, q.filter.key)}
	pieces := q.memo.recallChunk(key)
	if pieces == nil {
		own := &query{Snapshot: q.Snapshot, edges: edges, pieces: make([]*piece, len(edges)+1)}
		for e := range c.entries {
			own.addEntry(e)
		}
		pieces = own.freeze()
		q.memo.rememberChunk(key, pieces)
	}
	mergePieces(q, first, pieces)
	return true
}

// freeze makes the query's pieces fit to be shared, and returns them.
func (q *query) freeze() []*piece {
	for _, p := range q.pieces {
		if p != nil && !p.frozen {
			p.kept.shrink()
			p.ramps = slices.Clone(joinRamps(p.ramps))
			p.frozen = true
		}
	}
	return slices.Clone(q.pieces)
}

// monthQuery sums one month from its slices. Its edges are only those that divide the month.
type monthQuery struct {
	*query
	number int
	extent extent
	key    string
	pages  int // that it has covered
}

func (q *query) addArchive() {
	var divided []*monthQuery
	for _, number := range q.archive.monthNumbers() {
		m, f := q.archive.months[number], q.filter
		switch x := m.extent(); {
		case q.run != "" && !m.names.mayHold(q.run), q.ignores(x):
		case q.run == "" && q.withinPiece(x) && !m.rest.divides(f.above) && !f.replacesPartOf(x) &&
			!f.mayNameAnyOf(m, x) && m.steady():
			q.addSlice(&m.slice, "", x)
		default:
			edges := q.edges[edgesUpTo(q.edges, x.first):edgesUpTo(q.edges, x.last)]
			own := &query{Snapshot: q.Snapshot, run: q.run, edges: edges, pieces: make([]*piece, len(edges)+1)}
			key := fmt.Sprintf("%d %d %q %s", number, edges, q.run, f.key)
			divided = append(divided, &monthQuery{own, number, x, key, m.firstPage})
		}
	}
	if len(divided) == 0 {
		return
	}
	q.memo.recall(divided, len(q.archive.pages))
	firstUnread := slices.MinFunc(divided, func(a, b *monthQuery) int { return a.pages - b.pages }).pages
	for n := firstUnread; n < len(q.archive.pages); n++ {
		p := q.archive.pages[n]
		needing := slices.DeleteFunc(slices.Clone(divided), func(m *monthQuery) bool {
			return n < m.pages || p.first > m.extent.last || p.last < m.extent.first
		})
		if len(needing) == 0 {
			continue
		}
		var data []byte
		data, q.err = q.pageData(n)
		if q.err == nil {
			q.err = q.addPage(data, needing)
		}
		if q.err != nil {
			days := interval{floorTo(p.first, day), floorTo(p.last, day) + day}
			q.err = fmt.Errorf("the slices of %v can't be read: %w", days.period(), q.err)
			return
		}
	}
	q.memo.remember(divided, len(q.archive.pages))
	q.err = q.addPage(q.archive.open, divided)
	for _, m := range divided {
		mergePieces(q, edgesUpTo(q.edges, m.extent.first), m.pieces)
	}
}

func mergePieces(q *query, offset int, pieces []*piece) {
	for i, p := range pieces {
		switch {
		case p == nil:
		case p.frozen && q.pieces[offset+i] == nil:
			q.pieces[offset+i] = p
		default:
			q.piece(offset + i).merge(p)
		}
	}
}

// addPage gives each of a page's slices to its month, if that is listed.
func (q *query) addPage(data []byte, months []*monthQuery) error {
	var into *monthQuery
	wanted := func(at int64) bool {
		first, last := months[0], months[len(months)-1]
		if (at < first.extent.first || at > last.extent.last) && last.number != otherMonths {
			return false
		}
		number, _ := monthOf(at)
		i, listed := slices.BinarySearchFunc(months, q.archive.sumOf(number), func(m *monthQuery, n int) int {
			return m.number - n
		})
		if listed {
			into = months[i]
		}
		return listed
	}
	return readPage(data, q.anchor, wanted, func(run string, s *slice) {
		if q.run == "" || run == q.run {
			for i := range s.highest {
				s.highest[i].id = slices.Clone(s.highest[i].id) // so that the page can be freed
			}
			into.addSlice(s, run, s.extent())
		}
	})
}

// memo remembers divided months and chunks. Pages never change and are only added, so a
// later query need read only the new ones.
type memo struct {
	mu      sync.Mutex
	months  map[string]*memoEntry
	chunks  map[chunkKey]*memoEntry
	queries int

	earlierMonths atomic.Pointer[keyedMonths] // for Snapshot.Months
}

// chunkKey has a chunk's digest, which a revision replaces, and what divides it.
type chunkKey struct {
	digest *digest
	rules  string
}

type memoEntry struct {
	pieces []*piece // never changed
	pages  int
	used   int // by the query with this number
}

// memoQueries is for how many queries a month is remembered unused: a refit of the most windows, and some requests.
const memoQueries = 48

// memoChunks bounds the memory: about 50 MB, and twice the default rolling store.
const memoChunks = 512

// begin counts a query, and forgets what the latest have not used.
func (m *memo) begin() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.queries++
	maps.DeleteFunc(m.months, func(_ string, e *memoEntry) bool { return m.queries-e.used > memoQueries })
	maps.DeleteFunc(m.chunks, func(_ chunkKey, e *memoEntry) bool { return m.queries-e.used > memoQueries })
}

func (m *memo) recallChunk(key chunkKey) []*piece {
	m.mu.Lock()
	defer m.mu.Unlock()
	e := m.chunks[key]
	if e == nil {
		return nil
	}
	e.used = m.queries
	return e.pieces
}

func (m *memo) rememberChunk(key chunkKey, pieces []*piece) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.chunks == nil {
		m.chunks = map[chunkKey]*memoEntry{}
	}
	if len(m.chunks) < memoChunks {
		m.chunks[key] = &memoEntry{pieces: pieces, used: m.queries}
	}
}

func (m *memo) recall(months []*monthQuery, pages int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, month := range months {
		if e := m.months[month.key]; e != nil && e.pages <= pages {
			e.used, month.pages = m.queries, e.pages
			mergePieces(month.query, 0, e.pieces)
		}
	}
}

func (m *memo) remember(months []*monthQuery, pages int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.months == nil {
		m.months = map[string]*memoEntry{}
	}
	for _, month := range months {
		if e := m.months[month.key]; e == nil || e.pages < pages {
			m.months[month.key] = &memoEntry{month.freeze(), pages, m.queries}
		}
	}
}
