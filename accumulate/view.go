package accumulate

import (
	"fmt"
	"math"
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

	// Period gives the times of the first and the last event held. From is zero
	// if the view holds the undivided slice.
	Period   Period
	Top      []TopEvent // the highest at or above Emin, highest first
	Exposure Exposure
	Recent   *Recent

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
	b := viewBuilder{Snapshot: s, limit: max(maxEnergies, sampleSize)}
	b.Summary = NewSummary(s.all.anchor)
	switch {
	case w.Events > 0:
		b.lastEvents(w.Events)
	case w.Duration > 0:
		b.lastDuration(w.Duration, s.timeline.clock(unixNano(now)))
	case w.PerRun:
		b.currentRun(s.timeline.clock(unixNano(now)))
	default:
		b.everything()
	}
	if w.Sliding() {
		b.Before = s.all.Clone()
		for i, bin := range b.Summary.Bins() {
			b.Before.AddBin(i, Bin{-bin.N, -bin.S1, -bin.S2, -bin.S3})
		}
	}
	if n := len(b.energies); int64(n) == b.Summary.Count() && n <= maxEnergies {
		slices.Reverse(b.energies)
		b.Energies = b.energies
	} else {
		b.Sample = slices.Clone(b.energies[:min(n, sampleSize)])
	}
	return b.View
}

type viewBuilder struct {
	View
	*Snapshot
	energies []float64 // newest first
	limit    int
}

// add returns the event's bin.
func (b *viewBuilder) add(energy float64) int {
	if len(b.energies) < b.limit {
		b.energies = append(b.energies, energy)
	}
	return b.Summary.Add(energy)
}

func (b *viewBuilder) uncovered(want string) {
	b.Warnings = append(b.Warnings, fmt.Sprintf(
		"the rolling store does not cover this window: its %d events hold only part of %s; raise store.events", b.Stored(), want))
}

func (b *viewBuilder) everything() {
	b.Summary = b.all
	if b.store.first > 0 || b.Count() > int64(b.limit) {
		b.limit = sampleSize
	}
	for c, row := range b.store.newestFirst {
		if len(b.energies) == b.limit {
			break
		}
		b.energies = append(b.energies, c.energy[row])
	}
}

func (b *viewBuilder) lastEvents(want int) {
	n := 0
	for c, row := range b.store.newestFirst {
		if b.add(c.energy[row]) >= b.eminBin {
			if n++; n == want {
				return
			}
		}
	}
	if b.all.CountFrom(b.eminBin) > int64(n) {
		b.uncovered(fmt.Sprintf("the last %d at or above Emin", want))
	}
}

func (b *viewBuilder) lastDuration(d time.Duration, clock int64) {
	start := clock - int64(d)
	if start > clock { // it overflowed
		start = math.MinInt64
	}
	future := 0
	for c, row := range b.store.newestFirst {
		if at := c.time[row]; at > clock+clockSkew {
			future++
		} else if at > start {
			b.add(c.energy[row])
		}
	}
	if b.timeline.evictedLatest > start {
		b.uncovered("the last " + d.String())
	}
	if future > 0 {
		b.Warnings = append(b.Warnings, fmt.Sprintf(
			"events with times in the future are left out of this window (%d so far); check the producer's clock and time zone", future))
	}
}

func (b *viewBuilder) currentRun(clock int64) {
	b.Run = b.timeline.run
	named, future := false, 0
	for c, row := range b.store.newestFirst {
		switch run := c.runs[c.run[row]]; {
		case run == "":
			continue
		case run == b.Run:
			b.add(c.energy[row])
		case c.time[row] > clock+clockSkew, b.Run == "":
			future++
		}
		named = true
	}
	switch {
	case b.Run != "" && b.timeline.runPosition < b.store.first:
		b.uncovered("this run")
	case b.Run == "" && !named && b.Count() > 0:
		b.Warnings = append(b.Warnings, "no event has named its run, so this window is empty; check input.run_field")
	}
	if future > 0 {
		b.Warnings = append(b.Warnings, fmt.Sprintf(
			"events with times in the future start no run (%d so far); check the producer's clock and time zone", future))
	}
}
