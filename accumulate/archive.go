package accumulate

import (
	"maps"
	"math"
	"slices"
	"strings"
	"time"
)

const (
	// pageSize is the size in bytes at which a page is sealed: one NATS message, and quick to read.
	pageSize = 512 << 10
	// maxPageSize is how far a page may grow while most of its slices are still being added to.
	maxPageSize = 4 << 20
	// maxSlicesPerChunk is where summing stops to pay: with more, slices average
	// fewer events than they keep whole anyway, and the chunk's events are filed one by one.
	maxSlicesPerChunk = 128
	// maxMonths bounds the memory: 50 years. The events of any further months share one sum.
	maxMonths = 600
	// otherMonths is the number of that sum.
	otherMonths = math.MaxInt32
)

// archive holds the events that have left the rolling store, as slices by UTC
// day and run. The slices are in pages, which never change once sealed and need
// not be in memory. Late events just add another slice for their day.
type archive struct {
	months map[int]*month // sum the same events, and answer most questions
	pages  []page
	open   []byte // the page that is not sealed yet

	revision uint64 // of the open page

	// undivided holds events whose times, runs and ids are unknown: those that format 1
	// had summed, or whose chunks were lost. Its extent gives only a time that none is after.
	undivided    sum
	undividedRun string // the latest run that began in it
}

type page struct {
	first, last int64  // times that bound its events
	data        []byte // nil once it is saved
	lost        bool   // the storage has lost it
}

type month struct {
	slice
	names     nameSet // of its runs, and of its events that were excluded when they were filed
	days      uint32  // a bit for each day with events
	firstPage int

	revision uint64
	owner    uint64 // the generation in which the ledger copied it
}

// monthOf counts calendar months from the year 0.
func monthOf(at int64) (number, dayOfMonth int) {
	year, m, d := time.Unix(0, at).UTC().Date()
	return 12*year + int(m) - 1, d
}

func monthStart(number int) int64 {
	return unixNano(time.Date(number/12, time.Month(number%12+1), 1, 0, 0, 0, 0, time.UTC))
}

// sumOf returns the number of the sum that holds, or would hold, a calendar month.
func (a *archive) sumOf(number int) int {
	if len(a.months) >= maxMonths && a.months[number] == nil {
		return otherMonths
	}
	return number
}

func (a *archive) monthNumbers() []int { return slices.Sorted(maps.Keys(a.months)) }

// nameSet is a Bloom filter. With 1,500 names it wrongly holds under 1% of others.
type nameSet [512]uint64

func nameBits(name string) (a, b uint64) {
	const bits = 64 * uint64(len(nameSet{}))
	hash := hashName(name)
	return hash % bits, (hash >> 24) % bits
}

func (s *nameSet) add(name string) {
	a, b := nameBits(name)
	s[a/64] |= 1 << (a % 64)
	s[b/64] |= 1 << (b % 64)
}

func (s *nameSet) mayHold(name string) bool {
	a, b := nameBits(name)
	return s[a/64]>>(a%64)&(s[b/64]>>(b%64))&1 == 1
}

// sliceKey tells the archive's slices apart.
type sliceKey struct {
	day   int64 // its start
	run   string
	class class
}

type openSlice struct {
	slice
	run     string
	touched int64 // the start of the latest chunk that added to it
}

// openPage is the page that is not sealed yet, as the ledger adds to it. A snapshot has only its encoding.
type openPage struct {
	byKey       map[sliceKey]*openSlice
	slices      []*openSlice
	singles     pageWriter // the events that are filed one by one
	first, last int64      // times that bound the open page's events
	stale       bool       // archive.open lacks some of this
}

func newOpenPage() openPage {
	return openPage{byKey: map[sliceKey]*openSlice{}, first: forever, last: never}
}

// archiveChunk files the events of a chunk that has left the store. It keeps
// apart what the exclusions tell apart, so that those stay exact.
func (l *Ledger) archiveChunk(c *chunk) {
	a := &l.openPage
	first, last := slices.Min(c.time), slices.Max(c.time)
	a.first, a.last = min(a.first, first), max(a.last, last)
	a.stale, l.state.archive.revision = true, l.state.version
	if key, ok := l.onlyKey(c, first, last); ok {
		whole, m := &c.digested(l.state.anchor).slice, l.monthFor(key.day)
		l.sliceFor(key, c).merge(whole)
		m.merge(whole)
		m.names.add(key.run)
	} else {
		l.addToMonths(c)
		l.addToPage(c)
	}
	l.sealFullPage(c)
}

// addToMonths works in short loops. With events in random order, their cache misses then overlap.
func (l *Ledger) addToMonths(c *chunk) {
	var months [chunkSize]*month
	var bins [chunkSize]int32
	var offsets [chunkSize]float64
	grid := NewSummary(l.state.anchor)
	for row, energy := range c.energy {
		if energy > 0 {
			bin, offset := grid.locate(energy)
			months[row], bins[row], offsets[row] = l.monthFor(c.time[row]), int32(bin), offset
		}
	}
	for row, m := range months {
		if m != nil && (row == 0 || m != months[row-1] || c.origin[row] != c.origin[row-1]) {
			m.names.add(c.run(row))
		}
	}
	var e entry
	for row, m := range months {
		if m == nil {
			continue
		}
		c.read(row, &e)
		if e.energy > m.floor {
			m.addCopy(&e)
			months[row] = nil
		} else {
			m.rest.extent.add(&e)
		}
	}
	for row, m := range months {
		if d := offsets[row]; m != nil {
			m.rest.summary.AddBin(int(bins[row]), Bin{1, d, d * d, d * d * d})
		}
	}
}

func (l *Ledger) addToPage(c *chunk) {
	a, f, scattered := &l.openPage, l.state.filter, l.scattered(c)
	if scattered && len(a.singles.data) == 0 {
		a.singles.data = make([]byte, 0, pageSize+pageSize/2)
	}
	var previous sliceKey
	var into *openSlice
	named := f.namesAnyOf(c)
	for e := range c.entries {
		excluded := named && f.events[string(e.id)] != nil
		if excluded {
			l.monthFor(e.time).names.add(string(e.id))
		}
		if scattered || excluded {
			a.singles.single(e)
			continue
		}
		if key := l.keyOf(e); into == nil || key != previous {
			previous, into = key, l.sliceFor(key, c)
		}
		into.addCopy(e)
	}
}

func (l *Ledger) keyOf(e *entry) sliceKey {
	return sliceKey{floorTo(e.time, day), e.run, l.state.filter.classOf(e.time, e.position, e.energy)}
}

// onlyKey returns the slice that a whole chunk belongs to, if there is one.
func (l *Ledger) onlyKey(c *chunk, first, last int64) (sliceKey, bool) {
	if slices.ContainsFunc(c.origins, func(o origin) bool { return o.run != c.run(0) }) ||
		floorTo(first, day) != floorTo(last, day) || l.state.filter.namesAnyOf(c) {
		return sliceKey{}, false
	}
	x := c.digested(l.state.anchor).extent
	key := l.keyOf(&entry{time: x.first, position: x.firstPosition, energy: x.lowest, run: c.run(0)})
	lastKey := l.keyOf(&entry{time: x.last, position: x.lastPosition, energy: x.highest, run: c.run(0)})
	return key, x.n > 0 && !l.state.filter.mixesOwners(x) && key == lastKey
}

// scattered reports whether a chunk's events are of more than maxSlicesPerChunk days and runs.
func (l *Ledger) scattered(c *chunk) bool {
	seen := map[sliceKey]bool{}
	var last sliceKey
	for row, at := range c.time {
		if key := (sliceKey{day: floorTo(at, day), run: c.run(row)}); key != last {
			last, seen[key] = key, true
			if len(seen) > maxSlicesPerChunk {
				return true
			}
		}
	}
	return false
}

func (l *Ledger) sliceFor(key sliceKey, from *chunk) *openSlice {
	a := &l.openPage
	s := a.byKey[key]
	if s == nil {
		key.run = strings.Clone(key.run)
		s = &openSlice{slice: newSlice(l.state.anchor), run: key.run}
		a.byKey[key], a.slices = s, append(a.slices, s)
	}
	s.touched = from.start
	return s
}

// monthFor returns the month for events of this time, ready to be changed.
func (l *Ledger) monthFor(at int64) *month {
	start := floorTo(at, day)
	known := &l.monthOfDay[uint64(start/day)%uint64(len(l.monthOfDay))]
	if known.month == nil || known.day != start || known.generation != l.generation {
		*known = dayInMonth{start, l.generation, l.writableMonth(at)}
	}
	return known.month
}

// dayInMonth spares the calendar and the map for each of many events in random order.
type dayInMonth struct {
	day        int64
	generation uint64
	month      *month
}

func (l *Ledger) writableMonth(at int64) *month {
	a := &l.state.archive
	number, dayOfMonth := monthOf(at)
	number = a.sumOf(number)
	m := a.months[number]
	if m == nil {
		m = &month{slice: newSlice(l.state.anchor), firstPage: len(a.pages)}
	} else if m.owner != l.generation {
		m = new(*m)
		m.slice = m.clone()
	}
	m.owner, m.revision = l.generation, l.state.version
	a.months[number] = m
	m.days |= 1 << (dayOfMonth - 1)
	return m
}

// sealFullPage waits, within reason, while sealing would cut most of the page's slices in two.
func (l *Ledger) sealFullPage(latest *chunk) {
	a := &l.openPage
	size, growing := len(a.singles.data), 0
	for _, s := range a.slices {
		size += s.encodedSize()
		if s.touched == latest.start {
			growing += s.encodedSize()
		}
	}
	if size >= maxPageSize || size >= pageSize && growing < size/2 {
		archive := &l.state.archive
		archive.pages = append(archive.pages, page{first: a.first, last: a.last, data: a.encode()})
		archive.open, *a = nil, newOpenPage()
	}
}

// encode returns the open page. Later additions leave the result alone.
func (a *openPage) encode() []byte {
	w := pageWriter{data: slices.Clip(a.singles.data)}
	for _, s := range a.slices {
		w.slice(s.run, &s.slice)
	}
	return w.data
}
