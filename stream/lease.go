package stream

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"
)

// Errors of leases and checkpoints.
var (
	ErrFenced   = errors.New("another instance has taken over")
	ErrNoHolder = errors.New("no instance holds the monitor")
	errConflict = errors.New("the subject has a newer message")
)

// A lease outlasts a few lost renewals, and a failed one is tried again at once.
const renewalsPerLease, retriesPerRenewal = 4, 8

// Lease says which instance runs a monitor. It is an entry that the holder keeps
// renewing and that another may replace, by compare-and-set, once it has seen no
// renewal for Options.Lease. No two clocks are compared. A lease only saves
// wasted work: it is the checkpoints' own compare-and-set that keeps the counts exact.
type Lease struct {
	broker  *Broker
	monitor string

	revision uint64    // the last seen or written
	since    time.Time // when it was first seen

	expires atomic.Pointer[time.Time] // of our own hold
	large   *sync.Map                 // the keys whose values have pieces in the state stream
}

// Lease returns a monitor's lease, not yet held.
func (b *Broker) Lease(monitor string) *Lease {
	return &Lease{broker: b, monitor: monitor, large: new(sync.Map)}
}

func (l *Lease) subject() string { return "_crmon.entry.lease." + l.monitor }

// Acquire takes the lease if it is free or has expired, or in any case if holderGone.
// It returns the instance that holds the lease afterwards, if that is known.
func (l *Lease) Acquire(ctx context.Context, holderGone bool) (holder string, err error) {
	value, revision, err := l.broker.last(ctx, entryStream, l.subject())
	// The holder can't renew through an outage either, so its time starts again.
	if err != nil || revision != l.revision || l.since.IsZero() {
		l.revision, l.since = revision, time.Now()
	}
	if err != nil {
		return "", err
	}
	holder = string(value)
	if holder != "" && holder != l.broker.instance && !holderGone && time.Since(l.since) < l.broker.options.Lease {
		return holder, nil
	}
	if err := l.write(ctx); errors.Is(err, errConflict) {
		return "", nil
	} else if err != nil {
		return "", err
	}
	return l.broker.instance, nil
}

func (l *Lease) write(ctx context.Context) error {
	expires := time.Now().Add(l.broker.options.Lease)
	revision, err := l.broker.replace(ctx, l.subject(), []byte(l.broker.instance), l.revision)
	if err == nil {
		l.revision = revision
		l.expires.Store(&expires)
	}
	return err
}

// Keep renews an acquired lease until ctx ends, or returns ErrFenced once another instance has it.
func (l *Lease) Keep(ctx context.Context) error {
	period := l.broker.options.Lease / renewalsPerLease
	for wait := period; sleep(ctx, wait); {
		attempt, cancel := context.WithTimeout(ctx, period)
		err := l.write(attempt)
		if errors.Is(err, errConflict) {
			// Either it was taken, or the answer to our last write was lost, or the server lost the entry.
			var holder []byte
			var revision uint64
			holder, revision, err = l.broker.last(attempt, entryStream, l.subject())
			if err == nil {
				if revision != 0 && string(holder) != l.broker.instance {
					cancel()
					l.expires.Store(nil)
					return ErrFenced
				}
				l.revision = revision
				err = l.write(attempt)
			}
		}
		cancel()
		if err != nil {
			wait = period / retriesPerRenewal
		} else {
			wait = period
		}
	}
	return nil
}

// Held reports whether no other instance can have seen the lease expire. It is safe for concurrent use.
func (l *Lease) Held() bool {
	expires := l.expires.Load()
	return expires != nil && time.Now().Before(*expires)
}

// Release frees the lease if it is still ours. Keep must have returned.
func (l *Lease) Release(ctx context.Context) {
	l.expires.Store(nil)
	if holder, revision, _ := l.broker.last(ctx, entryStream, l.subject()); string(holder) == l.broker.instance {
		_, _ = l.broker.replace(ctx, l.subject(), nil, revision) // otherwise it expires
	}
}
