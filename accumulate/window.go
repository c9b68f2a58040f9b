package accumulate

import (
	"errors"
	"fmt"
	"slices"
	"time"
)

// The number of events that the rolling store keeps.
const (
	DefaultCapacity = 1_000_000
	MaxCapacity     = 50_000_000
)

// All is the name of the window that holds every event.
const All = "all"

// Window selects events. With none of Events, Duration and PerRun it holds them all.
type Window struct {
	Name     string        `mapstructure:"name"`
	Events   int           `mapstructure:"events"`   // the last so many at or above Emin, by arrival
	Duration time.Duration `mapstructure:"duration"` // by event time
	PerRun   bool          `mapstructure:"per_run"`  // the newest run
}

// Sliding reports whether events can leave the window.
func (w Window) Sliding() bool { return w.Events != 0 || w.Duration != 0 || w.PerRun }

// Validate reports why the window can't be used. The message starts with the key.
func (w Window) Validate() error {
	switch {
	case w.Events < 0:
		return fmt.Errorf("events: %d is not a positive count", w.Events)
	case w.Duration < 0:
		return fmt.Errorf("duration: %v is not positive", w.Duration)
	case w.Name == All && w.Sliding():
		return errors.New("name: the window all holds every event, so it takes no events, duration or per_run")
	case w.Name != All && !w.Sliding():
		return fmt.Errorf("events: window %q needs one of events, duration and per_run", w.Name)
	case w.Events != 0 && w.Duration != 0, w.PerRun && (w.Events != 0 || w.Duration != 0):
		return fmt.Errorf("events: window %q may have only one of events, duration and per_run", w.Name)
	}
	return nil
}

// ZenithRange keeps the events with Min ≤ zenith ≤ Max, in degrees. The zero
// value keeps every event; any other cuts those without a zenith angle.
type ZenithRange struct {
	Min float64 `json:"min" mapstructure:"min"`
	Max float64 `json:"max" mapstructure:"max"` // 0 means 180
}

// Contains reports whether an event at zenith, which may be NaN, is kept.
func (z ZenithRange) Contains(zenith float64) bool {
	return z == ZenithRange{} || zenith >= z.Min && (zenith <= z.Max || z.Max == 0)
}

// Validate reports why the range can't be used. The message starts with the key.
func (z ZenithRange) Validate() error {
	switch {
	case !(z.Min >= 0 && z.Min < 180):
		return fmt.Errorf("min: %g is not an angle from 0 to 180 degrees", z.Min)
	case z.Max != 0 && !(z.Max > z.Min && z.Max <= 180):
		return fmt.Errorf("max: %g is not an angle above min, up to 180 degrees", z.Max)
	}
	return nil
}

const (
	// arrivalsWatched is how many of the latest events a window must miss before it says so.
	arrivalsWatched = 5
	// longWindow is the length from which a window may lose part of its oldest day without a warning.
	longWindow = 7 * day
)

// lastEvents selects by arrival, so it reaches no further than the rolling store.
func (b *viewBuilder) lastEvents(want int) {
	b.from = b.store.first
	n, rung := 0, NewSummary(b.anchor)
	for e := range b.newestFirst(b.store.first, b.store.next, b.emin) {
		if !b.keeps(e) {
			continue
		}
		n++
		if n == want {
			b.from = e.position
			break
		}
		if next := rungSize(len(b.ladder)); next < want {
			rung.Add(e.energy)
			if n == next {
				b.ladder = append(b.ladder, rung.Clone())
			}
		}
	}
	b.query = b.newQuery("")
	b.query.addStored(b.from, b.store.next)
	b.sel = b.query.selectIn(b.within)
	if n == want {
		b.ladder = append(b.ladder, b.longerRungs(b.from)...)
	} else if b.everything().summary().CountFrom(b.eminBin) > int64(n) {
		b.warn("the rolling store does not cover this window: "+
			"its %d events hold only part of the last %d at or above Emin; raise store.events", b.Stored(), want)
	}
}

func (b *viewBuilder) lastDuration(d time.Duration, now int64) {
	clock := b.clock.at(now, int64(d))
	span := interval{clock - int64(d) + 1, clock + clockSkew + 1}
	if span.from > clock || span.from < -timeLimit { // it is longer than all time
		span.from = never
	}
	span.from = b.roundedStart(span.from, int64(d))
	b.within = span.intersect(b.period)
	b.query = b.newQuery("", span.from, span.to).addEverything()
	b.sel, b.byTime = b.query.selectIn(b.within), true
	b.query.takeUndivided(b.sel, b.within)

	if int64(d) < longWindow && b.query.across(span.from).n > 0 {
		b.warn("the rolling store does not cover this window, "+
			"so it holds only part of the last %v; raise store.events", d)
	}
	future := b.query.selectIn(interval{span.to, forever}).kept.extent()
	if future.n > 0 && future.lastPosition >= b.store.first {
		b.warn("events with times in the future of this window are left out of it (%d so far); "+
			"check the producer's clock and time zone", future.n)
	}
	if b.clock.now.inFuture() {
		b.warn("the events' times are in the future, and this window follows them; " +
			"check the producer's clock and time zone")
	}
	if now-b.clock.lastArrival < int64(d) && b.missesArrivals() {
		b.stuck("whose times lie outside it; check the producer's clock")
	}
}

// roundedStart moves a window's start forward to a round time if it lies among
// sealed pages. They are then read once for each step, and not at every refit.
func (s *Snapshot) roundedStart(start, length int64) int64 {
	number, _ := monthOf(start)
	m := s.archive.months[s.archive.sumOf(number)]
	if m == nil || m.firstPage == len(s.archive.pages) {
		return start
	}
	if x := m.extent(); start <= x.first || start > x.last {
		return start
	}
	step := day
	if length < longWindow {
		const stepsPerWindow = 100
		step = max(length/stepsPerWindow, 1)
	}
	return floorTo(start-1, step) + step
}

func (b *viewBuilder) currentRun() {
	b.Run = b.clock.run
	b.query = b.newQuery(b.Run)
	if b.Run != "" {
		b.query.addEverything()
	}
	b.sel = b.query.selectIn(b.within)
	switch {
	case b.Run == "" && b.Count() > 0:
		b.warn("no event has named its run, so this window is empty; " +
			"check input.run_field (0 and negative numbers mean unknown)")
	case b.missesArrivals():
		b.stuck("which name no run or an earlier one; check input.run_field and the producer's clock")
	}
	if b.Run != "" && b.Run == b.archive.undividedRun {
		b.warn("the start of this run is missing here: it is in %s", b.describeUndivided())
	}
}

// missesArrivals reports whether none of the latest events belongs to the view, excluded or not.
func (b *viewBuilder) missesArrivals() bool {
	n := 0
	for e := range b.newestFirst(b.store.unarchived(), b.store.next, 0) {
		if b.holds(e) || b.filter.ownerOf(e.position) != noOwner {
			return false
		}
		n++
		if n == arrivalsWatched {
			return true
		}
	}
	return false
}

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
