package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"syscall"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"crmon/internal/human"
)

const ingestSubject = "crmon.events.bench"

// ingest times a bare ordered consumer and crmon in turn, as each reads the same
// backlog from the same server in another process.
func ingest(ctx context.Context, s *site) error {
	for _, c := range []struct {
		name          string
		events, batch int
		target        float64
	}{{"single events", scaled(2e6), 1, 0.80}, {"batches of 1,000", scaled(1e7), 1000, 0.35}} {
		// A daemon whose monitor hears nothing is just its embedded server.
		server, err := s.startReady(ctx, "nats: {max_bytes: 8GiB}\nmonitors: [{name: idle, subject: idle}]")
		if err != nil {
			return err
		}
		f, err := newFeed(ctx, server, ingestSubject, 1)
		if err != nil {
			return err
		}
		err = f.fill(ctx, c.events, c.batch)
		if f.Close(); err != nil {
			return err
		}
		var bare, full []float64
		for round := range *rounds {
			peer, err := bareConsumer(ctx, server, c.events/c.batch)
			if err != nil {
				return err
			}
			own, err := crmonConsumer(ctx, s, server, c.events, round)
			if err != nil {
				return err
			}
			log.Printf("  %s: bare %s; crmon %s", c.name, peer.describe(c.events), own.describe(c.events))
			bare, full = append(bare, float64(c.events)/peer.wall.Seconds()), append(full, float64(c.events)/own.wall.Seconds())
		}
		peer, own := quantile(bare, 0.5), quantile(full, 0.5)
		row(fmt.Sprintf("Ingest of %s events, %s", human.Count(int64(c.events)), c.name), perSecond(own), "bare consumer: "+perSecond(peer),
			fmt.Sprintf("%.0f%%", 100*own/peer), fmt.Sprintf("%.0f%%", 100*c.target), own/peer >= c.target)
		s.close()
	}
	return nil
}

func perSecond(rate float64) string { return human.Count(int64(rate/1000)*1000) + "/s" }

// cost is what one reading of the backlog took.
type cost struct{ wall, consumer, server time.Duration }

func (c cost) describe(events int) string {
	n := time.Duration(events)
	return fmt.Sprintf("%s, CPU %v an event and %v in the server", perSecond(float64(events)/c.wall.Seconds()), c.consumer/n, c.server/n)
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
	consumer, err := js.OrderedConsumer(ctx, name, jetstream.OrderedConsumerConfig{FilterSubjects: []string{ingestSubject}})
	if err != nil {
		return cost{}, err
	}
	done := make(chan struct{})
	consuming, err := consumer.Consume(func(jetstream.Msg) {
		if messages--; messages == 0 {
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
func crmonConsumer(ctx context.Context, s *site, server *daemon, events, round int) (cost, error) {
	served := cpuTime(server.cmd.Process.Pid)
	settings := fmt.Sprintf("refit: {interval: 1s}\ncheckpoint: {interval: 1s}\nmonitors: [{name: round-%d, subject: %s}]", round, ingestSubject)
	d, err := s.start(ctx, settings, "--nats-url", server.nats)
	if err != nil {
		return cost{}, err
	}
	defer d.stop(syscall.SIGTERM)
	err = d.await(ctx, events)
	return cost{time.Since(d.listening), cpuTime(d.cmd.Process.Pid), cpuTime(server.cmd.Process.Pid) - served}, err
}
