package stability

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"crmon/accumulate"
	"crmon/analysis/internal/fixture"
)

const longTolerance = 0.05

// site is a detector with a known exposure, and a seasonal wave of ±5% in its rate.
type site struct {
	start  time.Time
	perDay float64
	phase  float64
	factor func(t time.Time) float64 // on the rate
	byTime bool
}

func newSite(rng *rand.Rand, perDay float64) site {
	start := time.Date(2010, time.Month(1+rng.IntN(12)), 1, 0, 0, 0, 0, time.UTC)
	return site{start: start, perDay: perDay, phase: 2 * math.Pi * rng.Float64(), factor: func(time.Time) float64 { return 1 }}
}

func between(from, to time.Time, factor float64) func(time.Time) float64 {
	return func(t time.Time) float64 {
		if t.Before(from) || !t.Before(to) {
			return 1
		}
		return factor
	}
}

var never = time.Date(3000, 1, 1, 0, 0, 0, 0, time.UTC)

func (s site) months(rng *rand.Rand, count int) (months []accumulate.Month) {
	for i := range count {
		m := accumulate.Month{Period: accumulate.Period{From: s.start.AddDate(0, i, 0), To: s.start.AddDate(0, i+1, 0)}}
		var expected float64
		for t := m.From; t.Before(m.To); t = t.Add(24 * time.Hour) {
			expected += s.perDay * s.factor(t) * (1 + 0.05*math.Sin(2*math.Pi*float64(t.Unix())/secondsPerDay/daysPerYear+s.phase))
			m.Years += 1 / daysPerYear
		}
		m.Events = int64(distuv.Poisson{Lambda: expected, Src: rng}.Rand())
		if !s.byTime {
			m.Exposure = 5500 * m.Years
		}
		months = append(months, m)
	}
	return months
}

func sigmaOf(months []accumulate.Month) float64 {
	if h := CompareMonths(months, time.Time{}, longTolerance); h != nil {
		return h.Sigma
	}
	return 0
}

// ruleSigma is the level of the default rule.
const ruleSigma = 4

func TestAStepOfTheScaleIsFoundWithinAYearAndDated(t *testing.T) {
	for _, c := range []struct {
		index, shift float64
		yearsBefore  int
		leastFound   int // of 100
	}{{3.2, 0.07, 1, 98}, {3.2, -0.07, 1, 98}, {3.2, 0.07, 5, 100}, {2.75, 0.07, 3, 90}} {
		rng := fixture.NewRand(1)
		var found, waited, dated, covered int
		var shifts float64
		for range 100 {
			s := newSite(rng, 40)
			step := s.start.AddDate(c.yearsBefore, 0, rng.IntN(28))
			s.factor = between(step, never, math.Pow(1+c.shift, c.index-1))
			months := s.months(rng, 12*c.yearsBefore+12)
			for n := 12*c.yearsBefore + 1; n <= len(months); n++ {
				if sigmaOf(months[:n]) > ruleSigma {
					found++
					waited += n - 12*c.yearsBefore
					break
				}
			}
			h := WithIndex(CompareMonths(months, time.Time{}, longTolerance), c.index)
			shifts += *h.Shift / 100
			if h.Since.Sub(step).Abs() < 45*24*time.Hour {
				dated++
			}
			if h.Exclude.Contains(step) {
				covered++
			}
		}
		t.Logf("%+v: %d found, after %.1f months; %d dated to 45 days, %d within the offered period; shift %.3f",
			c, found, float64(waited)/float64(found), dated, covered, shifts)
		if found < c.leastFound || dated < 80 || math.Abs(shifts-c.shift) > 0.005 {
			t.Errorf("%+v: too few, or the wrong size", c)
		}
	}
}

func TestSeasonsRaiseNothingInAThousandYears(t *testing.T) {
	for _, c := range []struct {
		perDay float64
		byTime bool
		years  int
	}{{40, false, 10}, {40, true, 2}, {1e5, false, 2}, {0.5, false, 5}} {
		rng, highest := fixture.NewRand(2), 0.0
		for range 1000 / c.years {
			s := newSite(rng, c.perDay)
			s.byTime = c.byTime
			months := s.months(rng, 12*c.years)
			usable, _ := usableMonths(months)
			h := newHistory(usable, longTolerance)
			for n := range usable {
				var found ScaleHistory
				h.test(stretch{0, n + 1}, &found)
				highest = max(highest, found.Sigma)
			}
		}
		t.Logf("%+v: at most %.1f sigma", c, highest)
		if highest > ruleSigma {
			t.Errorf("%+v: it fired", c)
		}
	}
}

func TestAChangeEndsWhenItIsOverOrAccepted(t *testing.T) {
	rng := fixture.NewRand(3)
	s := newSite(rng, 400)
	from, to := s.start.AddDate(3, 0, 10), s.start.AddDate(4, 0, 0)
	s.factor = between(from, to, 1.16)
	months := s.months(rng, 60)
	during := CompareMonths(months[:48], time.Time{}, longTolerance)
	if during.Sigma < 10 || during.Since.Sub(from).Abs() > 15*24*time.Hour || math.Abs(during.Ratio-1.16) > 0.015 {
		t.Errorf("during it: %g sigma, for %g since %v", during.Sigma, during.Ratio, during.Since)
	}
	if after := CompareMonths(months[:52], time.Time{}, longTolerance); after.Sigma >= OnsetSigma || !after.Since.IsZero() {
		t.Errorf("four months after it: %+v", after)
	}
	if accepted := CompareMonths(months[:48], during.Since, longTolerance); accepted.Sigma >= OnsetSigma || accepted.Stretches[0].Ratio > 0.92 {
		t.Errorf("once accepted: %+v", accepted)
	}
	if back := CompareMonths(months, during.Since, longTolerance); back.Sigma < 10 || back.Ratio > 0.9 {
		t.Errorf("the end of what was accepted: %+v", back)
	}
}

func TestStretchesAreFewAndHoldEveryEvent(t *testing.T) {
	rng := fixture.NewRand(5)
	for count, want := range map[int]int{3: 0, 24: 24, 60: 20, 240: 20} {
		s := newSite(rng, 40)
		s.start = time.Date(2010, 1, 1, 0, 0, 0, 0, time.UTC)
		months := s.months(rng, count)
		h := CompareMonths(months, time.Time{}, longTolerance)
		if h == nil {
			if want > 0 {
				t.Errorf("%d months give nothing", count)
			}
			continue
		}
		var events int64
		for _, m := range months {
			events += m.Events
		}
		for _, stretch := range h.Stretches {
			events -= stretch.Events
		}
		if len(h.Stretches) != want || events != 0 {
			t.Errorf("%d months give %d stretches, which lack %d events", count, len(h.Stretches), events)
		}
	}
}
