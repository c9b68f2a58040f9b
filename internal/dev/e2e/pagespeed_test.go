//go:build unix && calibrate

package e2e

import (
	"flag"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"crmon/internal/monitor/logbook"
)

var (
	peer  = flag.String("peer", "", "a crmon without a logbook, such as a release, whose page is the measure")
	notes = flag.Int("notes", 140_000, "how many notes to write in the logbook")
)

// TestThePageWithAFullLogbook reports how long the page takes beside a peer's, and checks what the logbook keeps.
func TestThePageWithAFullLogbook(t *testing.T) {
	const writers = 8
	written := *notes
	events := skyEvents(t, 200_000, 0, time.Date(2004, 1, 1, 0, 0, 0, 0, time.UTC), 20*365*24*time.Hour)
	settings := "refit: {interval: 5s}\ncheckpoint: {interval: 10s}\nanalysis: {}\nstore: {events: 20000}"
	own, other := newSite(t, settings), newSite(t, settings)
	starts := []func() *crmon{
		func() *crmon { return own.start() },
		func() *crmon {
			cmd := other.command("run", "--http-listen", "127.0.0.1:0", "--nats-listen", "127.0.0.1:0")
			if *peer != "" {
				cmd.Path = *peer
			}
			return (&crmon{process: spawn(t, cmd)}).listening().ready()
		},
	}
	var daemons []*crmon
	for _, start := range starts {
		c := start()
		publish(t, c.nats, events)
		c.result("default/all", len(events))
		daemons = append(daemons, c)
	}
	var writing sync.WaitGroup
	for w := range writers {
		writing.Go(func() {
			link := &http.Client{Transport: &http.Transport{}}
			for i := w; i < written; i += writers {
				body := fmt.Sprintf(`{"text": "note %d: the high voltage of sector 3 has tripped, and is back"}`, i)
				response, err := link.Post(daemons[0].http+"/api/v1/log", "application/json", strings.NewReader(body))
				if err != nil || response.StatusCode != http.StatusOK {
					t.Errorf("note %d: %v, %v", i, response, err)
					return
				}
				_ = response.Body.Close()
			}
		})
	}
	writing.Wait()
	began := time.Now()
	kept := daemons[0].entries("", logbook.Note)
	t.Logf("all %d entries take %v", len(kept), time.Since(began))
	seen := map[int]bool{}
	for _, text := range kept {
		var i int
		_, _ = fmt.Sscanf(text, "note %d", &i)
		seen[i] = true
	}
	// The writers drift apart, so each is judged by itself: what is kept of it must have no hole.
	for i := range written - writers {
		if seen[i] && !seen[i+writers] {
			t.Fatalf("note %d is kept, and the later %d is not", i, i+writers)
		}
	}
	if len(kept) < logbook.Kept-10 {
		t.Errorf("%d notes are kept", len(kept))
	}

	var answer, first, warm [2][]time.Duration
	for range 3 {
		for i, start := range starts {
			daemons[i].stop()
			daemons[i] = start()
			began := time.Now()
			daemons[i].text("/")
			answer[i] = append(answer[i], time.Since(began))
			eventually(t, func() error {
				page := daemons[i].text("/")
				return expect(strings.Contains(page, `id="timeline"`) && !strings.Contains(page, "log-problem"), "the page is incomplete")
			})
			first[i] = append(first[i], time.Since(began))
		}
	}
	sizes := make([]int, 2)
	for range 200 {
		for i, c := range daemons {
			began := time.Now()
			sizes[i] = len(c.text("/"))
			warm[i] = append(warm[i], time.Since(began))
		}
	}
	median := func(times []time.Duration) time.Duration { return slices.Sorted(slices.Values(times))[len(times)/2] }
	t.Logf("the first answer after a start: %v, and the peer's %v", median(answer[0]), median(answer[1]))
	t.Logf("the whole page after a start: %v, and the peer's %v", median(first[0]), median(first[1]))
	t.Logf("each later time: %v for %d kB, and the peer's %v for %d kB", median(warm[0]), sizes[0]>>10, median(warm[1]), sizes[1]>>10)
}
