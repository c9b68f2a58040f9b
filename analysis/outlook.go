package analysis

import (
	"math"
	"time"

	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
)

const (
	// The limit is on FP's E_half at the width limitWC, where -2ΔL = 2.71: 95% on one side.
	limitWC, limitDrop = 0.1, 2.71 / 2
	// forecastSigma is the LR from which there is something to forecast.
	forecastSigma = 2.0
)

// addOutlook adds what can be said before a discovery.
func (r *Result) addOutlook(f *fitter) {
	lr := r.headline(false).lr // NaN if it is unknown
	if lr < hintSigma && r.Fits[FP] != nil {
		r.Limit = f.lowerLimit()
	}
	// No number of events makes a discovery of what the tolerance explains.
	if anytime, ok := r.RobustSigma(StatAnytime); ok && anytime < discoverySigma && lr >= forecastSigma && r.Robust.exceedsTolerance() {
		r.Forecast = f.forecast(r.Robust.Tolerance)
	}
}

// lowerLimit is nil if even the lowest cut-off is allowed.
func (f *fitter) lowerLimit() *Limit {
	box, gamma := f.limits(fermiModel).Fix(iShape, math.Log(limitWC)), f.pure.X[iGamma]
	s := f.newSurvey(fermiModel, box)
	s.walkIndex(fermiPoint(gamma, 0, limitWC), s.fallingFromLimit(), limitWC)
	// The peaks are by falling cut-off. The limit lies below the last one that is allowed.
	highest := f.pure.Value
	for i, peak := range s.peaks {
		if peak.Value > f.pure.Value-2*limitDrop {
			s.peaks[i] = f.climb(fermiModel, peak.X, box, newton.Stop{Gain: refitGain + f.exact.Gain})
			highest = max(highest, s.peaks[i].Value)
		}
	}
	for i := len(s.peaks) - 1; i >= 0; i-- {
		if peak := s.peaks[i]; peak.Value > highest-limitDrop {
			region := &region{fitter: f, model: fermiModel, best: peak, box: box}
			if end, inside := region.edge(peak, box, iCut, -f.meanX, highest-limitDrop); inside {
				return &Limit{EHalf: region.natural(iCut, end[iCut])}
			}
			break
		}
	}
	return nil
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

// forecast follows the prior's best term, whose robust z = √(2(R - A)) is a true
// μ plus noise of unit width. After t times the events, z√t has gained μ(t - 1),
// with the variance (t - 1) from the new events and (t - 1)² from the error of μ.
// It is nil if the effect may be all noise.
func (f *fitter) forecast(tolerance float64) *Forecast {
	var best float64
	for _, term := range f.priorTerms() {
		best = max(best, term.r-allowance(tolerance, term.distance))
	}
	z, mu := math.Sqrt(2*best), math.Sqrt(2*best-overfit)
	goal := best - f.robustLogE(tolerance) - num.LogNormalTail(discoverySigma)
	needed := func(luck float64) (events int64, ok bool) {
		const firstStep, factor = 1e-3, 1.01 // more is the further events, as a share of those so far
		for more := firstStep; more < farthestGrowth; more *= factor {
			score := z + mu*more + luck*math.Sqrt(more+more*more)
			if score > 0 && score*score/(2*(1+more)) >= goal+occam*math.Log1p(more) {
				return int64(min(math.Ceil(more*f.n), math.MaxInt64/2)), true
			}
		}
		return 0, false
	}
	forecast := &Forecast{Confidence: forecastConfidence}
	var ok bool
	if forecast.Events, ok = needed(0); !ok {
		return nil
	}
	forecast.EventsLo, _ = needed(forecastReach)
	if events, ok := needed(-forecastReach); ok {
		forecast.EventsHi = &events
	}
	return forecast
}

// dateForecast counts from the last event, at the latest rate if that is known, or else at the mean one.
func (r *Result) dateForecast() {
	const secondsPerDay, lastYear = 86400, 9999 // JSON has no later time
	from, to := r.Period.From, r.Period.To
	var perDay float64
	switch {
	case r.Forecast == nil || to.IsZero():
		return
	case r.Rate != nil && r.Rate.PerDay*r.Rate.Uptime > 0:
		perDay = r.Rate.PerDay * r.Rate.Uptime
	case !from.IsZero() && to.After(from):
		perDay = float64(r.N) / to.Sub(from).Hours() * 24
	}
	forecast, days := *r.Forecast, float64(r.Forecast.Events)/perDay
	forecast.Time = time.Time{}
	if float64(to.Year())+days/365 < lastYear {
		forecast.Time = time.Unix(to.Unix()+int64(days*secondsPerDay), 0).UTC()
	}
	r.Forecast = &forecast // copies of the result share the old one
}
