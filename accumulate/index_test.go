package accumulate

import (
	"math/rand/v2"
	"strconv"
	"testing"

	"crmon/event"
)

// The positions wrap around in the entries, the index grows, and buckets overflow, many times over.
func TestTheIndexKnowsJustTheIDsInTheStore(t *testing.T) {
	for _, capacity := range []int{1, 128, 1000, 4096} {
		l, rng := NewLedger(Options{Emin: 10, Capacity: capacity}), rand.New(rand.NewPCG(1, 2))
		positions, next, overflowed := map[int]int{}, 0, false
		for range 100_000 {
			id := next - rng.IntN(2)*rng.IntN(3*capacity)
			p, seen := positions[id]
			known := seen && p >= next-capacity
			if got := l.Add(&event.Event{ID: strconv.Itoa(id), Energy: 20}, noon); (got == Duplicate) != known {
				t.Fatalf("with %d in the store, id %d at position %d is %v", capacity, id, next, got)
			}
			if !known {
				positions[id] = next
				next++
			}
			overflowed = overflowed || len(l.identities.index.overflow) > 0
		}
		if x := &l.identities.index; capacity > 1 && !overflowed || len(x.overflow) > len(x.buckets)/16+17 {
			t.Errorf("with %d in the store, no bucket has overflowed, or %d of %d stay so", capacity, len(x.overflow), len(x.buckets))
		}
	}
}
