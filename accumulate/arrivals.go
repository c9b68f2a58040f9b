package accumulate

import "slices"

// excludedInARow latest events are no chance, whichever exclusions take them.
const excludedInARow = 20

// ExcludingAll returns the exclusion that took the latest event, if all new events
// are being left out: that event came after the exclusion was made, and either the
// excluded period holds the present, or the events before it were left out too.
func (l *Ledger) ExcludingAll() (Exclusion, bool) {
	s := &l.state
	var latest *Exclusion
	n := 0
	for e := range s.newestFirst(max(s.store.unarchived(), s.store.next-chunkSize), s.store.next, 0) {
		taker := s.filter.takerOf(e)
		if taker == included || taker == superseded {
			break
		}
		if latest == nil {
			latest = &s.filter.exclusions[taker]
		}
		n++
		present := !latest.Period.IsZero() && latest.interval().contains(s.clock.lastArrival)
		if s.clock.lastArrival > unixNano(latest.At) && (present || n == excludedInARow) {
			return *latest, true
		}
		if n == excludedInARow {
			break
		}
	}
	return Exclusion{}, false
}

// takerOf is judge for exclusions of every kind.
func (f *filter) takerOf(e *entry) int {
	verdict := f.judge(e)
	if verdict != included || !f.excludesTime(e.time) {
		return verdict
	}
	return f.periods[slices.IndexFunc(f.periods, func(r periodRule) bool { return r.contains(e.time) })].index
}
