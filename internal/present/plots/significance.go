package plots

import (
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"crmon/analysis"
	"crmon/internal/present"
	"crmon/internal/present/human"
)

// statisticLabel returns the short name under which a statistic is shown.
func statisticLabel(s analysis.Statistic) string {
	info, _ := s.Info()
	return info.Label
}

// Threshold is a level to mark, and the statistic that it applies to, if only to one.
type Threshold struct {
	Sigma float64
	Of    analysis.Statistic
}

const discovery = 5 // σ

// Conventional marks the usual levels of evidence and of discovery.
var Conventional = []Threshold{{Sigma: 3}, {Sigma: discovery}}

// Significances is a result, or a point of a timeline.
type Significances interface {
	Sigma(analysis.Statistic) (float64, bool)
	RobustSigma(analysis.Statistic) (float64, bool)
}

const robustCaption = "Thick lines are the robust values, and thin ones the plain. "

// Timeline draws the significances against the date of the events, with a line
// at each of the thresholds and a dot where a robust value first reached 5σ.
func Timeline(timeline *analysis.Timeline, thresholds []Threshold, marks []Mark) Figure {
	times := make([]float64, len(timeline.Points))
	for i, p := range timeline.Points {
		times[i] = unix(p.Time)
	}
	c := significanceChart(timeAxis("Event date", times), times, timeline.Points, thresholds)
	c.x.eventTime = true
	for k, statistic := range present.Headlines() {
		if first, ok := timeline.First5Sigma[present.RobustName(statistic.Name)]; ok {
			dot := line{pen: pen{color: seriesPen(k).color, width: 4.5}}
			dot.extend(unix(first), discovery)
			c.addUnlisted("", dot, statistic.Label)
		}
	}
	first, ok := timeline.First5Sigma[string(analysis.StatFinding)]
	if ok && restsOnBreaks(timeline.Points[len(times)-1]) {
		dot := line{pen: pen{color: findingPen.color, width: 4.5}}
		dot.extend(unix(first), discovery)
		c.addUnlisted("", dot, statisticLabel(analysis.StatFinding))
	}
	c.addMarks(marks)
	caption := "Each point is the result of the events before its date. " + robustCaption +
		"A dot on the 5σ line is a robust value's first date there."
	return Figure{"timeline", "Significance against date", caption, c}
}

// timeAxis names the last of the rising times if its labels won't give the year.
func timeAxis(label string, times []float64) axis {
	x := axis{label: label + " [UTC]", scale: unixTime, margin: 0.02}
	if n := len(times); n > 0 && times[n-1]-times[0] < 90*day {
		x.label += ", to " + human.Date(time.Unix(int64(times[n-1]), 0))
	}
	return x
}

// OverTime draws the significances of results, oldest first, against their
// times, with a line at each of the thresholds.
func OverTime(results []*analysis.Result, thresholds []Threshold, marks []Mark) Figure {
	times := make([]float64, len(results))
	for i, r := range results {
		times[i] = unix(r.Time)
	}
	c := significanceChart(timeAxis("Time of the refit", times), times, results, thresholds)
	c.addMarks(marks)
	caption := "One-sided significances as they were shown at the time. " + robustCaption +
		"A gap is a result that was unknown."
	return Figure{"significance-time", "Significance at each refit", caption, c}
}

// OverEvents draws the significances of results against counts, the number of
// events that had arrived by each, with a line at each of the thresholds.
func OverEvents[T Significances](results []T, counts []float64, thresholds []Threshold) Figure {
	c := significanceChart(axis{label: "Events accumulated", whole: true, margin: 0.02}, counts, results, thresholds)
	if c.x.hi > 30_000 {
		c.x.logIfWide(100)
	}
	caption := "One-sided significances as the events arrived. " + robustCaption +
		"Only Anytime keeps its meaning when the best moment is picked from this curve."
	return Figure{"significance-events", "Significance against events", caption, c}
}

// plainLabel stands in the legend for every plain significance beside a robust one.
const plainLabel = "Plain"

// mostDots is the most points of a curve that are each marked.
const mostDots = 12

// significanceChart draws each headline statistic of the points, at xs.
func significanceChart[T Significances](x axis, xs []float64, points []T, thresholds []Threshold) *chart {
	c := newSigmaChart(x)
	curve := func(read func(T, analysis.Statistic) (float64, bool), s analysis.Statistic, p pen) (l line, known bool) {
		l = line{x: xs, y: make([]float64, len(points)), texts: make([]string, len(points)), pen: p}
		for i, point := range points {
			l.y[i] = math.NaN()
			if sigma, ok := read(point, s); ok {
				known = true
				l.y[i], l.texts[i] = sigma, human.Sigma(sigma)
				c.x.include(xs[i])
				c.y.include(sigma)
			}
		}
		return l, known
	}
	var drawn []analysis.Statistic
	anyRobust := false
	for k, statistic := range present.Headlines() {
		main, known := curve(T.Sigma, statistic.Name, seriesPen(k))
		if robust, ok := curve(T.RobustSigma, statistic.Name, seriesPen(k)); ok {
			main.pen = thinPen(main.pen.color)
			c.addUnlisted(statistic.Label+", plain", main, statistic.Label, plainLabel)
			main, anyRobust = robust, true
		}
		if known {
			main.dots = len(points) <= mostDots
			c.add(statistic.Label, main)
			drawn = append(drawn, statistic.Name)
		}
	}
	if len(points) > 0 && restsOnBreaks(points[len(points)-1]) {
		finding, _ := curve(T.Sigma, analysis.StatFinding, findingPen)
		c.add(statisticLabel(analysis.StatFinding), finding)
		drawn = append(drawn, analysis.StatFinding)
	}
	if anyRobust {
		c.add(plainLabel, line{pen: thinPen(grey)})
	}
	notDrawn := func(t Threshold) bool { return t.Of != "" && !slices.Contains(drawn, t.Of) }
	c.addLevels(slices.DeleteFunc(slices.Clone(thresholds), notDrawn))
	return c
}

// restsOnBreaks reports whether a suppression is found by another test than LR, as above an ankle. Otherwise the
// finding's curve would only cover LR's.
func restsOnBreaks(p Significances) bool {
	finding, known := p.Sigma(analysis.StatFinding)
	lr, _ := p.RobustSigma(analysis.StatLR)
	return known && finding > 0 && human.Sigma(finding) != human.Sigma(lr)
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
		if name := statisticLabel(t.Of); !slices.Contains(names[t.Sigma], name) {
			names[t.Sigma] = append(names[t.Sigma], name)
		}
	}
	room := (c.y.hi - c.y.lo) / 14
	above := math.Inf(1)
	for _, level := range slices.Backward(slices.Sorted(maps.Keys(names))) {
		g := guide{at: level, pen: guidePen, atRight: c.clearerAtRight(level + room/2)}
		if above-level > room {
			g.note = strings.TrimSpace(human.Level(level) + " " + strings.Join(names[level], ", "))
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
		span.include(ys...)
		if !span.used {
			return math.Inf(1)
		}
		return max(span.lo-y, y-span.hi, 0)
	}
	left, right := math.Inf(1), math.Inf(1)
	for _, layer := range c.layers {
		if l, ok := layer.layer.(line); ok {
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
		p := seriesPen(k)
		lo, hi := make([]float64, len(s.N)), make([]float64, len(s.N))
		for i := range s.N {
			lo[i], hi[i] = s.Mean[i]-s.Spread[i], s.Mean[i]+s.Spread[i]
			c.y.include(lo[i], s.Mean[i], hi[i])
		}
		c.x.include(s.N...)
		c.addUnlisted(s.Label+", spread", band(s.N, lo, hi, tint(p.color, 40)), s.Label)
		c.add(s.Label, line{x: s.N, y: s.Mean, pen: p, dots: len(s.N) <= mostDots})
	}
	c.x.logIfWide(20)
	if c.y.lo < 5 {
		c.y.hi = min(c.y.hi, 15) // what matters is where a curve crosses 3 and 5
	}
	c.addLevels(Conventional)
	caption := "The mean significance over the simulated sets. A band is one standard deviation between sets."
	return Figure{name, title, caption, c}
}
