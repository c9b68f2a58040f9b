package offline

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/event"
	"crmon/internal/input/eventfile"
	"crmon/internal/present/human"
)

// takeEvents selects from single events.
func (s *selection) takeEvents(o Options) error {
	if s.file.Times == nil && (o.Timeline || !s.period.IsZero()) {
		return errors.New("a period or a timeline needs the events' times, and none was found; " +
			"name their field with --time-field")
	}
	s.applyCuts()
	s.thinned = s.file.Thinned.sumsOf(s.file.Sample)
	s.judged = s.thinned.judged
	s.judged.Add(s.file.Verdicts(s.file.Monitor.Cut())...)
	s.noteCuts(o)
	s.summarize(o)
	err := s.addExposure()
	if text := s.file.Monitor.Shared.Warning(s.Input.Exposure, s.file.Exposures != nil); text != "" {
		s.warn(text)
	}
	var unshared string
	s.Input.Exposure, unshared = s.file.Monitor.Band.ShareOf(s.Input.Exposure)
	if unshared != "" {
		s.warn(unshared)
	}
	return err
}

// noteCuts says how many events each cut keeps.
func (s *selection) noteCuts(o Options) {
	n := s.thinned.passed
	for i := range s.file.Energies {
		s.count(i, &n)
	}
	if within := s.file.Monitor.Zenith; within != (accumulate.ZenithRange{}) {
		limits := fmt.Sprintf("%g° and above", within.Min)
		if within.Max > 0 {
			limits = fmt.Sprintf("%g° to %.12g°", within.Min, within.Max)
		}
		if s.judged.Read > 0 {
			n.read = s.judged.Kept()
		}
		s.noteCut("Zenith range", limits, n.inRange, n.read)
	}
	if !s.period.IsZero() {
		s.noteCut("Period", s.period.String(), n.inPeriod, n.inRange)
	}
	if n.timeless > 0 && (o.Timeline || !s.period.IsZero()) {
		s.warn(fmt.Sprintf("a period and a timeline leave out the events that have no time, here %s",
			human.Count(n.timeless)))
	}
}

func (s *selection) count(i int, n *passed) {
	n.read++
	if !s.keptAtAnyTime.has(i) {
		return
	}
	n.inRange++
	if s.kept.has(i) {
		n.inPeriod++
	}
	if s.file.Times == nil || s.file.Times[i] == eventfile.NoTime {
		n.timeless++
	}
}

func (s *selection) noteCut(name, limits string, kept, of int64) {
	s.note(name, fmt.Sprintf("%s keeps %s of %s events", limits, human.Count(kept), human.Count(of)))
}

// mask says of each of a file's events whether it passes some cuts. Nil means that all do.
type mask []bool

func (v mask) has(i int) bool { return v == nil || v[i] }

// applyCuts judges each event as a monitor would.
func (s *selection) applyCuts() {
	var cuts accumulate.Cuts
	if s.file.Zeniths != nil {
		cuts.Zenith = s.file.Monitor.Zenith
	}
	s.keptAtAnyTime = s.judge(cuts)
	s.kept = s.keptAtAnyTime
	if !s.period.IsZero() {
		cuts.Period = s.period
		s.kept = s.judge(cuts)
	}
}

func (s *selection) judge(cuts accumulate.Cuts) mask {
	verdicts := s.file.Verdicts(s.file.Monitor.Cut())
	if cuts == (accumulate.Cuts{}) && verdicts == nil {
		return nil
	}
	kept := make(mask, len(s.file.Energies))
	var e event.Event
	for i := range kept {
		e = s.file.Event(i)
		kept[i] = cuts.Keeps(&e, accumulate.VerdictOn(verdicts, i), time.Time{})
	}
	return kept
}

// summarize sets the input from the events that pass the cuts. It keeps the exposure.
func (s *selection) summarize(o Options) {
	all, emin := s.file.Energies, s.Settings.Emin
	in := analysis.Input{Energies: all, Emax: o.Above, Exposure: s.Input.Exposure}
	cuts := s.kept != nil || o.Above > 0
	if cuts {
		in.Energies = make([]float64, 0, len(all))
	}
	var above []float64
	var top highest
	first, last := int64(math.MaxInt64), int64(math.MinInt64)
	for i, energy := range all {
		if !s.kept.has(i) {
			continue
		}
		if o.Above > 0 && energy > o.Above {
			above = append(above, energy)
			continue
		}
		if cuts {
			in.Energies = append(in.Energies, energy)
		}
		top.offer(i, all)
		if s.file.Times != nil && s.file.Times[i] != eventfile.NoTime {
			first, last = min(first, s.file.Times[i]), max(last, s.file.Times[i])
		}
	}
	in.Summary = accumulate.Summarize(emin, in.Energies)
	left := accumulate.Summarize(emin, above)
	if s.thinned.kept != nil {
		_, _ = in.Summary.Merge(s.thinned.kept), left.Merge(s.thinned.above) // they have one anchor
		in.Energies, in.Sample = nil, in.Energies[max(len(in.Energies)-latestEnergies, 0):]
		s.note("A long file", "its events are summed in fine bins, as a monitor's are, so the KS distance is that of the bins")
	}
	if first <= last {
		in.Origin.Period = accumulate.Period{From: time.Unix(0, first).UTC(), To: time.Unix(0, last).UTC()}
	}
	for _, i := range top {
		e := s.file.Event(i)
		listed := accumulate.TopEvent{ID: e.ID, Run: e.Run, Time: e.Time, Energy: e.Energy}
		in.Origin.Top = append(in.Origin.Top, listed)
	}
	if left.Count() > 0 {
		in.Origin.Unexcluded = in.Summary.Clone()
		_ = in.Origin.Unexcluded.Merge(left) // as above
		in.Origin.Excluded = left.CountFrom(0)
	}
	s.Input = in
	s.noteAbove(o)
}

// highest is the places of the highest energies so far, from the top down.
type highest []int

func (h *highest) offer(i int, energies []float64) {
	if len(*h) == accumulate.TopEvents && energies[i] <= energies[(*h)[len(*h)-1]] {
		return
	}
	at, _ := slices.BinarySearchFunc(*h, i, func(a, b int) int { return cmp.Compare(energies[b], energies[a]) })
	*h = slices.Insert(*h, at, i)
	*h = (*h)[:min(len(*h), accumulate.TopEvents)]
}

// startsAgain reports whether readings that rise from row to row, as a rule, somewhere fall by half.
func startsAgain(readings []float64) bool {
	falls, halved := 0, false
	for i := 1; i < len(readings); i++ {
		if readings[i] > 0 && readings[i] < readings[i-1] {
			falls++
			halved = halved || 2*readings[i] < readings[i-1]
		}
	}
	return halved && falls <= len(readings)/10
}

// addExposure finds the exposure of the selected events as a monitor would.
func (s *selection) addExposure() error {
	given := s.Settings.Exposure
	carried := s.file.Exposures != nil && !s.file.Monitor.Shared.Field
	switch {
	case carried && s.thinned.kept != nil:
		s.warn("there is no flux, since the events carry no exposure before row " + human.Count(int64(eventfile.ThinFrom)))
	case !carried && given.PerYear == 0 && (given.Total == 0 || s.period.IsZero()):
		s.Input.Exposure = given.Total
	case s.file.Times != nil:
		s.dated = s.collect(s.keptAtAnyTime)
		view := s.dated.ViewOf(s.period, 0)
		s.exposureByDate = view.Exposure.Carried > 0 || given.PerYear > 0
		if !carried {
			view.Exposure.Carried, view.ExposureFault = 0, ""
		}
		in := analysis.InputOf(view, s.Settings)
		s.Input.Exposure = in.Exposure
		for _, w := range in.Origin.Warnings {
			if w.Kind == analysis.WarnExposure {
				s.warnings = append(s.warnings, w)
			}
		}
		return view.Err
	case carried && startsAgain(s.file.Exposures):
		s.warn("there is no flux, since the events' exposure starts again, and adding it up needs their times; " +
			"name their field with --time-field")
	case carried && len(s.file.Exposures) > 0:
		s.Input.Exposure = slices.Max(s.file.Exposures)
	default:
		s.warn("there is no flux, since exposure.per_year needs the events' times; give --exposure or --time-field")
	}
	return nil
}

// months returns the selected events by month, if their exposure is known by date.
func (s *selection) months(o Options) []accumulate.Month {
	if !s.exposureByDate {
		return nil
	}
	events := s.dated
	if events.Emin() != s.Settings.Emin { // a scan has moved it
		events = s.collect(s.keptAtAnyTime)
	}
	if o.Above > 0 {
		below, err := events.Without(aboveExclusion(o.Above))
		if err != nil {
			return nil
		}
		events = below
	}
	return events.Months(s.period)
}

// collect returns the events with a time that are wanted, as a monitor holds them.
func (s *selection) collect(wanted mask) *accumulate.Snapshot {
	return accumulate.Collect(s.Settings.Emin, func(yield func(event.Event) bool) {
		for i := range s.file.Energies {
			if e := s.file.Event(i); !e.Time.IsZero() && wanted.has(i) && !yield(e) {
				return
			}
		}
	})
}

// history returns the selected events by date.
func (s *selection) history(o Options) (*accumulate.Snapshot, error) {
	events := s.collect(s.kept)
	if o.Above == 0 {
		return events, nil
	}
	return events.Without(aboveExclusion(o.Above))
}
