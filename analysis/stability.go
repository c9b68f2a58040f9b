package analysis

import (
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
