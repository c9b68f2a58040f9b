package offline

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/event"
	"crmon/internal/input/eventfile"
	"crmon/internal/present/human"
	"crmon/internal/present/report"
)

// selection is what the cuts leave of a file.
type selection struct {
	analysis.DataSet
	file          File
	period        accumulate.Period // the monitor's, narrowed by the options
	kept          verdicts          // by all the cuts
	keptAtAnyTime verdicts          // by all but the period
	facts         []report.Fact
	warnings      []analysis.Warning
}

func selectFrom(file File, o Options) (*selection, error) {
	s := &selection{file: file, period: overlap(file.Monitor.Period, o.Period)}
	for _, text := range file.Warnings {
		s.warnings = append(s.warnings, analysis.Warning{Kind: analysis.WarnInput, Text: text})
	}
	s.Name, s.Settings = file.Monitor.Name, file.Monitor.Analysis
	s.facts = []report.Fact{{Name: "Read as", Value: strings.Join(file.Lines(), "; ")}}
	take := s.takeEvents
	if file.Bins != nil {
		take = s.takeCounts
	}
	if err := take(o); err != nil {
		return nil, fmt.Errorf("%s: %w", file.Name, err)
	}
	for _, fact := range s.facts[1:] { // the reader has told how it read the file
		fmt.Fprintf(o.Log, "%s: %s\n", fact.Name, fact.Value)
	}
	return s, nil
}

func (s *selection) warn(text string) {
	s.warnings = append(s.warnings, analysis.Warning{Kind: analysis.WarnSelection, Text: text})
}

// dataSet returns the selection as the analysis takes it.
func (s *selection) dataSet(o Options) analysis.DataSet {
	set := s.DataSet
	set.Input.Origin.Warnings = s.warnings
	set.Input.Recent = s.recent(o)
	return set
}

func overlap(a, b accumulate.Period) accumulate.Period {
	if b.From.After(a.From) {
		a.From = b.From
	}
	if a.To.IsZero() || !b.To.IsZero() && b.To.Before(a.To) {
		a.To = b.To
	}
	return a
}

func (s *selection) takeCounts(o Options) error {
	for _, option := range []struct {
		name   string
		wanted bool
	}{
		{"--since and --until", !o.Period.IsZero()}, {"--timeline", o.Timeline}, {"--scan-emin", o.Scan != nil}, {"--binned", o.BinWidth > 0},
	} {
		if option.wanted {
			return fmt.Errorf("%s: %w", option.name, ErrNeedsEvents)
		}
	}
	if s.Settings.Exposure.PerYear > 0 && s.file.Bins[0].Exposure == 0 {
		s.warn("there is no flux, since counts have no times for exposure.per_year; give --exposure, or a column of exposures")
	}
	if !s.file.Monitor.EminSet {
		s.Settings.Emin = s.file.Bins[0].Low
	}
	s.Input = analysis.Input{Exposure: s.Settings.Exposure.Total, Counts: []analysis.CountBin{}}
	const edgeSlack = 1 + 1e-9 // an edge that was given as a logarithm is not exact
	for _, bin := range s.file.Bins {
		if o.Above == 0 || bin.High <= o.Above*edgeSlack {
			s.Input.Counts = append(s.Input.Counts, analysis.CountBin{Lo: bin.Low, Hi: bin.High, Count: bin.Count, Exposure: bin.Exposure})
		} else {
			s.Input.Origin.Excluded += int64(bin.Count)
		}
	}
	s.noteAbove(o)
	s.facts = append(s.facts, report.Fact{Name: "Not defined for counts", Value: "outliers, the KS p-value, the scan of Emin, the timeline, drift and rate"})
	return nil
}

func (s *selection) takeEvents(o Options) error {
	if s.file.Times == nil && (o.Timeline || !s.period.IsZero()) {
		return errors.New("a period or a timeline needs the events' times, and none was found; name their field with --time-field")
	}
	s.applyCuts()
	var inRange, inPeriod, timeless int64
	for i := range s.file.Energies {
		if !s.keptAtAnyTime.has(i) {
			continue
		}
		inRange++
		if s.kept.has(i) {
			inPeriod++
		}
		if s.file.Times != nil && s.file.Times[i] == eventfile.NoTime {
			timeless++
		}
	}
	if within := s.file.Monitor.Zenith; within != (accumulate.ZenithRange{}) {
		limits := fmt.Sprintf("%g° and above", within.Min)
		if within.Max > 0 {
			limits = fmt.Sprintf("%g° to %g°", within.Min, within.Max)
		}
		s.noteCut("Zenith range", limits, inRange, int64(len(s.file.Energies)))
	}
	if !s.period.IsZero() {
		s.noteCut("Period", s.period.String(), inPeriod, inRange)
	}
	if timeless > 0 && (o.Timeline || !s.period.IsZero()) {
		s.warn(fmt.Sprintf("a period and a timeline leave out the events that have no time, here %s", human.Count(timeless)))
	}
	s.summarize(o)
	return s.addExposure()
}

func (s *selection) noteCut(name, limits string, kept, of int64) {
	s.facts = append(s.facts, report.Fact{Name: name, Value: fmt.Sprintf("%s keeps %s of %s events", limits, human.Count(kept), human.Count(of))})
}

func (s *selection) noteAbove(o Options) {
	if origin := &s.Input.Origin; o.Above > 0 {
		origin.Exclusions = []accumulate.Exclusion{aboveExclusion(o.Above)}
		origin.Exclusions[0].Events = origin.Excluded
	}
}

func aboveExclusion(energy float64) accumulate.Exclusion {
	return accumulate.Exclusion{Above: energy, Reason: "--above"}
}

// verdicts says of each of a file's events whether it passes some cuts. Nil means that all do.
type verdicts []bool

func (v verdicts) has(i int) bool { return v == nil || v[i] }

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

func (s *selection) judge(cuts accumulate.Cuts) verdicts {
	if cuts == (accumulate.Cuts{}) {
		return nil
	}
	kept := make(verdicts, len(s.file.Energies))
	var e event.Event
	for i := range kept {
		e = s.file.Event(i)
		kept[i] = cuts.Keeps(&e, time.Time{})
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
	if first <= last {
		in.Origin.Period = accumulate.Period{From: time.Unix(0, first).UTC(), To: time.Unix(0, last).UTC()}
	}
	for _, i := range top {
		e := s.file.Event(i)
		in.Origin.Top = append(in.Origin.Top, accumulate.TopEvent{ID: e.ID, Run: e.Run, Time: e.Time, Energy: e.Energy})
	}
	if len(above) > 0 {
		in.Origin.Unexcluded = in.Summary.Clone()
		for _, energy := range above {
			if in.Origin.Unexcluded.Add(energy) >= 0 {
				in.Origin.Excluded++
			}
		}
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

// addExposure finds the exposure of the selected events as a monitor would.
func (s *selection) addExposure() error {
	given := s.Settings.Exposure
	switch {
	case s.file.Exposures == nil && given.PerYear == 0 && (given.Total == 0 || s.period.IsZero()):
		s.Input.Exposure = given.Total
	case s.file.Times != nil:
		view := s.collect(s.keptAtAnyTime).ViewOf(s.period, 0)
		s.Input.Exposure = view.Exposure.Of(given.Total, given.PerYear)
		return view.Err
	case len(s.file.Exposures) > 0:
		s.Input.Exposure = slices.Max(s.file.Exposures)
	default:
		s.warn("there is no flux, since exposure.per_year needs the events' times; give --exposure or --time-field")
	}
	return nil
}

// collect returns the events with a time that are wanted, as a monitor holds them.
func (s *selection) collect(wanted verdicts) *accumulate.Snapshot {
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
