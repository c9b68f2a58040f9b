package monitor

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/internal/decode"
	"crmon/stream"
)

// Store is a monitor's ledger, and how its messages were read.
type Store struct {
	*accumulate.Snapshot
	Input decode.Options // normalized
}

// ReadStore returns a monitor's store as it is now: its newest readable
// checkpoint, and the events since. It needs no settings, and changes nothing.
func ReadStore(ctx context.Context, broker *stream.Broker, name string, log *slog.Logger) (*Store, error) {
	f, err := readNewest(ctx, broker, name)
	if err != nil {
		return nil, err
	}
	t, err := newTally(f.state, f.Intake.Input, log)
	if err != nil {
		return nil, err
	}
	reader := broker.NewReader(f.Intake.Subject, f.Position, t)
	reading, stop := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() { reader.Run(reading); close(done) }()
	defer func() { stop(); <-done }()

	var store *Store
	for store == nil && err == nil {
		if !sleep(ctx, 5*time.Millisecond) {
			return nil, ctx.Err()
		}
		reader.Pause(func(p stream.Progress) {
			if p.CaughtUp {
				store = &Store{t.ledger.Snapshot(), f.Intake.Input}
			} else if p.Err != nil {
				err = fmt.Errorf("reading the events since the last checkpoint: %w", p.Err)
			}
		})
	}
	return store, err
}

func readNewest(ctx context.Context, broker *stream.Broker, name string) (*found, error) {
	var faults []string
	for range 3 { // a running daemon may drop a checkpoint while it is read
		list, err := broker.Checkpoints(name).List(ctx)
		if err != nil {
			return nil, err
		}
		if len(list) == 0 {
			return nil, fmt.Errorf("nothing is stored for a monitor named %q; check --monitor, and --data-dir or --nats-url", name)
		}
		var f *found
		if f, faults, err = newestReadable(ctx, list, nil, false); f != nil || err != nil {
			return f, err
		}
	}
	return nil, fmt.Errorf("monitor %s has no readable checkpoint: that %s", name, strings.Join(faults, "; that "))
}
