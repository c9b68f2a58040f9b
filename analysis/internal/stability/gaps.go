package stability

import (
	"cmp"
	"slices"
	"sort"

	"crmon/accumulate"
)

const (
	// censorMedians is the length, in median gaps, at which the test cuts a gap off.
	// It keeps 7/8 of a steady detector's gaps whole, and makes a pause weigh no more than three of them.
	censorMedians = 3
	// pauseMedians is the length from which a rate that is reported leaves a gap out. Chance makes one in
	// 30,000 that long.
	pauseMedians = 15
)

// gap is the wait from one timestamp, or value of the exposure, to the next.
type gap struct {
	end     int64   // the time of the events that end it, in Unix ns
	events  float64 // their number: more than 1 where timestamps are coarse
	length  float64 // in seconds, or in exposure
	seconds float64
}

func gapLength(g gap) float64  { return g.length }
func gapSeconds(g gap) float64 { return g.seconds }

// carryExposure reports whether the events' exposure can stand for their time.
func carryExposure(recent *accumulate.Recent) bool {
	latest := recent.Stretches[len(recent.Stretches)-1]
	rises, lacking := 0, 0
	for i, a := range latest {
		if a.Exposure == 0 {
			lacking++
		} else if i > 0 && a.Exposure > latest[i-1].Exposure {
			rises++
		}
	}
	const lackingShare = 10
	return lacking <= len(latest)/lackingShare && rises >= leastGaps*lackingShare
}

// gapsOf returns the gaps within each stretch, in order of time.
func gapsOf(recent *accumulate.Recent, byExposure bool) []gap {
	latest := recent.Stretches[len(recent.Stretches)-1]
	unsettled := disorder(latest)
	gaps := make([]gap, 0, len(latest))
	together := burstSpacing(sortedByTime(latest))
	for _, stretch := range recent.Stretches {
		if len(stretch) > 2*unsettled {
			gaps = appendGaps(gaps, sortedByTime(stretch)[unsettled:len(stretch)-unsettled], byExposure, together)
		}
	}
	if byEnd := func(a, b gap) int { return cmp.Compare(a.end, b.end) }; !slices.IsSortedFunc(gaps, byEnd) {
		slices.SortStableFunc(gaps, byEnd)
	}
	return gaps
}

func byTime(a, b accumulate.Arrival) int { return cmp.Compare(a.Time, b.Time) }

func sortedByTime(arrivals []accumulate.Arrival) []accumulate.Arrival {
	if slices.IsSortedFunc(arrivals, byTime) {
		return arrivals
	}
	return slices.SortedStableFunc(slices.Values(arrivals), byTime)
}

func secondsBetween(a, b accumulate.Arrival) float64 { return float64(uint64(b.Time-a.Time)) / 1e9 }

// disorder returns how many events at each end of a stretch may still lack
// neighbours in time, judging by how late the latest ones came. Without those,
// a producer that lags would look like a fall of the rate.
func disorder(arrivals []accumulate.Arrival) int {
	if slices.IsSortedFunc(arrivals, byTime) {
		return 0
	}
	times := make([]int64, len(arrivals))
	for i, a := range arrivals {
		times[i] = a.Time
	}
	slices.Sort(times)
	var overtaken []int // for each of the latest quarter, by how many places it came late
	for i := len(arrivals) * 3 / 4; i < len(arrivals); i++ {
		rank := sort.Search(len(times), func(k int) bool { return times[k] > arrivals[i].Time }) - 1
		if i-rank < len(arrivals)/2 { // or else it is old data, sent again
			overtaken = append(overtaken, max(i-rank, 0))
		}
	}
	if len(overtaken) == 0 {
		return 0
	}
	slices.Sort(overtaken)
	const quantile, margin = 0.95, 1.5 // the few that are later still can't move the rate by the allowance
	return int(margin * float64(overtaken[int(quantile*float64(len(overtaken)))]))
}

func appendGaps(gaps []gap, sorted []accumulate.Arrival, byExposure bool, together float64) []gap {
	start, previous := len(gaps), sorted[0]
	for _, a := range sorted[1:] {
		seconds := secondsBetween(previous, a)
		length := seconds
		if byExposure {
			length = a.Exposure - previous.Exposure
		}
		switch {
		case byExposure && (a.Exposure == 0 || previous.Exposure == 0) || length < 0:
		case length > 0 && seconds >= together:
			gaps = append(gaps, gap{a.Time, 1, length, seconds})
		case len(gaps) > start:
			last := &gaps[len(gaps)-1]
			last.events = last.events + 1
			last.length = last.length + length
			last.seconds = last.seconds + seconds
		}
		previous = a
	}
	if n := len(gaps) - start; n > 0 && n < len(sorted)/2 {
		gaps = append(gaps[:start], wholeTicks(gaps[start:])...)
	}
	return gaps
}

// wholeTicks drops the shared timestamps that may lack some of their events: the last, and each that a pause cut short.
func wholeTicks(gaps []gap) []gap {
	pause := censorMedians * medianGap(gaps, gapLength)
	whole := gaps[:0]
	for i, g := range gaps[:len(gaps)-1] {
		if g.length > pause || gaps[i+1].length <= pause {
			whole = append(whole, g)
		}
	}
	return whole
}

// medianGap looks at an even sample of the gaps.
func medianGap(gaps []gap, size func(gap) float64) float64 {
	const sampled = 500
	sizes := make([]float64, 0, 2*sampled)
	for i := 0; i < len(gaps); i += 1 + 2*(len(gaps)/(2*sampled)) { // an odd step, in case gaps alternate
		sizes = append(sizes, size(gaps[i]))
	}
	slices.Sort(sizes)
	return sizes[len(sizes)/2]
}

// runningRate returns the events per unit of size while the detector runs, or 0 if the gaps have no size.
func runningRate(gaps []gap, size func(gap) float64) float64 {
	var events, sum float64
	pause := pauseMedians * medianGap(gaps, size)
	for _, g := range gaps {
		if size(g) <= pause || pause == 0 {
			events = events + g.events
			sum = sum + size(g)
		}
	}
	if sum == 0 {
		return 0
	}
	return events / sum
}

// uptime returns the share of the gaps' time that is no pause.
func uptime(gaps []gap) float64 {
	var events, seconds float64
	for _, g := range gaps {
		events, seconds = events+g.events, seconds+g.seconds
	}
	if running := runningRate(gaps, gapSeconds); running > 0 {
		return min(1, events/seconds/running)
	}
	return 1
}

// liveCount is events and the time, or exposure, in which they came, with long gaps cut off.
type liveCount struct {
	Events float64 `json:"events"`
	Live   float64 `json:"live"`
}

// censoring says how gaps become a liveCount.
type censoring struct {
	Limit float64 `json:"limit"` // the events of a longer gap don't count,
	Pause float64 `json:"pause"` // and it counts as this long: Limit, over the events that share a gap
	// Dispersion is the counts' variance over Poisson's, and at least 1. Bursts raise it.
	Dispersion float64 `json:"dispersion"`
}

func (c censoring) count(g gap) liveCount {
	if g.length > c.Limit {
		return liveCount{0, c.Pause}
	}
	return liveCount{g.events, g.length}
}

// censoringOf measures the dispersion from neighbouring gaps, so that a change of rate hardly adds to it.
func censoringOf(gaps []gap) censoring {
	c := censoring{Limit: censorMedians * medianGap(gaps, gapLength)}
	var events float64
	for _, g := range gaps {
		events += g.events
	}
	c.Pause = c.Limit * float64(len(gaps)) / events
	var total liveCount
	for _, g := range gaps {
		total = liveCount{total.Events + c.count(g).Events, total.Live + c.count(g).Live}
	}
	residual := func(g gap) float64 { return c.count(g).Events - c.count(g).Live*total.Events/total.Live }
	var squares float64
	for i := 1; i < len(gaps); i++ {
		step := residual(gaps[i]) - residual(gaps[i-1])
		squares += step * step / 2
	}
	c.Dispersion = max(1, squares/total.Events)
	return c
}

// logRatio is the log-likelihood ratio for two Poisson rates against rates that differ by a factor of at most allowed.
func (c censoring) logRatio(a, b liveCount, allowed float64) float64 {
	if a.Events*b.Live > b.Events*a.Live {
		a, b = b, a
	}
	if a.Events*b.Live*allowed >= b.Events*a.Live {
		return 0
	}
	events := a.Events + b.Events
	shareOfA := a.Live / (a.Live + allowed*b.Live)
	return max(0, logRatioTerm(a.Events, events*shareOfA)+logRatioTerm(b.Events, events*(1-shareOfA))) / c.Dispersion
}
