package analysis

import (
	"time"

	"crmon/accumulate"
)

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
	Schema int `json:"schema"`

	// These say who made the result, as the request gave them.
	Version string    `json:"version,omitempty"`
	Commit  string    `json:"commit,omitempty"`
	Monitor string    `json:"monitor,omitempty"`
	Window  string    `json:"window,omitempty"`
	Run     string    `json:"run,omitempty"` // the run that a per-run window holds
	Time    time.Time `json:"time,omitzero"`

	Status string `json:"status"`
	Reason string `json:"reason,omitempty"` // why the status is unknown
	// NoVerdict says why the fits, though made, are no evidence for or against
	// suppression. [Result.Sigma] then gives no significance of it.
	NoVerdict string `json:"no_verdict,omitempty"`
	// WarningList has each warning with its kind. Warnings has only their texts.
	WarningList  []Warning     `json:"warning_list,omitempty"`
	Warnings     []string      `json:"warnings"`
	WarningKinds []WarningKind `json:"warning_kinds,omitempty"` // each kind once

	Emin       float64                `json:"emin"`
	Emax       float64                `json:"emax,omitempty"`  // events above it are left out, and the models end there
	N          int64                  `json:"n"`               // events at or above Emin
	Period     accumulate.Period      `json:"period,omitzero"` // from the first event to the last
	Excluded   int64                  `json:"excluded"`        // events that exclusions left out
	Exclusions []accumulate.Exclusion `json:"exclusions,omitempty"`

	TP          *TP            `json:"tp,omitempty"`
	Errors      ErrorMethod    `json:"errors,omitempty"` // how err_lo and err_hi were found
	Fits        map[Model]*Fit `json:"fits,omitempty"`
	LR          map[Model]*LR  `json:"lr,omitempty"`
	LRBest      *BestLR        `json:"lr_best,omitempty"`
	Anytime     *Anytime       `json:"anytime,omitempty"`
	Robust      *Robust        `json:"robust,omitempty"`
	Outliers    *Outliers      `json:"outliers,omitempty"`
	Limit       *Limit         `json:"limit,omitempty"`
	Forecast    *Forecast      `json:"forecast,omitempty"`
	Drift       *Drift         `json:"drift,omitempty"`
	Rate        *Rate          `json:"rate,omitempty"`
	SpectrumFit *SpectrumFit   `json:"spectrum,omitempty"`
	Joint       *Joint         `json:"joint,omitempty"`
	Timeline    *Timeline      `json:"timeline,omitempty"`
	Scan        *Scan          `json:"scan,omitempty"`
	KSTest      *KSTest        `json:"ks_test,omitempty"`
	// Sigmas holds the statistics that have no field of their own.
	Sigmas map[Statistic]float64 `json:"sigmas,omitempty"`

	// Unexcluded is the result with nothing left out, where an exclusion applies.
	// A cut that was made after a look at the energies voids Anytime's guarantee.
	Unexcluded *Result `json:"without_exclusions,omitempty"`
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

// Robust holds the significances that are left if the detector's efficiency is
// wrong by up to Tolerance, in whichever way would best fake suppression.
type Robust struct {
	Tolerance float64           `json:"tolerance"`
	TP        *float64          `json:"tp,omitempty"`
	LR        *float64          `json:"lr,omitempty"`
	Anytime   *float64          `json:"anytime,omitempty"`
	ByModel   map[Model]float64 `json:"lr_by_model,omitempty"`
	// Margin is the tolerance at which the likelihood ratio would vanish, and
	// MarginTP the one at which TP would. Each matters only while its plain sigma is high.
	Margin   *float64 `json:"margin,omitempty"`
	MarginTP *float64 `json:"margin_tp,omitempty"`
}

// Outliers tests whether the highest events stand apart from the rest. They
// stay in the result that it belongs to, since they may be real.
type Outliers struct {
	Log10P float64               `json:"log10_p"`
	Sigma  float64               `json:"sigma"`  // never negative
	Count  int64                 `json:"count"`  // 0 unless Sigma is above OutlierSigma
	Events []accumulate.TopEvent `json:"events"` // by falling energy; at most 100 of Count
	// Without is the result of the other events.
	Without *Result `json:"without,omitempty"`

	gap float64 // an energy between the two
}

// Flagged reports whether some events stand apart. o may be nil.
func (o *Outliers) Flagged() bool { return o != nil && o.Count > 0 }

// Limit is the 95% lower limit on the cut-off, given while LR is under 3σ.
type Limit struct {
	EHalf float64 `json:"e_half"` // of FP with w_c = 0.1
}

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

// Timeline is the growth of the significances with the date of the events.
type Timeline struct {
	Points []TimelinePoint `json:"points"`
	// First5Sigma has keys such as "lr" and "lr_robust".
	First5Sigma map[string]time.Time `json:"first_5_sigma"`

	fitted map[pointKey]TimelinePoint // what a later timeline can reuse
}

// TimelinePoint is the result of the events before Time.
type TimelinePoint struct {
	Time    time.Time `json:"time"`
	N       int64     `json:"n"`
	TP      *float64  `json:"tp,omitempty"`
	LR      *float64  `json:"lr,omitempty"`
	Anytime *float64  `json:"anytime,omitempty"`
	Robust  *Robust   `json:"robust,omitempty"`
}

// Sigma returns the point's TP, LR or anytime, and whether it is known.
func (p TimelinePoint) Sigma(s Statistic) (float64, bool) {
	return known(map[Statistic]*float64{StatTP: p.TP, StatLR: p.LR, StatAnytime: p.Anytime}[s])
}

// RobustSigma is like Sigma, for the robust value.
func (p TimelinePoint) RobustSigma(s Statistic) (float64, bool) {
	return (&Result{Robust: p.Robust}).RobustSigma(s)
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
	Sets   int               `json:"sets"`
	Seed   uint64            `json:"seed"`
	Failed map[Model]int     `json:"failed"` // sets that could not be fitted, left out of the p-value
	P      map[Model]float64 `json:"-"`      // what [Run] gives each Fit as its KSP
}
