package analysis

import (
	"fmt"
	"math"
	"strings"

	"crmon/analysis/internal/breaks"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
	"crmon/internal/present/human"
)

// FitSpectrum fits model B through the detector, chooses its number of breaks
// and unfolds the flux. Its cost does not grow with the number of events, but is
// that of several refits. It returns nil if the settings leave model B out, or
// if Analyze would give StatusUnknown. Result.SetSpectrum adds it to a result.
func FitSpectrum(in Input, s Settings) *SpectrumFit {
	if s.Breaks.None {
		return nil
	}
	fit, _ := FitJointSpectrum([]DataSet{{Input: in, Settings: s}})
	return fit
}

// describeSpectrum reports the chosen fit, given the fit without each of its breaks.
func describeSpectrum(b *breaks.Search, best newton.Result, without []newton.Result, s Settings) *SpectrumFit {
	spectrum := &SpectrumFit{N: int64(math.Round(b.N)), Converged: best.Converged}
	spectrum.Indices, spectrum.Features = b.Features(best, without, s.Errors)
	flux := b.Flux(best)
	spectrum.Points = flux.Points
	spectrum.Exposure = flux.Exposure
	spectrum.Norm = flux.Norm
	spectrum.Deviance = flux.Deviance
	spectrum.DOF = max(flux.Dof, 0)
	spectrum.Log10P = num.Finite(flux.LogP / math.Ln10)
	spectrum.Log10PRobust = num.Finite(flux.LogPRobust / math.Ln10)
	checkSpectrum(b, spectrum, best, s)
	return spectrum
}

// checkSpectrum warns of what makes the fit, or the simpler models' fits, unfit to quote.
func checkSpectrum(b *breaks.Search, fit *SpectrumFit, best newton.Result, s Settings) {
	if !fit.Converged {
		fit.warn(WarnNotConverged, "the fit of the breaks did not converge, so its numbers may be wrong")
	}
	if wanted := s.Breaks.Count; wanted != nil && *wanted > len(fit.Features) {
		fit.warn(WarnOnLimit, "there are too few data for %d breaks, so %d were fitted", *wanted, len(fit.Features))
	}
	if more := b.Hidden(len(fit.Features)); more > 0 && s.Breaks.Count == nil {
		fit.warn(WarnPoorFit, "a further break stands out once bends that are within the tolerance are fitted too; "+
			"set the number of breaks to %d to see it", more)
	}
	if len(fit.Features) > 0 && best.X[model.BreakEnergyAt(0)] <= math.Log(model.MinCut) {
		fit.warn(WarnOnLimit, "the lowest break is on its limit of %g Emin, "+
			"so it is more likely the detector's threshold than the sky; raise Emin, or check the acceptance",
			model.MinCut)
	}
	if !fit.Describes() {
		worst := fit.Points[0]
		for _, p := range fit.Points {
			if math.Abs(p.Pull) > math.Abs(worst.Pull) {
				worst = p
			}
		}
		fit.warn(WarnPoorFit, "the fitted spectrum does not describe the data: its deviance is %.1f for %d degrees "+
			"of freedom, with a pull of %+.1f at %s; "+
			"check the detector's description and the breaks' number and width before quoting it", fit.Deviance,
			fit.DOF, worst.Pull, human.Energy(worst.ELo, b.Emin))
	}
	if len(fit.Features) == 0 {
		return
	}
	var missed []string
	for _, m := range s.fittedModels() {
		g := b.GoodnessOfModel(m)
		if !g.Poor() {
			return
		}
		missed = append(missed, fmt.Sprintf("%s %.0f for %d", m.Name, g.Deviance, g.Dof))
	}
	fit.warn(WarnPoorFit, "no model with one cut-off or none describes the data (deviance and degrees of freedom: "+
		"%s), so quote the breaks and not those fits", strings.Join(missed, ", "))
}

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
	return f.Log10PRobust == nil || *f.Log10PRobust >= math.Log10(breaks.PoorFitP)
}

// Shape returns the model's flux at an energy in EeV, without the factor Norm.
func (f *SpectrumFit) Shape(energy float64) float64 {
	logFlux := -f.Indices[0].Value * math.Log(energy)
	for i, feature := range f.Features {
		width := feature.Width.Value
		rise := f.Indices[i+1].Value - f.Indices[i].Value
		logFlux -= rise * width * num.LogAdd(0, math.Log(energy/feature.Energy.Value)/width)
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

// FeatureKind is a string that says which way a break bends the spectrum.
type FeatureKind = breaks.FeatureKind

// The kinds of break.
const (
	Softening FeatureKind = breaks.Softening // the index rises
	Hardening FeatureKind = breaks.Hardening // it falls
)

// Feature is one break of model B. Its significance is against the fit without
// it, and pays for its free position and for either sign.
//
//	Kind               FeatureKind
//	Energy             Param
//	Width              Param // ω, with errors only if it is free
//	R, RRobust         float64
//	Sigma, SigmaRobust float64
type Feature = breaks.Feature

// FluxPoint is one bin of observed energy, in EeV. Fluxes are per EeV km² sr yr,
// and nil without an exposure.
//
//	Set            string // its data set, in a joint fit
//	ELo, EHi       float64
//	N              int64
//	NLo, NHi       float64 // the Feldman-Cousins interval: 68%, or 90% for an empty bin
//	Expected       float64 // the model's count, through the detector
//	Pull           float64 // the signed root of the bin's deviance
//	Correction     float64 // the model's count without the detector over its count with it
//	Exposure       float64
//	Flux           *float64 // N·Correction / (Exposure·(EHi - ELo))
//	FluxLo, FluxHi *float64
//	UpperLimit     bool // the bin is empty, and FluxHi is a 90% limit
type FluxPoint = breaks.FluxPoint
