package accumulate

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"crmon/event"
)

const perDay = 480

// readings returns a ledger with 100 days of events, in runs of ten days. Event i carries exposure(i).
func readings(capacity int, exposure func(i int) float64) *Ledger {
	l, rng := NewLedger(Options{Emin: 10, Capacity: capacity}), rand.New(rand.NewPCG(1, 2))
	for i := range 100 * perDay {
		at := january(1).Add(time.Duration(i) * 24 * time.Hour / perDay)
		l.Add(&event.Event{Time: at, Energy: 10 / (1 - rng.Float64()), Run: strconv.Itoa(1 + i/(10*perDay)), Exposure: exposure(i)}, at)
	}
	return l
}

// In every case each event stands for an exposure of 1.
func TestAnExposureThatStartsAgainIsAddedUp(t *testing.T) {
	const midDay = 41*perDay + 200
	for name, c := range map[string]struct {
		exposure func(i int) float64
		summed   float64 // the error that is allowed once the restart's day is summed: some of its 80 known events' gaps
	}{
		"with each run": {func(i int) float64 { return float64(1 + i%(10*perDay)) }, 0},
		"each day":      {func(i int) float64 { return float64(1 + i%perDay) }, 0},
		"within a run": {func(i int) float64 {
			if i >= midDay {
				return float64(1 + i - midDay)
			}
			return float64(90_001 + i)
		}, perDay / 80 * 5},
		"never, but for a fill value": {func(i int) float64 {
			if i == midDay {
				return 1e30
			}
			return float64(1 + i)
		}, perDay / 80 * 5},
	} {
		for _, capacity := range []int{DefaultCapacity, 1000} {
			l := readings(capacity, c.exposure)
			check := func(what string, v View) {
				t.Helper()
				allowed := 1.001 // a stray value's own event
				if capacity == 1000 {
					allowed += c.summed
				}
				if want := float64(v.Summary.Count()); math.Abs(v.Exposure.Carried-want) > allowed || v.ExposureFault != "" {
					t.Errorf("%s, with a store of %d: %s has the exposure %v, want %v (%s)", name, capacity, what, v.Exposure.Carried, want, v.ExposureFault)
				}
			}
			check("all", l.Snapshot().View(Window{}, noon, 0))
			check("a period", l.Snapshot().ViewOf(Period{january(25), january(66)}, 0))
			mustExclude(t, l, Exclusion{Period: Period{january(8), january(13)}})
			check("all but five days", l.Snapshot().View(Window{}, noon, 0))
			if name != "each day" { // an excluded run's own restarts are not known, but neither are they needed
				mustExclude(t, l, Exclusion{Run: "8"})
				check("all but a run too", l.Snapshot().View(Window{}, noon, 0))
			}
		}
	}
}

func TestAnExposureThatCannotBeAddedUpIsUnknownAndSaysWhy(t *testing.T) {
	inUnit := func(factor float64) func(int) float64 {
		return func(i int) float64 {
			if i >= 60*perDay {
				return factor * float64(1+i)
			}
			return float64(1 + i)
		}
	}
	rng := rand.New(rand.NewPCG(3, 4))
	for want, exposure := range map[string]func(int) float64{
		"grows 365 times as fast":   inUnit(365.25),
		"grows 0.001 times as fast": inUnit(1e-3),
		"19200 of the 48000":        inUnit(0),
		"keeps falling":             func(int) float64 { return rng.Float64() },
	} {
		for _, capacity := range []int{DefaultCapacity, 1000} {
			if want == "keeps falling" && capacity == 1000 {
				want = "the events' exposure" // the summed days show only that something is wrong
			}
			l := readings(capacity, exposure)
			if v := l.Snapshot().View(Window{}, noon, 0); v.Exposure.Carried != 0 || !strings.Contains(v.ExposureFault, want) {
				t.Errorf("with a store of %d, the exposure is %v and %q, want %q", capacity, v.Exposure.Carried, v.ExposureFault, want)
			}
			mustExclude(t, l, Exclusion{Period: Period{From: january(61)}})
			if v := l.Snapshot().View(Window{}, noon, 0); strings.ContainsAny(want, "0123456789") && math.Abs(v.Exposure.Carried-60*perDay) > 1e-6 {
				t.Errorf("%s: the days before have the exposure %v (%s)", want, v.Exposure.Carried, v.ExposureFault)
			}
		}
	}
}

func TestTheGapsOfSlowYearsAreNoStopsWhenALowerThresholdFollows(t *testing.T) {
	l, rng := NewLedger(Options{Emin: 10}), rand.New(rand.NewPCG(7, 8))
	for d, rate := 0.0, 1.0; d < 1030; d += rng.ExpFloat64() / rate {
		at := january(1).Add(time.Duration(d * 24 * float64(time.Hour)))
		l.Add(&event.Event{Time: at, Energy: 20 / rate}, at)
		if d > 1000 {
			rate = 1000
		}
	}
	// Only an empty day just before the fast ones can't be told from a stop.
	if v := l.Snapshot().View(Window{}, noon, 0); len(v.Stops) > 0 && v.Stops[0].From.Before(january(995)) {
		t.Errorf("it finds the stops %v", v.Stops)
	}
}

func TestALongStopIsNoTimeObserved(t *testing.T) {
	for name, c := range map[string]struct {
		perDay  float64
		running func(day int) bool
		want    float64 // days, of 400
	}{
		"one stop":              {100, func(d int) bool { return d < 100 || d >= 250 }, 250},
		"a long and a short":    {100, func(d int) bool { return (d < 100 || d >= 250) && d != 300 }, 249},
		"chance gaps":           {0.3, func(int) bool { return true }, 400},
		"the moon":              {100, func(d int) bool { return d%30 < 15 }, 400},
		"the moon, and a break": {100, func(d int) bool { return d%30 < 15 && (d < 105 || d >= 210) }, 295},
	} {
		for _, capacity := range []int{DefaultCapacity, 1000} {
			l, rng := NewLedger(Options{Emin: 10, Capacity: capacity}), rand.New(rand.NewPCG(5, 6))
			add := func(d float64) {
				at := january(1).Add(time.Duration(d * 24 * float64(time.Hour)))
				l.Add(&event.Event{Time: at, Energy: 20}, at)
			}
			for d := 0.0; d < 400; d += rng.ExpFloat64() / c.perDay {
				if c.running(int(d)) {
					add(d)
				}
			}
			add(400)
			v := l.Snapshot().View(Window{}, noon, 0)
			if days := v.Exposure.Years * 365.25; math.Abs(days-c.want) > 1e-6 || math.Abs(v.Exposure.Share-1) > 1e-9 || (len(v.Stops) == 0) != (c.want == 400) {
				t.Errorf("%s, with a store of %d: %v days, want %v; the share is %v, and the stops %v", name, capacity, days, c.want, v.Exposure.Share, v.Stops)
			}
		}
	}
}

func TestMonthsHoldTheirEventsAndTheirDays(t *testing.T) {
	for _, capacity := range []int{100, 100 * perDay} {
		l := readings(capacity, func(i int) float64 { return float64(i + 1) })
		check := func(when string, days ...float64) {
			t.Helper()
			months := l.Snapshot().Months(Period{})
			if len(months) != len(days) {
				t.Fatalf("%s: %d months", when, len(months))
			}
			for i, m := range months {
				events := days[i] * perDay
				if math.Abs(float64(m.Events)-events) > 1 || math.Abs(m.Exposure-events) > 2 || math.Abs(m.Years*365.25-days[i]) > 0.01 {
					t.Errorf("%s, with a store of %d: month %d is %+v, want %g days", when, capacity, i, m, days[i])
				}
			}
		}
		check("at first", 31, 28, 31, 10)
		mustExclude(t, l, Exclusion{Period: Period{From: january(25), To: january(36)}})
		check("with an exclusion", 24, 24, 31, 10)

		before := l.Snapshot().Months(Period{})[0].Events
		l.Add(&event.Event{Time: january(2), Energy: 20}, january(101))
		if after := l.Snapshot().Months(Period{})[0].Events; after != before+1 {
			t.Errorf("a late event takes its month from %d to %d", before, after)
		}
		if months := l.Snapshot().Months(Period{From: january(40)}); months != nil {
			t.Errorf("three months give %v", months)
		}
	}
}
