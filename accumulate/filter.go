package accumulate

import (
	"fmt"
	"math"
	"slices"
	"sort"
)

// filter is a list of exclusions, arranged for asking about events. It never changes.
//
// Periods are applied to whole pieces of a query. The others are applied to events, or to groups that they don't divide.
type filter struct {
	exclusions []Exclusion // the maps and lists below hold indices into it

	periods      []periodRule
	replacements []periodRule
	runs         map[string]int
	events       map[string][]int // by id
	lowestAbove  int
	above        float64 // +Inf if there is none

	// The archive keeps apart the events on either side of these.
	edges    []int64
	energies []float64

	key string // is the same for filters that treat single events alike
}

type periodRule struct {
	interval
	index   int
	counted int64
}

// What filter.judge says of an event that no exclusion names, and of one that was replaced.
const (
	included   = -1
	superseded = -2
)

func newFilter(exclusions []Exclusion, own Period) *filter {
	f := &filter{exclusions: exclusions, runs: map[string]int{}, events: map[string][]int{}, above: math.Inf(1)}
	edges := []int64{own.interval().from, own.interval().to}
	for i, x := range exclusions {
		switch span := x.Removes.interval(); {
		case x.Event != "":
			f.events[x.Event] = append(f.events[x.Event], i)
		case x.Run != "":
			f.runs[x.Run] = i
		case x.Above != 0:
			f.energies = append(f.energies, x.Removes.Above)
			if x.Removes.Above < f.above {
				f.above, f.lowestAbove = x.Removes.Above, i
			}
		case x.Replace:
			f.replacements = append(f.replacements, periodRule{span, i, x.Removes.Counted})
			edges = append(edges, span.from, span.to)
		default:
			f.periods = append(f.periods, periodRule{interval: span, index: i})
			edges = append(edges, span.from, span.to)
			continue
		}
		f.key += fmt.Sprintf("%d %q %q %q %v %v %d;",
			i, x.Event, x.Run, x.Removes.Run, x.Removes.interval(), x.Removes.Above, x.Removes.Counted)
	}
	f.edges = sortedEdges(edges)
	slices.Sort(f.energies)
	return f
}

// onlyReplacements returns the exclusions under which every event counts just once.
func (f *filter) onlyReplacements() []Exclusion {
	return slices.DeleteFunc(slices.Clone(f.exclusions), func(x Exclusion) bool { return !x.Replace })
}

// sortedEdges sorts times in place, and drops repeats and open ends.
func sortedEdges(times []int64) []int64 {
	slices.Sort(times)
	return slices.DeleteFunc(slices.Compact(times), func(at int64) bool { return at == never || at == forever })
}

// edgesUpTo counts the edges at or before a time, which is the number of the piece that holds it.
func edgesUpTo(edges []int64, at int64) int {
	return sort.Search(len(edges), func(i int) bool { return edges[i] > at })
}

// judge returns the exclusion, other than a period, that takes an event; or included, or superseded.
func (f *filter) judge(e *entry) int {
	if f.key == "" {
		return included
	}
	if f.supersedes(e.time, e.position) {
		return superseded
	}
	if i, named := f.runs[e.run]; named {
		return i
	}
	for _, i := range f.events[string(e.id)] {
		if x := &f.exclusions[i]; x.Removes.IsZero() || x.Removes.Run == e.run {
			return i
		}
	}
	if e.energy > f.above {
		return f.lowestAbove
	}
	return included
}

func (f *filter) supersedes(at, position int64) bool {
	for _, r := range f.replacements {
		if position < r.counted && r.contains(at) {
			return true
		}
	}
	return false
}

// keeps reports whether no exclusion of any kind takes an event.
func (f *filter) keeps(e *entry) bool {
	return len(f.exclusions) == 0 || f.judge(e) == included && !f.excludesTime(e.time)
}

func (f *filter) excludesTime(at int64) bool {
	return slices.ContainsFunc(f.periods, func(r periodRule) bool { return r.contains(at) })
}

// replacesPartOf reports whether a group that lies within one piece holds both replaced events and their successors.
func (f *filter) replacesPartOf(x extent) bool {
	return f.supersedes(x.first, x.firstPosition) != f.supersedes(x.first, x.lastPosition)
}

// namesAnyOf reports whether a sealed chunk holds a run or an id that is excluded.
func (f *filter) namesAnyOf(c *chunk) bool {
	if len(f.runs)+len(f.events) == 0 || c.untouchedBy.Load() == f {
		return false
	}
	for e := range c.entries {
		if _, named := f.runs[e.run]; named || f.events[string(e.id)] != nil {
			return true
		}
	}
	c.untouchedBy.Store(f)
	return false
}

// mayNameAnyOf is namesAnyOf for a month. It errs towards true.
func (f *filter) mayNameAnyOf(m *month, x extent) bool {
	for run := range f.runs {
		if m.names.mayHold(run) {
			return true
		}
	}
	for id, indices := range f.events {
		for _, i := range indices {
			found := f.exclusions[i].Removes.interval().from
			if m.names.mayHold(id) || x.first <= found && found <= x.last {
				return true
			}
		}
	}
	return false
}

// class is the same for events that no exclusion by time, energy or position tells apart.
type class struct{ piece, energy, replacement int }

func (f *filter) classOf(at, position int64, energy float64) (c class) {
	if len(f.edges) > 0 {
		c.piece = edgesUpTo(f.edges, at)
	}
	for c.energy < len(f.energies) && energy > f.energies[c.energy] {
		c.energy++
	}
	for _, r := range f.replacements {
		if position >= r.counted {
			c.replacement++
		}
	}
	return c
}
