package accumulate

import (
	"iter"
	"slices"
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
}

// Ledger counts each event once: into a summary of them all, and into a rolling
// store that recognises repeated ids and feeds the sliding windows. It is not
// safe for concurrent use, but its snapshots are.
type Ledger struct {
	options Options
	state   Snapshot
	index   idIndex
}

// Snapshot is a ledger's state at one moment. It never changes.
type Snapshot struct {
	all      *Summary
	eminBin  int
	store    store
	timeline timeline
}

// NewLedger returns an empty ledger.
func NewLedger(o Options) *Ledger {
	return resume(Snapshot{all: NewSummary(o.Emin), timeline: newTimeline()}, o)
}

// resume takes over state and fits it to o. A new Emin becomes an exact bin
// edge if the store still holds every event; otherwise the nearest edge stands for it.
func resume(state Snapshot, o Options) *Ledger {
	if o.Capacity <= 0 {
		o.Capacity = DefaultCapacity
	}
	if state.all.anchor != o.Emin && state.store.first == 0 {
		state.all = NewSummary(o.Emin)
		for p := range state.store.next {
			c, row := state.store.at(p)
			state.all.Add(c.energy[row])
		}
	}
	state.eminBin = state.all.NearestEdge(o.Emin)
	l := &Ledger{options: o, state: state}
	l.trim()
	l.index = indexOf(&l.state.store)
	return l
}

// Add counts an event that reached the stream at arrived, which stands in for
// its time if it has none. It keeps no reference to the event's text.
func (l *Ledger) Add(e *event.Event, arrived time.Time) Outcome {
	return l.add(e, l.index.tagOf(e.ID), unixNano(arrived))
}

// AddAll is a faster Add for each of events, and counts their outcomes.
func (l *Ledger) AddAll(events []event.Event, arrived time.Time, outcomes *Outcomes) {
	var tags [64]uint32
	arrival := unixNano(arrived)
	for group := range slices.Chunk(events, len(tags)) {
		for i := range group {
			tags[i] = l.index.tagOf(group[i].ID)
		}
		l.index.prefetch(tags[:len(group)])
		for i := range group {
			outcomes[l.add(&group[i], tags[i], arrival)]++
		}
	}
}

func (l *Ledger) add(e *event.Event, idTag uint32, arrival int64) Outcome {
	s := &l.state
	if !(e.Energy >= event.MinEnergy && e.Energy <= event.MaxEnergy) {
		return Rejected
	}
	if e.ID != "" && l.index.holds(idTag, e.ID, &s.store) {
		return Duplicate
	}
	if !l.options.Zenith.Contains(e.Zenith) {
		return Cut
	}
	at := arrival
	if !e.Time.IsZero() {
		at = unixNano(e.Time)
	}
	p := s.store.next
	s.timeline.observe(at, arrival, p, e.Run)
	s.store.append(e, at)
	if e.ID != "" {
		l.index.insert(idTag, p, &s.store)
	}
	l.trim()
	if s.all.Add(e.Energy) < s.eminBin {
		return BelowEmin
	}
	return Accepted
}

func (l *Ledger) trim() {
	for s := &l.state; s.store.next-s.store.first > int64(l.options.Capacity); {
		s.timeline.evicted(s.store.evict())
	}
}

// Stored returns the number of events in the rolling store.
func (l *Ledger) Stored() int64 { return l.state.Stored() }

// Snapshot returns the present state. It copies the summary, and shares the events.
func (l *Ledger) Snapshot() *Snapshot {
	s := l.state
	s.all, s.store = s.all.Clone(), s.store.snapshot()
	return &s
}

// Count returns the number of events ever kept, at any energy.
func (s *Snapshot) Count() int64 { return s.store.next }

// Stored returns the number of events in the rolling store.
func (s *Snapshot) Stored() int64 { return s.store.next - s.store.first }

// Emin returns the bin edge that stands for the ledger's Emin.
func (s *Snapshot) Emin() float64 { return s.all.Edge(s.eminBin) }

// Events yields the rolling store in order of arrival.
func (s *Snapshot) Events() iter.Seq[event.Event] {
	return func(yield func(event.Event) bool) {
		for p := s.store.first; p < s.store.next; p++ {
			if c, row := s.store.at(p); !yield(c.event(row)) {
				return
			}
		}
	}
}
