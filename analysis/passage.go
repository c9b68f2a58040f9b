package analysis

import (
	"fmt"
	"math"
	"slices"
	"time"

	"crmon/accumulate"
)

// Passage is when a statistic first reached 5σ: the events before Time reach it, and
// those before After do not. The two are a second apart where the events are held one
// by one, and up to a day where they are summed. After is zero if the earlier events have no dates.
type Passage struct {
	Time  time.Time `json:"time"`
	After time.Time `json:"after,omitzero"`
	N     int64     `json:"n"` // events at or above Emin before Time
	// Fingerprint stands for those events and the settings. While they stay, a later
	// timeline keeps the passage, even when the events have been summed since.
	Fingerprint string `json:"fingerprint"`
}

const (
	// A search divides a long time into so many runs of days, and a day into so many runs of seconds.
	daysPerBatch, secondsPerBatch = 64, 16
	// riseSigmas is how many standard deviations a statistic is taken to be able to rise between two points.
	riseSigmas = 4
)

// passage returns a track's first passage, and the snapshot that shows it, or nil if there is none.
func (b *timelineBuilder) passage(t track, snapshots []*snapshot, kept Passage) (Passage, *snapshot, error) {
	if len(snapshots) == 0 {
		return Passage{}, nil, nil
	}
	latest := snapshots[len(snapshots)-1]
	if !kept.Time.IsZero() {
		now, shown, err := b.fingerprint(kept.Time, latest)
		if err != nil {
			return kept, nil, err
		}
		if was := parseFingerprint(kept.Fingerprint); now.confirms(was) {
			now.at = was.at
			kept.Fingerprint = now.String()
			return kept, shown, nil
		}
	}
	found, err := b.firstPassing(t, snapshots)
	if found.end == nil || err != nil {
		return Passage{}, nil, err
	}
	now, _, err := b.fingerprint(found.end.time, latest)
	p := Passage{Time: found.end.time, N: b.point(found.end, t.effort).N, Fingerprint: now.String()}
	if found.start != nil && !found.start.summed() {
		p.After = found.start.time
	}
	return p, found.end, err
}

// fingerprint has digests of the events before a time, and before the midnights on either side of it.
type fingerprint struct {
	at, dayStart, dayEnd string // at is "-" if the events around that time are summed
	dayEndN              int64
	open                 bool // no later day has events
}

func (f fingerprint) String() string {
	return fmt.Sprintf("%s %s %s %d %t", f.at, f.dayStart, f.dayEnd, f.dayEndN, f.open)
}

// parseFingerprint returns one that nothing confirms for a text that it can't read.
func parseFingerprint(text string) (f fingerprint) {
	_, _ = fmt.Sscan(text, &f.at, &f.dayStart, &f.dayEnd, &f.dayEndN, &f.open)
	return f
}

// confirms reports whether the events before the time are as they were. Once its day
// is summed, only the whole day can be compared, and a day that was not over may have grown.
func (f fingerprint) confirms(was fingerprint) bool {
	if f.at != "-" {
		return f.at == was.at
	}
	return f.dayStart == was.dayStart && (f.dayEnd == was.dayEnd || was.open && f.dayEndN > was.dayEndN)
}

// fingerprint also returns the snapshot at the time or, if that is not exact, at the end of its day.
func (b *timelineBuilder) fingerprint(at time.Time, latest *snapshot) (fingerprint, *snapshot, error) {
	midnight := at.Add(-time.Nanosecond).Truncate(timelineDay)
	around, err := b.snapshots(slices.CompactFunc([]time.Time{midnight, at, midnight.Add(timelineDay)}, time.Time.Equal))
	if err != nil {
		return fingerprint{}, nil, err
	}
	start, exact, end := around[0], around[1], around[len(around)-1]
	short := func(m *snapshot) string { return fmt.Sprintf("%.6x", m.digest[:]) }
	f := fingerprint{short(exact), short(start), short(end), end.count(), end.digest == latest.digest}
	if exact.summed() {
		f.at = "-"
		return f, end, nil
	}
	return f, exact, nil
}

// summed reports whether the snapshot's time lies among events that can't be told apart.
func (m *snapshot) summed() bool {
	return slices.ContainsFunc(m.steps, func(step accumulate.Step) bool { return step.Summed })
}

// count returns the snapshot's events at any energy.
func (m *snapshot) count() (n int64) {
	for _, step := range m.steps {
		n += step.Summary.Count()
	}
	return n
}

// mayPass reports whether a significance could reach 5σ between two points. It moves
// like a random walk with the variance v = Δn/n, and a signal adds σv/2. A bridge
// between the two would be a tighter bound, but one high event can pull it down at a stroke.
func (t track) mayPass(a, b TimelinePoint) bool {
	variance := float64(b.N-a.N) / float64(max(b.N, 1))
	higher := max(t.of(a), t.of(b))
	return higher+riseSigmas*math.Sqrt(variance)+higher*variance/2 >= discoverySigma
}

// bracket is two snapshots of which only the second passes. The zero value is none.
type bracket struct{ start, end *snapshot }

// firstPassing returns the earliest and narrowest bracket.
func (b *timelineBuilder) firstPassing(t track, snapshots []*snapshot) (bracket, error) {
	if t.mayPass(TimelinePoint{}, b.point(snapshots[0], t.effort)) {
		// The events begin at an unknown date, so look back by doubling steps.
		const doublings = 16 // 90 years
		midnight := snapshots[0].time.Add(-time.Nanosecond).Truncate(timelineDay)
		var dates []time.Time
		for k := doublings - 1; k >= 0; k-- {
			dates = append(dates, midnight.Add(-timelineDay*(1<<k-1)))
		}
		before, err := b.snapshots(dates)
		if err != nil {
			return bracket{}, err
		}
		if b.passes(t, before[0]) {
			return bracket{end: snapshots[0]}, nil // the events have no dates before that
		}
		snapshots = slices.Concat(before, snapshots)
	}
	for i := 1; i < len(snapshots); i++ {
		if found, err := b.search(t, snapshots[i-1:i+1]); found.end != nil || err != nil {
			return found, err
		}
	}
	return bracket{}, nil
}

// passes confirms a high value by all the fits, which may withhold it.
func (b *timelineBuilder) passes(t track, m *snapshot) bool {
	return t.of(b.point(m, t.effort)) >= discoverySigma && t.of(b.point(m, min(t.effort, allFits))) >= discoverySigma
}

// stretch names the events between two snapshots, for one track.
type stretch struct {
	track
	start, end [32]byte
}

// search halves a run of snapshots, whose first does not pass, and fills in the times between two.
func (b *timelineBuilder) search(t track, run []*snapshot) (found bracket, err error) {
	start, end := run[0], run[len(run)-1]
	if start.digest == end.digest {
		return bracket{}, nil
	}
	first, last := b.point(start, t.effort), b.point(end, t.effort)
	if !t.mayPass(first, last) || last.N <= first.N+1 && !b.passes(t, end) {
		return bracket{}, nil
	}
	if len(run) > 2 {
		middle := len(run) / 2
		if found, err := b.search(t, run[:middle+1]); found.end != nil || err != nil {
			return found, err
		}
		return b.search(t, run[middle:])
	}
	key := stretch{t, start.digest, end.digest}
	if !b.clearedBefore[key] {
		found, err = b.searchBetween(t, start, end)
	}
	b.cleared[key] = found.end == nil && err == nil
	return found, err
}

func (b *timelineBuilder) searchBetween(t track, start, end *snapshot) (bracket, error) {
	var between []*snapshot
	if dates := timesBetween(start.time, end.time); len(dates) > 0 {
		all, err := b.snapshots(dates)
		if err != nil {
			return bracket{}, err
		}
		between = slices.DeleteFunc(all, (*snapshot).summed)
	}
	switch {
	case len(between) > 0:
		return b.search(t, slices.Concat([]*snapshot{start}, between, []*snapshot{end}))
	case b.passes(t, end):
		return bracket{start, end}, nil
	}
	return bracket{}, nil
}

// timesBetween returns evenly spaced midnights between two times or, if there is none, whole seconds.
func timesBetween(start, end time.Time) (times []time.Time) {
	const secondsPerDay = int64(timelineDay / time.Second)
	first, unit, batch := start.Truncate(timelineDay), secondsPerDay, int64(daysPerBatch)
	if !first.Add(timelineDay).Before(end) {
		first, unit, batch = start.Truncate(time.Second), 1, secondsPerBatch
	}
	stride := unit * (1 + (end.Unix()-first.Unix())/unit/batch)
	for at := first.Unix() + stride; time.Unix(at, 0).Before(end); at += stride {
		times = append(times, time.Unix(at, 0).UTC())
	}
	return times
}
