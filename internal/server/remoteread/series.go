package remoteread

import (
	"iter"
	"math"
	"slices"
	"time"
)

// Series is a step function of time. The zero value has no value at any time.
type Series struct {
	Labels  map[string]string // with __name__
	changes []sample          // by rising time
}

type sample struct {
	time  int64   // Unix ms
	value float64 // NaN where there is none
}

// Always is before every time that a query can name.
var Always = time.UnixMilli(-farthest)

// Set gives the series a value from a time on, or takes its value away if that is NaN.
// It replaces what was set for that time and later.
func (s *Series) Set(from time.Time, value float64) {
	at := from.UnixMilli()
	for len(s.changes) > 0 && s.changes[len(s.changes)-1].time >= at {
		s.changes = s.changes[:len(s.changes)-1]
	}
	last := math.NaN()
	if len(s.changes) > 0 {
		last = s.changes[len(s.changes)-1].value
	}
	if unchanged := value == last || math.IsNaN(value) && math.IsNaN(last); !unchanged {
		s.changes = append(s.changes, sample{at, value})
	}
}

// End leaves the series without a value from a time on.
func (s *Series) End(at time.Time) { s.Set(at, math.NaN()) }

// lookback is Prometheus' default --query.lookback-delta, in ms.
const lookback = 5 * 60 * 1000

// grid is the times at which Prometheus may evaluate a query: k·step plus any of the phases.
type grid struct {
	step   int64
	phases []int64 // rising, from 0 to below step
}

// grid finds the steps of a query. A request gives their distance, but not where they lie:
//
//   - The first is after the start by the range in brackets, or else by the lookback. Prometheus 3
//     starts 1 ms later than Prometheus 2, so a sample 1 ms early serves both.
//   - The last is at the end, if the range is a whole number of steps, as Grafana's are. That also
//     holds for a Prometheus with another lookback.
//   - A subquery's steps are the multiples of their distance.
//   - A function of a range, such as delta, also needs a sample at the range's start.
func (q Query) grid() grid {
	if q.step == 0 {
		return grid{}
	}
	// A sample serves the steps that follow it this closely, as long as it is inside their brackets.
	reach := int64(1000)
	wanted := []int64{q.start + lookback - 1, q.end, 0}
	if q.window > 0 {
		reach = min(reach, q.window-1)
		wanted = []int64{q.start + q.window - 1, q.end, 0, q.start}
	}
	g := grid{step: q.step}
	for _, at := range wanted {
		served := func(phase int64) bool { return modulo(at-phase, g.step) <= reach }
		if !slices.ContainsFunc(g.phases, served) {
			g.phases = append(g.phases, modulo(at, g.step))
		}
	}
	slices.Sort(g.phases)
	return g
}

func modulo(a, b int64) int64 { return (a%b + b) % b }

// after returns the grid's first time after t.
func (g grid) after(t int64) int64 {
	if g.step == 0 {
		return math.MaxInt64
	}
	within := modulo(t, g.step)
	for _, phase := range g.phases {
		if phase > within {
			return t - within + phase
		}
	}
	return t - within + g.step + g.phases[0]
}

// spans yields each stretch of one value in the query's range: its first sample, and its last ms.
func (q Query) spans(s Series) iter.Seq2[sample, int64] {
	return func(yield func(sample, int64) bool) {
		for i, change := range s.changes {
			last := q.end
			if i+1 < len(s.changes) {
				last = min(last, s.changes[i+1].time-1)
			}
			change.time = max(change.time, q.start)
			if change.time <= last && !yield(change, last) {
				return
			}
		}
	}
}

// samples yields a sample at each change, at each step, and at both ends of the query.
// Where the series ends, one NaN says so.
func (q Query) samples(s Series) iter.Seq[sample] {
	return func(yield func(sample) bool) {
		g := q.grid()
		for first, last := range q.spans(s) {
			if math.IsNaN(first.value) {
				if first.time > q.start && !yield(first) {
					return
				}
				continue
			}
			var latest int64
			for at := first.time; at <= last; at = g.after(at) {
				if !yield(sample{at, first.value}) {
					return
				}
				latest = at
			}
			if last == q.end && latest < last && !yield(sample{last, first.value}) {
				return
			}
		}
	}
}

// mostSamples bounds the number of a series' samples, without making them. It is a float, which can't overflow.
func (q Query) mostSamples(s Series) (n float64) {
	g := q.grid()
	for first, last := range q.spans(s) {
		n += 2
		if g.step > 0 && !math.IsNaN(first.value) {
			n += float64(len(g.phases)) * math.Ceil(float64(last-first.time)/float64(g.step))
		}
	}
	return n
}
