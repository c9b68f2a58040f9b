package accumulate

import (
	"slices"
	"time"
)

// Recent describes the latest events at or above Emin, for the tests of stability.
type Recent struct {
	// Stretches are series of consecutive arrivals, oldest first. The last ends
	// with the latest event; the others are samples from further back.
	Stretches [][]Arrival
	// ByArrival says that most of them came without a time, so their arrival stands for it.
	ByArrival bool
	// Ladder holds the latest 100, 300, 1,000, ... events, for a sliding window.
	Ladder []*Summary
}

// Arrival is one of the Recent events.
type Arrival struct {
	Time     int64 // Unix ns
	Energy   float64
	Exposure float64 // so far; 0 if unknown
}

const (
	// latestArrivals is the length of the last stretch. Longer ones add little,
	// since weather limits a test of the rate first.
	latestArrivals = 1 << 14
	// With coarse timestamps, it grows up to maxArrivals until the time has changed leastTimes times.
	leastTimes  = 16
	maxArrivals = 1 << 19
	// sampledArrivals is the length of the other stretches.
	sampledArrivals = 1 << 11
	// longestRung is the longest span of a rung beyond its window. It lets a fast
	// detector use more events, without keeping a slow one's alert up for years.
	longestRung = int64(time.Hour)
)

// sampleRecent reaches through the whole store at a cost that hardly grows with it.
func (s *Snapshot) sampleRecent() Recent { return s.sampleRecentIn(Period{}.interval()) }

func (s *Snapshot) sampleRecentIn(within interval) (r Recent) {
	oldest, next := s.store.unarchived(), s.store.next
	for end, length := next, latestArrivals; end > oldest; length = sampledArrivals {
		stretch := make([]Arrival, 0, min(int64(length), end-oldest))
		start, times := oldest, 0
		for e := range s.newestFirst(oldest, end, s.emin) {
			if !s.keeps(e) || e.time < within.from || e.time >= within.to {
				continue
			}
			if len(stretch) > 0 && e.time != stretch[len(stretch)-1].Time {
				times++
			}
			stretch = append(stretch, Arrival{e.time, e.energy, e.exposure})
			if len(stretch) >= length && (end < next || times >= leastTimes || len(stretch) == maxArrivals) {
				start = e.position
				break
			}
		}
		if end == next {
			r.ByArrival = s.mostlyUntimed(start)
		}
		slices.Reverse(stretch)
		if len(stretch) > 0 {
			r.Stretches = append(r.Stretches, stretch)
		}
		end = start - (next-start)/2
	}
	slices.Reverse(r.Stretches)
	return r
}

func (s *Snapshot) mostlyUntimed(from int64) bool {
	untimed, all := 0, 0
	for _, c := range s.store.chunks() {
		if c.start+chunkSize > from {
			untimed, all = untimed+c.untimed, all+c.len()
		}
	}
	return 2*untimed > all
}

// rungSize returns the number of events in rung k of a ladder: 100, 300, 1,000, ...
func rungSize(k int) int {
	size := 100 + 200*(k%2)
	for range k / 2 {
		size *= 10
	}
	return size
}

// longerRungs returns the rungs beyond a window that starts at a position.
// Each is about three times the last, in whole chunks.
func (s *Snapshot) longerRungs(from int64) (rungs []*Summary) {
	q, end := s.newQuery(""), s.store.next
	for {
		from = floorTo(s.store.next-3*(s.store.next-from), chunkSize)
		if from <= 0 || from < s.store.unarchived() {
			return rungs
		}
		if c, row := s.store.at(from); c.time[row] < s.clock.now.time-longestRung {
			return rungs
		}
		q.addStored(from, end)
		rungs, end = append(rungs, q.selectIn(s.period).summary()), from
	}
}
