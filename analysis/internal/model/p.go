package model

import (
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/vec"
)

// P is the pure power law, E^-γ.
const P Name = "P"

// Pure is the model P.
var Pure = &Model{Name: P, Title: "power law", Params: []Param{indexParameter}, logFlux: powerLaw}

// powerLaw sets out to (1 - γ)v, which other models go on from.
func powerLaw(theta newton.Vector, v []float64, out *Expansion) {
	vec.Linear(out.Value, v, 1-theta[Gamma], 0)
	if out.Wants(Gamma) {
		vec.Linear(out.First(Gamma), v, -1, 0)
	}
}
