package accumulate

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"math"
	"slices"

	"crmon/event"
)

// A version starts every encoding. A new layout takes a new number, and the old decoder stays.
const (
	summaryVersion = 1
	ledgerVersion  = 2 // of heads, chunks and parts. Version 1 had one sum in place of slices.
)

// MarshalBinary encodes the summary exactly: the anchor, then each occupied bin's index, count and sums.
func (s *Summary) MarshalBinary() ([]byte, error) {
	return s.appendBins(appendFloat(binary.AppendVarint(nil, summaryVersion), s.anchor)), nil
}

func (s *Summary) appendBins(b []byte) []byte {
	for i, bin := range s.Bins() {
		b = appendFloat(appendFloat(appendFloat(appendInts(b, int64(i), bin.N), bin.S1), bin.S2), bin.S3)
	}
	return b
}

// UnmarshalBinary decodes what MarshalBinary wrote.
func (s *Summary) UnmarshalBinary(data []byte) error {
	r := &wireReader{rest: data}
	r.between(summaryVersion, summaryVersion)
	decoded := NewSummary(r.energy())
	if r.failed || decoded.readBins(r.rest) != nil {
		return ErrDamaged
	}
	*s = *decoded
	return nil
}

func (s *Summary) readBins(data []byte) error {
	r := &wireReader{rest: data}
	for lo, hi := s.Index(event.MinEnergy), s.Index(event.MaxEnergy); len(r.rest) > 0; {
		i := r.between(lo, hi)
		bin := Bin{r.int(), r.float(), r.float(), r.float()}
		r.require(bin.N > 0 && bin.N < 1<<48 && math.Abs(bin.S1)+math.Abs(bin.S2)+math.Abs(bin.S3) <= float64(bin.N))
		s.AddBin(i, bin)
		lo = i + 1
	}
	return r.finish()
}

// appendTo writes what version 1 did, and then the subjects, the count of untimed events and the exposures.
// That count's sign says whether extra fields follow.
func (c *chunk) appendTo(b []byte) []byte {
	runs, subjects := make([]string, len(c.origins)), make([]string, len(c.origins))
	for i, o := range c.origins {
		runs[i], subjects[i] = o.run, o.subject
	}
	b = slices.Grow(b, 28*c.len()+len(c.ids))
	b = binary.AppendVarint(appendTexts(b, runs), int64(c.len()))
	for i := range c.len() {
		b = appendFloat(appendFloat(b, c.energy[i]), c.zenith[i])
		b = binary.LittleEndian.AppendUint64(b, uint64(c.time[i]))
		b = appendText(binary.AppendVarint(b, int64(c.origin[i])), c.id(i))
	}
	untimed := c.untimed
	if len(c.extra) > 0 {
		untimed = ^untimed
	}
	b = appendInts(appendTexts(b, subjects), int64(untimed), int64(len(c.exposure)))
	for _, exposure := range c.exposure {
		b = appendFloat(b, exposure)
	}
	if untimed < 0 {
		b = c.appendExtra(b)
	}
	return b
}

// chunk reads a chunk that must hold n events.
func (r *wireReader) chunk(version int, start int64, n int) chunk {
	runs := r.texts(n)
	r.between(n, n)
	c := newChunk(start, 0)
	for _, run := range runs {
		c.origins = append(c.origins, origin{run: run})
	}
	for range n {
		energy := r.float()
		r.require(math.Abs(energy) >= event.MinEnergy && math.Abs(energy) <= event.MaxEnergy)
		c.energy = append(c.energy, energy)
		c.zenith = append(c.zenith, r.float())
		c.time = append(c.time, r.time())
		c.origin = append(c.origin, uint16(r.between(0, len(runs)-1)))
		c.ids = append(c.ids, r.text()...)
		c.idEnd = append(c.idEnd, uint32(len(c.ids)))
	}
	c.ids = slices.Clone(c.ids) // without the room to grow
	c.extra = make([]float64, n*len(extraFields))
	if version == 1 {
		return c
	}
	for i, subject := range r.texts(len(runs)) {
		c.origins[i].subject = subject
	}
	c.untimed = r.between(^n, n)
	if r.between(0, n) > 0 {
		c.needExposure()
		for i := range c.exposure {
			c.exposure[i] = r.exposure()
		}
	}
	if c.untimed < 0 {
		c.untimed = ^c.untimed
		r.extra(&c.columns)
	}
	return c
}

// A snapshot is encoded as a small head, a series of chunks and some parts. A
// ledger's chunk number k need be stored only once: a part holds any revisions.

// Chunks returns the numbers of the snapshot's chunks: first ≤ k < end.
func (s *Snapshot) Chunks() (first, end int64) {
	return s.store.first / chunkSize, s.store.next / chunkSize
}

// AppendChunk appends the encoding of chunk number k to b.
func (s *Snapshot) AppendChunk(b []byte, k int64) []byte {
	c, _ := s.store.at(k * chunkSize)
	return c.appendTo(appendInts(b, ledgerVersion, k))
}

// headNotes is the part of a head that is stored as JSON.
type headNotes struct {
	Exclusions    []Exclusion `json:"exclusions,omitempty"`
	LastExclusion int64       `json:"last_exclusion,omitempty"`
	Conflicts     Conflicts   `json:"conflicts,omitzero"`
	Months        []int       `json:"months,omitempty"`
	Revised       []int64     `json:"revised,omitempty"` // chunks
	OpenPage      bool        `json:"open_page,omitempty"`
	LostPages     []int       `json:"lost_pages,omitempty"`

	Replacements replacements  `json:"replacements,omitzero"`
	Repeats      storedRepeats `json:"repeats,omitzero"`
}

// numbers lists the clock's numbers in their stored order.
func (t *eventClock) numbers() []*int64 {
	return []*int64{
		&t.now.time, &t.now.arrived, &t.lastArrival, &t.leap.time, &t.leap.arrived, &t.underLeap,
		&t.strays, &t.firstStray, &t.lastStray, &t.runLatest, &t.missed, &t.votes,
	}
}

// AppendHead appends the encoding of everything but the chunks and the Parts to b.
func (s *Snapshot) AppendHead(b []byte) []byte {
	a := &s.archive
	total, _ := s.total().MarshalBinary() // so that no count is lost with a chunk or a part
	b = appendInts(appendText(appendInts(b, ledgerVersion), total), s.store.first, s.store.next, int64(s.version))
	for _, number := range s.clock.numbers() {
		b = appendInts(b, *number)
	}
	b = appendText(appendText(appendText(b, s.clock.run), s.clock.nextRun), a.undividedRun)
	b = appendInts(appendSum(b, &a.undivided), int64(len(a.pages)))

	notes := headNotes{
		Exclusions: s.filter.exclusions, LastExclusion: s.lastExclusion, Conflicts: s.conflicts,
		Months: a.monthNumbers(), OpenPage: len(a.open) > 0,
		Replacements: s.replacements, Repeats: s.repeats.stored(),
	}
	for n, p := range a.pages {
		b = appendInts(b, floorTo(p.first, day)/day, floorTo(p.last, day)/day)
		if p.lost {
			notes.LostPages = append(notes.LostPages, n)
		}
	}
	for _, c := range s.store.sealed {
		if c.revision > 0 {
			notes.Revised = append(notes.Revised, c.start/chunkSize)
		}
	}
	text, _ := json.Marshal(notes) // Exclusion.Validate lets nothing in that JSON can't hold
	b = s.store.open.appendTo(appendText(b, text))
	if s.parts == nil {
		for key := range s.eachPart {
			part, _ := s.AppendPart(nil, key) // they are all in memory
			b = appendText(appendText(b, key), part)
		}
	}
	return b
}

// total sums every event, whether or not it is excluded.
func (s *Snapshot) total() *Summary {
	total := NewSummary(s.anchor)
	total.addAll(&s.archive.undivided.summary)
	for _, number := range s.archive.monthNumbers() {
		s.archive.months[number].addTo(total)
	}
	for _, c := range s.store.sealed {
		c.digested(s.anchor).slice.addTo(total)
	}
	for e := range s.store.open.entries {
		total.Add(e.energy)
	}
	return total
}

// ErrDamaged reports bytes that are not a valid encoding.
var ErrDamaged = errors.New("the encoding is damaged")

// The encodings are little-endian; counts and positions are signed varints.

func appendFloat(b []byte, v float64) []byte {
	return binary.LittleEndian.AppendUint64(b, math.Float64bits(v))
}

func appendInts(b []byte, values ...int64) []byte {
	for _, v := range values {
		b = binary.AppendVarint(b, v)
	}
	return b
}

func appendText[T string | []byte](b []byte, text T) []byte {
	return append(binary.AppendVarint(b, int64(len(text))), text...)
}

func appendTexts(b []byte, texts []string) []byte {
	b = binary.AppendVarint(b, int64(len(texts)))
	for _, text := range texts {
		b = appendText(b, text)
	}
	return b
}

// wireReader gives zeros from its first failure on, so that a decoder checks only once.
type wireReader struct {
	rest   []byte
	failed bool
}

func (r *wireReader) require(ok bool) {
	if !ok {
		r.rest, r.failed = nil, true
	}
}

// int undoes the zig-zag of binary.AppendVarint.
func (r *wireReader) int() int64 {
	v := r.unsigned()
	return int64(v>>1) ^ -int64(v&1)
}

func (r *wireReader) unsigned() uint64 {
	v, n := binary.Uvarint(r.rest)
	r.require(n > 0)
	if r.failed {
		return 0
	}
	r.rest = r.rest[n:]
	return v
}

// between reads an integer from lo to hi.
func (r *wireReader) between(lo, hi int) int {
	v := r.int()
	r.require(v >= int64(lo) && v <= int64(hi))
	if r.failed {
		return 0
	}
	return int(v)
}

func (r *wireReader) fixed() uint64 {
	r.require(len(r.rest) >= 8)
	if r.failed {
		return 0
	}
	v := binary.LittleEndian.Uint64(r.rest)
	r.rest = r.rest[8:]
	return v
}

func (r *wireReader) float() float64 { return math.Float64frombits(r.fixed()) }

// text aliases the input.
func (r *wireReader) text() []byte {
	n := r.between(0, len(r.rest))
	r.require(n <= len(r.rest))
	if r.failed {
		return nil
	}
	text := r.rest[:n]
	r.rest = r.rest[n:]
	return text
}

func (r *wireReader) texts(limit int) []string {
	texts := make([]string, r.between(0, min(limit, len(r.rest))))
	for i := range texts {
		texts[i] = string(r.text())
	}
	return texts
}

func (r *wireReader) finish() error {
	if r.failed || len(r.rest) > 0 {
		return ErrDamaged
	}
	return nil
}
