//go:build unix

package e2e

import (
	"net/http"
	"slices"
	"syscall"
	"testing"
	"time"

	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/monitor/status"
)

func TestASilenceOutlivesATakeoverAndThenTheAlertIsAnnounced(t *testing.T) {
	t.Parallel()
	url, hook := newServer(t, true, "").start().url, newWebhook(t)
	s := newSite(t, "nats: {url: "+url+", lease: 2s}\nalerts: {"+hook.receiver()+"}")
	first := s.start()
	second := s.start()
	if code, body := second.request(http.MethodPost, "/api/v1/silences", `{"rule": "no-such", "for": "8h", "by": "shift", "comment": "x"}`); code != http.StatusBadRequest {
		t.Errorf("silencing no rule gives %d %s", code, body)
	}
	silence := change[alerts.Silence](second, http.MethodPost, "/api/v1/silences", `{"rule": "suppression-tp", "for": "8h", "by": "shift", "comment": "HV work"}`)
	first.kill()
	publish(t, url, suppressed(5000))
	second.until("the takeover", active)
	episode := second.alert("suppression-tp")
	hook.hears(t, "suppression-evidence", "fired "+second.alert("suppression-evidence").ID)
	second.stop()

	c := s.start()
	if a := c.alert("suppression-tp"); !a.Silenced || a.ID != episode.ID || len(hook.heard("suppression-tp")) != 0 {
		t.Fatalf("the alert is %+v, and the webhook heard %q", a, hook.heard("suppression-tp"))
	}
	change[alerts.Silence](c, http.MethodDelete, "/api/v1/silences/"+silence.ID, "")
	hook.hears(t, "suppression-tp", "fired "+episode.ID)
}

func TestAFallOfTheRateIsAnnouncedAndCanBeAccepted(t *testing.T) {
	t.Parallel()
	s, events := newSite(t, ""), suppressed(6000)
	fall := events[4000].Time
	for i := 4000; i < len(events); i++ {
		events[i].Time = fall.Add(time.Duration(i-4000) * 4 * time.Second)
	}
	c := s.start()
	publish(t, c.nats, events[:4000])
	c.result("default/all", 4000)
	publish(t, c.nats, events[4000:4400])
	c.result("default/all", 4400)
	episode := c.alert("rate-change")
	if off := episode.Onset.Sub(fall).Abs(); off > 2*time.Minute {
		t.Errorf("the change began at %v, and the alert says %v", fall, episode.Onset)
	}
	c.kill()
	if c = s.start(); c.alert("rate-change").ID != episode.ID {
		t.Error("the episode changed at a restart")
	}

	change[status.Change](c, http.MethodPost, "/api/v1/rate/default/accept", `{"by": "shift", "comment": "three sectors are off for good"}`)
	c.kill()
	c = s.start()
	publish(t, c.nats, events[4400:])
	if r := c.result("default/all", len(events)); r.Rate == nil || r.Rate.Sigma > 3 {
		t.Errorf("after the new rate was accepted, the result has %+v", r.Rate)
	}
	m := c.until("the end of the alert", func(m status.Monitor) bool {
		return !slices.ContainsFunc(m.Alerts, func(a alerts.Alert) bool { return a.Rule == "rate-change" })
	})
	if len(m.Changes) != 1 || m.Changes[0].Kind != status.RateAccepted || m.Changes[0].By != "shift" {
		t.Errorf("the changes are %+v", m.Changes)
	}
}

func TestChangesOfSettingsAreRecorded(t *testing.T) {
	t.Parallel()
	s, events := newSite(t, ""), suppressed(100)
	c := s.start()
	publish(t, c.nats, events)
	c.read(100)
	c.stop()
	s.start().stop()

	const changed = "analysis: {models: [P], breaks: {count: none}, emin: 12, resolution: {p1: 0.05}}\n"
	s.configure(changed)
	c = s.start()
	s.configure(changed + "alerts: {rules: [{name: mine, statistic: tp, above: 6}]}")
	c.signal(syscall.SIGHUP)
	c.until("the reload", func(m status.Monitor) bool { return len(m.Changes) >= 2 })
	c.stop()
	changes := s.start().monitors()[0].Changes
	if len(changes) != 2 || !changes[0].EventTime.Equal(events[99].Time) {
		t.Fatalf("the changes are %+v", changes)
	}
	contains(t, changes[0].Text, "analysis.emin from 10 to 12", "analysis.resolution.p1 from 0.15 to 0.05")
	contains(t, changes[1].Text, "rule mine")
}

func TestAnEventInTheWrongUnitIsNamed(t *testing.T) {
	t.Parallel()
	c, events := newSite(t, "store: {events: 1000}\nwindows: [{name: recent, events: 100}]").start(), suppressed(3000)
	events[17].Energy *= 1e18 // it leaves the store
	publish(t, c.nats, events)
	c.result("default/all", len(events))
	contains(t, c.alert("outlier").Summary, "17")
	if r := get[analysis.Result](c, "/api/v1/results/default/all"); len(r.Outliers.Events) != 1 || r.Outliers.Events[0].ID != "17" || r.Version == "" {
		t.Errorf("version %q finds the outliers %+v", r.Version, r.Outliers)
	}
}
