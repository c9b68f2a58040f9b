package fit

import (
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/num"
)

// ErrorMethod says how the errors on parameters are found.
type ErrorMethod string

// The ways to find errors. The zero value means ProfileErrors.
const (
	ProfileErrors     ErrorMethod = "profile"     // -2ΔL = 1, the other parameters refitted
	ConditionalErrors ErrorMethod = "conditional" // -2ΔL = 1, the other parameters fixed
	NoErrors          ErrorMethod = "none"
)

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

// Describe reports a model's maximum with its errors.
func (f *Fitter) Describe(m *model.Model, method ErrorMethod, shifted []*Fitter) *Fit {
	best := f.Best(m)
	fit := &Fit{
		LogLik:    best.Value + f.Offset,
		Converged: best.Converged,
		KS:        f.ksDistance(m),
		Params:    map[string]*Param{},
	}
	region := f.Around(m, best, f.Limits(m), method)
	for i, param := range m.Params {
		p := region.Param(i)
		fit.Params[param.Name] = p
		if shifted != nil {
			p.SysUp = shifted[0].change(m, i, p.Value)
			p.SysDown = shifted[1].change(m, i, p.Value)
		}
		for j, other := range m.Params[:i] {
			if rho, ok := region.correlation(j, i); ok && method != NoErrors && num.IsFinite(rho) {
				if fit.Correlations == nil {
					fit.Correlations = map[string]float64{}
				}
				fit.Correlations[other.Name+","+param.Name] = rho
			}
		}
	}
	if m.HalfFlux != nil {
		fit.EHalf = num.Finite(m.HalfFlux(m.Values(best.X, f.Emin)))
	}
	return fit
}

// change returns how far a shifted fitter, which may be nil, moves parameter i from value.
func (f *Fitter) change(m *model.Model, i int, value float64) *float64 {
	if f == nil || !num.IsFinite(f.Best(m).Value) {
		return nil
	}
	return num.Finite(m.Natural(i, f.Best(m).X[i], f.Emin) - value)
}
