package analysis

import (
	"math"
	"time"

	"crmon/accumulate"
)

// onsetSigma is the significance from which a change is dated.
const onsetSigma = 3

// The values of Drift.Direction.
const (
	Softer = "softer"  // the window has too few events above Drift.Energy
	Harder = "harder"  // it has too many
	PileUp = "pile-up" // it has too many at Drift.Energy itself
)

// Drift compares the latest events with those before them.
type Drift struct {
	Sigma     float64 `json:"sigma"` // never negative; Direction gives the sense
	Log10P    float64 `json:"log10_p"`
	Direction string  `json:"direction"`
	Energy    float64 `json:"energy"`   // where the two differ most
	Observed  int64   `json:"observed"` // the latest events above (or at) Energy
	Expected  float64 `json:"expected"` // and what the earlier events predict
	NBefore   int64   `json:"n_before"`
	// Events is the number of latest events: the window, or the rung of its ladder that differs most.
	Events int64 `json:"events"`
	Onset
}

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

// Onset dates a change, in event time. It is zero under 3σ.
type Onset struct {
	Since time.Time `json:"since,omitzero"`
	// Exclude is the period whose exclusion would remove the change so far. It starts as early as the change well may have.
	Exclude accumulate.Period `json:"exclude,omitzero"`
}

// onsetMargin is how far the log-likelihood may lie below its best at the start of Onset.Exclude: about 95%.
const onsetMargin = 2

// newOnset takes Unix ns, and widens the period to whole seconds.
func newOnset(earliest, since, latest int64) Onset {
	at := func(ns int64) time.Time { return time.Unix(0, ns).UTC() }
	return Onset{at(since), accumulate.Period{
		From: at(min(earliest, since)).Truncate(time.Second),
		To:   at(max(latest, since)).Truncate(time.Second).Add(time.Second),
	}}
}

// likeliestChange returns the i from lo to hi at which score is highest, and
// the least at which it is within onsetMargin of that.
func likeliestChange(lo, hi int, score func(i int) float64) (best, earliest int) {
	scores := make([]float64, hi+1-lo)
	for i := range scores {
		if scores[i] = score(lo + i); scores[i] > scores[best] {
			best = i
		}
	}
	for scores[earliest] < scores[best]-onsetMargin {
		earliest++
	}
	return lo + best, lo + earliest
}

// logRatioTerm is the share of one count in a log-likelihood ratio of counts with a fixed total.
func logRatioTerm(count, expected float64) float64 {
	if count <= 0 || expected <= 0 {
		return 0
	}
	return count * math.Log(count/expected)
}
