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
	"strings"
	"testing"
	"time"

	"github.com/prometheus/common/model"

	"crmon/analysis"
	"crmon/internal/testenv"
	"crmon/stream/event"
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
	succeeds(t, "", promtool, "test", "rules", deployed("prometheus/rules_test.yml"))
	succeeds(t, "", testenv.Program(t, "amtool"), "check-config", deployed("alertmanager/alertmanager.yml"))
}

// grafanaQuery is a query of a panel or an annotation.
type grafanaQuery struct {
	Panel, Expr string
	Instant     bool
}

// grafanaQueries returns every dashboard's queries with the variables filled in, and the variables' own.
func grafanaQueries(t *testing.T) (queries []grafanaQuery, variables []string) {
	fill := strings.NewReplacer("$monitor", "default", "$window", "all", "$__rate_interval", "10s", "$__interval", "5s").Replace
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
			if len(panel.Targets) == 0 && panel.Type != "row" {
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
type prometheus struct{ *crmon }

func startPrometheus(t *testing.T, program string, c *crmon) prometheus {
	settings := strings.NewReplacer(
		"crmon:9417", strings.TrimPrefix(c.http, "http://"), "alertmanager:9093", newWebhook(t).Listener.Addr().String(),
		"rules.yml", deployed("prometheus/rules.yml"), "scrape_interval: 5s", "scrape_interval: 1s", "evaluation_interval: 15s", "evaluation_interval: 1s",
	).Replace(readDeployed(t, "prometheus/prometheus.yml"))
	address := freeAddress(t)
	p := spawn(t, exec.Command(program, "--config.file", writeFile(t, "prometheus.yml", settings), "--storage.tsdb.path", t.TempDir(), "--web.listen-address", address))
	p.await("Server is ready")
	return prometheus{&crmon{process: p, http: "http://" + address}}
}

// values runs a query as Grafana does. A query that Prometheus refuses ends the test.
func (p prometheus) values(q grafanaQuery) (values []float64) {
	p.t.Helper()
	now, path := time.Now().Unix(), "/api/v1/query?"
	if !q.Instant {
		path = fmt.Sprintf("/api/v1/query_range?start=%d&end=%d&step=1&", now-2, now)
	}
	reply := get[struct {
		Data struct {
			Result []struct {
				Value  *model.SamplePair
				Values []model.SamplePair
			}
		}
	}](p.crmon, path+"query="+url.QueryEscape(q.Expr))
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

func TestDashboardsAgainstPrometheus(t *testing.T) {
	t.Parallel()
	program, promtool := testenv.Program(t, "prometheus"), testenv.Program(t, "promtool")
	queries, variables := grafanaQueries(t)
	tile := func(title string) grafanaQuery {
		return queries[slices.IndexFunc(queries, func(q grafanaQuery) bool { return q.Panel == title && q.Instant })]
	}
	const quiet, acknowledged, unknown, critical = 0, 1, 2, 5 // the values of the tile State

	c := newSite(t, "analysis: {resolution: {p1: 0}}\nwindows: [{name: recent, events: 2000}]\nalerts: {"+newWebhook(t).receiver()+"}").start()
	p := startPrometheus(t, program, c)
	p.reads(tile("State"), unknown)
	p.reads(tile("TP"))

	// A break well inside the data, so that every parameter has both of its errors.
	sampler, err := analysis.NewSampler(analysis.Spectrum{Model: analysis.DP, Gamma: 2.75, ECut: 3 * emin, Delta: 4.75}, analysis.Detector{}, emin)
	must(t, err)
	rng, events := rand.New(rand.NewPCG(1, 2)), make([]event.Event, 10_000)
	for i := range events {
		events[i].Energy = sampler.Draw(rng)
	}
	publish(t, c.nats, events[:120])
	p.reads(tile("State"), quiet)
	publish(t, c.nats, append(events[120:], event.Event{Energy: -1}))
	p.reads(tile("State"), critical)
	p.reads(tile("Events"), 10_000)
	p.reads(tile("TP"), *c.result("default/all", 10_000).TP.Sigma)

	for _, q := range queries {
		eventually(t, func() error {
			values := p.values(q)
			return expect(len(values) > 0 && !slices.ContainsFunc(values, math.IsNaN), "%s reads %v: %s", q.Panel, values, q.Expr)
		})
	}
	for _, variable := range variables {
		parts := regexp.MustCompile(`^label_values\((.*), (\w+)\)$`).FindStringSubmatch(variable)
		got := get[struct{ Data []string }](p.crmon, "/api/v1/label/"+parts[2]+"/values?match[]="+url.QueryEscape(parts[1])).Data
		if want := map[string][]string{"monitor": {"default"}, "window": {"all", "recent"}}[parts[2]]; !slices.Equal(got, want) {
			t.Errorf("%s gives %v, want %v", variable, got, want)
		}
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
	p.reads(grafanaQuery{"the rules", "ALERTS", true})

	c.stop()
	p.reads(alerting, 1)
	p.reads(tile("Instances"), 0)
	for _, q := range queries {
		if q.Instant && q.Panel != "Instances" {
			p.reads(q) // no tile shows an old value
		}
	}
}
