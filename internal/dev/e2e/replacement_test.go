//go:build unix

package e2e

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/event"
	"crmon/internal/dev/testenv"
	"crmon/internal/monitor/status"
)

const tenthStored = "store: {events: 900}\nwindows: []\n"

// replacedByHand leaves a daemon with 30 days of events, of which days 10 to 20 were excluded with
// replace and published again 10% higher. It calls before ahead of that, and returns what counts.
func replacedByHand(t *testing.T, s *site, before func()) (*crmon, []event.Event) {
	c, events := s.start(), daily(suppressed(9000), 300)
	publish(t, c.nats, events)
	c.holds("default/all", events)
	before()
	c.exclude("default", accumulate.Exclusion{Period: accumulate.Period{From: day(10), To: day(20)}, Replace: true})
	copy(events[3000:], scaled(events[3000:6000], 1.1))
	publish(t, c.nats, events[3000:6000])
	c.holds("default/all", events)
	return c, events
}

func TestAReplacementOutlivesARebuild(t *testing.T) {
	t.Parallel()
	s := newSite(t, tenthStored)
	c, events := replacedByHand(t, s, func() {})
	c.stop()
	s.configure(tenthStored + "zenith: {max: 50}")
	s.start("--rebuild").holds("default/all", filter(events, func(e event.Event) bool { return e.Zenith <= 50 }))
}

func TestAReplacementOutlivesARestore(t *testing.T) {
	t.Parallel()
	s, file := newSite(t, tenthStored), filepath.Join(t.TempDir(), "backup")
	c, events := replacedByHand(t, s, func() { s.do("backup", file) })
	c.stop()
	s.do("restore", file, "--force")
	c = s.start()
	c.read(12_000)
	c.holds("default/all", events)
}

func TestAnOpenEndedReplacementSwallowsNothingAfterAFreshStart(t *testing.T) {
	t.Parallel()
	url := newServer(t, true, "").start().url
	settings := tenthStored + "nats: {url: " + url + "}\n"
	s, events := newSite(t, settings), daily(suppressed(3500), 100)
	c := s.start()
	publish(t, url, events[:3000])
	c.read(3000)
	c.exclude("default", accumulate.Exclusion{Period: accumulate.Period{From: day(10)}, Replace: true})
	c.stop()
	must(t, openStream(t, connect(t, url), "CRMON_EVENTS").Purge(t.Context()))
	s.configure(settings + "zenith: {max: 85}")
	c = s.start("--start-afresh")
	publish(t, url, events[3000:])
	c.holds("default/all", events[3000:])
}

func TestARevisionIntoAReplacedPeriodIsKept(t *testing.T) {
	t.Parallel()
	c, events := replacedByHand(t, newSite(t, "input: {revisions: true}\nwindows: []"), func() {})
	events[8999].Time, events[8999].Energy = day(15).Add(time.Second), 55
	publish(t, c.nats, events[8999:])
	c.holds("default/all", events)
}

func TestARecalibrationIsAlertedWithoutReplaceAndExactWithIt(t *testing.T) {
	t.Parallel()
	c, events := newSite(t, tenthStored).start(), daily(suppressed(9000), 300)
	fresh := scaled(events, 1.1)
	publish(t, c.nats, events)
	file := writeFile(t, "v2.jsonl", string(event.AppendMessage(nil, fresh)))
	c.publishFiles(file)
	contains(t, c.alert("counted-twice").Summary, "30 days from 2020-01-01 to 2020-01-30")

	contains(t, c.publishFiles(file, "--replace", "--reason", "v2", "--by", "Ada"), "They replace 18,000 events")
	c.holds("default/all", fresh)
	c.until("no alert of a double count", func(m status.Monitor) bool {
		return !slices.ContainsFunc(m.Alerts, func(a alerts.Alert) bool { return a.Rule == "counted-twice" })
	})
	if x := c.monitors()[0].Exclusions[0]; x.Reason != "v2" || x.By != "Ada" || x.Published != 9000 {
		t.Errorf("the replacement is %+v", x)
	}
}

func TestARestoreSaysWhatItUndoesAndTheDaemonRecordsIt(t *testing.T) {
	t.Parallel()
	s, file := newSite(t, ""), filepath.Join(t.TempDir(), "backup")
	c := s.start()
	silence := change[alerts.Silence](c, "POST", "/api/v1/silences", `{"all": true, "for": "8h", "by": "Ada", "comment": "laser shots"}`)
	s.do("backup", file)
	change[alerts.Silence](c, "DELETE", "/api/v1/silences/"+silence.ID, `{"by": "Ada"}`)
	c.exclude("default", accumulate.Exclusion{Run: "1742"})
	c.stop()
	undone := []string{"laser shots", "which was lifted, holds again", "run 1742", "is dropped"}
	contains(t, s.refuses("restore", file), undone...)
	contains(t, s.do("restore", file, "--force"), undone...)
	c = s.start()
	c.until("the record of the restore", func(m status.Monitor) bool { return len(m.Changes) == 1 && m.Changes[0].Kind == "restored" })
	contains(t, c.output(), undone...)
}

func TestOneCommandTakesAReplacementBackFromEveryMonitor(t *testing.T) {
	t.Parallel()
	c, events := newSite(t, "windows: []\nmonitors: [{name: a}, {name: b}]").start(), daily(suppressed(600), 100)
	publish(t, c.nats, events)
	out := c.publishFiles("--replace", writeFile(t, "v2.jsonl", string(event.AppendMessage(nil, scaled(events, 1.1)))))
	c.holds("a/all", scaled(events, 1.1))
	c.holds("b/all", scaled(events, 1.1))
	id := regexp.MustCompile(`crmon exclude remove (\w+)`).FindStringSubmatch(out)[1]
	must(t, spawn(t, exec.Command(testenv.Binary(t), "exclude", "remove", id, "--url", c.http)).wait())
	c.holds("a/all", events)
	c.holds("b/all", events)
}
