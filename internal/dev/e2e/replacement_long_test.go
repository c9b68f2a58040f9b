//go:build unix && long

package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"slices"
	"testing"
	"time"

	"crmon/analysis"
	"crmon/event"
	"crmon/internal/dev/testenv"
	"crmon/internal/monitor/status"
)

func TestLongSixHundredDaysAreReplacedThroughCrashes(t *testing.T) {
	const days, perDay, n = 600, 250, 600 * 250
	s := newSite(t, "store: {events: 15000}\nwindows: []\nanalysis: {resolution: {p1: 0.15}, breaks: {count: none}}")
	s.natsListen = freeAddress(t)
	detector := analysis.Detector{Resolution: analysis.Resolution{P1: 0.15}}
	all := daily(drawn(t, n+2*perDay, analysis.NewSpectrum(analysis.DP, 2.7, 60, 3.6), detector, 9, 23), perDay)
	old, live := all[:n], all[n:]
	rng := rand.New(rand.NewPCG(23, 2))
	var fresh []event.Event
	for i, e := range scaled(old, 1.1) {
		if rng.IntN(100) > 0 {
			fresh = append(fresh, e)
		}
		if rng.IntN(100) == 0 {
			e.ID, e.Time, e.Energy = fmt.Sprint("new", i), e.Time.Add(time.Minute), old[rng.IntN(n)].Energy
			fresh = append(fresh, e)
		}
	}
	file := writeFile(t, "v2.jsonl", string(event.AppendMessage(nil, fresh)))

	c, sent := s.start(), 0
	// matches publishes some more live events, and compares the daemon with analyze.
	matches := func(events []event.Event) {
		t.Helper()
		publish(t, c.nats, live[sent:sent+50])
		sent += 50
		want := s.analyze(slices.Concat(events, live[:sent]))
		got := c.result("default/all", int(want.N))
		worst := math.Abs(*got.TP.Sigma - *want.TP.Sigma)
		for model, lr := range want.LR {
			worst = max(worst, math.Abs(got.LR[model].R-lr.R))
		}
		if t.Logf("%d events; TP and R differ by at most %.2g", got.N, worst); !(worst < 1e-6) || len(want.LR) != 2 {
			t.Errorf("TP is %v and R %v, want %v and %v", *got.TP.Sigma, got.LR, *want.TP.Sigma, want.LR)
		}
	}
	// replacing starts the command, and returns once the daemon has read a part of its events.
	replacing := func() *process {
		before := total(c.monitors()[0].Events)
		p := spawn(t, exec.Command(testenv.Binary(t), "publish", "--nats-url", c.nats, "--replace", "--rate", "30000", file))
		c.until("a fifth of the events", func(m status.Monitor) bool { return total(m.Events) > before+n/5 })
		return p
	}
	publish(t, c.nats, old)
	matches(old)

	replacing().kill()
	matches(old)

	p := replacing()
	publish(t, c.nats, live[sent:sent+50])
	sent += 50
	c.kill()
	c = s.start()
	must(t, p.wait())
	matches(fresh)

	c.kill()
	c = s.start()
	matches(fresh)
	m := c.monitors()[0]
	if len(m.Exclusions) != 1 || len(m.Warnings) > 0 || m.Conflicts+m.Losses > 0 {
		t.Errorf("the exclusions are %v, the warnings %q, with %d conflicts and %d losses", m.Exclusions, m.Warnings, m.Conflicts, m.Losses)
	}
	c.takeBack("default", m.Exclusions[0].ID)
	matches(old)
}
