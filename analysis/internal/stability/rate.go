package stability

import (
	"math"
	"slices"
	"sort"

	"crmon/accumulate"
	"crmon/analysis/internal/num"
)

// Rate compares the rate of the latest events at or above Emin with the rate before them.
type Rate struct {
	Sigma float64 `json:"sigma"` // never negative; Ratio gives the sense
	// Ratio is the latest rate over the earlier one. If part of the array is off, that part is 1 - Ratio.
	Ratio float64 `json:"ratio"`
	// The two rates, while the detector runs: pauses are left out.
	PerDay       float64 `json:"per_day"`
	PerDayBefore float64 `json:"per_day_before"`
	// Uptime is the share of the time that is no pause.
	Uptime     float64 `json:"uptime"`
	Events     int64   `json:"events"`                // behind the latest rate
	ByExposure bool    `json:"by_exposure,omitempty"` // Sigma and Ratio go by exposure, and not by time
	// EnergyShift, from 3σ, is the change of the energy scale that would give Ratio: 0.3 for energies 30% higher.
	EnergyShift *float64 `json:"energy_shift,omitempty"`
	Onset
}

const (
	// DefaultRateTolerance is by how much the higher of two rates may exceed the lower: 15% of
	// weather in the latest, and a little in the earlier one, which averages over more.
	DefaultRateTolerance = 0.2
	// The ladder starts at firstRateRung events. Its steps are small, since a change is found only when it
	// fills a rung.
	firstRateRung = 20
	rateRungStep  = math.Sqrt2
	// leastRungGaps keeps a moment's stop within one coarse timestamp under the allowance.
	leastRungGaps = 6
	// An earlier rate takes this many events, and this many different timestamps.
	leastBaseline = 50
	leastGaps     = 4
	// leastArrivalBaseline, in seconds, keeps the sending of a file without times from being taken for a
	// detector's rate.
	leastArrivalBaseline = 30
	// stepZ is the significance at which a search over every event divides a stretch into two rates.
	stepZ = 4.5
	// holdSigma is the significance from which the earlier rate is remembered.
	holdSigma = 5
	// faultsRemembered bounds the finished changes that are kept out of the earlier rate.
	faultsRemembered = 8

	secondsPerDay = 86400
)

// RateMemory is what the test of the rate carries from one refit to the next.
// It keeps a change significant after the events before it have left the store.
// The zero value starts, and its JSON is a stored format.
type RateMemory struct {
	// Times are those of events, in Unix ns.
	NormalFrom int64      `json:"normal_from,omitempty"` // the start of a rate that was accepted
	Accepted   float64    `json:"accepted,omitempty"`    // that rate, per day
	Faults     [][2]int64 `json:"faults,omitempty"`      // changes that are over

	// The present rate, if it is a change.
	PresentFrom   int64       `json:"present_from,omitempty"`
	PresentPerDay float64     `json:"present_per_day,omitempty"`
	Held          *normalRate `json:"held,omitempty"`

	// The start of an energy scale that was accepted, and of the present one if that is a change.
	NormalScaleFrom  int64 `json:"normal_scale_from,omitempty"`
	PresentScaleFrom int64 `json:"present_scale_from,omitempty"`
}

// normalRate is the rate before a change.
type normalRate struct {
	liveCount
	censoring
	ByExposure bool    `json:"by_exposure,omitempty"`
	Rate       float64 `json:"rate"` // per second or exposure, while running
	PerDay     float64 `json:"per_day"`
	Earliest   int64   `json:"earliest"` // when the change may have begun,
	Since      int64   `json:"since"`    // and when it most likely did
	Trials     float64 `json:"trials"`
}

// Accept returns the memory in which the present rate and energy scale are the normal ones.
// It changes nothing if neither has changed.
func (m RateMemory) Accept() RateMemory {
	scaleFrom := max(m.NormalScaleFrom, m.PresentScaleFrom, m.PresentFrom)
	if m.PresentFrom != 0 {
		m = RateMemory{NormalFrom: m.PresentFrom, Accepted: m.PresentPerDay}
	}
	m.NormalScaleFrom, m.PresentScaleFrom = scaleFrom, 0
	return m
}

// Test is CompareRates with the default tolerance.
func (m RateMemory) Test(recent *accumulate.Recent) (*Rate, RateMemory) {
	return CompareRates(recent, m, DefaultRateTolerance)
}

// CompareRates compares the rate of a view's latest events with the rate before them, and
// returns the memory for the next call. The rate is nil while there are too few events.
func CompareRates(recent *accumulate.Recent, m RateMemory, tolerance float64) (*Rate, RateMemory) {
	if recent == nil || len(recent.Stretches) == 0 {
		return nil, m
	}
	byExposure := carryExposure(recent)
	if latest := recent.Stretches[len(recent.Stretches)-1]; timeNear(latest, len(latest)-1) < m.NormalFrom {
		m = RateMemory{} // the clock was set back
	}
	gaps := slices.DeleteFunc(gapsOf(recent, byExposure), func(g gap) bool {
		return m.NormalFrom != 0 && g.end < m.NormalFrom ||
			slices.ContainsFunc(m.Faults, func(f [2]int64) bool { return f[0] <= g.end && g.end < f[1] })
	})
	m.PresentFrom, m.PresentPerDay = 0, 0
	var rate *Rate
	if m.Held != nil {
		rate = m.follow(gaps, tolerance, byExposure)
	}
	if rate == nil {
		rate = m.search(gaps, tolerance, byExposure, recent.ByArrival && !byExposure)
	}
	if rate == nil && m.Accepted > 0 { // it is normal by decision, until there are events to test
		rate = &Rate{Ratio: 1, PerDay: m.Accepted, PerDayBefore: m.Accepted, Uptime: 1, ByExposure: byExposure}
	}
	return rate, m
}

// rateSeries is gaps with their running sums.
type rateSeries struct {
	censoring
	tolerance float64
	gaps      []gap
	counts    []liveCount // of the first i gaps
	events    []float64   // likewise, with the censored ones
}

// stretch is the gaps from ≤ i < to of a series.
type stretch struct{ from, to int }

func newRateSeries(gaps []gap, c censoring, tolerance float64) *rateSeries {
	s := &rateSeries{c, tolerance, gaps, make([]liveCount, len(gaps)+1), make([]float64, len(gaps)+1)}
	for i, g := range gaps {
		s.counts[i+1] = liveCount{s.counts[i].Events + c.count(g).Events, s.counts[i].Live + c.count(g).Live}
		s.events[i+1] = s.events[i] + g.events
	}
	return s
}

func (s *rateSeries) countIn(x stretch) liveCount {
	return liveCount{s.counts[x.to].Events - s.counts[x.from].Events, s.counts[x.to].Live - s.counts[x.from].Live}
}

// z is the significance of the difference between two rates, beyond the weather, for one look on one side.
func (s *rateSeries) z(a, b liveCount) float64 { return math.Sqrt(2 * s.logRatio(a, b, 1+s.tolerance)) }

func (s *rateSeries) eventsIn(x stretch) float64 { return s.events[x.to] - s.events[x.from] }

// latest returns the shortest stretch at the end with this many events, or all of it.
func (s *rateSeries) latest(events float64) stretch {
	n := len(s.gaps)
	return stretch{max(0, sort.Search(n, func(i int) bool { return s.eventsIn(stretch{i, n}) < events })-1), n}
}

// step returns where the rate most likely changes within a stretch of two or more gaps, and the earliest that
// it well may.
func (s *rateSeries) step(x stretch) (best, earliest int) {
	return likeliestChange(x.from+1, x.to-1, func(i int) float64 {
		return s.logRatio(s.countIn(stretch{x.from, i}), s.countIn(stretch{i, x.to}), 1)
	})
}

// steady divides a stretch at each clear step, and appends the parts.
func (s *rateSeries) steady(parts []stretch, x stretch) []stretch {
	const mostParts = 16 // bounds the cost for a rate that never settles
	if x.to-x.from >= 2 && len(parts) < mostParts {
		i, _ := s.step(x)
		before := (stretch{x.from, i})
		after := (stretch{i, x.to})
		if s.z(s.countIn(before), s.countIn(after)) >= stepZ {
			return s.steady(s.steady(parts, before), after)
		}
	}
	return append(parts, x)
}

// paid turns the best z of some trials into a sigma.
func paid(z, trials float64) float64 {
	if logP := num.LogNormalTail(z) + math.Log(trials); logP < -math.Ln2 {
		return num.SigmaOfLogP(logP)
	}
	return 0
}

// climb returns the highest z on the ladder of the latest events against those
// before them, its rung, and the number of trials. Times of arrival rise with
// any backlog, so they can show only a fall.
func (s *rateSeries) climb(byArrival bool) (z float64, best stretch, trials float64) {
	var last stretch
	for size := float64(firstRateRung); ; size *= rateRungStep {
		rung := s.latest(size)
		before := stretch{0, rung.from}
		now, earlier := s.countIn(rung), s.countIn(before)
		if before.to < leastGaps || s.eventsIn(before) < leastBaseline ||
			byArrival && earlier.Live < leastArrivalBaseline {
			return z, best, trials
		}
		if rung == last || rung.to-rung.from < leastRungGaps {
			continue
		}
		last, trials = rung, trials+2
		if own := s.z(now, earlier); own > z && !(byArrival && now.Events*earlier.Live > earlier.Events*now.Live) {
			z, best = own, rung
		}
	}
}

// search looks for a change among the gaps, and holds the rate before one that it finds.
func (m *RateMemory) search(gaps []gap, tolerance float64, byExposure, byArrival bool) *Rate {
	if len(gaps) <= leastGaps {
		return nil
	}
	s := newRateSeries(gaps, censoringOf(gaps[:max(len(gaps)/2, leastGaps)]), tolerance)
	if byArrival { // a message's events arrive together
		s.Dispersion = max(s.Dispersion, s.events[len(gaps)]/float64(len(gaps)))
	}
	z, rung, trials := s.climb(byArrival)
	if trials == 0 {
		return nil
	}
	if paid(z, trials) < OnsetSigma {
		const shownEvents = 1000 // give the ratio to 3%
		present := s.latest(min(shownEvents, s.events[len(gaps)]/2))
		present.from = max(present.from, 1)
		return s.describe(present, s.normal(stretch{0, present.from}, byExposure), paid(z, trials))
	}

	parts := s.steady(nil, stretch{0, len(gaps)})
	if len(parts) == 1 {
		parts = []stretch{{0, rung.from}, rung}
	}
	present := parts[len(parts)-1]
	earlier := parts[:len(parts)-1]
	usual := slices.MaxFunc(earlier, func(a, b stretch) int { return int(s.eventsIn(a) - s.eventsIn(b)) })
	if len(earlier) > 1 { // the present may be the return from a fault
		z = min(z, s.z(s.countIn(present), s.countIn(usual)))
		if s.eventsIn(earlier[0]) >= 2*leastBaseline {
			z = min(z, s.z(s.countIn(present), s.countIn(earlier[0])))
		}
	}
	normal := s.normal(usual, byExposure)
	best, earliest := s.step(stretch{earlier[len(earlier)-1].from, present.to})
	normal.Earliest = gaps[earliest].end
	normal.Since = gaps[best].end
	normal.Trials = trials
	rate := s.describe(stretch{best, present.to}, normal, paid(z, trials))
	m.note(rate, normal.Since)
	if rate.Sigma >= holdSigma {
		m.Held = normal
	}
	return rate
}

// follow compares the present rate with the one that is held, and lets that go once they agree.
func (m *RateMemory) follow(gaps []gap, tolerance float64, byExposure bool) *Rate {
	held := m.Held
	gaps = gaps[sort.Search(len(gaps), func(i int) bool { return gaps[i].end >= held.Since }):]
	if len(gaps) == 0 || byExposure != held.ByExposure { // the change was excluded
		m.Held = nil
		return nil
	}
	s := newRateSeries(gaps, held.censoring, tolerance)
	parts := s.steady(nil, stretch{0, len(gaps)})
	present := parts[len(parts)-1]
	rate := s.describe(present, held, paid(s.z(s.countIn(present), held.liveCount), held.Trials))
	m.note(rate, gaps[present.from].end)
	if rate.Sigma < OnsetSigma {
		m.Held = nil
		m.Faults = append(slices.Clone(m.Faults[max(0, len(m.Faults)+1-faultsRemembered):]),
			[2]int64{held.Since, gaps[present.from].end})
	}
	return rate
}

// note keeps what Accept needs.
func (m *RateMemory) note(rate *Rate, from int64) {
	if rate.Sigma >= OnsetSigma {
		m.PresentFrom, m.PresentPerDay = from, rate.PerDay
	}
}

func (s *rateSeries) normal(x stretch, byExposure bool) *normalRate {
	gaps := s.gaps[x.from:x.to]
	return &normalRate{
		liveCount: s.countIn(x), censoring: s.censoring, ByExposure: byExposure,
		Rate: runningRate(gaps, gapLength), PerDay: secondsPerDay * runningRate(gaps, gapSeconds),
	}
}

func (s *rateSeries) describe(present stretch, normal *normalRate, sigma float64) *Rate {
	gaps := s.gaps[present.from:present.to]
	rate := &Rate{
		Sigma: sigma, Ratio: runningRate(gaps, gapLength) / normal.Rate,
		PerDay: secondsPerDay * runningRate(gaps, gapSeconds), PerDayBefore: normal.PerDay,
		Events: int64(s.eventsIn(present)), ByExposure: normal.ByExposure, Uptime: uptime(gaps),
	}
	if sigma >= OnsetSigma {
		rate.Onset = newOnset(normal.Earliest, normal.Since, s.gaps[s.endOfChange(present, normal)-1].end)
	}
	return rate
}

// endOfChange leaves out of a changed stretch the gaps at its end that are like the normal ones again. That shows
// some time before the return is significant.
func (s *rateSeries) endOfChange(x stretch, normal *normalRate) int {
	score := func(end int) float64 {
		after := s.countIn(stretch{end, x.to})
		others := liveCount{normal.Events + after.Events, normal.Live + after.Live}
		return s.logRatio(s.countIn(stretch{x.from, end}), others, 1)
	}
	best, latest := likeliestEnd(x.from+1, x.to, score)
	if score(best) > score(x.to)+endMargin {
		return latest
	}
	return x.to
}
