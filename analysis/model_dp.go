package analysis

import (
	"math"

	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/vec"
)

// DP is the broken power law: E^-γ below E_b, continuing as E^-δ.
const DP Model = "DP"

// maxDelta is steeper than any resolution can tell from a sharp cut.
const maxDelta = 30.0

var brokenModel = &model{
	name: DP, title: "broken power law",
	params: []parameter{
		indexParameter,
		cutParameter("e_break", "b", "Break energy"),
		{
			Parameter: Parameter{Name: "delta", Symbol: "δ", Meaning: "Upper index"},
			lo:        minGamma, hi: maxDelta, logarithmic: true,
			field: func(s *Spectrum) *float64 { return &s.Delta },
		},
	},
	logFlux: brokenLogFlux,
	// At each break the likelihood has one maximum in (γ, δ), so one walk is enough.
	survey: func(s *survey) {
		s.walk(brokenPoint(s.gamma, 0, 0), s.box, s.rising(), 0)
	},
	sharpest: func(gamma, cut float64) newton.Vector { return newton.Vector{gamma, cut, math.Log(maxDelta)} },
	kinked:   true,
	nullLaw:  &nullLaw{0, 0.0493, 0.837, 0.0162, 0.492, 3.99, 0.0253, 0.511},
	prior:    &prior{shapes: []float64{0.125, 0.25, 0.5, 1, 2, 4, 8, 16}, point: brokenPoint},
	derive: func(fit *Fit) {
		if drop := fit.Params["delta"].Value - fit.Params["gamma"].Value; drop > 0 {
			fit.EHalf = finite(fit.Params["e_break"].Value * math.Exp2(1/drop))
		}
	},
}

// brokenPoint returns θ for δ = γ + drop.
func brokenPoint(gamma, cut, drop float64) newton.Vector {
	return newton.Vector{gamma, cut, math.Log(gamma + drop)}
}

// brokenLogFlux is (1 - γ)v - (δ - γ)·max(v - cut, 0).
func brokenLogFlux(theta newton.Vector, v []float64, out *expansion) {
	powerLaw(theta, v, out)
	cut, delta := theta[iCut], math.Exp(theta[iShape])
	drop, past := delta-theta[iGamma], out.spare()
	vec.Ramp(past, v, cut)
	vec.AddScaled(out.value, out.value, -drop, past)
	if out.wants(iGamma) {
		vec.AddScaled(out.first(iGamma), out.first(iGamma), 1, past)
	}
	if out.wants(iShape) {
		vec.Linear(out.first(iShape), past, -delta, 0)
		copy(out.second(iShape, iShape), out.first(iShape))
	}
	if !out.wants(iCut) {
		return
	}
	above := out.spare()
	for j := range above {
		if above[j] = 0; past[j] > 0 {
			above[j] = 1
		}
	}
	vec.Linear(out.first(iCut), above, drop, 0)
	if out.wants(iGamma) {
		vec.Linear(out.second(iGamma, iCut), above, -1, 0)
	}
	if out.wants(iShape) {
		vec.Linear(out.second(iCut, iShape), above, delta, 0)
	}
}
