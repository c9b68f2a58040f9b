package analysis

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"crmon/analysis/internal/breaks"
	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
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

// searchOf fits model B, or returns nil if that fails.
func searchOf(f *fit.Fitter, s Settings) *breaks.Search {
	return breaks.Fit(f, s.Breaks, s.Tolerated(), s.Errors)
}

// topOf returns SpectrumFit.Top without the cost of the rest, or nil if model B is off or fails.
func topOf(f *fit.Fitter, s Settings) *Top {
	if s.Breaks.None {
		return nil
	}
	if search := searchOf(f, s); search != nil {
		return search.Top()
	}
	return nil
}

// describeSpectrum reports the chosen fit.
func describeSpectrum(b *breaks.Search, s Settings) *SpectrumFit {
	points, norm := b.Points(Bins{}), b.Norm()
	goodness := b.Goodness(points)
	spectrum := &SpectrumFit{
		N: int64(math.Round(b.N)), Converged: b.Converged(), Top: b.Top(),
		Deviance: goodness.Deviance, DOF: max(goodness.DOF, 0),
		Log10P: num.Finite(goodness.LogP / math.Ln10), Log10PRobust: num.Finite(goodness.LogPRobust / math.Ln10),
		Exposure: b.Exposure(), Points: points,
		Norm: norm.Value, NormErrLo: norm.ErrLo, NormErrHi: norm.ErrHi, NormSysLo: norm.SysLo, NormSysHi: norm.SysHi,
	}
	spectrum.Indices, spectrum.Features = b.Features()
	spectrum.check(b, s)
	if s.Bins.Width > 0 || len(s.Bins.Edges) > 0 { // the choice of points changes no test
		spectrum.Points = b.Points(s.Bins)
	}
	return spectrum
}

// limitAbove returns the limit on a cut-off from the one power law above the last hardening.
// It is nil if there is no hardening, if a softening above it is significant, or if too few events are left.
func (f *SpectrumFit) limitAbove(sets []DataSet) *Limit {
	fitsFermi := slices.Contains(sets[0].Settings.fittedModels(), model.Fermi)
	if f.Top.Hardenings == 0 || f.Top.SigmaRobust >= hintSigma || !fitsFermi {
		return nil
	}
	// The bend reaches three of its widths, and the resolution carries it about 30% further.
	const widths, smeared = 3, 1.3
	last := f.Features[len(f.Features)-f.Top.Tested-1]
	emin := last.Energy.Value * math.Exp(widths*last.Width.Value) * smeared
	sets = slices.Clone(sets)
	for i := range sets {
		sets[i].Settings.Emin = max(sets[i].Settings.Emin, emin*math.Exp(sets[i].Input.alignment.LogScale))
		sets[i].Settings.Bins = Bins{}
	}
	above, _, err := fitterOfSets(sets)
	if err != nil || above.LimitReached(model.Pure) >= 0 {
		return nil
	}
	if energy, ok := above.LowerLimit(); ok {
		return &Limit{EHalf: energy, Emin: above.Emin}
	}
	return nil
}

// check warns of what makes the fit unfit to quote.
func (f *SpectrumFit) check(b *breaks.Search, s Settings) {
	if !f.Converged {
		f.warn(WarnNotConverged, "the fit of the breaks did not converge, so its numbers may be wrong")
	}
	if wanted := s.Breaks.Count; wanted != nil && *wanted > len(f.Features) {
		f.warn(WarnOnLimit, "there are too few data for %d breaks, so %d were fitted", *wanted, len(f.Features))
	}
	if b.OnThreshold() {
		f.warn(WarnOnLimit, "the lowest break is on its limit of %g Emin, so it is more likely the detector's "+
			"threshold than the sky; raise Emin, or check the acceptance", model.MinCut)
	}
	if !f.Describes() {
		worst := slices.MaxFunc(f.Points, func(p, q FluxPoint) int { return cmp.Compare(p.Pull*p.Pull, q.Pull*q.Pull) })
		f.warn(WarnPoorFit, "the fitted spectrum does not describe the data: its deviance is %.1f for %d degrees "+
			"of freedom, with a pull of %+.1f at %s; check the detector's description and the breaks' number "+
			"and width before quoting it", f.Deviance, f.DOF, worst.Pull, human.Energy(worst.ELo, b.Emin))
	}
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
	// Top tests the softenings at the top together. It is nil in a result that an earlier release stored.
	Top *Top `json:"top,omitempty"`

	Deviance float64 `json:"deviance"` // 2 Σ (μ - n + n ln(n/μ)) over the default bins
	DOF      int     `json:"dof"`
	// Log10P is the chance of a deviance this large if the model is true, and
	// Log10PRobust that chance after the allowance for the detector's description.
	// Both are nil with no degree of freedom.
	Log10P       *float64 `json:"log10_p,omitempty"`
	Log10PRobust *float64 `json:"log10_p_robust,omitempty"`

	// Exposure is in km² sr yr. It is 0 if it is unknown or differs between bins.
	Exposure float64 `json:"exposure,omitempty"`
	// Norm is the model's factor: J(E) = Norm (E/EeV)^-γ1 Π..., per EeV km² sr yr. It needs an exposure.
	Norm *float64 `json:"norm,omitempty"`
	// These are its statistical errors, and those from the energy scale and the exposure.
	NormErrLo *float64 `json:"norm_err_lo,omitempty"`
	NormErrHi *float64 `json:"norm_err_hi,omitempty"`
	NormSysLo *float64 `json:"norm_sys_lo,omitempty"`
	NormSysHi *float64 `json:"norm_sys_hi,omitempty"`

	Points []FluxPoint `json:"points"`

	// For the result that takes this fit.
	warnings []warning
	limit    *Limit // from the events above the last hardening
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
	r.top = fit.Top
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
//	OnLimit            bool        // its energy or an index beside it is on a limit: it has no sigma to quote
//	Unresolved         *Unresolved // set if the data hint that it is two breaks
type Feature = breaks.Feature

// Unresolved says that one break may well be two.
//
//	ELo, EHi float64 // their energies, in EeV
type Unresolved = breaks.Unresolved

// Top tests the softenings above the last hardening together, against the fit without them.
//
//	Hardenings, Softenings int // all the breaks of the fit
//	Tested                 int // those in this test; with none, the rest is zero
//	Masked                 bool // DP and FP fit another bend, which the tolerance explains
//	R, RRobust             float64
//	Sigma, SigmaRobust     float64     // these pay for each position and change of index
//	Rise                   float64     // of the index
//	Unresolved             *Unresolved // Rise is then from the fit with that break split
//	Index                  Param       // below them
//	Energy                 Param       // of the most significant
//	EHalf                  *Param      // where the flux is half of what it would be without them
//
// Its method OneBend reports whether there is no hardening and at most one softening, which is not masked.
type Top = breaks.Top

// FluxPoint is one bin of observed energy, in EeV. Fluxes are per EeV km² sr yr,
// and nil without an exposure.
//
//	Set                  string // its data set, in a joint fit
//	ELo, EHi             float64
//	N                    int64
//	NLo, NHi             float64 // the Feldman-Cousins interval: 68%, or 90% for an empty bin
//	Expected             float64 // the model's count, through the detector
//	Pull                 float64 // the signed root of the bin's deviance
//	Correction           float64 // the model's count without the detector over its count with it
//	Exposure             float64
//	Flux                 *float64 // N·Correction / (Exposure·(EHi - ELo))
//	FluxLo, FluxHi *float64
//	FluxSysLo, FluxSysHi *float64 // how far the energy scale and the exposure can lower and raise Flux
//	UpperLimit           bool // the bin is empty, and FluxHi is a 90% limit
type FluxPoint = breaks.FluxPoint
