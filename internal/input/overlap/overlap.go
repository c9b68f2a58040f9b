// Package overlap tells whether two data sets hold the same showers. Joined, such sets would count their evidence
// twice, and overstate every sigma by up to √2.
//
// No single field proves it. Two detectors both number their events from 1, times are cut to the second or the day,
// and energies are rounded. So events are paired by an id or a time, and the sets overlap if the pairs agree in
// energy far better than chance allows.
package overlap

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"

	"crmon/accumulate"
	"crmon/internal/present/human"
)

// Event is what is compared of a shower. Only the energy is required.
type Event = accumulate.TopEvent

// Overlap is what two sets have in common.
type Overlap struct {
	Events  int64
	Example Event  // the highest of them
	Alike   string // what is the same in them, such as "time and energy"
}

// String names the overlap within a sentence: "2,635 events with the same id and energy, such as ...".
func (o Overlap) String() string {
	example := "one"
	if o.Example.ID != "" {
		example = fmt.Sprintf("id %q", human.Line(o.Example.ID, 64))
	}
	example += " of " + human.UnitFor(o.Example.Energy).Format(o.Example.Energy)
	if !o.Example.Time.IsZero() {
		example += " at " + human.Clock(o.Example.Time)
	}
	return fmt.Sprintf("%s with the same %s, such as %s", human.Events(o.Events), o.Alike, example)
}

// falseAlarm is the most that chance may explain an overlap between independent sets.
const falseAlarm = 1e-7

// key is the fields by which events are paired. Those that are not used are zero.
type key struct {
	id     string
	time   int64 // Unix µs, since formats keep different numbers of digits
	energy float32
}

// pairing is one way to pair events.
type pairing struct {
	byID, byTime bool
	alike        string
}

// pairings begin with the most telling. The last pairs every event with every other.
var pairings = []pairing{
	{byID: true, byTime: true, alike: "id, time and energy"},
	{byTime: true, alike: "time and energy"},
	{byID: true, alike: "id and energy"},
	{alike: "energy"},
}

// keyOf returns false for an event that lacks a field of the key.
func (p pairing) keyOf(e Event) (key, bool) {
	var k key
	if p.byID {
		k.id = e.ID
	}
	if p.byTime {
		k.time = e.Time.UnixMicro()
	}
	return k, (!p.byID || e.ID != "") && (!p.byTime || !e.Time.IsZero())
}

// Find returns what a and b have in common, if that is more than coincidence. Each lists an event at most once.
func Find(a, b []Event) (Overlap, bool) {
	var most Overlap
	for _, p := range pairings {
		if !p.byID && !p.byTime && most.Events > 0 {
			break // rounded energies would swell the count
		}
		if found, ok := p.copies(a, b); ok && found.Events > most.Events {
			most = found
		}
	}
	if most.Events > 0 {
		return most, true
	}
	return reconstructions(a, b)
}

// copies finds the events of b that a has too, with the same key and energy.
func (p pairing) copies(a, b []Event) (Overlap, bool) {
	withKey, withEnergy := map[key]int{}, map[key]int{}
	for _, e := range a {
		if k, ok := p.keyOf(e); ok {
			withKey[k]++
			k.energy = float32(e.Energy)
			withEnergy[k]++
		}
	}
	found := Overlap{Alike: p.alike}
	var pairs, agreeing float64
	for _, e := range b {
		k, ok := p.keyOf(e)
		if !ok {
			continue
		}
		pairs += float64(withKey[k])
		k.energy = float32(e.Energy)
		if withEnergy[k] > 0 {
			agreeing += float64(withEnergy[k])
			found.add(e)
		}
	}
	if agreeing == 0 {
		return found, false
	}
	if !p.byID && !p.byTime {
		return found, sameEnergies(a, b, found.Events)
	}
	// The pairs that agree by chance are about Poisson: P(k ≥ m) is the regularised gamma function P(m, mean).
	mean := pairs * tieChance(a, b)
	if p.byID && !p.byTime {
		mean = max(mean, pairs*neighbourTies(a), pairs*neighbourTies(b))
	}
	chance := mathext.GammaIncReg(agreeing, mean)
	// Ids that coincide do so in long runs. If few do, and most of those agree in energy, they are the same events.
	// An id alone must show more than an id with its time, since two lists of highest events often share one.
	fewAndAlike := p.byID && 2*agreeing > pairs && (p.byTime && chance < 0.02 || agreeing > 1 && chance < 1e-3)
	return found, chance < falseAlarm && agreeing > 3*mean || fewAndAlike
}

func (o *Overlap) add(e Event) {
	o.Events++
	if e.Energy > o.Example.Energy {
		o.Example = e
	}
}

// tieChance estimates, on the high side, the chance that two unrelated events have the same energy. It goes by the
// ties within each set, which show how coarsely its energies are rounded.
func tieChance(a, b []Event) float64 {
	var chance float64
	for _, events := range [][]Event{a, b} {
		seen, ties := map[float32]float64{}, 1.0
		for _, e := range events {
			ties += seen[float32(e.Energy)]
			seen[float32(e.Energy)]++
		}
		n := float64(len(events))
		chance = max(chance, ties/max(n*(n-1)/2, 1))
	}
	return chance
}

// neighbourTies returns the share of events that have the energy of the one with the next id. It is high in a
// catalogue that is numbered in order of energy, and two such catalogues often agree in both.
func neighbourTies(events []Event) float64 {
	events = slices.SortedFunc(slices.Values(events), func(x, y Event) int {
		return cmp.Or(cmp.Compare(len(x.ID), len(y.ID)), cmp.Compare(x.ID, y.ID))
	})
	var ties float64
	for i := 1; i < len(events); i++ {
		if events[i].ID != "" && events[i].Energy == events[i-1].Energy {
			ties++
		}
	}
	return ties / float64(len(events))
}

// sameEnergies judges sets with nothing to pair them by, of which so many events in b have an energy that is in a.
func sameEnergies(a, b []Event, matches int64) bool {
	// Unrelated events tie across the sets as they do within them. The factor covers the error of that estimate.
	expected := 3 * float64(len(a)) * float64(len(b)) * tieChance(a, b)
	if mathext.GammaIncReg(float64(matches), expected) < falseAlarm {
		return true
	}
	// Rounded energies tie all the time, and then only a whole copy can be told.
	const fewest = 10
	byEnergy := func(x, y Event) int { return cmp.Compare(x.Energy, y.Energy) }
	return len(a) == len(b) && len(a) >= fewest && slices.EqualFunc(
		slices.SortedFunc(slices.Values(a), byEnergy), slices.SortedFunc(slices.Values(b), byEnergy),
		func(x, y Event) bool { return float32(x.Energy) == float32(y.Energy) })
}

// reconstructions finds showers that both sets have at the same time with energies that differ but go together, as
// after a new calibration. Ids can't show that: two lists that are numbered in order of energy would pass.
func reconstructions(a, b []Event) (Overlap, bool) {
	alone := map[int64]float64{} // the energy at each time, or 0 if several events share it
	for _, e := range a {
		at := e.Time.UnixMicro()
		if _, taken := alone[at]; taken || e.Time.IsZero() {
			alone[at] = 0
		} else {
			alone[at] = e.Energy
		}
	}
	found := Overlap{Alike: "time and nearly the same energy"}
	var x, y []float64
	for _, e := range b {
		if energy := alone[e.Time.UnixMicro()]; energy > 0 {
			x = append(x, math.Log(energy))
			y = append(y, math.Log(e.Energy))
			found.add(e)
		}
	}
	// Between unrelated lists r √n is about a unit Gaussian. One pair of high energies can make r large, but not its
	// form by ranks.
	const leastCorrelation, leastSigma = 0.5, 5.5
	if len(x) < 2 {
		return found, false
	}
	r := stat.Correlation(ranks(x), ranks(y), nil)
	return found, r > leastCorrelation && r*math.Sqrt(float64(len(x))) > leastSigma
}

// ranks replaces each value by the number of smaller ones.
func ranks(values []float64) []float64 {
	sorted := slices.Sorted(slices.Values(values))
	ranks := make([]float64, len(values))
	for i, v := range values {
		below, _ := slices.BinarySearch(sorted, v)
		ranks[i] = float64(below)
	}
	return ranks
}
