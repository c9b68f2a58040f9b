package accumulate

import (
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	// clockSkew is how far two clocks, or two events that are in order, may disagree.
	clockSkew = int64(5 * time.Minute)
	// eventsToConfirm is how many events it takes to move a window forward, to a new run or a much later time.
	eventsToConfirm = 2
	// eventsToFollow is how many in a row it takes where they may just be late or wrongly dated.
	eventsToFollow = 10
)

// eventClock follows where the events are: their time and their run. It depends
// only on the events and the stream's timestamps, so a replay gives it back.
// No single event moves it far, and it leaves any place that the events have left.
type eventClock struct {
	now         timestamp // the latest believable event time
	lastArrival int64

	// leap is a time far beyond now that no second event has confirmed.
	leap      timestamp
	underLeap int64 // events that have moved now since, without reaching it

	// The strays are the latest events in a row that are in order with each other, but not with now.
	strays, firstStray, lastStray int64

	run       string
	runLatest int64 // the time of its latest event
	missed    int64 // events in a row that name other runs,
	nextRun   string
	votes     int64 // and how many of them, in a row, name nextRun
}

// timestamp is an event's time, and when it arrived.
type timestamp struct{ time, arrived int64 }

var noTimestamp = timestamp{time: never}

// runOn returns the event time at the stream time now.
func (r timestamp) runOn(now int64) int64 {
	return r.time + min(max(0, now-r.arrived), timeLimit-max(r.time, 0))
}

func (r timestamp) inFuture() bool { return r.time > r.arrived+clockSkew }

func newEventClock() eventClock {
	return eventClock{now: noTimestamp, leap: noTimestamp, runLatest: never}
}

// observe follows an event. timed is false if its arrival stands for its time.
func (t *eventClock) observe(e timestamp, timed bool, position int64, run string) {
	t.lastArrival = e.arrived
	if !e.inFuture() {
		e.time = min(e.time, e.arrived)
	}
	current := true
	if e.time >= t.now.time && e.time-clockSkew <= t.now.time && t.leap.time == never { // the usual case, in short
		t.now, t.strays = e, 0
	} else {
		current = t.observeTime(e, timed, position)
	}
	if run == t.run {
		t.missed, t.votes, t.runLatest = 0, 0, e.time
	} else if namesARun(run) {
		t.observeRun(run, e.time, current)
	}
}

// observeTime reports whether the event belongs to the present.
func (t *eventClock) observeTime(e timestamp, timed bool, position int64) bool {
	known := t.now.time != never
	switch {
	case !known && !e.inFuture(), known && e.time >= t.now.time && e.time <= t.now.runOn(e.arrived)+clockSkew:
		t.advance(e)
	case known && e.time < t.now.time && e.time >= t.now.time-clockSkew: // a little late
	case known && e.time > t.now.time && timed && (!e.inFuture() || t.now.inFuture()):
		t.leapTo(e)
	default:
		return t.observeStray(e, position)
	}
	t.strays = 0
	return true
}

func (t *eventClock) advance(to timestamp) {
	t.now = to
	if t.leap.time == never {
		return
	}
	t.underLeap++
	if to.time >= t.leap.time || t.underLeap >= eventsToFollow {
		t.leap = noTimestamp
	}
}

// leapTo believes the earlier of two leaps, and waits to hear more of the later.
func (t *eventClock) leapTo(e timestamp) {
	if t.leap.time != never && e.time < t.leap.time {
		t.advance(e)
		return
	}
	if t.leap.time != never {
		t.now = t.leap
	}
	t.leap, t.underLeap = e, 0
}

// observeStray moves the time to the strays once there are enough of them, or
// more than all the events before them. Events in random order never get that far.
func (t *eventClock) observeStray(e timestamp, position int64) (followed bool) {
	if t.strays == 0 || e.time < t.lastStray-clockSkew {
		t.strays, t.firstStray = 0, e.time
	}
	previous := t.lastStray
	t.strays, t.lastStray = t.strays+1, e.time
	earlier := position + 1 - t.strays
	if t.strays < max(eventsToConfirm, min(eventsToFollow, earlier+1)) || e.time < t.firstStray {
		return false
	}
	t.now, t.leap, t.strays = e, noTimestamp, 0
	if e.time > previous+clockSkew {
		t.now.time, t.leap, t.underLeap = previous, e, 0
	}
	return true
}

func (t *eventClock) observeRun(run string, at int64, current bool) {
	t.missed++
	if run != t.nextRun {
		t.nextRun, t.votes = run, 0
	}
	t.votes++
	needed := int64(eventsToConfirm)
	if at < t.runLatest {
		needed = eventsToFollow
	}
	// Runs that take turns, or a new one on every event, never gather votes.
	if t.run == "" || current && (t.votes >= needed || t.missed >= 2*eventsToFollow) {
		t.run, t.runLatest, t.missed, t.votes = run, at, 0, 0
	}
}

// at returns the event time at the stream time now, for a window of some
// length. An unconfirmed leap counts if it doesn't empty the window.
func (t *eventClock) at(now, length int64) int64 {
	switch {
	case t.now.time == never:
		return now
	case t.leap.time != never && t.leap.time/2-t.now.runOn(t.leap.arrived)/2 < length/2:
		return t.leap.runOn(now)
	}
	return t.now.runOn(now)
}

// placeholders are what producers write for a run that they don't know, besides numbers up to 0.
var placeholders = []string{
	"-", "?", "na", "n/a", "nan", "nil", "none", "null", "undefined", "unknown",
	"4294967295", "18446744073709551615", // -1, unsigned
}

func namesARun(run string) bool {
	switch {
	case run == "":
		return false
	case run[0] == '-' || run[0] == '0':
		if number, err := strconv.ParseFloat(run, 64); err == nil {
			return number > 0
		}
	case run[0] >= '1' && run[0] <= '9' && len(run) < len("4294967295"):
		return true
	}
	isRun := func(placeholder string) bool {
		return len(placeholder) == len(run) && strings.EqualFold(placeholder, run)
	}
	return !slices.ContainsFunc(placeholders, isRun)
}
