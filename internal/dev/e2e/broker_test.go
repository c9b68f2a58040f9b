//go:build unix

package e2e

import (
	"errors"
	"net/http"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"crmon/internal/dev/testenv"
	"crmon/internal/monitor/status"
)

func TestTheBrokerMayStartLateAndRestart(t *testing.T) {
	t.Parallel()
	surviveBrokerTrouble(t, newServer(t, true, ""))
}

func TestDebiansServer(t *testing.T) {
	t.Parallel()
	server := newServer(t, true, "")
	server.program = testenv.Program(t, "nats-server")
	surviveBrokerTrouble(t, server)
}

func surviveBrokerTrouble(t *testing.T, server *natsServer) {
	s := newSite(t, "nats: {url: "+server.url+"}\nmonitors: [{name: default}, {name: one, subject: "+subject+"}]")
	c := s.launch().listening()
	c.await("waiting for NATS")
	if code, body := c.request(http.MethodGet, "/readyz", ""); code != http.StatusServiceUnavailable || !strings.Contains(body, "waiting for NATS") {
		t.Errorf("without a broker, /readyz gives %d %s", code, body)
	}
	server.start()
	c.ready()
	events := withoutIDs(suppressed(15_000))
	publish(t, server.url, events[:5000])
	first := c.alert("suppression-tp")

	server.shutDown()
	c.until("the outage to show", func(m status.Monitor) bool { return m.Error != "" })
	eventually(t, func() error {
		code, body := c.request(http.MethodGet, "/api/v1/results/default/all/history", "")
		return expect(code == http.StatusServiceUnavailable && strings.Contains(body, "not connected"), "the history gives %d %s", code, body)
	})
	publish(t, server.start().url, events[5000:10_000])
	c.holds("default/all", events[:10_000])
	c.kill()
	if strings.Contains(c.output(), "outbound buffer") {
		t.Error("the log does not call the outage by its name")
	}
	publish(t, server.url, events[10_000:])

	c = s.start()
	c.holds("default/all", events)
	c.holds("one/recent", events[5000:])
	c.until("the same episode, and no loss", func(m status.Monitor) bool { return m.Losses == 0 && m.Alerts[0].ID == first.ID })
	contains(t, c.text("/api/v1/results/default/all/history"), `"n":0`, `"n":15000`)
	if n := strings.Count(s.export("--monitor", "one"), "\n"); n != 15_001 {
		t.Errorf("export gives %d lines", n)
	}
}

func TestARetentionGapIsCountedAndAlerted(t *testing.T) {
	t.Parallel()
	url := newServer(t, true, "").start().url
	s, events := newSite(t, "nats: {url: "+url+"}"), withoutIDs(suppressed(3000))
	c := s.start()
	publish(t, url, events[:1000])
	c.holds("default/all", events[:1000])
	c.stop()
	publish(t, url, events[1000:])
	must(t, openStream(t, connect(t, url), "CRMON_EVENTS").Purge(t.Context(), jetstream.WithPurgeKeep(5)))

	c = s.start()
	c.holds("default/all", slices.Concat(events[:1000], events[2500:]))
	lost := c.alert("events-lost")
	contains(t, lost.Summary, "15 messages (sequence 11 to 25)")
	c.kill()
	c = s.start()
	c.until("the loss to count once", func(m status.Monitor) bool { return m.Losses == 1 && c.alert("events-lost").ID == lost.ID })
}

func TestARecreatedStreamIsReadFromItsStart(t *testing.T) {
	t.Parallel()
	c, events := newSite(t, "").start(), withoutIDs(suppressed(3000))
	js := connect(t, c.nats)
	publish(t, c.nats, events[:2000])
	c.holds("default/all", events[:2000])
	must(t, js.DeleteStream(t.Context(), "CRMON_EVENTS"))
	openStream(t, js, "CRMON_EVENTS") // crmon makes it anew
	publish(t, c.nats, events[2000:])
	c.holds("default/all", events)
	contains(t, c.alert("events-lost").Summary, "was replaced")
}

func TestATruncatedStreamIsNoticed(t *testing.T) {
	t.Parallel()
	server := newServer(t, true, "").start()
	s, events := newSite(t, "nats: {url: "+server.url+"}"), withoutIDs(suppressed(4000))
	c := s.start()
	publish(t, server.url, events[:1000])
	folder, earlier := server.dir+"/jetstream/$G/streams/CRMON_EVENTS", t.TempDir()
	must(t, os.CopyFS(earlier, os.DirFS(folder)))
	publish(t, server.url, events[1000:2000])
	c.holds("default/all", events[:2000])
	c.stop()

	// The stream is cut back to 10 messages, and grows past the checkpoint's 20 before crmon looks.
	server.shutDown()
	must(t, os.RemoveAll(folder))
	must(t, os.CopyFS(folder, os.DirFS(earlier)))
	publish(t, server.start().url, events[2000:])
	c = s.start()
	c.holds("default/all", events)
	contains(t, c.alert("events-lost").Summary, "was cut back")
}

func TestAServerThatLostEverythingGetsTheStateBack(t *testing.T) {
	t.Parallel()
	server := newServer(t, true, "").start()
	s, events := newSite(t, "nats: {url: "+server.url+"}"), withoutIDs(suppressed(10_000))
	c := s.start()
	publish(t, server.url, events[:9000])
	c.holds("default/all", events[:9000])
	c.alert("suppression-tp")
	server.kill()
	must(t, os.RemoveAll(server.dir))
	openStream(t, connect(t, server.start().url), "CRMON_EVENTS")
	publish(t, server.url, events[9000:])
	c.alert("events-lost")
	c.holds("default/all", events)
	c.stop()
	s.start().holds("default/recent", events)
}

func TestASitesStreamIsReadAndNotChanged(t *testing.T) {
	t.Parallel()
	url := newServer(t, true, "").start().url
	js, events := connect(t, url), withoutIDs(suppressed(1000))
	own, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "SITE", Subjects: []string{"crmon.events.>", "weather.>"}, MaxAge: time.Hour})
	must(t, err)
	publish(t, url, events[:500])
	_, err = js.Publish(t.Context(), "weather.wind", []byte("calm"))
	must(t, err)
	c := newSite(t, "nats: {url: "+url+"}").start()
	publish(t, url, events[500:])
	c.holds("default/all", events)
	if m := c.monitors()[0]; m.Losses != 0 || m.Events.Rejected != 0 {
		t.Errorf("the site's other subject gave %d losses and %+v", m.Losses, m.Events)
	}
	if now := openStream(t, js, "SITE").CachedInfo(); !reflect.DeepEqual(now.Config, own.CachedInfo().Config) || now.State.Msgs != 11 {
		t.Errorf("the site's stream became %+v", now)
	}
	if _, err := js.Stream(t.Context(), "CRMON_EVENTS"); !errors.Is(err, jetstream.ErrStreamNotFound) {
		t.Errorf("looking for a second event stream: %v", err)
	}

	_, err = js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "JOBS", Subjects: []string{"jobs"}, Retention: jetstream.WorkQueuePolicy})
	must(t, err)
	contains(t, newSite(t, "nats: {url: "+url+"}\nmonitors: [{name: jobs, subject: jobs}]").launch().refusal(), "work queue")
	contains(t, newSite(t, "nats: {url: "+url+", stream: ABSENT}").launch().refusal(), "nats.stream", "ABSENT")
}

func TestEventsAreRelayedFromAServerWithoutJetStream(t *testing.T) {
	t.Parallel()
	url := newServer(t, false, "max_payload: 4MB").start().url
	s, events := newSite(t, "nats: {url: "+url+", max_bytes: 1MiB}"), suppressed(4000)
	conn := connect(t, url).Conn()
	notices, err := conn.SubscribeSync("crmon.alerts.default.suppression-tp")
	must(t, err)
	c := s.start()
	contains(t, c.output(), "no JetStream", "are lost")
	publish(t, url, events)
	c.holds("default/all", events)
	_, err = notices.NextMsg(patience)
	must(t, err)

	must(t, conn.PublishMsg(&nats.Msg{Subject: subject, Data: make([]byte, 2<<20)})) // more than the store may hold
	contains(t, c.alert("events-lost").Summary, "1 messages from core NATS")
	if drops := get[status.Snapshot](c, "/api/v1/status").RelayDrops; drops != 1 {
		t.Errorf("%d drops were counted", drops)
	}
	if n := strings.Count(s.export(), "\n"); n != 4001 {
		t.Errorf("export gives %d lines", n)
	}
	c.stop()
	s.start().holds("default/all", events)
}

func TestEventsLostBeforeTheFirstCheckpointWithEventsAreReported(t *testing.T) {
	t.Parallel()
	url := newServer(t, true, "").start().url
	s, events := newSite(t, "nats: {url: "+url+", lease: 2s}\ncheckpoint: {interval: 1h}"), suppressed(60)
	s.start().kill()
	publish(t, url, events[:20])
	must(t, openStream(t, connect(t, url), "CRMON_EVENTS").Purge(t.Context()))
	publish(t, url, events[20:])
	c := s.start()
	c.holds("default/all", events[20:])
	c.alert("events-lost")
}
