package accumulate

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sort"
	"time"
)

// A replacement is a period and a place in the stream: the period's events that
// arrived up to that place no longer count. It is an Exclusion with Replace.
//
// It may bring its own events. Those are kept as they come but count only from
// the place of the last one, and no longer if the replacement is taken back.
//
// A ledger knows the place as a position, Removal.Counted. Another ledger that
// reads the same stream finds it again by Removal.Arrived, or from the events
// that the replacement brought.

// noOwner is the owner of an event that no replacement has brought.
const noOwner = -1

// replacements is what a ledger knows of them beside its exclusions. It is a stored format.
// Snapshots share its lists, which are therefore only appended to, or copied.
type replacements struct {
	Reconstructions []*reconstruction `json:"reconstructions,omitempty"`
	Turns           []turn            `json:"turns,omitempty"`
	Scheduled       []scheduled       `json:"scheduled,omitempty"` // in the order of the stream
	Arrived         int64             `json:"arrived,omitempty"`   // when the latest message did
}

// reconstruction is one attempt to publish the events that replace a period.
type reconstruction struct {
	Attempt   string     `json:"attempt"`
	Exclusion Exclusion  `json:"exclusion"`
	Received  [][2]int64 `json:"received,omitempty"` // rising ranges of its events' numbers, from ≤ k < to
	Heard     int64      `json:"heard"`              // when its latest part arrived
	Refusal   string     `json:"refusal,omitempty"`  // why it will never be in force
	InForce   bool       `json:"in_force,omitempty"`
	TakenBack int64      `json:"taken_back,omitempty"` // the place in the stream at which it was
}

// turn is a position, and the reconstruction that owns the events from there to the next turn.
type turn [2]int64

// scheduled is a decision from an earlier ledger, which waits for its place in the stream.
type scheduled struct {
	Arrived  int64  `json:"arrived"`
	Replace  string `json:"replace,omitempty"`   // the id of an exclusion that then takes effect,
	TakeBack string `json:"take_back,omitempty"` // or an attempt that is then taken back
}

// valid reports whether what was read can be used.
func (r *replacements) valid() bool {
	return !slices.Contains(r.Reconstructions, nil) && !slices.ContainsFunc(r.Turns, func(t turn) bool {
		return t[1] < noOwner || t[1] >= int64(len(r.Reconstructions))
	})
}

func (r *replacements) indexOf(attempt string) int {
	return slices.IndexFunc(r.Reconstructions, func(c *reconstruction) bool { return c.Attempt == attempt })
}

// writable returns reconstruction i, as a copy that no snapshot shares.
func (r *replacements) writable(i int) *reconstruction {
	r.Reconstructions = slices.Clone(r.Reconstructions)
	r.Reconstructions[i] = new(*r.Reconstructions[i])
	return r.Reconstructions[i]
}

// end says that the reconstruction in force under an id, if there is one, no longer is.
func (r *replacements) end(id string) *reconstruction {
	i := slices.IndexFunc(r.Reconstructions, func(c *reconstruction) bool { return c.InForce && c.Exclusion.ID == id })
	if i < 0 {
		return nil
	}
	c := r.writable(i)
	c.InForce = false
	return c
}

// missing returns how many of its events have not come.
func (c *reconstruction) missing() int64 {
	n := c.Exclusion.Published
	for _, got := range c.Received {
		n -= got[1] - got[0]
	}
	return n
}

// receive notes the events with the numbers from ≤ k < to, and reports false if it has had any of them.
func (c *reconstruction) receive(from, to int64) bool {
	i := sort.Search(len(c.Received), func(i int) bool { return c.Received[i][1] > from })
	if i < len(c.Received) && c.Received[i][0] < to {
		return false
	}
	c.Received = slices.Clone(c.Received)
	if i > 0 && c.Received[i-1][1] == from {
		c.Received[i-1][1] = to
	} else {
		c.Received = slices.Insert(c.Received, i, [2]int64{from, to})
	}
	return true
}

// Reconstruction is how far the events that replace a period have come.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
type Reconstruction struct {
	Exclusion Exclusion `json:"exclusion"`
	Missing   int64     `json:"missing,omitempty"` // events
	Heard     time.Time `json:"heard"`             // when the latest of them arrived
	InForce   bool      `json:"in_force,omitempty"`
	Refusal   string    `json:"refusal,omitempty"` // why it will never be in force
}

func (c *reconstruction) progress() Reconstruction {
	return Reconstruction{c.Exclusion, c.missing(), timeOf(c.Heard), c.InForce, c.Refusal}
}

// AddReplacing takes n of the x.Published events that replace the period of x, from
// number first on. It calls add to have them added with [Ledger.AddFrom], unless it has
// had them in this attempt or refuses it. The part that completes them puts x in force,
// in the place of an earlier replacement with its id. The first part may read stored slices.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (l *Ledger) AddReplacing(
	attempt string, x Exclusion, first, n int64, arrived time.Time, add func(),
) Reconstruction {
	r := &l.state.replacements
	l.reach(unixNano(arrived))
	i := r.indexOf(attempt)
	if i < 0 {
		if len(r.Reconstructions) >= maxExclusions {
			refusal := fmt.Sprintf("a monitor takes at most %d replacements, finished or not", maxExclusions)
			return Reconstruction{Exclusion: x, Refusal: refusal}
		}
		i = l.begin(attempt, x)
	}
	c := r.writable(i)
	c.Heard = unixNano(arrived)
	if c.Refusal != "" || first < 0 || n <= 0 || n > c.Exclusion.Published-first || !c.receive(first, first+n) {
		return c.progress()
	}
	l.receiving, l.receivingFor = i, c.Exclusion.Removes.interval()
	add()
	l.receiving = noOwner
	if c.missing() == 0 && c.TakenBack == 0 {
		l.complete(i)
	}
	return r.Reconstructions[i].progress()
}

// begin plans a replacement, and from now on keeps apart the events on either side of its edges.
func (l *Ledger) begin(attempt string, x Exclusion) int {
	r := &l.state.replacements
	x, err := l.Snapshot().planReplacement(x)
	c := &reconstruction{Attempt: attempt, Exclusion: x}
	if err != nil {
		c.Refusal = err.Error()
	}
	r.Reconstructions = append(r.Reconstructions, c)
	l.setExclusions(l.state.filter.exclusions)
	return len(r.Reconstructions) - 1
}

// complete puts reconstruction i in force.
func (l *Ledger) complete(i int) {
	s := &l.state
	c := s.replacements.writable(i)
	exclusions := slices.DeleteFunc(s.Exclusions(), func(x Exclusion) bool { return x.ID == c.Exclusion.ID })
	if len(exclusions) >= maxExclusions {
		c.Refusal = fmt.Sprintf("a monitor may have %d exclusions; take some back", maxExclusions)
		return
	}
	s.replacements.end(c.Exclusion.ID)
	c.InForce = true
	c.Exclusion.At = timeOf(c.Heard)
	c.Exclusion.Removes.Arrived = c.Exclusion.At
	c.Exclusion.Removes.Counted = s.Count()
	l.setExclusions(append(exclusions, c.Exclusion))
	s.repeats.suspect(c.Exclusion.Removes.interval())
	l.followOwn(i)
}

// followOwn lets the windows' clock follow a reconstruction's last events, if they are the newest of all.
func (l *Ledger) followOwn(owner int) {
	s := &l.state
	var e entry
	for p := max(s.store.unarchived(), s.store.next-2*eventsToFollow); p < s.store.next; p++ {
		c, row := s.store.at(p)
		c.read(row, &e)
		if s.filter.ownerOf(p) == owner && e.time > s.clock.now.time {
			s.clock.observe(timestamp{e.time, s.replacements.Arrived}, true, p, e.run)
		}
	}
}

// takeTurn notes who owns the next event, if not the owner of the last.
func (l *Ledger) takeTurn() {
	s := &l.state
	s.replacements.Turns = append(s.replacements.Turns, turn{s.store.next, int64(l.receiving)})
	f := *s.filter
	f.turns = s.replacements.Turns
	s.filter = &f
	l.lastOwner = l.receiving
}

// Unfinished returns the replacements that still wait for events, unless one in force has since covered their period.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (l *Ledger) Unfinished() (waiting []Reconstruction) {
	all := l.state.replacements.Reconstructions
	for i, c := range all {
		if c.missing() == 0 || c.Refusal != "" || c.TakenBack != 0 {
			continue
		}
		span := c.Exclusion.interval()
		covers := func(later *reconstruction) bool {
			return later.Exclusion.interval().intersect(span) == span && later.Refusal == ""
		}
		if !slices.ContainsFunc(all[i+1:], covers) {
			waiting = append(waiting, c.progress())
		}
	}
	return waiting
}

// InheritReplacements takes over the replacements of an earlier ledger, for one that is about to read the
// same stream. Each takes effect, or is taken back, at the same place in the stream as it did there. One
// that brought its own events comes back with them. It returns those whose place this ledger has passed.
func (l *Ledger) InheritReplacements(from *Snapshot) (passed []Exclusion) {
	s, exclusions := &l.state, l.Exclusions()
	s.lastExclusion = max(s.lastExclusion, from.lastExclusion)
	schedule := slices.Clone(s.replacements.Scheduled)
	for _, x := range from.filter.exclusions {
		i := s.indexOfExclusion(x.ID)
		if !x.Replace || x.Published > 0 || i >= 0 && exclusions[i].At.Equal(x.At) {
			continue
		}
		// A release that knew only positions recorded when the exclusion was made.
		x.Removes.Arrived = cmp.Or(x.Removes.Arrived, x.At)
		place := timeOr(x.Removes.Arrived, 0)
		if place < s.replacements.Arrived || i >= 0 {
			passed = append(passed, x)
			continue
		}
		x.Removes.Counted = 0
		exclusions = append(exclusions, x)
		schedule = append(schedule, scheduled{Arrived: place, Replace: x.ID})
	}
	for _, c := range from.replacements.Reconstructions {
		if c.TakenBack != 0 {
			schedule = append(schedule, scheduled{Arrived: c.TakenBack, TakeBack: c.Attempt})
		}
	}
	for _, waiting := range from.replacements.Scheduled {
		if waiting.TakeBack != "" {
			schedule = append(schedule, waiting)
		}
	}
	slices.SortStableFunc(schedule, func(a, b scheduled) int { return cmp.Compare(a.Arrived, b.Arrived) })
	s.replacements.Scheduled = schedule
	l.setExclusions(exclusions)
	return passed
}

// CaughtUp says that the ledger has read all that the stream holds, and so has passed every inherited place.
func (l *Ledger) CaughtUp() { l.actUntil(forever) }

// reach is called before the events of each message are added.
func (l *Ledger) reach(arrival int64) {
	r := &l.state.replacements
	if len(r.Scheduled) > 0 {
		l.actUntil(arrival)
	}
	r.Arrived = max(r.Arrived, arrival)
}

// actUntil carries out the decisions whose place is before a message that arrived at this time.
func (l *Ledger) actUntil(arrival int64) {
	s, r := &l.state, &l.state.replacements
	for len(r.Scheduled) > 0 && r.Scheduled[0].Arrived < arrival {
		due := r.Scheduled[0]
		r.Scheduled = r.Scheduled[1:]
		if i := s.indexOfExclusion(due.Replace); i >= 0 {
			x := s.filter.exclusions[i]
			x.Removes.Counted = s.Count()
			l.setExclusions(append(slices.Delete(s.Exclusions(), i, i+1), x))
		}
		if i := r.indexOf(due.TakeBack); i >= 0 {
			if c := r.Reconstructions[i]; c.InForce {
				_, _ = l.TakeBack(c.Exclusion.ID) // what is in force is listed
			}
			r.writable(i).TakenBack = due.Arrived
		}
	}
}

// edgeEvents is the most events that a summed slice may be expected to have beyond the end of a
// replacement, and yet go with it: they are taken for events that the new reconstruction has dropped.
const edgeEvents = 6

// planReplacement is Plan for a replacement that brings its events. A summed slice can't be divided, so at
// an end inside one the period shrinks: the slice's old events then stand, and none is lost or counted twice.
func (s *Snapshot) planReplacement(x Exclusion) (Exclusion, error) {
	x.Replace, x.Removes, x.Note = true, Removal{}, ""
	if err := x.Validate(); err != nil {
		return x, err
	}
	asked := x.interval()
	span, err := s.fitted(asked)
	if err != nil {
		return x, err
	}
	if span.length() == 0 {
		return x, errors.New("the period's events have left the rolling store and are summed with others; " +
			"publish whole UTC days or whole runs")
	}
	x.Removes.Period = span.period()
	switch {
	case span.intersect(asked) != asked:
		x.Note = fmt.Sprintf("Events at its edge have left the rolling store and are summed with others, so it "+
			"replaces only %v. Outside that the earlier reconstruction stands.", x.Removes.Period)
	case span != asked:
		x.Note = fmt.Sprintf("Events at its edge have left the rolling store and are summed, so it replaces %v, "+
			"with the few events just outside what was published.", x.Removes.Period)
	}
	x.Events, err = s.takenBy(x)
	return x, err
}

// fitted moves each end of a period until no summed slice lies across it: outwards past a few events, or else inwards.
func (s *Snapshot) fitted(span interval) (interval, error) {
	if s.dividesUndivided(span) {
		span.from = s.archive.undivided.extent.last + 1
	}
	const tries = 3 // runs that overlap could take many, and no slice spans a midnight
	for try := 1; span.length() > 0; try++ {
		q := s.newQuery("", span.from, span.to).addEverything()
		atStart, atEnd := q.across(span.from), q.across(span.to)
		if q.err != nil || atStart.n+atEnd.n == 0 {
			return span, q.err
		}
		switch {
		case atStart.n == 0:
		case try == 1 && atStart.expectedIn(interval{atStart.first, span.from}) <= edgeEvents:
			span.from = atStart.first
		case try < tries:
			span.from = atStart.last + 1
		default:
			span.from = floorTo(span.from, day) + day
		}
		switch {
		case atEnd.n == 0:
		case try == 1 && atEnd.expectedIn(interval{span.to, atEnd.last}) <= edgeEvents:
			span.to = atEnd.last + 1
		case try < tries:
			span.to = atEnd.first
		default:
			span.to = floorTo(span.to, day)
		}
	}
	return span, nil
}

// expectedIn returns how many of a group's events lie in a part of its time, at a steady rate.
func (x extent) expectedIn(part interval) float64 {
	return float64(x.n) * part.length() / interval{x.first, x.last + 1}.length()
}
