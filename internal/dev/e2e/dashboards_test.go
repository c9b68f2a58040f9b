//go:build unix

package e2e

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/common/model"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/event"
	"crmon/internal/dev/testenv"
)

// grafanaPanel is a panel, or an annotation as a panel of one query.
type grafanaPanel struct {
	Type, Title, TimeFrom string
	Targets               []grafanaQuery
	FieldConfig           struct {
		Defaults struct {
			NoValue  string
			Mappings []struct {
				Type    string
				Options json.RawMessage
			}
		}
	}
}

type grafanaQuery struct {
	Expr, LegendFormat string
	Instant            bool
}

// dashboards holds all of the shipped ones.
type dashboards struct {
	panels    []grafanaPanel
	variables []struct{ Name, Type, Query, Regex string }
}

func readDashboards(t *testing.T) (all dashboards) {
	files, _ := filepath.Glob(deployed("grafana/dashboards/*.json"))
	for _, file := range files {
		var dashboard struct {
			Panels      []grafanaPanel
			Annotations struct{ List []struct{ Name, Expr string } }
			Templating  struct {
				List []struct{ Name, Type, Query, Regex string }
			}
		}
		must(t, json.Unmarshal([]byte(readDeployed(t, "grafana/dashboards/"+filepath.Base(file))), &dashboard))
		all.panels = append(all.panels, slices.DeleteFunc(dashboard.Panels, func(p grafanaPanel) bool { return p.Type == "row" })...)
		for _, a := range dashboard.Annotations.List {
			all.panels = append(all.panels, grafanaPanel{Type: "annotation", Title: a.Name, Targets: []grafanaQuery{{Expr: a.Expr}}})
		}
		all.variables = append(all.variables, dashboard.Templating.List...)
	}
	return all
}

func (d dashboards) panel(kind, title string) grafanaPanel {
	return d.panels[slices.IndexFunc(d.panels, func(p grafanaPanel) bool { return p.Type == kind && p.Title == title })]
}

// view is the dashboards as somebody has set them. Without an end, its range ends at the present.
type view struct {
	prometheus
	dashboards
	monitor string
	length  time.Duration
	end     time.Time
}

func (v view) of(monitor string) view {
	v.monitor = monitor
	return v
}

func (v view) to() time.Time {
	if v.end.IsZero() {
		return time.Now().Truncate(time.Millisecond)
	}
	return v.end
}

func (v view) fill(expr string, step time.Duration) string {
	const scrape = time.Second
	return strings.NewReplacer("$monitor", v.monitor, "$window", "all", "$__interval_ms", fmt.Sprint(step.Milliseconds()),
		"$__interval", model.Duration(step).String(), "$__rate_interval", model.Duration(max(step+scrape, 4*scrape)).String()).Replace(expr)
}

// offers returns a variable's values. Grafana reads them at the end of the range.
func (v view) offers(name string) (values []string) {
	for _, variable := range v.variables {
		if variable.Name != name {
			continue
		}
		expr := regexp.MustCompile(`^query_result\((.+)\)$`).FindStringSubmatch(variable.Query)[1]
		for _, series := range v.ask(v.fill(expr, 0), v.to(), v.to(), 0) {
			values = append(values, regexp.MustCompile(strings.Trim(variable.Regex, "/")).FindStringSubmatch(series.Metric.String())[1])
		}
		break
	}
	slices.Sort(values)
	return values
}

// run asks as Grafana does, in about 300 steps.
func (v view) run(panel grafanaPanel, q grafanaQuery) model.Matrix {
	v.t.Helper()
	length := v.length
	if panel.TimeFrom == "$span" && v.end.IsZero() {
		span := v.offers("span")[0]
		count, unit := value(strconv.Atoi(span[:len(span)-1])), span[len(span)-1]
		length = time.Duration(count) * map[byte]time.Duration{'m': time.Minute, 'h': time.Hour, 'd': oneDay, 'M': 30 * oneDay, 'y': 365 * oneDay}[unit]
	}
	to, step := v.to(), max(length/300, 2*time.Second).Truncate(time.Second)
	if q.Instant {
		return v.ask(v.fill(q.Expr, step), to, to, 0)
	}
	return v.ask(v.fill(q.Expr, step), to.Add(-length.Truncate(step)), to, step)
}

// shows returns a tile's text: its word for the value, or else the number.
func (v view) shows(tile grafanaPanel) string {
	var texts []string
	for _, value := range valuesOf(v.run(tile, tile.Targets[0])) {
		var words map[string]struct{ Text string }
		must(v.t, json.Unmarshal(tile.FieldConfig.Defaults.Mappings[0].Options, &words))
		text := fmt.Sprint(value)
		if word, ok := words[text]; ok {
			text = word.Text
		}
		texts = append(texts, text)
	}
	if texts == nil {
		return tile.FieldConfig.Defaults.NoValue
	}
	return strings.Join(texts, " ")
}

func (v view) tile(title string, want any) {
	v.t.Helper()
	eventually(v.t, func() error {
		got := v.shows(v.panel("stat", title))
		return expect(got == fmt.Sprint(want), "the tile %s of %s shows %q, want %v", title, v.monitor, got, want)
	})
}

// measures reports whether a query gives more than a tile's codes for having no value.
func (v view) measures(panel grafanaPanel, q grafanaQuery) bool {
	values := valuesOf(v.run(panel, q))
	if slices.ContainsFunc(values, math.IsNaN) {
		v.t.Errorf("%s of %s has a NaN: %s", panel.Title, v.monitor, q.Expr)
	}
	return slices.ContainsFunc(values, func(x float64) bool { return x > -1000 })
}

// explainsItself runs every query, and returns the panels that have data. The others must say why not.
func (v view) explainsItself() (filled []string) {
	for _, panel := range v.panels {
		var hasData bool
		for _, q := range panel.Targets {
			hasData = v.measures(panel, q) || hasData
		}
		if hasData {
			filled = append(filled, panel.Title)
		} else if panel.Type != "annotation" && len(strings.Fields(panel.FieldConfig.Defaults.NoValue)) < 2 {
			v.t.Errorf("%s of %s is empty, and doesn't say why", panel.Title, v.monitor)
		}
	}
	return filled
}

func TestDashboardsAgainstPrometheus(t *testing.T) {
	t.Parallel()
	program, promtool := testenv.Prometheus(t), testenv.Program(t, "promtool")

	// Between them, the monitors have every finding: suppression, a mere hint of it, and a joint fit.
	const settings = `
analysis: {resolution: {p1: 0}, exposure: {total: 1000}}
windows: [{name: recent, events: 2000}]
monitors: [{name: default, subject: ` + subject + `}, {name: hint, subject: crmon.events.hint}, {name: both, combine: [default, hint]}]
alerts: {%s}`
	c := newSite(t, fmt.Sprintf(settings, newWebhook(t).receiver())).start()
	p := startPrometheus(t, program, t.TempDir(), c)
	live := view{prometheus: p, dashboards: readDashboards(t), monitor: "default", length: 6 * time.Hour}
	live.tile("State", "Not armed")
	live.tile("Finding", "No verdict")
	live.tile("Significance", "unknown")
	live.tile("Last event", "none yet")
	p.reads(`crmon_rejected_events_total{monitor="default", reason="energy_not_positive"}`, 0) // before its first burst

	start := time.Now().Add(-100 * oneDay)
	events := skyEvents(t, 10_000, 0, start, 100*oneDay)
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
		hint[i].Time = hint[i].Time.Add(time.Duration(max(i-900, 0)) * 2 * time.Hour) // a fall of the rate, to accept
	}
	c.publishOn("crmon.events.hint", hint)
	c.result("hint/all", len(hint))
	change[any](c, "POST", "/api/v1/silences", `{"rule": "no-events", "for": "1h", "comment": "work"}`)
	change[any](c, "POST", "/api/v1/rate/hint/accept", "")
	c.exclude("default", accumulate.Exclusion{Period: accumulate.Period{From: start.Add(60 * oneDay), To: start.Add(60*oneDay + time.Hour)}})

	t.Run("every query has data", func(t *testing.T) { live.hasDataIn(t, "default", "hint", "both") })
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
	p.reads(`ALERTS{alertstate="pending", alertname=~`+expected+`}`, 1, 1)
	p.reads(`ALERTS{alertname!~` + expected + `}`)

	c.stop()
	live.crmonIsDown = true
	p.reads(`group(ALERTS{alertname="CrmonDown"})`, 1)
	if got := live.offers("monitor"); len(got) != 3 {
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
	v.end, v.length = then.Time, 100*oneDay
	if monitors, windows := v.offers("monitor"), v.offers("window"); fmt.Sprint(monitors, windows) != "[both default hint] [all recent]" {
		t.Errorf("the variables offer %v and %v", monitors, windows)
	}
	filled := v.explainsItself()
	for _, panel := range v.panels {
		if panel.TimeFrom != "" && !slices.Contains(filled, panel.Title) && !strings.Contains(panel.Title, "scale") {
			t.Errorf("%s is empty", panel.Title)
		}
	}
	v.tile("Finding", "Suppression observed")
	v.tile("Events", then.N)
	v.tile("Significance", *then.Finding.Sigma)
	v.tile("Energy", then.Finding.Energy.Value)
	v.tile("State", "not scraped")
}
