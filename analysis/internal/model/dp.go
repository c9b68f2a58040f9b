package model

import (
	"math"

	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/vec"
)

// DP is the broken power law: E^-γ below E_b, continuing as E^-δ.
const DP Name = "DP"

// MaxDelta is steeper than any resolution can tell from a sharp cut.
const MaxDelta = 30.0

// Broken is the model DP.
var Broken = &Model{
	Name: DP, Title: "broken power law",
	Params: []Param{
		indexParameter,
		cutParameter("e_break", "b", "Break energy"),
		{
			Parameter: Parameter{Name: "delta", Symbol: "δ", Meaning: "Upper index"},
			lo:        MinGamma, hi: MaxDelta, logarithmic: true,
			field: func(s *Spectrum) *float64 { return &s.Delta },
		},
	},
	logFlux:     brokenLogFlux,
	Point:       brokenPoint,
	Sharpest:    func(gamma, cut float64) newton.Vector { return newton.Vector{gamma, cut, math.Log(MaxDelta)} },
	Kinked:      true,
	NullLaw:     &NullLaw{0, 0.0493, 0.837, 0.0162, 0.492, 3.99, 0.0253, 0.511},
	PriorShapes: []float64{0.125, 0.25, 0.5, 1, 2, 4, 8, 16},
	HalfFlux: func(values []float64) float64 {
		if drop := values[Shape] - values[Gamma]; drop > 0 {
			return values[Cut] * math.Exp2(1/drop)
		}
		return math.NaN()
	},
}

// brokenPoint returns θ for δ = γ + drop.
func brokenPoint(gamma, cut, drop float64) newton.Vector {
	return newton.Vector{gamma, cut, math.Log(gamma + drop)}
}

// brokenLogFlux is (1 - γ)v - (δ - γ)·max(v - cut, 0).
func brokenLogFlux(theta newton.Vector, v []float64, out *Expansion) {
	powerLaw(theta, v, out)
	cut, delta := theta[Cut], math.Exp(theta[Shape])
	drop, past := delta-theta[Gamma], out.Spare()
	vec.Ramp(past, v, cut)
	vec.AddScaled(out.Value, out.Value, -drop, past)
	if out.Wants(Gamma) {
		vec.AddScaled(out.First(Gamma), out.First(Gamma), 1, past)
	}
	if out.Wants(Shape) {
		vec.Linear(out.First(Shape), past, -delta, 0)
		copy(out.second(Shape, Shape), out.First(Shape))
	}
	if !out.Wants(Cut) {
		return
	}
	above := out.Spare()
	for j := range above {
		above[j] = 0
		if past[j] > 0 {
			above[j] = 1
		}
	}
	vec.Linear(out.First(Cut), above, drop, 0)
	if out.Wants(Gamma) {
		vec.Linear(out.second(Gamma, Cut), above, -1, 0)
	}
	if out.Wants(Shape) {
		vec.Linear(out.second(Cut, Shape), above, delta, 0)
	}
}
