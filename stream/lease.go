package stream

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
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

// blobHeader stands in for a value that is too large for one message. It holds the value's blob as JSON.
const blobHeader = "Crmon-Blob"

func valueSubject(monitor, key string) string { return "_crmon.entry.value." + monitor + "." + key }

// Load returns the value that the monitor's holder last saved under key, or nil.
func (l *Lease) Load(ctx context.Context, key string) ([]byte, error) {
	m, err := l.broker.lastMessage(ctx, entryStream, valueSubject(l.monitor, key), source.last)
	if err != nil || m.Header.Get(blobHeader) == "" {
		return m.Data, err
	}
	l.large.Store(key, true)
	s, err := l.broker.openSource(ctx, stateStream)
	if err != nil {
		return nil, l.broker.recreateIfGone(ctx, err)
	}
	var b blob
	if json.Unmarshal([]byte(m.Header.Get(blobHeader)), &b) != nil {
		return nil, fmt.Errorf("the stored value %s is %w", key, ErrDamaged)
	}
	return b.read(ctx, s, "the stored value "+key)
}

// Save stores a value of any size under key, wholly or not at all, for this
// holder and the next. It is safe for concurrent use with different keys.
func (l *Lease) Save(ctx context.Context, key string, value []byte) error {
	if !l.Held() {
		return errors.New("the monitor's lease could not be renewed")
	}
	return l.save(ctx, key, value)
}

func (l *Lease) save(ctx context.Context, key string, value []byte) error {
	m, pieces := &nats.Msg{Subject: valueSubject(l.monitor, key), Data: value}, stateSubject(l.monitor)+"value."+key
	var b blob
	if len(value) > l.broker.pieceSize() {
		l.large.Store(key, true)
		var err error
		b, err = l.broker.writeBlob(ctx, pieces, value)
		if err != nil {
			return err
		}
		reference, _ := json.Marshal(b) // nothing in it can fail
		m.Data, m.Header = nil, nats.Header{blobHeader: {string(reference)}}
	}
	if _, err := l.broker.store(ctx, m); err != nil {
		return err
	}
	if _, large := l.large.Load(key); large && l.dropPieces(ctx, pieces, b) == nil && len(b.Pieces) == 0 {
		l.large.Delete(key) // after a failure, the next Save drops them
	}
	return nil
}

// dropPieces removes those of the values before current.
func (l *Lease) dropPieces(ctx context.Context, subject string, current blob) error {
	s, err := l.broker.openSource(ctx, stateStream)
	if err != nil {
		return err
	}
	return purgeBefore(ctx, s, subject, append(current.Pieces, s.CachedInfo().State.LastSeq+1)[0])
}
