package analysis

import (
	"time"

	"crmon/accumulate"
	"crmon/analysis/internal/num"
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
	Provenance

	// Finding is what the result means. A result that an earlier release stored has none.
	Finding *Conclusion `json:"finding,omitempty"`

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
	Scale       *ScaleHistory  `json:"scale,omitempty"`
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

	top *Top // what model B says of the highest energies, even where there is no SpectrumFit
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

// Limit is the 95% lower limit on the cut-off, given while the top of the spectrum shows none.
type Limit struct {
	EHalf float64 `json:"e_half"` // of FP with w_c = 0.1
	// Emin is set if the spectrum has a hardening. The limit is then from the events above this energy alone.
	Emin float64 `json:"emin,omitempty"`
}

// Timeline is the growth of the significances with the date of the events.
type Timeline struct {
	Points []TimelinePoint `json:"points"`
	// First5Sigma has keys such as "lr" and "lr_robust".
	First5Sigma map[string]time.Time `json:"first_5_sigma"`
	// Passages has the same keys, and says how exactly each time is known.
	Passages map[string]Passage `json:"first_passages,omitempty"`

	// A later timeline can reuse these.
	fitted  map[pointKey]TimelinePoint
	cleared map[stretch]bool
}

// TimelinePoint is the result of the events before Time.
type TimelinePoint struct {
	Time    time.Time   `json:"time"`
	N       int64       `json:"n"`
	TP      *float64    `json:"tp,omitempty"`
	LR      *float64    `json:"lr,omitempty"`
	Anytime *float64    `json:"anytime,omitempty"`
	Robust  *Robust     `json:"robust,omitempty"`
	Finding *Conclusion `json:"finding,omitempty"` // with no systematic errors
}

// Sigma returns the point's TP, LR, anytime or finding, and whether it is known.
func (p TimelinePoint) Sigma(s Statistic) (float64, bool) {
	if s == StatFinding {
		return num.Known(p.Finding.statistic())
	}
	return num.Known(map[Statistic]*float64{StatTP: p.TP, StatLR: p.LR, StatAnytime: p.Anytime}[s])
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

// Spectrum returns a model's fitted spectrum, and whether there is one.
func (r *Result) Spectrum(m Model) (Spectrum, bool) {
	fit, names := r.Fits[m], m.Params()
	if fit == nil {
		return Spectrum{}, false
	}
	values := make([]float64, len(names))
	for i, name := range names {
		if p := fit.Params[name]; p != nil {
			values[i] = p.Value
		}
	}
	return NewSpectrum(m, values...), true
}
