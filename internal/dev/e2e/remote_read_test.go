//go:build unix

package e2e

import (
	"fmt"
	"math"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/prometheus/common/model"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/dev/testenv"
	"crmon/internal/monitor/status"
)

const oneDay = 24 * time.Hour

func newYear(year int) time.Time { return time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC) }

// showsTimeline checks that each step of a query has the values of the timeline's point before it, and that
// a step with no such point has none.
func (p prometheus) showsTimeline(timeline analysis.Timeline, from, to time.Time, step time.Duration) error {
	for selector, valueOf := range map[string]func(analysis.TimelinePoint) (float64, bool){
		`last_over_time(crmon_timeline_events{axis="event_time"}[1m])`: func(p analysis.TimelinePoint) (float64, bool) { return float64(p.N), true },
		`crmon_timeline_sigma{axis="event_time", monitor="default", statistic="lr_robust"}`: func(p analysis.TimelinePoint) (float64, bool) {
			return p.RobustSigma(analysis.StatLR)
		},
		`crmon_timeline_sigma{axis="event_time", monitor=~"d.*", statistic="tp"}`: func(p analysis.TimelinePoint) (float64, bool) {
			return p.Sigma(analysis.StatTP)
		},
	} {
		var want []model.SamplePair
		for at := from; !at.After(to); at = at.Add(max(step, 1)) {
			next := slices.IndexFunc(append(timeline.Points, analysis.TimelinePoint{Time: newYear(9000)}), func(p analysis.TimelinePoint) bool { return p.Time.After(at) })
			if next == 0 {
				continue
			}
			if value, known := valueOf(timeline.Points[next-1]); known {
				want = append(want, model.SamplePair{Timestamp: model.TimeFromUnixNano(at.UnixNano()), Value: model.SampleValue(value)})
			}
		}
		got := p.ask(selector, from, to, step)
		if len(want) == 0 || len(got) != 1 || got[0].Metric["monitor"] != "default" {
			return fmt.Errorf("%s from %v in steps of %v gives %d series, for %d samples", selector, from, step, len(got), len(want))
		}
		if samples := got[0].Values; !slices.Equal(samples, want) {
			for len(samples) > 0 && len(want) > 0 && samples[0] == want[0] {
				samples, want = samples[1:], want[1:]
			}
			return fmt.Errorf("%s in steps of %v goes on with %.90s, want %.90s", selector, step, fmt.Sprint(samples), fmt.Sprint(want))
		}
	}
	return nil
}

// showsAtEveryStep checks steps of a month, a day and a minute, and instants, for events from 2004 to 2021.
func (p prometheus) showsAtEveryStep(timeline analysis.Timeline) {
	p.t.Helper()
	first := timeline.First5Sigma["lr_robust"]
	must(p.t, p.showsTimeline(timeline, newYear(2003), newYear(2022), 30*oneDay))
	must(p.t, p.showsTimeline(timeline, newYear(2003), newYear(2022), oneDay))
	must(p.t, p.showsTimeline(timeline, first.Add(-3*oneDay), first.Add(3*oneDay), time.Minute))
	for _, at := range []time.Time{first.Add(-time.Millisecond), first, time.Now().Truncate(time.Second)} {
		must(p.t, p.showsTimeline(timeline, at, at, 0))
	}
}

func TestPrometheusReadsTheTimelineByTheDateOfTheEvents(t *testing.T) {
	t.Parallel()
	program := testenv.Prometheus(t)
	c := newSite(t, "analysis: {resolution: {p1: 0}, breaks: none}").start()
	events := skyEvents(t, 1500, 0, newYear(2004), 17*365*oneDay)
	publish(t, c.nats, events[300:])
	c.result("default/all", 1200)
	// Debian's prometheus.yml has an external label of this very name.
	p := startPrometheus(t, program, t.TempDir(), c, "global:", "global:\n  external_labels: {monitor: example}")
	p.showsAtEveryStep(c.timeline("default"))

	publish(t, c.nats, events[:300])
	c.result("default/all", 1500)
	eventually(t, func() error { return p.showsTimeline(c.timeline("default"), newYear(2003), newYear(2022), 30*oneDay) })

	before := c.timeline("default")
	x := c.exclude("default", accumulate.Exclusion{Period: accumulate.Period{From: newYear(2010), To: newYear(2011)}})
	if p.showsTimeline(before, newYear(2003), newYear(2022), 30*oneDay) == nil {
		t.Error("the first query after an exclusion gives the old curve")
	}
	must(t, p.showsTimeline(c.timeline("default"), newYear(2003), newYear(2022), 30*oneDay))
	excluded := p.ask(`crmon_timeline_excluded{axis="event_time"} == 1`, newYear(2003), newYear(2022), oneDay)[0].Values
	if len(excluded) != 365 || !excluded[0].Timestamp.Time().Equal(x.From) {
		t.Errorf("%d days are excluded, from %v", len(excluded), excluded[0])
	}

	rate := get[[]status.RatePoint](c, "/api/v1/rate/default")[20]
	p.readsAt(rate.From, `crmon_timeline_rate_per_day{axis="event_time"}`, rate.PerDay)
	first := c.timeline("default").First5Sigma["lr"]
	const passage = `crmon_timeline_first_5_sigma_timestamp_seconds{axis="event_time", statistic="lr"}`
	p.readsAt(first, passage, float64(first.UnixMilli())/1e3)
	p.readsAt(first.Add(-time.Second), passage)
	p.readsAt(newYear(2020), `max_over_time(count(crmon_timeline_events{axis="event_time"})[10y:7d])`, 1)

	// With no more settings than the three that matter, external labels come as matchers.
	plain := startPrometheus(t, program, t.TempDir(), c, "global:", "global:\n  external_labels: {site: malargue}", "filter_external_labels: false", "")
	must(t, plain.showsTimeline(c.timeline("default"), newYear(2003), newYear(2022), 30*oneDay))
}

func TestPrometheusReadsAugersTimeline(t *testing.T) {
	t.Parallel()
	program := testenv.Prometheus(t)
	settings, err := os.ReadFile(testenv.Shared(t, "reference/auger-32eev.yaml"))
	must(t, err)
	c := newSite(t, string(settings)).start()
	c.publishFiles(testenv.Shared(t, "data/AugerApJS2022_Yr_JD_UTC_Th_Ph_RA_Dec_E_Expo.dat"))
	final := c.result("default/all", 2635)
	p := startPrometheus(t, program, t.TempDir(), c)
	p.showsAtEveryStep(c.timeline("default"))
	last := p.ask(`crmon_timeline_sigma{axis="event_time", statistic="lr_robust"}`, newYear(2022), newYear(2022), 0)[0].Values[0]
	if math.Abs(float64(last.Value)-*final.Robust.LR) > 1e-6 {
		t.Errorf("the curve ends at %v, and the result has %g", last, *final.Robust.LR)
	}
}
