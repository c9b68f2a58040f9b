package stability

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
	"time"

	"crmon/accumulate"
)

// ScaleHistory compares the events per exposure of long stretches of time. Over months the weather averages
// out, so it sees a far smaller change than Rate does, such as a slow move of the energy scale.
type ScaleHistory struct {
	Sigma float64 `json:"sigma"` // never negative; Ratio gives the sense
	// The embedded stretch is the present one: since the change or, if there is none, up to a year.
	ScaleStretch
	ByExposure bool    `json:"by_exposure,omitempty"` // the events carry the exposure; otherwise time stands for it
	Tolerance  float64 `json:"tolerance"`             // the change of the rate that is no change
	Onset
	Stretches []ScaleStretch `json:"stretches"` // of whole months, by rising time
}

// ScaleStretch compares one stretch of time with the usual one.
type ScaleStretch struct {
	From   time.Time `json:"from"`
	To     time.Time `json:"to"`
	Events int64     `json:"events"`
	Ratio  float64   `json:"ratio"` // its events per exposure, over the usual
	// Shift is the move of the energy scale that would give Ratio: 0.07 for energies 7% higher. It needs a fit.
	Shift    *float64 `json:"shift,omitempty"`
	ShiftErr *float64 `json:"shift_err,omitempty"` // from the count of the stretch's events
}

// WithIndex returns a copy with the shifts. The events above a threshold grow as the scale to the power γ - 1.
func WithIndex(h *ScaleHistory, gamma float64) *ScaleHistory {
	explain := func(s *ScaleStretch) {
		scale := math.Pow(s.Ratio, 1/(gamma-1))
		s.Shift = new(scale - 1)
		s.ShiftErr = new(scale / math.Sqrt(float64(s.Events)) / (gamma - 1))
	}
	explained := *h
	explained.Stretches = slices.Clone(h.Stretches)
	explain(&explained.ScaleStretch)
	for i := range explained.Stretches {
		explain(&explained.Stretches[i])
	}
	return &explained
}

const (
	// DefaultLongTolerance is the seasonal wave that the comparison of months allows for.
	DefaultLongTolerance = 0.05

	daysPerYear = 365.25
	// leastYears is the shortest stretch that is compared: over 50 days, a spell of weather has averaged out.
	leastYears = 50 / daysPerYear
	// partZ is the significance, at one look, at which a history is divided once more.
	partZ = 4
)

// month is one month's events and exposure, in any unit.
type month struct {
	accumulate.Period
	liveCount
	years  float64
	season complex128 // e^(2πi·time of year), at its middle
}

// history is months with their running sums.
type history struct {
	months    []month
	tolerance float64
	sums      []monthSums // of the first i months
}

type monthSums struct {
	liveCount
	years  float64
	season complex128 // weighted by the exposure
}

// CompareMonths returns the history of some months, or nil if they span too little. Only the
// months from normalFrom on are tested, since the scale that began then has been accepted.
func CompareMonths(all []accumulate.Month, normalFrom time.Time, tolerance float64) *ScaleHistory {
	months, byExposure := usableMonths(all)
	h := newHistory(months, tolerance)
	whole := stretch{0, len(months)}
	if _, _, trials := h.bestSplit(whole); trials == 0 {
		return nil
	}
	tested := whole
	for tested.from < whole.to-1 && months[tested.from].From.Before(normalFrom) {
		tested.from++
	}
	found := &ScaleHistory{ByExposure: byExposure, Tolerance: tolerance}
	usual, present := h.test(tested, found)
	found.ScaleStretch = h.describe(present, usual)
	for _, block := range h.blocks() {
		found.Stretches = append(found.Stretches, h.describe(block, usual))
	}
	return found
}

// usableMonths returns the months that have events and an exposure: their own, if most events carry one.
func usableMonths(all []accumulate.Month) (months []month, byExposure bool) {
	var carrying, events int64
	for _, m := range all {
		events += m.Events
		if m.Exposure > 0 {
			carrying += m.Events
		}
	}
	byExposure = 2*carrying > events
	for _, m := range all {
		live := m.Years
		if byExposure {
			live = m.Exposure
		}
		if m.Events > 0 && live > 0 {
			middle := float64(m.From.Unix()+m.To.Unix()) / 2 / secondsPerDay / daysPerYear
			season := cmplx.Rect(1, 2*math.Pi*middle)
			months = append(months, month{m.Period, liveCount{float64(m.Events), live}, m.Years, season})
		}
	}
	return months, byExposure
}

func (c liveCount) rate() float64 { return c.Events / c.Live }

func newHistory(months []month, tolerance float64) *history {
	h := &history{months, tolerance, make([]monthSums, len(months)+1)}
	for i, m := range months {
		sum := h.sums[i]
		sum.Events += m.Events
		sum.Live += m.Live
		sum.years += m.years
		sum.season += complex(m.Live, 0) * m.season
		h.sums[i+1] = sum
	}
	return h
}

func (h *history) in(x stretch) monthSums {
	a, b := h.sums[x.from], h.sums[x.to]
	return monthSums{liveCount{b.Events - a.Events, b.Live - a.Live}, b.years - a.years, b.season - a.season}
}

// z compares two stretches. A yearly wave with the tolerance as its amplitude can part two
// seasons by twice that, so the allowance is the tolerance, or what such a wave could do if that is more.
func (h *history) z(x, y stretch) float64 {
	a, b := h.in(x), h.in(y)
	bySeason := cmplx.Abs(a.season/complex(a.Live, 0) - b.season/complex(b.Live, 0))
	allowed := math.Pow(1-h.tolerance, -max(bySeason, 1))
	return math.Sqrt(2 * censoring{Dispersion: 1}.logRatio(a.liveCount, b.liveCount, allowed))
}

// bestSplit returns the month from which a stretch differs most from its part before, and the looks that this took.
func (h *history) bestSplit(x stretch) (best int, z, trials float64) {
	for i := x.from + 1; i < x.to; i++ {
		before, after := stretch{x.from, i}, stretch{i, x.to}
		if min(h.in(before).years, h.in(after).years) < leastYears {
			continue
		}
		trials += 2
		if own := h.z(before, after); own > z {
			best, z = i, own
		}
	}
	return best, z, trials
}

// steady divides a stretch at each clear step, and appends the parts.
func (h *history) steady(parts []stretch, x stretch) []stretch {
	if i, z, _ := h.bestSplit(x); z >= partZ {
		return h.steady(h.steady(parts, stretch{x.from, i}), stretch{i, x.to})
	}
	return append(parts, x)
}

// test sets the sigma and the onset, and returns the usual and the present stretch. The present is the last steady
// part, and the usual the fullest before it, so a fault that is over is no change.
func (h *history) test(x stretch, found *ScaleHistory) (usual, present stretch) {
	split, z, trials := h.bestSplit(x)
	if trials > 0 {
		found.Sigma = paid(z, trials)
	}
	if found.Sigma < OnsetSigma {
		const year = 12
		return x, stretch{x.to - min(year, (x.to-x.from+1)/2), x.to}
	}
	parts := h.steady(h.steady(nil, stretch{x.from, split}), stretch{split, x.to})
	present, earlier := parts[len(parts)-1], parts[:len(parts)-1]
	usual = slices.MaxFunc(earlier, func(a, b stretch) int { return cmp.Compare(h.in(a).Events, h.in(b).Events) })
	found.Sigma = paid(h.z(usual, present), trials)
	if found.Sigma >= OnsetSigma {
		found.Onset = h.withoutSeasons(parts).date(earlier[len(earlier)-1], present)
		if h.months[present.from].From.Before(found.Since) { // that month is a mixture, and would dilute the size
			present.from++
		}
	}
	return usual, present
}

// withoutSeasons returns the history with the yearly wave of its steady parts put into the exposures.
// Left in, that wave would move the date of a small step by months.
func (h *history) withoutSeasons(parts []stretch) *history {
	var wave complex128 // the first Fourier coefficient of the residuals
	var events float64
	for _, part := range parts {
		rate := h.in(part).rate()
		for _, m := range h.months[part.from:part.to] {
			wave += complex(m.Events-rate*m.Live, 0) * m.season
			events += m.Events
		}
	}
	amplitude := min(2*cmplx.Abs(wave)/events, h.tolerance)
	months := slices.Clone(h.months)
	for i, m := range months {
		months[i].Live *= 1 + amplitude*math.Cos(cmplx.Phase(m.season)-cmplx.Phase(wave))
	}
	return newHistory(months, h.tolerance)
}

// date finds when the rate of one stretch gave way to that of the next. Within a month,
// that is where the two rates together give its events.
func (h *history) date(before, after stretch) Onset {
	old, present := h.in(before).rate(), h.in(after).rate()
	logLikelihood := func(c liveCount, rate float64) float64 { return c.Events*math.Log(rate) - c.Live*rate }
	shareOfPresent := func(m month) float64 { return min(max((m.rate()-old)/(present-old), 0), 1) }
	best, earliest := likeliestChange(before.from, after.to-1, func(i int) float64 {
		m := h.months[i]
		return logLikelihood(h.in(stretch{before.from, i}).liveCount, old) +
			logLikelihood(m.liveCount, old+(present-old)*shareOfPresent(m)) +
			logLikelihood(h.in(stretch{i + 1, after.to}).liveCount, present)
	})
	m := h.months[best]
	since := m.To.Add(-time.Duration(shareOfPresent(m) * float64(m.To.Sub(m.From)))).Round(24 * time.Hour)
	return newOnset(h.months[earliest].From.UnixNano(), since.UnixNano(), h.months[after.to-1].To.UnixNano())
}

func (h *history) describe(x, usual stretch) ScaleStretch {
	sums := h.in(x)
	return ScaleStretch{
		From: h.months[x.from].From, To: h.months[x.to-1].To,
		Events: int64(sums.Events), Ratio: sums.rate() / h.in(usual).rate(),
	}
}

// blocks groups the months into quarters, half years or years of the calendar, until they are few and full enough.
func (h *history) blocks() (blocks []stretch) {
	const most, fewest, enoughEvents = 30, 8, 400
	number := func(m month) int { return 12*m.From.Year() + int(m.From.Month()) - 1 }
	events := h.sums[len(h.months)].Events
	for _, length := range []int{1, 3, 6, 12, 24, 60} {
		blocks = nil
		for i, m := range h.months {
			if i == 0 || number(m)/length != number(h.months[i-1])/length {
				blocks = append(blocks, stretch{from: i})
			}
			blocks[len(blocks)-1].to = i + 1
		}
		if len(blocks) <= most && (len(blocks) <= 2*fewest || events/float64(len(blocks)) >= enoughEvents) {
			break
		}
	}
	return blocks
}
