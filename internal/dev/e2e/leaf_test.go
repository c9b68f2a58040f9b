//go:build unix

package e2e

import (
	"bytes"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"crmon/accumulate"
	"crmon/event"
)

// link is a hub with JetStream, and a leaf node without.
type link struct{ hub, leaf *natsServer }

func newLink(t *testing.T, hubPayload, leafPayload string) link {
	address := freeAddress(t)
	l := link{
		newServer(t, true, fmt.Sprintf("max_payload: %s\njetstream {domain: hub}\nleafnodes {listen: %q}", hubPayload, address)).start(),
		newServer(t, false, fmt.Sprintf("max_payload: %s\nleafnodes {remotes: [{url: %q}]}", leafPayload, "nats://"+address)).start(),
	}
	l.leaf.await("Leafnode connection created")
	return l
}

func (l link) settings() string { return "nats: {url: " + l.leaf.url + ", domain: hub}\n" }

// holds waits for a condition, and fails as soon as the link has closed.
func (l link) holds(t *testing.T, what string, done func() bool) {
	t.Helper()
	eventually(t, func() error {
		finished := done()
		if log := l.hub.output() + l.leaf.output(); strings.Contains(log, "Leafnode connection closed") {
			t.Fatalf("the link closed during %s:\n%s", what, log)
		}
		return expect(finished, "waiting for %s", what)
	})
}

func (l link) start(s *site) *crmon {
	s.t.Helper()
	c := s.launch().listening()
	l.holds(s.t, "the start", func() bool { return strings.Contains(c.output(), "msg=ready") })
	return c
}

// sendFull publishes one event in a message of so many bytes.
func sendFull(t *testing.T, url string, e event.Event, size int) {
	t.Helper()
	message := event.AppendMessage(nil, []event.Event{e})
	_, err := connect(t, url).Publish(t.Context(), subject, append(message, bytes.Repeat([]byte(" "), size-len(message))...))
	must(t, err)
}

// The state is first written at the hub, in messages that are as large as the limit lets them be.
func throughALeaf(t *testing.T, limit string, size int, events []event.Event) {
	const small = "store: {events: 5000}\nwindows: []\n"
	l, last := newLink(t, limit, limit), len(events)-1
	s := newSite(t, small+"nats: {url: "+l.hub.url+"}")
	c := s.start()
	publish(t, l.hub.url, events[:last])
	sendFull(t, l.hub.url, events[last], size)
	c.holds("default/all", events)
	c.stop()

	s.configure(small + l.settings())
	first := l.start(s)
	second := l.start(s)
	week := accumulate.Period{From: firstDay.AddDate(0, 0, 3), To: firstDay.AddDate(0, 0, 10)}
	second.exclude("default", accumulate.Exclusion{Period: week}) // it reads the slices
	kept := filter(events, func(e event.Event) bool { return !week.Contains(e.Time) })
	first.holds("default/all", kept)
	first.kill()
	l.holds(t, "the takeover", func() bool { return second.monitors()[0].Active })
	second.holds("default/all", kept)

	file := filepath.Join(t.TempDir(), "backup")
	s.do("backup", file)
	l.holds(t, "the backup", func() bool { return true })
	elsewhere := newSite(t, small)
	elsewhere.do("restore", file)
	elsewhere.start().holds("default/all", kept)
}

func TestNoMessagePassesTheLimitOfALeafNodesLink(t *testing.T) {
	t.Parallel()
	t.Run("64 kB", func(t *testing.T) {
		t.Parallel()
		throughALeaf(t, "64KB", 64<<10, daily(suppressed(13_000), 100))
	})
	t.Run("1 MB", func(t *testing.T) {
		t.Parallel()
		throughALeaf(t, "1MB", 1<<20, daily(suppressed(1500), 100))
	})
}

func TestALinkWithAnotherLimitAtEachEndStaysUp(t *testing.T) {
	t.Parallel()
	events := daily(suppressed(9000), 100)
	t.Run("lower on the hub", func(t *testing.T) {
		t.Parallel()
		l := newLink(t, "64KB", "1MB")
		c := l.start(newSite(t, l.settings()))
		c.publishFiles(writeFile(t, "events.jsonl", string(event.AppendMessage(nil, events))))
		sent := time.Now()
		c.holds("default/all", events)
		l.holds(t, "a checkpoint", func() bool { return c.monitors()[0].LastCheckpoint.After(sent) })
	})
	t.Run("lower on the leaf", func(t *testing.T) {
		t.Parallel()
		l := newLink(t, "1MB", "64KB")
		c := l.start(newSite(t, l.settings()))
		sendFull(t, l.hub.url, events[0], 100_000)
		l.holds(t, "the reason", func() bool { return strings.Contains(c.monitors()[0].Stalled, "max_payload") })
	})
}

func TestStateThatTheServerWillNotRemoveIsReported(t *testing.T) {
	t.Parallel()
	url := newServer(t, true, "").start().url
	_, err := connect(t, url).CreateStream(t.Context(), jetstream.StreamConfig{Name: "CRMON_STATE", Subjects: []string{"_crmon.state.>"}, DenyPurge: true})
	must(t, err)
	c := newSite(t, "nats: {url: "+url+"}\nalerts: {health: {state-growing: {above: 1s}}}").start()
	events := suppressed(500)
	for i := 0; i < len(events); i += 100 {
		sent := time.Now()
		publish(t, url, events[i:i+100])
		c.checkpointed(sent)
	}
	contains(t, c.alert("state-growing").Summary, "purge not permitted")
	c.holds("default/all", events)
}
