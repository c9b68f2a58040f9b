//go:build unix

package e2e

import (
	"slices"
	"syscall"
	"testing"

	"crmon/internal/monitor/status"
)

func active(m status.Monitor) bool { return m.Active && m.Windows[0].Result != nil }

func TestInstancesShareTheMonitorsAndAnswerForEachOther(t *testing.T) {
	t.Parallel()
	url := newServer(t, true, "").start().url
	s := newSite(t, "nats: {url: "+url+"}\nmonitors: [{name: a}, {name: b}]")
	first, events := s.start(), withoutIDs(suppressed(6000))
	publish(t, url, events[:4000])
	episode := first.alert("suppression-tp")
	second := s.start()
	var standby *crmon // of monitor a
	eventually(t, func() error {
		one, two := first.monitors(), second.monitors()
		if standby = first; one[0].Active {
			standby = second
		}
		return expect(one[0].Active != one[1].Active && one[0].Active != two[0].Active && one[1].Active != two[1].Active, "the monitors are not shared")
	})
	publish(t, url, events[4000:])
	for _, c := range []*crmon{first, second} {
		c.holds("a/all", events)
		c.holds("b/all", events)
	}
	standby.acknowledge(episode.ID)
	standby.until("the acknowledgement", func(m status.Monitor) bool { return m.Alerts[0].ID == episode.ID && m.Alerts[0].Acknowledged != nil })
	contains(t, standby.text("/api/v1/results/a/recent/scan"), `"best_emin"`)

	first.stop()
	eventually(t, func() error {
		return expect(!slices.ContainsFunc(second.monitors(), func(m status.Monitor) bool { return !active(m) }), "a monitor was not taken over")
	})
}

func TestAPausedHolderCannotOverwriteItsSuccessor(t *testing.T) {
	t.Parallel()
	url, hook := newServer(t, true, "").start().url, newWebhook(t)
	s := newSite(t, "nats: {url: "+url+", lease: 2s}\nalerts: {"+hook.receiver()+"}")
	first, events := s.start(), withoutIDs(suppressed(6000))
	publish(t, url, events[:200])
	first.holds("default/all", events[:200])
	second := s.start()
	first.signal(syscall.SIGSTOP)
	publish(t, url, events[200:]) // enough for the alert, and waiting for the first when it wakes
	second.until("the takeover", active)
	episode := second.alert("suppression-tp")
	second.holds("default/all", events)
	hook.hears(t, "suppression-tp", "fired "+episode.ID)
	second.stop()

	first.signal(syscall.SIGCONT)
	first.await("(?s)another instance has taken over.*msg=running")
	first.holds("default/all", events)
	first.acknowledge(episode.ID)
	hook.hears(t, "suppression-tp", "fired "+episode.ID, "acknowledged "+episode.ID)
}
