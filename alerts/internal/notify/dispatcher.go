package notify

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"crmon/alerts/internal/notice"
)

// Store keeps the receivers' queues across restarts. A key is a monitor's name
// and a receiver's, with a dot between.
type Store interface {
	// Load returns nil, and no error, for a key that was never saved.
	Load(ctx context.Context, key string) ([]byte, error)
	// Save replaces a key's value by at most 600 kB.
	Save(ctx context.Context, key string, value []byte) error
}

// Dispatcher delivers one monitor's notices. Each receiver has its own queue
// and goroutine, so a dead one delays no other. It is safe for concurrent use.
type Dispatcher struct {
	monitor string
	store   Store
	log     *slog.Logger

	mu     sync.Mutex // orders the changes of queues, which wait for I/O
	queues atomic.Pointer[[]*queue]
}

// NewDispatcher returns a dispatcher without receivers.
func NewDispatcher(monitor string, store Store, log *slog.Logger) *Dispatcher {
	return &Dispatcher{monitor: monitor, store: store, log: log}
}

// SetReceivers starts the new receivers on what their stored queues hold, and
// stops those that are gone. One that keeps its name keeps its queue. If a
// queue can't be loaded, nothing changes. ctx bounds only the loading.
func (d *Dispatcher) SetReceivers(ctx context.Context, receivers []Receiver) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	old, queues := d.current(), make([]*queue, len(receivers))
	for i, r := range receivers {
		if at := slices.IndexFunc(old, func(q *queue) bool { return q.name == r.Name }); at >= 0 {
			queues[i] = old[at]
			continue
		}
		queues[i] = newQueue(d.monitor, r.Name, d.store, d.log)
		if err := queues[i].load(ctx); err != nil {
			return err
		}
	}
	for _, q := range old {
		if !slices.Contains(queues, q) {
			q.stop()
		}
	}
	for i, q := range queues {
		q.start(receivers[i])
	}
	d.queues.Store(&queues)
	return nil
}

// Close stops all delivery. What is undelivered stays in the store.
func (d *Dispatcher) Close() {
	d.mu.Lock()
	defer d.mu.Unlock()
	var wg sync.WaitGroup
	for _, q := range d.current() {
		wg.Go(q.stop)
	}
	wg.Wait()
	d.queues.Store(nil)
}

func (d *Dispatcher) current() []*queue {
	if queues := d.queues.Load(); queues != nil {
		return *queues
	}
	return nil
}

// Send queues the notices for every receiver, skipping silenced ones and those that it has seen
// before. An error says that a queue is not yet stored; its notices are still
// delivered from memory, so an alert about the storage itself gets out.
func (d *Dispatcher) Send(ctx context.Context, notices []notice.Alert) error {
	queues := d.current()
	errs := make([]error, len(queues))
	var wg sync.WaitGroup
	for i, q := range queues {
		q.add(notices)
		wg.Go(func() { errs[i] = q.save(ctx) })
	}
	wg.Wait()
	return errors.Join(errs...)
}

// SetFiring gives the alerts that are firing, for a receiver that has not heard of them or
// must be reminded. Call it about once a second, after Send. It never waits for I/O.
func (d *Dispatcher) SetFiring(firing []notice.Alert) {
	for _, q := range d.current() {
		q.setFiring(firing)
	}
}

// ReceiverStatus is how delivery to one receiver is going. The counts start with the dispatcher.
type ReceiverStatus struct {
	Name      string    `json:"name"`
	Type      string    `json:"type"`
	Queued    int       `json:"queued"`
	Delivered int64     `json:"delivered"`
	Failures  int64     `json:"failures"`        // of attempts
	Dropped   int64     `json:"dropped"`         // rejected and out of date, or pushed out of a full queue
	Error     string    `json:"error,omitempty"` // while delivery fails, or a notice is rejected
	LastSent  time.Time `json:"last_sent,omitzero"`
}

// Receivers returns each receiver's status.
func (d *Dispatcher) Receivers() []ReceiverStatus {
	var statuses []ReceiverStatus
	for _, q := range d.current() {
		statuses = append(statuses, q.snapshot())
	}
	return statuses
}
