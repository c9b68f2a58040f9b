package accumulate

import "hash/maphash"

// idIndex finds the ids in a store, by linear probing. A slot holds 32 bits of
// an id's hash above the low 32 bits of its position, and 0 when empty. Eviction
// leaves the slots alone; a sweep drops the stale ones when the table fills.
// A hit is confirmed against the stored text, so distinct ids never collide.
type idIndex struct {
	seed  maphash.Seed
	slots []uint64 // a power of two of them
	used  int

	prefetched uint64 // keeps the compiler from dropping the reads
}

func newIDIndex() idIndex {
	return idIndex{seed: maphash.MakeSeed(), slots: make([]uint64, 1024)}
}

// tag is never 0. Its low bits choose the slot.
func tag(hash uint64) uint32 { return uint32(hash) | 1<<31 }

// position returns the position that a slot refers to, and whether s still holds it.
func position(slot uint64, s *store) (int64, bool) {
	p := s.first + int64(uint32(slot)-uint32(s.first))
	return p, p < s.next
}

func (x *idIndex) tagOf(id string) uint32 { return tag(maphash.String(x.seed, id)) }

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

// holds reports whether s holds id, whose tag is t.
func (x *idIndex) holds(t uint32, id string, s *store) bool {
	mask := uint32(len(x.slots) - 1)
	for i := t & mask; x.slots[i] != 0; i = (i + 1) & mask {
		if uint32(x.slots[i]>>32) != t {
			continue
		}
		if p, held := position(x.slots[i], s); held {
			if c, row := s.at(p); string(c.id(row)) == id {
				return true
			}
		}
	}
	return false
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

// indexOf returns the index of the ids in s.
func indexOf(s *store) idIndex {
	x := newIDIndex()
	for p := s.first; p < s.next; p++ {
		if c, row := s.at(p); len(c.id(row)) > 0 {
			x.insert(tag(maphash.Bytes(x.seed, c.id(row))), p, s)
		}
	}
	return x
}
