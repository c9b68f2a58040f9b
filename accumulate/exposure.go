package accumulate

import (
	"iter"
	"maps"
	"slices"
)

// Exposure says how much observing lies behind a view, with exclusions taken out. What is unknown is 0.
type Exposure struct {
	Carried float64 // by the events' own exposure field
	Years   float64 // of event time covered
	Share   float64 // of the time that all the events cover
}

// Of returns the view's exposure: the events' own if they carry one, or else
// from a detector's exposure per year or its total. It is 0 if unknown.
func (e Exposure) Of(total, perYear float64) float64 {
	switch {
	case e.Carried > 0:
		return e.Carried
	case perYear > 0:
		return perYear * e.Years
	}
	return total * e.Share
}

const (
	year = 365.25 * float64(day)
	// longestLead is how many mean gaps before its first event a piece's exposure may begin.
	// A longer lead is exposure that no counted event stands for.
	longestLead = 20
	// leastDensity is the share of the usual density of events below which
	// excluded ones are taken for strays, whose span says nothing of the exposure.
	leastDensity = 0.1
)

// exposure measures the part of an interval that is not excluded. The interval must hold the selection.
func (q *query) exposure(within interval, sel *selection) (e Exposure) {
	x := sel.kept.extent()
	const leastCarrying = 0.9 // a few events may lack the field
	if float64(x.withExposure) >= leastCarrying*float64(x.n) {
		e.Carried = q.carriedExposure(within)
	}
	all := q.everything()
	if sel.undivided { // nothing says when it began
		if sel.removed.Count() == 0 && x.n == all.kept.extent().n {
			e.Share = 1
		}
		return e
	}
	span := all.kept.extent()
	observed := q.observed()
	covered := q.timeCovered(within.intersect(observed))
	meanGap := q.whole().timeCovered(observed) / float64(span.n)
	beyond := q.whole().timeExcludedBeyond(observed, meanGap)
	if span.first < span.last {
		e.Years = covered / year
	}
	if !all.undivided {
		e.Share = covered / (observed.length() + beyond)
	}
	return e
}

// timeObserved is the time from the first kept event to the last, but for strays: one event of 1970 adds no years.
func (s *Snapshot) timeObserved() interval {
	x := s.everything().kept.extent()
	span := interval{x.first, x.last + 1}
	const enoughSteps = 64
	if span.length() > float64(day) {
		if steps := withoutStrays(s.occupiedSteps(enoughSteps)); len(steps) > 0 {
			return span.intersect(interval{steps[0].from, steps[len(steps)-1].to})
		}
	}
	return span
}

// keptPieces yields the pieces that are not excluded, with their times cut to an interval.
func (q *query) keptPieces(within interval) iter.Seq2[int, interval] {
	return func(yield func(int, interval) bool) {
		for i := range q.pieces {
			span := q.bounds(i).intersect(within)
			if span.length() > 0 && !q.filter.excludesTime(span.from) && !yield(i, span) {
				return
			}
		}
	}
}

// excludedRuns returns the extents of the piece's excluded runs that had time of their own.
func (q *query) excludedRuns(p *piece) (runs []extent) {
	if p == nil {
		return nil
	}
	density := func(x extent) float64 { return float64(x.n) / interval{x.first, x.last + 1}.length() }
	for _, i := range slices.Sorted(maps.Keys(p.removed)) {
		x, kept := p.removed[i].extent, p.kept.extent()
		wholeRun := q.filter.exclusions[i].Run != "" && q.filter.exclusions[i].Event == ""
		if wholeRun && x.n > 1 && (kept.n == 0 || density(x) >= leastDensity*density(kept)) {
			runs = append(runs, x)
		}
	}
	return runs
}

// ownTime is the time that a run's events stand for: n events span only n - 1 gaps.
func (x extent) ownTime() interval {
	return interval{x.first - int64(min(interval{x.first, x.last}.length()/float64(x.n-1), float64(day))), x.last}
}

// timeCovered is in ns.
func (q *query) timeCovered(within interval) (covered float64) {
	for i, span := range q.keptPieces(within) {
		left := span.length()
		for _, run := range q.excludedRuns(q.pieces[i]) {
			left -= run.ownTime().intersect(span).length()
		}
		covered += max(left, 0)
	}
	return covered
}

// timeExcludedBeyond is the time, in ns, that excluded events cover before and after the kept ones.
func (q *query) timeExcludedBeyond(observed interval, meanGap float64) (beyond float64) {
	for i, p := range q.pieces {
		if p == nil || !q.period.contains(q.bounds(i).from) {
			continue
		}
		for _, x := range append(q.excludedRuns(p), p.kept.extent()) {
			span := interval{x.first, x.last}
			own, usual := span.length()-span.intersect(observed).length(), float64(x.n)*meanGap
			if own*leastDensity > usual {
				own = usual
			}
			beyond += own
		}
	}
	return beyond
}

// carriedExposure gives each piece the exposure from the last event before it to its own last.
func (q *query) carriedExposure(within interval) (carried float64) {
	for i := range q.keptPieces(within) {
		if q.pieces[i] == nil {
			continue
		}
		x := q.pieces[i].kept.extent()
		if x.withExposure == 0 {
			continue
		}
		start, gap := q.exposureBefore(i), x.exposureGap()
		if lead := x.leastExposure - start; lead < 0 || x.withExposure > 1 && lead > longestLead*gap {
			start = x.leastExposure - gap
		}
		left := x.mostExposure - start
		for _, run := range q.excludedRuns(q.pieces[i]) {
			left -= max(0, min(run.mostExposure, x.mostExposure)-max(run.leastExposure-run.exposureGap(), start))
		}
		carried += max(left, 0)
	}
	return carried
}

func (x extent) exposureGap() float64 {
	return (x.mostExposure - x.leastExposure) / float64(max(x.withExposure-1, 1))
}

func (q *query) exposureBefore(piece int) float64 {
	for _, p := range slices.Backward(q.pieces[:piece]) {
		if p != nil && p.kept.extent().withExposure > 0 {
			return p.kept.extent().mostExposure
		}
	}
	return 0
}
