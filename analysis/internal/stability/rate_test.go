package stability

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"crmon/accumulate"
)

const (
	fortyADay       = 40.0 / secondsPerDay
	thousandASecond = 1000.0
)

var firstNight = time.Date(2005, 1, 1, 0, 0, 0, 0, time.UTC)

// shift simulates the times of a detector's events, and watches their rate.
type shift struct {
	rng      *rand.Rand
	seconds  float64 // since firstNight
	arrivals []accumulate.Arrival
	memory   RateMemory
}

func (s *shift) now() time.Time { return firstNight.Add(time.Duration(s.seconds * 1e9)) }

// take adds n events at a rate per second, each kept with the chance that running gives for its time.
func (s *shift) take(n int, rate float64, running func(seconds float64) float64) {
	for n > 0 {
		if s.seconds += s.rng.ExpFloat64() / rate; running == nil || s.rng.Float64() < running(s.seconds) {
			s.arrivals = append(s.arrivals, accumulate.Arrival{Time: s.now().UnixNano(), Energy: 1})
			n--
		}
	}
}

// look tests the latest events, as many as a view gives, with a memory that has been through a checkpoint.
func (s *shift) look() *Rate {
	rate, memory := s.memory.Test(&accumulate.Recent{Stretches: [][]accumulate.Arrival{s.arrivals[max(0, len(s.arrivals)-1<<14):]}})
	stored, err := json.Marshal(memory)
	if s.memory = (RateMemory{}); err != nil || json.Unmarshal(stored, &s.memory) != nil {
		panic(err)
	}
	return rate
}

func steadyShift(seed uint64, n int, rate float64) *shift {
	s := &shift{rng: newRand(seed)}
	s.take(n, rate, nil)
	return s
}

// rateChanges are the faults that the rate must show, with the median number of events that each may take.
var rateChanges = []struct {
	name         string
	factor       float64
	events, step int
}{
	{"a halving", 0.5, 300, 10}, {"a doubling", 2, 300, 10}, {"a fall to a fiftieth", 0.02, 50, 2},
	{"energies 30% higher", math.Pow(1.3, 1.75), 1500, 40},
}

func measureRateDelays(t *testing.T, streams int) {
	for _, rate := range []float64{fortyADay, thousandASecond} {
		for _, c := range rateChanges {
			var delays []int
			for seed := range uint64(streams) {
				s, n := steadyShift(seed+uint64(1000*rate), 3000, rate), 0
				for ; n < 3*c.events && s.look().Sigma <= 5; n += c.step {
					s.take(c.step, rate*c.factor, nil)
				}
				delays = append(delays, n)
			}
			slices.Sort(delays)
			t.Logf("%s at %.3g a second: median %d events, slowest %d", c.name, rate, delays[streams/2], delays[streams-1])
			if delays[streams/2] > c.events {
				t.Errorf("want at most %d", c.events)
			}
		}
	}
}

func TestARateChangeShowsSoon(t *testing.T) { measureRateDelays(t, 11) }

// steadyDetectors give the chance that an event at a time is seen.
var steadyDetectors = []struct {
	name    string
	peak    float64 // events per second
	running func(seconds float64) float64
}{
	{"40 a day, with 10% of weather", 1.1 * fortyADay, func(s float64) float64 {
		days := s / secondsPerDay
		return (1 + 0.1*math.Copysign(1, math.Sin(2*math.Pi*days/365.25)+0.5*math.Sin(2*math.Pi*days/11))) / 1.1
	}},
	{"40 a day while it runs, on moonless nights", fortyADay, moonlessNights},
	{"10 a day while it runs, on moonless nights", fortyADay / 4, moonlessNights},
	{"400 a day while it runs, on moonless nights", 10 * fortyADay, moonlessNights},
	{"40 a day, in runs of 8 hours with stops of up to 4", fortyADay, func(s float64) float64 {
		run, into := math.Modf(s / (12 * 3600))
		return oneIf(into < 1-math.Mod(run*0.618, 1)/3)
	}},
	{"1 a second, in runs of 20 minutes with stops of 10", 1, func(s float64) float64 { return oneIf(math.Mod(s, 1800) < 1200) }},
}

// moonlessNights is 1 while both the sun and the moon are down. Nights last from 7 to 13 hours.
func moonlessNights(seconds float64) float64 {
	days := seconds / secondsPerDay
	fromMidnight := math.Abs(days - math.Round(days))
	moonPhase := days - days/29.53
	return oneIf(fromMidnight < (10+3*math.Cos(2*math.Pi*days/365.25))/48 && math.Abs(moonPhase-math.Round(moonPhase)) < 0.25)
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

// watchSteadyDetectors looks after every step of events, in streams of a bounded length.
func watchSteadyDetectors(t *testing.T, events, step int) {
	const longestStream = 150_000 // a longer one would pass the year 2262
	for k, d := range steadyDetectors {
		highest, years := 0.0, 0.0
		for done := 0; done < events; done += longestStream {
			s := &shift{rng: newRand(uint64(done + k))}
			for len(s.arrivals) < min(longestStream, events-done) {
				s.take(step, d.peak, d.running)
				if rate := s.look(); rate != nil {
					highest = max(highest, rate.Sigma)
				}
			}
			years += s.seconds / secondsPerDay / 365.25
		}
		t.Logf("%s: at most %.1fσ in %.3g years", d.name, highest, years)
		if highest > 5 {
			t.Error("that is a false alarm")
		}
	}
}

func TestWeatherAndPausesAreNoRateChange(t *testing.T) { watchSteadyDetectors(t, 5000, 25) }

func TestARateChangeIsDescribed(t *testing.T) {
	s := steadyShift(1, 5000, fortyADay)
	if r := s.look(); r.Sigma != 0 || math.Abs(r.Ratio-1) > 0.1 || math.Abs(r.PerDay/40-1) > 0.1 || !r.Since.IsZero() {
		t.Errorf("a steady rate is %+v", r)
	}
	nightly := &shift{rng: newRand(1)}
	nightly.take(2000, 1, func(s float64) float64 { return oneIf(math.Mod(s, 200) < 50) })
	near(t, "the rate while running", nightly.look().PerDay/secondsPerDay, 1, 0.1)
	near(t, "the uptime", nightly.look().Uptime, 0.25, 0.03)
	began := s.now()
	s.take(3000, fortyADay*math.Pow(1.3, 1.75), nil)
	r := s.look()
	near(t, "the old rate", r.PerDayBefore, 40, 2)
	near(t, "the new rate", r.PerDay, 63.3, 3.5)
	near(t, "the onset's error in days", r.Since.Sub(began).Hours()/24, 0, 2)
	if r.Exclude.From.After(r.Since) || !r.Exclude.Contains(s.now()) || r.Exclude.To.Sub(s.now()) > time.Second {
		t.Errorf("it offers to exclude %v for a change from %v to %v", r.Exclude, began, s.now())
	}
}

func TestARateChangeLastsUntilItEndsOrIsAccepted(t *testing.T) {
	halved := func() (*shift, time.Time) {
		s := steadyShift(2, 5000, thousandASecond)
		s.take(500, thousandASecond/2, nil)
		since := s.look().Since
		s.take(40_000, thousandASecond/2, nil) // until no earlier event is in view
		if r := s.look(); r.Sigma < 5 || math.Abs(r.Ratio-0.5) > 0.03 || !r.Since.Equal(since) {
			t.Fatalf("a lasting change is %+v", r)
		}
		return s, since
	}
	quiet := func(s *shift, what string, rate float64) {
		for range 20 {
			if r := s.look(); r.Sigma > 3 {
				t.Fatalf("%s, the rate is %+v", what, r)
			}
			s.take(300, rate, nil)
		}
		s.take(1000, rate/2, nil)
		if r := s.look(); r.Sigma < 5 || math.Abs(r.Ratio-0.5) > 0.06 {
			t.Errorf("%s, another halving is %+v", what, r)
		}
	}
	s, _ := halved()
	s.take(400, thousandASecond, nil)
	quiet(s, "after the fault's end", thousandASecond)

	s, _ = halved()
	s.memory = s.memory.Accept()
	quiet(s, "once accepted", thousandASecond/2)

	s, since := halved()
	s.arrivals = slices.DeleteFunc(s.arrivals, func(a accumulate.Arrival) bool { return a.Time >= since.UnixNano() })
	quiet(s, "once excluded", thousandASecond)
}

func TestAFaultThatIsOverIsNoRateChange(t *testing.T) {
	for _, counts := range [][3]int{{5000, 1000, 600}, {1000, 6000, 1000}} {
		s := steadyShift(3, counts[0], fortyADay)
		s.take(counts[1], fortyADay/3, nil)
		s.take(counts[2], fortyADay, nil)
		if r := s.look(); r.Sigma > 3 {
			t.Errorf("%v events, the middle ones slow, give %+v", counts, r)
		}
	}
}

func TestTheRateSurvivesTheWaysThatEventsArrive(t *testing.T) {
	for name, deliver := range map[string]func(s *shift){
		"with times in whole seconds": func(s *shift) {
			for i := range s.arrivals {
				s.arrivals[i].Time -= s.arrivals[i].Time % 1e9
			}
		},
		"with every other one 2 seconds late, and still on its way": func(s *shift) {
			due := map[int64]int64{}
			for _, a := range s.arrivals {
				due[a.Time] = a.Time + 2e9*s.rng.Int64N(2)
			}
			s.arrivals = slices.DeleteFunc(s.arrivals, func(a accumulate.Arrival) bool { return due[a.Time] > s.now().UnixNano() })
			slices.SortFunc(s.arrivals, func(a, b accumulate.Arrival) int { return int(due[a.Time] - due[b.Time]) })
		},
		"with stray times": func(s *shift) {
			s.arrivals[len(s.arrivals)-1].Time, s.arrivals[len(s.arrivals)-50].Time = 0, math.MaxInt64/2
		},
	} {
		for _, factor := range []float64{1, 0.5} {
			s := steadyShift(4, 12_000, thousandASecond)
			s.take(4000, factor*thousandASecond, nil)
			deliver(s)
			if r := s.look(); r == nil || (r.Sigma > 5) != (factor != 1) || math.Abs(r.Ratio/factor-1) > 0.15 {
				t.Errorf("%s, a factor of %v gives %+v", name, factor, r)
			}
		}
	}
}

func TestAStopIsNoRateChangeWithTimesInWholeSeconds(t *testing.T) {
	for i := range 12 {
		rate := []float64{3, 30, 1000}[i%3]
		s := steadyShift(uint64(i), 12_000+137*i, rate)
		s.seconds += []float64{600.3, 4.6, 0.7, 86400}[i%4]
		for range 40 {
			s.take(int(rate/2), rate, nil)
			for i := range s.arrivals {
				s.arrivals[i].Time -= s.arrivals[i].Time % 1e9
			}
			if r := s.look(); r != nil && r.Sigma > 3 {
				t.Fatalf("at %g a second, a stop gives %+v", rate, r)
			}
		}
	}
}

// The producer stamps each event as it sends a batch, at the pace of its own processor.
func TestTimesThatAreStampedInBatchesGiveTheDetectorsRate(t *testing.T) {
	for _, c := range []struct{ rate, period, spacing float64 }{{2000, 0.1, 1e-6}, {100, 1, 2e-4}, {0.1, 60, 1e-3}} {
		s := &shift{rng: newRand(7)}
		send := func(batches int, rate, spacing float64) {
			for range batches {
				s.seconds += c.period
				at := s.now()
				for left := c.period - s.rng.ExpFloat64()/rate; left > 0; left -= s.rng.ExpFloat64() / rate {
					at = at.Add(time.Duration(1e9 * spacing * (0.5 + s.rng.Float64())))
					s.arrivals = append(s.arrivals, accumulate.Arrival{Time: at.UnixNano(), Energy: 1})
				}
			}
		}
		batches := int(4000 / (c.rate * c.period))
		for range 2 { // with stops between runs
			send(batches/2, c.rate, c.spacing)
			s.seconds += 3000 * c.period
		}
		if send(batches, c.rate, 3*c.spacing); s.look().Sigma > 3 {
			t.Errorf("%+v: a slower processor gives %+v", c, s.look())
		}
		near(t, "the rate", s.look().PerDay/secondsPerDay/c.rate, 1, 0.1)
		if send(batches, c.rate/2, 3*c.spacing); s.look().Sigma < 5 || math.Abs(s.look().Ratio-0.5) > 0.07 {
			t.Errorf("%+v: a halving gives %+v", c, s.look())
		}
	}
}

func TestTheRateGoesByExposureWhereEventsCarryIt(t *testing.T) {
	s := steadyShift(5, 2000, fortyADay)
	grown := s.seconds
	s.take(2000, 3*fortyADay, nil)
	if r := s.look(); r.Sigma < 5 || r.ByExposure {
		t.Errorf("by time, an array that has tripled gives %+v", r)
	}
	for i, a := range s.arrivals {
		seconds := time.Unix(0, a.Time).Sub(firstNight).Seconds()
		s.arrivals[i].Exposure = seconds + 2*max(0, seconds-grown)
	}
	if r := s.look(); r.Sigma != 0 || !r.ByExposure || math.Abs(r.PerDay/120-1) > 0.1 {
		t.Errorf("by exposure, it gives %+v", r)
	}
}

func TestTimesOfArrivalShowOnlyAFall(t *testing.T) {
	for _, c := range []struct {
		rate, factor float64
		known, found bool
	}{{92, 0.02, true, true}, {92, 50, true, false}, {50_000, 0.02, false, false}} {
		s := steadyShift(6, 10_000, c.rate)
		s.take(100, c.rate*c.factor, nil)
		rate, _ := RateMemory{}.Test(&accumulate.Recent{Stretches: [][]accumulate.Arrival{s.arrivals}, ByArrival: true})
		if (rate != nil) != c.known || c.known && (rate.Sigma > 5) != c.found {
			t.Errorf("%+v gives %+v", c, rate)
		}
	}
}

func TestTheRateIsUnknownWithoutEnoughTimes(t *testing.T) {
	if r := steadyShift(7, leastBaseline+firstRateRung, 1).look(); r != nil {
		t.Errorf("%d gaps give %+v", leastBaseline+firstRateRung-1, r)
	}
	if steadyShift(7, leastBaseline+firstRateRung+1, 1).look() == nil {
		t.Error("one more gives no rate")
	}
	if r := (&shift{arrivals: make([]accumulate.Arrival, 5000)}).look(); r != nil {
		t.Errorf("events at one time give %+v", r)
	}
}

func TestTheRatesLikelihoodRatioHasItsClosedForm(t *testing.T) {
	// 10 of 100 events in half of the time, where twice the rate in the other half would give a third of them.
	want := 10*math.Log(0.1*3) + 90*math.Log(0.9*1.5)
	near(t, "the ratio", censoring{Dispersion: 1}.logRatio(liveCount{90, 7}, liveCount{10, 7}, 2), want, 1e-12)
	near(t, "with bursts", censoring{Dispersion: 4}.logRatio(liveCount{10, 7}, liveCount{90, 7}, 2), want/4, 1e-12)
	near(t, "5σ after 100 trials", paid(5, 100), 4.0236, 1e-3)
}
