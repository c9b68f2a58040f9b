//go:build unix

package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/event"
	"crmon/internal/dev/testenv"
	"crmon/internal/monitor/status"
)

var firstDay = time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)

func day(n int) time.Time { return firstDay.AddDate(0, 0, n) }

// daily spreads events evenly over days, with a run for every ten.
func daily(events []event.Event, perDay int) []event.Event {
	for i := range events {
		events[i].Time = firstDay.Add(time.Duration(i) * (24 * time.Hour / time.Duration(perDay)))
		events[i].Run = strconv.Itoa(1 + i/perDay/10)
	}
	return events
}

// analyze returns what crmon analyze makes of events, with the site's settings.
func (s *site) analyze(events []event.Event, args ...string) (r analysis.Result) {
	s.t.Helper()
	file := writeFile(s.t, "events.jsonl", string(event.AppendMessage(nil, events)))
	return s.analyzeFile(file, args...)
}

func (s *site) analyzeFile(file string, args ...string) (r analysis.Result) {
	s.t.Helper()
	out, err := exec.Command(testenv.Binary(s.t), append([]string{"analyze", file, "--json", "--config", s.configFile}, args...)...).Output()
	must(s.t, err)
	must(s.t, json.Unmarshal(out, &r))
	return r
}

// agrees compares n, TP and each R to 1e-6.
func agrees(got, want analysis.Result) error {
	if got.N != want.N || got.TP == nil || len(got.LR) != len(want.LR) {
		return fmt.Errorf("%d events and %d ratios, want %d and %d", got.N, len(got.LR), want.N, len(want.LR))
	}
	for model, lr := range want.LR {
		if math.Abs(got.LR[model].R-lr.R) > 1e-6 {
			return fmt.Errorf("R of %s is %.8f, want %.8f", model, got.LR[model].R, lr.R)
		}
	}
	return expect(math.Abs(*got.TP.Sigma-*want.TP.Sigma) <= 1e-6, "TP is %.8f, want %.8f", *got.TP.Sigma, *want.TP.Sigma)
}

func (c *crmon) gives(want analysis.Result) (r analysis.Result) {
	c.t.Helper()
	eventually(c.t, func() error {
		r = get[analysis.Result](c, "/api/v1/results/default/all")
		return agrees(r, want)
	})
	return r
}

func (c *crmon) exclusions() []accumulate.Exclusion {
	return get[[]accumulate.Exclusion](c, "/api/v1/exclusions/default")
}

// killDuring kills the daemon a moment after a request is sent, and reports whether it had succeeded.
func (c *crmon) killDuring(delay time.Duration, method, path, body string) bool {
	request, err := http.NewRequest(method, c.http+path, strings.NewReader(body))
	must(c.t, err)
	request.Header.Set("Content-Type", "application/json")
	time.AfterFunc(delay, c.kill)
	response, err := client.Do(request)
	<-c.done
	return err == nil && response.Body.Close() == nil && response.StatusCode < 300
}

func TestBadDataIsTakenBackExactlyThroughCrashesAndATakeover(t *testing.T) {
	t.Parallel()
	const perDay = 20
	events := daily(suppressed(600*perDay), perDay)
	copy(events[100*perDay:], scaled(events[100*perDay:130*perDay], 1.6))
	for i := range 15 {
		events[250*perDay+i].Run = "999999"
	}
	events[300*perDay+3].Energy *= 1e18
	faults := []accumulate.Exclusion{{Period: accumulate.Period{From: day(100), To: day(130)}}, {Run: "999999"}, {Event: events[300*perDay+3].ID}}
	good := filter(events, func(e event.Event) bool {
		return !faults[0].Contains(e.Time) && e.Run != faults[1].Run && e.ID != faults[2].Event
	})
	url := newServer(t, true, "").start().url
	s := newSite(t, "nats: {url: "+url+", lease: 2s}\nanalysis: {breaks: {count: none}}\nstore: {events: 3000}\nwindows: [{name: recent, events: 1000}]")
	original, cleaned := s.analyze(events), s.analyze(good)
	c := s.start()
	publish(t, url, events)
	c.gives(original)

	// After a kill, a change has happened wholly or not at all, and wholly if it was answered.
	for i, x := range faults {
		answered := c.killDuring(time.Duration(i*i)*3*time.Millisecond, http.MethodPost, "/api/v1/exclusions/default", exclusionBody(x))
		if c = s.start(); len(c.exclusions()) == i && !answered {
			c.exclude("default", x)
		}
	}
	if r := c.gives(cleaned); r.Excluded != int64(len(events)-len(good)) || len(r.Exclusions) != 3 {
		t.Errorf("%d events are left out by %+v", r.Excluded, r.Exclusions)
	} else {
		must(t, agrees(*r.Unexcluded, original))
	}

	standby := s.start()
	c.kill()
	standby.until("the takeover", active)
	standby.gives(cleaned)
	list := standby.exclusions()
	c = s.start()
	c.takeBack("default", list[0].ID) // through the standby
	answered := standby.killDuring(2*time.Millisecond, http.MethodDelete, "/api/v1/exclusions/default/"+list[1].ID, "")
	if m := c.until("the takeover", active); len(m.Exclusions) == 2 && !answered {
		c.takeBack("default", list[1].ID)
	}
	c.takeBack("default", list[2].ID)
	if r := c.gives(original); r.Excluded != 0 {
		t.Errorf("%d events are still left out", r.Excluded)
	}

	var want []string
	for _, change := range []string{"added", "removed"} {
		for _, x := range list {
			want = append(want, change+" "+x.ID)
		}
	}
	js := connect(t, url)
	eventually(t, func() error {
		var got []string
		for _, m := range stored(t, js, "CRMON_EXCLUSIONS", "crmon.exclusions.default") {
			var notice struct{ Change, ID string }
			must(t, json.Unmarshal(m.Data, &notice))
			got = append(got, notice.Change+" "+notice.ID)
		}
		return expect(slices.Equal(got, want), "NATS has %q, want %q", got, want)
	})
}

func TestAnExclusionHoldsEverywhereAndForLateEvents(t *testing.T) {
	t.Parallel()
	hook := newWebhook(t)
	s := newSite(t, "windows: [{name: recent, events: 500}, {name: years, duration: 87600h}]\nalerts: {"+hook.receiver()+"}")
	c, events := s.start(), daily(suppressed(6000), 100)
	publish(t, c.nats, slices.Concat(events[:1000], events[1500:]))
	c.read(5500)
	episode := c.alert("suppression-tp")

	x := accumulate.Exclusion{Period: accumulate.Period{From: day(1).Add(-90 * time.Minute)}}
	preview := change[accumulate.Exclusion](c, http.MethodPost, "/api/v1/exclusions/default?dry_run=true", exclusionBody(x))
	good := filter(events, func(e event.Event) bool { return !x.Contains(e.Time) })
	if preview.Events != int64(5500-len(good)) || len(c.exclusions()) != 0 {
		t.Errorf("the preview is %+v", preview)
	}
	c.exclude("default", x)
	publish(t, c.nats, events[1000:1500])
	c.read(6000)
	for _, window := range []string{"all", "recent", "years"} {
		c.holds("default/"+window, good)
	}
	if n := strings.Count(s.export(), "\n") - 1; n != len(good) {
		t.Errorf("export gives %d events, want %d", n, len(good))
	}
	hook.hears(t, "suppression-tp", "fired "+episode.ID, "resolved "+episode.ID)
	hook.mu.Lock()
	resolved := hook.notices[slices.IndexFunc(hook.notices, func(a alerts.Alert) bool { return a.ID == episode.ID && a.State == alerts.Resolved })]
	hook.mu.Unlock()
	contains(t, resolved.Summary, "exclusion", "HV trip")

	// A new count of the stream keeps what people decided.
	c.stop()
	s.configure("zenith: {max: 89}")
	s.start("--rebuild").holds("default/all", good)
}

func TestPeriodsAndTheTimelineFollowLateEventsAndExclusions(t *testing.T) {
	t.Parallel()
	url := newServer(t, true, "").start().url
	s := newSite(t, "nats: {url: "+url+"}\nstore: {events: 500}\nwindows: [{name: quarter, duration: 2159h30m}]")
	holder, events := s.start(), daily(suppressed(2400), 12)
	standby := s.start()
	check := func(counted []event.Event) {
		t.Helper()
		before := func(end time.Time) []event.Event {
			return filter(counted, func(e event.Event) bool { return e.Time.Before(end) })
		}
		holder.holds("default/all", counted)
		for _, c := range []*crmon{holder, standby} {
			c.holds("default/all?from=2020-01-11&to=2020-04-10", before(day(100))[len(before(day(10))):])
			points := c.timeline("default").Points
			if len(points) < 100 || points[len(points)-1].N != int64(len(counted)) {
				t.Fatalf("the timeline has %d points", len(points))
			}
			for _, p := range points {
				if p.N != int64(len(before(p.Time))) {
					t.Fatalf("the timeline has %d events before %v, want %d", p.N, p.Time, len(before(p.Time)))
				}
			}
		}
	}
	early := slices.Concat(events[:600], events[720:])
	publish(t, url, early)
	check(early)
	// The window is twice the store, so it begins at a midnight.
	if r := get[analysis.Result](holder, "/api/v1/results/default/quarter"); r.N < 90*12 || r.N > 91*12 {
		t.Errorf("90 days hold %d events: %q", r.N, r.Warnings)
	}
	publish(t, url, events[600:720])
	check(events)
	standby.exclude("default", accumulate.Exclusion{Run: "3"})
	check(filter(events, func(e event.Event) bool { return e.Run != "3" }))
	for path, want := range map[string]int{"default/all?from=2021-01-01&to=2020-01-01": http.StatusBadRequest, "other/all/timeline": http.StatusNotFound} {
		if code, body := standby.request(http.MethodGet, "/api/v1/results/"+path, ""); code != want {
			t.Errorf("%s gives %d %s", path, code, body)
		}
	}
	if code, body := standby.request(http.MethodDelete, "/api/v1/exclusions/default/77", ""); code != http.StatusNotFound {
		t.Errorf("taking back no exclusion gives %d %s", code, body)
	}
}

func TestANewReconstructionReplacesTheOld(t *testing.T) {
	t.Parallel()
	s := newSite(t, "input: {revisions: true}\nstore: {events: 1000}\nwindows: [{name: recent, events: 100}]")
	c, events := s.start(), daily(suppressed(3000), 100)
	revised := scaled(events, 1.05)
	publish(t, c.nats, slices.Concat(events, revised[2500:]))
	c.holds("default/all", slices.Concat(events[:2500], revised[2500:]))
	c.until("revisions, and no conflict", func(m status.Monitor) bool { return m.Revised == 500 && m.Conflicts == 0 })

	// Of these 25 days, the first 20 have left the store.
	c.exclude("default", accumulate.Exclusion{Period: accumulate.Period{To: day(25)}, Replace: true})
	c.kill()
	c = s.start()
	publish(t, c.nats, revised[:2500])
	c.holds("default/all", revised)
	c.stop()
	s.start().holds("default/all", revised)
}

func TestReleasedEventsCanBeExcludedAsFarAsTheStoreReached(t *testing.T) {
	t.Parallel()
	r := newReleased(t)
	c, all, lastRun := r.start(), r.was.Windows[0].Result.N, r.was.Window("run").Result
	x := c.exclude("default", accumulate.Exclusion{Run: lastRun.Run})
	c.result("default/all", int(all-lastRun.N))
	c.takeBack("default", x.ID)
	c.result("default/all", int(all))

	// The events before 11 March are one slice, which a period can't divide.
	part := get[analysis.Result](c, "/api/v1/results/default/all?from=2020-02-01")
	contains(t, strings.Join(part.Warnings, "\n"), "2020-03-1")
}
