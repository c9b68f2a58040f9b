package page

import (
	"context"
	"errors"
	"math"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/monitor/status"
	"crmon/internal/server"
)

// frozen is a daemon held in one state. The browser test has a real one.
type frozen struct {
	server.Backend
	snapshot status.Snapshot
	input    analysis.Input
	history  func(ctx context.Context) error
	reads    atomic.Int64
}

var settings = analysis.Settings{Emin: 10}

func (f *frozen) Snapshot() status.Snapshot { return f.snapshot }

func (f *frozen) History(ctx context.Context, _, _ string, _ int) ([]*analysis.Result, error) {
	f.reads.Add(1)
	return nil, f.history(ctx)
}

func (f *frozen) Window(context.Context, string, string, accumulate.Period, bool) (analysis.Input, analysis.Settings, error) {
	return f.input, settings, nil
}

func (f *frozen) Timeline(context.Context, string, accumulate.Period) (*analysis.Timeline, error) {
	return &analysis.Timeline{}, nil
}

func (f *frozen) Rates(context.Context, string, accumulate.Period) ([]status.RatePoint, error) {
	return nil, nil
}

func (f *frozen) monitor() *status.Monitor { return &f.snapshot.Monitors[0] }

// healthy holds the n quantiles of a pure power law.
func healthy(n int) *frozen {
	summary := accumulate.NewSummary(10)
	for i := range n {
		summary.Add(10 * math.Pow((float64(i)+0.5)/float64(n), -1/1.75))
	}
	f := &frozen{input: analysis.Input{Summary: summary}, history: func(context.Context) error { return nil }}
	result := analysis.Analyze(f.input, settings)
	result.Time = time.Now()
	f.snapshot = status.Snapshot{Ready: true, Connected: true, RefitInterval: 5 * time.Second, Monitors: []status.Monitor{
		{Name: "first", Active: true, Windows: []status.Window{{Name: "all", Result: &result, LastRefit: time.Now()}, {Name: "recent"}}},
		{Name: "second", Active: true, Windows: []status.Window{{Name: "all"}}},
	}}
	return f
}

func get(h http.Handler, path string) *httptest.ResponseRecorder {
	response := httptest.NewRecorder()
	h.ServeHTTP(response, httptest.NewRequest(http.MethodGet, path, nil))
	return response
}

func TestWhatThePageSays(t *testing.T) {
	critical := alerts.Alert{ID: "c", Monitor: "second", Rule: "suppression-tp", StartsAt: time.Unix(100, 0), Severity: alerts.Critical}
	acknowledged := critical
	acknowledged.Acknowledged = &alerts.Ack{By: "<b>me"}
	for name, c := range map[string]struct {
		events int
		change func(f *frozen)
		stale  bool
		want   []string
	}{
		"quiet":      {500, func(*frozen) {}, false, []string{"level-fine", "No alerts", "No significant flux suppression"}},
		"no events":  {0, func(*frozen) {}, false, []string{`"verdict" class="level-unknown"`, "No events at or above"}},
		"one event":  {1, func(*frozen) {}, false, []string{`"verdict" class="level-unknown"`, "<h3>TP</h3><b>–</b>"}},
		"no refit":   {0, func(f *frozen) { f.monitor().Windows[0] = status.Window{Name: "all"} }, false, []string{"no refit yet", "<h3>Events</h3><b>–</b>"}},
		"stuck":      {500, func(f *frozen) { f.monitor().Windows[0].LastRefit = time.Now().Add(-10 * time.Minute) }, true, []string{"10 min ago", "Not up to date"}},
		"behind":     {500, func(f *frozen) { f.monitor().Behind = 3 * time.Hour }, true, []string{"3 h ago"}},
		"no broker":  {500, func(f *frozen) { f.snapshot.Connected = false }, true, []string{"not connected to NATS"}},
		"on standby": {500, func(f *frozen) { f.monitor().Active, f.monitor().Holder = false, "other" }, true, []string{"runs on other"}},
		"no history": {500, func(f *frozen) { f.history = func(context.Context) error { return errors.New("gone") } }, false, []string{"be read: gone", "<svg"}},
		"too few events for any rule": {20, func(f *frozen) {
			f.monitor().Rules = []alerts.RuleStatus{
				{Rule: alerts.SpectrumRules("")[0], State: alerts.Unknown, Reason: "it needs 100 events"},
				{Rule: alerts.HealthRules(time.Second)[0], State: alerts.Quiet},
			}
		}, false, []string{`"verdict" class="level-unknown"`, "it needs 100 events"}},
		"an alert on another monitor": {500, func(f *frozen) { f.snapshot.Monitors[1].Alerts = []alerts.Alert{critical} }, false,
			[]string{`"verdict" class="level-critical"`, "<h2>suppression-tp on second</h2>", `data-id="c"`}},
		"only an acknowledged alert": {500, func(f *frozen) { f.monitor().Alerts = []alerts.Alert{acknowledged} }, false,
			[]string{`"verdict" class="level-info"`, "1 alert, acknowledged"}},
		"a new warning beside an acknowledged alert": {500, func(f *frozen) {
			f.monitor().Alerts = []alerts.Alert{acknowledged, {ID: "w", Severity: alerts.Warning, StartsAt: time.Unix(50, 0)}}
		}, false, []string{`"verdict" class="level-warning"`, "of 2 alerts", "&lt;b&gt;me"}},
		"a warning that is newer than a critical alert": {500, func(f *frozen) {
			f.monitor().Alerts = []alerts.Alert{critical, {Rule: "outlier", Severity: alerts.Warning, StartsAt: time.Unix(200, 0), Summary: "One at 3.5 ZeV. More."}}
		}, false, []string{`"verdict" class="level-critical"`, "<h2>outlier on", "suppression-tp is critical", "<p>One at 3.5 ZeV.</p>", "<p>No significant flux"}},
		"three rules with one finding": {500, func(f *frozen) {
			for _, id := range []string{"a", "b", "c"} {
				f.monitor().Alerts = append(f.monitor().Alerts, alerts.Alert{ID: id, Finding: "suppression", Severity: alerts.Warning, StartsAt: time.Unix(9, 0)})
			}
			f.monitor().Alerts[1].Acknowledged = &alerts.Ack{}
		}, false, []string{"<h2>suppression on", "<small>1 alert,", `data-id="a c"`}},
		"a silenced alert": {500, func(f *frozen) {
			f.monitor().Alerts = []alerts.Alert{{Severity: alerts.Critical, Silenced: true}}
			f.monitor().Silences = []alerts.Silence{{ID: "s", To: time.Now().Add(time.Hour), Comment: "<i>work"}}
		}, false, []string{`"verdict" class="level-info"`, "1 alert, silenced", "&lt;i&gt;work", "every rule"}},
		"conflicts, an exclusion and a failing receiver": {500, func(f *frozen) {
			m := f.monitor()
			m.Conflicts, m.ConflictExamples = 1200, []status.Conflict{{ID: "<i>7", Counted: 12.5, Energy: 13}}
			m.Exclusions = []accumulate.Exclusion{{Run: `"><i>`, Reason: "<i>trip"}}
			m.Receivers = []alerts.ReceiverStatus{{Name: "chat", Error: "answered 400", Queued: 3, Dropped: 2}}
		}, false, []string{"Id conflicts: 1,200", "&lt;i&gt;7", "12.5 EeV", "&lt;i&gt;trip", `data-name="run &#34;&gt;&lt;i&gt;"`, "chat (3 waiting): answered 400", "chat never got: 2"}},
		"a joint fit": {500, func(f *frozen) { f.monitor().Combine = []string{"a", "b"} }, false, []string{"significance-events"}},
	} {
		t.Run(name, func(t *testing.T) {
			f := healthy(c.events)
			c.change(f)
			body := get(New(f, "v1"), "/").Body.String()
			for _, want := range c.want {
				if !strings.Contains(body, want) {
					t.Errorf("the page lacks %q", want)
				}
			}
			if got := strings.Contains(body, `class="page stale"`); got != c.stale {
				t.Errorf("stale is %v", got)
			}
			if outside := regexp.MustCompile(`(src|href)="(\w+:|/)[^"]*`).FindString(body); outside != "" {
				t.Errorf("a link is not relative: %s", outside)
			}
		})
	}
}

func TestRoutes(t *testing.T) {
	h := New(healthy(300), "v1")
	for _, c := range []struct {
		path        string
		status      int
		contentType string
		want        string
	}{
		{"/?monitor=second", 200, "text/html", "report/second/all"},
		{"/?window=recent", 200, "text/html", "report/first/recent"},
		{"/?monitor=third", 404, "text/plain", `"third"`},
		{"/report/first/all", 200, "text/html", "SHA-256 of the summary"},
		{"/report/second/recent", 404, "text/plain", `"recent"`},
		{"/plots/first/all/spectrum.pdf", 200, "application/pdf", "%PDF-"},
		{"/plots/first/all/tp-emin.svg", 200, "image/svg+xml", "Least KS"},
		{"/plots/first/all/spectrum.png", 404, "text/plain", "svg or pdf"},
		{"/plots/first/all/pie.svg", 404, "text/plain", "rank-frequency"},
		{"/plots/first/all/timeline.svg", 200, "image/svg+xml", "No significance yet"},
		{"/plots/first/all/pulls.svg", 200, "image/svg+xml", "Pull"},
		{"/runbook", 200, "text/html", `<section id="rate-change">`},
		{"/page/request.js", 200, "text/javascript", "fetch("},
		{"/page/missing.js", 404, "text/plain", "missing.js"},
	} {
		got := get(h, c.path)
		if got.Code != c.status || !strings.HasPrefix(got.Header().Get("Content-Type"), c.contentType) || !strings.Contains(got.Body.String(), c.want) {
			t.Errorf("%s: status %d, %s, %.100q", c.path, got.Code, got.Header().Get("Content-Type"), got.Body)
		}
	}
}

func TestABrowserThatComesTooEarlyTriesAgain(t *testing.T) {
	if got := get(New(&frozen{}, "v1"), "/"); got.Code != http.StatusServiceUnavailable || got.Header().Get("Refresh") == "" {
		t.Errorf("status %d with the headers %v", got.Code, got.Header())
	}
}

func TestPlotsAreDrawnOnceForEachRefit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := healthy(300)
		h := New(f, "v1")
		var viewers sync.WaitGroup
		for range 20 {
			viewers.Go(func() { get(h, "/") })
		}
		viewers.Wait()
		time.Sleep(time.Minute)
		key := regexp.MustCompile(`data-key="(\w+)"`).FindStringSubmatch(get(h, "/").Body.String())[1]
		if strings.Contains(get(h, "/?drawn="+key).Body.String(), "<svg") || f.reads.Load() != 1 {
			t.Errorf("with no refit, the plots were sent again or drawn %d times", f.reads.Load())
		}

		f.monitor().Windows[0].Result.Time = time.Now()
		if !strings.Contains(get(h, "/?drawn="+key).Body.String(), "<svg") || f.reads.Load() != 2 {
			t.Errorf("after a refit, the plots were not sent or were drawn %d times in all", f.reads.Load())
		}
	})
}

func TestASilentBrokerDoesNotHoldThePageUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := healthy(300)
		f.history = func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }
		h, start := New(f, "v1"), time.Now()
		if body := get(h, "/").Body.String(); !strings.Contains(body, "plots are out of date") || time.Since(start) > drawingWait {
			t.Errorf("after %v the page says %.2000s", time.Since(start), body)
		}
		time.Sleep(time.Minute)

		synctest.Wait() // orders the write below after the abandoned drawing
		f.history = func(context.Context) error { return nil }
		if body := get(h, "/").Body.String(); strings.Contains(body, "Warning:") {
			t.Errorf("the page did not recover: %.2000s", body)
		}
	})
}

func TestCountAt(t *testing.T) {
	results := []*analysis.Result{{Time: time.Unix(100, 0), N: 1000}, {Time: time.Unix(200, 0), N: 3000}}
	for second, want := range map[int64]float64{50: 1000, 100: 1000, 125: 1500, 200: 3000, 250: 3000} {
		if got := countAt(results, time.Unix(second, 0)); got != want {
			t.Errorf("at %d s: %g events, want %g", second, got, want)
		}
	}
}
