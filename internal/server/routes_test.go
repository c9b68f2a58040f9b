package server

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/config"
	"crmon/internal/monitor/status"
)

// held is a daemon held in one state, with a real analysis and a real alert machine.
type held struct {
	Backend                       // the calls that only a real daemon can answer
	excluded accumulate.Exclusion // the last that Exclude was given
	preview  bool
	period   accumulate.Period
	snapshot status.Snapshot
	machine  *alerts.Machine
	limit    int // the last that History was given
	err      error
}

var settings = analysis.Settings{Emin: 10, Systematic: analysis.Systematic{P1: 0.1}}

// quantiles holds 2,000 quantiles of a power law with index 2.75, less the highest 100.
var quantiles = sync.OnceValues(func() (analysis.Input, analysis.Result) {
	in := analysis.Input{Summary: accumulate.NewSummary(10)}
	for i := 100; i < 2000; i++ {
		in.Summary.Add(10 * math.Pow((float64(i)+0.5)/2000, -1/1.75))
	}
	return in, analysis.Analyze(in, settings)
})

func newHeld() *held {
	_, all := quantiles()
	few := analysis.Analyze(analysis.Input{}, settings)
	in, _ := quantiles()
	all.SetSpectrum(analysis.FitSpectrum(in, settings))
	all.Window, few.Window = "all", "recent"
	h := &held{machine: alerts.NewMachine("sd", alerts.SpectrumRules("recent"), "")}
	h.machine.Observe(time.Now(), &all)
	h.machine.Observe(time.Now(), &few)
	h.snapshot = status.Snapshot{Version: "v1", Ready: true, Connected: true, RefitInterval: 5 * time.Second, Monitors: []status.Monitor{{
		Name: "sd", Active: true, Events: status.EventCounts{Accepted: 1900, BelowEmin: 2, Cut: 3, Duplicate: 4, Rejected: 5}, RejectedBy: map[string]int64{"not_json": 5},
		Conflicts: 8, ConflictExamples: []status.Conflict{{ID: "7", Energy: 13, Counted: 12}},
		Lag: 7, LastEvent: time.Unix(1_700_000_000, 5e8), LastCheckpoint: time.Now(),
		Windows:   []status.Window{{Name: "all", Result: &all, LastRefit: time.Now(), RefitTime: time.Second / 4}, {Name: "recent", Result: &few}, {Name: "new"}},
		Rules:     h.machine.Rules(),
		Alerts:    h.machine.Firing(),
		Receivers: []alerts.ReceiverStatus{{Name: "am", Failures: 6, Error: "refused"}},
		Rejected:  []status.Rejected{{Reason: "not_json", Excerpt: "<b>\xff"}},
	}, {Name: "idle", Windows: []status.Window{{Name: "all"}}}}}
	return h
}

func (h *held) Snapshot() status.Snapshot { return h.snapshot }

func (h *held) History(_ context.Context, _, _ string, limit int) ([]*analysis.Result, error) {
	h.limit = limit
	return nil, h.err
}

func (h *held) Window(context.Context, string, string, accumulate.Period, bool) (analysis.Input, analysis.Settings, error) {
	in, _ := quantiles()
	return in, settings, h.err
}

func (h *held) Acknowledge(_ context.Context, _, id string, ack alerts.Ack, _ ...string) (alerts.Alert, error) {
	return h.machine.Acknowledge(id, ack)
}

func (h *held) Exclude(_ context.Context, _ string, x accumulate.Exclusion, preview bool) (accumulate.Exclusion, error) {
	h.excluded, h.preview = x, preview
	return x, h.err
}

func (h *held) Without(context.Context, string, accumulate.Exclusion) (status.Comparison, error) {
	return status.Comparison{Now: &analysis.Result{N: 9}, Then: &analysis.Result{N: 7}}, h.err
}

func (h *held) Silence(_ context.Context, s alerts.Silence) (alerts.Silence, error) {
	s.ID = "s"
	return h.machine.Silence(time.Now(), s)
}

func (h *held) Period(_ context.Context, _ string, p accumulate.Period) (*analysis.Result, error) {
	h.period = p
	return &analysis.Result{}, h.err
}

func (h *held) ackPath() string { return "/api/v1/alerts/" + h.machine.Firing()[0].ID + "/ack" }

func (h *held) serve(r *http.Request, settings config.HTTP) *httptest.ResponseRecorder {
	page := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte("the page")) })
	response := httptest.NewRecorder()
	newHandler(h, page, settings, slog.New(slog.DiscardHandler)).ServeHTTP(response, r)
	return response
}

func (h *held) get(path string) *httptest.ResponseRecorder {
	return h.serve(httptest.NewRequest(http.MethodGet, path, nil), config.HTTP{})
}

func expect(t *testing.T, what string, got *httptest.ResponseRecorder, status int, text string) {
	t.Helper()
	if got.Code != status || !strings.Contains(got.Body.String(), text) {
		t.Errorf("%s: %d %.300s; want %d with %q", what, got.Code, got.Body, status, text)
	}
}

func TestRoutes(t *testing.T) {
	h := newHeld()
	for _, c := range []struct {
		path   string
		status int
		text   string
	}{
		{"/", 200, "the page"},
		{"/healthz", 200, "ok"},
		{"/readyz", 200, "ready"},
		{"/api/v1/status", 200, `"refit_interval_seconds":5`},
		{"/api/v1/alerts", 200, `"rule":"suppression-tp"`},
		{"/api/v1/results/sd/all", 200, `"n":1900`},
		{"/api/v1/results/sd/recent", 200, `"status":"unknown"`},
		{"/api/v1/results/sd/new", 503, "no refit yet"},
		{"/api/v1/results/sd/day", 404, "[all recent new]"},
		{"/api/v1/results/fd/all", 404, "[sd idle]"},
		{"/api/v1/results/sd/all/history", 200, "[]"},
		{"/api/v1/results/sd/all/history?limit=0", 400, "limit"},
		{"/api/v1/results/sd/all/history?limit=ten", 400, "limit"},
		{"/api/v1/results/sd/all/scan?floor=-1", 400, "floor"},
		{"/api/v1/results/sd/all/scan?min_tail=5000", 422, "5000 events"},
		{"/api/v1/rejected/sd", 200, `\u003cb\u003e\ufffd`},
		{"/api/v1/rejected/idle", 503, "not running on this instance"},
		{"/api/v1/conflicts/sd", 200, `"counted_energy":12`},
		{"/api/v1/exclusions/sd", 200, "[]"},
		{"/api/v1/exclusions/idle", 503, "not running on this instance"},
		{"/api/v1/exclusions/sd/1", 405, "DELETE"},
		{"/api/v1/silences", 200, "[]"},
		{"/api/v1/results/sd/all?to=0001-01-01", 400, "nothing lies before"},
		{"/api/v1/results/sd/all?form=2020-01-01", 400, "takes only from and to"},
		{"/api/v1/results/sd/all?to=2020-01-01&to=2021-01-01", 400, "more than once"},
		{"/api/v1/results/sd/all?from=%zz", 400, "can't be read"},
		{"/api/v1/results/sd/all/history?from=2020-01-01", 400, "can't be honoured"},
		{"/api/v1/results/sd/recent/scan?from=2020-01-01", 400, "only to the window all"},
		{"/api/v1/alerts?monitor=sd", 400, "takes none"},
		{"/api/v1/alerts?_=1700000000", 200, "suppression"},
		{"/api/v1/silences?ended=perhaps", 400, "true or false"},
		{"/api/v1/log?monitor=other", 400, "no monitor"},
		{"/api/v1/results/sd/all?from=yesterday", 400, "from: "},
		{"/api/v1/results/sd/all?from=2020-01-02&to=2020-01-01", 400, "is not after"},
		{"/api/v1/results/sd/recent?to=2020-01-01", 400, "only to the window all"},
		{"/api/v1/results/sd/recent/timeline", 400, "only the window all"},
		{"/api/v1/results/sd/all/timeline?format=xml", 400, "openmetrics"},
		{"/api/v1/results/sd/recent/flux.csv", 422, "no flux points"},
		{"/api/v2/alerts", 404, "no route"},
		{h.ackPath(), 405, "POST"},
	} {
		got := h.get(c.path)
		expect(t, c.path, got, c.status, c.text)
		if strings.HasPrefix(c.path, "/api") && (!json.Valid(got.Body.Bytes()) || got.Header().Get("Content-Type") != "application/json") {
			t.Errorf("%s is not JSON", c.path)
		}
	}
	for query, want := range map[string]int{"": 500, "?limit=3": 3, "?limit=1000000": 10_000} {
		if h.get("/api/v1/results/sd/all/history" + query); h.limit != want {
			t.Errorf("%q asks for %d results, want %d", query, h.limit, want)
		}
	}
}

func TestFluxPointsAndPeriods(t *testing.T) {
	h := newHeld()
	expect(t, "CSV", h.get("/api/v1/results/sd/all/flux.csv"), 200, "e_lo,e_hi,")
	expect(t, "ECSV", h.get("/api/v1/results/sd/all/flux.ecsv"), 200, "# %ECSV")
	if h.get("/api/v1/results/sd/all?from=2020-01-01&to=2020-02-01T03:00:00+03:00"); h.period.String() != "2020-01-01 to 2020-02-01" {
		t.Errorf("the period is %v", h.period)
	}
}

func TestWhatIsNotKnownIsNotFine(t *testing.T) {
	h := newHeld()
	h.snapshot.Monitors[0].Alerts = nil
	expect(t, "quiet", h.get("/api/v1/alerts"), 200, "[]")
	h.snapshot.Ready, h.snapshot.Reason, h.err = false, "waiting for NATS", errors.New("no broker")
	expect(t, "alerts", h.get("/api/v1/alerts"), 503, "waiting for NATS")
	expect(t, "silences", h.get("/api/v1/silences"), 503, "waiting for NATS")
	expect(t, "readiness", h.get("/readyz"), 503, "waiting for NATS")
	expect(t, "health", h.get("/healthz"), 200, "ok")
	expect(t, "history", h.get("/api/v1/results/sd/all/history"), 503, "no broker")
	expect(t, "status", h.get("/api/v1/status"), 200, `"stale":"crmon is not ready: waiting for NATS."`)
}

func TestAStandbyIsCurrentWhileItsHolderReports(t *testing.T) {
	s := newHeld().snapshot
	m := &s.Monitors[0]
	m.Active, m.Holder = false, "other"
	refit := m.Windows[0].LastRefit
	if now, later := s.Staleness(m, &m.Windows[0], refit), s.Staleness(m, &m.Windows[0], refit.Add(time.Minute)); now != "" || later != "The last refit was 60 s ago." {
		t.Errorf("it is %q now, and %q a minute later", now, later)
	}
}

func TestScan(t *testing.T) {
	var scan analysis.Scan
	if err := json.Unmarshal(newHeld().get("/api/v1/results/sd/all/scan?floor=2e19eV&min_tail=200").Body.Bytes(), &scan); err != nil || len(scan.Points) < 10 {
		t.Fatal(err, scan)
	}
	for _, p := range scan.Points {
		if want := 2000*math.Pow(p.Emin/10, -1.75) - 100; p.Emin < 20 || p.N < 200 || math.Abs(float64(p.N)-want) > 0.5 {
			t.Errorf("%d events above %g EeV, want %.1f", p.N, p.Emin, want)
		}
	}
}

func TestWhoMayAcknowledge(t *testing.T) {
	const local, body = "127.0.0.1:9417", `{"by": "night shift", "comment": "seen"}`
	for name, c := range map[string]struct {
		peer, host, header, body string
		status                   int
		text                     string
	}{
		"this machine":           {"127.0.0.1:5", local, "", body, 200, `"by":"night shift"`},
		"its browser":            {"[::1]:5", "localhost:9417", "Origin: http://localhost:9417", body, 200, `"comment":"seen"`},
		"another machine":        {"192.0.2.7:5", local, "", body, 403, "needs authentication"},
		"an unchecked password":  {"192.0.2.7:5", local, "Authorization: Basic YTpi", body, 403, "needs authentication"},
		"through a proxy":        {"127.0.0.1:5", local, "X-Forwarded-For: 192.0.2.7", body, 403, "needs authentication"},
		"through a silent proxy": {"127.0.0.1:5", local, "Origin: https://crmon.example", body, 403, "needs authentication"},
		"a rebound name":         {"127.0.0.1:5", "other.example:9417", "Origin: http://other.example:9417", body, 403, "needs authentication"},
		"another site":           {"127.0.0.1:5", local, "Sec-Fetch-Site: cross-site", body, 403, "another site"},
		"another port":           {"127.0.0.1:5", local, "Origin: http://127.0.0.1:8000", body, 403, "another site"},
		"no name":                {"127.0.0.1:5", local, "", "", 400, "by: say who"},
		"a mistyped field":       {"127.0.0.1:5", local, "", `{"by": "a", "coment": "b"}`, 400, "coment"},
		"a huge body":            {"127.0.0.1:5", local, "", `{"by": "` + strings.Repeat("a", 20_000), 413, "larger than"},
	} {
		h := newHeld()
		r := httptest.NewRequest(http.MethodPost, h.ackPath(), strings.NewReader(c.body))
		r.RemoteAddr, r.Host = c.peer, c.host
		if key, value, ok := strings.Cut(c.header, ": "); ok {
			r.Header.Set(key, value)
		}
		expect(t, name, h.serve(r, config.HTTP{ExternalURL: "https://crmon.example/sd"}), c.status, c.text)
		if changed := h.machine.Firing()[0].Acknowledged != nil; changed != (c.status == 200) {
			t.Errorf("%s: acknowledged is %v", name, changed)
		}
	}
	r := httptest.NewRequest(http.MethodPost, "http://"+local+"/api/v1/alerts/gone/ack", strings.NewReader(body))
	r.RemoteAddr = "127.0.0.1:5"
	expect(t, "an unknown id", newHeld().serve(r, config.HTTP{}), 404, "no such alert")
}
