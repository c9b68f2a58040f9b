package stream

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// A monitor's records are what it stores beside its checkpoints: the results of
// its history, named history.<window>.<tier>, and its lease's values, named value.<key>.
const (
	historyRecord = "history."
	valueRecord   = "value."
)

// subjectsIn returns those of a stream's subjects that match filter and hold a message, in order.
func (b *Broker) subjectsIn(ctx context.Context, stream, filter string) ([]string, error) {
	s, err := b.js.Stream(ctx, stream)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, b.plain(err)
	}
	info, err := s.Info(ctx, jetstream.WithSubjectFilter(filter))
	if err != nil {
		return nil, b.plain(err)
	}
	return slices.Sorted(maps.Keys(info.State.Subjects)), nil
}

// Monitors returns the names of the monitors that have a checkpoint, in order.
func (b *Broker) Monitors(ctx context.Context) ([]string, error) {
	names, err := b.subjectsIn(ctx, stateStream, stateSubject("*")+"manifest")
	for i, subject := range names {
		names[i] = strings.Split(subject, ".")[2]
	}
	return names, err
}

// Records calls f with each thing that a monitor stores beside its checkpoints. Names may repeat, and the order matters.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (b *Broker) Records(ctx context.Context, monitor string, f func(name string, data []byte) error) error {
	var failure error
	err := b.readAll(ctx, historyStream, historySubject(monitor, "*", "*"), func(m *nats.Msg) {
		if failure == nil {
			failure = f(historyRecord+strings.SplitN(m.Subject, ".", 4)[3], unpack(m.Data))
		}
	})
	err = errors.Join(failure, b.plain(err))
	if err != nil {
		return err
	}
	subjects, err := b.subjectsIn(ctx, entryStream, valueSubject(monitor, ">"))
	for _, subject := range subjects {
		key := strings.TrimPrefix(subject, valueSubject(monitor, ""))
		value, err := b.Lease(monitor).Load(ctx, key)
		if errors.Is(err, ErrDamaged) { // its holder may just have replaced it
			value, err = b.Lease(monitor).Load(ctx, key)
		}
		if err == nil {
			err = f(valueRecord+key, value)
		}
		if err != nil {
			return err
		}
	}
	return err
}

// PutRecord stores what Records gave. No instance may hold the monitor.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (b *Broker) PutRecord(ctx context.Context, monitor, name string, data []byte) error {
	if key, found := strings.CutPrefix(name, valueRecord); found {
		return b.Lease(monitor).save(ctx, key, data)
	}
	if rest, found := strings.CutPrefix(name, historyRecord); found {
		window, tier, _ := strings.Cut(rest, ".")
		return b.keep(ctx, historySubject(monitor, window, tier), data)
	}
	return fmt.Errorf("the record %q is of a kind %w", name, ErrTooNew)
}

// DropRecords removes all of a monitor's records. No instance may hold it.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (b *Broker) DropRecords(ctx context.Context, monitor string) error {
	for stream, subject := range map[string]string{
		historyStream: historySubject(monitor, "*",
			"*"), entryStream: valueSubject(monitor, ">"), stateStream: stateSubject(monitor) + "value.>",
	} {
		s, err := b.js.Stream(ctx, stream)
		if err == nil {
			err = s.Purge(ctx, jetstream.WithPurgeSubject(subject))
		}
		if err != nil {
			return fmt.Errorf("purging %s: %w", subject, b.plain(err))
		}
	}
	return nil
}
