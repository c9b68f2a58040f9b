// Package demo is a simulated detector that publishes its events on NATS.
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

	"crmon/analysis"
	"crmon/config"
	"crmon/stream"
	"crmon/stream/event"
)

const (
	tick       = 100 * time.Millisecond
	runLength  = time.Minute
	maxBatch   = 1000
	usualLimit = 60 // degrees of zenith angle
)

// Detector sees a suppressed spectrum through one monitor's resolution and acceptance.
type Detector struct {
	Spectrum analysis.Spectrum
	Subject  string

	sampler              *analysis.Sampler
	rng                  *rand.Rand
	zenithMin, zenithMax float64
	started              time.Time
	count                int64
}

// NewDetector returns a detector whose spectrum steepens at 4 Emin, which takes about 2,000 events to see at 5 sigma.
func NewDetector(m config.Monitor, seed uint64) (*Detector, error) {
	d := &Detector{
		Spectrum: analysis.Spectrum{Model: analysis.DP, Gamma: 2.75, ECut: 4 * m.Analysis.Emin, Delta: 4.75},
		Subject:  strings.NewReplacer("*", "demo", ">", "demo").Replace(m.Subject),
		rng:      rand.New(rand.NewPCG(seed, 0)), started: time.Now(),
		zenithMin: m.Zenith.Min, zenithMax: cmp.Or(m.Zenith.Max, max(usualLimit, min(m.Zenith.Min+20, 180))),
	}
	var err error
	d.sampler, err = analysis.NewSampler(d.Spectrum, m.Analysis.Detector, m.Analysis.Emin)
	return d, err
}

func (d *Detector) observe(now time.Time) event.Event {
	d.count++
	return event.Event{
		ID:     fmt.Sprintf("demo-%x-%d", d.started.UnixMicro(), d.count),
		Time:   now,
		Energy: d.sampler.Draw(d.rng),
		Zenith: d.zenithMin + (d.zenithMax-d.zenithMin)*math.Asin(math.Sqrt(d.rng.Float64()))/(math.Pi/2),
		Run:    strconv.FormatInt(now.Unix()/int64(runLength.Seconds()), 10),
	}
}

// Feed publishes rate events a second until ctx ends.
func (d *Detector) Feed(ctx context.Context, o stream.Options, rate float64) error {
	publisher, err := stream.NewPublisher(ctx, o, d.Subject)
	if err != nil {
		return err
	}
	defer publisher.Close()
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	var events []event.Event
	for owed := 0.0; err == nil; {
		for owed += rate * tick.Seconds(); owed >= 1 && err == nil && ctx.Err() == nil; owed -= float64(len(events)) {
			events = events[:0]
			for range int(min(owed, maxBatch)) {
				events = append(events, d.observe(time.Now()))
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
