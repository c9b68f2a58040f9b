package accumulate

import (
	"slices"
	"strings"
	"time"
)

// clockSkew is how far an event's time may lie ahead of its arrival and still be believed.
const clockSkew = int64(5 * time.Minute)

// runsRemembered bounds the finished runs whose late events are recognised by name.
const runsRemembered = 256

// timeline follows event time and the current run. It depends only on the events and
// the stream's timestamps, so a replay gives it back. Times are Unix ns.
type timeline struct {
	latest        int64 // the latest believable event time
	latestArrived int64 // when that event arrived
	evictedLatest int64 // the latest believable time among the events that left the store

	run         string
	runStart    int64 // the time of its first event
	runPosition int64 // and that event's position
	pastRuns    []string
}

func newTimeline() timeline {
	return timeline{latest: never, evictedLatest: never, runStart: never}
}

func (t *timeline) observe(at, arrived, position int64, run string) {
	if at > arrived+clockSkew {
		return // it would make everything after it look late
	}
	believed := min(at, arrived)
	if believed >= t.latest {
		t.latest, t.latestArrived = believed, arrived
	}
	// An event of a finished run, or from before this run began, is late and starts nothing.
	if run == t.run || run == "" || believed < t.runStart || slices.Contains(t.pastRuns, run) {
		return
	}
	if t.run != "" {
		t.pastRuns = append(t.pastRuns[max(0, len(t.pastRuns)+1-runsRemembered):], t.run)
	}
	t.run, t.runStart, t.runPosition = strings.Clone(run), believed, position
}

func (t *timeline) evicted(at int64) {
	if at > t.evictedLatest && at <= t.latest+clockSkew {
		t.evictedLatest = at
	}
}

// clock returns the event time at the stream time now: that of the latest event, run on since it arrived.
func (t *timeline) clock(now int64) int64 {
	if t.latest == never {
		return now
	}
	return t.latest + max(0, now-t.latestArrived)
}
