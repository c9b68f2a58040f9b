package server

import (
	"context"
	"fmt"
	"hash/fnv"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"

	"crmon/accumulate"
	"crmon/internal/monitor/status"
)

const (
	// patience is how long a request waits for a newer value when it has a usable one.
	patience = 300 * time.Millisecond
	// longPatience takes its place once events have come and ended, as late ones do. It is under remote_timeout.
	longPatience = 5 * time.Second
	// usableFor is the age up to which a value may stand in for a newer one.
	usableFor = 5 * time.Minute
	// While over busyRate events come in a second, ingest needs the cores, and a fetch is repeated only after rest.
	busyRate = 10_000
	rest     = 2 * time.Minute
)

// eventState is what says whether something computed from a monitor's events may be used again.
type eventState struct {
	decisions uint64 // a hash of its exclusions and changes
	read      int64  // its events so far
	fitted    int64  // the events in its latest result, which for a combination lags behind its members
	flowing   bool   // events have come since its last refit
}

func stateOf(monitor *status.Monitor, readers []*status.Monitor) (state eventState) {
	if all := monitor.Window(accumulate.All); all != nil && all.Result != nil {
		state.fitted = all.Result.N
	}
	hash := fnv.New64a()
	for _, m := range readers {
		for _, x := range m.Exclusions {
			fmt.Fprintln(hash, x.ID)
		}
		for _, change := range m.Changes {
			fmt.Fprintln(hash, change.Time.UnixNano())
		}
		state.read += m.Events.Accepted + m.Events.BelowEmin + m.Events.Cut + m.Events.Duplicate
		all := m.Window(accumulate.All)
		state.flowing = state.flowing || m.Lag > 0 || all != nil && m.LastEvent.After(all.LastRefit)
	}
	state.decisions = hash.Sum64()
	return state
}

// monitorCache lets many panels ask for something costly of each monitor. They share one fetch, and
// get the last value if that fetch is slow. A value from before an exclusion is never used after it.
type monitorCache[T any] struct {
	fetch   func(ctx context.Context, monitor string, p accumulate.Period) (T, error)
	fetches singleflight.Group

	mu   sync.Mutex
	last map[string]cached[T] // by monitor
}

type cached[T any] struct {
	value   T
	state   eventState
	fetched time.Time
}

func newMonitorCache[T any](fetch func(context.Context, string, accumulate.Period) (T, error)) *monitorCache[T] {
	return &monitorCache[T]{fetch: fetch, last: map[string]cached[T]{}}
}

func (c *monitorCache[T]) get(ctx context.Context, monitor string, state eventState) (none T, err error) {
	c.mu.Lock()
	last := c.last[monitor]
	c.mu.Unlock()
	var impatient <-chan time.Time
	if age := time.Since(last.fetched); last.state.decisions == state.decisions && age < usableFor {
		busy := state.flowing && float64(state.read-last.state.read) > busyRate*age.Seconds()
		if busy && age < rest {
			return last.value, nil
		}
		wait := patience
		if !state.flowing && (state.read != last.state.read || state.fitted != last.state.fitted) {
			wait = longPatience
		}
		impatient = time.After(wait)
	}
	fetched := c.fetches.DoChan(fmt.Sprint(monitor, " ", state.decisions), func() (any, error) {
		return c.refresh(ctx, monitor, state)
	})
	select {
	case result := <-fetched:
		if result.Err != nil {
			return none, fmt.Errorf("monitor %s: %w", monitor, result.Err)
		}
		return result.Val.(T), nil
	case <-impatient:
		return last.value, nil
	case <-ctx.Done():
		return none, fmt.Errorf("the past of monitor %s is still being computed; try again", monitor)
	}
}

// refresh outlives the request that began it, so that the next one finds it done.
func (c *monitorCache[T]) refresh(ctx context.Context, monitor string, state eventState) (T, error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), backendTimeout)
	defer cancel()
	value, err := c.fetch(ctx, monitor, accumulate.Period{})
	if err == nil {
		c.mu.Lock()
		c.last[monitor] = cached[T]{value, state, time.Now()}
		c.mu.Unlock()
	}
	return value, err
}
