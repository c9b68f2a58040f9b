package server

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/monitor/status"
	"crmon/internal/server/remoteread"
)

// eventTimeAxis is the value of the label "axis", by which Prometheus knows what to ask crmon for.
const eventTimeAxis = "event_time"

// timelineMetric is a metric by the date of the events.
type timelineMetric struct {
	name   string
	source source
	series func(past) []remoteread.Series // with the labels beyond axis and monitor
}

// source is what a metric needs beyond the monitor's status.
type source int

const (
	fromStatus source = iota
	fromTimeline
	fromRates
)

var timelineMetrics = []timelineMetric{
	{"crmon_timeline_energy_scale", fromStatus, scaleSteps(func(s stretch) float64 { return 1 + *s.Shift })},
	{"crmon_timeline_energy_scale_error", fromStatus, scaleSteps(func(s stretch) float64 { return *s.ShiftErr })},
	{"crmon_timeline_events", fromTimeline, curve(func(p point) float64 { return float64(p.N) })},
	{"crmon_timeline_excluded", fromStatus, past.excluded},
	{"crmon_timeline_finding_info", fromTimeline, past.findings},
	{"crmon_timeline_finding_sigma", fromTimeline, curve(findingSigmaOf)},
	{"crmon_timeline_first_5_sigma_timestamp_seconds", fromTimeline, past.firstPassages},
	{"crmon_timeline_half_flux_energy_eev", fromTimeline, valueCurve(halfFluxOf)},
	{"crmon_timeline_half_flux_energy_error_eev", fromTimeline, errorCurves(halfFluxOf)},
	{"crmon_timeline_index", fromTimeline, valueCurve(indexOf)},
	{"crmon_timeline_index_error", fromTimeline, errorCurves(indexOf)},
	{"crmon_timeline_info", fromStatus, past.windows},
	{"crmon_timeline_rate_per_day", fromRates, past.rate},
	{"crmon_timeline_sigma", fromTimeline, past.sigmas},
	{"crmon_timeline_span_info", fromTimeline, past.span},
	{"crmon_timeline_watched_sigma", fromTimeline, curve(watchedSigmaOf)},
}

// timelineLabels are all the labels that those metrics have.
var timelineLabels = []string{"__name__", "axis", "monitor", "statistic", "kind", "strength", "side", "window", "span"}

// clockSlack is how far a series goes on past the present, for a Prometheus whose clock is ahead.
const clockSlack = 5 * time.Minute

// past is one monitor by the date of its events.
type past struct {
	monitor  *status.Monitor
	readers  []*status.Monitor // its members, or else itself
	timeline *analysis.Timeline
	rates    []status.RatePoint
	now      time.Time
}

type point = analysis.TimelinePoint

// curve makes a metric of one value of the timeline's points, which is NaN where it is unknown.
func curve(value func(point) float64) func(past) []remoteread.Series {
	return func(p past) []remoteread.Series { return []remoteread.Series{p.curve(nil, value)} }
}

// curve holds each point's value until the next point, and the last one until the present.
func (p past) curve(labels map[string]string, value func(point) float64) remoteread.Series {
	s := remoteread.Series{Labels: labels}
	for i, point := range p.timeline.Points {
		s.Set(p.shownFrom(i), value(point))
	}
	s.End(p.end())
	return s
}

// shownFrom returns the time from which a point holds. That is its date, except that the last point of
// a live detector is dated at the coming midnight, and holds since its last event arrived.
func (p past) shownFrom(i int) time.Time {
	points := p.timeline.Points
	from := points[i].Time
	if i < len(points)-1 || !from.After(p.now) || from.Sub(p.now) > longestStep {
		return from
	}
	var arrived time.Time
	for _, m := range p.readers {
		arrived = later(arrived, m.LastEvent)
	}
	if i > 0 {
		arrived = later(arrived, points[i-1].Time.Add(time.Millisecond))
	}
	if arrived.IsZero() || arrived.After(from) {
		return from
	}
	return arrived
}

// longestStep is how far a timeline's last date can be after its last event: the rest of a month.
const longestStep = 31 * 24 * time.Hour

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// end is when the timeline's series end.
func (p past) end() time.Time {
	last := p.now
	if n := len(p.timeline.Points); n > 0 {
		last = later(last, p.timeline.Points[n-1].Time)
	}
	return last.Add(clockSlack)
}

func (p past) sigmas() (all []remoteread.Series) {
	byName := map[string]*remoteread.Series{}
	for i, point := range p.timeline.Points {
		for _, s := range byName {
			s.End(p.shownFrom(i)) // unless this point has a value too
		}
		for name, sigma := range sigmas(point) {
			if byName[name] == nil {
				byName[name] = &remoteread.Series{Labels: map[string]string{"statistic": name}}
			}
			byName[name].Set(p.shownFrom(i), sigma)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		byName[name].End(p.end())
		all = append(all, *byName[name])
	}
	return all
}

// firstPassages gives the date of each statistic's first 5σ, from that date on.
func (p past) firstPassages() (all []remoteread.Series) {
	for _, name := range slices.Sorted(maps.Keys(p.timeline.First5Sigma)) {
		first := p.timeline.First5Sigma[name]
		from := first
		if last := len(p.timeline.Points) - 1; last >= 0 && p.timeline.Points[last].Time.Equal(first) {
			from = p.shownFrom(last)
		}
		s := remoteread.Series{Labels: map[string]string{"statistic": name}}
		s.Set(from, float64(from.UnixMilli())/1e3)
		s.End(p.end())
		all = append(all, s)
	}
	return all
}

// rate has no value before the first event and after the last.
func (p past) rate() []remoteread.Series {
	var s remoteread.Series
	for _, r := range p.rates {
		s.Set(r.From, r.PerDay)
		s.End(r.To)
	}
	return []remoteread.Series{s}
}

type stretch = analysis.ScaleStretch

// scaleSteps makes a metric of one value of the stretches that imply an energy scale.
func scaleSteps(value func(stretch) float64) func(past) []remoteread.Series {
	return func(p past) []remoteread.Series {
		if len(p.monitor.Windows) == 0 {
			return nil
		}
		all := p.monitor.Windows[0].Result
		if all == nil || all.Scale == nil || all.Scale.Shift == nil {
			return nil
		}
		var s remoteread.Series
		for _, one := range all.Scale.Stretches {
			s.Set(one.From, value(one))
			s.End(one.To)
		}
		return []remoteread.Series{s}
	}
}

// excluded is 1 in the periods that an exclusion leaves out, in any member of a combination, and else 0.
func (p past) excluded() []remoteread.Series {
	var periods []accumulate.Period
	for _, m := range p.readers {
		if !m.Known() {
			return nil
		}
		for _, x := range m.Exclusions {
			if !x.Period.IsZero() && !x.Replace { // a replaced period has events that count
				periods = append(periods, x.Removes.Period)
			}
		}
	}
	slices.SortFunc(periods, func(a, b accumulate.Period) int { return a.From.Compare(b.From) })
	var s remoteread.Series
	s.Set(remoteread.Always, 0)
	var until time.Time
	for _, period := range periods {
		from := period.From
		if from.IsZero() {
			from = remoteread.Always
		}
		s.Set(from, 1)
		if period.To.IsZero() {
			break
		}
		until = later(until, period.To)
		s.Set(until, 0)
	}
	return []remoteread.Series{s}
}

// always returns a series that is 1 at every time, and so tells its labels to a query of any range.
func always(name, value string) remoteread.Series {
	s := remoteread.Series{Labels: map[string]string{name: value}}
	s.Set(remoteread.Always, 1)
	return s
}

func (p past) windows() (all []remoteread.Series) {
	for _, w := range p.monitor.Windows {
		all = append(all, always("window", w.Name))
	}
	return all
}

// span tells a dashboard how far back from the present the events reach. It passes over the first
// thousandth of them, or the first few, whose times may be strays.
func (p past) span() []remoteread.Series {
	const strayShare, strays = 1000, 3
	points := p.timeline.Points
	var age time.Duration
	if len(points) > 0 {
		total := points[len(points)-1].N
		few := min(max(total/strayShare, strays), total/4)
		i := slices.IndexFunc(points, func(p point) bool { return p.N > few })
		age = p.now.Sub(points[max(i, 0)].Time)
	}
	return []remoteread.Series{always("span", relativeRange(age))}
}

// relativeRange rounds a duration up, with a margin, to three or more of a unit of Grafana's relative times.
func relativeRange(age time.Duration) string {
	const margin, day = 1.02, 24 * time.Hour
	padded := margin * max(age, 4*time.Minute).Seconds()
	for _, unit := range []struct {
		name   string
		length time.Duration
	}{{"y", 365 * day}, {"M", 30 * day}, {"d", day}, {"h", time.Hour}} {
		if n := padded / unit.length.Seconds(); n >= 3 {
			return fmt.Sprint(math.Ceil(n), unit.name)
		}
	}
	return fmt.Sprint(5*math.Ceil(padded/300), "m")
}
