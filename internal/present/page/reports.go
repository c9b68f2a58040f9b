package page

import (
	"context"
	"fmt"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/present/human"
	"crmon/internal/present/plots"
	"crmon/internal/present/report"
	"crmon/internal/server"
)

// reportTimeout bounds the reading of what a report needs, which may take a timeline's fits.
const reportTimeout = 30 * time.Second

// reports makes one report at a time, since each takes many fits, and keeps the last.
type reports struct {
	backend  server.Backend
	version  string
	turn     chan struct{} // holding it guards the fields below
	name     string
	revision revision
	last     *report.Report
}

func newReports(backend server.Backend, version string) *reports {
	return &reports{backend: backend, version: version, turn: make(chan struct{}, 1)}
}

func (r *reports) get(ctx context.Context, s selection) (*report.Report, error) {
	select {
	case r.turn <- struct{}{}:
		defer func() { <-r.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if r.name != s.name() || r.revision != s.revision() {
		source, err := r.source(ctx, s)
		if err != nil {
			return nil, err
		}
		r.last, r.name, r.revision = report.New(source), s.name(), s.revision()
	}
	return r.last, nil
}

func (r *reports) source(ctx context.Context, s selection) (source report.Source, err error) {
	ctx, cancel := context.WithTimeout(ctx, reportTimeout)
	defer cancel()
	now := time.Now().UTC()
	source = report.Source{
		Name: "Monitor " + s.monitor.Name + ", " + s.describeEvents(), FileName: s.fileName(), Version: r.version,
		Result: *s.result(), Marks: s.marks(byEventTime),
		Facts: []report.Fact{{Name: "Made at", Value: human.Clock(now)}},
	}
	if s.monitor.Combine != nil {
		members := strings.Join(s.monitor.Combine, ", ")
		source.Facts = append(source.Facts, report.Fact{Name: "Joint fit of", Value: members})
	} else if err := r.addEvents(ctx, s, &source); err != nil {
		return source, err
	}
	source.Result.Time = now
	if s.window.Name == accumulate.All {
		source.Result.Timeline, err = r.backend.Timeline(ctx, s.monitor.Name, s.period)
		if err != nil {
			return source, fmt.Errorf("making the timeline: %w", err)
		}
	}
	if source.Input.Energies == nil { // the rolling store no longer has them all
		past, err := readPast(ctx, r.backend, s)
		if err != nil {
			return source, fmt.Errorf("reading the history: %w", err)
		}
		overTime := past.overTime(s) // without the timeline, which the report draws itself
		past.timeline = source.Result.Timeline
		source.Accumulation = append([]plots.Figure{past.overEvents(s)}, overTime...)
	}
	return source, nil
}

// addEvents analyses the window again: events may have come since the last
// refit, and a report's numbers must be those of its plots.
func (r *reports) addEvents(ctx context.Context, s selection, source *report.Source) (err error) {
	source.Input, source.Settings, err = r.backend.Window(ctx, s.monitor.Name, s.window.Name, s.period, true)
	if err != nil {
		return err
	}
	latest := s.result()
	result := analysis.Run(analysis.Request{
		Sets:    []analysis.DataSet{{Name: s.monitor.Name, Input: source.Input, Settings: source.Settings}},
		Monitor: s.monitor.Name, Window: s.window.Name, Version: latest.Version, Commit: latest.Commit,
	})
	source.Facts = append(source.Facts, report.Fact{Name: "Subject", Value: s.monitor.Subject})
	if result.Run != "" {
		source.Facts = append(source.Facts, report.Fact{Name: "Run", Value: result.Run})
	}
	if s.window.Name == accumulate.All {
		source.Rates, err = r.backend.Rates(ctx, s.monitor.Name, s.period)
		if err != nil {
			return fmt.Errorf("reading the rate: %w", err)
		}
	}
	source.Result = result
	return nil
}
