package model

import (
	"math"

	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/vec"
)

// FP is the power law with a smooth cut-off: E^-γ / (1 + (E/E_half)^(1/(w_c ln 10))).
const FP Name = "FP"

// The range of the width w_c, in lg E.
const minWC, maxWC = 0.02, 1.0

// Fermi is the model FP.
var Fermi = &Model{
	Name: FP, Title: "smooth cut-off",
	Params: []Param{
		indexParameter,
		cutParameter("e_half", "½", "Half-flux energy"),
		{
			Parameter: Parameter{Name: "w_c", Symbol: "w", Subscript: "c", Meaning: "Cut-off width"},
			lo:        minWC, hi: maxWC, logarithmic: true,
			field: func(s *Spectrum) *float64 { return &s.WC },
		},
	},
	logFlux:        fermiLogFlux,
	Point:          FermiPoint,
	SurveyedShapes: []float64{minWC, 0.07, 0.18, 0.42, maxWC},
	Sharpest:       func(gamma, cut float64) newton.Vector { return FermiPoint(gamma, cut, minWC) },
	NullLaw:        &NullLaw{0.0838, 0.0124, 0.444, 0, 0.735, 3.1, 0.0792, 1.05},
	PriorShapes:    []float64{0.04, 0.08, 0.16, 0.32},
}

// FermiPoint returns FP's θ.
func FermiPoint(gamma, cut, wc float64) newton.Vector { return newton.Vector{gamma, cut, math.Log(wc)} }

// fermiLogFlux is (1 - γ)v - ln(1 + e^y), with y = k(v - cut) and k = 1/(w_c ln 10).
func fermiLogFlux(theta newton.Vector, v []float64, out *Expansion) {
	powerLaw(theta, v, out)
	k := math.Exp(-theta[Shape]) / math.Ln10
	y := out.Spare()
	soft := out.Spare()
	lost := out.Spare()
	vec.Linear(y, v, k, -k*theta[Cut])
	vec.Softplus(soft, lost, y)
	vec.AddScaled(out.Value, out.Value, -1, soft)
	if !out.Wants(Cut) && !out.Wants(Shape) {
		return
	}
	// With q = lost: bend = -∂q/∂y, and mixed = -∂(yq)/∂y.
	bend, mixed := soft, out.Spare()
	vec.Linear(bend, lost, 1, -1)
	vec.Mul(bend, bend, lost)
	vec.Mul(mixed, bend, y)
	vec.AddScaled(mixed, mixed, -1, lost)
	if out.Wants(Cut) {
		vec.Linear(out.First(Cut), lost, k, 0)
		vec.Linear(out.second(Cut, Cut), bend, k*k, 0)
	}
	if out.Wants(Shape) {
		vec.Mul(out.First(Shape), y, lost)
		vec.Mul(out.second(Shape, Shape), y, mixed)
	}
	if out.Wants(Cut, Shape) {
		vec.Linear(out.second(Cut, Shape), mixed, k, 0)
	}
}
