package accumulate

import (
	"encoding/binary"
	"math"

	"crmon/event"
)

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
