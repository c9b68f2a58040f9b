package stability

import (
	"math"
	"testing"
	"time"
)

// offered returns how many of the events after a fault's end an offer takes, and how many of the fault's it leaves.
func offered(o Onset, began, ended time.Time, gap time.Duration) (good, missed float64) {
	good = float64(max(o.Exclude.To.Sub(ended), 0) / gap)
	missed = float64((max(o.Exclude.From.Sub(began), 0) + max(ended.Sub(o.Exclude.To), 0)) / gap)
	return good, missed
}

func TestADriftThatHasEndedOffersItsOwnSpan(t *testing.T) {
	const sets = 10
	for name, c := range map[string]struct{ faulty, after int }{
		"still going on":                        {1500, 0},
		"ended within the window":               {1500, 1200},
		"so long that the repair is the change": {6000, 3000},
	} {
		var good, missed float64
		for seed := range uint64(sets) {
			w, rng := newWatched(time.Minute), newRand(100+seed)
			w.take(draw(t, rng, pureLaw, smeared, 6000), math.Inf(1))
			began := w.now
			w.take(draw(t, rng, pureLaw, smeared, c.faulty), 4)
			ended := w.now
			w.take(draw(t, rng, pureLaw, smeared, c.after), math.Inf(1))
			d := w.drift()
			if d.Sigma < 5 {
				t.Fatalf("%s: %+v", name, d)
			}
			g, m := offered(d.Onset, began, ended, w.gap)
			good, missed = good+g/sets, missed+m/sets
		}
		// One event in 11 shows the saturation, so an edge can't be told to better than some tens.
		if t.Logf("%s: %.0f later events taken, %.0f of the fault's left", name, good, missed); good > 60 || missed > 30 {
			t.Errorf("%s: want at most 60 and 30", name)
		}
	}
}

func TestARateThatIsComingBackOffersTheFaultAlone(t *testing.T) {
	const sets, later = 100, 45
	var firing, taken, cutShort float64
	for seed := range uint64(sets) {
		s := steadyShift(seed, 2000, fortyADay)
		s.take(500, fortyADay/2, nil)
		if !s.look().Exclude.Contains(s.now()) {
			cutShort++
		}
		s.take(later, fortyADay, nil)
		if r := s.look(); r.Sigma > 5 {
			firing++
			for _, a := range s.arrivals[len(s.arrivals)-later:] {
				taken += oneIf(r.Exclude.Contains(time.Unix(0, a.Time)))
			}
		}
	}
	t.Logf("%g of %d still fire, and take %.1f of %d later events; %g faults in progress are cut short", firing, sets, taken/firing, later, cutShort)
	if firing < sets/4 || taken/firing > later/2 || cutShort > 4 {
		t.Error("want at most half of them taken, and 4 cut short")
	}
}
