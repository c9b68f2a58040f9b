package accumulate

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"crmon/event"
)

// storage keeps a checkpoint as a daemon's does: a chunk is written once, and a part when its revision changes.
type storage struct {
	head      []byte
	chunks    map[int64][]byte
	parts     map[string][]byte
	revisions map[string]uint64
	reads     int
}

func newStorage() *storage {
	return &storage{chunks: map[int64][]byte{}, parts: map[string][]byte{}, revisions: map[string]uint64{}}
}

func (st *storage) ReadPart(key string) ([]byte, error) {
	st.reads++
	return st.parts[key], nil
}

func (st *storage) save(t testing.TB, l *Ledger) {
	s, parts := l.Snapshot(), map[string][]byte{}
	for key, revision := range s.Parts() {
		if parts[key] = st.parts[key]; revision != 0 && revision != st.revisions[key] {
			var err error
			if parts[key], err = s.AppendPart(nil, key); err != nil {
				t.Fatal(err)
			}
			st.revisions[key] = revision
		}
	}
	for k, end := s.Chunks(); k < end; k++ {
		if st.chunks[k] == nil {
			st.chunks[k] = s.AppendChunk(nil, k)
		}
	}
	st.head, st.parts = s.AppendHead(nil), parts
	l.Saved(s)
}

func (st *storage) restore(t testing.TB, o Options) *Ledger {
	l, err := Restore(st.head, func(k int64) ([]byte, error) { return st.chunks[k], nil }, o)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

// model is a plain list of events beside a ledger.
type model struct {
	*testing.T
	rng     *rand.Rand
	options Options
	storage *storage
	ledger  *Ledger

	events []event.Event
	now    time.Time
	run    int
}

func (m *model) energy() float64 { return 8 * math.Pow(1-m.rng.Float64(), -1/1.75) }

func (m *model) publish() {
	n, style := 1+m.rng.IntN(7000), m.rng.IntN(4)
	gap := []time.Duration{time.Second, time.Minute, time.Hour}[m.rng.IntN(3)]
	for range n {
		if m.now = m.now.Add(time.Duration(m.rng.ExpFloat64() * float64(gap))); m.rng.IntN(3000) == 0 {
			m.run++
		}
		e := event.Event{ID: strconv.Itoa(len(m.events)), Time: m.now, Energy: m.energy(), Run: strconv.Itoa(m.run)}
		if style == 0 { // late, in random order
			e.Time, e.Run = m.anyTime(), strconv.Itoa(1+m.rng.IntN(m.run))
		}
		m.ledger.Add(&e, m.now)
		m.events = append(m.events, e)
	}
}

func (m *model) anyTime() time.Time {
	return noon.Add(time.Duration(m.rng.Int64N(int64(m.now.Sub(noon)) + 1)))
}

func (m *model) anyEvent() event.Event { return m.events[m.rng.IntN(len(m.events))] }

func (m *model) revise() {
	stored := m.events[max(0, len(m.events)-m.options.Capacity):]
	for range 50 {
		e := &stored[m.rng.IntN(len(stored))]
		if e.Energy = m.energy(); m.ledger.Add(e, m.now) != Duplicate {
			m.Fatalf("a revision of %+v is not a duplicate", e)
		}
	}
}

func (m *model) exclude() {
	x := Exclusion{Reason: "a test"}
	switch m.rng.IntN(6) {
	case 0:
		x.Run = strconv.Itoa(1 + m.rng.IntN(m.run+1))
	case 1:
		x.Event = m.anyEvent().ID
	case 2:
		x.Event = slices.MaxFunc(m.events, byEnergy).ID
	case 3:
		x.Above = 20 + 200*m.rng.Float64()
	default:
		x.From = m.anyEvent().Time
		x.To = x.From.Add(time.Duration(1 + m.rng.ExpFloat64()*float64(m.now.Sub(noon))/8))
	}
	x, err := m.ledger.Snapshot().Plan(x)
	if err != nil {
		m.Fatal(err)
	}
	if x.Event != "" && !x.Exact() {
		return // only a sum has it
	}
	if x.Exact() && x.Event == "" && x.Removes != (Removal{Period: x.Period, Run: x.Run, Above: x.Above}) {
		m.Fatalf("an exact exclusion removes something else: %+v", x)
	}
	if want := countFromEmin(m.selected(func(e event.Event) bool { return takes(x, e) })); x.Events != want {
		m.Fatalf("the preview of %v counts %d events, want %d", x, x.Events, want)
	}
	if _, err := m.ledger.Exclude(x); err != nil {
		m.Fatal(err)
	}
}

func (m *model) takeBack() {
	if list := m.ledger.Snapshot().Exclusions(); len(list) > 0 {
		if _, err := m.ledger.TakeBack(list[m.rng.IntN(len(list))].ID); err != nil {
			m.Fatal(err)
		}
	}
}

func byEnergy(a, b event.Event) int { return cmp.Compare(a.Energy, b.Energy) }

func takes(x Exclusion, e event.Event) bool {
	switch {
	case x.Event != "":
		return e.ID == x.Event
	case x.Run != "":
		return e.Run == x.Run
	case x.Above != 0:
		return e.Energy > x.Removes.Above
	}
	return !e.Time.Before(x.Removes.From) && e.Time.Before(x.Removes.To)
}

func (m *model) selected(wanted func(event.Event) bool) []event.Event {
	return slices.DeleteFunc(slices.Clone(m.events), func(e event.Event) bool { return !wanted(e) })
}

func countFromEmin(events []event.Event) (n int64) {
	for _, e := range events {
		if e.Energy >= 10 {
			n++
		}
	}
	return n
}

func summaryOf(events []event.Event) *Summary {
	s := NewSummary(10)
	for _, e := range events {
		s.Add(e.Energy)
	}
	return s
}

// compare checks a view against the events that it would hold without exclusions.
func (m *model) compare(name string, s *Snapshot, v View, all []event.Event) (kept []event.Event) {
	m.Helper()
	kept = withoutExcluded(s, all)
	if v.Err != nil || !sameBins(v.Summary, summaryOf(kept), 1e-12) {
		m.Fatalf("%s has %d events, want %d (%v; %q)", name, v.Summary.Count(), len(kept), v.Err, v.Warnings)
	}
	if want := countFromEmin(all) - countFromEmin(kept); v.Excluded != want || want > 0 && !sameBins(v.Unexcluded, summaryOf(all), 1e-12) {
		m.Fatalf("%s has %d events excluded, want %d", name, v.Excluded, want)
	}
	if v.Energies != nil && !slices.EqualFunc(v.Energies, kept, func(energy float64, e event.Event) bool { return energy == e.Energy }) {
		m.Fatalf("%s lists other energies", name)
	}
	highest := slices.SortedFunc(slices.Values(kept), func(a, b event.Event) int { return byEnergy(b, a) })
	if int64(len(v.Top)) != min(countFromEmin(kept), TopEvents) {
		m.Fatalf("%s has %d top events", name, len(v.Top))
	}
	for i, top := range v.Top {
		e := highest[i]
		named := top == TopEvent{e.ID, e.Run, e.Time, e.Energy}
		if !named && (v.Above == 0 || math.Abs(math.Log(top.Energy/e.Energy)) > BinWidth) {
			m.Fatalf("in %s, top event %d is %+v, want %+v", name, i, top, e)
		}
	}
	return kept
}

func withoutExcluded(s *Snapshot, events []event.Event) []event.Event {
	list := s.Exclusions()
	return slices.DeleteFunc(slices.Clone(events), func(e event.Event) bool {
		return slices.ContainsFunc(list, func(x Exclusion) bool { return takes(x, e) })
	})
}

func (m *model) check(s *Snapshot) {
	m.Helper()
	kept := m.compare("all", s, s.View(Window{}, m.now, 20000), m.events)
	from := m.anyEvent().Time.Truncate(24 * time.Hour)
	p := Period{from, from.AddDate(0, 0, 1+m.rng.IntN(60))}
	m.compare(p.String(), s, s.ViewOf(p, 20000), m.selected(func(e event.Event) bool { return p.Contains(e.Time) }))
	run := s.View(Window{PerRun: true}, m.now, 20000)
	inRun := m.compare("the run", s, run, m.selected(func(e event.Event) bool { return e.Run == run.Run }))
	if n := run.Before.Count(); n != int64(len(kept)-len(inRun)) {
		m.Fatalf("%d events are before the run, want %d", n, len(kept)-len(inRun))
	}
	stored := withoutExcluded(s, m.events[max(0, len(m.events)-m.options.Capacity):])
	if !slices.Equal(slices.Collect(s.Events()), stored) {
		m.Fatal("the store's events differ")
	}
	if last, n := s.View(Window{Events: 500}, m.now, 0), min(countFromEmin(stored), 500); last.Summary.CountFrom(0) != n {
		m.Fatalf("the last 500 are %d, want %d", last.Summary.CountFrom(0), n)
	}
	dates := s.Dates(12)
	steps, err := s.Growth(dates)
	if err != nil || len(dates) > 12 || len(kept) > 0 && steps[len(steps)-1].Summary.Count() != int64(len(kept)) {
		m.Fatalf("the growth at %v does not end with all %d events (%v)", dates, len(kept), err)
	}
	for _, step := range steps {
		before := slices.DeleteFunc(slices.Clone(kept), func(e event.Event) bool { return !e.Time.Before(step.Time) })
		if !sameBins(step.Summary, summaryOf(before), 1e-12) {
			m.Fatalf("%d events are before %v, want %d", step.Summary.Count(), step.Time, len(before))
		}
	}
}

func playAgainstTheModel(t *testing.T, seeds, steps int) {
	for seed := range uint64(seeds) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			m := &model{T: t, rng: rand.New(rand.NewPCG(seed, 14)), storage: newStorage(), now: noon, run: 1}
			m.options = Options{Emin: 10, Capacity: []int{100, 5000, 9000}[seed%3], Revisions: true, Parts: m.storage, Pool: new(Pool)}
			if seed%4 == 3 {
				m.options.Parts = nil
			}
			m.ledger = NewLedger(m.options)
			m.publish()
			for range steps {
				earlier, earlierEvents := m.ledger.Snapshot(), slices.Clone(m.events)
				restart := func() { m.storage.save(t, m.ledger); m.ledger = m.storage.restore(t, m.options) }
				save := func() { m.storage.save(t, m.ledger) }
				actions := []func(){m.publish, m.publish, m.publish, m.revise, m.exclude, m.exclude, m.takeBack, restart, save}
				for range 2 {
					actions[m.rng.IntN(len(actions))]()
				}
				m.compare("an earlier snapshot", earlier, earlier.View(Window{}, m.now, 0), earlierEvents)
				m.check(m.ledger.Snapshot())
			}
		})
	}
}

func TestViewsMatchAPlainListOfEvents(t *testing.T) { playAgainstTheModel(t, 4, 7) }

func mustExclude(t testing.TB, l *Ledger, x Exclusion) Exclusion {
	t.Helper()
	x.Reason = "a test"
	x, planErr := l.Snapshot().Plan(x)
	x, err := l.Exclude(x)
	if err := errors.Join(planErr, err); err != nil {
		t.Fatal(err)
	}
	return x
}
