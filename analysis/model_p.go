package analysis

import (
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/vec"
)

// P is the pure power law, E^-γ.
const P Model = "P"

var pureModel = &model{name: P, title: "power law", params: []parameter{indexParameter}, logFlux: powerLaw}

// powerLaw sets out to (1 - γ)v, which other models go on from.
func powerLaw(theta newton.Vector, v []float64, out *expansion) {
	vec.Linear(out.value, v, 1-theta[iGamma], 0)
	if out.wants(iGamma) {
		vec.Linear(out.first(iGamma), v, -1, 0)
	}
}
