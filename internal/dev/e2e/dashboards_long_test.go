//go:build unix && long

package e2e

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/event"
	"crmon/internal/dev/testenv"
)

func TestLongDashboardsAgainstPrometheus(t *testing.T) {
	t.Parallel()
	program, promtool := testenv.Prometheus(t), testenv.Program(t, "promtool")

	// Between them, the monitors have every finding: suppression, a mere hint of it, and joint fits.
	const settings = `
analysis: {resolution: {p1: 0}, exposure: {per_year: 1000}, systematic: {p1: 0.05}}
windows: [{name: recent, events: 2000}]
monitors:
  - {name: default, subject: ` + subject + `}
  - {name: hint, subject: crmon.events.hint}
  - {name: steady, subject: crmon.events.steady, analysis: {breaks: none, models: [P]}}
  - {name: both, combine: [default, hint]}
  - {name: tilted, subject: crmon.events.tilted, analysis: {exposure: {total: 600}, scale: {error: 0.05, tilt_above: 30}}}
  - {name: aligned, combine: [default, tilted]}
alerts: {%s}`
	c := newSite(t, fmt.Sprintf(settings, newWebhook(t).receiver())).start()
	p := startPrometheus(t, program, t.TempDir(), c)
	live := view{prometheus: p, dashboards: readDashboards(t), monitor: "default", length: 6 * time.Hour}
	live.tile("State", "Not armed")
	live.tile("Finding", "No verdict")
	live.tile("Significance", "unknown")
	live.tile("Last event", "none yet")
	p.reads(`crmon_rejected_events_total{monitor="default", reason="energy_not_positive"}`, 0) // before its first burst

	// The detector runs on one day in 25, since a timeline costs a search for breaks for each day that has events.
	start := time.Now().Add(-700 * oneDay).Truncate(oneDay)
	events := skyEvents(t, 10_000, 0, start, 28*oneDay)
	for i, e := range events {
		events[i].Time = e.Time.Add(24 * e.Time.Sub(start).Truncate(oneDay))
	}
	publish(t, c.nats, events[:120])
	live.tile("State", "No alerts")
	live.tile("Finding", "No suppression seen")
	live.tile("Waiting for the crew", "Nothing")
	live.tile("Energy", "none")
	live.tile("First at 5σ", "not yet")
	publish(t, c.nats, append(events[120:], event.Event{Energy: -1}))
	live.tile("State", "Critical alert")
	live.tile("Finding", "Suppression observed")
	live.tile("Events", 10_000)
	live.tile("Significance", *c.searched("default/all", 10_000).Finding.Sigma)

	// The quantiles of a power law without its highest five give an LR between 2σ and 3σ.
	hint := slices.Clone(events[:996])
	for i := range hint {
		hint[i].Energy = emin * math.Pow((float64(i*389%996)+5.5)/1001, -1/1.75)
		hint[i].Time = hint[i].Time.Add(time.Duration(max(i-900, 0)) * 5 * time.Minute) // a fall of the rate, to accept
	}
	c.publishOn("crmon.events.hint", hint)
	c.publishOn("crmon.events.steady", skyEvents(t, 1000, 0, start, 700*oneDay)) // for the energy scale
	c.publishOn("crmon.events.tilted", skyEvents(t, 3000, 20_000, start.Add(680*oneDay), time.Second))
	c.result("hint/all", len(hint))
	change[any](c, "POST", "/api/v1/silences", `{"rule": "no-events", "for": "1h", "comment": "work"}`)
	change[any](c, "POST", "/api/v1/rate/hint/accept", "")
	for _, monitor := range []string{"default", "steady"} {
		c.exclude(monitor, accumulate.Exclusion{Period: accumulate.Period{From: start.Add(50 * oneDay), To: start.Add(50*oneDay + time.Hour)}})
	}

	for _, m := range c.monitors() {
		c.timeline(m.Name) // on a busy machine, the first may take longer than a remote read waits
	}
	waiting := live.panel("stat", "Waiting for the crew")
	contains(t, live.of("hint").run(waiting, waiting.Targets[0]).String(), `"on default"`)
	t.Run("every query has data", func(t *testing.T) { live.hasDataIn(t, "default", "hint", "steady", "both", "aligned") })
	t.Run("a joint fit has a spectrum for each set", func(t *testing.T) {
		spectrum := live.panel("trend", "Spectrum")
		drawn := fmt.Sprint(live.of("both").run(spectrum, spectrum.Targets[0]))
		contains(t, drawn, `"Data 1: default"`, `"Data 2: hint"`, `"Model B 2"`, `"Upper limits `, `"Low 1"`)
	})
	t.Run("before the first scrape", func(t *testing.T) { live.showsThePast(t, c.timeline("default")) })

	for _, a := range c.firing() {
		c.acknowledge(a.ID)
	}
	live.tile("State", "In hand")
	// The alerts still fire, but only their onset is marked. A step of an hour still shows that they waited.
	recent := live
	recent.length = 2 * time.Second
	alerts, rules := live.panel("annotation", "Alerts"), live.panel("state-timeline", "Rules")
	eventually(t, func() error {
		return expect(!recent.measures(alerts, alerts.Targets[0]), "an alert is marked for as long as it fires")
	})
	recent.length = 300 * time.Hour
	const firing = 4
	if states := valuesOf(recent.run(rules, rules.Targets[0])); !slices.Contains(states, firing) {
		t.Errorf("in a long range the rules' states are %v", states)
	}

	metrics := c.text("/metrics")
	succeeds(t, metrics, promtool, "check", "metrics")
	// The rules' unit tests make up their series, so they can't notice a wrong name.
	for _, name := range regexp.MustCompile(`crmon_\w+`).FindAllString(readDeployed(t, "prometheus/rules.yml"), -1) {
		contains(t, metrics, "# TYPE "+name+" ")
	}
	const expected = `"CrmonModelRejected|CrmonDataSetsDisagree"` // only one of the joined monitors has a cut-off
	p.reads(`group by (alertname) (ALERTS{alertstate="pending", alertname=~`+expected+`})`, 1, 1)
	p.reads(`ALERTS{alertname!~` + expected + `}`)

	c.stop()
	live.crmonIsDown = true
	p.reads(`group(ALERTS{alertname="CrmonDown"})`, 1)
	if got := live.offers("monitor"); len(got) != 6 {
		t.Errorf("while crmon is down the monitors are %v", got)
	}
	for _, panel := range live.panels {
		want := map[string]string{"Instances": "down", "State": "crmon is down"}[panel.Title]
		if panel.Type == "stat" {
			live.tile(panel.Title, cmp.Or(want, "unknown")) // no tile shows an old value
		}
	}
}

// hasDataIn checks that each query gives something for one of the monitors, at the default range.
func (v view) hasDataIn(t *testing.T, monitors ...string) {
	v.crmon = v.in(t)
	for _, panel := range v.panels {
		v := v
		if panel.Type == "annotation" {
			v.length = 10 * time.Minute // a change needs a scrape in the step before it
		}
		for _, q := range panel.Targets {
			if strings.Contains(q.LegendFormat, "backfill") {
				continue // TestTheTimelineIsBackfilledIntoPrometheus has it
			}
			eventually(t, func() error {
				return expect(slices.ContainsFunc(monitors, func(m string) bool { return v.of(m).measures(panel, q) }),
					"%s has no data: %s", panel.Title, q.Expr)
			})
		}
	}
	v.explainsItself()
}

// showsThePast checks a fixed range that ends long before Prometheus started.
func (v view) showsThePast(t *testing.T, timeline analysis.Timeline) {
	v.crmon = v.in(t)
	then := timeline.Points[len(timeline.Points)*3/4]
	v.end, v.length = then.Time, 1000*oneDay
	if monitors, windows := v.offers("monitor"), v.offers("window"); fmt.Sprint(monitors, windows) != "[aligned both default hint steady tilted] [all recent]" {
		t.Errorf("the variables offer %v and %v", monitors, windows)
	}
	filled := append(v.explainsItself(), v.of("steady").explainsItself()...)
	for _, panel := range v.panels {
		if panel.TimeFrom != "" && !slices.Contains(filled, panel.Title) {
			t.Errorf("%s is empty", panel.Title)
		}
	}
	v.tile("Finding", "Suppression observed")
	v.tile("Events", then.N)
	v.tile("Significance", *then.Finding.Sigma)
	v.tile("Energy", then.Finding.Energy.Value)
	v.tile("State", "not scraped")
}
