//go:build unix && long

package e2e

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"crmon/event"
	"crmon/internal/base/secret"
	"crmon/internal/input/message"
	"crmon/internal/monitor/status"
	"crmon/stream"
)

// feed publishes one part each time that it is asked to, and repeats a part until it is stored.
func feed(ctx context.Context, url string, parts <-chan []event.Event) <-chan struct{} {
	done := make(chan struct{})
	go func() {
		defer close(done)
		for part := range parts {
			for ctx.Err() == nil {
				attempt, cancel := context.WithTimeout(ctx, 3*time.Second)
				err := send(attempt, stream.Options{URL: secret.Text(url)}, subject, part)
				if cancel(); err == nil {
					break
				}
			}
		}
	}()
	return done
}

func TestLongFiftyKillsLeaveTheCountsExact(t *testing.T) {
	const kills, n, resent = 50, 1_000_000, 2000
	const settings = "analysis: {emin: 10}\ncheckpoint: {interval: 50ms}\nwindows: [{name: recent, events: 10000}, {name: run, per_run: true}]\n"
	events := suppressed(n)
	for i := range events {
		events[i].Run = fmt.Sprint(i / 300_000)
	}
	calm := newSite(t, settings).start()
	publish(t, calm.nats, events)
	undisturbed := calm.holds("default/all", events)
	calm.stop()

	hook := newWebhook(t)
	s := newSite(t, settings+"alerts: {"+hook.receiver()+"}")
	s.natsListen = freeAddress(t)
	parts := make(chan []event.Event, kills)
	fed := feed(t.Context(), "nats://"+s.natsListen, parts)
	seed := uint64(time.Now().UnixNano())
	t.Logf("the moments of the kills have seed %d", seed)
	rng := rand.New(rand.NewPCG(seed, 0))
	for i := range kills {
		c := s.launch()
		parts <- events[max(0, i*n/kills-resent) : (i+1)*n/kills]
		if i%5 != 4 { // every fifth kill may come during the start
			c.await("msg=running")
		}
		time.Sleep(time.Duration(rng.Float64() * float64(600*time.Millisecond)))
		c.kill()
	}
	close(parts)
	t.Logf("%d of %d parts were still to be sent after the last kill", len(parts), kills)
	c := s.start()
	<-fed

	r := c.holds("default/all", events)
	c.holds("default/run", events[900_000:])
	// A batch that is sent again can come after a later one, so the last events by arrival are the store's.
	var lastStored []event.Event
	decoder := value(message.NewDecoder(message.Options{}))
	lines := strings.SplitAfter(s.export("--format", "jsonl"), "\n")
	for _, line := range lines[len(lines)-10_001 : len(lines)-1] {
		lastStored = append(lastStored, decoder.Decode([]byte(line)).Events[0])
	}
	c.holds("default/recent", lastStored)
	m := c.until("the counts", func(m status.Monitor) bool { return m.Events.Accepted == n && m.Events.Duplicate >= (kills-1)*resent })
	difference := math.Abs(*r.TP.Sigma - *undisturbed.TP.Sigma)
	t.Logf("accepted %d, duplicates %d, losses %d, TP %.12f, off the undisturbed run's by %.2g", m.Events.Accepted, m.Events.Duplicate, m.Losses, *r.TP.Sigma, difference)
	if difference > 1e-9 || m.Losses != 0 || len(lines) != n+1 {
		t.Errorf("the run differs from an undisturbed one, with %d events stored", len(lines)-1)
	}
	want := []string{"fired " + c.alert("suppression-tp").ID}
	if got := storedNotices(t, connect(t, c.nats), "suppression-tp"); !slices.Equal(got, want) || !slices.Equal(slices.Compact(hook.heard("suppression-tp")), want) {
		t.Errorf("the stream holds %q and the webhook heard %q, want %q", got, hook.heard("suppression-tp"), want)
	}
}

// CRMON_TEST_NATS_SERVER names another program to run the cluster's nodes.
func TestLongAClusterOutlivesItsLeaderAndItsInstances(t *testing.T) {
	routes := []string{freeAddress(t), freeAddress(t), freeAddress(t)}
	nodes := map[string]*natsServer{}
	var urls []string
	for i, route := range routes {
		name := fmt.Sprint("node", i)
		nodes[name] = newServer(t, true, fmt.Sprintf("server_name: %s\ncluster {name: site, listen: %q, routes: [nats://%s]}", name, route, strings.Join(routes, ", nats://")))
		nodes[name].program = os.Getenv("CRMON_TEST_NATS_SERVER")
		urls = append(urls, nodes[name].start().url)
	}
	url, hook := strings.Join(urls, ","), newWebhook(t)
	s := newSite(t, fmt.Sprintf("nats: {url: %q}\ncheckpoint: {interval: 1s}\nalerts: {%s}", url, hook.receiver()))
	first := s.start()
	second := s.start()
	js := connect(t, url)
	for _, name := range []string{"CRMON_EVENTS", "CRMON_STATE", "CRMON_ENTRIES", "CRMON_HISTORY", "CRMON_RESULTS", "CRMON_ALERTS"} {
		if n := openStream(t, js, name).CachedInfo().Config.Replicas; n != 3 {
			t.Errorf("%s has %d replicas", name, n)
		}
	}

	// Events flow through every fault, at 2,000 a second.
	events, sent := suppressed(600_000), 0
	parts, enough := make(chan []event.Event), make(chan struct{})
	fed := feed(t.Context(), url, parts)
	go func() {
		defer close(parts)
		for ; sent < len(events); sent += 500 {
			select {
			case parts <- events[sent : sent+500]:
				time.Sleep(250 * time.Millisecond)
			case <-enough:
				return
			case <-t.Context().Done():
				return
			}
		}
	}()
	episode := first.alert("suppression-tp")
	hook.hears(t, "suppression-tp", "fired "+episode.ID)
	// resumes waits until one of the instances counts new events and saves them.
	resumes := func(fault string, instances ...*crmon) (holder *crmon) {
		start := time.Now()
		eventually(t, func() error {
			for _, holder = range instances {
				if m := holder.monitors()[0]; active(m) && m.LastEvent.After(start) && m.LastCheckpoint.After(start) {
					return nil
				}
			}
			return fmt.Errorf("no instance counts events after %s", fault)
		})
		took := time.Since(start)
		if t.Logf("after %s, counting resumed in %.1f s", fault, took.Seconds()); took > 15*time.Second {
			t.Errorf("that is more than 15 s")
		}
		return holder
	}
	other := func(c *crmon) *crmon { return map[*crmon]*crmon{first: second, second: first}[c] }

	nodes[openStream(t, js, "CRMON_EVENTS").CachedInfo().Cluster.Leader].kill()
	holder := resumes("the loss of the stream's leader", first, second)

	holder.kill()
	holder = resumes("the kill of the active instance", other(holder))
	first, second = holder, s.start()

	holder.signal(syscall.SIGSTOP)
	resumes("the pause of the active instance", second)
	fenced := strings.Count(holder.output(), "another instance has taken over")
	holder.signal(syscall.SIGCONT)
	eventually(t, func() error {
		return expect(strings.Count(holder.output(), "another instance has taken over") > fenced, "the former holder has not stood down")
	})
	close(enough)
	<-fed
	second.holds("default/all", events[:sent])
	second.kill() // whatever is stored now must be the successor's, and whole
	m := first.until("the last takeover", active)
	first.holds("default/all", events[:sent])
	t.Logf("%d events, %d of them sent again, %d losses", sent, m.Events.Duplicate, m.Losses)
	want := []string{"fired " + episode.ID}
	if got := storedNotices(t, js, "suppression-tp"); m.Losses != 0 || !slices.Equal(got, want) || !slices.Equal(hook.heard("suppression-tp"), want) {
		t.Errorf("the stream holds %q and the webhook heard %q, want %q and no loss", got, hook.heard("suppression-tp"), want)
	}
}
