package analysis

import (
	"math"
	"slices"
	"time"
)

// mayPass reports whether a significance could reach 5 sigma between two points
// that are below it. It moves like a Brownian bridge with the variance v = Δn/n,
// which crosses with the chance exp(-2 (5 - a)(5 - b)/v). But one high event can
// also pull it down at a stroke, so the higher end is judged by itself too.
// This is a rule of thumb, which can miss a touch of 5 sigma by a few events.
func (t track) mayPass(a, b TimelinePoint) bool {
	const (
		bridge = 4.0 // times v
		stroke = 1.5 // standard deviations that it may have risen before such a fall
	)
	variance := float64(b.N-a.N) / float64(max(b.N, 1))
	first, second := discoverySigma-t.of(a), discoverySigma-t.of(b)
	return second <= 0 || first*second < bridge*variance || min(first, second) < stroke*math.Sqrt(variance)
}

// firstPassing returns the first moment, to the day, at which a track is at 5 sigma, or nil.
func (b *timelineBuilder) firstPassing(t track, moments []*moment) (*moment, error) {
	if len(moments) > 0 && t.mayPass(TimelinePoint{}, b.point(moments[0], t.effort)) {
		// The events begin at an unknown date, so look back by doubling steps.
		const doublings = 16 // 90 years
		var dates []time.Time
		for k := doublings - 1; k >= 0; k-- {
			dates = append(dates, moments[0].time.Add(-time.Nanosecond).Truncate(timelineDay).Add(-timelineDay*(1<<k-1)))
		}
		before, err := b.moments(dates)
		if err != nil {
			return nil, err
		}
		if moments = slices.Concat(before, moments); b.passes(t, moments[0]) {
			return moments[len(before)], nil // the events have no dates before that
		}
	}
	for i := 1; i < len(moments); i++ {
		if first, err := b.search(t, moments[i-1:i+1]); first != nil || err != nil {
			return first, err
		}
	}
	return nil, nil
}

// passes confirms a high value by all the fits, which may withhold it.
func (b *timelineBuilder) passes(t track, m *moment) bool {
	return t.of(b.point(m, t.effort)) >= discoverySigma && t.of(b.point(m, allFits)) >= discoverySigma
}

// search halves a run of moments, whose first does not pass, and fills in the days between two.
func (b *timelineBuilder) search(t track, run []*moment) (*moment, error) {
	start, end := run[0], run[len(run)-1]
	if start.digest == end.digest || !t.mayPass(b.point(start, t.effort), b.point(end, t.effort)) {
		return nil, nil
	}
	if len(run) == 2 {
		between, err := b.between(start, end)
		switch {
		case err != nil:
			return nil, err
		case len(between) > 0:
			run = slices.Concat(run[:1], between, run[1:])
		case b.passes(t, end):
			return end, nil
		default:
			return nil, nil
		}
	}
	middle := len(run) / 2
	if first, err := b.search(t, run[:middle+1]); first != nil || err != nil {
		return first, err
	}
	return b.search(t, run[middle:])
}

// between returns the midnights between two moments, or a batch of them that is evenly spaced.
func (b *timelineBuilder) between(start, end *moment) ([]*moment, error) {
	const secondsPerDay = int64(timelineDay / time.Second)
	first := start.time.Truncate(timelineDay)
	stride := 1 + int((end.time.Unix()-first.Unix())/secondsPerDay/datesPerBatch)
	var dates []time.Time
	for date := first.AddDate(0, 0, stride); date.Before(end.time); date = date.AddDate(0, 0, stride) {
		dates = append(dates, date)
	}
	if len(dates) == 0 {
		return nil, nil
	}
	return b.moments(dates)
}
