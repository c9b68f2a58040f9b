//go:build unix

package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/common/model"

	"crmon/analysis"
	"crmon/event"
	"crmon/internal/dev/testenv"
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

// prometheus is a server with the deployed settings, at the test's addresses and a faster pace.
type prometheus struct {
	*crmon
	crmonIsDown bool
}

// startPrometheus takes further pairs of old and new text for the settings.
func startPrometheus(t *testing.T, program, storage string, c *crmon, changes ...string) prometheus {
	settings := strings.NewReplacer(append(changes,
		"crmon:9417", strings.TrimPrefix(c.http, "http://"), "alertmanager:9093", newWebhook(t).Listener.Addr().String(),
		"remote_timeout: 15s", "remote_timeout: 1m",
		"rules.yml", deployed("prometheus/rules.yml"), "scrape_interval: 5s", "scrape_interval: 1s", "evaluation_interval: 15s", "evaluation_interval: 1s",
	)...).Replace(readDeployed(t, "prometheus/prometheus.yml"))
	address := freeAddress(t)
	p := spawn(t, exec.Command(program, "--config.file", writeFile(t, "prometheus.yml", settings), "--storage.tsdb.path", storage,
		"--storage.tsdb.retention.time=30y", "--web.listen-address", address))
	p.await("Server is ready")
	return prometheus{crmon: &crmon{process: p, http: "http://" + address}}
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

func (p prometheus) reads(expr string, want ...float64) {
	p.t.Helper()
	eventually(p.t, func() error {
		got := valuesOf(p.ask(expr, time.Time{}, time.Now(), 0))
		return expect(slices.Equal(got, want), "%s reads %v, want %v", expr, got, want)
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

func TestTheTimelineIsBackfilledIntoPrometheus(t *testing.T) {
	t.Parallel()
	program, promtool := testenv.Prometheus(t), testenv.Program(t, "promtool")
	const year = 365 * 24 * time.Hour
	c := newSite(t, "analysis: {resolution: {p1: 0}}").start()
	publish(t, c.nats, skyEvents(t, 1500, 0, time.Date(2004, 1, 1, 0, 0, 0, 0, time.UTC), 17*year))
	final := c.result("default/all", 1500)

	storage, file := t.TempDir(), writeFile(t, "timeline.om", c.text("/api/v1/results/default/all/timeline?format=openmetrics"))
	succeeds(t, "", promtool, "tsdb", "create-blocks-from", "openmetrics", "--max-block-duration=8760h", file, storage)
	p := startPrometheus(t, program, storage, c, "{axis: event_time}", "{axis: never}") // as if it had no remote read

	past := view{prometheus: p, dashboards: readDashboards(t), monitor: "default", end: newYear(2026), length: 300 * 28 * oneDay}
	panel := past.panel("timeseries", "Significance by the date of the events")
	drawn := past.run(panel, panel.Targets[slices.IndexFunc(panel.Targets, func(q grafanaQuery) bool { return strings.Contains(q.LegendFormat, "backfill") })])
	if len(drawn) != 1 {
		t.Fatalf("the panel has %v", drawn)
	}
	timeline, curve := c.timeline("default"), drawn[0].Values
	first := curve[slices.IndexFunc(curve, func(s model.SamplePair) bool { return s.Value >= 5 })].Timestamp.Time()
	if late := first.Sub(timeline.First5Sigma["lr_robust"]); late < 0 || late > 28*oneDay || math.Abs(float64(curve[len(curve)-1].Value)-*final.Robust.LR) > 1e-6 {
		t.Errorf("the curve passes 5σ on %v and ends at %v, want %v and %g", first, curve[len(curve)-1], timeline.First5Sigma, *final.Robust.LR)
	}
	p.reads(`max(crmon_window_events{window="all"})`, 1500) // scraped beside the backfill
}
