package significance

import (
	"math"
	"time"

	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/num"
	"crmon/internal/present/human"
)

// Forecast is the further events that the robust Anytime should need to reach
// 5σ, if the suppression is real.
type Forecast struct {
	Events int64 `json:"events"`
	// The range holds the true number with the chance Confidence. EventsHi is nil if it has no end.
	Confidence float64   `json:"confidence"`
	EventsLo   int64     `json:"events_lo"`
	EventsHi   *int64    `json:"events_hi,omitempty"`
	Time       time.Time `json:"time,omitzero"` // when Events will have come, at the present rate
}

const (
	// forecastConfidence is the share of simulated streams whose need lies within forecastReach
	// standard deviations. That is under 1 since a stream stops at its first passing, and noise hastens that.
	forecastConfidence, forecastReach = 0.68, 0.8
	// overfit is what chance adds to 2R on average: 1 for the noise, and 2 for the search over cut-offs and shapes.
	overfit = 3.0
	// occam is how fast, with ln N, the prior's share that fits the data shrinks: by half for each of two parameters.
	occam = 1.0
	// farthestGrowth is the multiple of the events so far at which a forecast gives up.
	farthestGrowth = 1e4
)

// NewForecast follows the prior's best term, whose robust z = √(2(R - A)) is a true
// μ plus noise of unit width. After t times the events, z√t has gained μ(t - 1),
// with the variance (t - 1) from the new events and (t - 1)² from the error of μ.
// It is nil if the effect may be all noise.
func NewForecast(f *fit.Fitter, tolerance float64) *Forecast {
	var best float64
	for _, term := range f.PriorTerms() {
		best = max(best, term.R-allowance(tolerance, term.Distance))
	}
	z := math.Sqrt(2 * best)
	mu := math.Sqrt(2*best - overfit)
	goal := best - robustLogE(f, tolerance) - num.LogNormalTail(human.ObservationSigma)
	needed := func(luck float64) (events int64, ok bool) {
		const firstStep, factor = 1e-3, 1.01 // more is the further events, as a share of those so far
		for more := firstStep; more < farthestGrowth; more *= factor {
			score := z + mu*more + luck*math.Sqrt(more+more*more)
			if score > 0 && score*score/(2*(1+more)) >= goal+occam*math.Log1p(more) {
				return int64(min(math.Ceil(more*f.N), math.MaxInt64/2)), true
			}
		}
		return 0, false
	}
	forecast := &Forecast{Confidence: forecastConfidence}
	var ok bool
	forecast.Events, ok = needed(0)
	if !ok {
		return nil
	}
	forecast.EventsLo, _ = needed(forecastReach)
	if events, ok := needed(-forecastReach); ok {
		forecast.EventsHi = &events
	}
	return forecast
}
