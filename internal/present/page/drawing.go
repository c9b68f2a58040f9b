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
	"crmon/internal/monitor/status"
	"crmon/internal/present/plots"
	"crmon/internal/present/report"
	"crmon/internal/server"
)

const (
	historyPoints = 200
	// redrawPause bounds the work that viewers cause, however many they are and however fast the refits.
	redrawPause = time.Second
	// drawingWait is how long a viewer waits for new plots before getting the old ones.
	drawingWait    = 2 * time.Second
	backendTimeout = 5 * time.Second
)

// revision changes whenever a window's figures would.
func (s selection) revision() string {
	revision := fmt.Sprint(s.path(), s.monitor.Active, s.thresholds(), s.marks(byEventTime), s.marks(byClock))
	if r := s.window.Result; r != nil {
		revision += fmt.Sprint(r.Time.UnixNano(), r.N, r.Excluded)
		if fit := r.SpectrumFit; fit != nil { // it comes a moment after its refit
			revision += fmt.Sprint(fit.N, fit.Deviance)
		}
	}
	return revision
}

// thresholds returns the levels at which the window's rules fire.
func (s selection) thresholds() []plots.Threshold {
	var levels []plots.Threshold
	for _, rule := range s.monitor.Rules {
		if rule.Window == s.window.Name {
			levels = append(levels, plots.Threshold{Sigma: rule.Threshold, Of: analysis.Statistic(rule.Statistic)})
		}
	}
	return levels
}

// timeAxis is the kind of time that a plot runs along.
type timeAxis bool

const (
	byEventTime timeAxis = true
	byClock     timeAxis = false
)

var changeMarks = map[string]plots.MarkKind{
	status.ChangeOfSettings: plots.Changed, status.RateAccepted: plots.RateAccepted, status.ExclusionTakenBack: plots.ExclusionChanged,
}

// marks returns the monitor's exclusions, silences and changes, for a time plot.
func (s selection) marks(axis timeAxis) (marks []plots.Mark) {
	for _, x := range s.monitor.Exclusions {
		if axis == byEventTime {
			marks = append(marks, plots.Mark{Kind: plots.Excluded, From: x.Removes.From, To: x.Removes.To})
		} else { // the results changed when it was made
			marks = append(marks, plots.Mark{Kind: plots.ExclusionChanged, From: x.At, To: x.At})
		}
	}
	for _, silence := range s.monitor.Silences {
		if silence.To.After(silence.From) {
			marks = append(marks, plots.Mark{Kind: plots.Silenced, From: silence.From, To: silence.To})
		}
	}
	for _, change := range s.monitor.Changes {
		kind, at := changeMarks[change.Kind], change.Time
		if axis == byEventTime {
			at = change.EventTime
		}
		if kind != "" && (kind != plots.ExclusionChanged || axis == byClock) {
			marks = append(marks, plots.Mark{Kind: kind, From: at, To: at})
		}
	}
	if all := s.monitor.Window(accumulate.All); axis == byEventTime && all != nil && all.Result != nil && all.Result.Rate != nil {
		marks = append(marks, plots.Mark{Kind: plots.Onset, From: all.Result.Rate.Since, To: all.Result.Rate.Since})
	}
	return marks
}

// drawing is the plots of one window at one refit.
type drawing struct {
	Key        string // tells a browser whether it has this drawing already
	Figures    []drawnFigure
	FirstDates string
	problems   []string
	revision   string
	made       time.Time
}

type drawnFigure struct {
	plots.Figure
	SVG template.HTML
}

// drawings keeps each window's latest drawing. Nothing is drawn while nobody looks.
type drawings struct {
	backend server.Backend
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
	case <-time.After(drawingWait):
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

	failed := func(what string, err error) bool {
		if err != nil {
			out.problems = append(out.problems, "The "+what+" can't be read: "+err.Error())
		}
		return err != nil
	}
	overTime, overEvents, err := historyFigures(ctx, d.backend, s)
	failed("history", err)
	// A wall screen shows the first three: the significance, the rate and the flux.
	figures, more := []plots.Figure{overTime}, []plots.Figure{overEvents}
	if s.window.Name == accumulate.All {
		if timeline, err := d.backend.Timeline(ctx, s.monitor.Name); !failed("timeline", err) {
			figures[0], more = timelineFirst(timeline, s, overTime, overEvents)
			out.FirstDates = report.FirstDates(timeline)
		}
	}
	if s.monitor.Combine == nil {
		if rates, err := d.backend.Rates(ctx, s.monitor.Name); !failed("rate", err) {
			figures = append(figures, plots.Rate(rates, s.marks(byEventTime)))
		}
		if in, settings, err := d.backend.Window(ctx, s.monitor.Name, s.window.Name, false); !failed("spectrum", err) {
			more = append(more, plots.NewData(in, settings.Detector, s.result()).Spectrum())
		}
	}
	if flux := plots.Flux(s.result()); flux != nil {
		figures = append(figures, flux[0])
	}
	figures = append(figures, more...)
	for _, f := range figures {
		out.Figures = append(out.Figures, drawnFigure{f, f.Inline()})
	}
	return out
}

// timelineFirst makes the timeline the main time plot, once it has the days to be a curve.
func timelineFirst(timeline *analysis.Timeline, s selection, overTime, overEvents plots.Figure) (main plots.Figure, more []plots.Figure) {
	const leastPoints = 3
	figure := plots.Timeline(timeline, s.thresholds(), s.marks(byEventTime))
	if len(timeline.Points) < leastPoints {
		return overTime, []plots.Figure{figure, overEvents}
	}
	return figure, []plots.Figure{overTime, overEvents}
}

// history returns a window's stored results and its latest, which may not be stored yet.
func history(ctx context.Context, backend server.Backend, monitor string, window *status.Window) ([]*analysis.Result, error) {
	results, err := backend.History(ctx, monitor, window.Name, historyPoints)
	if r := window.Result; r != nil && (len(results) == 0 || r.Time.After(results[len(results)-1].Time)) {
		results = append(slices.Clip(results), r)
	}
	return results, err
}

// historyFigures draws what it can read, also when it returns an error.
func historyFigures(ctx context.Context, backend server.Backend, s selection) (overTime, overEvents plots.Figure, err error) {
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
	return plots.OverTime(results, s.thresholds(), s.marks(byClock)), plots.OverEvents(results, counts, s.thresholds()), err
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
