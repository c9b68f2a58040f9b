package notify

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"crmon/alerts/internal/notice"
)

const (
	queueVersion  = 2
	maxQueueBytes = 500_000 // about 400 notices; the oldest give way
	keptEpisodes  = 1200    // more than a machine's outbox can send again
	saveTimeout   = 3 * time.Second
)

// storedQueue is a stored format.
type storedQueue struct {
	Version  int            `json:"version"`
	Pending  []notice.Alert `json:"pending"`
	Episodes []episode      `json:"episodes"`       // oldest first
	Seen     []string       `json:"seen,omitempty"` // version 1 has notices' keys in place of Episodes
}

// episode is what has been queued of one alert.
type episode struct {
	ID       string    `json:"id"`
	Revision int       `json:"revision"`          // the latest
	HeardAt  time.Time `json:"heard_at,omitzero"` // when a tracker first took it, until it takes its end
}

// episode returns nil for an alert of which nothing has been queued.
func (s *storedQueue) episode(id string) *episode {
	for i := range slices.Backward(s.Episodes) {
		if s.Episodes[i].ID == id {
			return &s.Episodes[i]
		}
	}
	return nil
}

// see records a notice, and reports whether it is new.
func (s *storedQueue) see(id string, revision int) bool {
	switch e := s.episode(id); {
	case e == nil:
		s.Episodes = append(s.Episodes, episode{ID: id, Revision: revision})
	case e.Revision < revision:
		e.Revision = revision
	default:
		return false
	}
	return true
}

// queue holds what one receiver is still owed.
type queue struct {
	monitor, name string
	store         Store
	log           *slog.Logger
	wake          chan struct{}

	// The dispatcher's lock guards these three.
	receiver Receiver
	cancel   context.CancelFunc
	done     chan struct{}

	saving sync.Mutex // keeps saves in order

	mu             sync.Mutex // never held during I/O
	state          storedQueue
	changes, saved int
	firing         []notice.Alert // those that the receiver has been or is being told of
	tracks         bool           // the receiver's notifier is a tracker
	status         ReceiverStatus
}

func newQueue(monitor, name string, store Store, log *slog.Logger) *queue {
	return &queue{
		monitor: monitor, name: name, store: store, log: log.With("receiver", name),
		wake: make(chan struct{}, 1), state: storedQueue{Version: queueVersion},
	}
}

func (q *queue) key() string { return q.monitor + "." + q.name }

func (q *queue) load(ctx context.Context) error {
	data, err := q.store.Load(ctx, q.key())
	if err != nil {
		return fmt.Errorf("loading the queue of receiver %s: %w", q.name, err)
	}
	var state storedQueue
	switch {
	case len(data) == 0:
	case json.Unmarshal(data, &state) != nil || state.Version < 1 || state.Version > queueVersion:
		// Refusing to start would silence every later alert too.
		q.log.Error("the stored queue can't be read; its undelivered notices are lost, and what is firing is sent again")
	default:
		q.state.Pending, q.state.Episodes = state.Pending, state.Episodes
		for _, key := range state.Seen {
			dash := max(strings.LastIndexByte(key, '-'), 0)
			if revision, err := strconv.Atoi(strings.TrimPrefix(key[dash:], "-")); err == nil {
				q.state.see(key[:dash], revision)
			}
		}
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
	if err := q.store.Save(ctx, q.key(), data); err != nil {
		return fmt.Errorf("saving the queue of receiver %s: %w", q.name, err)
	}
	q.mu.Lock()
	q.saved = changes
	q.mu.Unlock()
	return nil
}

// add queues the notices that are new and not silenced.
func (q *queue) add(notices []notice.Alert) {
	q.mu.Lock()
	defer q.mu.Unlock()
	before := q.changes
	for _, a := range notices {
		if a.Silenced || !q.state.see(a.ID, a.Revision) {
			continue
		}
		q.state.Pending = append(q.state.Pending, a)
		q.changes++
		if a.State == notice.Resolved {
			q.firing = slices.DeleteFunc(q.firing, func(f notice.Alert) bool { return f.ID == a.ID })
		}
	}
	if q.changes != before {
		q.trim()
		q.signal()
	}
}

// setFiring also announces each alert that began before the receiver was added.
func (q *queue) setFiring(firing []notice.Alert) {
	q.mu.Lock()
	defer q.mu.Unlock()
	before, was := q.changes, q.firing
	q.firing = nil
	for _, a := range firing {
		if q.state.episode(a.ID) == nil {
			if a.Silenced {
				continue
			}
			q.state.see(a.ID, a.Revision)
			q.changes++
			if !q.tracks { // a tracker is sent all that is firing anyway
				a.Notice = notice.Fired
				q.state.Pending = append(q.state.Pending, a)
			}
		}
		q.firing = append(q.firing, a)
	}
	if q.changes != before {
		q.trim()
	}
	if q.changes != before || q.tracks && !slices.EqualFunc(was, q.firing, sameStanding) {
		q.signal()
	}
}

// sameStanding reports whether two alerts are one episode under the same silence.
func sameStanding(a, b notice.Alert) bool {
	return a.ID == b.ID && a.SilencedUntil.Equal(b.SilencedUntil)
}

// trim keeps the stored queue within its limits.
func (q *queue) trim() {
	s := &q.state
	excess := len(s.Episodes) - keptEpisodes
	s.Episodes = slices.DeleteFunc(s.Episodes, func(e episode) bool {
		if excess <= 0 || slices.ContainsFunc(q.firing, func(a notice.Alert) bool { return a.ID == e.ID }) {
			return false
		}
		excess--
		return true
	})
	for size, i := 0, len(s.Pending)-1; i >= 0; i-- {
		data, _ := json.Marshal(s.Pending[i]) // save reports a failure
		size += len(data)
		if size > maxQueueBytes {
			q.log.Error("the queue is full; dropping its oldest notices", "dropped", i+1)
			q.status.Dropped += int64(i + 1)
			s.Pending = s.Pending[i+1:]
			break
		}
	}
}

func (q *queue) signal() {
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

// locked runs f under the queue's lock.
func (q *queue) locked(f func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	f()
}

func (q *queue) snapshot() (status ReceiverStatus) {
	q.locked(func() {
		status = q.status
		status.Queued = len(q.state.Pending)
	})
	return status
}

// start begins delivery to r. A changed receiver is tried at once.
func (q *queue) start(r Receiver) {
	if q.cancel != nil && r == q.receiver {
		return
	}
	q.stop()
	c := newCourier(q, r)
	q.locked(func() { q.status.Name, q.status.Type, q.tracks = r.Name, r.Type, c.tracking != nil })
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	q.receiver, q.cancel, q.done = r, cancel, done
	go func() {
		defer close(done)
		c.run(ctx)
	}()
}

func (q *queue) stop() {
	if q.cancel != nil {
		q.cancel()
		<-q.done
		q.cancel = nil
	}
}
