package accumulate

import (
	"iter"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"crmon/event"
)

// Outcome says what became of an event.
type Outcome int

// The outcomes. Accepted and BelowEmin events are kept.
const (
	Accepted Outcome = iota
	BelowEmin
	Cut
	Duplicate
	Rejected
)

func (o Outcome) String() string {
	return [...]string{"accepted", "below_emin", "cut", "duplicate", "rejected"}[o]
}

// Outcomes counts events by their outcome.
type Outcomes [Rejected + 1]int64

// Options configure a ledger.
type Options struct {
	Emin     float64 // EeV, positive
	Capacity int     // of the rolling store, in events. Default DefaultCapacity.
	Zenith   ZenithRange
	Period   Period // events outside it are Cut, and no view reaches beyond it

	IDScope   IDScope
	Revisions bool // a later copy of a stored event replaces it

	// Parts reads what Snapshot.Parts had stored. If it is nil, the ledger keeps
	// its slices in memory, and its head holds them.
	Parts PartReader
	Pool  *Pool // optional
}

// Ledger counts each event once. The latest are in a rolling store, which
// recognises repeated ids, and the others in slices by day and run. It is not
// safe for concurrent use, but its snapshots are.
type Ledger struct {
	options    Options
	cuts       Cuts
	state      Snapshot
	identities identities
	openPage   openPage
	monthOfDay [8192]dayInMonth // by the day, modulo 22 years
	generation uint64           // rises with each snapshot, which shares whatever is older

	newest       int64    // the latest time of any event
	receiving    int      // the reconstruction whose events are being added, or noOwner,
	receivingFor interval // and what it replaces
	lastOwner    int      // of the last event that was kept
}

// Snapshot is a ledger's state between two events. It never changes. Its views may
// read stored slices, and so wait for Options.Parts.
type Snapshot struct {
	anchor  float64
	eminBin int
	emin    float64 // the least energy in that bin
	period  interval
	store   store
	archive archive
	clock   eventClock
	version uint64

	filter        *filter
	lastExclusion int64 // the number in the latest id
	conflicts     Conflicts
	replacements  replacements
	repeats       repeats

	parts PartReader
	memo  *memo // shared by a ledger's snapshots

	// These are worked out once, when first needed.
	whole    func() *query
	recent   func() Recent
	observed func() interval
	stops    func() []interval

	everything func() *selection // nobody changes it
}

// NewLedger returns an empty ledger.
func NewLedger(o Options) *Ledger {
	return resume(Snapshot{anchor: o.Emin, clock: newEventClock()}, nil, newOpenPage(), o)
}

// resume takes over state and fits it to o. A new Emin becomes an exact bin
// edge if no event has been summed yet; otherwise the nearest edge stands for it.
func resume(state Snapshot, exclusions []Exclusion, open openPage, o Options) *Ledger {
	if o.Capacity <= 0 {
		o.Capacity = DefaultCapacity
	}
	if state.store.unarchived() == 0 {
		state.anchor, state.archive.undivided = o.Emin, newSum(o.Emin)
	}
	if state.archive.months == nil {
		state.archive.months = map[int]*month{}
	}
	grid := NewSummary(state.anchor)
	state.eminBin = grid.NearestEdge(o.Emin)
	state.emin = grid.leastIn(state.eminBin)
	state.period, state.filter = o.Period.interval(), newFilter(exclusions, o.Period, &state.replacements)
	state.replacements.Arrived = max(state.replacements.Arrived, state.clock.lastArrival)
	state.parts, state.memo = o.Parts, new(memo)
	for _, c := range state.store.sealed {
		c.newDigest()
		o.Pool.share(c, state.anchor)
	}
	l := &Ledger{options: o, cuts: o.cuts(), state: state, openPage: open, generation: 1}
	l.receiving, l.lastOwner = noOwner, state.filter.ownerOf(forever)
	l.newest = state.newestTime()
	for l.Stored() > int64(o.Capacity) {
		l.evict()
	}
	l.identities = identify(&l.state.store, o.IDScope)
	l.identities.index.ignores = l.ignores
	return l
}

// newestTime returns the latest time of any event that is kept with one, or never.
func (s *Snapshot) newestTime() int64 {
	newest := never
	for _, m := range s.archive.months {
		newest = max(newest, m.extent().last)
	}
	for _, c := range s.store.chunks() {
		if c.len() > 0 {
			newest = max(newest, slices.Max(c.time))
		}
	}
	return newest
}

// Collect returns the snapshot of a fixed set of events, such as a file's. It
// counts every one, whatever its id, and all its views are exact. An event
// without a time is taken to be of 1970-01-01.
func Collect(emin float64, events iter.Seq[event.Event]) *Snapshot {
	l := NewLedger(Options{Emin: emin, Capacity: math.MaxInt})
	for e := range events {
		if e.Energy >= event.MinEnergy && e.Energy <= event.MaxEnergy {
			at := timeOr(e.Time, 0)
			l.keep(&e, "", timestamp{at, at})
		}
	}
	return l.Snapshot()
}

func timeOr(t time.Time, fallback int64) int64 {
	if t.IsZero() {
		return fallback
	}
	return eventTime(unixNano(t))
}

// Add counts an event that reached the stream at arrived, which stands in for
// its time if it has none. It keeps no reference to the event's text.
func (l *Ledger) Add(e *event.Event, arrived time.Time) Outcome {
	index := &l.identities.index
	l.reach(unixNano(arrived))
	l.identities.noteEnergiesInIDs(&l.state.store)
	return l.add(e, Passes, "", index.tagOf(index.hashOf(origin{run: e.Run}), e.ID), unixNano(arrived))
}

// AddAll is a faster Add for each of events, and counts their outcomes.
func (l *Ledger) AddAll(events []event.Event, arrived time.Time, outcomes *Outcomes) {
	l.AddFrom("", events, arrived, outcomes)
}

// AddFrom is AddAll for events that came on a subject, which ScopeSubject makes part of their identity.
func (l *Ledger) AddFrom(subject string, events []event.Event, arrived time.Time, outcomes *Outcomes) {
	l.AddJudged(subject, events, nil, arrived, outcomes)
}

// Expect makes adding the first events of some small batches quicker, if that follows soon. It changes nothing.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (l *Ledger) Expect(batches iter.Seq2[string, []event.Event]) {
	index := &l.identities.index
	tags := make([]uint32, 0, 16)
	for subject, events := range batches {
		if len(events) > 0 {
			tags = append(tags, index.tagOf(index.hashOf(origin{events[0].Run, subject}), events[0].ID))
		}
	}
	index.prefetch(tags)
}

// AddJudged is AddFrom for events that each have a verdict.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (l *Ledger) AddJudged(
	subject string, events []event.Event, verdicts []Verdict, arrived time.Time, outcomes *Outcomes,
) {
	var tags [64]uint32
	var originHash uint64
	index, arrival := &l.identities.index, unixNano(arrived)
	l.reach(arrival)
	for group := range slices.Chunk(events, len(tags)) {
		for i := range group {
			if i == 0 || group[i].Run != group[i-1].Run {
				originHash = index.hashOf(origin{group[i].Run, subject})
			}
			tags[i] = index.tagOf(originHash, group[i].ID)
		}
		l.identities.noteEnergiesInIDs(&l.state.store)
		index.prefetch(tags[:len(group)])
		for i := range group {
			outcomes[l.add(&group[i], VerdictOn(verdicts, i), subject, tags[i], arrival)]++
		}
		verdicts = verdicts[min(len(group), len(verdicts)):]
	}
}

func (l *Ledger) add(e *event.Event, where Verdict, subject string, idTag uint32, arrival int64) Outcome {
	s := &l.state
	if !(e.Energy >= event.MinEnergy && e.Energy <= event.MaxEnergy) {
		return Rejected
	}
	at := timeOr(e.Time, arrival)
	if l.receiving != noOwner && !l.receivingFor.contains(at) {
		return Cut
	}
	scoped := ""
	if l.options.IDScope == ScopeSubject {
		scoped = subject
	}
	if e.ID != "" {
		if p := l.identities.find(e, scoped, idTag, &s.store); p >= 0 && l.isCopy(e, p) {
			l.addCopy(e, where, subject, p, arrival)
			return Duplicate
		}
	}
	if !l.cuts.keeps(e, where, at) {
		return Cut
	}
	l.admit(e, scoped, idTag, timestamp{at, arrival})
	if e.Energy < s.emin {
		return BelowEmin
	}
	return Accepted
}

// admit keeps an event and its id, and makes room for them.
func (l *Ledger) admit(e *event.Event, subject string, idTag uint32, when timestamp) {
	s := &l.state
	if l.receiving != l.lastOwner {
		l.takeTurn()
	}
	if when.time >= l.newest {
		l.newest = when.time
	} else if l.receiving == noOwner {
		s.repeats.suspects.add(when.time)
	}
	p := s.store.next
	l.keep(e, subject, when)
	l.identities.record(idTag, e.ID != "", subject, p, &s.store)
	if s.Stored() > int64(l.options.Capacity) {
		l.evict()
	}
}

func (l *Ledger) keep(e *event.Event, subject string, when timestamp) {
	s := &l.state
	run := s.store.append(e, subject, when.time)
	if l.receiving == noOwner {
		s.clock.observe(when, !e.Time.IsZero(), s.store.next, run)
	}
	s.version++
	s.store.next++
	if s.store.next%chunkSize == 0 {
		s.store.seal(l.options.Pool, s.anchor)
	}
}

func (l *Ledger) evict() {
	if emptied := l.state.store.evict(); emptied != nil {
		l.archiveChunk(emptied)
	}
}

// Stored returns the number of events in the rolling store.
func (l *Ledger) Stored() int64 { return l.state.Stored() }

// Snapshot returns the present state. It shares the events and the slices.
func (l *Ledger) Snapshot() *Snapshot {
	if l.openPage.stale {
		l.state.archive.open, l.openPage.stale = l.openPage.encode(), false
	}
	l.generation++
	s := l.state
	s.store, s.archive.months = s.store.snapshot(), maps.Clone(s.archive.months)
	return s.ready()
}

// ready gives a new snapshot its own caches.
func (s *Snapshot) ready() *Snapshot {
	s.whole = sync.OnceValue(func() *query { return s.newQuery("").addEverything() })
	s.recent, s.observed = sync.OnceValue(s.sampleRecent), sync.OnceValue(s.timeObserved)
	s.stops = sync.OnceValue(s.findStops)
	s.everything = sync.OnceValue(s.selectEverything)
	return s
}

// Count returns the number of events ever kept, at any energy, whether or not they are excluded.
func (s *Snapshot) Count() int64 { return s.store.next }

// Stored returns the number of events in the rolling store.
func (s *Snapshot) Stored() int64 { return s.store.next - s.store.first }

// Version rises with every event, revision and change of the exclusions.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (s *Snapshot) Version() int64 { return int64(s.version) }

// Emin returns the bin edge that stands for the ledger's Emin.
func (s *Snapshot) Emin() float64 { return NewSummary(s.anchor).Edge(s.eminBin) }

// Events yields the rolling store in order of arrival, without what is excluded.
func (s *Snapshot) Events() iter.Seq[event.Event] {
	return func(yield func(event.Event) bool) {
		for _, c := range s.store.chunks() {
			for e := range c.entries {
				if e.position >= s.store.first && s.keeps(e) && !yield(c.event(int(e.position-c.start))) {
					return
				}
			}
		}
	}
}

func (s *Snapshot) keeps(e *entry) bool { return s.period.contains(e.time) && s.filter.keeps(e) }

// newestFirst yields the events of at least some energy at the positions from ≤ p < to. It reuses the entry.
func (s *Snapshot) newestFirst(from, to int64, least float64) iter.Seq[*entry] {
	return func(yield func(*entry) bool) {
		var e entry
		for p := to - 1; p >= from; {
			c, row := s.store.at(p)
			for ; row >= 0 && p >= from; row, p = row-1, p-1 {
				if c.energy[row] < least {
					continue
				}
				c.read(row, &e)
				if !yield(&e) {
					return
				}
			}
		}
	}
}
