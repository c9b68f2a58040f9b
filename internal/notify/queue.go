package notify

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"crmon/internal/notice"
)

const (
	maxQueueBytes = 500_000 // about 500 notices; the oldest give way
	keptKeys      = 256
	queueVersion  = 1
	saveTimeout   = 3 * time.Second
)

// storedQueue is a stored format.
type storedQueue struct {
	Version int            `json:"version"`
	Pending []notice.Alert `json:"pending"`
	Seen    []string       `json:"seen"` // the keys of the latest notices queued
}

// queue holds what one receiver is still owed.
type queue struct {
	name, key string
	store     Store
	log       *slog.Logger
	wake      chan struct{}

	// The dispatcher's lock guards these three.
	receiver Receiver
	cancel   context.CancelFunc
	done     chan struct{}

	saving sync.Mutex // keeps saves in order

	mu             sync.Mutex
	state          storedQueue
	changes, saved int
	firing         []notice.Alert
	status         ReceiverStatus
}

func newQueue(monitor, name string, store Store, log *slog.Logger) *queue {
	return &queue{
		name: name, key: monitor + "." + name, store: store, log: log.With("receiver", name),
		wake: make(chan struct{}, 1), state: storedQueue{Version: queueVersion},
	}
}

func (q *queue) load(ctx context.Context) error {
	data, err := q.store.Load(ctx, q.key)
	if err != nil {
		return fmt.Errorf("loading the queue of receiver %s: %w", q.name, err)
	}
	var state storedQueue
	switch {
	case len(data) == 0:
	case json.Unmarshal(data, &state) != nil || state.Version != queueVersion:
		// Refusing to start would silence every later alert too.
		q.log.Error("the stored queue can't be read; its undelivered notices are lost")
	default:
		q.state = state
	}
	return nil
}

func (q *queue) save(ctx context.Context) error {
	q.saving.Lock()
	defer q.saving.Unlock()
	q.mu.Lock()
	changes := q.changes
	if changes == q.saved {
		q.mu.Unlock()
		return nil
	}
	data, err := json.Marshal(q.state)
	q.mu.Unlock()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, saveTimeout)
	defer cancel()
	if err := q.store.Save(ctx, q.key, data); err != nil {
		return fmt.Errorf("saving the queue of receiver %s: %w", q.name, err)
	}
	q.mu.Lock()
	q.saved = changes
	q.mu.Unlock()
	return nil
}

func (q *queue) add(notices []notice.Alert) {
	q.mu.Lock()
	defer q.mu.Unlock()
	s, before := &q.state, q.changes
	for _, a := range notices {
		if slices.Contains(s.Seen, a.Key()) {
			continue
		}
		s.Pending, s.Seen = append(s.Pending, a), append(s.Seen, a.Key())
		q.changes++
		if a.State == notice.Resolved {
			q.firing = slices.DeleteFunc(q.firing, func(f notice.Alert) bool { return f.ID == a.ID })
		}
	}
	if q.changes == before {
		return
	}
	s.Seen = s.Seen[max(len(s.Seen)-keptKeys, 0):]
	for size, i := 0, len(s.Pending)-1; i >= 0; i-- {
		data, _ := json.Marshal(s.Pending[i])
		if size += len(data); size > maxQueueBytes {
			q.log.Error("the queue is full; dropping its oldest notices", "dropped", i+1)
			q.status.Dropped += int64(i + 1)
			s.Pending = s.Pending[i+1:]
			break
		}
	}
	q.signal()
}

func (q *queue) signal() {
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

func (q *queue) setFiring(firing []notice.Alert) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(firing) > len(q.firing) {
		q.signal()
	}
	q.firing = slices.Clone(firing)
}

func (q *queue) snapshot() ReceiverStatus {
	q.mu.Lock()
	defer q.mu.Unlock()
	status := q.status
	status.Queued = len(q.state.Pending)
	return status
}

// start begins delivery to r. A changed receiver is tried at once.
func (q *queue) start(r Receiver) {
	if q.cancel != nil && r == q.receiver {
		return
	}
	q.stop()
	q.mu.Lock()
	q.status.Name, q.status.Type = r.Name, r.Type
	q.mu.Unlock()
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	q.receiver, q.cancel, q.done = r, cancel, done
	go func() {
		defer close(done)
		(newCourier(q, r)).run(ctx)
	}()
}

func (q *queue) stop() {
	if q.cancel != nil {
		q.cancel()
		<-q.done
		q.cancel = nil
	}
}
