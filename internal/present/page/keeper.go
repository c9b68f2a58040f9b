package page

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"
)

const (
	// remakePause and restFactor bound the work that viewers cause, however many they are and however fast the
	// refits. While only events come, a thing rests so many times as long as it took to make.
	remakePause = time.Second
	restFactor  = 3
	longestRest = 30 * time.Second
	// makeTimeout bounds what one making waits for.
	makeTimeout = 45 * time.Second
	// lateAfter is how long a making may take before a viewer is told that the old thing is out of date.
	lateAfter = 10 * time.Second
	// mostKept and mostMakings bound the memory and the goroutines, whatever periods people ask for.
	mostKept    = 48
	mostMakings = 16
)

var (
	errNotReady = errors.New("that is still being worked out")
	errBusy     = errors.New("crmon is busy with other periods")
)

// revision changes whenever something made from a selection would.
type revision struct {
	events    string // what the flow of events changes
	decisions string // what people change, which is shown without a rest
}

// keeper keeps the latest of some costly things, by name. It makes one in the background when a viewer finds it
// outdated, so nothing is made while nobody looks, and a viewer who gives up leaves it for the next.
type keeper[T any] struct {
	mu      sync.Mutex
	kept    map[string]*kept[T]
	makings int
}

type kept[T any] struct {
	value    *T    // the last that was made
	err      error // of the last making
	revision revision

	began, ended, asked time.Time
	making              chan struct{} // closed when it ends; nil between makings
}

// maker makes a thing, perhaps with the help of the one before. It may return both a thing and an error.
type maker[T any] func(ctx context.Context, last *T) (*T, error)

// get returns the latest thing, or nil, and why that is none or not up to date. It waits for a making until that
// has lasted for wait.
func (k *keeper[T]) get(ctx context.Context, name string, now revision, wait time.Duration, build maker[T]) (*T, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	thing := k.find(name)
	if thing.making == nil && thing.due(now) {
		if k.makings >= mostMakings {
			return thing.value, errBusy
		}
		k.makings++
		thing.began, thing.making = time.Now(), make(chan struct{})
		go k.make(thing, thing.value, now, build)
	}
	if making := thing.making; making != nil {
		patience := time.After(time.Until(thing.began.Add(wait)))
		k.mu.Unlock()
		select {
		case <-making:
		case <-patience:
		case <-ctx.Done():
		}
		k.mu.Lock()
	}
	if thing.making != nil && (thing.value == nil || time.Since(thing.began) > lateAfter) {
		return thing.value, errNotReady
	}
	return thing.value, thing.err
}

func (t *kept[T]) due(now revision) bool {
	idle := time.Since(t.ended)
	switch {
	case t.ended.IsZero() || t.revision.decisions != now.decisions:
		return true
	case t.err != nil:
		return idle >= remakePause
	}
	return t.revision != now && idle >= min(max(remakePause, restFactor*t.ended.Sub(t.began)), longestRest)
}

// find makes room for a new name, by forgetting the one that was asked for longest ago.
func (k *keeper[T]) find(name string) *kept[T] {
	if k.kept == nil {
		k.kept = map[string]*kept[T]{}
	}
	if k.kept[name] == nil {
		if len(k.kept) >= mostKept {
			var oldest string
			for other, thing := range k.kept {
				if oldest == "" || thing.asked.Before(k.kept[oldest].asked) {
					oldest = other
				}
			}
			delete(k.kept, oldest)
		}
		k.kept[name] = new(kept[T])
	}
	k.kept[name].asked = time.Now()
	return k.kept[name]
}

func (k *keeper[T]) make(thing *kept[T], last *T, now revision, build maker[T]) {
	var value *T
	var err error
	defer func() {
		// Outside a request, a panic in the plotting library would end the daemon.
		if fault := recover(); fault != nil {
			err = fmt.Errorf("an internal fault: %v", fault)
		}
		k.mu.Lock()
		defer k.mu.Unlock()
		if value != nil {
			thing.value = value
		}
		thing.err, thing.revision, thing.ended = err, now, time.Now()
		close(thing.making)
		thing.making = nil
		k.makings--
	}()
	ctx, cancel := context.WithTimeout(context.Background(), makeTimeout)
	defer cancel()
	value, err = build(ctx, last)
}
