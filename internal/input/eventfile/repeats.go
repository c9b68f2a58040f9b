package eventfile

import (
	"cmp"
	"errors"
	"slices"
)

// repeats finds the rows whose id came before, in the same run unless ids are global.
type repeats struct {
	ids       idSet
	prints    *fingerprints // if it is set, no repeat is found, and it only notes which ids may be one
	only      *fingerprints // if it is set, its suspects are the only ids that may repeat
	global    bool
	revisions bool // a later row replaces an earlier one
	scratch   []byte

	count     int64
	conflicts int64 // repeats with another energy
	example   string
	conflict  struct {
		id            string
		first, second float64
	}
}

func newRepeats(o FileOptions) *repeats {
	return &repeats{
		global:    cmp.Or(o.IDScope, o.Defaults.IDScope) == "global",
		revisions: o.Revisions || o.Defaults.Revisions,
	}
}

var (
	errIDsFell    = errors.New("the ids are not in order")
	errManyRepeat = errors.New("many ids repeat")
)

// findRepeats calls read, which should return the error of its repeats after each batch. A file that can be read again
// is tried in ways that take less memory first: in the hope that its ids rise, which takes none, and then that none
// repeats, which takes a fingerprint of each. Only those that may repeat are then kept whole.
func (f *File) findRepeats(o FileOptions, read func(*repeats) (*findings, error)) (*repeats, *findings, error) {
	seen := newRepeats(o)
	seen.ids.lastOnly = f.section != nil
	found, err := read(seen)
	if !errors.Is(err, errIDsFell) {
		return seen, found, err
	}
	prints := newFingerprints()
	seen = newRepeats(o)
	seen.prints = prints
	found, err = read(seen)
	if !errors.Is(err, errManyRepeat) && (err != nil || len(prints.suspects) == 0) {
		return seen, found, err
	}
	seen = newRepeats(o)
	if err == nil {
		prints.tables = nil
		seen.only = prints
	}
	found, err = read(seen)
	return seen, found, err
}

// prepare readies the set for a batch of a file with about total rows. Reading
// the batch's slots in one go lets the processor overlap their cache misses.
func (r *repeats) prepare(rows []Row, total int) {
	if r.prints != nil {
		r.prints.prepare(rows, r.key, total)
	}
	if r.prints != nil || r.only != nil {
		r.ids.expected = 0
		return
	}
	s := &r.ids
	s.expected = min(total, 1<<24)
	if s.slots == nil {
		return
	}
	var homes [64]int
	for part := range slices.Chunk(rows, len(homes)) {
		for i := range part {
			homes[i] = s.home(s.tag(r.key(&part[i])))
		}
		for _, home := range homes[:len(part)] {
			s.fetched += s.slots[home]
		}
	}
}

func (r *repeats) err() error {
	if r.prints != nil && len(r.prints.suspects) > r.prints.count/16 {
		return errManyRepeat
	}
	if r.ids.fell {
		return errIDsFell
	}
	return nil
}

// areIDs reports whether the file's id field is one. A guessed field whose
// repeats have different energies is something else, such as a particle type.
func (r *repeats) areIDs(found *findings) bool {
	return r.conflicts == 0 || !found.GuessedID || r.revisions
}

// key returns a row's run and id. The numbers are padded, so that keys rise when ids start again in a higher run.
func (r *repeats) key(row *Row) []byte {
	if row.Run == "" || r.global {
		return row.RawID
	}
	const padding = "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"
	r.scratch = append(append(r.scratch[:0], row.Run...), padding[min(len(row.RawID), len(padding)-1):]...)
	r.scratch = append(r.scratch, row.RawID...)
	return r.scratch
}

// check notes a row, and reports whether it repeats an id. left is then the index of the row that does not count.
func (r *repeats) check(row *Row, index int) (left int, repeats bool) {
	if len(row.RawID) == 0 {
		return 0, false
	}
	if r.prints != nil {
		r.prints.add(r.key(row))
		return 0, false
	}
	if r.only != nil && !r.only.suspects[r.only.hash(r.key(row))] {
		return 0, false
	}
	first := r.ids.add(r.key(row), original{row.Energy, index})
	if first == nil {
		return 0, false
	}
	r.count++
	if r.count == 1 {
		r.example = string(row.RawID)
	}
	if first.energy == row.Energy {
		return index, true
	}
	r.conflicts++
	if r.conflicts == 1 {
		r.conflict.id = string(row.RawID)
		r.conflict.first = first.energy
		r.conflict.second = row.Energy
	}
	if r.revisions {
		index, *first = first.index, original{row.Energy, index}
	}
	return index, true
}
