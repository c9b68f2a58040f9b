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

// find reports whether s holds id, and returns its tag for insert.
func (x *idIndex) find(id string, s *store) (uint32, bool) {
	t, mask := tag(maphash.String(x.seed, id)), uint32(len(x.slots)-1)
	for i := t & mask; x.slots[i] != 0; i = (i + 1) & mask {
		if uint32(x.slots[i]>>32) != t {
			continue
		}
		if p, held := position(x.slots[i], s); held {
			if c, row := s.at(p); string(c.id(row)) == id {
				return t, true
			}
		}
	}
	return t, false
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
	for k := range x.slots {
		i := (start + k) & mask
		slot := x.slots[i]
		x.slots[i] = 0
		if _, held := position(slot, s); held && slot != 0 {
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
