package accumulate

import (
	"hash/maphash"
	"maps"
	"math/bits"
	"slices"
)

// idIndex finds the ids in a store, at one read of memory and 8 bytes for each event.
//
// An id's hash chooses a bucket, which lists the latest entries, newest first. An entry is
// a few more bits of the hash above the low bits of a position. Nothing is ever deleted:
// by the time that an entry is pushed out, its event has nearly always left the store.
// A hit is confirmed against the stored text, so distinct ids never collide.
type idIndex struct {
	scope   IDScope
	seed    maphash.Seed
	buckets []bucket // a power of two of them
	// overflow has the entries that were pushed out too early, by bucket. Under 1% are.
	overflow map[uint32][]uint32
	// positionMask tells apart four times as many positions as the index is made for.
	positionMask uint32
	// ignores hides some positions from find.
	ignores func(position int64) bool

	prefetched uint32 // keeps the compiler from dropping the reads
}

// bucket is one line of the processor's cache. An entry of 0 is empty.
type bucket [16]uint32

// eventsPerBucket is the most that the store holds for each, before the index grows.
const eventsPerBucket = int64(len(bucket{})) / 2

// newIDIndex returns an empty index with room for the events of s.
func newIDIndex(scope IDScope, s *store) idIndex {
	x := idIndex{scope: scope, seed: maphash.MakeSeed()}
	x.resize(s)
	return x
}

// resize empties the index, and makes room for the events of s.
func (x *idIndex) resize(s *store) {
	n := int64(16)
	for n*eventsPerBucket < s.next-s.first {
		n *= 2
	}
	x.buckets = make([]bucket, n)
	x.overflow = map[uint32][]uint32{}
	x.positionMask = uint32(min(4*n*eventsPerBucket, 1<<31) - 1)
}

// tag is never 0. Its low bits choose the bucket, and its high bits go into the entry.
func tag(hash uint64) uint32 { return uint32(hash) | 1<<31 }

// position returns the position that an entry refers to, and whether s may still hold its event.
func (x *idIndex) position(entry uint32, s *store) (int64, bool) {
	p := s.first + int64((entry-uint32(s.first))&x.positionMask)
	return p, entry != 0 && p < s.next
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

// each visits the events of s in order.
func (x *idIndex) each(s *store, visit func(idTag uint32, hasID bool, subject string, p int64)) {
	var last origin
	originHash := x.hashOf(last)
	for p := s.first; p < s.next; p++ {
		c, row := s.at(p)
		if o := c.origins[c.origin[row]]; o != last {
			last, originHash = o, x.hashOf(o)
		}
		id := c.id(row)
		visit(tag(originHash^maphash.Bytes(x.seed, id)), len(id) > 0, last.subject, p)
	}
}

func (x *idIndex) numberOf(t uint32) uint32 { return t & uint32(len(x.buckets)-1) }

// prefetch reads the tags' buckets in one go. The table is larger than the
// processor's cache, and these misses overlap where those of find would not.
func (x *idIndex) prefetch(tags []uint32) {
	var sum uint32
	for _, t := range tags {
		sum += x.buckets[x.numberOf(t)][0]
	}
	x.prefetched = sum
}

// find returns the latest position at which s holds an id, whose tag is t, or -1.
func (x *idIndex) find(t uint32, o origin, id string, s *store) int64 {
	b := &x.buckets[x.numberOf(t)]
	found := x.findAmong(b[:], t, o, id, s)
	if _, held := x.position(b[len(b)-1], s); held {
		found = max(found, x.findAmong(x.overflow[x.numberOf(t)], t, o, id, s))
	}
	return found
}

func (x *idIndex) findAmong(entries []uint32, t uint32, o origin, id string, s *store) int64 {
	found, mask := int64(-1), x.positionMask
	for _, entry := range entries {
		if entry^t > mask {
			continue
		}
		if p, held := x.position(entry, s); held {
			c, row := s.at(p)
			if string(c.id(row)) == id && x.sameOrigin(c.origins[c.origin[row]], o) && !x.ignores(p) {
				found = max(found, p)
			}
		}
	}
	return found
}

// insert records the id at the last position that s holds, or at any while it is first filled.
func (x *idIndex) insert(t uint32, p int64, s *store) {
	if s.next-s.first <= int64(len(x.buckets))*eventsPerBucket {
		x.place(t, p, s)
		return
	}
	x.resize(s)
	x.each(s, func(t uint32, hasID bool, _ string, p int64) {
		if hasID {
			x.place(t, p, s)
		}
	})
}

func (x *idIndex) place(t uint32, p int64, s *store) {
	b := &x.buckets[x.numberOf(t)]
	oldest := b[len(b)-1]
	*(*[len(b) - 1]uint32)(b[1:]) = [len(b) - 1]uint32(b[:])
	b[0] = t&^x.positionMask | uint32(p)&x.positionMask
	if _, held := x.position(oldest, s); held {
		x.keepAside(x.numberOf(t), oldest, s)
	}
}

// keepAside adds an entry to the overflow, and now and then clears that of the events that have left.
func (x *idIndex) keepAside(number, entry uint32, s *store) {
	left := func(entry uint32) bool {
		_, held := x.position(entry, s)
		return !held
	}
	x.overflow[number] = append(slices.DeleteFunc(x.overflow[number], left), entry)
	if len(x.overflow) > len(x.buckets)/16+16 {
		maps.DeleteFunc(x.overflow, func(_ uint32, entries []uint32) bool { return left(entries[len(entries)-1]) })
	}
}
