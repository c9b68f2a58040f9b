package accumulate

import (
	"encoding/binary"
	"fmt"
	"hash/maphash"
	"maps"
	"math/bits"
	"slices"
	"time"
)

// The rolling store recognises a second copy of an event by its id. Beyond its reach, or
// under a new id, a copy counts. That can't be prevented, since late events are welcome,
// but it can be found: a slice keeps its highest events whole, and a copy has the same
// time. So the days that have had late events are searched for such twins.

// daySet is a set of UTC days, modulo 22 years.
type daySet [128]uint64

const daysInSet = 64 * uint64(len(daySet{}))

func (s *daySet) add(at int64) {
	n := uint64(floorTo(at, day)/day) % daysInSet
	s[n/64] |= 1 << (n % 64)
}

func (s *daySet) holds(at int64) bool {
	n := uint64(floorTo(at, day)/day) % daysInSet
	return s[n/64]>>(n%64)&1 == 1
}

func (s *daySet) addAll(other *daySet) {
	for i := range s {
		s[i] |= other[i]
	}
}

func (s *daySet) count() (n int) {
	for _, word := range s {
		n += bits.OnesCount64(word)
	}
	return n
}

// eachDay yields a time in each day that an interval touches, as far as a daySet tells them apart.
func (i interval) eachDay(yield func(at int64) bool) {
	at := floorTo(max(i.from, -timeLimit), day)
	for n := uint64(0); n < daysInSet && at < min(i.to, timeLimit) && yield(at); n++ {
		at += day
	}
}

func (s *daySet) holdsAnyOf(span interval) bool {
	for at := range span.eachDay {
		if s.holds(at) {
			return true
		}
	}
	return false
}

// repeats is what a ledger knows of the events that it has counted twice.
type repeats struct {
	suspects  daySet  // that are yet to be searched
	searching daySet  // and those of a search that has not ended
	days      []int64 // the starts of those with twins, rising. The list is never changed.
}

func (r *repeats) suspect(span interval) {
	for at := range span.eachDay {
		r.suspects.add(at)
	}
}

// storedRepeats is repeats in a head's notes.
type storedRepeats struct {
	Suspects []byte  `json:"suspects,omitempty"` // a bit for each day
	Days     []int64 `json:"days,omitempty"`     // since 1970
}

func (r repeats) stored() (s storedRepeats) {
	r.suspects.addAll(&r.searching)
	if r.suspects.count() > 0 {
		s.Suspects, _ = binary.Append(nil, binary.LittleEndian, &r.suspects) // its size is fixed
	}
	for _, start := range r.days {
		s.Days = append(s.Days, start/day)
	}
	return s
}

func (s storedRepeats) read() (r repeats) {
	_, _ = binary.Decode(s.Suspects, binary.LittleEndian, &r.suspects) // without them it stays empty
	for _, number := range s.Days {
		r.days = append(r.days, min(max(number, -timeLimit/day), timeLimit/day)*day)
	}
	return r
}

// describe names the days with twins that an interval touches, or returns "".
func (r *repeats) describe(span interval) string {
	from, _ := slices.BinarySearch(r.days, max(span.from, -timeLimit)-day+1)
	to, _ := slices.BinarySearch(r.days, span.to)
	const counted = "events are counted twice on "
	date := func(start int64) string { return formatTime(timeOf(start)) }
	switch {
	case to <= from:
		return ""
	case to == from+1:
		return counted + date(r.days[from])
	}
	return fmt.Sprintf("%s%d days from %s to %s", counted, to-from, date(r.days[from]), date(r.days[to-1]))
}

// Repeats says on which days the searches have found events that are counted twice, or returns "".
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (l *Ledger) Repeats() string { return l.state.repeats.describe(l.state.period) }

// SearchRepeats returns nil if no day needs to be searched for events that are counted twice. Otherwise
// it returns the search, which may read stored slices and may run beside the ledger's other work. What
// that returns records the findings, like any other use of the ledger. One search may run at a time.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (l *Ledger) SearchRepeats() (search func() (record func(), err error)) {
	r := &l.state.repeats
	r.searching.addAll(&r.suspects)
	r.suspects = daySet{}
	if r.searching.count() == 0 {
		return nil
	}
	s := l.Snapshot()
	return func() (func(), error) {
		// Two subjects may then use the same ids at the same time, and slices don't keep the subject.
		twins := newTwinSearch(s, l.options.IDScope != ScopeSubject)
		if err := twins.readAll(); err != nil {
			return nil, err
		}
		days := slices.Concat(slices.DeleteFunc(slices.Clone(s.repeats.days), s.repeats.searching.holds), twins.found())
		slices.Sort(days)
		return func() {
			r.searching = daySet{}
			if !slices.Equal(days, r.days) {
				r.days = days
				l.state.version++
			}
		}, nil
	}
}

const (
	// sameTime is how far a new reconstruction may move an event that keeps its id, as by leap seconds.
	sameTime = int64(time.Minute)
	// A search remembers about witnessesInAll events, and compares every other with those.
	witnessesInAll, leastWitnesses, mostWitnesses = 100_000, 12, 500
	// More events at one time than mostCopies, or such events next to each other, share a coarse clock.
	mostCopies = 4
	// Events under other ids are twins if leastTwins share their times, and chanceFactor times as many as by chance.
	leastTwins, chanceFactor = 5, 10
)

// twinSearch looks for events that count, and of which another copy counts too.
type twinSearch struct {
	*Snapshot
	trustIDs  bool
	witnesses int // that a day keeps before it takes only a sample
	seed      maphash.Seed

	days   map[int64]*searchedDay
	byID   map[uint64]int64 // times, by the hash of run and id
	byTime map[int64]witness
}

type searchedDay struct {
	events, witnesses int
	first, last       int64
	sameID            bool // two of its events have one run, id and time
	sameTime          int  // its witnesses whose time another event has
}

type witness struct {
	position int64
	copies   int32 // events at its time, with itself
	apart    bool  // none of them came next to it
}

func newTwinSearch(s *Snapshot, trustIDs bool) *twinSearch {
	return &twinSearch{
		Snapshot:  s,
		trustIDs:  trustIDs,
		witnesses: min(max(witnessesInAll/s.repeats.searching.count(), leastWitnesses), mostWitnesses),
		seed:      maphash.MakeSeed(),
		days:      map[int64]*searchedDay{},
		byID:      map[uint64]int64{},
		byTime:    map[int64]witness{},
	}
}

// readAll looks at each event of the suspect days that is still known by itself.
func (t *twinSearch) readAll() error {
	wanted := &t.repeats.searching
	lookInto := func(_ string, stored *slice) {
		for i := range stored.highest {
			t.look(&stored.highest[i])
		}
	}
	for n, p := range t.archive.pages {
		if p.lost || !wanted.holdsAnyOf(interval{p.first, p.last + 1}) {
			continue
		}
		data, err := t.pageData(n)
		if err == nil {
			err = readPage(data, t.anchor, wanted.holds, lookInto)
		}
		if err != nil {
			return fmt.Errorf("the stored slices can't be read: %w", err)
		}
	}
	if err := readPage(t.archive.open, t.anchor, wanted.holds, lookInto); err != nil {
		return err
	}
	var e entry
	for _, c := range t.store.chunks() {
		for row, at := range c.time {
			if wanted.holds(at) && c.energy[row] > 0 {
				c.read(row, &e)
				t.look(&e)
			}
		}
	}
	return nil
}

// look compares an event with the witnesses, and may make it one.
func (t *twinSearch) look(e *entry) {
	if !t.keeps(e) {
		return
	}
	start := floorTo(e.time, day)
	d := t.days[start]
	if d == nil {
		d = &searchedDay{first: e.time, last: e.time}
		t.days[start] = d
	}
	d.events++
	d.first, d.last = min(d.first, e.time), max(d.last, e.time)
	sampled := d.events%(d.events/t.witnesses+1) == 0

	if t.trustIDs && len(e.id) > 0 {
		name := maphash.Bytes(t.seed, e.id) + 3*maphash.String(t.seed, e.run)
		if at, known := t.byID[name]; known && at >= e.time-sameTime && at <= e.time+sameTime {
			d.sameID = true
		} else if sampled {
			t.byID[name] = e.time
		}
	}
	if w, known := t.byTime[e.time]; known {
		w.copies++
		w.apart = w.apart && max(w.position-e.position, e.position-w.position) > mostCopies
		t.byTime[e.time] = w
	} else if sampled {
		t.byTime[e.time] = witness{position: e.position, copies: 1, apart: true}
		d.witnesses++
	}
}

// found returns the starts of the days that have twins.
//
// On a clock that ticks every q, w witnesses among n events in a time T meet
// another event w n q / T times by chance. q is the coarsest that fits the meetings.
func (t *twinSearch) found() (days []int64) {
	var tick uint64
	var previous int64
	for i, at := range t.sharedTimes() {
		if i > 0 {
			tick = gcd(tick, uint64(at-previous))
		}
		previous = at
		t.days[floorTo(at, day)].sameTime++
	}
	var byTime []int64
	var meetings, byChance float64
	for start, d := range t.days {
		span := float64(d.last-d.first) + 1
		if d.events <= 2*mostCopies {
			span = float64(day)
		}
		expected := float64(d.witnesses) * min(1, float64(d.events)*float64(tick)/span)
		byChance += expected
		switch n := float64(d.sameTime); {
		case d.sameID:
			days = append(days, start)
			meetings += n
		case n > chanceFactor*expected && chanceFactor*d.sameTime >= d.witnesses:
			byTime = append(byTime, start)
			meetings += n
		}
	}
	if meetings >= leastTwins && meetings > chanceFactor*byChance {
		days = append(days, byTime...)
	}
	return days
}

// sharedTimes returns the rising times at which a witness may have a twin.
func (t *twinSearch) sharedTimes() []int64 {
	maps.DeleteFunc(t.byTime, func(_ int64, w witness) bool {
		return !w.apart || w.copies < 2 || w.copies > mostCopies
	})
	return slices.Sorted(maps.Keys(t.byTime))
}

func gcd(a, b uint64) uint64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
