package accumulate

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"crmon/event"
)

// IDScope says among which events an id is unique.
type IDScope string

// The scopes. The empty one is ScopeRun.
const (
	ScopeRun     IDScope = "run"     // an event is its run and id
	ScopeSubject IDScope = "subject" // its subject, run and id
	ScopeGlobal  IDScope = "global"  // its id alone
)

// Validate reports whether the scope is unknown.
func (s IDScope) Validate() error {
	if s != "" && s != ScopeRun && s != ScopeSubject && s != ScopeGlobal {
		return fmt.Errorf("%q is not run, subject or global", string(s))
	}
	return nil
}

// Conflict is an event that came with a known id and another energy.
type Conflict struct {
	ID      string    `json:"id"`
	Run     string    `json:"run,omitempty"`
	Subject string    `json:"subject,omitempty"`
	Energy  float64   `json:"energy"` // of the copy that was not counted
	Known   float64   `json:"known"`  // of the one that stands
	Time    time.Time `json:"time"`   // when the copy arrived
}

// Conflicts counts the copies that differed from a stored event. Each is also a Duplicate.
type Conflicts struct {
	Count    int64      `json:"count,omitempty"`    // copies that were dropped
	Revised  int64      `json:"revised,omitempty"`  // copies that replaced the event, under Options.Revisions
	Examples []Conflict `json:"examples,omitempty"` // the latest few that were dropped
}

const (
	conflictExamples = 10
	// sameEnergy is the relative difference that a change of unit or a logarithm can make.
	sameEnergy = 1e-9
)

func agree(a, b float64) bool { return math.Abs(a-b) <= sameEnergy*math.Abs(b) }

// identities recognises the events that the store holds.
type identities struct {
	index idIndex

	// The latest positions of events that may come again under another identity, or -1.
	// The searches for them are skipped once they have left the store.
	lastWithoutSubject int64
	lastWithEnergyInID int64 // an id such as 17@21.6
	lastWithoutID      int64
	searchedUpTo       int64 // for ids with an energy

	// withoutID is filled, up to withoutIDEnd, only when an export is published.
	withoutID    map[timeAndEnergy]int64
	withoutIDEnd int64
}

type timeAndEnergy struct {
	time   int64
	energy float64
}

// identify indexes the events in s.
func identify(s *store, scope IDScope) identities {
	ids := identities{index: newIDIndex(scope, s), lastWithoutSubject: -1, lastWithEnergyInID: -1, lastWithoutID: -1}
	ids.index.each(s, func(idTag uint32, hasID bool, subject string, p int64) {
		ids.record(idTag, hasID, subject, p, s)
	})
	return ids
}

// noteEnergiesInIDs searches the ids that are new since the last call, many at a time.
func (ids *identities) noteEnergiesInIDs(s *store) {
	for p := max(ids.searchedUpTo, s.first); p < s.next; p = ids.searchedUpTo {
		c, row := s.at(p)
		ids.searchedUpTo = c.start + int64(c.len())
		if bytes.IndexByte(c.ids[int(c.idEnd[row])-len(c.id(row)):], '@') >= 0 {
			ids.lastWithEnergyInID = ids.searchedUpTo - 1
		}
	}
}

func (ids *identities) record(idTag uint32, hasID bool, subject string, p int64, s *store) {
	if !hasID {
		ids.lastWithoutID = p
		return
	}
	ids.index.insert(idTag, p, s)
	if subject == "" && ids.index.scope == ScopeSubject {
		ids.lastWithoutSubject = p
	}
}

// find returns the position of the stored event that e is a copy of, or -1.
func (ids *identities) find(e *event.Event, subject string, idTag uint32, s *store) int64 {
	p := ids.index.find(idTag, origin{e.Run, subject}, e.ID, s)
	if max(ids.lastWithoutSubject, ids.lastWithEnergyInID, ids.lastWithoutID) < s.first {
		return p
	}
	return ids.findByOtherNames(e, subject, p, s)
}

// findByOtherNames looks for the same event under an identity that it had before. Failing that, it returns p.
func (ids *identities) findByOtherNames(e *event.Event, subject string, p int64, s *store) int64 {
	same := func(p int64) bool {
		if p < 0 {
			return false
		}
		c, row := s.at(p)
		return agree(math.Abs(c.energy[row]), e.Energy)
	}
	if same(p) {
		return p
	}
	names, subjects := append(make([]string, 0, 2), e.ID), append(make([]string, 0, 2), subject)
	if ids.lastWithEnergyInID >= s.first && !strings.Contains(e.ID, "@") {
		names = append(names, e.ID+"@"+strconv.FormatFloat(e.Energy, 'g', -1, 64))
	}
	if ids.lastWithoutSubject >= s.first {
		subjects = append(subjects, "")
	}
	for _, name := range names {
		for _, subject := range subjects {
			o := origin{e.Run, subject}
			if other := ids.index.find(ids.index.tagOf(ids.index.hashOf(o), name), o, name, s); same(other) {
				return other
			}
		}
	}
	if p < 0 && ids.lastWithoutID >= s.first && !e.Time.IsZero() && isRowID(e.ID) {
		return ids.findWithoutID(timeAndEnergy{timeOr(e.Time, 0), e.Energy}, s)
	}
	return p
}

// isRowID reports whether an id has the form that crmon publish gives to a row
// without one: a hash in base 36, a dash and a number.
func isRowID(id string) bool {
	hash, number, _ := strings.Cut(id, "-")
	return len(hash) >= 8 && len(hash) <= 13 && number != "" &&
		strings.Trim(number, "0123456789") == "" && strings.Trim(hash, "0123456789abcdefghijklmnopqrstuvwxyz") == ""
}

func (ids *identities) findWithoutID(key timeAndEnergy, s *store) int64 {
	if ids.withoutID == nil || int64(len(ids.withoutID)) > 2*(s.next-s.first) {
		ids.withoutID, ids.withoutIDEnd = map[timeAndEnergy]int64{}, 0
	}
	for p := max(ids.withoutIDEnd, s.first); p <= ids.lastWithoutID; p++ {
		if c, row := s.at(p); len(c.id(row)) == 0 {
			ids.withoutID[timeAndEnergy{c.time[row], c.energy[row]}] = p
		}
	}
	ids.withoutIDEnd = s.next
	if p, held := ids.withoutID[key]; held && p >= s.first {
		return p
	}
	return -1
}

// Find returns the stored event that has this identity within the ledger's scope.
func (l *Ledger) Find(subject, run, id string) (event.Event, bool) {
	index, s := &l.identities.index, &l.state
	for _, o := range []origin{{run, subject}, {run: run}} {
		if p := index.find(index.tagOf(index.hashOf(o), id), o, id, &s.store); p >= 0 {
			c, row := s.store.at(p)
			e := c.event(row)
			e.Energy = math.Abs(e.Energy)
			return e, true
		}
		if index.scope != ScopeSubject {
			break
		}
	}
	return event.Event{}, false
}

// Conflicts returns the counts of copies that differed, since the ledger began.
// Its examples must not be changed.
func (l *Ledger) Conflicts() Conflicts { return l.state.conflicts }

// ignores reports whether the event at a position has made way for a new copy, or will for those that are being added.
func (l *Ledger) ignores(p int64) bool {
	f := l.state.filter
	c, row := l.state.store.at(p)
	switch {
	case l.receiving == noOwner:
	case l.receiving == f.ownerOf(p):
		return false
	case l.receivingFor.contains(c.time[row]) || c.energy[row] < 0:
		return true
	}
	return f.supersedes(c.time[row], p)
}

// isCopy reports whether e is the event at position p, which has its id. Of the events outside a
// replaced period, only one whose time the new reconstruction has moved a little can be.
func (l *Ledger) isCopy(e *event.Event, p int64) bool {
	if l.ignores(p) {
		return false
	}
	if l.receiving == noOwner || l.receiving == l.state.filter.ownerOf(p) {
		return true
	}
	c, row := l.state.store.at(p)
	return e.Time.Sub(timeOf(c.time[row])).Abs() <= time.Duration(clockSkew)
}

// readmit keeps anew an event that a revision has moved into a replaced period. It came after the replacement.
func (l *Ledger) readmit(p, arrival int64) {
	c, row := l.state.store.writable(p, l.generation)
	if c.energy[row] < 0 {
		return
	}
	e, from := c.event(row), c.origins[c.origin[row]]
	c.energy[row] = -e.Energy
	index := &l.identities.index
	l.admit(&e, from.subject, index.tagOf(index.hashOf(from), e.ID), timestamp{c.time[row], arrival})
}

// addCopy deals with another copy of the event at position p.
func (l *Ledger) addCopy(e *event.Event, where Verdict, subject string, p, arrival int64) {
	s := &l.state
	c, row := s.store.at(p)
	known := math.Abs(c.energy[row])
	switch {
	case l.options.Revisions && (l.receiving == noOwner || l.receiving == s.filter.ownerOf(p)):
		l.revise(e, where, p)
		if l.receiving == noOwner && l.ignores(p) {
			l.readmit(p, arrival)
		}
	case !agree(e.Energy, known):
		s.conflicts.Count++
		latest := s.conflicts.Examples[max(0, len(s.conflicts.Examples)+1-conflictExamples):]
		s.conflicts.Examples = append(latest, Conflict{
			ID: strings.Clone(e.ID), Run: strings.Clone(e.Run), Subject: strings.Clone(subject),
			Energy: e.Energy, Known: known, Time: timeOf(arrival),
		})
	}
}

// revise puts a copy's values in the place of the event at position p, which
// keeps its turn in the store. What the copy doesn't give stays as it was.
func (l *Ledger) revise(e *event.Event, where Verdict, p int64) {
	s := &l.state
	c, row := s.store.at(p)
	energy, zenith, at, exposure := e.Energy, c.zenith[row], timeOr(e.Time, c.time[row]), c.exposureAt(row)
	if !math.IsNaN(e.Zenith) {
		zenith = e.Zenith
	}
	if exposureOf(e) > 0 {
		exposure = e.Exposure
	}
	revised := *e
	revised.Zenith = zenith
	if where == Lacks && c.energy[row] > 0 {
		where = Passes
	}
	if !l.cuts.keeps(&revised, where, at) {
		energy = -energy
	}
	extra := revisedExtra(c.extraAt(row), e)
	if agree(energy, c.energy[row]) && math.Float64bits(zenith) == math.Float64bits(c.zenith[row]) &&
		at == c.time[row] && exposure == c.exposureAt(row) && slices.Equal(extra, c.extraAt(row)) {
		return
	}
	c, row = s.store.writable(p, l.generation)
	c.energy[row], c.zenith[row], c.time[row] = energy, zenith, at
	copy(c.extraAt(row), extra)
	if exposure > 0 {
		c.needExposure()
		c.exposure[row] = exposure
	}
	s.conflicts.Revised++
	s.version++
	if c != &s.store.open {
		c.revision = s.version
	}
}
