package accumulate

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"math"
	"math/bits"
	"slices"
	"sort"
)

// Exposure says how much observing lies behind a view, with exclusions taken out. What is unknown is 0.
type Exposure struct {
	Carried float64 // by the events' own exposure field
	Years   float64 // of event time covered, without long stops
	Share   float64 // of the time that all the events cover
}

// Of returns the view's exposure: the events' own if they carry one, or else
// from a detector's exposure per year or its total. It is 0 if unknown.
func (e Exposure) Of(total, perYear float64) float64 {
	switch {
	case e.Carried > 0:
		return e.Carried
	case perYear > 0:
		return perYear * e.Years
	}
	return total * e.Share
}

const (
	year = 365.25 * float64(day)
	// longestLead is how many mean gaps before its first event a piece's exposure may begin.
	// A longer lead is exposure that no counted event stands for.
	longestLead = 20
	// leastDensity is the share of the usual density of events below which
	// excluded ones are taken for strays, whose span says nothing of the exposure.
	leastDensity = 0.1
)

// measureExposure measures the part of the view's interval that is not excluded.
func (b *viewBuilder) measureExposure() {
	b.Exposure = b.query.timeExposure(b.within, b.sel)
	switch x := b.sel.kept.extent(); {
	case x.carriesExposure():
		b.Exposure.Carried, b.ExposureFault = b.query.carriedExposure(b.within)
	case x.withExposure > 0:
		b.ExposureFault = fmt.Sprintf("%d of the %d events carry no exposure", x.n-x.withExposure, x.n)
	}
	for _, span := range b.query.keptPieces(b.within) {
		for _, stop := range b.stopsIn(span) {
			b.Stops = append(b.Stops, stop.period())
		}
	}
}

// carriesExposure lets a few events lack the field.
func (x extent) carriesExposure() bool { return float64(x.withExposure) >= 0.9*float64(x.n) }

// timeExposure sets Years and Share. The interval must hold the selection.
func (q *query) timeExposure(within interval, sel *selection) (e Exposure) {
	x := sel.kept.extent()
	all := q.everything()
	if sel.undivided { // nothing says when it began
		if sel.removed.Count() == 0 && x.n == all.kept.extent().n {
			e.Share = 1
		}
		return e
	}
	span := all.kept.extent()
	observed := q.observed()
	covered := q.timeCovered(within.intersect(observed))
	meanGap := q.whole().timeCovered(observed) / float64(span.n)
	beyond := q.whole().timeExcludedBeyond(observed, meanGap)
	if span.first < span.last {
		e.Years = covered / year
	}
	if !all.undivided {
		e.Share = covered / (q.running(observed) + beyond)
	}
	return e
}

// timeObserved is the time from the first kept event to the last, but for strays: one event of 1970 adds no years.
func (s *Snapshot) timeObserved() interval {
	x := s.everything().kept.extent()
	span := interval{x.first, x.last + 1}
	const enoughSteps = 64
	if span.length() > float64(day) {
		if steps := withoutStrays(s.occupiedSteps(enoughSteps)); len(steps) > 0 {
			return span.intersect(interval{steps[0].from, steps[len(steps)-1].to})
		}
	}
	return span
}

// keptPieces yields the pieces that are not excluded, with their times cut to an interval.
func (q *query) keptPieces(within interval) iter.Seq2[int, interval] {
	return func(yield func(int, interval) bool) {
		for i := range q.pieces {
			span := q.bounds(i).intersect(within)
			if span.length() > 0 && !q.filter.excludesTime(span.from) && !yield(i, span) {
				return
			}
		}
	}
}

// excludedRuns returns the extents of the piece's excluded runs that had time of their own.
func (q *query) excludedRuns(p *piece) (runs []extent) {
	if p == nil || len(p.removed) == 0 {
		return nil
	}
	density := func(x extent) float64 { return float64(x.n) / interval{x.first, x.last + 1}.length() }
	for _, i := range slices.Sorted(maps.Keys(p.removed)) {
		x, kept := p.removed[i].extent, p.kept.extent()
		wholeRun := q.filter.exclusions[i].Run != "" && q.filter.exclusions[i].Event == ""
		if wholeRun && x.n > 1 && (kept.n == 0 || density(x) >= leastDensity*density(kept)) {
			runs = append(runs, x)
		}
	}
	return runs
}

// ownTime is the time that a run's events stand for: n events span only n - 1 gaps.
func (x extent) ownTime() interval {
	return interval{x.first - int64(min(interval{x.first, x.last}.length()/float64(x.n-1), float64(day))), x.last}
}

// timeCovered is in ns.
func (q *query) timeCovered(within interval) (covered float64) {
	for i, span := range q.keptPieces(within) {
		left := q.running(span)
		for _, run := range q.excludedRuns(q.pieces[i]) {
			left -= q.running(run.ownTime().intersect(span))
		}
		covered += max(left, 0)
	}
	return covered
}

// timeExcludedBeyond is the time, in ns, that excluded events cover before and after the kept ones.
func (q *query) timeExcludedBeyond(observed interval, meanGap float64) (beyond float64) {
	for i, p := range q.pieces {
		if p == nil || !q.period.contains(q.bounds(i).from) {
			continue
		}
		for _, x := range append(q.excludedRuns(p), p.kept.extent()) {
			span := interval{x.first, x.last}
			own, usual := span.length()-span.intersect(observed).length(), float64(x.n)*meanGap
			if own*leastDensity > usual {
				own = usual
			}
			beyond += own
		}
	}
	return beyond
}

// carriedExposure gives each ramp the exposure from the last event before it to its own last.
// If the readings can't be added up, it returns 0 and why.
func (q *query) carriedExposure(within interval) (carried float64, fault string) {
	var used []ramp
	var before float64
	for i, p := range q.pieces {
		if p == nil {
			continue
		}
		span := q.bounds(i).intersect(within)
		wanted := span.length() > 0 && !q.filter.excludesTime(span.from)
		ramps := joinRamps(slices.Clone(p.ramps))
		for _, r := range ramps {
			if r.n == 1 && len(ramps) > 1 {
				continue // a stray value
			}
			if wanted {
				carried += r.exposure(before, q.excludedRuns(p))
				used = append(used, r)
			}
			before = r.most
		}
	}
	fault = faultOf(used)
	if fault != "" {
		return 0, fault
	}
	return carried, ""
}

// exposure is what a ramp stands for, without what the same counter showed for excluded runs.
func (r ramp) exposure(before float64, excluded []extent) float64 {
	start := r.least - r.lead(before)
	left := r.most - start
	for _, x := range excluded {
		run := x.ramp()
		if run.last < r.first && run.most > r.least || run.first > r.last {
			continue
		}
		left -= max(0, min(run.most, r.most)-max(run.least-run.step(), start))
	}
	return max(left, 0)
}

// A stop is a series of whole days without events, in which stopEvents were expected.
// Pauses that come as often as the moon are no stops, but the detector's duty cycle.
const (
	stopEvents    = 20
	routinePauses = 4        // at least so many,
	routineEvery  = 45 * day // and on average this often
	routineSpread = 3        // a stop is longer than so many of the median pause
)

// findStops returns the stops in the time observed, in order.
func (s *Snapshot) findStops() []interval {
	observed := s.observed()
	if observed.length() < float64(2*day) {
		return nil
	}
	var empty []interval
	days := s.daysWithEvents()
	for i := 1; i < len(days); i++ {
		if span := (interval{days[i-1] + day, days[i]}); span.length() > 0 && span == span.intersect(observed) &&
			standsOut(days, i) {
			empty = append(empty, span)
		}
	}
	// Each stop that is found raises the rate of the time that is left, which may show a shorter one.
	slices.SortFunc(empty, func(a, b interval) int { return cmp.Compare(b.length(), a.length()) })
	events, running, n := float64(s.everything().kept.extent().n), observed.length(), 0
	for n < len(empty) && empty[n].length()*events/running >= stopEvents {
		running -= empty[n].length()
		n++
	}
	stops := empty[:n]
	if n >= routinePauses && observed.length()/float64(n) <= float64(routineEvery) {
		longest := routineSpread * stops[n/2].length()
		stops = slices.DeleteFunc(stops, func(pause interval) bool { return pause.length() <= longest })
	}
	slices.SortFunc(stops, func(a, b interval) int { return cmp.Compare(a.from, b.from) })
	return stops
}

// standsOut reports whether the empty days before days[i] are too many for the days on one side of them.
// That keeps the gaps of a slow year from passing for stops by the rate of a fast one.
func standsOut(days []int64, i int) bool {
	const neighbours, leastChance = 20, 1e-4
	empty := float64((days[i]-days[i-1])/day - 1)
	for _, side := range [][]int64{days[max(0, i-neighbours):i], days[i:min(len(days), i+neighbours)]} {
		occupied := float64(len(side)) / float64((side[len(side)-1]-side[0])/day+1)
		if len(side) >= min(neighbours, len(days)/2) && math.Pow(1-occupied, empty) < leastChance {
			return true
		}
	}
	return false
}

// daysWithEvents returns their midnights in order, whether or not the events are excluded.
func (s *Snapshot) daysWithEvents() (days []int64) {
	for number, m := range s.archive.months {
		if number == otherMonths {
			return nil // its days are not known
		}
		for left := m.days; left != 0; left &= left - 1 {
			days = append(days, monthStart(number)+int64(bits.TrailingZeros32(left))*day)
		}
	}
	for _, c := range s.store.sealed {
		days = append(days, c.digested(s.anchor).days...)
	}
	return distinctDays(append(days, daysOf(s.store.open.time)...))
}

// daysOf returns the midnights before some times, in order.
func daysOf(times []int64) (days []int64) {
	var current interval
	for _, at := range times {
		if !current.contains(at) {
			current = interval{floorTo(at, day), floorTo(at, day) + day}
			days = append(days, current.from)
		}
	}
	return distinctDays(days)
}

// distinctDays returns midnights in order, each once. Events in random order give so many that
// a mark for each day of their span is far quicker than sorting them.
func distinctDays(midnights []int64) []int64 {
	if len(midnights) == 0 {
		return nil
	}
	first := slices.Min(midnights) / day
	marks := make([]uint64, (slices.Max(midnights)/day-first)/64+1)
	for _, midnight := range midnights {
		n := midnight/day - first
		marks[n/64] |= 1 << (n % 64)
	}
	days := midnights[:0]
	for i, word := range marks {
		for ; word != 0; word &= word - 1 {
			days = append(days, (first+int64(64*i+bits.TrailingZeros64(word)))*day)
		}
	}
	return slices.Clone(days)
}

// stopsIn returns the parts of the stops that lie in an interval.
func (s *Snapshot) stopsIn(within interval) (parts []interval) {
	stops := s.stops()
	first := sort.Search(len(stops), func(i int) bool { return stops[i].to > within.from })
	for _, stop := range stops[first:] {
		if stop.from >= within.to {
			break
		}
		parts = append(parts, stop.intersect(within))
	}
	return parts
}

// running returns the length of an interval without its stops, in ns.
func (s *Snapshot) running(within interval) float64 {
	length := within.length()
	for _, stop := range s.stopsIn(within) {
		length -= stop.length()
	}
	return length
}
