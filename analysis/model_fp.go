package analysis

import (
	"math"

	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/vec"
)

// FP is the power law with a smooth cut-off: E^-γ / (1 + (E/E_half)^(1/(w_c ln 10))).
const FP Model = "FP"

// The range of the width w_c, in lg E.
const minWC, maxWC = 0.02, 1.0

// surveyedWidths are close enough that every peak of the likelihood shows on one of them.
var surveyedWidths = []float64{minWC, 0.07, 0.18, 0.42, maxWC}

var fermiModel = &model{
	name: FP, title: "smooth cut-off",
	params: []parameter{
		indexParameter,
		cutParameter("e_half", "½", "Half-flux energy"),
		{
			Parameter: Parameter{Name: "w_c", Symbol: "w", Subscript: "c", Meaning: "Cut-off width"},
			lo:        minWC, hi: maxWC, logarithmic: true,
			field: func(s *Spectrum) *float64 { return &s.WC },
		},
	},
	logFlux: fermiLogFlux,
	survey: func(s *survey) {
		// Cut-offs less than w_c apart in ln E are much alike, up to this.
		const widestStep = 0.5
		for _, wc := range surveyedWidths {
			s.walkIndex(fermiPoint(s.gamma, 0, wc), s.fallingFromLimit(), min(wc, widestStep))
		}
	},
	sharpest: func(gamma, cut float64) newton.Vector { return fermiPoint(gamma, cut, minWC) },
	nullLaw:  &nullLaw{0.0838, 0.0124, 0.444, 0, 0.735, 3.1, 0.0792, 1.05},
	prior:    &prior{shapes: []float64{0.04, 0.08, 0.16, 0.32}, point: fermiPoint},
}

func fermiPoint(gamma, cut, wc float64) newton.Vector { return newton.Vector{gamma, cut, math.Log(wc)} }

// fermiLogFlux is (1 - γ)v - ln(1 + e^y), with y = k(v - cut) and k = 1/(w_c ln 10).
func fermiLogFlux(theta newton.Vector, v []float64, out *expansion) {
	powerLaw(theta, v, out)
	k := math.Exp(-theta[iShape]) / math.Ln10
	y, soft, lost := out.spare(), out.spare(), out.spare()
	vec.Linear(y, v, k, -k*theta[iCut])
	vec.Softplus(soft, lost, y)
	vec.AddScaled(out.value, out.value, -1, soft)
	if !out.wants(iCut) && !out.wants(iShape) {
		return
	}
	// With q = lost: bend = -∂q/∂y, and mixed = -∂(yq)/∂y.
	bend, mixed := soft, out.spare()
	vec.Linear(bend, lost, 1, -1)
	vec.Mul(bend, bend, lost)
	vec.Mul(mixed, bend, y)
	vec.AddScaled(mixed, mixed, -1, lost)
	if out.wants(iCut) {
		vec.Linear(out.first(iCut), lost, k, 0)
		vec.Linear(out.second(iCut, iCut), bend, k*k, 0)
	}
	if out.wants(iShape) {
		vec.Mul(out.first(iShape), y, lost)
		vec.Mul(out.second(iShape, iShape), y, mixed)
	}
	if out.wants(iCut, iShape) {
		vec.Linear(out.second(iCut, iShape), mixed, k, 0)
	}
}
