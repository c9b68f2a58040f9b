package demo

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"crmon/analysis"
	"crmon/config"
	"crmon/event"
	"crmon/stream"
)

const (
	tick       = 100 * time.Millisecond
	runLength  = time.Minute
	maxBatch   = 1000
	usualLimit = 60 // degrees of zenith angle
)

// feedAll simulates one detector for each subject that the monitors read, until ctx ends.
func feedAll(ctx context.Context, out io.Writer, monitors []config.Monitor, sky Sky, nats stream.Options, seed uint64) error {
	detectors := map[string]*detector{}
	for i, m := range monitors {
		if m.Combine != nil {
			continue
		}
		spectrum, inWords := sky.spectrum(m.Analysis.Emin)
		d, err := newDetector(m, spectrum, seed+uint64(i))
		if err != nil {
			return fmt.Errorf("simulating monitor %s: %w", m.Name, err)
		}
		if d.exposure = sky.exposure; detectors[d.subject] == nil {
			detectors[d.subject] = d
			fmt.Fprintf(out, "Simulating %g events a second on %s: %s.\n", sky.Rate, d.subject, inWords)
		}
	}
	feeds, ctx := errgroup.WithContext(ctx)
	for _, d := range detectors {
		feeds.Go(func() error { return d.feed(ctx, nats, sky.Rate) })
	}
	return feeds.Wait()
}

// detector sees a spectrum through one monitor's resolution, bias and acceptance.
type detector struct {
	subject              string
	sampler              *analysis.Sampler
	rng                  *rand.Rand
	zenithMin, zenithMax float64
	exposure             float64 // for each event
	started              time.Time
	count                int64
}

func newDetector(m config.Monitor, spectrum analysis.Spectrum, seed uint64) (*detector, error) {
	sampler, err := analysis.NewSampler(spectrum, m.Analysis.Detector, m.Analysis.Emin)
	return &detector{
		subject: strings.NewReplacer("*", "demo", ">", "demo").Replace(m.Subject),
		sampler: sampler, rng: rand.New(rand.NewPCG(seed, 0)), started: time.Now(),
		zenithMin: m.Zenith.Min, zenithMax: cmp.Or(m.Zenith.Max, max(usualLimit, min(m.Zenith.Min+20, 180))),
	}, err
}

func (d *detector) observe(now time.Time) event.Event {
	d.count++
	return event.Event{
		ID:     fmt.Sprintf("demo-%x-%d", d.started.UnixMicro(), d.count),
		Time:   now,
		Energy: d.sampler.Draw(d.rng),
		Zenith: d.zenithMin + (d.zenithMax-d.zenithMin)*math.Asin(math.Sqrt(d.rng.Float64()))/(math.Pi/2),
		Run:    strconv.FormatInt(now.Unix()/int64(runLength.Seconds()), 10),

		Exposure: d.exposure * float64(d.count),
	}
}

// feed publishes rate events a second until ctx ends.
func (d *detector) feed(ctx context.Context, o stream.Options, rate float64) error {
	publisher, err := stream.NewPublisher(ctx, o, d.subject)
	if err != nil {
		return err
	}
	defer publisher.Close()
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	var events []event.Event
	for owed := 0.0; err == nil; {
		now := time.Now()
		for owed += rate * tick.Seconds(); owed >= 1 && err == nil && ctx.Err() == nil; owed -= float64(len(events)) {
			events = events[:0]
			for i := range int(min(owed, maxBatch)) { // spread over the time since the last tick
				events = append(events, d.observe(now.Add(-time.Duration((owed-float64(i))/rate*float64(time.Second)))))
			}
			err = publisher.Send(ctx, event.AppendMessage(nil, events))
		}
		if err == nil {
			err = publisher.Flush(ctx)
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return nil
		}
	}
	return err
}
