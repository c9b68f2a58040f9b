package accumulate

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"crmon/event"
)

// discard stands for a storage that has saved everything.
type discard struct{}

func (discard) ReadPart(string) ([]byte, error) { return nil, nil }

// BenchmarkIngest gives the cost of one event, with a full store.
func BenchmarkIngest(b *testing.B) {
	const twentyYears, runLength = 7305, 24 * time.Hour / 50
	for name, timeOf := range map[string]func(i int, rng *rand.Rand) time.Duration{
		"1000 a second":            func(i int, _ *rand.Rand) time.Duration { return time.Duration(i) * time.Millisecond },
		"20 years in order":        func(i int, _ *rand.Rand) time.Duration { return time.Duration(i) * time.Minute },
		"20 years in random order": func(_ int, rng *rand.Rand) time.Duration { return time.Duration(rng.Int64N(twentyYears * 86400e9)) },
	} {
		b.Run(name, func(b *testing.B) {
			l, rng, start := NewLedger(Options{Emin: 10, Parts: discard{}}), rand.New(rand.NewPCG(1, 2)), noon.AddDate(-21, 0, 0)
			events, ids := make([]event.Event, 1000), make([]byte, 0, 16000)
			energies := make([]float64, 100_003)
			for i := range energies {
				energies[i] = 10 * math.Pow(1-rng.Float64(), -1/1.75)
			}
			var outcomes Outcomes
			for done := 0; done < b.N; done += len(events) {
				ids = ids[:0]
				for i := range events {
					since := timeOf(done+i, rng)
					ids = strconv.AppendInt(strconv.AppendInt(ids, int64(1e9+done+i), 10), int64(1e6+since/runLength), 10)
					events[i].Time = start.Add(since)
				}
				text := string(ids)
				for i := range events {
					e := &events[i]
					e.ID, e.Run = text[17*i:17*i+10], text[17*i+10:17*i+17]
					e.Energy = energies[(done+i)%len(energies)]
				}
				if l.AddAll(events, noon, &outcomes); l.Unsaved() > 16<<20 {
					l.Saved(l.Snapshot())
				}
			}
		})
	}
}

// BenchmarkView gives the cost of the default windows' views of a full store, at each refit.
func BenchmarkView(b *testing.B) {
	l, rng := NewLedger(Options{Emin: 10}), rand.New(rand.NewPCG(1, 2))
	for i := range 2 * DefaultCapacity {
		l.Add(&event.Event{Time: noon.Add(time.Duration(i) * time.Millisecond), Energy: 10 * math.Pow(1-rng.Float64(), -1/1.75)}, noon.Add(time.Hour))
	}
	for b.Loop() {
		s := l.Snapshot()
		s.View(Window{}, noon, 20000)
		s.View(Window{Events: 10000}, noon, 20000)
	}
}

// memory stands for a storage that has saved every page.
type memory map[string][]byte

func (m memory) ReadPart(key string) ([]byte, error) { return m[key], nil }

// BenchmarkExclusions gives the costs with twenty years of slices, without exclusions and with the most that a ledger takes.
func BenchmarkExclusions(b *testing.B) {
	const days, perDay, perRun = 7305, 1000, 20
	start, rng, stored := noon.AddDate(-21, 0, 0), rand.New(rand.NewPCG(1, 2)), memory{}
	l, next := NewLedger(Options{Emin: 10, Parts: stored}), 0
	timeOf := func(i int) time.Time { return start.Add(time.Duration(i) * (24 * time.Hour / perDay)) }
	add := func(n int) {
		for end := next + n; next < end; next++ {
			e := event.Event{ID: strconv.Itoa(next), Run: strconv.Itoa(next / perRun), Time: timeOf(next), Energy: 10 * math.Pow(1-rng.Float64(), -1/1.75)}
			l.Add(&e, noon)
		}
	}
	add(days * perDay)
	saved := l.Snapshot()
	for key := range saved.Parts() {
		stored[key], _ = saved.AppendPart(nil, key)
	}
	l.Saved(saved)

	for _, exclusions := range []int{0, maxExclusions} {
		for k := range exclusions {
			i := rng.IntN(days * perDay)
			x := [...]Exclusion{
				{Period: Period{timeOf(i), timeOf(i + 100)}}, {Period: Period{timeOf(i), timeOf(i + 2000)}},
				{Run: strconv.Itoa(i / perRun)}, {Run: strconv.Itoa(i / perRun)},
				{Event: strconv.Itoa(i), Removes: Removal{Period: Period{timeOf(i), timeOf(i).Add(1)}, Run: strconv.Itoa(i / perRun)}},
			}[k%5]
			x.Reason = "a test"
			if _, err := l.Exclude(x); err != nil {
				b.Fatal(err)
			}
		}
		for name, work := range map[string]func(s *Snapshot){
			"10,000 events": func(*Snapshot) { add(10_000 - perRun) },
			"refit":         func(s *Snapshot) { s.View(Window{}, noon, 20000); s.View(Window{Events: 10000}, noon, 20000) },
			"page":          func(s *Snapshot) { _, _ = s.Tallies(200); _, _ = s.Growth(s.Dates(200)) },
		} {
			work(l.Snapshot()) // the first reads the pages
			b.Run(strconv.Itoa(exclusions)+"/"+name, func(b *testing.B) {
				for b.Loop() {
					add(perRun)
					work(l.Snapshot())
				}
			})
		}
	}
}
