package intake

import (
	"slices"
	"time"
)

// Arrivals count the accepted events that the stream took from each of some times on. They go by the stream's
// clock, so an event that is read late, or read again for a rebuild, still arrived when it did. They are a stored
// format.
type Arrivals []arrivalsSince

type arrivalsSince struct {
	Start  time.Time `json:"start"`
	Events int64     `json:"events"`
}

// Since returns the count from one of the times that [Counter.CountSince] was given.
func (a Arrivals) Since(start time.Time) int64 {
	for _, count := range a {
		if count.Start.Equal(start) {
			return count.Events
		}
	}
	return 0
}

func (a Arrivals) add(events int64, stored time.Time) {
	for i := range a {
		if !stored.Before(a[i].Start) {
			a[i].Events += events
		}
	}
}

// CountSince chooses the times to count from. The count of one that it had already goes on.
func (c *Counter) CountSince(starts []time.Time) {
	starts = slices.SortedFunc(slices.Values(starts), time.Time.Compare)
	var arrivals Arrivals
	for _, start := range slices.CompactFunc(starts, time.Time.Equal) {
		arrivals = append(arrivals, arrivalsSince{start, c.Arrivals.Since(start)})
	}
	c.Arrivals = arrivals
}
