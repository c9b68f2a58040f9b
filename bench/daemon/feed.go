package main

import (
	"context"
	"math/rand/v2"
	"strconv"
	"time"

	"crmon/analysis"
	"crmon/event"
	"crmon/internal/base/secret"
	"crmon/stream"
)

// feed publishes simulated events with all five fields. They follow a suppressed
// spectrum through the default detector, so that the fits have work to do.
type feed struct {
	*stream.Publisher
	sampler *analysis.Sampler
	random  *rand.Rand
	stamp   func(i int) (at time.Time, run string) // of event number i; by default the present, in one run
	readers int                                    // the monitors that read each event; 0 is one
	sent    int
	message []byte
}

func newFeed(ctx context.Context, d *daemon, subject string, seed uint64) (*feed, error) {
	spectrum := analysis.Spectrum{Model: analysis.DP, Gamma: 2.75, ECut: 30, Delta: 4.75}
	sampler, err := analysis.NewSampler(spectrum, analysis.Detector{Resolution: analysis.Resolution{P1: 0.15}}, 10)
	if err != nil {
		return nil, err
	}
	publisher, err := stream.NewPublisher(ctx, stream.Options{URL: secret.Text(d.nats)}, subject)
	return &feed{Publisher: publisher, sampler: sampler, random: rand.New(rand.NewPCG(seed, 1))}, err
}

// send publishes one message of n events.
func (f *feed) send(ctx context.Context, n int) error {
	f.message = f.message[:0]
	now := time.Now().Truncate(time.Millisecond)
	for range n {
		at, run := now, "17"
		if f.stamp != nil {
			at, run = f.stamp(f.sent)
		}
		f.sent++
		f.message = append(event.Event{
			ID: strconv.Itoa(1e9 + f.sent), Time: at, Run: run,
			Energy: float64(int64(1e4*f.sampler.Draw(f.random))) / 1e4, Zenith: float64(f.random.IntN(600)) / 10,
		}.AppendJSON(f.message), '\n')
	}
	return f.Send(ctx, f.message)
}

// fill publishes until total events are stored.
func (f *feed) fill(ctx context.Context, total, batch int) error {
	for f.sent < total {
		if err := f.send(ctx, min(batch, total-f.sent)); err != nil {
			return err
		}
	}
	return f.Flush(ctx)
}

// keepBusy publishes batches as fast as d takes them, until it has accepted total
// events. It stays near enough for retention to drop nothing unread.
func (f *feed) keepBusy(ctx context.Context, d *daemon, total int) error {
	const step, lead = 500000, 3000000
	readers := max(f.readers, 1)
	for f.sent < total {
		if err := f.fill(ctx, min(total, f.sent+step), 1000); err != nil {
			return err
		}
		err := waitFor(ctx, 25*time.Millisecond, func() (bool, error) {
			n, err := d.accepted(ctx)
			return f.sent-n/readers < lead, err
		})
		if err != nil {
			return err
		}
	}
	return d.await(ctx, total*readers)
}
