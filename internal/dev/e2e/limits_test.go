//go:build unix

package e2e

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"crmon/event"
	"crmon/internal/dev/testenv"
)

func siteStream(t *testing.T, js jetstream.JetStream, config jetstream.StreamConfig) jetstream.Stream {
	t.Helper()
	config.Name, config.Subjects = "SITE", []string{"crmon.events.>", "weather.>"}
	s, err := js.CreateStream(t.Context(), config)
	must(t, err)
	return s
}

func TestCrmonFitsInsideASitesLimits(t *testing.T) {
	t.Parallel()
	for name, site := range map[string]struct {
		server  string
		stream  jetstream.StreamConfig
		program string
	}{
		"pulls":        {server: "jetstream {limits {max_request_batch: 3}}"},
		"pulls on 2.9": {server: "jetstream {limits {max_request_batch: 3}}", program: "nats-server"},
		"duplicates":   {server: "jetstream {limits {duplicate_window: 30s}}"},
		"idle time":    {stream: jetstream.StreamConfig{ConsumerLimits: jetstream.StreamConsumerLimits{InactiveThreshold: 5e9, MaxAckPending: 2}}},
		"payload":      {server: "max_payload: 64KB"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server, events := newServer(t, true, site.server), suppressed(6000)
			if site.program != "" {
				server.program = testenv.Program(t, site.program)
			}
			siteStream(t, connect(t, server.start().url), site.stream)
			s := newSite(t, "nats: {url: "+server.url+"}")
			c := s.start()
			publish(t, server.url, events)
			c.holds("default/all", events)
			fired := c.alert("suppression-tp")
			c.stop()
			c = s.start()
			if c.holds("default/all", events); c.alert("suppression-tp").ID != fired.ID || c.monitors()[0].Losses > 0 {
				t.Errorf("after a restart: %+v", c.monitors()[0])
			}
		})
	}
}

func TestAMessageFromUnderAHigherPayloadLimitIsRead(t *testing.T) {
	t.Parallel()
	server, events := newServer(t, true, "max_payload: 8MB").start(), suppressed(300)
	js := connect(t, server.url)
	siteStream(t, js, jetstream.StreamConfig{})
	_, err := js.Publish(t.Context(), subject, append(event.AppendMessage(nil, events[:200]), bytes.Repeat([]byte{' '}, 5<<20)...))
	must(t, err)
	server.shutDown()
	settings := value(os.ReadFile(server.configFile))
	must(t, os.WriteFile(server.configFile, bytes.Replace(settings, []byte("8MB"), []byte("1MB"), 1), 0o600))
	publish(t, server.start().url, events[200:])
	newSite(t, "nats: {url: "+server.url+"}").start().holds("default/all", events)
}

func TestAReaderThatGetsNothingIsNotReady(t *testing.T) {
	t.Parallel()
	server := newServer(t, true, `authorization {users: [{user: lab, password: x, permissions: {publish: {deny: ["$JS.API.CONSUMER.MSG.NEXT.>"]}}}]}`)
	c := newSite(t, "nats: {url: "+server.start().url+", user: lab, password: x}").launch().listening()
	eventually(t, func() error {
		code, body := c.request(http.MethodGet, "/readyz", "")
		if code == http.StatusOK {
			t.Fatal("crmon is ready, though it may not pull")
		}
		return expect(strings.Contains(body, "no progress"), "/readyz says %s", body)
	})
}

func TestAnInterestStreamIsRefusedAndItsMirrorIsRead(t *testing.T) {
	t.Parallel()
	url, events := newServer(t, true, "").start().url, suppressed(300)
	js := connect(t, url)
	_, err := siteStream(t, js, jetstream.StreamConfig{Retention: jetstream.InterestPolicy}).CreateConsumer(t.Context(), jetstream.ConsumerConfig{Durable: "archive"})
	must(t, err)
	contains(t, newSite(t, "nats: {url: "+url+"}").launch().refusal(), "interest retention", "mirror")
	_, err = js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "COPY", Mirror: &jetstream.StreamSource{Name: "SITE"}})
	must(t, err)
	c := newSite(t, "nats: {url: "+url+", stream: COPY}").start()
	publish(t, url, events)
	c.holds("default/all", events)
}

func TestALeafNodeReachesTheHubsDomain(t *testing.T) {
	t.Parallel()
	link, events := freeAddress(t), suppressed(600)
	hub := newServer(t, true, fmt.Sprintf("jetstream {domain: hub}\nleafnodes {listen: %q}", link)).start()
	leaf := newServer(t, false, fmt.Sprintf("leafnodes {remotes: [{url: %q}]}", "nats://"+link)).start()
	s := newSite(t, "nats: {url: "+leaf.url+", domain: hub}")
	c := s.start()
	publish(t, leaf.url, events[:300])
	c.holds("default/all", events[:300])
	c.stop()
	publish(t, hub.url, events[300:])
	s.start().holds("default/all", events)
	if n := strings.Count(s.export(), "\n"); n != 601 || len(value(os.ReadDir(s.dir))) > 0 {
		t.Errorf("export gives %d lines, and the data folder holds %v", n, value(os.ReadDir(s.dir)))
	}
	newSite(t, "nats: {url: "+leaf.url+", domain: other}").launch().await("domain other does not answer")
}

func TestLoweringMaxBytesGetsPastASmallStore(t *testing.T) {
	t.Parallel()
	// In the first, the events' stream fits and the next does not. In the second, none does.
	for _, room := range []string{"1100MB", "100MB"} {
		url, events := newServer(t, true, "jetstream {max_file_store: "+room+"}").start().url, suppressed(300)
		s := newSite(t, "nats: {url: "+url+"}")
		contains(t, s.launch().refusal(), "lower nats.max_bytes")
		s.configure("nats: {url: " + url + ", max_bytes: " + map[string]string{"1100MB": "900MiB", "100MB": "50MiB"}[room] + "}")
		c := s.start()
		publish(t, url, events)
		c.holds("default/all", events)
	}
}
