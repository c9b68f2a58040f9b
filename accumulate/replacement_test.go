package accumulate

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"crmon/event"
)

func dayStart(n int) time.Time { return time.Date(2020, 1, 1+n, 0, 0, 0, 0, time.UTC) }

func between(from, to int) Period { return Period{dayStart(from), dayStart(to)} }

// poisson returns about perDay events a day from E^-2.75, with times in whole seconds.
func poisson(rng *rand.Rand, prefix string, perDay float64, p Period) (events []event.Event) {
	for at := p.From; ; {
		at = at.Add(time.Duration(rng.ExpFloat64() * float64(day) / perDay))
		if !at.Before(p.To) {
			return events
		}
		energy := 8 * math.Pow(1-rng.Float64(), -1/1.75)
		events = append(events, event.Event{ID: prefix + strconv.Itoa(len(events)), Time: at.Truncate(time.Second), Energy: energy})
	}
}

func recalibrated(events []event.Event, factor float64) []event.Event {
	events = slices.Clone(events)
	for i := range events {
		events[i].Energy *= factor
	}
	return events
}

func inPeriod(events []event.Event, p Period) []event.Event {
	return slices.DeleteFunc(slices.Clone(events), func(e event.Event) bool { return !p.Contains(e.Time) })
}

func outside(events []event.Event, p Period) []event.Event {
	return slices.DeleteFunc(slices.Clone(events), func(e event.Event) bool { return p.Contains(e.Time) })
}

// sent is a message in a stream. It is a part of a replacement if it names an attempt.
type sent struct {
	events  []event.Event
	arrived time.Time
	attempt string
	x       Exclusion
	first   int
}

func (m sent) addTo(l *Ledger) (progress Reconstruction) {
	add := func() { l.AddAll(m.events, m.arrived, new(Outcomes)) }
	if m.attempt == "" {
		add()
		return progress
	}
	return l.AddReplacing(m.attempt, m.x, int64(m.first), int64(len(m.events)), m.arrived, add)
}

// reader is a ledger with the stream that it has read.
type reader struct {
	*Ledger
	t       *testing.T
	options Options
	stream  []sent
}

func newReader(t *testing.T, o Options) *reader {
	o.Emin = 10
	return &reader{Ledger: NewLedger(o), t: t, options: o}
}

func (r *reader) read(m sent) Reconstruction {
	m.arrived = dayStart(1000).Add(time.Duration(len(r.stream)) * time.Second)
	r.stream = append(r.stream, m)
	return m.addTo(r.Ledger)
}

func (r *reader) publish(events []event.Event) { r.read(sent{events: events}) }

// parts returns the messages of one attempt to replace a period.
func parts(attempt, id string, p Period, events []event.Event, size int) (messages []sent) {
	x := Exclusion{ID: id, Period: p, Published: int64(len(events)), Reason: "a test"}
	for first := 0; first < len(events); first += size {
		messages = append(messages, sent{events: events[first:min(first+size, len(events))], attempt: attempt, x: x, first: first})
	}
	return messages
}

func (r *reader) replace(id string, p Period, events []event.Event) (progress Reconstruction) {
	for _, m := range parts(fmt.Sprint("at", len(r.stream)), id, p, events, 1000) {
		progress = r.read(m)
	}
	return progress
}

func (r *reader) restart() {
	var err error
	if r.Ledger, err = restored(r.Snapshot(), r.options); err != nil {
		r.t.Fatal(err)
	}
}

// rebuild reads the stream again, from a message on.
func (r *reader) rebuild(from int) {
	old := r.Snapshot()
	r.Ledger = NewLedger(r.options)
	if passed := r.InheritReplacements(old); passed != nil {
		r.t.Fatalf("a new ledger has passed %v", passed)
	}
	for i, m := range r.stream[from:] {
		if m.addTo(r.Ledger); i == 1 {
			r.restart()
		}
	}
	r.CaughtUp()
}

func (r *reader) takeBack(id string) {
	if _, err := r.TakeBack(id); err != nil {
		r.t.Fatal(err)
	}
}

func (r *reader) holds(events ...[]event.Event) {
	r.t.Helper()
	want := summaryOf(slices.Concat(events...))
	if v := r.Snapshot().View(Window{}, noon, 0); v.Err != nil || !sameBins(v.Summary, want, 1e-11) {
		r.t.Fatalf("the ledger holds %d events, want %d (%v)", v.Summary.Count(), want.Count(), v.Err)
	}
	if s := r.Snapshot(); s.Stored() == s.Count() && !sameBins(summaryOf(slices.Collect(s.Events())), want, 1e-11) {
		r.t.Fatal("the rolling store lists other events")
	}
}

// repeats searches for events that are counted twice.
func (r *reader) repeats() string {
	if search := r.SearchRepeats(); search != nil {
		record, err := search()
		if err != nil {
			r.t.Fatal(err)
		}
		record()
	}
	return r.Repeats()
}

// deed is a step of the model: events that arrive, or a replacement that takes effect.
type deed struct {
	id     string
	period Period
	events []event.Event
}

func afterDeeds(deeds []deed) (events []event.Event) {
	for _, d := range deeds {
		if d.id != "" {
			events = outside(events, d.period)
		}
		events = append(events, d.events...)
	}
	return events
}

func playReplacements(t *testing.T, seed uint64) {
	rng := rand.New(rand.NewPCG(seed, 23))
	r := newReader(t, Options{Capacity: []int{50, 3000, 100_000}[seed%3]})
	var deeds []deed
	var waiting []sent // the parts that are on their way, of several attempts
	var completions = map[string]deed{}
	today := 0
	somePeriod := func() Period { from := rng.IntN(today); return between(from, from+1+rng.IntN(today-from)) }
	arrive := func(events []event.Event) { r.publish(events); deeds = append(deeds, deed{events: events}) }
	for step := range 30 {
		name := fmt.Sprint(step, ".")
		switch choice := rng.IntN(12); {
		case choice < 2 || today == 0:
			arrive(poisson(rng, name, []float64{30, 1500}[rng.IntN(2)], between(today, today+3)))
			today += 3
		case choice < 3:
			arrive(poisson(rng, name, 20, somePeriod()))
		case choice < 5:
			p := somePeriod()
			events := append(recalibrated(inPeriod(afterDeeds(deeds), p), 1.1), poisson(rng, name, 20, p)...)[1:]
			id := fmt.Sprint("file", p, rng.IntN(2)) // the same one may come again
			completions[name] = deed{id, p, events}
			waiting = append(waiting, parts(name, id, p, events, 1+len(events)/4)...)
		case choice < 9:
			for n := rng.IntN(6); n > 0 && len(waiting) > 0; n-- {
				i := rng.IntN(min(len(waiting), 6))
				m := waiting[i]
				waiting = slices.Delete(waiting, i, i+1)
				if r.read(m); rng.IntN(4) == 0 {
					r.read(m) // its acknowledgement was lost
				}
				if done := completions[m.attempt]; !slices.ContainsFunc(waiting, func(w sent) bool { return w.attempt == m.attempt }) {
					deeds = append(slices.DeleteFunc(deeds, func(d deed) bool { return d.id == done.id }), done)
				}
			}
		case choice < 10:
			p := somePeriod()
			deeds = append(deeds, deed{id: mustExclude(t, r.Ledger, Exclusion{Period: p, Replace: true}).ID, period: p})
		case choice < 11:
			if list := r.Exclusions(); len(list) > 0 {
				id := list[rng.IntN(len(list))].ID
				r.takeBack(id)
				deeds = slices.DeleteFunc(deeds, func(d deed) bool { return d.id == id })
			}
		case rng.IntN(2) == 0:
			r.restart()
		default:
			r.rebuild(0)
		}
		r.holds(afterDeeds(deeds))
	}
	r.rebuild(0)
	r.holds(afterDeeds(deeds))
	p := somePeriod()
	if v := r.Snapshot().ViewOf(p, 0); !sameBins(v.Summary, summaryOf(inPeriod(afterDeeds(deeds), p)), 1e-11) {
		t.Errorf("%v holds %d events", p, v.Summary.Count())
	}
}

func TestReplacementsMatchAPlainListOfEvents(t *testing.T) {
	for seed := range uint64(9) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { playReplacements(t, seed) })
	}
}

func TestAnEndInsideASummedSliceLosesAndDoublesNothing(t *testing.T) {
	old := poisson(rand.New(rand.NewPCG(1, 1)), "", 1000, between(0, 20))
	fresh, hours := recalibrated(old, 1.1), func(n time.Duration) time.Duration { return n * time.Hour }
	spanOf := func(events []event.Event) Period { return Period{events[0].Time, events[len(events)-1].Time.Add(1)} }
	start := func() *reader {
		r := newReader(t, Options{Capacity: 100})
		r.publish(old)
		return r
	}

	r, file := start(), inPeriod(fresh, Period{dayStart(2).Add(hours(12)), dayStart(6).Add(hours(9))})
	note := r.replace("halves", spanOf(file), file).Exclusion.Note
	if r.holds(outside(old, between(3, 6)), inPeriod(fresh, between(3, 6))); !strings.Contains(note, "the earlier reconstruction stands") {
		t.Errorf("the note is %q", note)
	}

	r, file = start(), inPeriod(fresh, between(2, 6))
	file = file[1 : len(file)-1]
	x := r.replace("all but two", spanOf(file), file).Exclusion
	if r.holds(outside(old, between(2, 6)), file); x.Exact() || x.Events != countFromEmin(inPeriod(old, between(2, 6))) {
		t.Errorf("it replaces %d events, and notes %q", x.Events, x.Note)
	}

	r, file = start(), inPeriod(fresh, Period{dayStart(2).Add(hours(3)), dayStart(2).Add(hours(9))})
	if refusal := r.replace("six hours", spanOf(file), file).Refusal; !strings.Contains(refusal, "publish whole UTC days") {
		t.Errorf("the refusal is %q", refusal)
	}
	r.holds(old)

	// In the rolling store any end is exact, and stays so when the new events push the old ones out.
	r = newReader(t, Options{Capacity: len(old)})
	r.publish(old)
	file = fresh[500:15_500]
	if x := r.replace("stored", spanOf(file), file).Exclusion; !x.Exact() {
		t.Errorf("the note is %q", x.Note)
	}
	r.holds(old[:500], file, old[15_500:])
	r.takeBack("stored")
	r.holds(old)
}

func TestAReplacementLeavesTheUndividedSliceAlone(t *testing.T) {
	r := &reader{Ledger: restoreGolden(t, 1, Options{Emin: 10}), t: t}
	before := r.Snapshot().View(Window{}, noon, 0).Summary.Count()
	var file []event.Event
	for i := range goldenEvents {
		file = append(file, event.Event{ID: strconv.Itoa(i), Time: minute(i), Energy: 30})
	}
	x := r.replace("all", Period{noon, minute(goldenEvents)}, file).Exclusion
	if n := r.Snapshot().View(Window{}, noon, 0).Summary.Count(); n != before || x.Exact() {
		t.Errorf("%d events became %d, with the note %q", before, n, x.Note)
	}
}

func TestIDsAcrossAReplacement(t *testing.T) {
	old := poisson(rand.New(rand.NewPCG(2, 1)), "", 1000, between(0, 3))
	n, fresh := len(inPeriod(old, between(0, 2))), recalibrated(old, 1.1)
	r := newReader(t, Options{})
	r.publish(old)

	// One id is of an event just after the period, and one is of another event a day later.
	file := slices.Clone(fresh[:n+1])
	file[n].Time = dayStart(2).Add(-time.Second)
	file[5].ID = old[len(old)-1].ID
	messages := parts("a", "file", between(0, 2), file, 1500)
	r.read(messages[0])
	r.publish(old[:10])
	if waiting := r.Unfinished(); len(waiting) != 1 || waiting[0].Missing != int64(len(file)-1500) {
		t.Errorf("unfinished: %+v", waiting)
	}
	r.holds(old)
	r.read(messages[1])
	r.holds(file[:n], old[n:])
	if c := r.Conflicts(); c.Count != 1 || c.Examples[0].ID != old[n].ID || r.Unfinished() != nil {
		t.Errorf("the conflicts are %+v, and unfinished is %v", c, r.Unfinished())
	}
	r.publish(file[10:20])
	r.holds(file[:n], old[n:])
	r.takeBack("file")
	r.publish(old[10:20])
	r.holds(old)
}

func TestARevisionMayMoveAnEventIntoAReplacedPeriod(t *testing.T) {
	events := poisson(rand.New(rand.NewPCG(3, 1)), "", 1500, between(0, 6))
	r := newReader(t, Options{Revisions: true})
	r.publish(events)
	mustExclude(t, r.Ledger, Exclusion{Period: between(1, 2), Replace: true})
	r.publish(inPeriod(events, between(1, 2)))
	for _, i := range []int{3, len(events) - 1, 3} {
		events[i].Time = dayStart(1).Add(time.Duration(i) * time.Millisecond)
		events[i].Energy *= 2
		r.publish(events[i : i+1])
	}
	r.holds(events)
	r.rebuild(0)
	r.holds(events)
}

func TestASavedReplacementKeepsItsMeaning(t *testing.T) {
	old := poisson(rand.New(rand.NewPCG(4, 1)), "", 100, between(0, 6))
	fresh := recalibrated(inPeriod(old, between(2, 6)), 1.1)
	r := newReader(t, Options{})
	r.publish(old)
	x := mustExclude(t, r.Ledger, Exclusion{Period: Period{From: dayStart(2)}, Replace: true})
	r.publish(fresh)

	// A release stored only the position, and when it was made.
	x.At, x.Removes.Arrived = r.stream[0].arrived.Add(time.Millisecond), time.Time{}
	r.setExclusions([]Exclusion{x})
	r.options.Period = Period{From: dayStart(1)}
	r.rebuild(0)
	r.holds(inPeriod(old, between(1, 2)), fresh)
	if next := mustExclude(t, r.Ledger, Exclusion{Run: "9"}); next.ID != "2" {
		t.Errorf("the next id is %s", next.ID)
	}
	r.rebuild(1)
	r.holds(fresh)

	// It may have carried that position into a ledger that has not got so far.
	r.Ledger = NewLedger(r.options)
	r.setExclusions([]Exclusion{x})
	r.restart()
	r.publish(fresh)
	r.holds(fresh)
}

func TestWindowsFollowAReplacementOnlyWhereItIsTheNewest(t *testing.T) {
	events := poisson(rand.New(rand.NewPCG(5, 1)), "", 500, between(0, 10))
	for i := range events {
		events[i].Run = strconv.Itoa(events[i].Time.Day())
	}
	r := newReader(t, Options{})
	check := func(run string, n int) {
		t.Helper()
		s, now := r.Snapshot(), r.stream[len(r.stream)-1].arrived
		byRun, byTime := s.View(Window{PerRun: true}, now, 0), s.View(Window{Duration: 24 * time.Hour}, now, 0)
		if byRun.Run != run || byRun.Stuck+byTime.Stuck != "" || byTime.Period.To != events[n-1].Time {
			t.Errorf("the windows are at run %s and %v (%s)", byRun.Run, byTime.Period, byRun.Stuck+byTime.Stuck)
		}
	}
	n := len(inPeriod(events, between(0, 8)))
	r.publish(events[:n])
	r.replace("early", between(1, 3), inPeriod(events, between(1, 3)))
	check("8", n)
	r.replace("late", between(7, 10), inPeriod(events, between(7, 10)))
	check("10", len(events))
}

func TestEventsThatAreCountedTwiceAreFound(t *testing.T) {
	renamed := func(events []event.Event) []event.Event {
		events = recalibrated(events, 1.1)
		for i := range events {
			events[i].ID = "new" + events[i].ID
		}
		return events
	}
	same := func(events []event.Event) []event.Event { return recalibrated(events, 1.1) }
	for name, c := range map[string]struct {
		perDay   float64
		days     int
		capacity int
		again    Period
		copyOf   func([]event.Event) []event.Event
		want     string
	}{
		"all":                  {300, 40, 1000, between(0, 40), same, "on 40 days from 2020-01-01 to 2020-02-09"},
		"one day":              {300, 40, 1000, between(3, 4), same, "twice on 2020-01-04"},
		"in another unit":      {300, 40, 1000, between(3, 4), func(e []event.Event) []event.Event { return recalibrated(e, 1000) }, "2020-01-04"},
		"one event of few":     {1, 400, 10, between(7, 12), func(e []event.Event) []event.Event { return e[:1] }, "twice on 2020-01-"},
		"other ids":            {300, 40, 1000, between(3, 5), renamed, "on 2 days from 2020-01-04 to 2020-01-05"},
		"other ids, in store":  {300, 10, 100_000, between(3, 5), renamed, "on 2 days"},
		"other ids, low rate":  {0.4, 1000, 100_000, between(0, 1000), renamed, "days from 2020-01-"},
		"a high rate and ids":  {20_000, 2, 100, between(0, 1), same, "twice on 2020-01-01"},
		"a high rate, one run": {20_000, 1, 100, Period{dayStart(0).Add(20 * time.Hour), dayStart(0).Add(22 * time.Hour)}, same, "2020-01-01"},
	} {
		events := poisson(rand.New(rand.NewPCG(6, 1)), "", c.perDay, between(0, c.days))
		r := newReader(t, Options{Capacity: c.capacity})
		if r.publish(events); r.SearchRepeats() != nil {
			t.Errorf("%s: events in order are searched", name)
		}
		r.publish(c.copyOf(inPeriod(events, c.again)))
		r.restart()
		if got := r.repeats(); !strings.Contains(got, c.want) {
			t.Errorf("%s: found %q, want %q", name, got, c.want)
		}
		r.restart()
		s := r.Snapshot()
		if !hasWarning(s.View(Window{}, noon, 0), "counted twice") || c.again.From.After(dayStart(2)) && hasWarning(s.ViewOf(between(0, 3), 0), "twice") {
			t.Errorf("%s: the warnings are %q", name, s.View(Window{}, noon, 0).Warnings)
		}
		whole := Period{c.again.From.Truncate(24 * time.Hour), c.again.To.Add(24*time.Hour - 1).Truncate(24 * time.Hour)}
		if r.replace("right", whole, inPeriod(events, whole)); r.repeats() != "" {
			t.Errorf("%s: after a replacement, %s", name, r.Repeats())
		}
		if r.takeBack("right"); r.repeats() == "" {
			t.Errorf("%s: taking the replacement back hides them", name)
		}
	}
}

func TestLateEventsAreNotTakenForRepeats(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 1))
	for _, perDay := range []float64{0.5, 3, 100, 10_000} {
		for _, tick := range []time.Duration{time.Second, time.Minute, time.Hour, 24 * time.Hour} {
			days := min(2000, int(20_000/perDay))
			events := slices.Concat(poisson(rng, "a", perDay/2, between(0, days)), poisson(rng, "b", perDay/2, between(0, days)))
			for i := range events {
				events[i].Time = events[i].Time.Truncate(tick)
			}
			for _, order := range []string{"by detector", "random"} {
				r := newReader(t, Options{Capacity: 500})
				if r.publish(events); r.repeats() != "" {
					t.Errorf("with %g events a day, %s, on a clock that ticks every %v, %s", perDay, order, tick, r.Repeats())
				}
				rng.Shuffle(len(events), func(i, k int) { events[i], events[k] = events[k], events[i] })
			}
		}
	}
}
