package eventfile

import (
	"hash/maphash"
	"slices"
)

// idSet remembers ids with their energies. Ids that keep rising, as in most
// files, can't repeat, so the hash table is built only when one does not.
type idSet struct {
	text    []byte
	entries []idEntry
	slots   []uint64 // 32 bits of the hash above an entry's number from 1; 0 when empty
	seed    maphash.Seed

	expected int    // about how many ids will come
	fetched  uint64 // keeps the compiler from dropping prepare's reads

	// lastOnly keeps just the latest id, which is enough for as long as they rise.
	lastOnly bool
	fell     bool // they did not, so the set's answers are void
}

type idEntry struct {
	end int // in text
	original
}

// original is the row that counts for an id.
type original struct {
	energy float64
	index  int
}

func (s *idSet) id(i int) []byte {
	if i == 0 {
		return s.text[:s.entries[0].end]
	}
	return s.text[s.entries[i-1].end:s.entries[i].end]
}

// add records an id and returns nil, or returns what it has for an id that is known.
func (s *idSet) add(id []byte, row original) *original {
	if n := len(s.entries); s.slots == nil && n > 0 {
		switch last := s.id(n - 1); {
		case len(id) > len(last) || len(id) == len(last) && string(id) > string(last):
			if s.lastOnly {
				s.text, s.entries = s.text[:0], s.entries[:0]
			}
		case string(id) == string(last):
			return &s.entries[n-1].original
		case s.lastOnly:
			s.fell = true
			return nil
		default:
			s.buildTable()
		}
	}
	if s.slots != nil {
		tag := s.tag(id)
		i := s.home(tag)
		for ; s.slots[i] != 0; i = s.after(i) {
			if slot := s.slots[i]; slot>>32 == tag && string(s.id(int(uint32(slot))-1)) == string(id) {
				return &s.entries[uint32(slot)-1].original
			}
		}
		s.slots[i] = tag<<32 | uint64(len(s.entries)+1)
	}
	s.text = append(doubled(s.text, len(id)), id...)
	s.entries = append(doubled(s.entries, 1), idEntry{len(s.text), row})
	if old := s.slots; old != nil && 4*len(s.entries) > 3*len(old) {
		s.slots = make([]uint64, 2*len(old))
		for _, slot := range old {
			if slot != 0 {
				s.place(slot)
			}
		}
	}
	return nil
}

func (s *idSet) tag(id []byte) uint64 { return maphash.Bytes(s.seed, id) >> 32 }

func (s *idSet) home(tag uint64) int { return int(tag * uint64(len(s.slots)) >> 32) }

func (s *idSet) after(i int) int {
	if i+1 == len(s.slots) {
		return 0
	}
	return i + 1
}

func (s *idSet) buildTable() {
	n := max(s.expected, 2*len(s.entries), 512)
	s.slots = make([]uint64, n*3/2)
	s.seed = maphash.MakeSeed()
	s.text = doubled(s.text, n*min(len(s.text)/len(s.entries)+1, 40)-len(s.text))
	s.entries = doubled(s.entries, n-len(s.entries))
	for i := range s.entries {
		s.place(s.tag(s.id(i))<<32 | uint64(i+1))
	}
}

func (s *idSet) place(slot uint64) {
	i := s.home(slot >> 32)
	for s.slots[i] != 0 {
		i = s.after(i)
	}
	s.slots[i] = slot
}

// doubled makes room for n more. append's own growth copies a long slice five times over.
func doubled[T any](s []T, n int) []T {
	if len(s)+n <= cap(s) {
		return s
	}
	return append(make([]T, 0, 2*len(s)+n), s...)
}

// fingerprints finds the ids that may have come before, in about 5 bytes for each id. An id's hash chooses a slot,
// which holds its other 32 bits. A full table can't be rearranged, so a larger one is added.
type fingerprints struct {
	seed     maphash.Seed
	tables   [][]uint32
	room     int // in the last table
	count    int
	suspects map[uint64]bool // the hashes that met their like
	fetched  uint32          // see idSet
}

func newFingerprints() *fingerprints {
	return &fingerprints{seed: maphash.MakeSeed(), suspects: map[uint64]bool{}}
}

func (f *fingerprints) hash(id []byte) uint64 { return maphash.Bytes(f.seed, id) }

func homeIn(table []uint32, hash uint64) int { return int(hash >> 32 * uint64(len(table)) >> 32) }

// prepare makes room for a batch of a file with about total rows, and reads its slots ahead.
func (f *fingerprints) prepare(rows []Row, key func(*Row) []byte, total int) {
	if f.room < len(rows) {
		f.room = max(total-f.count, 2*f.count, 1<<16, len(rows))
		f.tables = append(f.tables, make([]uint32, f.room+f.room/4))
	}
	table := f.tables[len(f.tables)-1]
	var homes [64]int
	for part := range slices.Chunk(rows, len(homes)) {
		for i := range part {
			homes[i] = homeIn(table, f.hash(key(&part[i])))
		}
		for _, home := range homes[:len(part)] {
			f.fetched += table[home]
		}
	}
}

// add takes an id of the batch that was prepared.
func (f *fingerprints) add(id []byte) {
	hash := f.hash(id)
	tag := max(uint32(hash), 1)
	f.count++
	var free *uint32
	for _, table := range f.tables {
		i := homeIn(table, hash)
		for table[i] != 0 {
			if table[i] == tag {
				f.suspects[hash] = true
				return
			}
			i++
			if i == len(table) {
				i = 0
			}
		}
		free = &table[i]
	}
	*free = tag
	f.room--
}
