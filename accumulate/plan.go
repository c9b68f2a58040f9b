package accumulate

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// maxExclusions bounds the head's size and the cost of a view.
const maxExclusions = 1000

// Exclusions returns those in force, oldest first.
func (s *Snapshot) Exclusions() []Exclusion { return slices.Clone(s.filter.exclusions) }

// Exclusions returns those in force, oldest first.
func (l *Ledger) Exclusions() []Exclusion { return l.state.Exclusions() }

// Plan works out what an exclusion would really remove, and changes nothing.
// It sets Removes, Events and Note, and the result is for Ledger.Exclude.
func (s *Snapshot) Plan(x Exclusion) (Exclusion, error) {
	err := x.Validate()
	if err != nil {
		return x, err
	}
	x.From, x.To, x.Removes, x.Note = x.From.UTC(), x.To.UTC(), Removal{}, ""
	switch {
	case x.Event != "":
		err = s.planEvent(&x)
	case x.Run != "":
		x.Removes.Run = x.Run
		if s.archive.undivided.extent.n > 0 {
			x.Note = "If the run has events in " + s.describeUndivided() + ", they stay."
		}
	case x.Above != 0:
		err = s.planEnergy(&x)
	default:
		err = s.planPeriod(&x)
	}
	if err != nil {
		return x, err
	}
	x.Events, err = s.takenBy(x)
	return x, err
}

// takenBy counts the events at or above Emin that a planned exclusion takes by itself, of those not replaced.
func (s *Snapshot) takenBy(x Exclusion) (int64, error) {
	x.Replace = false
	others := s.filter.onlyReplacements()
	trial := s.with(append(others, x))
	return trial.everything().taken[len(others)], trial.whole().err
}

func (s *Snapshot) planPeriod(x *Exclusion) error {
	asked := x.interval()
	span, err := s.widened(asked)
	var notes []string
	x.Removes.Period = span.period()
	if span != asked {
		notes = append(notes, fmt.Sprintf(
			"Events at its edge have left the rolling store and are summed by day and run, so it removes %v.",
			x.Removes.Period))
	}
	if s.dividesUndivided(span) {
		notes = append(notes, "It removes nothing from "+s.describeUndivided()+
			": only a period with no start that ends after that does.")
	}
	x.Note = strings.Join(notes, " ")
	return err
}

// widened moves each end of a period outwards, to a whole second, until no summed slice lies across it.
func (s *Snapshot) widened(span interval) (interval, error) {
	const tries = 3 // runs that overlap could take many
	for try := 1; ; try++ {
		q, step := s.newQuery("", span.from, span.to).addEverything(), second
		atStart, atEnd := q.across(span.from), q.across(span.to)
		if q.err != nil || atStart.n+atEnd.n == 0 {
			return span, q.err
		}
		if try >= tries {
			step = day
		}
		if atStart.n > 0 {
			span.from = floorTo(atStart.first, step)
		}
		if atEnd.n > 0 {
			span.to = floorTo(atEnd.last, step) + step
		}
	}
}

// planEnergy lowers the energy to a bin's edge if a stored sum may have events on both sides of it in that bin.
func (s *Snapshot) planEnergy(x *Exclusion) (err error) {
	divided, mayBe := s.archive.undivided.divides(x.Above), false
	for _, m := range s.archive.months {
		mayBe = mayBe || m.rest.divides(x.Above)
	}
	if mayBe && len(s.archive.pages) > quickPages {
		divided = true
	} else if mayBe {
		err = s.eachArchived(func(_ string, stored *slice) { divided = divided || stored.rest.divides(x.Above) })
	}
	x.Removes.Above = x.Above
	if divided {
		grid := NewSummary(s.anchor)
		bin := grid.Index(x.Above)
		x.Removes.Above = grid.justBelow(bin)
		x.Note = fmt.Sprintf("Events near that energy have left the rolling store and are kept only in bins, "+
			"so it removes everything from %.6g EeV up.", grid.Edge(bin))
	}
	return err
}

// planEvent ties an id to the run in which it is found, so that it takes no other run's event.
func (s *Snapshot) planEvent(x *Exclusion) error {
	found := map[string]int64{} // times, by run
	look := func(e *entry) {
		if string(e.id) == x.Event && (x.Run == "" || e.run == x.Run) && !s.filter.supersedes(e.time, e.position) {
			found[e.run] = e.time
		}
	}
	lookInto := func(_ string, stored *slice) {
		for i := range stored.highest {
			look(&stored.highest[i])
		}
	}
	for e := range s.newestFirst(s.store.unarchived(), s.store.next, 0) {
		look(e)
	}
	for _, m := range s.archive.months {
		lookInto("", &m.slice)
	}
	if len(found) == 0 || len(s.archive.pages) <= quickPages {
		if err := s.eachArchived(lookInto); err != nil {
			return err
		}
	}
	switch runs := slices.Sorted(maps.Keys(found)); len(runs) {
	case 0:
		x.Removes.Run, x.Note = x.Run, "No event with this id is known, so it removes nothing unless one arrives."
		if s.store.unarchived() > 0 {
			x.Note += fmt.Sprintf(" Of the events that have left the rolling store, "+
				"only the %d highest of each day and run keep their ids.", highestKept)
		}
	case 1:
		x.Removes.Run, x.Removes.Period = runs[0], interval{found[runs[0]], found[runs[0]] + 1}.period()
	default:
		return fmt.Errorf("%w: event: %d runs have this id, such as %q and %q, so give the run too",
			ErrBadExclusion, len(runs), runs[0], runs[1])
	}
	return nil
}

// eachArchived reads every page.
func (s *Snapshot) eachArchived(visit func(run string, stored *slice)) error {
	every := func(int64) bool { return true }
	for n := range s.archive.pages {
		data, err := s.pageData(n)
		if err == nil {
			err = readPage(data, s.anchor, every, visit)
		}
		if err != nil {
			return fmt.Errorf("the stored slices can't be read: %w", err)
		}
	}
	return readPage(s.archive.open, s.anchor, every, visit)
}

// with returns the same events under other exclusions.
func (s *Snapshot) with(exclusions []Exclusion) *Snapshot {
	other := *s
	other.filter = newFilter(exclusions, s.period.period(), &s.replacements)
	return other.ready()
}

// Without returns the same events with one more exclusion, which no ledger keeps.
func (s *Snapshot) Without(x Exclusion) (*Snapshot, error) {
	x, err := s.Plan(x)
	if err != nil {
		return nil, err
	}
	if x.Replace {
		x.Removes.Counted = s.Count()
	}
	return s.with(append(s.Exclusions(), x)), nil
}

// Exclude puts an exclusion from Snapshot.Plan in force, and returns it with
// its id. One that has an id keeps it, so exclusions can move to a new ledger.
// For those with Replace, use [Ledger.InheritReplacements].
func (l *Ledger) Exclude(x Exclusion) (Exclusion, error) {
	s := &l.state
	if err := x.Validate(); err != nil {
		return x, err
	}
	if len(s.filter.exclusions) >= maxExclusions {
		return x, fmt.Errorf("%w: a monitor may have %d; take some back, or cover several by one period",
			ErrBadExclusion, maxExclusions)
	}
	if x.Removes.IsZero() { // it was not planned
		x.Removes = Removal{Period: x.Period, Run: x.Run, Above: x.Above}
	}
	if x.Replace {
		x.Removes.Counted = cmp.Or(x.Removes.Counted, s.Count())
		x.Removes.Arrived = cmp.Or(x.Removes.Arrived, timeOf(s.replacements.Arrived))
	}
	if x.ID == "" {
		x.ID = strconv.FormatInt(s.lastExclusion+1, 10)
	}
	if s.indexOfExclusion(x.ID) >= 0 {
		return x, fmt.Errorf("%w: the id %q is taken", ErrBadExclusion, x.ID)
	}
	if number, err := strconv.ParseInt(x.ID, 10, 32); err == nil {
		s.lastExclusion = max(s.lastExclusion, number)
	}
	l.setExclusions(append(s.Exclusions(), x))
	return x, nil
}

// TakeBack ends an exclusion, so that its events count again, and returns it.
// The events that a replacement has brought then no longer count.
func (l *Ledger) TakeBack(id string) (Exclusion, error) {
	i := l.state.indexOfExclusion(id)
	if i < 0 {
		return Exclusion{}, fmt.Errorf("%w: %q", ErrNoExclusion, id)
	}
	x := l.state.filter.exclusions[i]
	if c := l.state.replacements.end(id); c != nil {
		c.TakenBack = l.state.replacements.Arrived
	}
	l.setExclusions(slices.Delete(l.state.Exclusions(), i, i+1))
	if x.Period.IsZero() {
		l.state.repeats.suspect(always)
	} else {
		l.state.repeats.suspect(x.Removes.interval())
	}
	return x, nil
}

func (s *Snapshot) indexOfExclusion(id string) int {
	return slices.IndexFunc(s.filter.exclusions, func(x Exclusion) bool { return x.ID == id })
}

func (l *Ledger) setExclusions(exclusions []Exclusion) {
	l.state.filter = newFilter(exclusions, l.options.Period, &l.state.replacements)
	for _, start := range l.state.repeats.days { // they may be put right now
		l.state.repeats.suspects.add(start)
	}
	l.state.version++
	clear(l.openPage.byKey) // their classes mean something else under the new filter
}
