package accumulate

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
)

// highestKept is how many of its highest events a slice keeps whole: TopEvents,
// and a few to spare for those that are excluded later.
const highestKept = 80

// entry is one event, as the sums need it.
type entry struct {
	energy, exposure float64
	time, position   int64
	run              string
	id               []byte
}

// extent gives the ranges that a group of events covers. Both ends are included.
type extent struct {
	n                           int64
	first, last                 int64 // times
	firstPosition, lastPosition int64
	lowest, highest             float64 // energies

	withExposure                int64 // events that carry one
	leastExposure, mostExposure float64
}

func (x *extent) add(e *entry) {
	if x.n == 0 {
		x.first, x.last = forever, never
		x.firstPosition, x.lastPosition = forever, never
		x.lowest = math.MaxFloat64
	}
	x.n++
	x.first, x.last = min(x.first, e.time), max(x.last, e.time)
	x.firstPosition, x.lastPosition = min(x.firstPosition, e.position), max(x.lastPosition, e.position)
	if e.energy < x.lowest {
		x.lowest = e.energy
	}
	if e.energy > x.highest {
		x.highest = e.energy
	}
	if e.exposure > 0 {
		x.addExposure(1, e.exposure, e.exposure)
	}
}

func (x *extent) addExposure(n int64, least, most float64) {
	if x.withExposure == 0 {
		x.leastExposure = least
	}
	x.withExposure += n
	x.leastExposure, x.mostExposure = min(x.leastExposure, least), max(x.mostExposure, most)
}

func (x *extent) merge(other extent) {
	if other.n == 0 {
		return
	}
	if x.n == 0 {
		*x = other
		return
	}
	x.n += other.n
	x.first, x.last = min(x.first, other.first), max(x.last, other.last)
	x.firstPosition, x.lastPosition = min(x.firstPosition, other.firstPosition), max(x.lastPosition, other.lastPosition)
	x.lowest, x.highest = min(x.lowest, other.lowest), max(x.highest, other.highest)
	if other.withExposure > 0 {
		x.addExposure(other.withExposure, other.leastExposure, other.mostExposure)
	}
}

// sum is a group of events that can't be told apart any more, but by their bins.
type sum struct {
	summary Summary
	extent  extent
}

func newSum(anchor float64) sum { return sum{summary: Summary{anchor: anchor}} }

func (s *sum) add(e *entry) {
	s.summary.Add(e.energy)
	s.extent.add(e)
}

func (s *sum) merge(other *sum) {
	s.summary.addAll(&other.summary)
	s.extent.merge(other.extent)
}

// divides reports whether a bin may hold events on both sides of an energy.
func (s *sum) divides(energy float64) bool {
	return s.extent.lowest <= energy && energy < s.extent.highest &&
		s.summary.bin(s.summary.Index(energy)).N > 0 && energy != s.summary.justBelow(s.summary.NearestEdge(energy))
}

// splitAt puts each bin on the side of an energy where its mean lies. Both parts keep the whole's ranges.
func (s *sum) splitAt(energy float64) (below, above sum) {
	below, above = newSum(s.summary.anchor), newSum(s.summary.anchor)
	below.extent, above.extent = s.extent, s.extent
	edge := s.summary.Index(energy)
	for i, bin := range s.summary.Bins() {
		if i > edge || i == edge && s.summary.meanEnergy(i, bin) > energy {
			above.summary.AddBin(i, bin)
		} else {
			below.summary.AddBin(i, bin)
		}
	}
	below.extent.n, above.extent.n = below.summary.Count(), above.summary.Count()
	return below, above
}

// slice is a group of events: its highest one by one, and the rest as a sum.
// Leaving out a stray high event therefore needs no subtraction.
type slice struct {
	highest []entry
	floor   float64 // an event that is no higher goes straight to the rest
	rest    sum
}

func newSlice(anchor float64) slice { return slice{rest: newSum(anchor)} }

// add keeps a reference to the entry's id.
func (s *slice) add(e *entry) {
	if e.energy <= s.floor {
		s.rest.add(e)
		return
	}
	s.highest = append(s.highest, *e)
	if len(s.highest) >= 2*highestKept {
		s.shrink()
	}
}

// addCopy is add for a slice that outlives the entry's chunk.
func (s *slice) addCopy(e *entry) {
	if e.energy <= s.floor {
		s.rest.add(e)
		return
	}
	own := *e
	own.id, own.run = slices.Clone(e.id), strings.Clone(e.run)
	s.add(&own)
}

// shrink sorts the highest, and moves all but highestKept of them to the rest.
func (s *slice) shrink() {
	slices.SortFunc(s.highest, func(a, b entry) int {
		if a.energy != b.energy {
			return cmp.Compare(b.energy, a.energy)
		}
		return cmp.Compare(a.position, b.position)
	})
	if len(s.highest) <= highestKept {
		return
	}
	for i := highestKept; i < len(s.highest); i++ {
		s.rest.add(&s.highest[i])
	}
	s.highest, s.floor = s.highest[:highestKept], s.highest[highestKept-1].energy
}

// merge adds the events of other, with copies of their ids.
func (s *slice) merge(other *slice) {
	for i := range other.highest {
		s.addCopy(&other.highest[i])
	}
	s.rest.merge(&other.rest)
}

// borrow is merge for a slice that does not outlive other's ids.
func (s *slice) borrow(other *slice) {
	for i := range other.highest {
		s.add(&other.highest[i])
	}
	s.rest.merge(&other.rest)
}

func (s *slice) clone() slice {
	return slice{slices.Clone(s.highest), s.floor, sum{*s.rest.summary.Clone(), s.rest.extent}}
}

// extent covers all the slice's events.
func (s *slice) extent() extent {
	x := s.rest.extent
	for i := range s.highest {
		x.add(&s.highest[i])
	}
	return x
}

// addTo adds all the slice's events to a summary.
func (s *slice) addTo(summary *Summary) {
	summary.addAll(&s.rest.summary)
	for i := range s.highest {
		summary.Add(s.highest[i].energy)
	}
}

// digest is a sealed chunk as one slice, worked out when it is first needed. It
// spares a view from reading the chunk's rows.
type digest struct {
	once   sync.Once
	slice  slice
	extent extent
	days   []int64 // the midnights before its events
	steady bool    // as the slice is
}

// newDigest marks a chunk as sealed, and forgets what was worked out from its rows.
func (c *chunk) newDigest() {
	c.digest = new(digest)
	c.named = new(atomic.Pointer[naming])
}

func (c *chunk) digested(anchor float64) *digest {
	d := c.digest
	d.once.Do(func() {
		d.slice = slice{make([]entry, 0, highestKept), nextBelowHighest(c.energy), newSum(anchor)}
		if least := slices.Min(c.energy); least > 0 && least <= d.slice.floor {
			d.slice.rest.summary.reserve(least, d.slice.floor)
		}
		var e entry
		rest, x := &d.slice.rest, extent{first: forever, last: never, lowest: d.slice.floor, highest: d.slice.floor}
		for row, energy := range c.energy {
			if energy > d.slice.floor {
				c.read(row, &e)
				d.slice.add(&e)
			} else if energy > 0 { // as rest.add, with the ranges in registers
				rest.summary.Add(energy)
				x.n++
				if x.n == 1 {
					x.firstPosition = c.start + int64(row)
				}
				x.first, x.last = min(x.first, c.time[row]), max(x.last, c.time[row])
				x.lastPosition = c.start + int64(row)
				if energy < x.lowest {
					x.lowest = energy
				}
				if exposure := c.exposureAt(row); exposure > 0 {
					x.addExposure(1, exposure, exposure)
				}
			}
		}
		rest.extent.merge(x)
		d.extent = d.slice.extent()
		d.days = daysOf(c.time)
		d.steady = d.slice.steady()
	})
	return d
}

// nextBelowHighest returns the energy that follows the highestKept highest, or 0.
func nextBelowHighest(energies []float64) float64 {
	var heap [highestKept + 1]float64 // the least is first
	for _, energy := range energies {
		if energy <= heap[0] {
			continue
		}
		i := 0
		for child := 1; child < len(heap); i, child = child, 2*child+1 {
			if child+1 < len(heap) && heap[child+1] < heap[child] {
				child++
			}
			if heap[child] >= energy {
				break
			}
			heap[i] = heap[child]
		}
		heap[i] = energy
	}
	return heap[0]
}
