package analysis

import (
	"fmt"
	"math"

	"crmon/analysis/internal/num"
)

// SpectrumFit is model B, a power law with any number of breaks, and the flux
// that it unfolds:
//
//	J(E) ∝ E^-γ1 · Π_i [1 + (E/E_i)^(1/ω_i)]^((γ_i - γ_(i+1)) ω_i)
type SpectrumFit struct {
	// N is the events that were fitted. A daemon searches for breaks less often
	// than it refits, so its result's N may be larger.
	N         int64     `json:"n"`
	Converged bool      `json:"converged"`
	Indices   []Param   `json:"indices"`  // one more than Features, by rising energy
	Features  []Feature `json:"features"` // by rising energy

	Deviance float64 `json:"deviance"` // 2 Σ (μ - n + n ln(n/μ)) over Points
	DOF      int     `json:"dof"`
	// Log10P is the chance of a deviance this large if the model is true, and
	// Log10PRobust that chance after the allowance for the detector's description.
	// Both are nil with no degree of freedom.
	Log10P       *float64 `json:"log10_p,omitempty"`
	Log10PRobust *float64 `json:"log10_p_robust,omitempty"`

	// Exposure is in km² sr yr. It is 0 if it is unknown or differs between bins.
	Exposure float64 `json:"exposure,omitempty"`
	// Norm is the model's factor: J(E) = Norm (E/EeV)^-γ1 Π..., per EeV km² sr yr. It needs an exposure.
	Norm   *float64    `json:"norm,omitempty"`
	Points []FluxPoint `json:"points"`

	warnings []warning // for the result that takes this fit
}

// SetSpectrum adds model B's fit, which may be nil, to the result of [Analyze]. [Run] does both.
func (r *Result) SetSpectrum(fit *SpectrumFit) {
	r.addSpectrum(fit)
	r.conclude()
}

func (r *Result) addSpectrum(fit *SpectrumFit) {
	r.SpectrumFit = fit
	if fit == nil {
		return
	}
	r.yieldToBreaks()
	for _, w := range fit.warnings {
		r.Warn(w.kind, "%s", w.text)
	}
}

// Describes reports whether the model describes the data, given the tolerance.
func (f *SpectrumFit) Describes() bool {
	return f.Log10PRobust == nil || *f.Log10PRobust >= math.Log10(poorFitP)
}

// Shape returns the model's flux at an energy in EeV, without the factor Norm.
func (f *SpectrumFit) Shape(energy float64) float64 {
	logFlux := -f.Indices[0].Value * math.Log(energy)
	for i, feature := range f.Features {
		width := feature.Width.Value
		logFlux -= (f.Indices[i+1].Value - f.Indices[i].Value) * width * num.LogAdd(0, math.Log(energy/feature.Energy.Value)/width)
	}
	return math.Exp(logFlux)
}

type warning struct {
	kind WarningKind
	text string
}

func (f *SpectrumFit) warn(kind WarningKind, format string, args ...any) {
	f.warnings = append(f.warnings, warning{kind, fmt.Sprintf(format, args...)})
}

// FeatureKind says which way a break bends the spectrum.
type FeatureKind string

// The kinds of break.
const (
	Softening FeatureKind = "softening" // the index rises
	Hardening FeatureKind = "hardening" // it falls
)

// Feature is one break of model B. Its significance is against the fit without
// it, and pays for its free position and for either sign.
type Feature struct {
	Kind        FeatureKind `json:"kind"`
	Energy      Param       `json:"energy"`
	Width       Param       `json:"width"` // ω, with errors only if it is free
	R           float64     `json:"r"`
	RRobust     float64     `json:"r_robust"`
	Sigma       float64     `json:"sigma"`
	SigmaRobust float64     `json:"sigma_robust"`
}

// FluxPoint is one bin of observed energy, in EeV. Fluxes are per EeV km² sr yr,
// and nil without an exposure.
type FluxPoint struct {
	Set      string  `json:"set,omitempty"` // its data set, in a joint fit
	ELo      float64 `json:"e_lo"`
	EHi      float64 `json:"e_hi"`
	N        int64   `json:"n"`
	Expected float64 `json:"expected"` // the model's count, through the detector
	Pull     float64 `json:"pull"`     // the signed root of the bin's deviance
	// Correction is the model's count without the detector over its count with it.
	Correction float64 `json:"correction"`
	// NLo and NHi are the Feldman-Cousins interval of the count: 68%, or 90% for an empty bin.
	NLo float64 `json:"n_lo"`
	NHi float64 `json:"n_hi"`

	Exposure float64  `json:"exposure,omitempty"`
	Flux     *float64 `json:"flux,omitempty"` // N·Correction / (Exposure·(EHi - ELo))
	FluxLo   *float64 `json:"flux_lo,omitempty"`
	FluxHi   *float64 `json:"flux_hi,omitempty"`
	// UpperLimit marks an empty bin, whose FluxHi is a 90% limit.
	UpperLimit bool `json:"upper_limit,omitempty"`
}

// Joint compares the data sets of a joint fit.
type Joint struct {
	Sets []SetResult `json:"sets"`
	// Agreement is nil if the sets can't be compared.
	Agreement *Agreement `json:"agreement,omitempty"`
}

// SetResult is one data set's own analysis.
type SetResult struct {
	Name   string  `json:"name"`
	Result *Result `json:"result"`
}

// Agreement tests one spectrum for all data sets against a spectrum for each.
type Agreement struct {
	Agree       bool    `json:"agree"` // SigmaRobust is under 3
	R           float64 `json:"r"`
	DOF         int     `json:"dof"`
	Sigma       float64 `json:"sigma"`
	SigmaRobust float64 `json:"sigma_robust"`
}
