package offline

import (
	"math"
	"slices"

	"crmon/accumulate"
	"crmon/config"
	"crmon/internal/input/cut"
	"crmon/internal/input/eventfile"
)

// latestEnergies are enough to see how the energies were rounded.
const latestEnergies = 20_000

// passed counts the events that come through each of a selection's cuts.
type passed struct {
	read, inRange, inPeriod int64
	timeless                int64 // of those in range
}

// Thinned is the sum of the events that the sample of a long file no longer holds. The sample keeps those that a
// result needs one by one: the highest, the latest, and the first and last in time.
type Thinned struct {
	monitor config.Monitor
	options Options

	of   *eventfile.Sample
	sums sums
}

type sums struct {
	passed
	judged      cut.Counts
	kept, above *accumulate.Summary // by Options.Above
	recentFrom  int64               // no event before this time is among the latest
}

// NewThinned returns nil if the result that the options ask for needs every event.
func NewThinned(m config.Monitor, o Options) *Thinned {
	exposure := m.Analysis.Exposure
	byDate := exposure.PerYear > 0 || exposure.Total > 0 && !within(m.Period, o.Period).IsZero()
	if byDate || o.Timeline || o.TimelineIfDated || o.Scan != nil || o.KSTest != nil || o.BinWidth > 0 {
		return nil
	}
	return &Thinned{monitor: m, options: o}
}

// sumsOf returns those of a sample. They are empty unless it was thinned.
func (t *Thinned) sumsOf(sample *eventfile.Sample) sums {
	if t == nil || t.of != sample {
		return sums{recentFrom: math.MinInt64}
	}
	return t.sums
}

// thin is an eventfile.Thinner.
func (t *Thinned) thin(sample *eventfile.Sample, isFree func(int) bool) (gone []int) {
	if sample.Exposures != nil { // it is added up by date
		return nil
	}
	t.sums, t.of = t.sumsOf(sample), sample
	if t.sums.kept == nil {
		t.sums.kept, t.sums.above = accumulate.NewSummary(t.monitor.Analysis.Emin),
			accumulate.NewSummary(t.monitor.Analysis.Emin)
	}
	s := &selection{file: File{Sample: sample, Monitor: t.monitor}, period: within(t.monitor.Period, t.options.Period)}
	s.applyCuts()
	isAbove := func(i int) bool { return t.options.Above > 0 && sample.Energies[i] > t.options.Above }
	needed := t.needed(s, isFree, func(i int) bool { return s.kept.has(i) && !isAbove(i) && isFree(i) })
	verdicts := sample.Verdicts(t.monitor.Cut())
	gone = make([]int, 0, len(needed))
	for i, energy := range sample.Energies {
		if needed[i] || !isFree(i) {
			continue
		}
		gone = append(gone, i)
		s.count(i, &t.sums.passed)
		if verdicts != nil {
			t.sums.judged.Add(verdicts[i])
		}
		if s.kept.has(i) && isAbove(i) {
			t.sums.above.Add(energy)
		} else if s.kept.has(i) {
			t.sums.kept.Add(energy)
		}
	}
	return gone
}

// needed marks the events that are to stay. counts says which are in the result.
func (t *Thinned) needed(s *selection, isFree, counts func(int) bool) []bool {
	energies, times := s.file.Energies, s.file.Times
	needed := make([]bool, len(energies))
	var top highest
	var recent []int64
	first, last := -1, -1 // in time: of those that count, and of those that would in another period
	for i := range energies {
		dated := times != nil && times[i] != eventfile.NoTime
		if dated && s.keptAtAnyTime.has(i) && isFree(i) && (last < 0 || times[i] > times[last]) {
			last = i
		}
		if !counts(i) {
			continue
		}
		top.offer(i, energies)
		if dated && (first < 0 || times[i] < times[first]) {
			first = i
		}
		if dated && times[i] >= t.sums.recentFrom {
			recent = append(recent, times[i])
		}
	}
	for _, i := range append(top, first, last) {
		if i >= 0 {
			needed[i] = true
		}
	}
	// Of events with the same time, those of later rows are the later ones.
	slices.Sort(recent)
	recent = recent[max(len(recent)-eventsForRate, 0):]
	ties := 0
	if len(recent) > 0 {
		ties, _ = slices.BinarySearch(recent, recent[0]+1)
	}
	if len(recent) == eventsForRate {
		t.sums.recentFrom = recent[0]
	}
	rows := latestEnergies
	for i := range slices.Backward(energies) {
		if !counts(i) {
			continue
		}
		isTie := len(recent) > 0 && times[i] == recent[0]
		needed[i] = needed[i] || rows > 0 || isTie && ties > 0 || len(recent) > 0 && times[i] > recent[0]
		rows--
		if isTie {
			ties--
		}
	}
	return needed
}
