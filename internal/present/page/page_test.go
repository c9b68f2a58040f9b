package page

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/monitor/logbook"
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
	periods  atomic.Int64
	log      []logbook.Entry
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

func (f *frozen) Log(_ context.Context, _ string, q logbook.Query) ([]logbook.Entry, error) {
	return f.log[max(0, len(f.log)-q.Latest):], nil
}

// Period takes a second, and finds 77 events.
func (f *frozen) Period(_ context.Context, _ string, _ accumulate.Period) (*analysis.Result, error) {
	f.periods.Add(1)
	time.Sleep(time.Second)
	return healthy(77).monitor().Windows[0].Result, nil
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
		}, false, []string{"<h2>suppression on", "<small>1 alert,", `data-id="a c b"`, "Not yet acknowledged:"}},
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
		{"/?from=soon", 400, "text/plain", "from: "},
		{"/?window=recent&to=2020-01-01", 400, "text/plain", "only to the window all"},
		{"/?form=2020-01-01", 400, "text/plain", `"form" can't be honoured`},
		{"/?since=breakfast", 400, "text/plain", "such as 8h"},
		{"/report/first/all?from=2020-01-02&to=2020-01-01", 400, "text/plain", "is not after"},
		{"/report/first/recent?from=2020-01-02", 400, "text/plain", "only to the window all"},
		{"/plots/first/all/rate.svg?monitor=second", 400, "text/plain", "only from, to and at"},
		{"/plots/first/all/pulls.svg?at=1700000000000", 200, "image/svg+xml", "Pull"},
		{"/no/such/page", 404, "text/plain", "nothing at"},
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
		if body := get(h, "/").Body.String(); !strings.Contains(body, "plots are still being drawn") || time.Since(start) > viewerWait {
			t.Errorf("after %v the page says %.2000s", time.Since(start), body)
		}
		time.Sleep(time.Minute)

		synctest.Wait() // orders the write below after the abandoned drawing
		f.history = func(context.Context) error { return nil }
		if body := get(h, "/").Body.String(); strings.Contains(body, `class="warning">`) {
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

func wants(t *testing.T, body string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if missing, absent := strings.CutPrefix(part, "not "); absent == strings.Contains(body, missing) {
			t.Errorf("the page should have %q", part)
		}
	}
}

func TestAPeriodIsInEveryNumberAndLinkAndIsAnalysedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := healthy(300)
		h := New(f, "v1")
		const period = "?from=2020-01-01&to=2020-02-01T12:30:00Z"
		var viewers sync.WaitGroup
		for range 5 {
			viewers.Go(func() {
				wants(t, get(h, "/"+period).Body.String(), "<b>77</b>", "not <b>300</b>", "not significance-time",
					"<title>first, 2020-01-01 to 2020-02-01 12:30: ", `name="to" value="2020-02-01 12:30"`,
					`href="report/first/all?from=2020-01-01&amp;to=2020-02-01T12%3A30%3A00Z"`,
					`href="?monitor=second&amp;window=all&amp;from=2020-01-01&amp;`, `href="?monitor=first&amp;window=recent"`,
					`download="crmon-first-all-from-2020-01-01-to-2020-02-01T123000Z-timeline.svg"`)
			})
		}
		viewers.Wait()
		time.Sleep(time.Minute)
		f.monitor().Windows[0].Result.Time = time.Now() // a refit without new events
		wants(t, get(h, "/plots/first/all/rate.pdf"+period).Header().Get("Content-Disposition"), "123000Z-rate.pdf")
		if n := f.periods.Load(); n != 1 {
			t.Errorf("the period was analysed %d times", n)
		}

		f.monitor().Events.Accepted++
		get(h, "/"+period)
		f.monitor().Events.Accepted++ // while it rests
		get(h, "/"+period)
		f.monitor().Exclusions = []accumulate.Exclusion{{ID: "1", Run: "7"}} // which ends the rest
		get(h, "/"+period)
		if n := f.periods.Load(); n != 3 {
			t.Errorf("after new events and an exclusion, the period was analysed %d times in all", n)
		}
		if got := get(h, "/plots/first/all/significance-time.svg"+period); got.Code != http.StatusBadRequest {
			t.Errorf("the refits of a period give %d", got.Code)
		}
	})
}

func TestOnlySoManyThingsAreKeptOrMadeAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var k keeper[int]
		slow := func(context.Context, *int) (*int, error) { time.Sleep(time.Second); panic("a fault") }
		for i := range 3 * mostKept {
			want := map[bool]error{true: errNotReady, false: errBusy}[i < mostMakings]
			if _, err := k.get(t.Context(), strconv.Itoa(i), revision{}, 0, slow); !errors.Is(err, want) {
				t.Fatalf("request %d gives %v", i, err)
			}
		}
		time.Sleep(time.Minute)
		if _, err := k.get(t.Context(), "x", revision{}, time.Minute, slow); !strings.Contains(err.Error(), "a fault") || len(k.kept) != mostKept {
			t.Errorf("a panic gives %v, and %d things are kept", err, len(k.kept))
		}
	})
}

func TestTheLogbookSinceAShiftBegan(t *testing.T) {
	f, now := healthy(300), time.Now()
	for i := 400; i > 0; i-- {
		f.log = append(f.log, logbook.New(now.Add(time.Minute-time.Duration(i)*time.Hour), logbook.Note, "", "<u>Ada", fmt.Sprintf("<i>%d h", i)))
	}
	fault := accumulate.Period{From: time.Unix(3600, 0), To: time.Unix(7200, 0)}
	alert := alerts.Alert{ID: "a", Monitor: "first", Acknowledged: &alerts.Ack{By: "Ada"}}
	f.log = append(f.log, logbook.Entry{Time: now, Kind: logbook.Resolved, Monitor: "first", Fault: fault},
		logbook.OfAcknowledgement([]alerts.Alert{alert}, alerts.Ack{By: "Bo", At: now, Comment: "second"}))
	f.monitor().Alerts = []alerts.Alert{alert}
	h := New(f, "v1")
	wants(t, get(h, "/").Body.String(), "latest 12 entries", "&gt;10 h", "not &gt;11 h", "not <i>", "not <u>",
		`data-from="1970-01-01 01:00" data-to="1970-01-01 02:00"`, "Acknowledged by <b>Ada</b>", "Acknowledged by <b>Bo</b>")
	wants(t, get(h, "/?since=20h").Body.String(), "Everything since", "&gt;20 h", "not &gt;21 h")
	wants(t, get(h, "/?since=3w").Body.String(), "Only the latest 300", "format=csv&amp;from=")
	f.monitor().Exclusions = []accumulate.Exclusion{{Period: accumulate.Period{From: time.Unix(4000, 0)}}}
	wants(t, get(h, "/").Body.String(), "not Exclude the fault")

	f.monitor().Alerts[0].Acknowledged = nil // as after a restore
	wants(t, get(h, "/").Body.String(), "not Acknowledged by")
	f.monitor().Alerts[0].Acknowledged = &alerts.Ack{By: "Cy", At: now.Add(time.Second)}
	wants(t, get(h, "/").Body.String(), "Acknowledged by <b>Cy</b>", "not Acknowledged by <b>Bo</b>")
}

func TestASilenceOfEverythingIsUnderTheBanner(t *testing.T) {
	f, now := healthy(300), time.Now()
	other := &f.snapshot.Monitors[1]
	other.Rules = []alerts.RuleStatus{{Rule: alerts.Rule{Name: "a"}}, {Rule: alerts.Rule{Name: "b"}}}
	silence := func(rule string, from time.Duration) alerts.Silence {
		return alerts.Silence{ID: "s" + rule, Monitor: "second", Rule: rule, From: now.Add(from), To: now.Add(9 * time.Hour)}
	}
	for want, silences := range map[string][]alerts.Silence{
		"not is silenced</b>":                      {silence("a", 0), silence("", time.Hour)},
		"Every rule of monitor second is silenced": {silence("", 0)},
		"everything silenced · crmon</title>":      {silence("a", 0), silence("b", 0)},
	} {
		other.Silences = silences
		top, _, _ := strings.Cut(get(New(f, "v1"), "/").Body.String(), `id="tiles"`)
		wants(t, top, want)
	}
}

func TestAnUnknownAddressLeadsBack(t *testing.T) {
	request := httptest.NewRequest(http.MethodGet, "/a/b/%3Cc%3E", nil)
	request.Header.Set("Accept", "text/html,*/*")
	response := httptest.NewRecorder()
	New(healthy(3), "v1").ServeHTTP(response, request)
	wants(t, response.Body.String(), "<title>There is no such page", `href="./../../?monitor=second"`, "&lt;c&gt;")
	if response.Code != http.StatusNotFound {
		t.Errorf("status %d", response.Code)
	}
}

func TestEventsThatCameAtOnceStillMakeACurve(t *testing.T) {
	f := healthy(500)
	for i := range 500 { // the same quantiles, in no order
		f.input.Energies = append(f.input.Energies, 10*math.Pow((float64(i*137%500)+0.5)/500, -1/1.75))
	}
	h := New(f, "v1")
	_, figure, _ := strings.Cut(get(h, "/plots/first/all/significance-events.svg").Body.String(), "<path")
	longest := 0
	for path := range strings.SplitSeq(figure, "<path") {
		longest = max(longest, strings.Count(path, "L"))
	}
	if longest < 20 {
		t.Errorf("the longest line has %d points", longest)
	}
	for want, counts := range map[bool][]float64{true: {0, 100, 300, 500, 700, 900}, false: {0, 0, 800, 850, 900}} {
		if isCurve(counts) != want {
			t.Errorf("%v should be a curve: %v", counts, want)
		}
	}
}
