package accumulate

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// The events' own exposure is the reading of a counter. A counter may start again
// from zero, skip what no counted event stands for, or come in another unit.
// So the readings are cut into ramps, over each of which it rises steadily.

// ramp is the readings of consecutive events. Both ends of each range are included.
type ramp struct {
	first, last int64 // times
	n           int64
	least, most float64
}

const (
	// breakFactor is by how much a reading must fall or jump to end a ramp. Less is disorder, or a pause.
	breakFactor = 2
	// solidReadings are enough to know a ramp's usual step.
	solidReadings = 10
	// unitFactor is the least ratio of two ramps' slopes that is taken for a change of unit, beyond chance.
	unitFactor = 3
)

func (x extent) ramp() ramp {
	return ramp{x.first, x.last, x.withExposure, x.leastExposure, x.mostExposure}
}

// step is the mean exposure from one event to the next.
func (r ramp) step() float64 { return (r.most - r.least) / float64(max(r.n-1, 1)) }

// goesOnIn reports whether a ramp that begins no earlier is part of the same one.
func (r ramp) goesOnIn(next ramp) bool {
	if next.first < r.last {
		return true // two groups of the same events, out of order
	}
	falls := next.least*breakFactor < r.most
	jumps := next.least > breakFactor*r.most && next.least-r.most > longestLead*max(r.step(), next.step())
	return !falls && !jumps
}

// joinRamps sorts ramps by time, and joins those that go on in each other. It works in place.
func joinRamps(ramps []ramp) []ramp {
	slices.SortFunc(ramps, func(a, b ramp) int {
		return cmp.Or(cmp.Compare(a.first, b.first), cmp.Compare(a.least, b.least))
	})
	joined := ramps[:0]
	for _, next := range ramps {
		// What looked like a jump may turn out to be a usual step, once the ramp after it has grown.
		for len(joined) > 0 && joined[len(joined)-1].goesOnIn(next) {
			r := joined[len(joined)-1]
			joined = joined[:len(joined)-1]
			next = ramp{r.first, max(r.last, next.last), r.n + next.n, min(r.least, next.least), max(r.most, next.most)}
		}
		joined = append(joined, next)
	}
	return joined
}

// restRamps returns the ramps of the events that a slice has summed. It is exact, and
// steady, if they are one ramp. Otherwise only the highest events, which are a fair
// sample in time, show where the ramps begin and end.
func (s *slice) restRamps() (ramps []ramp, steady bool) {
	rest := s.rest.extent.ramp()
	if rest.n == 0 {
		return nil, true
	}
	var sampled int64
	for _, e := range s.highest {
		if e.exposure > 0 {
			ramps = append(ramps, ramp{e.time, e.time, 1, e.exposure, e.exposure})
			sampled++
		}
	}
	if sampled < solidReadings {
		return []ramp{rest}, true
	}
	ramps = joinRamps(ramps)
	reaches := func(r ramp, reading float64) bool {
		return reading >= r.least-longestLead*r.step() && reading <= r.most+longestLead*r.step()
	}
	if len(ramps) == 1 && reaches(ramps[0], rest.least) && reaches(ramps[0], rest.most) {
		return []ramp{rest}, true
	}
	// The sum's least reading is where the last ramp began, and its most is where the first one ended.
	if first := &ramps[0]; len(ramps) > 1 && reaches(*first, rest.most) {
		first.most = max(first.most, rest.most)
	}
	if last := &ramps[len(ramps)-1]; len(ramps) > 1 && reaches(*last, rest.least) {
		last.least = min(last.least, rest.least)
	}
	for i := range ramps {
		ramps[i].n = max(1, ramps[i].n*rest.n/sampled)
	}
	return ramps, false
}

// steady reports whether a slice's extent says all about its exposure.
func (s *slice) steady() bool {
	_, steady := s.restRamps()
	return steady
}

// lead returns the exposure before a ramp's first event that belongs to it, given the reading before.
func (r ramp) lead(before float64) float64 {
	if before > r.least {
		before = 0
	}
	if r.n > 1 && r.least-before > longestLead*r.step() {
		return r.step()
	}
	return r.least - before
}

// faultOf says why readings can't be added up, or nothing.
func faultOf(ramps []ramp) string {
	ramps = joinRamps(slices.Clone(ramps))
	var all, inShort int64
	var previous ramp
	for _, r := range ramps {
		all += r.n
		if r.n < solidReadings {
			inShort += r.n
			continue
		}
		if factor := unitChange(previous, r); factor != 1 {
			return fmt.Sprintf("from %s the events' exposure grows %.3g times as fast as before, "+
				"as if its unit had changed",
				formatTime(timeOf(r.first)), factor)
		}
		previous = r
	}
	if len(ramps) > solidReadings && 2*inShort > all {
		return "the events' exposure keeps falling, so it is not the exposure so far"
	}
	return ""
}

// unitChange returns the ratio of two ramps' steps, if both that and the ratio of their slopes in time are far from 1.
// A detector that grows changes only the second, and a new threshold only the first. Otherwise it returns 1.
func unitChange(a, b ramp) float64 {
	if a.step() == 0 || b.step() == 0 {
		return 1
	}
	slope := func(r ramp) float64 { return (r.most - r.least) / max(interval{r.first, r.last}.length(), 1) }
	perEvent, perTime := b.step()/a.step(), slope(b)/slope(a)
	limit := math.Log(unitFactor) + 4*math.Sqrt(1/float64(a.n)+1/float64(b.n)) // 4σ of the counts
	if math.Abs(math.Log(perEvent)) > limit && math.Abs(math.Log(perTime)) > math.Log(unitFactor) {
		return perEvent
	}
	return 1
}
