package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"sync"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/config"
	"crmon/event"
	"crmon/internal/monitor/status"
	"crmon/stream"
)

const settings = `
http: {listen: "127.0.0.1:0"}
refit: {interval: 20ms}
checkpoint: {interval: 20ms}
analysis: {models: [P], resolution: {p1: 0}}
windows: [{name: recent, events: 500}, {name: hour, duration: 1h}]
monitors: [{name: a}, {name: b}]
`

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t *testing.T, nats string) (*Daemon, *config.Config) {
	c, err := config.Parse(fmt.Sprintf("%sdata_dir: %q\nnats: {%s}", settings, t.TempDir(), nats))
	must(t, err)
	d := New(c, Options{Log: slog.New(slog.DiscardHandler)})
	ctx, stop := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() { done <- d.Run(ctx) }()
	select {
	case <-d.Ready():
	case err := <-done:
		t.Fatal(err)
	}
	t.Cleanup(func() { stop(); must(t, <-done) })
	return d, c
}

// Under the race detector this covers every loop of a monitor, its handover, and every way in from outside.
func TestEverythingMayHappenAtOnce(t *testing.T) {
	const n = 10_000
	first, c := start(t, `listen: "127.0.0.1:0"`)
	second, _ := start(t, "url: "+first.NATS().Address())
	ctx, stop := context.WithCancel(t.Context())
	var users sync.WaitGroup
	defer users.Wait()
	defer stop()
	for _, d := range []*Daemon{first, second} {
		users.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
				// Any of these may fail during a handover.
				_, _ = d.History(ctx, "a", "all", 3)
				_, _, _ = d.Window(ctx, "b", "recent", accumulate.Period{}, true)
				d.Reload(func() (*config.Config, error) { return c, nil })
				for _, a := range d.Snapshot().Firing() {
					_, _ = d.Acknowledge(ctx, a.Monitor, a.ID, alerts.Ack{By: "shift", At: time.Now()})
				}
			}
		})
	}
	p, err := stream.NewPublisher(ctx, first.NATS(), "crmon.events.test")
	must(t, err)
	defer p.Close()
	for i := 0; i < n; i += 100 {
		events := make([]event.Event, 100)
		for k := range events {
			events[k].Energy = 10 + 20*math.Mod(float64(i+k)*math.Phi, 1) // flat, and so suppressed
		}
		must(t, p.Send(ctx, event.AppendMessage(nil, events)))
		time.Sleep(5 * time.Millisecond)
	}
	must(t, p.Flush(ctx))

	settled := func(d *Daemon) bool {
		s := d.Snapshot()
		for _, m := range s.Monitors {
			if m.Events != (status.EventCounts{Accepted: n}) || m.Windows[0].Result.N != n || len(m.Alerts) == 0 || m.Alerts[0].Acknowledged == nil {
				return false
			}
		}
		return s.Monitors[0].Active != s.Monitors[1].Active
	}
	for begun := time.Now(); !settled(first) || !settled(second); time.Sleep(10 * time.Millisecond) {
		if time.Since(begun) > time.Minute {
			t.Fatalf("the instances have not settled:\n%+v\n%+v", first.Snapshot(), second.Snapshot())
		}
	}
	for _, d := range []*Daemon{first, second} {
		if in, _, err := d.Window(ctx, "a", "recent", accumulate.Period{}, false); err != nil || in.Summary.Count() != 500 || in.Before.Count() != n-500 {
			t.Errorf("the window is %+v (%v)", in, err)
		}
		if _, err := d.Acknowledge(ctx, "a", "none", alerts.Ack{By: "shift"}); !errors.Is(err, alerts.ErrNotFiring) {
			t.Errorf("acknowledging no alert: %v", err)
		}
		if _, err := d.History(ctx, "a", "none", 1); !errors.Is(err, status.ErrNotFound) {
			t.Errorf("the history of no window: %v", err)
		}
	}
}
