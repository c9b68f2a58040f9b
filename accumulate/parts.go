package accumulate

import (
	"encoding/binary"
	"fmt"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"

	"crmon/event"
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

// A page is a series of records, each of which starts with its kind.
const (
	runRecord    = iota // the run of the records that follow
	singleRecord        // one event
	sliceRecord
)

// pageWriter appends records to a page.
type pageWriter struct {
	data   []byte
	run    string
	hasRun bool
}

func (w *pageWriter) begin(kind int64, run string) {
	if !w.hasRun || run != w.run {
		w.data = appendText(binary.AppendVarint(w.data, runRecord), run)
		w.run, w.hasRun = run, true
	}
	w.data = binary.AppendVarint(w.data, kind)
}

func (w *pageWriter) single(e *entry) {
	w.begin(singleRecord, e.run)
	w.data = appendEntry(w.data, e)
}

// slice writes one that has no rest as single events, which any edge can divide.
func (w *pageWriter) slice(run string, s *slice) {
	s.shrink()
	if s.rest.extent.n == 0 {
		for i := range s.highest {
			w.single(&s.highest[i])
		}
		return
	}
	w.begin(sliceRecord, run)
	w.data = appendSlice(w.data, s)
}

// encodedSize is an estimate, for deciding when a page is full.
func (s *slice) encodedSize() int {
	return entryBytes*min(len(s.highest), highestKept) + binBytes*s.rest.occupiedBins()
}

// The usual sizes of an event and a bin in a page.
const entryBytes, binBytes = 36, 28

// occupiedBins is an upper limit.
func (s *sum) occupiedBins() int { return min(len(s.summary.bins), int(s.extent.n)) }

// readPage calls visit with each record whose time is wanted. A single event
// comes as a slice without a rest. The slice is reused, and its ids alias data.
func readPage(data []byte, anchor float64, wanted func(at int64) bool, visit func(run string, s *slice)) error {
	r := &wireReader{rest: data}
	var runText []byte
	var run string
	single := slice{highest: make([]entry, 1)}
	for len(r.rest) > 0 {
		s := &single
		switch r.between(runRecord, sliceRecord) {
		case runRecord:
			runText = r.text()
			continue
		case singleRecord:
			r.entry(&single.highest[0])
		case sliceRecord:
			s = new(r.slice(anchor))
			r.require(len(s.highest) > 0 || s.rest.extent.n > 0)
		}
		if r.failed || !wanted(s.anyTime()) {
			continue
		}
		if run != string(runText) {
			run = string(runText)
		}
		for i := range s.highest {
			s.highest[i].run = run
		}
		visit(run, s)
	}
	return r.finish()
}

func (s *slice) anyTime() int64 {
	if len(s.highest) > 0 {
		return s.highest[0].time
	}
	return s.rest.extent.first
}

// appendEntry leaves out the run. The position's sign says whether an exposure follows.
func appendEntry(b []byte, e *entry) []byte {
	b = binary.LittleEndian.AppendUint64(appendFloat(b, e.energy), uint64(e.time))
	if e.exposure > 0 {
		return appendText(appendFloat(binary.AppendVarint(b, ^e.position), e.exposure), e.id)
	}
	return appendText(binary.AppendVarint(b, e.position), e.id)
}

func (r *wireReader) entry(e *entry) {
	e.energy, e.time, e.position, e.exposure = r.energy(), r.time(), r.int(), 0
	if e.position < 0 {
		e.position, e.exposure = ^e.position, r.exposure()
	}
	e.id = r.text()
}

func (r *wireReader) energy() float64 {
	energy := r.float()
	r.require(energy >= event.MinEnergy && energy <= event.MaxEnergy)
	return energy
}

func (r *wireReader) exposure() float64 {
	exposure := r.float()
	r.require(exposure >= 0 && exposure <= math.MaxFloat64)
	return exposure
}

func (r *wireReader) time() int64 { return eventTime(int64(r.fixed())) }

func appendSlice(b []byte, s *slice) []byte {
	b = binary.AppendVarint(b, int64(len(s.highest)))
	for i := range s.highest {
		b = appendEntry(b, &s.highest[i])
	}
	return appendSum(b, &s.rest)
}

func (r *wireReader) slice(anchor float64) slice {
	s := slice{highest: make([]entry, r.between(0, 2*highestKept))}
	for i := range s.highest {
		r.entry(&s.highest[i])
	}
	s.rest = r.sum(anchor)
	return s
}

func appendSum(b []byte, s *sum) []byte {
	x := s.extent
	b = appendInts(b, x.first, x.last, x.firstPosition, x.lastPosition, x.withExposure)
	for _, v := range []float64{x.lowest, x.highest, x.leastExposure, x.mostExposure} {
		b = appendFloat(b, v)
	}
	return appendText(b, s.summary.appendBins(make([]byte, 0, binBytes*s.occupiedBins())))
}

func (r *wireReader) sum(anchor float64) sum {
	s := newSum(anchor)
	s.extent = extent{
		first: r.int(), last: r.int(), firstPosition: r.int(), lastPosition: r.int(), withExposure: r.int(),
		lowest: r.float(), highest: r.float(), leastExposure: r.exposure(), mostExposure: r.exposure(),
	}
	r.require(s.summary.readBins(r.text()) == nil)
	r.require(-timeLimit <= s.extent.first && s.extent.first <= s.extent.last && s.extent.last <= timeLimit)
	s.extent.n = s.summary.Count()
	return s
}
