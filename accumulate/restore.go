package accumulate

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
)

// Restore rebuilds a ledger from a snapshot's head, and fits it to o. It calls
// load for each chunk, newest first, and stops at its first error. If load
// returns no bytes, the rolling store goes without that chunk and those before it.
//
// No count is lost: the events of missing chunks and parts join the undivided
// slice, as do those that had left the store of a ledger in format 1.
func Restore(head []byte, load func(k int64) ([]byte, error), o Options) (*Ledger, error) {
	d := restorer{parts: o.Parts, inline: map[string][]byte{}, open: newOpenPage(), undividedUntil: never}
	if err := d.readHead(head); err != nil {
		return nil, fmt.Errorf("the ledger's head: %w", err)
	}
	if err := d.readChunks(load); err != nil {
		return nil, err
	}
	if err := d.readArchive(); err != nil {
		return nil, err
	}
	if d.incomplete {
		d.gatherUndivided()
	}
	return resume(d.state, d.notes.Exclusions, d.open, o), nil
}

type restorer struct {
	state  Snapshot
	notes  headNotes
	open   openPage
	total  Summary
	parts  PartReader
	inline map[string][]byte // the parts that the head holds

	incomplete     bool  // total has events that nothing else accounts for,
	undividedUntil int64 // and none of them is later than this
	runStart       int64 // the position at which format 1's run began
}

func (d *restorer) readHead(head []byte) error {
	r, s := &wireReader{rest: head}, &d.state
	version := r.between(1, ledgerVersion)
	r.require(d.total.UnmarshalBinary(r.text()) == nil)
	s.store.first, s.store.next = r.int(), r.int()
	r.require(s.store.first >= 0 && s.store.first <= s.store.next && s.store.next >= d.total.Count())
	if r.failed {
		return ErrDamaged
	}
	s.anchor, s.clock, s.archive.undivided = d.total.anchor, newEventClock(), newSum(d.total.anchor)
	if version == 1 {
		d.readFirstFormat(r)
	} else {
		d.readSecondFormat(r)
	}
	open := s.store.next % chunkSize
	s.store.open = r.chunk(version, s.store.next-open, int(open))
	for version > 1 && len(r.rest) > 0 {
		key := string(r.text())
		d.inline[key] = r.text()
	}
	return r.finish()
}

func (d *restorer) readFirstFormat(r *wireReader) {
	s, t := &d.state, &d.state.clock
	r.require(s.store.next == d.total.Count())
	t.now = timestamp{r.int(), r.int()}
	d.undividedUntil, t.runLatest, d.runStart = r.int(), r.int(), r.int()
	if d.undividedUntil == never { // no event that left the store had a believable time
		d.undividedUntil = t.now.time
	}
	if run := string(r.text()); namesARun(run) {
		t.run = run
	}
	r.texts(math.MaxInt) // the finished runs
	t.lastArrival, s.version, d.incomplete = t.now.arrived, uint64(s.store.next), true
}

func (d *restorer) readSecondFormat(r *wireReader) {
	s, a := &d.state, &d.state.archive
	s.version, d.runStart = uint64(r.int()), forever
	for _, number := range s.clock.numbers() {
		*number = r.int()
	}
	s.clock.run, s.clock.nextRun, a.undividedRun = string(r.text()), string(r.text()), string(r.text())
	a.undivided = r.sum(s.anchor)
	a.pages = make([]page, r.between(0, len(r.rest)))
	const lastDay = int(timeLimit/day) + 1
	for n := range a.pages {
		first := int64(r.between(-lastDay, lastDay))
		last := int64(r.between(-lastDay, lastDay))
		a.pages[n] = page{first: first * day, last: (last+1)*day - 1}
	}
	r.require(json.Unmarshal(r.text(), &d.notes) == nil)
	s.lastExclusion, s.conflicts = d.notes.LastExclusion, d.notes.Conflicts
	s.replacements, s.repeats = d.notes.Replacements, d.notes.Repeats.read()
	r.require(s.replacements.valid())
	for i, x := range d.notes.Exclusions {
		// A release carried the position into a new ledger, where it swallowed the events still to come.
		d.notes.Exclusions[i].Removes.Counted = min(x.Removes.Counted, s.store.next)
		r.require(x.Validate() == nil && (x.Above == 0 || x.Removes.Above > 0))
	}
	for _, n := range d.notes.LostPages {
		r.require(n >= 0 && n < len(a.pages))
		if !r.failed {
			a.pages[n].lost = true
		}
	}
}

// part returns no bytes if the part is gone.
func (d *restorer) part(kind string, number int) ([]byte, error) {
	if data, held := d.inline[partKey(kind, number)]; held || d.parts == nil {
		return data, nil
	}
	return d.parts.ReadPart(partKey(kind, number))
}

func (d *restorer) readChunks(load func(k int64) ([]byte, error)) error {
	s := &d.state
	first, end := s.Chunks()
	for k := end - 1; k >= first; k-- {
		read, revised := load, slices.Contains(d.notes.Revised, k)
		if revised {
			read = func(k int64) ([]byte, error) { return d.part(revisedPart, int(k)) }
		}
		data, err := read(k)
		if err != nil {
			return err
		}
		if len(data) == 0 {
			s.store.first = (k + 1) * chunkSize
			d.noteMissing()
			break
		}
		r := &wireReader{rest: data}
		version := r.between(1, ledgerVersion)
		r.require(r.int() == k)
		c := r.chunk(version, k*chunkSize, chunkSize)
		if err := r.finish(); err != nil {
			return fmt.Errorf("chunk %d: %w", k, err)
		}
		c.newDigest()
		if revised {
			c.revision = s.version
		}
		s.store.sealed = append(s.store.sealed, &c)
	}
	slices.Reverse(s.store.sealed)
	return nil
}

// readArchive reads the months and the open page. The sealed pages stay where they are, unless the head holds them.
func (d *restorer) readArchive() error {
	a := &d.state.archive
	a.months = map[int]*month{}
	for _, number := range d.notes.Months {
		data, err := d.part(monthPart, number)
		if err != nil || len(data) == 0 {
			return d.dropArchive(err)
		}
		r := partBody(data, number)
		a.months[number] = r.month(d.state.anchor, len(a.pages))
		if r.finish() != nil {
			return fmt.Errorf("month %d: %w", number, ErrDamaged)
		}
	}
	for n := range a.pages {
		if r := partBody(d.inline[partKey(pagePart, n)], n); !r.failed {
			a.pages[n].data = slices.Clone(r.rest)
		}
	}
	if !d.notes.OpenPage {
		return nil
	}
	data, err := d.part(openPart, 0)
	if err != nil || len(data) == 0 {
		return d.dropArchive(err)
	}
	r := partBody(data, 0)
	a.open = slices.Clone(r.rest)
	d.open.singles.data = slices.Clip(a.open)
	err = readPage(a.open, d.state.anchor, func(int64) bool { return true }, func(_ string, s *slice) {
		d.open.first, d.open.last = min(d.open.first, s.extent().first), max(d.open.last, s.extent().last)
	})
	if err != nil || r.failed {
		return fmt.Errorf("the open page: %w", ErrDamaged)
	}
	return nil
}

// dropArchive gives up the slices, of which a part is gone, unless there was an error.
func (d *restorer) dropArchive(err error) error {
	s := &d.state
	s.archive.months, s.archive.pages = nil, nil
	d.noteMissing()
	return err
}

// noteMissing says that events of any time so far may be known only to the total.
func (d *restorer) noteMissing() {
	d.incomplete = true
	d.undividedUntil = max(d.undividedUntil, d.state.clock.now.time, d.state.clock.leap.time)
}

// gatherUndivided puts what only the total knows of into the undivided slice.
func (d *restorer) gatherUndivided() {
	s, u := &d.state, &d.state.archive.undivided
	until := max(d.undividedUntil, -timeLimit)
	if u.extent.n > 0 {
		until = max(until, u.extent.last)
	}
	*u = newSum(s.anchor)
	left := d.total.without(s.total())
	if n := left.Count(); n > 0 {
		until = min(until, timeLimit)
		*u = sum{*left, extent{
			n: n, first: until, last: until,
			lowest: left.Edge(left.first - 1), highest: left.Edge(left.first + len(left.bins)),
		}}
	}
	if d.runStart < s.store.unarchived() {
		s.archive.undividedRun = s.clock.run
	}
}
