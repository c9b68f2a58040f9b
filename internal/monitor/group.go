package monitor

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// handoverPause lets both sides' counts settle before the next handover.
const handoverPause = 3 * time.Second

// group is what the monitors of one instance share.
type group struct {
	fitting chan struct{} // a slot for each fit that may run, which leaves a core to ingest
	held    atomic.Int64

	mu           sync.Mutex
	lastHandover time.Time
}

func newGroup() *group {
	return &group{fitting: make(chan struct{}, max(1, runtime.GOMAXPROCS(0)-1))}
}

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
