// Package analysis fits power laws through a detector and tests for flux
// suppression: a summary in, a result out. It does no I/O and reads no clock.
package analysis

import "time"

// Schema is the version of a result's JSON form.
const Schema = 1

// The values of Result.Status.
const (
	StatusOK      = "ok"
	StatusUnknown = "unknown"
)

// Result is one analysis of one set of events. Energies are in EeV. What could
// not be computed is nil; no number is NaN or infinite.
type Result struct {
	Schema   int       `json:"schema"`
	Monitor  string    `json:"monitor,omitempty"` // Monitor, Window, Run and Time are the caller's to set
	Window   string    `json:"window,omitempty"`
	Run      string    `json:"run,omitempty"` // the run that a per-run window holds
	Time     time.Time `json:"time,omitzero"`
	Status   string    `json:"status"`
	Reason   string    `json:"reason,omitempty"` // why the status is unknown
	Warnings []string  `json:"warnings"`
	Emin     float64   `json:"emin"`
	N        int64     `json:"n"` // events at or above Emin

	TP      *TP            `json:"tp,omitempty"`
	Errors  ErrorMethod    `json:"errors,omitempty"` // how err_lo and err_hi were found
	Fits    map[Model]*Fit `json:"fits,omitempty"`
	LR      map[Model]*LR  `json:"lr,omitempty"`
	LRBest  *BestLR        `json:"lr_best,omitempty"`
	Anytime *Anytime       `json:"anytime,omitempty"`
	Drift   *Drift         `json:"drift,omitempty"`
	Scan    *Scan          `json:"scan,omitempty"`
	KSTest  *KSTest        `json:"ks_test,omitempty"`
}

// TP is the tail-power statistic.
type TP struct {
	Tau        float64  `json:"tau"`
	Sigma      *float64 `json:"sigma,omitempty"` // against the folded power law
	SigmaIdeal float64  `json:"sigma_ideal"`     // the paper's, which ignores the detector
}

// Fit is the global maximum of one model's likelihood.
type Fit struct {
	LogLik    float64           `json:"loglik"` // of the density per EeV
	Converged bool              `json:"converged"`
	KS        float64           `json:"ks"`
	KSP       *float64          `json:"ks_p,omitempty"`
	Params    map[string]*Param `json:"params"`
	// EHalf is where DP has fallen to half of its low-energy power law: 2^(1/(δ-γ)) E_b.
	EHalf *float64 `json:"e_half,omitempty"`
	// Correlations has keys such as "gamma,e_break". A parameter on a limit has none.
	Correlations map[string]float64 `json:"correlations,omitempty"`
	Contours     []Contour          `json:"contours,omitempty"`
	Binned       *BinnedFit         `json:"binned,omitempty"`
}

// Param is a fitted parameter. An interval that reaches a limit has no error on that side.
type Param struct {
	Value   float64  `json:"value"`
	ErrLo   *float64 `json:"err_lo,omitempty"`
	ErrHi   *float64 `json:"err_hi,omitempty"`
	SysUp   *float64 `json:"sys_up,omitempty"` // signed change when energies move up
	SysDown *float64 `json:"sys_down,omitempty"`
	AtBound bool     `json:"at_bound"`
}

// Contour is the closed curve -2ΔL = 2.30 in two parameters.
type Contour struct {
	X       string       `json:"x"`
	Y       string       `json:"y"`
	Points  [][2]float64 `json:"points"`
	Clipped bool         `json:"clipped"` // part of it runs along a parameter's limit
}

// BinnedFit is the least-χ² fit to a histogram in lg E.
type BinnedFit struct {
	Params    map[string]*Param `json:"params"` // errors from the curvature of χ²
	Chi2      float64           `json:"chi2"`
	NDF       int               `json:"ndf"`
	BinWidth  float64           `json:"bin_width"` // in lg E
	Converged bool              `json:"converged"`
}

// LR compares a suppressed model with the pure power law.
type LR struct {
	R           float64  `json:"r"`
	Sigma       float64  `json:"sigma"` // calibrated on null simulations
	Log10P      float64  `json:"log10_p"`
	Log10PPaper *float64 `json:"log10_p_paper,omitempty"`
}

// BestLR is the better of DP and FP, with the price of choosing paid.
type BestLR struct {
	Model  Model   `json:"model"`
	Sigma  float64 `json:"sigma"`
	Log10P float64 `json:"log10_p"`
}

// Anytime is the evidence for suppression that stays valid however often it is looked at.
type Anytime struct {
	LogE  float64 `json:"log_e"` // natural logarithm of the e-value
	Sigma float64 `json:"sigma"`
}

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

// Scan is the pure power law against Emin. It is a diagnostic: no significance
// in it pays for the choice of Emin.
type Scan struct {
	BestEmin float64     `json:"best_emin"` // minimises the KS distance
	MinTail  int         `json:"min_tail"`
	Floor    float64     `json:"floor,omitempty"` // the lowest Emin allowed, if any
	Note     string      `json:"note"`
	Points   []ScanPoint `json:"points"`
}

// ScanPoint is the pure power law above one Emin. The statistical error of a sigma is 1.
type ScanPoint struct {
	Emin      float64  `json:"emin"`
	N         int64    `json:"n"`
	Gamma     Param    `json:"gamma"`
	TP        *float64 `json:"tp,omitempty"`
	TPSysUp   *float64 `json:"tp_sys_up,omitempty"` // signed change
	TPSysDown *float64 `json:"tp_sys_down,omitempty"`
	KS        float64  `json:"ks"`
}

// KSTest records the simulation behind the fits' KSP.
type KSTest struct {
	Sets   int           `json:"sets"`
	Seed   uint64        `json:"seed"`
	Failed map[Model]int `json:"failed"` // sets that could not be fitted, left out of the p-value
}
