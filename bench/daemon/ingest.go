package main

import (
	"cmp"
	"context"
	"fmt"
	"log"
	"os"
	"slices"
	"syscall"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"crmon/internal/present/human"
)

const ingestSubject = "crmon.events.bench"

// backlog is one way in which events wait in the stream.
type backlog struct {
	name          string
	events, batch int
	shuffled      bool // their times are in random order, over 20 years
}

// ingest times a bare ordered consumer and crmon in turn, as each reads the same
// backlog from the same server in another process.
func ingest(ctx context.Context, s *site) error {
	for _, b := range []backlog{
		{"single events", scaled(2e6), 1, false},
		{"batches of 1,000", scaled(1e7), 1000, false},
		{"batches of 1,000 in random order of time", scaled(5e6), 1000, true},
	} {
		if err := b.measure(ctx, s); err != nil {
			return err
		}
		s.close()
	}
	return nil
}

func (b backlog) fill(ctx context.Context, server *daemon) error {
	f, err := newFeed(ctx, server, ingestSubject, 1)
	if err != nil {
		return err
	}
	defer f.Close()
	if now := time.Now(); b.shuffled {
		f.stamp = func(int) (time.Time, string) {
			age := time.Duration(f.random.Int64N(int64(historyYears * 365 * 24 * time.Hour)))
			return now.Add(-age).Truncate(time.Millisecond), "17"
		}
	}
	return f.fill(ctx, b.events, b.batch)
}

func (b backlog) measure(ctx context.Context, s *site) error {
	// A daemon whose monitor hears nothing is just its embedded server.
	server, err := s.startReady(ctx, "nats: {max_bytes: 8GiB}\nmonitors: [{name: idle, subject: idle}]")
	if err == nil {
		err = b.fill(ctx, server)
	}
	if err != nil {
		return err
	}
	readers := []string{"", *binary} // the bare consumer, and each crmon
	if *other != "" {
		readers = append(readers, *other)
	}
	speeds, cpu := make([][]float64, len(readers)), make([][]float64, len(readers))
	for round := range *rounds {
		for i, program := range readers {
			var c cost
			if program == "" {
				c, err = bareConsumer(ctx, server, b.events/b.batch)
			} else {
				c, err = crmonConsumer(ctx, s, server, program, fmt.Sprintf("round-%d-%d", round, i), b.events)
			}
			if err != nil {
				return err
			}
			log.Printf("  %s, %s: %s", b.name, cmp.Or(program, "bare"), c.describe(b.events))
			speeds[i] = append(speeds[i], float64(b.events)/c.wall.Seconds())
			cpu[i] = append(cpu[i], float64(c.consumer)/float64(b.events))
		}
	}
	what := fmt.Sprintf("Ingest of %s events, %s", human.Count(int64(b.events)), b.name)
	k := medianRound(speeds[1], speeds[0])
	bare, own := speeds[0][k], speeds[1][k]
	row(what, perSecond(own), "bare consumer: "+perSecond(bare), fmt.Sprintf("%.0f%%", 100*own/bare))
	if *other != "" {
		k = medianRound(speeds[1], speeds[2])
		own, theirs := speeds[1][k], speeds[2][k]
		row("The same, beside the other crmon", fmt.Sprintf("%s, CPU %.0f ns an event", perSecond(own), cpu[1][k]),
			fmt.Sprintf("%s, CPU %.0f ns", perSecond(theirs), cpu[2][k]), fmt.Sprintf("%.0f%%", 100*own/theirs))
	}
	return nil
}

// medianRound returns the round with the median ratio of two speeds, since a change in the machine's speed hits both.
func medianRound(ours, theirs []float64) int {
	ratios := make([]float64, len(ours))
	for i := range ratios {
		ratios[i] = ours[i] / theirs[i]
	}
	return slices.Index(ratios, quantile(ratios, 0.5))
}

func perSecond(rate float64) string { return human.Count(int64(rate/1000)*1000) + "/s" }

// cost is what one reading of the backlog took.
type cost struct{ wall, consumer, server time.Duration }

func (c cost) describe(events int) string {
	n := time.Duration(events)
	return fmt.Sprintf("%s, CPU %v an event and %v in the server",
		perSecond(float64(events)/c.wall.Seconds()), c.consumer/n, c.server/n)
}

// bareConsumer receives the messages, and does not look at them.
func bareConsumer(ctx context.Context, server *daemon, messages int) (cost, error) {
	conn, err := nats.Connect(server.nats)
	if err != nil {
		return cost{}, err
	}
	defer conn.Close()
	js, err := jetstream.New(conn)
	if err != nil {
		return cost{}, err
	}
	name, err := js.StreamNameBySubject(ctx, ingestSubject)
	if err != nil {
		return cost{}, err
	}
	start, own, served := time.Now(), cpuTime(os.Getpid()), cpuTime(server.cmd.Process.Pid)
	filter := jetstream.OrderedConsumerConfig{FilterSubjects: []string{ingestSubject}}
	consumer, err := js.OrderedConsumer(ctx, name, filter)
	if err != nil {
		return cost{}, err
	}
	done := make(chan struct{})
	consuming, err := consumer.Consume(func(jetstream.Msg) {
		messages--
		if messages == 0 {
			close(done)
		}
	}, jetstream.PullMaxBytes(4<<20))
	if err != nil {
		return cost{}, err
	}
	defer consuming.Stop()
	select {
	case <-done:
	case <-ctx.Done():
	}
	return cost{time.Since(start), cpuTime(os.Getpid()) - own, cpuTime(server.cmd.Process.Pid) - served}, ctx.Err()
}

// crmonConsumer times a new monitor from its start, with a refit and a checkpoint each second.
func crmonConsumer(ctx context.Context, s *site, server *daemon, program, name string, events int) (cost, error) {
	served := cpuTime(server.cmd.Process.Pid)
	settings := fmt.Sprintf("refit: {interval: 1s}\ncheckpoint: {interval: 1s}\nmonitors: [{name: %s, subject: %s}]",
		name, ingestSubject)
	d, err := s.start(ctx, program, settings, "--nats-url", server.nats)
	if err != nil {
		return cost{}, err
	}
	defer d.stop(syscall.SIGTERM)
	err = d.await(ctx, events)
	return cost{time.Since(d.listening), cpuTime(d.cmd.Process.Pid), cpuTime(server.cmd.Process.Pid) - served}, err
}
