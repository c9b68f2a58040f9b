package accumulate

import (
	"fmt"
	"math"
	"time"
)

// Inside the package, times are Unix ns. These two stand for an open end.
const (
	never   int64 = math.MinInt64
	forever int64 = math.MaxInt64
)

const (
	second = int64(time.Second)
	day    = int64(24 * time.Hour)
)

// timeLimit keeps times within the years 1677 to 2262, and far enough from the ends of int64 that a month can be added.
const timeLimit = math.MaxInt64 - 60*day

// eventTime holds an event's time a month inside the limits, so that a period can end after it.
func eventTime(at int64) int64 { return min(max(at, 40*day-timeLimit), timeLimit-40*day) }

// unixNano holds other times at the limits.
func unixNano(t time.Time) int64 {
	const limit = timeLimit/second - 1
	return min(max(t.Unix(), -limit), limit)*second + int64(t.Nanosecond())
}

// Period is a stretch of event time that includes From and not To. A zero time leaves that end open.
type Period struct {
	From time.Time `json:"from,omitzero" mapstructure:"from"`
	To   time.Time `json:"to,omitzero" mapstructure:"to"`
}

// IsZero reports whether both ends are open.
func (p Period) IsZero() bool { return p.From.IsZero() && p.To.IsZero() }

// Contains reports whether t lies in the period.
func (p Period) Contains(t time.Time) bool { return p.interval().contains(unixNano(t)) }

// Validate reports why the period can't be used. The message starts with the key.
func (p Period) Validate() error {
	if !p.From.IsZero() && !p.To.IsZero() && !p.To.After(p.From) {
		return fmt.Errorf("to: %s is not after from, %s", formatTime(p.To), formatTime(p.From))
	}
	return nil
}

// String gives the period in words, in UTC.
func (p Period) String() string {
	switch {
	case p.IsZero():
		return "all time"
	case p.From.IsZero():
		return "everything before " + formatTime(p.To)
	case p.To.IsZero():
		return "everything from " + formatTime(p.From)
	}
	return formatTime(p.From) + " to " + formatTime(p.To)
}

// formatTime gives midnight as a plain date.
func formatTime(t time.Time) string {
	t = t.UTC()
	if t.Equal(t.Truncate(24 * time.Hour)) {
		return t.Format(time.DateOnly)
	}
	return t.Format(time.RFC3339)
}

// interval is a Period in Unix ns.
type interval struct{ from, to int64 }

var always = interval{never, forever}

func (p Period) interval() interval {
	i := always
	if !p.From.IsZero() {
		i.from = unixNano(p.From)
	}
	if !p.To.IsZero() {
		i.to = unixNano(p.To)
	}
	return i
}

func (i interval) period() Period { return Period{timeOf(i.from), timeOf(i.to)} }

func (i interval) contains(at int64) bool { return at >= i.from && at < i.to }

func (i interval) intersect(other interval) interval {
	return interval{max(i.from, other.from), min(i.to, other.to)}
}

// length is in ns, and 0 for an empty interval.
func (i interval) length() float64 {
	if i.to <= i.from {
		return 0
	}
	return float64(uint64(i.to - i.from))
}

// timeOf gives the zero time for an open end.
func timeOf(at int64) time.Time {
	if at == never || at == forever {
		return time.Time{}
	}
	return time.Unix(0, at).UTC()
}

// floorTo rounds a time down to a whole number of steps.
func floorTo(at, step int64) int64 {
	return at - (at%step+step)%step
}

// Within returns the same events as a ledger with this period has them, so that Dates, Growth and Tallies speak of
// that period alone. No ledger keeps the change.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (s *Snapshot) Within(p Period) *Snapshot {
	narrowed := *s
	narrowed.period = p.interval().intersect(s.period)
	return narrowed.with(s.Exclusions())
}
