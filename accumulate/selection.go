package accumulate

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
)

// selection is the pieces of a query that lie in an interval, with the excluded periods taken out.
type selection struct {
	kept      slice
	removed   Summary
	taken     map[int]int64 // events at or above Emin, by exclusion
	undivided bool          // it holds the undivided slice
	warnings  []string
}

// selectIn needs the interval's ends among the query's edges, or open.
func (q *query) selectIn(within interval) *selection {
	sel := &selection{kept: newSlice(q.anchor), removed: Summary{anchor: q.anchor}, taken: map[int]int64{}}
	for i, p := range q.pieces {
		switch from := q.bounds(i).from; {
		case p == nil || !within.contains(from):
		case len(p.removed) == 0 && !q.filter.excludesTime(from):
			sel.kept.borrow(&p.kept)
		default:
			q.take(sel, p, func(r periodRule) bool { return r.contains(from) })
		}
	}
	return sel
}

// take adds a piece to a selection, as removed if one of the excluded periods covers it.
func (q *query) take(sel *selection, p *piece, covers func(periodRule) bool) {
	removed := NewSummary(q.anchor)
	for _, exclusion := range slices.Sorted(maps.Keys(p.removed)) {
		s := &p.removed[exclusion].summary
		removed.addAll(s)
		sel.taken[exclusion] += s.CountFrom(q.eminBin)
	}
	covered := false
	for _, r := range q.filter.periods {
		if !covers(r) {
			continue
		}
		if !covered {
			p.kept.addTo(removed)
		}
		covered = true
		sel.taken[r.index] += removed.CountFrom(q.eminBin)
	}
	sel.removed.addAll(removed)
	if !covered {
		sel.kept.borrow(&p.kept)
	}
}

// coversUndivided reports whether an interval surely holds all of the undivided slice.
func (s *Snapshot) coversUndivided(i interval) bool {
	return i.from == never && i.to > s.archive.undivided.extent.last
}

// dividesUndivided reports whether an interval may hold a part of it.
func (s *Snapshot) dividesUndivided(i interval) bool {
	x := s.archive.undivided.extent
	return x.n > 0 && i.from <= x.last && !s.coversUndivided(i)
}

// describeUndivided names the slice for a user.
func (s *Snapshot) describeUndivided() string {
	u := &s.archive.undivided
	return fmt.Sprintf(
		"the undivided slice before %s (%d events at or above Emin, kept without their times, runs and ids)",
		formatTime(timeOf(floorTo(u.extent.last, second)+second)), u.summary.CountFrom(s.eminBin))
}

// takeUndivided adds the undivided slice to a selection if the interval covers it, and warns where it can't be divided.
func (q *query) takeUndivided(sel *selection, within interval) {
	if q.dividesUndivided(within) {
		sel.warnings = append(sel.warnings,
			"this leaves out "+q.describeUndivided()+", though some of them may belong here")
	}
	if q.archive.undivided.extent.n == 0 || !q.coversUndivided(within) ||
		slices.ContainsFunc(q.filter.replacements, func(r periodRule) bool { return q.coversUndivided(r.interval) }) {
		return
	}
	p := &piece{kept: newSlice(q.anchor)}
	q.addSum(p, &q.archive.undivided, "")
	before := sel.kept.rest.extent.n
	q.take(sel, p, func(r periodRule) bool { return q.coversUndivided(r.interval) })
	sel.undivided = sel.kept.rest.extent.n > before
	if !sel.undivided {
		return
	}
	for _, r := range slices.Concat(q.filter.periods, q.filter.replacements) {
		if q.dividesUndivided(r.interval) {
			id := q.filter.exclusions[r.index].ID
			sel.warnings = append(sel.warnings, "exclusion "+id+" removes nothing from "+q.describeUndivided())
		}
	}
}

// across returns the extent of the summed slices that lie across one of the query's edges. None spans a midnight.
func (q *query) across(edge int64) (x extent) {
	for i := edgesUpTo(q.edges, edge) - 1; i >= 0 && edge != forever && q.edges[i] > floorTo(edge, day); i-- {
		if p := q.pieces[i]; p != nil && p.overrun.last >= edge {
			x.merge(p.overrun)
		}
	}
	return x
}

func (sel *selection) summary() *Summary {
	summary := NewSummary(sel.removed.anchor)
	sel.kept.addTo(summary)
	return summary
}

// top lists the highest events of the selection's summary from bin first up.
// Where the summary has more in a bin than are known by name, their mean stands for them.
func (sel *selection) top(summary *Summary, first int) (top []TopEvent) {
	sel.kept.shrink()
	known := sel.kept.highest
	for i := summary.first + len(summary.bins) - 1; i >= max(first, summary.first) && len(top) < TopEvents; i-- {
		start := len(top)
		for ; len(known) > 0 && summary.Index(known[0].energy) == i; known = known[1:] {
			top = append(top, TopEvent{string(known[0].id), known[0].run, timeOf(known[0].time), known[0].energy})
		}
		rest := sel.kept.rest.summary.bin(i)
		for range min(rest.N, TopEvents) {
			top = append(top, TopEvent{Energy: summary.meanEnergy(i, rest)})
		}
		slices.SortStableFunc(top[start:], func(a, b TopEvent) int {
			if agree(a.Energy, b.Energy) {
				return 0
			}
			return cmp.Compare(b.Energy, a.Energy)
		})
	}
	return top[:min(len(top), TopEvents)]
}
