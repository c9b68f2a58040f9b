package accumulate

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"math"
	"slices"
	"sort"
)

// filter is a list of exclusions, arranged for asking about events. It never changes.
//
// Periods are applied to whole pieces of a query. The others are applied to events,
// or to groups that they don't divide.
type filter struct {
	exclusions []Exclusion // the maps and lists below hold indices into it

	periods      []periodRule
	excluded     []interval // their union, in order
	replacements []periodRule
	supersession
	runs        map[string]int
	events      map[string][]int // by id
	named       []int            // those of both maps
	lowestAbove int
	above       float64 // +Inf if there is none

	// The archive keeps apart the events on either side of these.
	edges    []int64
	energies []float64

	key string // a hash that is the same for filters that treat single events alike
}

type periodRule struct {
	interval
	index int
}

// What filter.judge says of an event that no exclusion names, and of one that was replaced.
const (
	included   = -1
	superseded = -2
)

func newFilter(exclusions []Exclusion, own Period, r *replacements) *filter {
	f := &filter{exclusions: exclusions, runs: map[string]int{}, events: map[string][]int{}, above: math.Inf(1)}
	edges := []int64{own.interval().from, own.interval().to}
	var rules []byte
	for i, x := range exclusions {
		switch span := x.Removes.interval(); {
		case x.Event != "":
			f.events[x.Event] = append(f.events[x.Event], i)
			f.named = append(f.named, i)
		case x.Run != "":
			f.runs[x.Run] = i
			f.named = append(f.named, i)
		case x.Above != 0:
			f.energies = append(f.energies, x.Removes.Above)
			if x.Removes.Above < f.above {
				f.above, f.lowestAbove = x.Removes.Above, i
			}
		case x.Replace:
			f.replacements = append(f.replacements, periodRule{span, i})
			edges = append(edges, span.from, span.to)
		default:
			f.periods = append(f.periods, periodRule{interval: span, index: i})
			edges = append(edges, span.from, span.to)
			continue
		}
		rules = fmt.Appendf(rules, "%d %q %q %q %v %v %d;",
			i, x.Event, x.Run, x.Removes.Run, x.Removes.interval(), x.Removes.Above, x.Removes.Counted)
	}
	if len(rules) > 0 {
		f.key = fmt.Sprintf("%x", sha256.Sum256(rules))
	}
	f.excluded = unionOf(f.periods)
	f.edges = sortedEdges(append(edges, f.arrangeReplacements(r)...))
	slices.Sort(f.energies)
	return f
}

// unionOf returns intervals that don't touch, in order.
func unionOf(periods []periodRule) (union []interval) {
	byStart := func(a, b periodRule) int { return cmp.Compare(a.from, b.from) }
	for _, r := range slices.SortedFunc(slices.Values(periods), byStart) {
		if n := len(union); n > 0 && r.from <= union[n-1].to {
			union[n-1].to = max(union[n-1].to, r.to)
		} else {
			union = append(union, r.interval)
		}
	}
	return union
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
	n, isEdge := slices.BinarySearch(edges, at)
	for isEdge && n < len(edges) && edges[n] == at {
		n++
	}
	return n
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

// keeps reports whether no exclusion of any kind takes an event.
func (f *filter) keeps(e *entry) bool {
	return len(f.exclusions)+len(f.turns) == 0 || f.judge(e) == included && !f.excludesTime(e.time)
}

func (f *filter) excludesTime(at int64) bool {
	i := sort.Search(len(f.excluded), func(i int) bool { return f.excluded[i].to > at })
	return i < len(f.excluded) && f.excluded[i].from <= at
}

// namesAnyOf reports whether a sealed chunk holds a run or an id that is excluded.
func (f *filter) namesAnyOf(c *chunk) bool {
	if len(f.runs)+len(f.events) == 0 {
		return false
	}
	if known := c.named.Load(); known != nil && known.key == f.key {
		return known.any
	}
	named := slices.ContainsFunc(c.origins, func(o origin) bool {
		_, excluded := f.runs[o.run]
		return excluded
	})
	for row := 0; row < c.len() && !named && len(f.events) > 0; row++ {
		named = f.events[string(c.id(row))] != nil
	}
	c.named.Store(&naming{f.key, named})
	return named
}

// naming is namesAnyOf's answer for the filters with one key.
type naming struct {
	key string
	any bool
}

// mayNameAnyOf is namesAnyOf for a month. It errs towards true.
func (f *filter) mayNameAnyOf(m *month, x extent) bool {
	for _, i := range f.named {
		switch e := &f.exclusions[i]; {
		case e.Event == "" && m.names.mayHold(e.Run):
			return true
		case e.Event != "" && (m.names.mayHold(e.Event) ||
			interval{x.first, x.last + 1}.contains(e.Removes.interval().from)):
			return true
		}
	}
	return false
}

// class is the same for events that no exclusion by time, energy or position tells apart.
type class struct{ piece, energy, replacement, owner int }

func (f *filter) classOf(at, position int64, energy float64) (c class) {
	if len(f.edges) > 0 {
		c.piece = edgesUpTo(f.edges, at)
	}
	for c.energy < len(f.energies) && energy > f.energies[c.energy] {
		c.energy++
	}
	if len(f.places) > 0 {
		c.replacement = edgesUpTo(f.places, position)
	}
	c.owner = f.ownerOf(position)
	return c
}

// supersession is the part of a filter that says which events the replacements leave out.
type supersession struct {
	latest      []int   // between two of latestEdges, the last replacement that covers the time, or -1
	latestEdges []int64 // times
	places      []int64 // the positions at which the replacements took effect, rising
	turns       []turn
	inForceAs   []int // by reconstruction: its exclusion, or -1
}

// arrangeReplacements fills in the supersession. It returns the edges of all
// reconstructions, in force or not, so that no slice comes to lie across one.
func (f *filter) arrangeReplacements(r *replacements) (edges []int64) {
	inForce := map[string]int{}
	for _, rule := range f.replacements {
		inForce[f.exclusions[rule.index].ID] = rule.index
		f.latestEdges = append(f.latestEdges, rule.from, rule.to)
		f.places = append(f.places, f.exclusions[rule.index].Removes.Counted)
	}
	slices.Sort(f.places)
	f.latestEdges = sortedEdges(f.latestEdges)
	f.latest = slices.Repeat([]int{-1}, len(f.latestEdges)+1)
	for _, rule := range f.replacements {
		if f.exclusions[rule.index].Removes.Counted == 0 {
			continue // nothing came before it, or its place is still to come
		}
		for piece := edgesUpTo(f.latestEdges, rule.from); piece <= edgesUpTo(f.latestEdges, rule.to-1); piece++ {
			f.latest[piece] = rule.index
		}
	}
	f.turns = r.Turns
	for _, c := range r.Reconstructions {
		index, listed := inForce[c.Exclusion.ID]
		if !listed || !c.InForce {
			index = -1
		}
		f.inForceAs = append(f.inForceAs, index)
		edges = append(edges, c.Exclusion.Removes.interval().from, c.Exclusion.Removes.interval().to)
	}
	if len(f.inForceAs) > 0 {
		f.key += fmt.Sprint(f.inForceAs)
	}
	return edges
}

// turnsUpTo counts the changes of owner at or before a position.
func (f *filter) turnsUpTo(position int64) int {
	return sort.Search(len(f.turns), func(i int) bool { return f.turns[i][0] > position })
}

// ownerOf returns the reconstruction that brought the event at a position, or noOwner.
func (f *filter) ownerOf(position int64) int {
	if len(f.turns) == 0 || position < f.turns[0][0] {
		return noOwner
	}
	return int(f.turns[f.turnsUpTo(position)-1][1])
}

// mixesOwners reports whether a group may have events of several owners.
func (f *filter) mixesOwners(x extent) bool {
	return f.turnsUpTo(x.firstPosition) != f.turnsUpTo(x.lastPosition)
}

// supersedes reports whether a replacement has taken an event's place, or has brought it and is not in force.
func (f *filter) supersedes(at, position int64) bool {
	if len(f.replacements)+len(f.turns) == 0 {
		return false
	}
	latest := f.latest[edgesUpTo(f.latestEdges, at)]
	if owner := f.ownerOf(position); owner != noOwner {
		return f.inForceAs[owner] < 0 || f.inForceAs[owner] < latest
	}
	return latest >= 0 && position < f.exclusions[latest].Removes.Counted
}

// replacesPartOf reports whether a group that lies within one piece may hold both superseded events and others.
func (f *filter) replacesPartOf(x extent) bool {
	return f.mixesOwners(x) || f.supersedes(x.first, x.firstPosition) != f.supersedes(x.first, x.lastPosition)
}
