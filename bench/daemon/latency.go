package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"crmon/internal/present/human"
)

const (
	monitors       = 10
	probesEach     = 3
	eventsASecond  = 50000
	refitInterval  = 5 * time.Second // the default
	ticksASecond   = 100
	scrapeInterval = 100 * time.Millisecond
)

// load is one way to bring the events to the monitors.
type load struct {
	name     string
	subjects int
	batch    int
}

// latency measures alerts and scrapes under a steady load.
func latency(ctx context.Context, s *site) error {
	for _, l := range []load{
		{"shared out as single events", monitors, 1},
		{"each reading all, in batches of 100", 1, 100},
	} {
		if err := l.measure(ctx, s); err != nil {
			return err
		}
		s.close()
	}
	return nil
}

// probe is a rule whose statistic is far above its threshold, so that the event
// that completes its min_events causes its alert.
type probe struct {
	subject, events int
	caused, heard   time.Time
}

// settings adds probes, evenly spread in time, to the default rules of each monitor.
func (l load) settings(eventsEach int) (string, map[string]*probe) {
	text, probes := "monitors:\n", map[string]*probe{}
	for m := range monitors {
		text += fmt.Sprintf(`  - name: m%d
    subject: crmon.events.s%d
    alerts:
      rules:
        - {name: suppression-tp, statistic: tp, above: 5}
        - {name: suppression-lr, statistic: lr, above: 5}
        - {name: suppression-evidence, statistic: anytime, above: 3}
        - {name: spectrum-drift, statistic: drift, window: recent, above: 5}
`, m, m%l.subjects)
		for k := range probesEach {
			share := 0.2 + 0.6*float64(k*monitors+m)/(probesEach*monitors)
			p := &probe{subject: m % l.subjects, events: int(share*float64(eventsEach)) / l.batch * l.batch}
			probes[fmt.Sprintf("crmon.alerts.m%d.probe-%d", m, k)] = p
			text += fmt.Sprintf("        - {name: probe-%d, statistic: lr, above: 3, min_events: %d}\n", k, p.events)
		}
	}
	return text, probes
}

func (l load) measure(ctx context.Context, s *site) error {
	ticks := int(max(40**scale, 5) * ticksASecond)
	perTick := eventsASecond / ticksASecond / l.subjects
	settings, probes := l.settings(ticks * perTick)
	d, err := s.startReady(ctx, settings)
	if err != nil {
		return err
	}
	conn, err := nats.Connect(d.nats)
	if err != nil {
		return err
	}
	defer conn.Close()
	var mu sync.Mutex
	unheard := len(probes)
	_, err = conn.Subscribe("crmon.alerts.>", func(m *nats.Msg) {
		mu.Lock()
		defer mu.Unlock()
		var alert struct{ State string }
		firing := json.Unmarshal(m.Data, &alert) == nil && alert.State == "firing"
		if p := probes[m.Subject]; firing && p != nil && p.heard.IsZero() {
			p.heard = time.Now()
			unheard--
		}
	})
	if err != nil {
		return err
	}

	var scrapes []time.Duration
	feeding, fed := context.WithCancel(ctx)
	var tasks errgroup.Group
	tasks.Go(func() error {
		for ; feeding.Err() == nil; time.Sleep(scrapeInterval) {
			start := time.Now()
			if _, body, err := d.get(ctx, "/metrics"); err != nil || !strings.Contains(body, "crmon_events_total") {
				return fmt.Errorf("/metrics gave no events: %w", err)
			}
			scrapes = append(scrapes, time.Since(start))
		}
		return nil
	})
	rate, err := l.publish(ctx, d, ticks, perTick, probes)
	fed()
	if scrapeErr := tasks.Wait(); err != nil {
		return err
	} else if scrapeErr != nil {
		return scrapeErr
	}
	if err := d.await(ctx, monitors*ticks*perTick); err != nil {
		return err
	}
	err = waitFor(ctx, 10*time.Millisecond, func() (bool, error) {
		mu.Lock()
		defer mu.Unlock()
		return unheard == 0, nil
	})
	if err != nil {
		return fmt.Errorf("waiting for the alerts: %w", err)
	}
	peak, err := d.megabytes("VmHWM")
	log.Printf("  %s: %.2f cores, peak %.0f MB, median scrape %v", l.name,
		cpuTime(d.cmd.Process.Pid).Seconds()/time.Since(d.launched).Seconds(), peak,
		quantile(scrapes, 0.5).Round(100*time.Microsecond))
	l.report(rate, probes, scrapes)
	return err
}

// publish sends events at a steady pace, notes when each probe's event left, and returns the rate reached.
func (l load) publish(ctx context.Context, d *daemon, ticks, perTick int, probes map[string]*probe) (float64, error) {
	var feeds []*feed
	for i := range l.subjects {
		f, err := newFeed(ctx, d, fmt.Sprintf("crmon.events.s%d", i), uint64(i))
		if err != nil {
			return 0, err
		}
		defer f.Close()
		feeds = append(feeds, f)
	}
	start := time.Now()
	for tick := range ticks {
		time.Sleep(time.Until(start.Add(time.Duration(tick) * time.Second / ticksASecond)))
		for _, p := range probes {
			if p.caused.IsZero() && feeds[p.subject].sent+perTick >= p.events {
				p.caused = time.Now()
			}
		}
		for _, f := range feeds {
			for range perTick / l.batch {
				if err := f.send(ctx, l.batch); err != nil {
					return 0, err
				}
			}
		}
	}
	for _, f := range feeds {
		if err := f.Flush(ctx); err != nil {
			return 0, err
		}
	}
	return float64(ticks*perTick*l.subjects) / time.Since(start).Seconds(), nil
}

func (l load) report(rate float64, probes map[string]*probe, scrapes []time.Duration) {
	var delays []time.Duration
	for _, p := range probes {
		delays = append(delays, p.heard.Sub(p.caused))
	}
	slowest, scrape := quantile(delays, 1), quantile(scrapes, 0.99)
	row(fmt.Sprintf("Slowest of %d alerts at %s events/s, %d monitors, %s",
		len(delays), human.Count(int64(rate/100+0.5)*100), monitors, l.name),
		fmt.Sprintf("%.2f s", slowest.Seconds()), "", "")
	row(fmt.Sprintf("99th percentile of %d scrapes of /metrics meanwhile", len(scrapes)),
		fmt.Sprintf("%.1f ms", 1000*scrape.Seconds()), "", "")
}
