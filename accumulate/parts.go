package accumulate

import (
	"encoding/binary"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"
)

// PartReader reads the parts of a stored snapshot. It must be safe for concurrent use.
type PartReader interface {
	// ReadPart returns no bytes for a part that is gone.
	ReadPart(key string) ([]byte, error)
}

// A part's key is its kind, a dash and a number.
const (
	pagePart    = "page"
	openPart    = "open"  // the page that is not sealed yet
	monthPart   = "month" // the sum of one
	revisedPart = "chunk" // stands in for the chunk with that number, which a revision has changed
)

func partKey(kind string, number int) string { return fmt.Sprintf("%s-%08d", kind, number) }

// Parts yields the key of every part that must be stored with the head and the
// chunks, and a revision that changes when the part does. Revision 0 marks one
// that was saved and is no longer in memory. Without Options.Parts there are none.
func (s *Snapshot) Parts() iter.Seq2[string, uint64] {
	return func(yield func(string, uint64) bool) {
		if s.parts != nil {
			s.eachPart(yield)
		}
	}
}

func (s *Snapshot) eachPart(yield func(string, uint64) bool) {
	a := &s.archive
	for _, c := range s.store.sealed {
		if c.revision > 0 && !yield(partKey(revisedPart, int(c.start/chunkSize)), c.revision) {
			return
		}
	}
	for _, number := range a.monthNumbers() {
		if !yield(partKey(monthPart, number), a.months[number].revision+1) {
			return
		}
	}
	if len(a.open) > 0 && !yield(partKey(openPart, 0), a.revision+1) {
		return
	}
	for n, p := range a.pages {
		if !p.lost && !yield(partKey(pagePart, n), uint64(min(len(p.data), 1))) {
			return
		}
	}
}

// AppendPart appends the encoding of a part to b.
func (s *Snapshot) AppendPart(b []byte, key string) ([]byte, error) {
	kind, digits, _ := strings.Cut(key, "-")
	number, err := strconv.Atoi(digits)
	first, end := s.Chunks()
	switch {
	case err != nil || number < 0:
	case kind == revisedPart && int64(number) >= first && int64(number) < end:
		return s.AppendChunk(b, int64(number)), nil
	case kind == monthPart && s.archive.months[number] != nil:
		return s.archive.months[number].appendTo(partHeader(b, number)), nil
	case kind == openPart:
		return append(partHeader(b, number), s.archive.open...), nil
	case kind == pagePart && number < len(s.archive.pages):
		data, err := s.pageData(number)
		return append(partHeader(b, number), data...), err
	}
	return b, fmt.Errorf("the snapshot has no part %q", key)
}

func partHeader(b []byte, number int) []byte { return appendInts(b, ledgerVersion, int64(number)) }

// partBody returns a reader that is past the header.
func partBody(data []byte, number int) *wireReader {
	r := &wireReader{rest: data}
	r.between(ledgerVersion, ledgerVersion)
	r.between(number, number)
	return r
}

func (s *Snapshot) pageData(n int) (data []byte, err error) {
	p := s.archive.pages[n]
	if p.data != nil {
		return p.data, nil
	}
	if !p.lost && s.parts != nil {
		data, err = s.parts.ReadPart(partKey(pagePart, n))
		if err != nil {
			return nil, err
		}
	}
	r := partBody(data, n)
	if r.failed {
		return nil, fmt.Errorf("page %d is lost: %w", n, ErrDamaged)
	}
	return r.rest, nil
}

func (m *month) appendTo(b []byte) []byte {
	b = slices.Grow(b, 2*m.encodedSize())
	b = appendSlice(appendFloat(appendInts(b, int64(m.days), int64(m.firstPage)), m.floor), &m.slice)
	for i := range m.highest {
		b = appendText(b, m.highest[i].run)
	}
	for _, word := range m.names {
		b = binary.AppendUvarint(b, word)
	}
	return b
}

func (r *wireReader) month(anchor float64, pages int) *month {
	m := &month{days: uint32(r.int()), firstPage: r.between(0, pages)}
	floor := r.float()
	m.slice = r.slice(anchor)
	m.floor = floor
	for i := range m.highest {
		m.highest[i].run, m.highest[i].id = string(r.text()), slices.Clone(m.highest[i].id)
	}
	for i := range m.names {
		m.names[i] = r.unsigned()
	}
	return m
}

// Saved says that a snapshot's parts are stored, so that its pages can leave the memory.
func (l *Ledger) Saved(s *Snapshot) {
	if l.options.Parts == nil || l.Unsaved() == 0 {
		return
	}
	pages := slices.Clone(l.state.archive.pages)
	for n := range min(len(pages), len(s.archive.pages)) {
		pages[n].data = nil
	}
	l.state.archive.pages = pages
}

// Unsaved returns the bytes of the pages that wait for Saved.
func (l *Ledger) Unsaved() (size int) {
	pages := l.state.archive.pages
	for n := len(pages) - 1; n >= 0 && pages[n].data != nil && l.options.Parts != nil; n-- {
		size += len(pages[n].data)
	}
	return size
}

// PartsLost says that the storage has lost these parts. Later snapshots go
// without the pages among them. Whole months keep their sums, and a view that
// needs to divide one of those pages' months has an error.
func (l *Ledger) PartsLost(keys []string) {
	pages := slices.Clone(l.state.archive.pages)
	for _, key := range keys {
		n, err := strconv.Atoi(strings.TrimPrefix(key, pagePart+"-"))
		if err == nil && n >= 0 && n < len(pages) && pages[n].data == nil {
			pages[n].lost = true
		}
	}
	l.state.archive.pages = pages
}
