package offline

import (
	"fmt"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/input/cut"
	"crmon/internal/input/eventfile"
	"crmon/internal/present/report"
)

// selection is what the cuts leave of a file.
type selection struct {
	analysis.DataSet
	file          File
	period        accumulate.Period // the monitor's, narrowed by the options
	kept          mask              // by all the cuts
	keptAtAnyTime mask              // by all but the period
	thinned       sums
	judged        cut.Counts
	facts         []report.Fact
	warnings      []analysis.Warning

	dated          *accumulate.Snapshot // the events of keptAtAnyTime, if the exposure needed them
	exposureByDate bool
}

func selectFrom(file File, o Options) (*selection, error) {
	s := &selection{file: file, period: within(file.Monitor.Period, o.Period)}
	for _, text := range file.Warnings {
		s.warnings = append(s.warnings, analysis.Warning{Kind: analysis.WarnInput, Text: text})
	}
	s.Name, s.Settings = file.Monitor.Name, file.Monitor.Analysis
	s.note("Read as", strings.Join(file.Lines(), "; "))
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

// note adds a line to the report's account of its data.
func (s *selection) note(name, value string) {
	s.facts = append(s.facts, report.Fact{Name: name, Value: value})
}

func (s *selection) warn(text string) {
	s.warnings = append(s.warnings, analysis.Warning{Kind: analysis.WarnSelection, Text: text})
}

// dataSet returns the selection as the analysis takes it.
func (s *selection) dataSet(o Options) analysis.DataSet {
	set := s.DataSet
	set.Input.Origin.Warnings = s.warnings
	monitor := s.file.Monitor
	monitor.Analysis = s.Settings // a scan or a table's first bin may have moved Emin
	set.Input.Origin.Provenance.SettingsHash = monitor.SettingsHash(accumulate.All)
	set.Input.Origin.Provenance.Cut = monitor.Stated(s.judged)
	set.Input.Origin.Ended = s.ended()
	set.Input.Origin.Months = s.months(o)
	set.Input.Recent = s.recent(o)
	return set
}

// ended reports whether the selection's period is over: by the clock if it is the monitor's, or else by the file's
// later events.
func (s *selection) ended() bool {
	if end := s.file.Monitor.Period.To; !end.IsZero() && end.Before(time.Now()) {
		return true
	}
	for i, at := range s.file.Times {
		if !s.period.To.IsZero() && at != eventfile.NoTime && !time.Unix(0, at).Before(s.period.To) &&
			s.keptAtAnyTime.has(i) {
			return true
		}
	}
	return false
}

// within returns the times that lie in both periods.
func within(a, b accumulate.Period) accumulate.Period {
	if b.From.After(a.From) {
		a.From = b.From
	}
	if a.To.IsZero() || !b.To.IsZero() && b.To.Before(a.To) {
		a.To = b.To
	}
	return a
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
