// Package offline runs the daemon's analysis on files.
package offline

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/config"
	"crmon/internal/base/version"
	"crmon/internal/input/eventfile"
	"crmon/internal/present/report"
)

// File is a file's events or counts, with the monitor that describes their detector.
type File struct {
	*eventfile.Sample
	Monitor config.Monitor
}

// Options say which events to analyse, and what to add to the result.
type Options struct {
	Period   accumulate.Period
	Above    float64 // EeV; events over it are left out. 0 leaves none out.
	Timeline bool
	// TimelineIfDated adds the timeline if the events have times, and is no error otherwise.
	TimelineIfDated bool
	Contours        bool
	BinWidth        float64               // in lg E, of the binned χ² fits; 0 for none
	Scan            *analysis.ScanOptions // analyse at the Emin that a scan finds
	Log             io.Writer             // is told what the cuts left out
}

// ErrNeedsEvents is wrapped by the error for what can't be done with counts in bins.
var ErrNeedsEvents = errors.New("it needs single events, and this is a table of counts")

// Analyze returns one file's analysis.
func Analyze(file File, o Options) (report.Source, error) {
	set, err := selectFrom(file, o)
	if err != nil {
		return report.Source{}, err
	}
	source := report.Source{Name: file.Name, SHA256: file.SHA256, Version: version.String(), Facts: set.facts}
	scan, err := set.scan(o)
	result := &source.Result
	if err != nil {
		*result = analysis.Analyze(analysis.Input{}, set.Settings)
		result.N, result.Reason = set.Input.Summary.CountFrom(0), "the scan of Emin failed: "+err.Error()
	} else {
		*result = analysis.Analyze(set.Input, set.Settings)
		result.SetSpectrum(analysis.FitSpectrum(set.Input, set.Settings))
	}
	source.Input, source.Settings = set.Input, set.Settings
	if result.Scan = scan; scan != nil {
		result.Warnings = slices.Insert(result.Warnings, 0, "Emin was chosen from these data, so the significances are a diagnostic and not for publication")
	}
	if o.Contours {
		analysis.AddContours(result, set.Input, set.Settings)
	}
	if o.BinWidth > 0 {
		analysis.AddBinnedFits(result, set.Input, set.Settings, o.BinWidth)
	}
	result.Warnings = append(result.Warnings, set.warnings...)
	return source, finish(result, file.Monitor.Name, o, set)
}

// MonitorsFor returns the monitor that describes each file of a joint fit: the
// one in the same place in the settings, or their only one, named after the file.
func MonitorsFor(c *config.Config, paths []string) ([]config.Monitor, error) {
	var monitors []config.Monitor
	for _, m := range c.Monitors {
		if m.Combine == nil {
			monitors = append(monitors, c.WithFlags(m))
		}
	}
	switch len(monitors) {
	case len(paths):
	case 1:
		monitors = slices.Repeat(monitors, len(paths))
		for i, path := range paths {
			monitors[i].Name = fmt.Sprintf("%d:%s", i+1, filepath.Base(path))
		}
	default:
		return nil, fmt.Errorf("--joint: there are %d files, but the settings have %d monitors that read events; give one file for each, in their order", len(paths), len(monitors))
	}
	return monitors, nil
}

// AnalyzeJoint returns the analysis of several files under one spectrum.
func AnalyzeJoint(files []File, o Options) (report.Source, error) {
	source := report.Source{Version: version.String()}
	var selections []*selection
	var sets []analysis.DataSet
	var names []string
	for _, file := range files {
		set, err := selectFrom(file, o)
		if err != nil {
			return source, err
		}
		selections, sets, names = append(selections, set), append(sets, set.DataSet), append(names, file.Name)
		for _, fact := range append(set.facts, report.Fact{Name: "File", Value: file.Name + ", SHA-256 " + file.SHA256}) {
			source.Facts = append(source.Facts, report.Fact{Name: set.Name + ": " + fact.Name, Value: fact.Value})
		}
	}
	source.Name, source.Settings, source.Result = strings.Join(names, ", "), sets[0].Settings, analysis.AnalyzeJoint(sets)
	source.Result.SetJointSpectrum(analysis.FitJointSpectrum(sets))
	for i, set := range selections {
		source.Result.Joint.Sets[i].Result.SetSpectrum(analysis.FitSpectrum(set.Input, set.Settings))
		for _, warning := range set.warnings {
			source.Result.Warnings = append(source.Result.Warnings, set.Name+": "+warning)
		}
	}
	return source, finish(&source.Result, "joint", o, selections...)
}

// finish names a result, and adds its timeline if that is wanted.
func finish(result *analysis.Result, monitor string, o Options, sets ...*selection) (err error) {
	result.Monitor, result.Window = monitor, accumulate.All
	result.Version, result.Commit = version.Version(), version.Commit()
	undated := slices.ContainsFunc(sets, func(set *selection) bool { return set.file.Times == nil })
	if !o.Timeline && (undated || !o.TimelineIfDated) {
		return nil
	}
	histories := make([]analysis.TimelineSet, len(sets))
	for i, set := range sets {
		histories[i].Settings = set.Settings
		if histories[i].History, err = set.history(o); err != nil {
			return err
		}
	}
	if result.Timeline, err = analysis.NewTimeline(nil, histories...); err != nil {
		return fmt.Errorf("the timeline: %w", err)
	}
	return nil
}

// scan moves Emin to where a scan finds the best pure power law, if that is wanted.
func (s *selection) scan(o Options) (*analysis.Scan, error) {
	if o.Scan == nil {
		return nil, nil
	}
	scan, err := analysis.ScanEmin(s.Input, s.Settings, *o.Scan)
	if err != nil {
		return nil, err
	}
	s.Settings.Emin = scan.BestEmin
	s.summarize(o)
	return scan, nil
}
