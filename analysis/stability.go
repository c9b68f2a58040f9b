package analysis

// The values of Drift.Direction.
const (
	Softer = "softer"  // the window has too few events above Drift.Energy
	Harder = "harder"  // it has too many
	PileUp = "pile-up" // it has too many at Drift.Energy itself
)

// Drift compares a window with the events before it.
type Drift struct {
	Sigma     float64 `json:"sigma"` // never negative; Direction gives the sense
	Log10P    float64 `json:"log10_p"`
	Direction string  `json:"direction"`
	Energy    float64 `json:"energy"`   // where the two differ most
	Observed  int64   `json:"observed"` // the window's events above (or at) Energy
	Expected  float64 `json:"expected"` // and what the earlier events predict
	NBefore   int64   `json:"n_before"`
}

// Rate compares the rate of the latest events with the rate before them.
type Rate struct {
	Sigma  float64 `json:"sigma"`   // never negative; Ratio gives the sense
	Ratio  float64 `json:"ratio"`   // the latest rate over the earlier one
	PerDay float64 `json:"per_day"` // the latest rate of events at or above Emin
}
