package daemon

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/config"
)

// The memory budget, in bytes.
const (
	baseBudget    = 42e6
	monitorBudget = 14e6 // its fits' tables
	indexBudget   = 9    // for each event in a monitor's store
	// Monitors that keep the same events share them.
	storeBudget   = 2e6
	eventBudget   = 45 // 30 and its id
	leastHeadroom = 24e6
)

// budget returns the memory in which these monitors should work.
func budget(monitors []config.Monitor) int64 {
	type store struct {
		subject string
		zenith  accumulate.ZenithRange
		period  accumulate.Period
		where   string
		band    config.Band
	}
	total, stores := int64(baseBudget), map[store]int{}
	for _, m := range monitors {
		if m.Combine == nil {
			total += monitorBudget + indexBudget*int64(m.StoreEvents)
			key := store{m.Subject, m.Zenith, m.Period, m.Where, m.Band}
			stores[key] = max(stores[key], m.StoreEvents)
		}
	}
	for _, events := range stores {
		total += storeBudget + eventBudget*int64(events)
	}
	return total
}

// LimitMemory gives the whole process a soft memory limit that suits the
// settings, until ctx ends. GOMEMLIMIT takes its place.
//
// The embedded server's spent buffers outlive several collections, so a
// collector that is paced by the live heap alone lets a fast stream take gigabytes.
func (d *Daemon) LimitMemory(ctx context.Context) {
	if os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	planned := budget(d.config.Monitors)
	ticker := time.NewTicker(250 * time.Millisecond)
	defer ticker.Stop()
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	var live [20]int64
	for i := 0; ; i++ {
		// A heap that stays large is needed, as for long ids, and collecting it ever more often would not help.
		metrics.Read(sample)
		live[i%len(live)] = int64(sample[0].Value.Uint64())
		needed := slices.Min(live[:])
		debug.SetMemoryLimit(max(planned, needed+needed/10+leastHeadroom))
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}
