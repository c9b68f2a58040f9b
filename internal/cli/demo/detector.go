package demo

import (
	"cmp"
	"context"
	"fmt"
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

// feed simulates one detector for each subject that the monitors read, until ctx ends.
func (d Demo) feed(ctx context.Context, monitors []config.Monitor, nats stream.Options) error {
	bySubject := map[string]*detector{}
	for i, m := range monitors {
		if m.Combine != nil {
			continue
		}
		spectrum, inWords := d.Sky.spectrum(m.Analysis.Emin)
		array, err := newDetector(m, spectrum, d.Seed+uint64(i))
		if err != nil {
			return fmt.Errorf("simulating monitor %s: %w", m.Name, err)
		}
		array.exposure = d.Sky.exposure
		if bySubject[array.subject] == nil {
			bySubject[array.subject] = array
			fmt.Fprintf(d.Out, "Simulating %g events a second on %s: %s.\n", d.Sky.Rate, array.subject, inWords)
		}
	}
	feeds, ctx := errgroup.WithContext(ctx)
	for _, array := range bySubject {
		feeds.Go(func() error { return array.publish(ctx, nats, d.Sky.Rate) })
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

// publish sends rate events a second until ctx ends.
func (d *detector) publish(ctx context.Context, o stream.Options, rate float64) error {
	publisher, err := stream.NewPublisher(ctx, o, d.subject)
	if err != nil {
		return err
	}
	defer publisher.Close()
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	due := 0.0 // events; a fraction of one waits for a later tick
	for err == nil {
		due += rate * tick.Seconds()
		err = d.send(ctx, publisher, due, rate)
		due -= math.Floor(due)
		select {
		case <-ticker.C:
		case <-ctx.Done():
		}
		if ctx.Err() != nil { // also if the ticker was due at the same time, and the end cut the sending short
			return nil
		}
	}
	return err
}

// send publishes the whole events among those due, with their times spread over the last tick.
func (d *detector) send(ctx context.Context, publisher *stream.Publisher, due, rate float64) error {
	now := time.Now()
	var events []event.Event
	for due >= 1 && ctx.Err() == nil {
		events = events[:0]
		for range int(min(due, maxBatch)) {
			age := time.Duration(due / rate * float64(time.Second))
			events = append(events, d.observe(now.Add(-age)))
			due--
		}
		if err := publisher.Send(ctx, event.AppendMessage(nil, events)); err != nil {
			return err
		}
	}
	return publisher.Flush(ctx)
}
