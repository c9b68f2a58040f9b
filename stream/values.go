package stream

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"
)

// blobHeader stands in for a value that is too large for one message. It holds the value's blob as JSON.
const blobHeader = "Crmon-Blob"

func valueSubject(monitor, key string) string { return "_crmon.entry.value." + monitor + "." + key }

// Load returns the value that the monitor's holder last saved under key, or nil.
func (l *Lease) Load(ctx context.Context, key string) ([]byte, error) {
	m, err := l.broker.lastMessage(ctx, entryStream, valueSubject(l.monitor, key))
	if err != nil || m.Header.Get(blobHeader) == "" {
		return m.Data, err
	}
	l.large.Store(key, true)
	s, err := l.broker.js.Stream(ctx, stateStream)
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
	s, err := l.broker.js.Stream(ctx, stateStream)
	if err != nil {
		return err
	}
	return purgeBefore(ctx, s, subject, append(current.Pieces, s.CachedInfo().State.LastSeq+1)[0])
}
