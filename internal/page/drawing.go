package page

import (
	"context"
	"fmt"
	"html/template"
	"math"
	"slices"
	"sort"
	"strconv"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/plots"
	"crmon/internal/report"
	"crmon/internal/web"
)

const (
	historyPoints = 200
	// redrawPause bounds the work that viewers cause, however many they are and however fast the refits.
	redrawPause = time.Second
	// patience is how long a viewer waits for new plots before getting the old ones.
	patience       = 2 * time.Second
	backendTimeout = 5 * time.Second
)

// revision changes whenever a window's figures would.
func (s selection) revision() string {
	revision := fmt.Sprint(s.path(), s.monitor.Active, s.thresholds())
	if r := s.window.Result; r != nil {
		revision += fmt.Sprint(r.Time.UnixNano(), r.N)
	}
	return revision
}

// thresholds returns the levels at which rules on the plotted significances fire.
func (s selection) thresholds() []plots.Threshold {
	var levels []plots.Threshold
	for _, rule := range s.monitor.Rules {
		if of := analysis.Statistic(rule.Statistic); rule.Window == s.window.Name {
			levels = append(levels, plots.Threshold{Sigma: rule.Above, Of: of})
		}
	}
	return levels
}

// drawing is the plots of one window at one refit.
type drawing struct {
	Key      string // tells a browser whether it has this drawing already
	Figures  []drawnFigure
	problems []string
	revision string
	made     time.Time
}

type drawnFigure struct {
	plots.Figure
	SVG template.HTML
}

// drawings keeps each window's latest drawing. Nothing is drawn while nobody looks.
type drawings struct {
	backend web.Backend
	latest  sync.Map // a window's path → *drawing
	flight  singleflight.Group
}

func (d *drawings) kept(s selection) *drawing {
	if kept, ok := d.latest.Load(s.path()); ok {
		return kept.(*drawing)
	}
	return &drawing{Key: "none"}
}

func (d *drawings) get(s selection) *drawing {
	done := d.flight.DoChan(s.path(), func() (any, error) {
		if old := d.kept(s); time.Since(old.made) >= redrawPause && (old.revision != s.revision() || old.problems != nil) {
			d.latest.Store(s.path(), d.draw(s))
		}
		return nil, nil
	})
	select {
	case <-done:
		return d.kept(s)
	case <-time.After(patience):
		late := *d.kept(s)
		late.problems = []string{"The plots are out of date: the stored results are slow to read."}
		return &late
	}
}

func (d *drawings) draw(s selection) (out *drawing) {
	out = &drawing{revision: s.revision()}
	defer func() {
		// Outside a request, a panic in the plotting library would end the daemon.
		if problem := recover(); problem != nil {
			out.problems = append(out.problems, fmt.Sprint("The plots can't be drawn: ", problem))
		}
		out.made = time.Now()
		out.Key = strconv.FormatInt(out.made.UnixNano(), 36)
	}()
	ctx, cancel := context.WithTimeout(context.Background(), backendTimeout)
	defer cancel()

	overTime, overEvents, err := historyFigures(ctx, d.backend, s)
	if err != nil {
		out.problems = append(out.problems, "The history can't be read: "+err.Error())
	}
	figures := []plots.Figure{overTime, overEvents}
	if in, settings, err := d.backend.Window(ctx, s.monitor.Name, s.window.Name, false); err == nil {
		figures = append(figures, plots.NewData(in, settings.Detector, s.result()).Spectrum())
	} else {
		out.problems = append(out.problems, "The spectrum can't be drawn: "+err.Error())
	}
	for _, f := range figures {
		out.Figures = append(out.Figures, drawnFigure{f, f.Inline()})
	}
	return out
}

// history returns a window's stored results and its latest, which may not be stored yet.
func history(ctx context.Context, backend web.Backend, monitor string, window *web.Window) ([]*analysis.Result, error) {
	results, err := backend.History(ctx, monitor, window.Name, historyPoints)
	if r := window.Result; r != nil && (len(results) == 0 || r.Time.After(results[len(results)-1].Time)) {
		results = append(slices.Clip(results), r)
	}
	return results, err
}

// historyFigures draws what it can read, also when it returns an error.
func historyFigures(ctx context.Context, backend web.Backend, s selection) (overTime, overEvents plots.Figure, err error) {
	results, err := history(ctx, backend, s.monitor.Name, s.window)
	// A sliding window's own count stands still, so every window is drawn against the monitor's total.
	totals := results
	if all := s.monitor.Window(accumulate.All); all != s.window && all != nil && err == nil {
		totals, err = history(ctx, backend, s.monitor.Name, all)
	}
	counts := make([]float64, len(results))
	for i, r := range results {
		counts[i] = countAt(totals, r.Time)
	}
	return plots.OverTime(results, s.thresholds(), nil), plots.OverEvents(results, counts, s.thresholds()), err
}

// countAt interpolates the number of events in results, which are in order of time.
func countAt(results []*analysis.Result, t time.Time) float64 {
	if len(results) == 0 {
		return math.NaN()
	}
	i := sort.Search(len(results), func(i int) bool { return !results[i].Time.Before(t) })
	if i == 0 || i == len(results) {
		return float64(results[max(i-1, 0)].N)
	}
	before, after := results[i-1], results[i]
	return float64(before.N) + float64(after.N-before.N)*t.Sub(before.Time).Seconds()/after.Time.Sub(before.Time).Seconds()
}

// reports makes one report at a time, since each takes many fits, and keeps the last.
type reports struct {
	backend  web.Backend
	version  string
	turn     chan struct{} // holding it guards the fields below
	revision string
	last     *report.Report
}

func newReports(backend web.Backend, version string) *reports {
	return &reports{backend: backend, version: version, turn: make(chan struct{}, 1)}
}

func (r *reports) get(ctx context.Context, s selection) (*report.Report, error) {
	select {
	case r.turn <- struct{}{}:
		defer func() { <-r.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if r.revision != s.revision() {
		source, err := r.source(ctx, s)
		if err != nil {
			return nil, err
		}
		r.last, r.revision = report.New(source), s.revision()
	}
	return r.last, nil
}

func (r *reports) source(ctx context.Context, s selection) (report.Source, error) {
	ctx, cancel := context.WithTimeout(ctx, backendTimeout)
	defer cancel()
	in, settings, err := r.backend.Window(ctx, s.monitor.Name, s.window.Name, true)
	if err != nil {
		return report.Source{}, err
	}
	// Events may have come since the last refit, and a report's numbers must be those of its plots.
	result := analysis.Analyze(in, settings)
	result.Monitor, result.Window, result.Run, result.Time = s.monitor.Name, s.window.Name, s.result().Run, time.Now().UTC()
	for _, warning := range s.result().Warnings {
		if !slices.Contains(result.Warnings, warning) {
			result.Warnings = append(result.Warnings, warning)
		}
	}
	source := report.Source{
		Name:    fmt.Sprintf("Monitor %s, window %s", s.monitor.Name, s.window.Name),
		Version: r.version, Input: in, Settings: settings, Result: result,
		Facts: []report.Fact{{Name: "Subject", Value: s.monitor.Subject}, {Name: "Made at", Value: result.Time.Format(clockLayout)}},
	}
	if result.Run != "" {
		source.Facts = append(source.Facts, report.Fact{Name: "Run", Value: result.Run})
	}
	if in.Energies == nil { // the rolling store no longer has them all
		overTime, overEvents, err := historyFigures(ctx, r.backend, s)
		if err != nil {
			return source, fmt.Errorf("reading the history: %w", err)
		}
		source.Accumulation = []plots.Figure{overEvents, overTime}
	}
	return source, nil
}
