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
	"crmon/internal/server"
)

// historyPoints is how many of a window's stored results are drawn.
const historyPoints = 200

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

// historyFigures draws what it can read, also when it returns an error.
func historyFigures(
	ctx context.Context, backend server.Backend, s selection,
) (overTime, overEvents plots.Figure, err error) {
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
	overTime = plots.OverTime(results, s.thresholds(), s.marks(byClock))
	overEvents = plots.OverEvents(results, counts, s.thresholds())
	return overTime, overEvents, err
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
