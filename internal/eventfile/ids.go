package eventfile

import (
	"errors"
	"hash/maphash"
	"slices"
	"strconv"

	"github.com/cespare/xxhash/v2"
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
	end    int // in text
	energy float64
}

func (s *idSet) id(i int) []byte {
	if i == 0 {
		return s.text[:s.entries[0].end]
	}
	return s.text[s.entries[i-1].end:s.entries[i].end]
}

// add records an id. If it is known, add returns the energy that it had first.
func (s *idSet) add(id []byte, energy float64) (first float64, known bool) {
	if n := len(s.entries); s.slots == nil && n > 0 {
		switch last := s.id(n - 1); {
		case len(id) > len(last) || len(id) == len(last) && string(id) > string(last):
			if s.lastOnly {
				s.text, s.entries = s.text[:0], s.entries[:0]
			}
		case string(id) == string(last):
			return s.entries[n-1].energy, true
		case s.lastOnly:
			s.fell = true
			return 0, false
		default:
			s.buildTable()
		}
	}
	if s.slots != nil {
		tag := s.tag(id)
		i := s.home(tag)
		for ; s.slots[i] != 0; i = s.after(i) {
			if slot := s.slots[i]; slot>>32 == tag && string(s.id(int(uint32(slot))-1)) == string(id) {
				return s.entries[uint32(slot)-1].energy, true
			}
		}
		s.slots[i] = tag<<32 | uint64(len(s.entries)+1)
	}
	s.text = append(doubled(s.text, len(id)), id...)
	s.entries = append(doubled(s.entries, 1), idEntry{len(s.text), energy})
	if old := s.slots; old != nil && 4*len(s.entries) > 3*len(old) {
		s.slots = make([]uint64, 2*len(old))
		for _, slot := range old {
			if slot != 0 {
				s.place(slot)
			}
		}
	}
	return 0, false
}

func (s *idSet) tag(id []byte) uint64 { return maphash.Bytes(s.seed, id) >> 32 }

func (s *idSet) home(tag uint64) int { return int(tag * uint64(len(s.slots)) >> 32) }

func (s *idSet) after(i int) int {
	if i+1 == len(s.slots) {
		return 0
	}
	return i + 1
}

// prepare readies the set for a batch of a file with about total rows. Reading
// the batch's slots in one go lets the processor overlap their cache misses.
func (s *idSet) prepare(rows []Row, total int) {
	if s.expected = total; s.slots == nil {
		return
	}
	var homes [64]int
	for part := range slices.Chunk(rows, len(homes)) {
		for i := range part {
			homes[i] = s.home(s.tag(part[i].RawID))
		}
		for _, home := range homes[:len(part)] {
			s.fetched += s.slots[home]
		}
	}
}

func (s *idSet) buildTable() {
	n := max(s.expected, 2*len(s.entries), 512)
	s.slots, s.seed = make([]uint64, n*3/2), maphash.MakeSeed()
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

// repeats finds the rows whose id came before.
type repeats struct {
	ids       idSet
	count     int64
	conflicts int64 // repeats with another energy
	example   string
	conflict  struct {
		id            string
		first, second float64
	}
}

var errIDsFell = errors.New("the ids are not in order")

// findRepeats calls read, which should return errIDsFell once its ids have. If
// the file can be read twice, the first try hopes for rising ids, which take no memory.
func findRepeats(twice bool, read func(*repeats) (Report, error)) (*repeats, Report, error) {
	seen := &repeats{ids: idSet{lastOnly: twice}}
	report, err := read(seen)
	if errors.Is(err, errIDsFell) {
		return findRepeats(false, read)
	}
	return seen, report, err
}

func (r *repeats) err() error {
	if r.ids.fell {
		return errIDsFell
	}
	return nil
}

func (r *repeats) isRepeat(row *Row) bool {
	if len(row.RawID) == 0 {
		return false
	}
	first, known := r.ids.add(row.RawID, row.Energy)
	if !known {
		return false
	}
	if r.count++; r.count == 1 {
		r.example = string(row.RawID)
	}
	if first != row.Energy {
		if r.conflicts++; r.conflicts == 1 {
			r.conflict.id, r.conflict.first, r.conflict.second = string(row.RawID), first, row.Energy
		}
	}
	return true
}

// rowIDs makes ids for rows without one, from the file's first rows and the
// row's number and text. They depend on neither the file's name nor its end, so
// a copy, a pipe and a file that has grown all give the same ones. Changing this
// would make users' files count twice.
type rowIDs struct {
	file   uint64
	digits int
}

// fileDigits is the number of digits in the first rows that tells files apart.
const fileDigits = 40

// learn takes a file's rows in order, and reports whether it has seen enough.
func (x *rowIDs) learn(rows []Row) bool {
	for _, row := range rows {
		if x.digits >= fileDigits {
			break
		}
		x.file = x.hash(row.Text)
		for _, c := range row.Text {
			if c >= '0' && c <= '9' {
				x.digits++
			}
		}
	}
	return x.digits >= fileDigits
}

func (x *rowIDs) hash(text []byte) uint64 {
	var digest xxhash.Digest
	digest.ResetWithSeed(x.file)
	_, _ = digest.Write(text) // it can't fail
	return digest.Sum64()
}

func (x *rowIDs) id(row Row) string {
	var buffer [40]byte
	id := append(strconv.AppendUint(buffer[:0], x.hash(row.Text), 36), '-')
	return string(strconv.AppendInt(id, int64(row.Number), 10))
}
