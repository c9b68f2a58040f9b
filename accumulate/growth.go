package accumulate

import (
	"fmt"
	"maps"
	"math/bits"
	"slices"
	"time"
)

// Step is the events before a date, without what is excluded.
type Step struct {
	Time    time.Time
	Summary *Summary
	Above   float64 // as in View
	Summed  bool    // Time lies among events that are summed, so the step holds too many of them or too few
}

// Growth returns the events before each of some rising dates. A step holds what ViewOf does for a period that ends there.
func (s *Snapshot) Growth(dates []time.Time) ([]Step, error) {
	edges := make([]int64, len(dates))
	for i, date := range dates {
		edges[i] = unixNano(date)
	}
	q := s.newQuery("", slices.Clone(edges)...)
	if len(edges) > 0 {
		q.until = new(slices.Max(edges))
	}
	if q.addEverything().err != nil {
		return nil, q.err
	}
	steps, sum := make([]Step, len(dates)), NewSummary(s.anchor)
	next, undivided := 0, false
	for i, edge := range edges {
		within := interval{never, edge}.intersect(s.period)
		for ; next < len(q.pieces) && q.bounds(next).from < edge; next++ {
			from := q.bounds(next).from
			if q.pieces[next] != nil && within.contains(from) && !s.filter.excludesTime(from) {
				q.pieces[next].kept.addTo(sum)
			}
		}
		if !undivided && s.coversUndivided(within) {
			sel := q.selectIn(interval{})
			q.takeUndivided(sel, within)
			sel.kept.addTo(sum)
			undivided = true
		}
		steps[i] = Step{Time: dates[i], Summary: sum.Clone()}
		steps[i].Summed = q.across(edge).n > 0 || s.dividesUndivided(within)
		if len(s.filter.energies) > 0 {
			steps[i].Above = s.filter.above
		}
	}
	return steps, nil
}

// quickPages is how many pages can be read in a fraction of a second.
const quickPages = 64

// Dates returns at most limit rising dates for Growth, spread over the times
// that have events. The last is after the last event. They are midnights, or
// the starts of months where days would be slow to read. If there are few days,
// those in the rolling store are divided further.
func (s *Snapshot) Dates(limit int) (dates []time.Time) {
	for _, end := range stepEnds(s.occupiedSteps(limit), limit) {
		dates = append(dates, timeOf(end))
	}
	return dates
}

// Tally counts the events at or above Emin in a period.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
type Tally struct {
	Period
	N int64
}

// Tallies divides the time of the events into at most limit periods, for a plot
// of their rate. It counts excluded events too, and leaves out stray times.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (s *Snapshot) Tallies(limit int) (tallies []Tally, err error) {
	s = s.with(s.filter.onlyReplacements())
	steps := withoutStrays(s.occupiedSteps(limit))
	if len(steps) == 0 {
		return nil, nil
	}
	edges := append([]int64{steps[0].from}, stepEnds(steps, limit)...)
	q := s.newQuery("", slices.Clone(edges)...).addEverything()
	for i := 1; i < len(edges); i++ {
		span := interval{edges[i-1], edges[i]}
		sel := q.selectIn(span.intersect(s.period))
		if x := sel.kept.extent(); x.first < x.last && i == 1 {
			span.from = x.first
		}
		if x := sel.kept.extent(); span.from < x.last && x.n > 0 && i == len(edges)-1 {
			span.to = x.last
		}
		tallies = append(tallies, Tally{span.period(), sel.summary().CountFrom(s.eminBin)})
	}
	return tallies, q.err
}

// withoutStrays drops a few steps at either end that are further from the rest than the rest is long.
func withoutStrays(steps []interval) []interval {
	const strayShare = 10
	spare := (len(steps) + strayShare - 1) / strayShare
	if len(steps) < 2*spare+2 {
		return steps
	}
	first, last := spare, len(steps)-1-spare
	length := interval{steps[first].from, steps[last].to}.length()
	for first > 0 && (interval{steps[first-1].to, steps[first].from}).length() <= length {
		first--
	}
	for last < len(steps)-1 && (interval{steps[last].to, steps[last+1].from}).length() <= length {
		last++
	}
	return steps[first : last+1]
}

// stepEnds picks at most limit ends, with the last. Counting from the start keeps them the same as events are added.
func stepEnds(steps []interval, limit int) (ends []int64) {
	for i, step := range steps {
		if stride := (len(steps) + limit - 1) / limit; (i+1)%stride == 0 || i == len(steps)-1 {
			ends = append(ends, step.to)
		}
	}
	return ends
}

// occupiedSteps returns the steps of time that hold events, no finer than it takes to have a fair share of limit.
func (s *Snapshot) occupiedSteps(limit int) (steps []interval) {
	x := s.everything().kept.extent()
	if x.n == 0 || limit < 1 {
		return nil
	}
	const fairShare = 8 // a finer step multiplies their number by 6 to 24
	for _, length := range []int64{day, 3600 * second, 600 * second, 60 * second, 10 * second, second} {
		steps = s.stepsOf(length, x)
		if len(steps) >= limit/fairShare {
			break
		}
	}
	return steps
}

// daysSeen spares the calendar for each of many events in random order. It remembers 22 years.
type daysSeen [8192]int64

func (seen *daysSeen) isNew(at int64) bool {
	start := floorTo(at, day)
	slot := &seen[uint64(start/day)%uint64(len(seen))]
	known := *slot == start+1 // so that no day is 0
	*slot = start + 1
	return !known
}

// stepsOf returns the steps of a length that may hold one of the events that x covers. Archived times get longer ones.
func (s *Snapshot) stepsOf(length int64, x extent) []interval {
	archivedUntil := never
	for _, m := range s.archive.months {
		archivedUntil = max(archivedUntil, m.extent().last)
	}
	stepAt := func(at int64) interval {
		if at > archivedUntil {
			return interval{floorTo(at, length), floorTo(at, length) + length}
		}
		if number, _ := monthOf(at); len(s.archive.pages) > quickPages {
			return interval{monthStart(number), monthStart(number + 1)}
		}
		return interval{floorTo(at, day), floorTo(at, day) + day}
	}
	starts := map[int64]int64{} // by end
	var last interval
	mark := func(at int64) {
		if last.contains(at) && at <= archivedUntil == (last.from <= archivedUntil) {
			return
		}
		last = stepAt(at)
		end := last.to
		if at <= archivedUntil && length < day { // leave the time after the archive to the finer steps
			end = min(end, floorTo(archivedUntil, length)+length)
		}
		afterUndivided := s.archive.undivided.extent.n == 0 || end > s.archive.undivided.extent.last
		start, known := starts[end]
		if end > x.first && last.from <= x.last && afterUndivided && (!known || last.from < start) {
			starts[end] = last.from
		}
	}
	for number, m := range s.archive.months {
		for days := m.days; days != 0 && number != otherMonths; days &= days - 1 {
			mark(monthStart(number) + int64(bits.TrailingZeros32(days))*day)
		}
	}
	var marked daysSeen
	for _, c := range s.store.chunks() {
		if c.digest != nil && length >= day {
			if own := c.digested(s.anchor).extent; floorTo(own.first, day) == floorTo(own.last, day) {
				mark(own.last)
				continue
			}
		}
		for _, at := range c.time {
			if length < day || floorTo(at, day) == floorTo(archivedUntil, day) || marked.isNew(at) {
				mark(at)
			}
		}
	}
	mark(x.last)
	var steps []interval
	for _, end := range slices.Sorted(maps.Keys(starts)) {
		steps = append(steps, interval{starts[end], end})
	}
	return steps
}

// Month is the events at or above Emin of one UTC month, without what is excluded.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
type Month struct {
	Period   // from its first event to its last
	Events   int64
	Exposure float64 // that its events carry, or 0
	Years    float64 // in which the detector ran
}

// Months returns the months of a period that have events, or nil if they are too few to compare or can't be read.
// The caller changes nothing in them. All but the last are remembered for as long as they stay the same.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (s *Snapshot) Months(p Period) []Month {
	const fewest, most = 4, 1200
	within := p.interval().intersect(s.period).intersect(s.observed())
	first, _ := monthOf(within.from)
	last, _ := monthOf(within.to - 1)
	if within.length() <= 0 || last-first+1 < fewest {
		return nil
	}
	first = max(first, last-most)
	earlier := interval{max(within.from, monthStart(first)), monthStart(last)}
	q := s.newQuery("", earlier.from, earlier.to, within.to).addEverything()
	if q.err != nil {
		return nil
	}
	days, sel := s.runningDays(), q.selectIn(earlier)
	key := fmt.Sprint(earlier, sel.kept.extent(), s.eminBin, sel.summary().CountFrom(s.eminBin),
		s.filter.key, s.filter.periods, s.running(earlier), edgesUpTo(days, earlier.to-1))
	known := s.memo.earlierMonths.Load()
	if known == nil || known.key != key {
		edges := []int64{earlier.from}
		for number := first + 1; number <= last; number++ {
			edges = append(edges, monthStart(number))
		}
		byMonth := s.newQuery("", slices.Clone(edges)...).addEverything()
		if byMonth.err != nil {
			return nil
		}
		known = &keyedMonths{key: key}
		for i := 1; i < len(edges); i++ {
			known.months = byMonth.appendMonth(known.months, interval{edges[i-1], edges[i]}, days)
		}
		s.memo.earlierMonths.Store(known)
	}
	return q.appendMonth(slices.Clip(known.months), interval{earlier.to, within.to}, days)
}

// keyedMonths are the months before the last, with all that they depend on.
type keyedMonths struct {
	key    string
	months []Month
}

// runningDays returns the days on which the detector ran, or nil if its events are too rare to tell.
func (s *Snapshot) runningDays() []int64 {
	const leastPerDay = 6 // which leaves one running day in 400 empty
	days := s.daysWithEvents()
	if s.everything().kept.extent().n < leastPerDay*int64(len(days)) {
		return nil
	}
	return days
}

// appendMonth counts only the running days, if they are known, since a month need not hold whole cycles of the moon.
func (q *query) appendMonth(months []Month, span interval, days []int64) []Month {
	sel := q.selectIn(span)
	x := sel.kept.extent()
	if x.n == 0 {
		return months
	}
	m := Month{Period: interval{x.first, x.last + 1}.period(), Events: sel.summary().CountFrom(q.eminBin)}
	if days == nil {
		m.Years = q.timeCovered(span) / year
	}
	for _, midnight := range days[edgesUpTo(days, span.from-day):edgesUpTo(days, span.to-1)] {
		m.Years += q.timeCovered(span.intersect(interval{midnight, midnight + day})) / year
	}
	if x.carriesExposure() {
		m.Exposure, _ = q.carriedExposure(span)
	}
	return append(months, m)
}
