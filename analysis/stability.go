package analysis

import (
	"cmp"
	"fmt"
	"time"

	"crmon/accumulate"
	"crmon/analysis/internal/stability"
)

// WarnDrift says that drift could not be tested.
const WarnDrift WarningKind = "drift"

// addDrift sets r.Drift, if there are events before the window.
func (r *Result) addDrift(window, before *accumulate.Summary, recent *accumulate.Recent, first int) {
	if before == nil {
		return
	}
	drift, err := stability.CompareSpectra(window, before, recent, first)
	if err != nil {
		r.Warn(WarnDrift, "drift can't be tested: %v", err)
	}
	r.Drift = drift
}

// RateTolerances returns the tolerances in force, for the latest events and for long stretches.
func (s Settings) RateTolerances() (latest, long float64) {
	latest = *cmp.Or(s.RateTolerance, new(stability.DefaultRateTolerance))
	return latest, *cmp.Or(s.LongRateTolerance, new(min(stability.DefaultLongTolerance, latest)))
}

func (s Settings) validateRateTolerances() error {
	const mostLatest, mostLong = 10, 0.9
	latest, long := s.RateTolerances()
	switch {
	case !(latest >= 0 && latest < mostLatest):
		return fmt.Errorf("rate_tolerance: %g is not from 0 to under %d (0.2 means 20%%)", latest, mostLatest)
	case !(long >= 0 && long <= mostLong):
		return fmt.Errorf("long_rate_tolerance: %g is outside 0 to %g (0.05 means 5%%)", long, mostLong)
	}
	return nil
}

// addRate tests the rate and the energy scale of a growing set. Its origin may have the first test's outcome.
func (r *Result) addRate(in Input, s Settings) {
	latest, long := s.RateTolerances()
	r.Rate = in.Origin.Rate
	if in.Sliding || in.Before != nil {
		return
	}
	if r.Rate == nil {
		r.Rate, _ = stability.CompareRates(in.Recent, RateMemory{}, latest)
	}
	r.Scale = stability.CompareMonths(in.Origin.Months, in.Origin.NormalScaleFrom, long)
}

// Remembering returns the input with its rate tested, and its energy scale to be tested,
// as a memory has them. It also returns the memory for the next refit.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (in Input) Remembering(m RateMemory, s Settings) (Input, RateMemory) {
	latest, long := s.RateTolerances()
	in.Origin.Rate, m = stability.CompareRates(in.Recent, m, latest)
	in.Recent = nil
	if from := max(m.NormalScaleFrom, m.NormalFrom); from != 0 {
		in.Origin.NormalScaleFrom = time.Unix(0, from).UTC()
	}
	m.PresentScaleFrom = 0
	scale := stability.CompareMonths(in.Origin.Months, in.Origin.NormalScaleFrom, long)
	if scale != nil && !scale.Since.IsZero() {
		m.PresentScaleFrom = scale.Since.UnixNano()
	}
	return in, m
}

// explainScale turns each stretch's rate into the energy scale that it implies.
func (r *Result) explainScale() {
	if pure := r.Fits[P]; r.Scale != nil && pure != nil {
		r.Scale = stability.WithIndex(r.Scale, pure.Params["gamma"].Value)
	}
}

// AddRate sets r.Rate from a view's latest events, and returns the memory for
// the next call. r.Rate stays nil while there are too few of them.
func (r *Result) AddRate(recent *accumulate.Recent, m RateMemory) RateMemory {
	r.Rate, m = m.Test(recent)
	r.conclude()
	return m
}

// The values of Drift.Direction.
const (
	Softer = stability.Softer // the window has too few events above Drift.Energy
	Harder = stability.Harder // it has too many
	PileUp = stability.PileUp // it has too many at Drift.Energy itself
)

// Drift compares the latest events with those before them.
//
//	Sigma     float64 // never negative; Direction gives the sense
//	Log10P    float64
//	Direction string
//	Energy    float64 // where the two differ most
//	Observed  int64   // the latest events above (or at) Energy
//	Expected  float64 // and what the earlier events predict
//	NBefore   int64
//	Events    int64 // the latest events: the window, or the rung of its ladder that differs most
//	Onset
type Drift = stability.Drift

// Rate compares the rate of the latest events at or above Emin with the rate before them.
//
//	Sigma                float64  // never negative; Ratio gives the sense
//	Ratio                float64  // the latest rate over the earlier one
//	PerDay, PerDayBefore float64  // while the detector runs: pauses are left out
//	Uptime               float64  // the share of the time that is no pause
//	Events               int64    // behind the latest rate
//	ByExposure           bool     // Sigma and Ratio go by exposure, and not by time
//	EnergyShift          *float64 // from 3σ, the change of the energy scale that would give Ratio
//	Onset
type Rate = stability.Rate

// ScaleHistory compares the events per exposure of long stretches of time, for a slow move of the energy scale.
//
//	Sigma        float64 // never negative; Ratio gives the sense
//	ScaleStretch         // the present one: since the change or, if there is none, up to a year
//	ByExposure   bool    // the events carry the exposure; otherwise time stands for it
//	Tolerance    float64 // the change of the rate that is no change
//	Onset
//	Stretches []ScaleStretch // of whole months, by rising time
type ScaleHistory = stability.ScaleHistory

// ScaleStretch compares one stretch of time with the usual one.
//
//	From, To        time.Time
//	Events          int64
//	Ratio           float64  // its events per exposure, over the usual
//	Shift, ShiftErr *float64 // the move of the energy scale that would give Ratio: 0.07 for energies 7% higher
type ScaleStretch = stability.ScaleStretch

// Onset dates a change, in event time. It is zero under 3σ.
//
//	Since   time.Time
//	Exclude accumulate.Period // whose exclusion would remove the change so far
type Onset = stability.Onset

// RateMemory is what the test of the rate carries from one refit to the next.
// It keeps a change significant after the events before it have left the store.
// The zero value starts, and its JSON is a stored format. Its methods are:
//
//	Test(*accumulate.Recent) (*Rate, RateMemory) // the rate, or nil, and the memory for the next call
//	Accept() RateMemory                          // the memory in which the present rate is the normal one
type RateMemory = stability.RateMemory
