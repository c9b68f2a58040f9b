package monitor

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"crmon/accumulate"
)

// handoverPause lets both sides' counts catch up before the next handover.
const handoverPause = 3 * time.Second

// group is what the monitors of one instance share.
type group struct {
	// Each kind of work has its own slots, so that a refit waits for no other.
	fitting   slots // it leaves a core to ingest
	searching slots // for breaks
	answering slots // periods and timelines, which anybody may ask for
	pool      *accumulate.Pool
	held      atomic.Int64 // how many monitors run here

	mu           sync.Mutex
	lastHandover time.Time
}

func newGroup() *group {
	return &group{
		fitting:   make(slots, max(1, runtime.GOMAXPROCS(0)-1)),
		searching: make(slots, 1),
		answering: make(slots, 1),
		pool:      new(accumulate.Pool),
	}
}

// slots limits how many goroutines do something at once.
type slots chan struct{}

// take reports false if ctx ended first.
func (s slots) take(ctx context.Context) bool {
	select {
	case s <- struct{}{}:
		return true
	case <-ctx.Done():
		return false
	}
}

func (s slots) release() { <-s }

// handsOver reports whether to give one monitor to an instance that holds so many.
func (g *group) handsOver(peerHolds int64) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.held.Load() < peerHolds+2 || time.Since(g.lastHandover) < handoverPause {
		return false
	}
	g.lastHandover = time.Now()
	return true
}
