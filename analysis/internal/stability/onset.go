package stability

import (
	"math"
	"slices"
	"time"

	"crmon/accumulate"
)

// OnsetSigma is the significance from which a change is dated.
const OnsetSigma = 3

// Onset dates a change, in event time. It is zero under 3σ.
type Onset struct {
	Since time.Time `json:"since,omitzero"`
	// Exclude is the period whose exclusion would remove the change, up to its end or else so far.
	// It starts as early as the change
	// well may have.
	Exclude accumulate.Period `json:"exclude,omitzero"`
}

// onsetMargin is how far the log-likelihood may lie below its best at the start of Onset.Exclude: about 95%.
const onsetMargin = 2

// newOnset takes Unix ns, and widens the period to whole seconds.
func newOnset(earliest, since, latest int64) Onset {
	at := func(ns int64) time.Time { return time.Unix(0, ns).UTC() }
	return Onset{at(since), accumulate.Period{
		From: at(min(earliest, since)).Truncate(time.Second),
		To:   at(max(latest, since)).Truncate(time.Second).Add(time.Second),
	}}
}

// likeliestChange returns the i from lo to hi at which score is highest, and
// the least at which it is within onsetMargin of that.
func likeliestChange(lo, hi int, score func(i int) float64) (best, earliest int) {
	scores := make([]float64, hi+1-lo)
	for i := range scores {
		scores[i] = score(lo + i)
		if scores[i] > scores[best] {
			best = i
		}
	}
	for scores[earliest] < scores[best]-onsetMargin {
		earliest++
	}
	return lo + best, lo + earliest
}

// endMargin is by how much the log-likelihood must favour a change that has ended over one that goes on. Of the
// changes that do go on, about e^-4 = 2% are cut short by a few events.
const endMargin = 4

// likeliestEnd is likeliestChange for an end: it returns the greatest i that is within onsetMargin of the best.
func likeliestEnd(lo, hi int, score func(i int) float64) (best, latest int) {
	best, latest = likeliestChange(-hi, -lo, func(i int) float64 { return score(-i) })
	return -best, -latest
}

// span is the arrivals from ≤ i < to that a change most likely holds, and the most that it well may.
type span struct {
	from, to         int
	earliest, latest int
}

// likeliestSpan moves the two ends of a span of n arrivals in turn, each to where the score is highest.
// It begins from a guess of the start.
func likeliestSpan(n, from int, score func(from, to int) float64) span {
	s := span{from: from}
	for range 2 {
		s.to, s.latest = likeliestEnd(s.from+1, n, func(i int) float64 { return score(s.from, i) })
		s.from, s.earliest = likeliestChange(0, s.to-1, func(i int) float64 { return score(i, s.to) })
	}
	return s
}

// logRatioTerm is the share of one count in a log-likelihood ratio of counts with a fixed total.
func logRatioTerm(count, expected float64) float64 {
	if count <= 0 || expected <= 0 {
		return 0
	}
	return count * math.Log(count/expected)
}

// timeVoters is how many neighbours' times are taken together, so that a stray one dates nothing.
const timeVoters = 5

func timeNear(arrivals []accumulate.Arrival, i int) int64 {
	var times []int64
	for _, a := range arrivals[max(0, min(i-timeVoters/2, len(arrivals)-timeVoters)):] {
		times = append(times, a.Time)
		if len(times) == timeVoters {
			break
		}
	}
	slices.Sort(times)
	return times[len(times)/2]
}
