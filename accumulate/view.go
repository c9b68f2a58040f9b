package accumulate

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// sampleSize is enough energies to see how they were rounded.
const sampleSize = 20_000

// View is what one window holds. Its summaries keep the events below Emin too, and must not be changed.
type View struct {
	Summary  *Summary
	Before   *Summary  // the events outside a sliding window; nil for All
	Energies []float64 // exactly the summary's events by arrival, or nil
	Sample   []float64 // the latest energies, when Energies is nil
	Run      string    // the run that a per-run window holds
	Warnings []string
	Stuck    string // one of the warnings, if the window takes none of the arriving events

	// Period gives the times of the first and the last event held. From is zero
	// if the view holds the undivided slice.
	Period   Period
	Top      []TopEvent // the highest at or above Emin, highest first
	Exposure Exposure
	Recent   *Recent

	// ExposureFault says why the exposure that some events carry is not used. Stops are
	// the long pauses without events that Exposure.Years and Share leave out.
	ExposureFault string
	Stops         []Period

	Excluded   int64       // events at or above Emin that exclusions took from the view
	Exclusions []Exclusion // those that took any, and those by energy
	Unexcluded *Summary    // the view with those events put back; nil if there are none
	Above      float64     // the energy above which everything is excluded, or 0

	// Err says why stored slices could not be read. The view is then empty.
	Err error
}

// TopEvents is the length of View.Top: a test for 20 outliers compares them with the next 51.
const TopEvents = 71

// TopEvent is one of a view's highest events. One that only a sum remembers
// has no id, run or time, and the mean energy of its bin.
type TopEvent struct {
	ID     string    `json:"id,omitempty"`
	Run    string    `json:"run,omitempty"`
	Time   time.Time `json:"time,omitzero"`
	Energy float64   `json:"energy"`
}

// View selects a window's events at the stream time now. It lists their
// energies if the store holds them all and there are at most maxEnergies.
func (s *Snapshot) View(w Window, now time.Time, maxEnergies int) View {
	b := viewBuilder{Snapshot: s, within: s.period, from: s.store.unarchived()}
	switch {
	case w.Events > 0:
		b.lastEvents(w.Events)
	case w.Duration > 0:
		b.lastDuration(w.Duration, unixNano(now))
	case w.PerRun:
		b.currentRun()
	default:
		b.query = s.whole()
		b.selectPeriod()
	}
	b.finish(maxEnergies)
	b.Recent = new(s.recent())
	b.Recent.Ladder = b.ladder
	if w.Sliding() {
		b.Before = s.everything().summary().without(b.Summary)
	}
	return b.View
}

// ViewOf is View for a period of event time.
func (s *Snapshot) ViewOf(p Period, maxEnergies int) View {
	within := p.interval().intersect(s.period)
	b := viewBuilder{Snapshot: s, within: within, from: s.store.unarchived()}
	b.query = s.newQuery("", within.from, within.to).addEverything()
	b.selectPeriod()
	b.finish(maxEnergies)
	if p.IsZero() {
		b.Recent = new(s.recent())
	} else {
		b.Recent = new(s.sampleRecentIn(p.interval()))
	}
	return b.View
}

// selectEverything selects what the window All holds.
func (s *Snapshot) selectEverything() *selection {
	sel := s.whole().selectIn(s.period)
	s.whole().takeUndivided(sel, s.period)
	return sel
}

type viewBuilder struct {
	View
	*Snapshot

	query  *query
	sel    *selection
	within interval
	from   int64 // no event of the view is in the store before this position
	byTime bool  // the view stands for all of within, and not just for the time between its events
	ladder []*Summary
}

func (b *viewBuilder) warn(format string, values ...any) {
	b.Warnings = append(b.Warnings, fmt.Sprintf(format, values...))
}

func (b *viewBuilder) stuck(why string) {
	b.Stuck = "this window takes none of the arriving events, " + why
	b.Warnings = append(b.Warnings, b.Stuck)
}

func (b *viewBuilder) selectPeriod() {
	b.sel, b.byTime = b.query.selectIn(b.within), true
	b.query.takeUndivided(b.sel, b.within)
	for _, edge := range sortedEdges(append([]int64{b.within.from, b.within.to}, b.filter.edges...)) {
		if edge >= b.within.from && edge <= b.within.to && b.query.across(edge).n > 0 {
			b.warn("the events around %s have left the rolling store and are summed, "+
				"so those up to %s count as before it",
				formatTime(timeOf(edge)), formatTime(timeOf(b.query.across(edge).last)))
		}
	}
}

// finish fills the view from the selection.
func (b *viewBuilder) finish(maxEnergies int) {
	b.Err = cmp.Or(b.query.err, b.whole().err)
	if b.Err != nil {
		b.Summary, b.Warnings, b.ladder = NewSummary(b.anchor), nil, nil
		return
	}
	b.Summary, b.Warnings = b.sel.summary(), append(b.Warnings, b.sel.warnings...)
	b.Top = b.sel.top(b.Summary, b.eminBin)
	if x := b.sel.kept.extent(); x.n > 0 {
		b.Period = interval{x.first, x.last}.period()
		if b.sel.undivided {
			b.Period.From = time.Time{}
		}
		if text := b.repeats.describe(interval{x.first, x.last + 1}); text != "" && (b.byTime || b.Run != "") {
			b.warn("%s, which overstates every significance; publish that period with --replace, or exclude it", text)
		}
		if !b.byTime {
			b.within = interval{x.first, x.last + 1}
		}
		b.measureExposure()
	}
	b.listExclusions()
	b.listEnergies(maxEnergies)
}

func (b *viewBuilder) listExclusions() {
	b.Excluded = b.sel.removed.CountFrom(b.eminBin)
	if b.Excluded > 0 {
		b.Unexcluded = b.Summary.Clone()
		b.Unexcluded.addAll(&b.sel.removed)
	}
	for i, x := range b.filter.exclusions {
		replaces := x.Replace && x.Removes.interval().intersect(b.within).length() > 0
		x.Events = b.sel.taken[i]
		if x.Events > 0 || x.Above != 0 || replaces {
			b.View.Exclusions = append(b.View.Exclusions, x)
		}
	}
	if len(b.filter.energies) > 0 {
		b.Above = b.filter.above
	}
}

func (b *viewBuilder) holds(e *entry) bool {
	return b.within.contains(e.time) && (b.query.run == "" || e.run == b.query.run)
}

func (b *viewBuilder) listEnergies(maxEnergies int) {
	n, x := b.Summary.Count(), b.sel.kept.extent()
	from := max(b.from, x.firstPosition)
	limit := min(n, sampleSize)
	if n <= int64(maxEnergies) && from == x.firstPosition {
		limit = n
	}
	if limit == 0 {
		return
	}
	energies := make([]float64, 0, limit)
	for e := range b.newestFirst(from, min(x.lastPosition+1, b.store.next), 0) {
		if !b.holds(e) || !b.filter.keeps(e) {
			continue
		}
		energies = append(energies, e.energy)
		if int64(len(energies)) == limit {
			break
		}
	}
	if int64(len(energies)) == n && n <= int64(maxEnergies) {
		slices.Reverse(energies)
		b.Energies = energies
	} else {
		b.Sample = energies[:min(len(energies), sampleSize)]
	}
}
