package accumulate

import (
	"hash/maphash"
	"math/bits"
)

// idIndex finds the ids in a store, by linear probing. A slot holds 32 bits of
// an id's hash above the low 32 bits of its position, and 0 when empty. Eviction
// leaves the slots alone; a sweep drops the stale ones when the table fills.
// A hit is confirmed against the stored text, so distinct ids never collide.
type idIndex struct {
	scope IDScope
	seed  maphash.Seed
	slots []uint64 // a power of two of them
	used  int

	prefetched uint64 // keeps the compiler from dropping the reads
}

func newIDIndex(scope IDScope) idIndex {
	return idIndex{scope: scope, seed: maphash.MakeSeed(), slots: make([]uint64, 1024)}
}

// tag is never 0. Its low bits choose the slot.
func tag(hash uint64) uint32 { return uint32(hash) | 1<<31 }

// position returns the position that a slot refers to, and whether s still holds it.
func position(slot uint64, s *store) (int64, bool) {
	p := s.first + int64(uint32(slot)-uint32(s.first))
	return p, p < s.next
}

// hashOf returns the part of an identity's hash that comes from its origin.
func (x *idIndex) hashOf(o origin) uint64 {
	if x.scope == ScopeGlobal {
		return 0
	}
	hash := maphash.String(x.seed, o.run)
	if x.scope == ScopeSubject && o.subject != "" {
		hash += 3 * maphash.String(x.seed, o.subject)
	}
	return bits.RotateLeft64(hash, 32) // so that run a with id b differs from run b with id a
}

func (x *idIndex) tagOf(originHash uint64, id string) uint32 {
	return tag(originHash ^ maphash.String(x.seed, id))
}

func (x *idIndex) sameOrigin(a, b origin) bool {
	return x.scope == ScopeGlobal || a.run == b.run && (x.scope != ScopeSubject || a.subject == b.subject)
}

// prefetch reads the tags' slots in one go. The table is larger than the
// processor's cache, and these misses overlap where those of find would not.
func (x *idIndex) prefetch(tags []uint32) {
	var sum uint64
	mask := uint32(len(x.slots) - 1)
	for _, t := range tags {
		sum += x.slots[t&mask] + x.slots[(t+7)&mask]
	}
	x.prefetched = sum
}

// find returns the latest position at which s holds an id, whose tag is t, or -1.
func (x *idIndex) find(t uint32, o origin, id string, s *store) int64 {
	mask, found := uint32(len(x.slots)-1), int64(-1)
	for i := t & mask; x.slots[i] != 0; i = (i + 1) & mask {
		if uint32(x.slots[i]>>32) != t {
			continue
		}
		if p, held := position(x.slots[i], s); held {
			if c, row := s.at(p); string(c.id(row)) == id && x.sameOrigin(c.origins[c.origin[row]], o) {
				found = max(found, p)
			}
		}
	}
	return found
}

// insert records the id at a position that s holds.
func (x *idIndex) insert(t uint32, p int64, s *store) {
	x.place(uint64(t)<<32 | uint64(uint32(p)))
	if x.used > len(x.slots)/4*3 {
		x.sweep(s)
	}
}

func (x *idIndex) place(slot uint64) {
	mask := uint32(len(x.slots) - 1)
	i := uint32(slot>>32) & mask
	for x.slots[i] != 0 {
		i = (i + 1) & mask
	}
	x.slots[i] = slot
	x.used++
}

// sweep drops stale slots in place, and doubles a table that stays over half full.
func (x *idIndex) sweep(s *store) {
	// Starting at an empty slot, each entry can only move back, into slots already swept.
	start, mask := 0, len(x.slots)-1
	for x.slots[start] != 0 {
		start++
	}
	x.used = 0
	var live [256]uint64
	first, stored := uint32(s.first), uint64(s.next-s.first)
	for block := 0; block < len(x.slots); block += len(live) {
		n := 0
		for k := range live { // without a branch, which would be mispredicted half the time
			i := (start + block + k) & mask
			slot := x.slots[i]
			x.slots[i], live[n] = 0, slot
			n += int((uint64(uint32(slot)-first) - stored) & slot >> 63) // held, and not empty
		}
		for _, slot := range live[:n] {
			x.place(slot)
		}
	}
	if x.used <= len(x.slots)/2 {
		return
	}
	old := x.slots
	x.slots, x.used = make([]uint64, 2*len(old)), 0
	for _, slot := range old {
		if slot != 0 {
			x.place(slot)
		}
	}
}
