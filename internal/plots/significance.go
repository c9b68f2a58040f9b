package plots

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"crmon/analysis"
)

// Statistics lists the significances that are always shown.
var Statistics = []analysis.Statistic{analysis.StatTP, analysis.StatLR, analysis.StatAnytime, analysis.StatDrift}

// StatisticLabel returns the short name under which a statistic is shown.
func StatisticLabel(s analysis.Statistic) string {
	return map[analysis.Statistic]string{
		analysis.StatTP: "TP", analysis.StatLR: "LR", analysis.StatAnytime: "Anytime", analysis.StatDrift: "Drift",
	}[s]
}

// Threshold is a level to mark, and the statistic that it applies to, if only to one.
type Threshold struct {
	Sigma float64
	Of    analysis.Statistic
}

// Conventional marks the usual levels of evidence and of discovery.
var Conventional = []Threshold{{Sigma: 3}, {Sigma: 5}}

// OverTime draws the significances of results, oldest first, against their
// times, with a line at each of the thresholds.
func OverTime(results []*analysis.Result, thresholds []Threshold) Figure {
	times := make([]float64, len(results))
	for i, r := range results {
		times[i] = unix(r.Time)
	}
	x := axis{label: "Time [UTC]", scale: unixTime, margin: 0.02}
	if len(results) > 0 {
		x.label = "Time [UTC], to " + results[len(results)-1].Time.UTC().Format(time.DateOnly)
	}
	return Figure{"significance-time", "Significance against time",
		"One-sided significances at each refit. A gap is a result that was unknown.", significanceChart(x, times, results, thresholds)}
}

// OverEvents draws the significances of results against counts, the number of
// events that had arrived by each, with a line at each of the thresholds.
func OverEvents(results []*analysis.Result, counts []float64, thresholds []Threshold) Figure {
	c := significanceChart(axis{label: "Events accumulated", whole: true, margin: 0.02}, counts, results, thresholds)
	if c.x.hi > 30_000 {
		c.x.logIfWide(100)
	}
	return Figure{"significance-events", "Significance against events",
		"One-sided significances as the events arrived. Only Anytime keeps its meaning when the best moment is picked from this curve.", c}
}

func significanceChart(x axis, xs []float64, results []*analysis.Result, thresholds []Threshold) *chart {
	c := newSigmaChart(x)
	for k, statistic := range Statistics {
		l := line{x: xs, y: make([]float64, len(results)), pen: seriesPens[k], dots: len(results) <= 12}
		known := false
		for i := range results {
			l.y[i] = math.NaN()
			if sigma, ok := results[i].Sigma(statistic); ok {
				l.y[i], known = sigma, true
				c.x.include(xs[i])
			}
		}
		if known {
			c.y.include(l.y...)
			c.add(StatisticLabel(statistic), l)
		}
	}
	c.addLevels(thresholds)
	return c
}

func newSigmaChart(x axis) *chart {
	return &chart{x: x, y: axis{label: "Significance [σ]", margin: 0.05}, empty: "No significance yet"}
}

// addLevels draws a line at each number of sigma, and names those that have room. Call it after the data.
func (c *chart) addLevels(thresholds []Threshold) {
	c.y.include(0)
	names := map[float64][]string{}
	for _, t := range thresholds {
		c.y.include(t.Sigma)
		if name := StatisticLabel(t.Of); !slices.Contains(names[t.Sigma], name) {
			names[t.Sigma] = append(names[t.Sigma], name)
		}
	}
	room := (c.y.hi - c.y.lo) / 14
	above := math.Inf(1)
	for _, level := range slices.Backward(slices.Sorted(maps.Keys(names))) {
		g := guide{at: level, pen: guidePen, atRight: c.clearerAtRight(level + room/2)}
		if above-level > room {
			g.note = strings.TrimSpace(fmt.Sprintf("%.3gσ %s", level, strings.Join(names[level], ", ")))
		}
		above = level
		c.y.include(level + room)
		c.add("", g)
	}
}

// clearerAtRight reports whether the curves keep further from y in their last quarter than in their first.
func (c *chart) clearerAtRight(y float64) bool {
	gap := func(ys []float64) float64 {
		var span axis
		if span.include(ys...); !span.used {
			return math.Inf(1)
		}
		return max(span.lo-y, y-span.hi, 0)
	}
	left, right := math.Inf(1), math.Inf(1)
	for _, layer := range c.layers {
		if l, ok := layer.(line); ok {
			quarter := (len(l.y) + 3) / 4
			left, right = min(left, gap(l.y[:quarter])), min(right, gap(l.y[len(l.y)-quarter:]))
		}
	}
	return right > left
}

// PowerSeries is the mean and standard deviation of a significance at rising
// numbers of events. The label may hold ^{raised} and _{lowered} text.
type PowerSeries struct {
	Label           string
	N, Mean, Spread []float64
}

// Power draws each series as a line in a band of one standard deviation.
func Power(name, title string, series []PowerSeries) Figure {
	c := newSigmaChart(axis{label: "Events N", whole: true, margin: 0.02})
	for k, s := range series {
		p := seriesPens[k%len(seriesPens)]
		lo, hi := make([]float64, len(s.N)), make([]float64, len(s.N))
		for i := range s.N {
			lo[i], hi[i] = s.Mean[i]-s.Spread[i], s.Mean[i]+s.Spread[i]
			c.y.include(lo[i], s.Mean[i], hi[i])
		}
		c.x.include(s.N...)
		c.add("", band(s.N, lo, hi, tint(p.color, 40)))
		c.add(s.Label, line{x: s.N, y: s.Mean, pen: p, dots: len(s.N) <= 12})
	}
	c.x.logIfWide(20)
	if c.y.lo < 5 {
		c.y.hi = min(c.y.hi, 15) // what matters is where a curve crosses 3 and 5
	}
	c.addLevels(Conventional)
	return Figure{name, title, "The mean significance over the simulated sets. A band is one standard deviation between sets.", c}
}
