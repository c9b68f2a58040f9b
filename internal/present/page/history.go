package page

import (
	"context"
	"math"
	"slices"
	"sort"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/monitor/status"
	"crmon/internal/present/plots"
	"crmon/internal/present/report"
	"crmon/internal/server"
)

// historyPoints is how many of a window's stored results are drawn.
const historyPoints = 200

// past is how a selection's significances came to be what they are.
type past struct {
	refits   []*analysis.Result // as they were shown, oldest first; a period has none
	totals   []*analysis.Result // those of the window of all events
	timeline *analysis.Timeline // nil if there is none
	growth   []*analysis.Result // of ever more events, if neither of the above makes a curve
}

// readPast reads the stored results. It returns what it can read, also with an error.
func readPast(ctx context.Context, backend server.Backend, s selection) (p past, err error) {
	if !s.period.IsZero() {
		return p, nil
	}
	p.refits, err = history(ctx, backend, s.monitor.Name, s.window)
	p.totals = p.refits
	if all := s.monitor.Window(accumulate.All); all != s.window && all != nil && err == nil {
		p.totals, err = history(ctx, backend, s.monitor.Name, all)
	}
	return p, err
}

// history returns a window's stored results and its latest, which may not be stored yet.
func history(
	ctx context.Context, backend server.Backend, monitor string, window *status.Window,
) ([]*analysis.Result, error) {
	results, err := backend.History(ctx, monitor, window.Name, historyPoints)
	if r := window.Result; r != nil && (len(results) == 0 || r.Time.After(results[len(results)-1].Time)) {
		results = append(slices.Clip(results), r)
	}
	return results, err
}

// overTime returns the figures against time. The timeline comes first once it has the days to be a curve.
func (p past) overTime(s selection) (figures []plots.Figure) {
	const leastPoints = 3
	if s.period.IsZero() {
		figures = append(figures, plots.OverTime(p.refits, s.thresholds(), s.marks(byClock)))
	}
	if p.timeline != nil {
		figures = append(figures, plots.Timeline(p.timeline, s.thresholds(), s.marks(byEventTime)))
		if len(p.timeline.Points) >= leastPoints {
			slices.Reverse(figures)
		}
	}
	return figures
}

// overEvents draws the significance against the number of events. The refits make that curve only if the events
// came little by little, which those of a file don't.
func (p past) overEvents(s selection) plots.Figure {
	switch {
	case p.growth != nil:
		return plots.OverEvents(p.growth, countsOf(p.growth), s.thresholds())
	case p.timeline != nil && (!s.period.IsZero() || !isCurve(countsOf(p.refits)) && isCurve(p.timelineCounts())):
		figure := plots.OverEvents(p.timeline.Points, p.timelineCounts(), s.thresholds())
		figure.Caption += " The events are taken in the order of their dates."
		return figure
	}
	// A sliding window's own count stands still, so every window is drawn against the monitor's total.
	counts := make([]float64, len(p.refits))
	for i, r := range p.refits {
		counts[i] = countAt(p.totals, r.Time)
	}
	return plots.OverEvents(p.refits, counts, s.thresholds())
}

func (p past) timelineCounts() (counts []float64) {
	for i := 0; p.timeline != nil && i < len(p.timeline.Points); i++ {
		counts = append(counts, float64(p.timeline.Points[i].N))
	}
	return counts
}

func countsOf(results []*analysis.Result) (counts []float64) {
	for _, r := range results {
		counts = append(counts, float64(r.N))
	}
	return counts
}

// isCurve reports whether counts go from 0 to their last without a leap of over a quarter of the way, or back.
func isCurve(counts []float64) bool {
	const fewEvents = 20 // a leap of so many hides nothing
	before := 0.0
	for _, n := range counts {
		if n < before || n-before > max(counts[len(counts)-1]/4, fewEvents) {
			return false
		}
		before = n
	}
	return len(counts) > 0
}

// prefixes are the results of a selection's first events, in their order of arrival. They cost some 50 fits, and
// hold until somebody decides something.
type prefixes struct {
	results   []*analysis.Result
	decisions string
}

// fillGaps sets growth for events that came at once and have no dates to tell them apart. It renews known if need be.
func (p *past) fillGaps(ctx context.Context, backend server.Backend, s selection, known *prefixes) error {
	hasCurve := isCurve(countsOf(p.refits)) || isCurve(p.timelineCounts())
	ownEvents := s.window.Name == accumulate.All && s.monitor.Combine == nil
	if hasCurve || !ownEvents || s.result().Status != analysis.StatusOK {
		return nil
	}
	if known.decisions == s.revision().decisions && len(known.results) > 0 {
		last := known.results[len(known.results)-1]
		growth := slices.Clone(known.results)
		for _, r := range append(slices.Clip(p.refits), s.result()) {
			if r.N > last.N && r.Time.After(last.Time) {
				growth, last = append(growth, r), r
			}
		}
		if last.N == s.result().N && isCurve(countsOf(growth)) {
			p.growth = growth
			return nil
		}
	}
	in, settings, err := backend.Window(ctx, s.monitor.Name, s.window.Name, s.period, true)
	if err != nil {
		return err
	}
	settings.Emin = s.result().Emin
	p.growth = report.Growth(report.Source{Input: in, Settings: settings, Result: *s.result()})
	*known = prefixes{p.growth, s.revision().decisions}
	return nil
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
	share := t.Sub(before.Time).Seconds() / after.Time.Sub(before.Time).Seconds()
	return float64(before.N) + share*float64(after.N-before.N)
}
