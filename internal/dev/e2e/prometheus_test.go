//go:build unix

package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/common/model"

	"crmon/analysis"
	"crmon/event"
	"crmon/internal/base/secret"
	"crmon/internal/dev/testenv"
	"crmon/stream"
)

func deployed(name string) string { return filepath.Join(testenv.Root(), "deploy", name) }

func readDeployed(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile(deployed(name))
	must(t, err)
	return string(content)
}

func succeeds(t *testing.T, input, program string, args ...string) {
	t.Helper()
	cmd := exec.Command(program, args...)
	cmd.Stdin = strings.NewReader(input)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("%s %v: %v\n%s", program, args, err, out)
	}
}

func TestDeployedSettingsPassTheirCheckers(t *testing.T) {
	t.Parallel()
	succeeds(t, "", testenv.Binary(t), "config", "check", "--config", deployed("crmon.yaml"))
	promtool := testenv.Program(t, "promtool")
	succeeds(t, "", promtool, "check", "config", deployed("prometheus/prometheus.yml"))
	succeeds(t, "", promtool, "test", "rules", deployed("prometheus/rules_test.yml"), deployed("prometheus/rules_days_test.yml"))
	succeeds(t, "", testenv.Program(t, "amtool"), "check-config", deployed("alertmanager/alertmanager.yml"))
}

// grafanaQuery is a query of a panel or an annotation.
type grafanaQuery struct {
	Panel, Expr string
	Instant     bool
}

// grafanaQueries returns every dashboard's queries with the variables but $monitor filled in, and the variables' own.
func grafanaQueries(t *testing.T) (queries []grafanaQuery, variables []string) {
	fill := strings.NewReplacer("$window", "all", "$set", ".*", "$__rate_interval", "10s", "$__interval", "5s").Replace
	files, _ := filepath.Glob(deployed("grafana/dashboards/*.json"))
	for _, file := range files {
		var dashboard struct {
			Panels []struct {
				Type, Title string
				Targets     []grafanaQuery
			}
			Annotations struct{ List []grafanaQuery }
			Templating  struct {
				List []struct{ Type, Query string }
			}
		}
		must(t, json.Unmarshal([]byte(readDeployed(t, "grafana/dashboards/"+filepath.Base(file))), &dashboard))
		for _, panel := range dashboard.Panels {
			if len(panel.Targets) == 0 && panel.Type != "row" && panel.Type != "text" {
				t.Errorf("the panel %s has no query", panel.Title)
			}
			for _, q := range panel.Targets {
				queries = append(queries, grafanaQuery{panel.Title, fill(q.Expr), q.Instant})
			}
		}
		for _, q := range dashboard.Annotations.List {
			queries = append(queries, grafanaQuery{"annotation", fill(q.Expr), false})
		}
		for _, variable := range dashboard.Templating.List {
			if variable.Type == "query" {
				variables = append(variables, fill(variable.Query))
			}
		}
	}
	return queries, variables
}

// prometheus is a server with the deployed settings, at the test's addresses and a faster pace.
type prometheus struct {
	*crmon
	since       time.Time
	crmonIsDown bool
}

// startPrometheus takes further pairs of old and new text for the settings.
func startPrometheus(t *testing.T, program, storage string, c *crmon, changes ...string) prometheus {
	settings := strings.NewReplacer(append(changes,
		"crmon:9417", strings.TrimPrefix(c.http, "http://"), "alertmanager:9093", newWebhook(t).Listener.Addr().String(),
		"rules.yml", deployed("prometheus/rules.yml"), "scrape_interval: 5s", "scrape_interval: 1s", "evaluation_interval: 15s", "evaluation_interval: 1s",
	)...).Replace(readDeployed(t, "prometheus/prometheus.yml"))
	address := freeAddress(t)
	p := spawn(t, exec.Command(program, "--config.file", writeFile(t, "prometheus.yml", settings), "--storage.tsdb.path", storage,
		"--storage.tsdb.retention.time=30y", "--web.listen-address", address))
	p.await("Server is ready")
	return prometheus{crmon: &crmon{process: p, http: "http://" + address}, since: time.Now()}
}

// ask runs a range query, or with no step an instant one. An error or a warning, as of a failed remote read, ends the test.
func (p prometheus) ask(expr string, from, to time.Time, step time.Duration) (matrix model.Matrix) {
	p.t.Helper()
	route, form := "query", url.Values{"query": {expr}, "time": {to.UTC().Format(time.RFC3339Nano)}}
	if step > 0 {
		route = "query_range"
		form = url.Values{"query": {expr}, "start": {from.UTC().Format(time.RFC3339Nano)}, "end": form["time"], "step": {fmt.Sprint(step.Seconds())}}
	}
	reply := get[struct {
		Warnings []string
		Data     struct {
			Result []struct {
				Metric model.Metric
				Value  *model.SamplePair
				Values []model.SamplePair
			}
		}
	}](p.crmon, "/api/v1/"+route+"?"+form.Encode())
	if len(reply.Warnings) > 0 && !p.crmonIsDown {
		p.t.Fatalf("%s: %v", expr, reply.Warnings)
	}
	for _, series := range reply.Data.Result {
		if series.Value != nil {
			series.Values = append(series.Values, *series.Value)
		}
		matrix = append(matrix, &model.SampleStream{Metric: series.Metric, Values: series.Values})
	}
	return matrix
}

func valuesOf(matrix model.Matrix) (values []float64) {
	for _, series := range matrix {
		for _, sample := range series.Values {
			values = append(values, float64(sample.Value))
		}
	}
	return values
}

func (p prometheus) readsAt(at time.Time, expr string, want ...float64) {
	p.t.Helper()
	if got := valuesOf(p.ask(expr, at, at, 0)); !slices.Equal(got, want) {
		p.t.Errorf("at %v, %s reads %v, want %v", at, expr, got, want)
	}
}

// values runs a query as Grafana does. A query that Prometheus refuses ends the test.
func (p prometheus) values(q grafanaQuery) (values []float64) {
	p.t.Helper()
	now, path := time.Now().Unix(), "/api/v1/query?"
	if !q.Instant {
		path = fmt.Sprintf("/api/v1/query_range?start=%d&end=%d&step=1&", p.since.Unix(), now)
	}
	reply := get[struct {
		Data struct {
			Result []struct {
				Value  *model.SamplePair
				Values []model.SamplePair
			}
		}
	}](p.crmon, path+"query="+url.QueryEscape(strings.ReplaceAll(q.Expr, "$monitor", "default")))
	for _, series := range reply.Data.Result {
		if series.Value != nil {
			series.Values = append(series.Values, *series.Value)
		}
		for _, sample := range series.Values {
			values = append(values, float64(sample.Value))
		}
	}
	return values
}

func (p prometheus) reads(q grafanaQuery, want ...float64) {
	p.t.Helper()
	eventually(p.t, func() error {
		got := p.values(q)
		return expect(slices.Equal(got, want), "%s reads %v, want %v: %s", q.Panel, got, want, q.Expr)
	})
}

// skyEvents draws n events of a spectrum that breaks at 3 emin, evenly over a span of time, with ids from firstID.
func skyEvents(t *testing.T, n, firstID int, from time.Time, span time.Duration) []event.Event {
	sampler, err := analysis.NewSampler(analysis.Spectrum{Model: analysis.DP, Gamma: 2.75, ECut: 3 * emin, Delta: 4.75}, analysis.Detector{}, emin)
	must(t, err)
	rng, events := rand.New(rand.NewPCG(1, uint64(firstID))), make([]event.Event, n)
	for i := range events {
		at := from.Add(time.Duration((float64(i) + rng.Float64()) / float64(n) * float64(span)))
		events[i] = event.Event{ID: strconv.Itoa(firstID + i), Time: at, Energy: sampler.Draw(rng)}
	}
	return events
}

func TestDashboardsAgainstPrometheus(t *testing.T) {
	t.Parallel()
	program, promtool := testenv.Prometheus(t), testenv.Program(t, "promtool")
	queries, variables := grafanaQueries(t)
	tile := func(title string) grafanaQuery {
		return queries[slices.IndexFunc(queries, func(q grafanaQuery) bool { return q.Panel == title && q.Instant })]
	}
	const quiet, acknowledged, unknown, critical = 0, 1, 2, 5 // the values of the tile State

	// Between them, the monitors have every finding: suppression, a mere hint of it, and a joint fit.
	const settings = `
analysis: {resolution: {p1: 0}, exposure: {total: 1000}}
windows: [{name: recent, events: 2000}]
monitors: [{name: default, subject: ` + subject + `}, {name: hint, subject: crmon.events.hint}, {name: both, combine: [default, hint]}]
alerts: {%s}`
	c := newSite(t, fmt.Sprintf(settings, newWebhook(t).receiver())).start()
	p := startPrometheus(t, program, t.TempDir(), c)
	p.reads(tile("State"), unknown)
	p.reads(tile("TP"))
	p.reads(grafanaQuery{"a counter before its first burst", `crmon_rejected_events_total{monitor="default", reason="energy_not_positive"}`, true}, 0)

	events := skyEvents(t, 10_000, 0, time.Now().Add(-100*time.Hour), 100*time.Hour)
	publish(t, c.nats, events[:120])
	p.reads(tile("State"), quiet)
	publish(t, c.nats, append(events[120:], event.Event{Energy: -1}))
	p.reads(tile("State"), critical)
	p.reads(tile("Events"), 10_000)
	p.reads(tile("TP"), *c.result("default/all", 10_000).Robust.TP)

	// The quantiles of a power law without its highest five give an LR between 2σ and 3σ.
	hint := slices.Clone(events[:996])
	for i := range hint {
		hint[i].Energy = emin * math.Pow((float64(i*389%996)+5.5)/1001, -1/1.75)
		hint[i].Time = hint[i].Time.Add(time.Duration(max(i-900, 0)) * 5 * time.Minute) // a fall of the rate, to accept
	}
	must(t, send(t.Context(), stream.Options{URL: secret.Text(c.nats)}, "crmon.events.hint", hint))
	c.result("hint/all", len(hint))
	for path, body := range map[string]string{
		"silences": `{"rule": "no-events", "for": "1h", "comment": "work"}`, "exclusions/default": `{"event": 7, "reason": "noise"}`, "rate/hint/accept": "",
	} {
		if status, reply := c.request("POST", "/api/v1/"+path, body); status != 200 {
			t.Fatalf("%s: %d %s", path, status, reply)
		}
	}

	for _, q := range queries {
		if strings.Contains(q.Expr, "crmon_timeline") {
			continue // TestTheTimelineIsBackfilledIntoPrometheus has it
		}
		eventually(t, func() error {
			var values []float64
			for _, monitor := range []string{"default", "hint", "both"} {
				values = append(values, p.values(grafanaQuery{q.Panel, strings.ReplaceAll(q.Expr, "$monitor", monitor), q.Instant})...)
			}
			return expect(len(values) > 0 && !slices.ContainsFunc(values, math.IsNaN), "%s reads %v: %s", q.Panel, values, q.Expr)
		})
	}
	for _, variable := range variables {
		parts := regexp.MustCompile(`^label_values\((.*), (\w+)\)$`).FindStringSubmatch(variable)
		monitor, want := "default", map[string][]string{"monitor": {"both", "default", "hint"}, "window": {"all", "recent"}, "set": {"default", "hint"}}[parts[2]]
		if parts[2] == "set" {
			monitor = "both"
		}
		eventually(t, func() error {
			got := get[struct{ Data []string }](p.crmon, "/api/v1/label/"+parts[2]+"/values?match[]="+url.QueryEscape(strings.ReplaceAll(parts[1], "$monitor", monitor))).Data
			return expect(slices.Equal(got, want), "%s gives %v, want %v", variable, got, want)
		})
	}
	for _, picture := range regexp.MustCompile(`/plots/[^?]*`).FindAllString(readDeployed(t, "grafana/dashboards/spectrum.json"), -1) {
		contains(t, c.text(strings.NewReplacer("$monitor", "default", "$window", "all").Replace(picture)), "<svg")
	}
	t.Logf("%d queries of panels and annotations, and %d of variables, return data", len(queries), len(variables))

	for _, a := range c.firing() {
		c.acknowledge(a.ID)
	}
	p.reads(tile("State"), acknowledged)

	metrics := c.text("/metrics")
	succeeds(t, metrics, promtool, "check", "metrics")
	// The rules' unit tests make up their series, so they can't notice a wrong name.
	for _, name := range regexp.MustCompile(`crmon_\w+`).FindAllString(readDeployed(t, "prometheus/rules.yml"), -1) {
		contains(t, metrics, "# TYPE "+name+" ")
	}
	alerting := grafanaQuery{"a rule", `group(ALERTS{alertname="CrmonDown"})`, true}
	const expected = `"CrmonModelRejected|CrmonDataSetsDisagree"` // only one of the joined monitors has a cut-off
	p.reads(grafanaQuery{"two rules", `ALERTS{alertstate="pending", alertname=~` + expected + `}`, true}, 1, 1)
	p.reads(grafanaQuery{"the other rules", `ALERTS{alertname!~` + expected + `}`, true})

	c.stop()
	p.reads(alerting, 1)
	p.reads(tile("Instances"), 0)
	for _, q := range queries {
		if q.Instant && q.Panel != "Instances" {
			p.reads(q) // no tile shows an old value
		}
	}
}

func TestTheTimelineIsBackfilledIntoPrometheus(t *testing.T) {
	t.Parallel()
	program, promtool := testenv.Prometheus(t), testenv.Program(t, "promtool")
	const year = 365 * 24 * time.Hour
	c := newSite(t, "analysis: {resolution: {p1: 0}}").start()
	publish(t, c.nats, skyEvents(t, 1500, 0, time.Date(2004, 1, 1, 0, 0, 0, 0, time.UTC), 17*year))
	final := c.result("default/all", 1500)

	storage, file := t.TempDir(), writeFile(t, "timeline.om", c.text("/api/v1/results/default/all/timeline?format=openmetrics"))
	succeeds(t, "", promtool, "tsdb", "create-blocks-from", "openmetrics", "--max-block-duration=8760h", file, storage)
	p := startPrometheus(t, program, storage, c)

	queries, _ := grafanaQueries(t)
	panel := queries[slices.IndexFunc(queries, func(q grafanaQuery) bool { return strings.Contains(q.Expr, "crmon_timeline") })]
	expr := strings.NewReplacer("$monitor", "default", "[5s]", "[7d]").Replace(panel.Expr)
	reply := get[struct{ Data struct{ Result model.Matrix } }](p.crmon, "/api/v1/query_range?start=2003-01-01T00:00:00Z&end=2026-01-01T00:00:00Z&step=7d&query="+url.QueryEscape(expr))
	i := slices.IndexFunc(reply.Data.Result, func(s *model.SampleStream) bool { return s.Metric["statistic"] == "lr_robust" })
	if len(reply.Data.Result) != 6 || i < 0 {
		t.Fatalf("the panel has %v", reply.Data.Result)
	}
	timeline, curve := get[analysis.Timeline](c, "/api/v1/results/default/all/timeline"), reply.Data.Result[i].Values
	first := curve[slices.IndexFunc(curve, func(s model.SamplePair) bool { return s.Value >= 5 })].Timestamp.Time()
	if late := first.Sub(timeline.First5Sigma["lr_robust"]); late < 0 || late > 7*24*time.Hour || math.Abs(float64(curve[len(curve)-1].Value)-*final.Robust.LR) > 1e-6 {
		t.Errorf("the curve passes 5σ on %v and ends at %v, want %v and %g", first, curve[len(curve)-1], timeline.First5Sigma, *final.Robust.LR)
	}
	p.reads(grafanaQuery{"scraping beside the backfill", `max(crmon_window_events{window="all"})`, true}, 1500)
}
