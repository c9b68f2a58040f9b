// Package offline gives a file the analysis that the daemon gives a stream, by the same cuts and the same
// [analysis.Run], so that the two agree.
//
// A [Reader] reads the file. A selection applies the monitor's cuts and the [Options] to its events (events.go) or
// its counts (counts.go). [Analyze] or [AnalyzeJoint] makes the result, and [Output] prints it and saves its files.
package offline

import (
	"cmp"
	"errors"
	"fmt"
	"io"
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
	Thinned *Thinned // nil if the sample holds every event
}

// Options say which events to analyse, and what to add to the result.
type Options struct {
	Name     string // of a joint result; "joint" by default
	Period   accumulate.Period
	Above    float64 // EeV; events over it are left out. 0 leaves none out.
	Timeline bool
	// TimelineIfDated adds the timeline if the events have times, and is no error otherwise.
	TimelineIfDated bool
	Contours        bool
	BinWidth        float64               // in lg E, of the binned χ² fits; 0 for none
	Scan            *analysis.ScanOptions // analyse at the Emin that a scan finds
	Log             io.Writer             // is told what the cuts left out
	// KSTest, if set, simulates the KS p-values of a result's fits.
	KSTest func(*analysis.Result, analysis.DataSet) (*analysis.KSTest, error)
}

// ErrNeedsEvents is wrapped by the error for what can't be done with counts in bins.
var ErrNeedsEvents = errors.New("it needs single events, and this is a table of counts")

// Analyze returns one file's analysis.
func Analyze(file File, o Options) (report.Source, error) {
	set, err := selectFrom(file, o)
	if err != nil {
		return report.Source{}, err
	}
	request := analysis.Request{Monitor: file.Monitor.Name, Contours: o.Contours, BinWidth: o.BinWidth}
	request.Scan, err = set.scan(o)
	if err != nil {
		failure := fmt.Errorf("the scan of Emin failed: %w", err)
		request.Fitted = analysis.Unfitted(failure, set.Settings.Emin, set.Input.Summary.CountFrom(0))
	}
	source := report.Source{
		Name: file.Name, SHA256: file.SHA256, Version: version.String(), Facts: set.facts,
		Input: set.Input, Settings: set.Settings,
	}
	source.Result, err = run(request, o, set)
	return source, err
}

// AnalyzeJoint returns the analysis of several files under one spectrum.
func AnalyzeJoint(files []File, o Options) (report.Source, error) {
	source := report.Source{Version: version.String()}
	var selections []*selection
	var names []string
	for _, file := range divide(files) {
		set, err := selectFrom(file, o)
		if err != nil {
			return source, err
		}
		selections = append(selections, set)
		source.Sets = append(source.Sets, set.DataSet)
		if len(selections) > 1 && file.Sample == selections[len(selections)-2].file.Sample {
			set.facts = set.facts[1:] // how the file was read is told once
		} else {
			names = append(names, file.Name)
			if files[0].Sample != files[len(files)-1].Sample { // files go to monitors by their order, which is easily swapped
				fmt.Fprintf(o.Log, "Data set %s: %s\n", set.Name, file.Name)
			}
			set.note("File", file.Name+", SHA-256 "+file.SHA256)
		}
		for _, fact := range set.facts {
			source.Facts = append(source.Facts, report.Fact{Name: set.Name + ": " + fact.Name, Value: fact.Value})
		}
	}
	if err := checkApart(selections, o); err != nil {
		return source, err
	}
	source.Name, source.Settings = strings.Join(names, ", "), selections[0].Settings
	var err error
	source.Result, err = run(analysis.Request{Monitor: cmp.Or(o.Name, "joint"), Joint: true}, o, selections...)
	return source, err
}

// run completes a request with the selected events and what the options ask for, and runs it.
func run(request analysis.Request, o Options, sets ...*selection) (result analysis.Result, err error) {
	request.Window, request.Version, request.Commit = accumulate.All, version.Version(), version.Commit()
	for _, set := range sets {
		request.Sets = append(request.Sets, set.dataSet(o))
	}
	request.Timeline, err = timeline(o, sets)
	if err != nil {
		return result, err
	}
	if o.KSTest != nil {
		request.KSTest, err = ksTest(request, o)
		if err != nil {
			return result, err
		}
	}
	return analysis.Run(request), nil
}

// ksTest simulates the p-values of a request's fits, or returns nil if it has none.
func ksTest(request analysis.Request, o Options) (*analysis.KSTest, error) {
	if request.Sets[0].Input.Counts != nil {
		return nil, fmt.Errorf("--ks-sets: %w", ErrNeedsEvents)
	}
	fits := analysis.Run(analysis.Request{
		Sets: request.Sets, Scan: request.Scan, Fitted: request.Fitted,
		Searched: new(analysis.Searched), // model B has no KS test
	})
	if fits.Status != analysis.StatusOK {
		return nil, nil
	}
	return o.KSTest(&fits, request.Sets[0])
}

// timeline returns the sets' timeline, or nil if none is wanted.
func timeline(o Options, sets []*selection) (*analysis.Timeline, error) {
	undated := slices.ContainsFunc(sets, func(set *selection) bool { return set.file.Times == nil })
	if !o.Timeline && (undated || !o.TimelineIfDated) {
		return nil, nil
	}
	var histories []analysis.TimelineSet
	for _, set := range sets {
		history, err := set.history(o)
		if err != nil {
			return nil, err
		}
		one := analysis.TimelineSet{History: history, Settings: set.Settings}
		one.Settings.Exposure = analysis.Exposure{Total: set.Input.Exposure, Error: set.Settings.Exposure.Error}
		histories = append(histories, one)
	}
	timeline, err := analysis.NewTimeline(nil, histories...)
	if err != nil {
		return nil, fmt.Errorf("the timeline: %w", err)
	}
	return timeline, nil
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
