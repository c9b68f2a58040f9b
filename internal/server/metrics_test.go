package server

import (
	"compress/gzip"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"

	"crmon/analysis"
	"crmon/config"
	"crmon/internal/dev/testenv"
)

func TestMetrics(t *testing.T) {
	h := newHeld()
	text := h.get("/metrics").Body.String()
	r := h.snapshot.Monitors[0].Windows[0].Result
	gamma := r.Fits[analysis.P].Params["gamma"]
	for _, want := range []string{
		fmt.Sprint(`crmon_significance_sigma{monitor="sd",statistic="tp",window="all"} `, *r.TP.Sigma),
		fmt.Sprint(`crmon_significance_sigma{monitor="sd",statistic="lr_fp",window="all"} `, r.LR[analysis.FP].Sigma),
		fmt.Sprint(`crmon_fit_parameter_error{model="P",monitor="sd",parameter="gamma",side="lo",window="all"} `, *gamma.ErrLo),
		`crmon_window_events{monitor="sd",window="all"} 1900`,
		`crmon_window_events{monitor="sd",window="recent"} 0`,
		`crmon_result_ok{monitor="sd",window="recent"} 0`,
		`crmon_events_total{monitor="sd",outcome="accepted"} 1900`,
		`crmon_events_total{monitor="sd",outcome="below_emin"} 2`,
		`crmon_events_total{monitor="sd",outcome="cut"} 3`,
		`crmon_events_total{monitor="sd",outcome="duplicate"} 4`,
		`crmon_events_total{monitor="sd",outcome="rejected"} 5`,
		`crmon_alert_firing{monitor="sd",rule="suppression-tp"} 1`,
		`crmon_alert_firing{monitor="sd",rule="spectrum-drift"} 0`,
		`crmon_rule_unknown{monitor="sd",rule="spectrum-drift"} 1`,
		`crmon_rule_threshold{monitor="sd",rule="suppression-evidence",statistic="anytime",window="all"} 3`,
		fmt.Sprint(`crmon_significance_sigma{monitor="sd",statistic="lr_robust",window="all"} `, *r.Robust.LR),
		fmt.Sprint(`crmon_margin_ratio{monitor="sd",window="all"} `, *r.Robust.Margin),
		fmt.Sprint(`crmon_feature_energy_eev{feature="1",kind="softening",monitor="sd",window="all"} `, r.SpectrumFit.Features[0].Energy.Value),
		`crmon_rejected_events_total{monitor="sd",reason="not_json"} 5`,
		`crmon_rejected_events_total{monitor="sd",reason="energy_missing"} 0`,
		`crmon_id_conflicts_total{monitor="sd"} 8`,
		`crmon_excluded_events{monitor="sd",window="all"} 0`,
		`crmon_silences{monitor="sd",state="active"} 0`,
		`crmon_consumer_lag_messages{monitor="sd"} 7`,
		`crmon_refit_duration_seconds{monitor="sd",window="all"} 0.25`,
		`crmon_last_event_timestamp_seconds{monitor="sd"} 1.7000000005e+09`,
		`crmon_receiver_failures_total{monitor="sd",receiver="am"} 6`,
		`crmon_monitor_active{monitor="idle"} 0`,
	} {
		if !strings.Contains(text, "\n"+want+"\n") {
			t.Errorf("there is no %s", want)
		}
	}
	for _, unknown := range []string{
		`crmon_significance_sigma.*(window="recent"|statistic="drift")`, `crmon_window_events.*window="new"`,
		`crmon_last_refit.*window="new"`, `crmon_events_total{monitor="idle"`, `crmon_rule_value.*drift`, `crmon_.* NaN`,
	} {
		if line := regexp.MustCompile(unknown).FindString(text); line != "" {
			t.Errorf("what is unknown is exported: %s", line)
		}
	}
	if problems, err := promlint.New(strings.NewReader(text)).Lint(); err != nil || len(problems) > 0 {
		t.Error(problems, err)
	}

	manual, err := os.ReadFile(filepath.Join(testenv.Root(), "docs", "api.md"))
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, m := range definedMetrics {
		names = append(names, m.name)
	}
	for _, m := range timelineMetrics {
		names = append(names, m.name)
	}
	for _, name := range names {
		if !strings.Contains(string(manual), "`"+name+"`") {
			t.Errorf("docs/api.md lacks %s", name)
		}
	}
}

func TestPrometheusReadsAnyLabelAndNoSeriesTwice(t *testing.T) {
	h := newHeld()
	h.snapshot.Version = "a\"b\\c\nd\xff"
	request := httptest.NewRequest(http.MethodGet, "/metrics", nil)
	request.Header.Set("Accept-Encoding", "gzip")
	for range 2 { // the second reuses the first's memory
		text, err := gzip.NewReader(h.serve(request, config.HTTP{}).Body)
		if err != nil {
			t.Fatal(err)
		}
		parser := expfmt.NewTextParser(model.LegacyValidation)
		families, err := parser.TextToMetricFamilies(text)
		if err != nil || families["go_goroutines"] == nil {
			t.Fatal(err, len(families))
		}
		if got := families["crmon_build_info"].GetMetric()[0].GetLabel()[0].GetValue(); got != "a\"b\\c\nd\uFFFD" {
			t.Errorf("the version reads %q", got)
		}
		// The library's registry refuses a series that comes twice, or with other labels than its like.
		gathered := func() ([]*dto.MetricFamily, error) { return slices.Collect(maps.Values(families)), nil }
		if _, err := (prometheus.Gatherers{prometheus.GathererFunc(gathered)}).Gather(); err != nil {
			t.Error(err)
		}
	}
}

// BenchmarkMetrics scrapes ten monitors as Prometheus does.
func BenchmarkMetrics(b *testing.B) {
	h := newHeld()
	m := h.snapshot.Monitors[0]
	m.Windows[1].Result = m.Windows[0].Result
	h.snapshot.Monitors = nil
	for i := range 10 {
		m.Name = fmt.Sprint("m", i)
		h.snapshot.Monitors = append(h.snapshot.Monitors, m)
	}
	handler := newMetricsHandler(h, slog.New(slog.DiscardHandler))
	request := httptest.NewRequest(http.MethodGet, "/metrics", nil)
	request.Header.Set("Accept-Encoding", "gzip")
	b.ReportAllocs()
	for b.Loop() {
		handler.ServeHTTP(httptest.NewRecorder(), request)
	}
}
