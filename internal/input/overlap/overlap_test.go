package overlap

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"
)

// detector says how a list of events is written down.
type detector struct {
	step   float64       // of the rounding of energies
	tick   time.Duration // of the rounding of times; 0 for none at all
	grid   bool          // event i comes at second i
	noIDs  bool
	sorted bool // by energy, before the events are numbered
}

// draw numbers its events from 1, as every detector does.
func (d detector) draw(rng *rand.Rand, n int) []Event {
	events := make([]Event, n)
	at := time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
	for i := range events {
		events[i].Energy = 32 * math.Pow(1-rng.Float64(), -1/3.2)
		if d.step > 0 {
			events[i].Energy = d.step * math.Round(events[i].Energy/d.step)
		}
		if d.grid {
			at = at.Add(time.Second)
		} else {
			at = at.Add(time.Duration(rng.ExpFloat64() * float64(time.Hour)))
		}
		if d.tick > 0 {
			events[i].Time = at.Truncate(d.tick)
		}
	}
	if d.sorted {
		slices.SortFunc(events, func(a, b Event) int { return cmp.Compare(a.Energy, b.Energy) })
	}
	for i := range events {
		if !d.noIDs {
			events[i].ID = strconv.Itoa(i + 1)
		}
	}
	return events
}

var detectors = map[string]detector{
	"exact":                 {tick: 1},
	"rounded":               {step: 0.1, tick: time.Second},
	"dates only":            {step: 0.1, tick: 24 * time.Hour},
	"a grid of times":       {step: 0.1, tick: time.Second, grid: true},
	"ids only":              {step: 0.1},
	"a catalogue by energy": {step: 0.1, sorted: true},
	"times only":            {step: 0.1, tick: time.Second, noIDs: true},
	"bare":                  {noIDs: true},
	"bare and rounded":      {step: 0.1, noIDs: true},
	"bare and fine":         {step: 0.001, noIDs: true},
}

func TestIndependentDetectorsDoNotOverlap(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for name, d := range detectors {
		for i := range 60 {
			sizes := []int{3, 12, 80, 1000}
			if found, ok := Find(d.draw(rng, sizes[i%4]), d.draw(rng, sizes[i/4%4])); ok {
				t.Errorf("%s, set %d: %s", name, i, found)
			}
		}
	}
}

func TestACopyOverlapsInEveryEvent(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for name, d := range detectors {
		for _, n := range []int{80, 1000} {
			events := d.draw(rng, n)
			if found, ok := Find(events, events); !ok || found.Events != int64(n) {
				t.Errorf("%s, %d events: %t, %s", name, n, ok, found)
			}
		}
	}
}

func TestAFewSharedEventsAreCounted(t *testing.T) {
	for name, shared := range map[string]int{"exact": 1, "rounded": 2, "ids only": 2, "times only": 5, "bare": 50} {
		events := detectors[name].draw(rand.New(rand.NewPCG(5, 6)), 2000)
		if found, ok := Find(events[:1000+shared], events[1000:]); !ok || found.Events != int64(shared) {
			t.Errorf("%s, %d shared: %t, %s", name, shared, ok, found)
		}
		if found, ok := Find(events[:1000], events[1000:]); ok {
			t.Errorf("%s, in halves: %s", name, found)
		}
	}
}

func TestTheSameShowersWithNewEnergiesOverlap(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	old := detectors["rounded"].draw(rng, 80)
	again := slices.Clone(old)
	for i := range again {
		again[i].ID = ""
		again[i].Energy *= 1.1 + 0.05*rng.NormFloat64()
	}
	if found, ok := Find(old, again); !ok || found.Events != 80 {
		t.Errorf("%t, %s", ok, found)
	}
}

func TestAnOverlapNamesItsHighestEvent(t *testing.T) {
	events := detectors["exact"].draw(rand.New(rand.NewPCG(9, 10)), 50)
	events[7] = Event{ID: "4114", Energy: 1650, Time: time.Date(2019, 11, 10, 5, 6, 7, 0, time.UTC)}
	found, _ := Find(events, events)
	if want := `50 events with the same id, time and energy, such as id "4114" of 1650 EeV at 2019-11-10 05:06:07 UTC`; found.String() != want {
		t.Errorf("got %s", found)
	}
}

func TestOneIDAndRoundedEnergyInCommonIsChance(t *testing.T) {
	rng := rand.New(rand.NewPCG(11, 12))
	a, b := detectors["rounded"].draw(rng, 80), detectors["rounded"].draw(rng, 80)
	for i := range b {
		b[i].ID = strconv.Itoa(1000 + i)
	}
	b[5].ID, b[5].Energy = a[9].ID, a[9].Energy
	if found, ok := Find(a, b); ok {
		t.Error(found)
	}
	b[5].Time = a[9].Time
	if _, ok := Find(a, b); !ok {
		t.Error("with the same time too, it is the same event")
	}
}
