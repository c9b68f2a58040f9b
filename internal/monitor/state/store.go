package state

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/internal/input/message"
	"crmon/internal/monitor/intake"
	"crmon/stream"
)

// Store is a monitor's ledger, and how its messages were read.
type Store struct {
	*accumulate.Snapshot
	Input    message.Options // normalized
	Epoch    Epoch           // of the settings of the window All; zero in the data of a release that had none
	Contents stream.Contents // what a checkpoint at this point would hold
	Parts    *stream.Parts   // those of its parts that are stored already
}

// ReadStore returns a monitor's store as it is now: its newest readable
// checkpoint, and the events since. It needs no settings, and changes nothing.
func ReadStore(ctx context.Context, broker *stream.Broker, name string, log *slog.Logger) (*Store, error) {
	found, err := readNewest(ctx, broker, name)
	if err != nil {
		return nil, err
	}
	r := found.Record
	counter, err := intake.NewCounter(name, r.Intake, found.Ledger, r.Counts.Carried(r.Intake, r.Intake), log)
	if err != nil {
		return nil, err
	}
	if r.Intake.Subject != "" {
		r.Position, err = catchUp(ctx, broker.NewReader(r.Intake.Subject, r.Position, counter))
		if err != nil {
			return nil, fmt.Errorf("reading the events since the last checkpoint: %w", err)
		}
	}
	counter.Wait()
	counter.Ledger.CaughtUp()
	r.Counts = counter.Counts
	r.Operations.Holder = "" // whoever starts from this copy follows no crash
	store := &Store{Snapshot: counter.Ledger.Snapshot(), Input: r.Intake.Input, Parts: found.Parts.from.Load()}
	store.Epoch = r.Operations.Epochs[accumulate.All]
	store.Contents, err = r.Contents(store.Snapshot)
	return store, err
}

// catchUp reads at least what is waiting now, and returns where it stopped.
func catchUp(ctx context.Context, reader *stream.Reader) (stream.Position, error) {
	running, stop := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		reader.Run(running)
		close(done)
	}()
	var progress stream.Progress
	look := func(p stream.Progress) { progress = p }
	for !progress.CaughtUp && progress.Err == nil && ctx.Err() == nil {
		time.Sleep(5 * time.Millisecond)
		reader.Pause(look)
	}
	stop()
	<-done
	if !progress.CaughtUp {
		return progress.Position, cmp.Or(progress.Err, ctx.Err())
	}
	reader.Pause(look)
	return progress.Position, nil
}

func readNewest(ctx context.Context, broker *stream.Broker, name string) (*readable, error) {
	var faults []string
	for range 3 { // a running daemon may drop a checkpoint while it is read
		list, err := broker.Checkpoints(name).List(ctx)
		if err != nil {
			return nil, err
		}
		if len(list) == 0 {
			return nil, fmt.Errorf(
				"nothing is stored for a monitor named %q; check --monitor, and --data-dir or --nats-url", name)
		}
		var found *readable
		found, faults, err = decoder{}.newest(ctx, list)
		if found != nil || err != nil {
			return found, err
		}
	}
	return nil, fmt.Errorf("monitor %s has no readable checkpoint: that %s", name, strings.Join(faults, "; that "))
}
