package daemon

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"time"
)

// The memory budget, in bytes. An event in the store takes 30, its id, and 16 to 32 for the index.
const (
	baseBudget    = 140e6
	monitorBudget = 10e6
	eventBudget   = 70
	leastHeadroom = 32e6
)

// LimitMemory gives the whole process a soft memory limit that suits the
// settings, until ctx ends. GOMEMLIMIT takes its place.
//
// The embedded server's spent 8 MB buffers outlive several collections, so a
// collector that is paced by the live heap alone lets a fast stream take gigabytes.
func (d *Daemon) LimitMemory(ctx context.Context) {
	if os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	budget := int64(baseBudget)
	for _, m := range d.config.Monitors {
		budget += monitorBudget + eventBudget*int64(m.StoreEvents)
	}
	ticker := time.NewTicker(250 * time.Millisecond)
	defer ticker.Stop()
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	var live [20]int64
	for i := 0; ; i++ {
		// A heap that stays large is needed, as for long ids, and collecting it ever more often would not help.
		metrics.Read(sample)
		live[i%len(live)] = int64(sample[0].Value.Uint64())
		needed := slices.Min(live[:])
		debug.SetMemoryLimit(max(budget, needed+needed/10+leastHeadroom))
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}
