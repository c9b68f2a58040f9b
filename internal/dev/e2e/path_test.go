//go:build unix

package e2e

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"os"
	"os/exec"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"crmon/analysis"
	"crmon/event"
	"crmon/internal/dev/testenv"
	"crmon/internal/monitor/status"
	"crmon/stream"
)

func TestEventsBecomeResultsAndAlertsThatSurviveARestart(t *testing.T) {
	t.Parallel()
	hook := newWebhook(t)
	s := newSite(t, "analysis: {emin: 10}\ncheckpoint: {interval: 1h}\nalerts: {"+hook.receiver()+"}")
	c := s.start()
	if r := c.result("default/all", 0); r.Status != analysis.StatusUnknown || r.Reason == "" {
		t.Errorf("with no events the result is %+v", r)
	}
	js := connect(t, c.nats)
	events := suppressed(5000)
	for _, e := range events[:50] { // plain core NATS
		must(t, js.Conn().Publish(subject, e.AppendJSON(nil)))
	}
	c.holds("default/all", events[:50])
	publish(t, c.nats, events)
	c.holds("default/all", events)
	before := c.searched("default/all", len(events))
	tp, lr := c.alert("suppression-tp"), c.alert("suppression-lr")
	hook.hears(t, "suppression-tp", "fired "+tp.ID)
	contains(t, c.text("/metrics"),
		fmt.Sprintf(`crmon_significance_sigma{monitor="default",statistic="tp",window="all"} %v`, *before.TP.Sigma),
		`crmon_events_total{monitor="default",outcome="duplicate"} 50`,
		`crmon_alert_firing{monitor="default",rule="suppression-lr"} 1`)

	// A subscriber that comes late still gets the result, but the stream does not fill with repeats.
	live, err := js.Conn().SubscribeSync("crmon.results.default.all")
	must(t, err)
	var kept []int
	for range 4 {
		m, err := live.NextMsg(patience)
		must(t, err)
		contains(t, string(m.Data), `"monitor":"default"`, `"window":"all"`)
		kept = append(kept, len(stored(t, js, "CRMON_RESULTS", "crmon.results.default.all")))
	}
	if kept[3] != kept[2] || kept[3] < 2 {
		t.Errorf("the result stream grew as %v while no event came", kept)
	}
	c.stop()

	c = s.start()
	after := c.searched("default/all", int(before.N))
	if after.Time = before.Time; !reflect.DeepEqual(after, before) {
		t.Errorf("after a restart the result is\n%+v, not\n%+v", after, before)
	}
	var counts []int64
	for _, r := range get[[]analysis.Result](c, "/api/v1/results/default/all/history") {
		counts = append(counts, r.N)
	}
	if !slices.IsSorted(counts) || counts[0] != 0 || !slices.Contains(counts, 50) || counts[len(counts)-1] != 5000 {
		t.Errorf("the history has the counts %v", counts)
	}
	if ends := get[[]analysis.Result](c, "/api/v1/results/default/all/history?limit=2"); len(ends) != 2 || ends[0].N != 0 || ends[1].N != 5000 {
		t.Errorf("thinned to 2, the history is %+v", ends)
	}
	c.acknowledge(lr.ID)
	hook.hears(t, "suppression-lr", "fired "+lr.ID, "acknowledged "+lr.ID)
	hook.hears(t, "suppression-tp", "fired "+c.alert("suppression-tp").ID)
	if got := storedNotices(t, connect(t, c.nats), "suppression-tp"); !slices.Equal(got, []string{"fired " + tp.ID}) {
		t.Errorf("the alert stream holds %q", got)
	}
}

func TestAugerEventsGiveTheReferenceValues(t *testing.T) {
	t.Parallel()
	settings, err := os.ReadFile(testenv.Shared(t, "reference/auger-32eev.yaml"))
	must(t, err)
	c := newSite(t, string(settings)).start()
	file := testenv.Shared(t, "data/AugerApJS2022_Yr_JD_UTC_Th_Ph_RA_Dec_E_Expo.dat")
	must(t, spawn(t, exec.Command(testenv.Binary(t), "publish", "--nats-url", c.nats, file)).wait())
	r := c.result("default/all", 2635)
	if got := fmt.Sprintf("%.2f %.2f %.2f", *r.TP.Sigma, r.LR[analysis.DP].R, r.LR[analysis.FP].R); got != "6.32 27.40 29.79" {
		t.Errorf("TP and the two R are %s", got)
	}
	c.alert("suppression-tp")
	c.alert("suppression-lr")
}

func TestBadInputIsCountedKeptAndSkipped(t *testing.T) {
	t.Parallel()
	s := newSite(t, "")
	c := s.start()
	conn := connect(t, c.nats).Conn()
	for range 200 {
		must(t, conn.Publish(subject, []byte("not JSON")))
	}
	must(t, conn.Publish(subject, []byte(`[{"energy": 20}, {"energy": -1}, {"energy": 20}, {"energy": 3}, {"e": 1}]`)))
	m := c.until("the counts", func(m status.Monitor) bool {
		return m.Events == status.EventCounts{Accepted: 2, BelowEmin: 1, Rejected: 202}
	})
	if want := map[string]int64{"not_json": 200, "energy_not_positive": 1, "energy_missing": 1}; !reflect.DeepEqual(m.RejectedBy, want) {
		t.Errorf("rejected by reason: %v", m.RejectedBy)
	}
	if r := c.result("default/all", 2); r.Status != analysis.StatusUnknown {
		t.Errorf("two events give the status %s", r.Status)
	}
	c.alert("many-rejected")
	if n := strings.Count(c.output(), `msg="rejected events"`); n == 0 || n > 20 {
		t.Errorf("%d lines were logged for 201 bad messages", n)
	}
	c.stop()
	kept := get[[]status.Rejected](s.start(), "/api/v1/rejected/default")
	if len(kept) != 20 || !slices.ContainsFunc(kept, func(r status.Rejected) bool { return r.Excerpt == `{"e": 1}` && r.Subject == subject }) {
		t.Errorf("after a restart the rejected messages are %+v", kept)
	}
}

func TestMonitorsAndWindowsHoldTheirOwnEvents(t *testing.T) {
	t.Parallel()
	c := newSite(t, `
windows: [{name: recent, events: 300}, {name: hour, duration: 1h}, {name: run, per_run: true}]
monitors:
  - {name: both}
  - {name: inclined, subject: crmon.events.test, zenith: {min: 60}}
  - {name: other, subject: lab.other}
  - {name: brief, subject: lab.other, windows: [{name: second, duration: 1s}]}`).start()
	events := suppressed(1000)
	for i := range events {
		events[i].Run = strconv.Itoa(i / 400)
		events[i].Time = events[0].Time.Add(time.Duration(i/250) * 24 * time.Hour)
	}
	publish(t, c.nats, events[:900])
	c.holds("both/all", events[:900])
	o := stream.Options{Listen: strings.TrimPrefix(c.nats, "nats://")}
	must(t, send(t.Context(), o, "crmon.events.second", events[900:]))
	must(t, send(t.Context(), o, "lab.other", events[:120]))

	c.holds("both/all", events)
	if r := c.holds("both/recent", events[700:]); r.Drift == nil || r.Drift.NBefore+r.Drift.Events != 1000 || r.Anytime != nil {
		t.Errorf("the sliding window has drift %+v and e-value %+v", r.Drift, r.Anytime)
	}
	c.holds("both/hour", events[750:])
	if r := c.holds("both/run", events[800:]); r.Run != "2" {
		t.Errorf("the run is %q", r.Run)
	}
	c.holds("inclined/all", filter(events[:900], func(e event.Event) bool { return e.Zenith >= 60 }))
	c.holds("other/all", events[:120])
	c.holds("brief/all", events[:120])
	c.result("brief/second", 0) // it empties though no event comes
	for _, m := range c.monitors() {
		if m.Losses != 0 {
			t.Errorf("monitor %s took another's messages for a loss", m.Name)
		}
	}
}

func TestEventsThatNoMonitorReadsAreReported(t *testing.T) {
	t.Parallel()
	c := newSite(t, "monitors: [{name: a, subject: "+subject+"}]").start()
	publish(t, c.nats, suppressed(100))
	must(t, connect(t, c.nats).Conn().Publish("crmon.events.default", []byte(`{"energy": 20}`)))
	c.await(`no monitor here reads.* subject=crmon.events.default messages=1 `)
	if c.stop(); strings.Count(c.output(), "no monitor here reads") != 1 {
		t.Error("a subject that is read was reported too")
	}
}

func TestSaturationRaisesTheDriftAlert(t *testing.T) {
	t.Parallel()
	c := newSite(t, "windows: [{name: recent, events: 2000}]").start()
	events := suppressed(22_000)
	publish(t, c.nats, events[:20_000])
	if r := c.holds("default/recent", events[18_000:20_000]); r.Drift.Sigma > 4 {
		t.Errorf("a steady spectrum drifts by %+v", r.Drift)
	}
	for i := 20_000; i < len(events); i++ {
		events[i].Energy = min(events[i].Energy, 4*emin)
	}
	publish(t, c.nats, events[20_000:])
	c.alert("spectrum-drift")
}

func TestHangupReloadsRulesAndReceivers(t *testing.T) {
	t.Parallel()
	const rules = "alerts: {rules: [{name: kept, statistic: tp, above: 3}, {name: %s, statistic: tp, above: 3}], %s}"
	hook := newWebhook(t)
	s := newSite(t, fmt.Sprintf(rules, "old", ""))
	c := s.start()
	publish(t, c.nats, suppressed(2000))
	kept, old := c.alert("kept"), c.alert("old")

	s.configure("alerts: {rulez: []}")
	c.signal(syscall.SIGHUP)
	c.await("not reloaded.*rulez")
	contains(t, c.text("/api/v1/status"), "rulez")
	if n := len(c.firing()); n != 2 {
		t.Errorf("%d alerts fire after a bad file", n)
	}

	s.configure(fmt.Sprintf(rules, "new", hook.receiver()) + "\nstore: {events: 50000}")
	c.signal(syscall.SIGHUP)
	c.await("wait for a restart.*store.events")
	hook.hears(t, "new", "fired "+c.alert("new").ID)
	hook.hears(t, "old", "resolved "+old.ID)
	if now := c.alert("kept"); now.ID != kept.ID || get[status.Snapshot](c, "/api/v1/status").ReloadError != "" {
		t.Errorf("the kept rule has episode %s after %s, or the old error stands", now.ID, kept.ID)
	}
}

func TestExportGivesTheRollingStore(t *testing.T) {
	t.Parallel()
	s := newSite(t, "store: {events: 5000}\nwindows: [{name: recent, events: 100}]\ncheckpoint: {interval: 1h}")
	c := s.start()
	events := suppressed(9000)
	texts := map[string]string{"=1+1": "'=1+1", "a;@b": "a;'@b", "-2": "'-2", "'x": "''x", "a-b, \"c\"": "a-b, \"c\"", "18446744073709551617": "18446744073709551617"}
	last := len(events)
	for text := range texts {
		last--
		events[last].ID, events[last].Zenith = text, math.NaN()
	}
	publish(t, c.nats, events)
	var want []byte
	for _, e := range events[4000:] {
		want = append(e.AppendJSON(want), '\n')
	}
	if got := s.export("--format", "jsonl"); got != string(want) {
		t.Errorf("from a running daemon, export gives %d lines, ending\n%s", strings.Count(got, "\n"), got[max(0, len(got)-600):])
	}
	c.kill()
	rows, err := csv.NewReader(strings.NewReader(s.export())).ReadAll()
	must(t, err)
	if len(rows) != 5001 || strings.Join(rows[0], ",") != "id,time,energy,zenith,run" {
		t.Fatalf("the CSV has %d rows, from %q", len(rows), rows[0])
	}
	for i, e := range events[last:] {
		row := rows[last-4000+1+i]
		if energy, _ := strconv.ParseFloat(row[2], 64); row[0] != texts[e.ID] || energy != e.Energy || row[3] != "" {
			t.Errorf("%+v is exported as %q", e, row)
		}
	}
	contains(t, spawn(t, s.command("export", "--monitor", "absent")).refusal(), `"absent"`)
}

func TestAnExportIsReadRightlyWithTheSitesOwnUnit(t *testing.T) {
	t.Parallel()
	s := newSite(t, "input: {energy_unit: PeV}")
	c := s.start()
	must(t, connect(t, c.nats).Conn().Publish(subject, []byte(`[{"energy": 12000}, {"energy": 15000}, {"energy": 40000}, {"energy": 500}]`)))
	c.result("default/all", 3)
	for _, format := range []string{"csv", "jsonl"} {
		file := writeFile(t, "events."+format, s.export("--format", format))
		analyze := spawn(t, exec.Command(testenv.Binary(t), "analyze", file, "--json", "--config", s.configFile))
		must(t, analyze.wait())
		analyze.await(`"n": ?3\b`)
	}
}

func TestDemoRaisesAnAlertAndLeavesNothing(t *testing.T) {
	t.Parallel()
	s := newSite(t, "")
	p := spawn(t, s.command("demo", "--rate", "3000", "--http-listen", "127.0.0.1:0", "--nats-listen", "127.0.0.1:0"))
	c := &crmon{process: p, http: p.await(`Status page +(\S+)/\n`)[1]}
	p.await(`events +.*TP.*\dσ`)
	p.await("ALERT suppression-tp")
	if code, _ := c.request(http.MethodGet, "/", ""); code != http.StatusOK {
		t.Errorf("the page has status %d", code)
	}
	p.stop()
	if left, err := os.ReadDir(s.dir); err != nil || len(left) > 0 {
		t.Errorf("the demo left %v (%v)", left, err)
	}

	c = s.start()
	feed := spawn(t, s.command("demo", "--feed-only", "--nats-url", c.nats))
	c.until("the feed", func(m status.Monitor) bool { return m.Events.Accepted > 20 })
	feed.stop()
	s.configure("nats: {url: " + c.nats + "}")
	contains(t, spawn(t, s.command("demo")).refusal(), "would count the simulated events")
}

func TestLogsCanBeJSON(t *testing.T) {
	t.Parallel()
	c := newSite(t, "").launch("--log-format", "json")
	c.await(`"msg":"ready"`)
	c.stop()
	for line := range strings.Lines(c.output()) {
		if !json.Valid([]byte(line)) {
			t.Errorf("not JSON: %s", line)
		}
	}
}
