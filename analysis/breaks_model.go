package analysis

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/vec"
)

// B is the power law with any number of breaks; see SpectrumFit. Its parameters
// are the first index, and then for each break its energy, the index above it
// and its width. FitSpectrum fits it, so it is not one of Models.
const B Model = "B"

// The range of model B's indices. The last one also stays at minGamma or more
// for events, whose spectrum must have a finite sum.
const minBreakIndex, maxBreakIndex = 0.0, maxDelta

// breakModels are model B with 0 to maxBreaks breaks.
var breakModels = func() (all [maxBreaks + 1]*model) {
	index := func(i int) parameter {
		name := Parameter{Name: fmt.Sprint("gamma", i), Symbol: "γ", Subscript: fmt.Sprint(i), Meaning: "Index"}
		return parameter{Parameter: name, lo: minBreakIndex, hi: maxBreakIndex}
	}
	params := []parameter{index(1)}
	for k := range all {
		all[k] = &model{name: B, title: "power law with breaks", params: slices.Clone(params), logFlux: breaksLogFlux}
		between := fmt.Sprintf("%d%d", k+1, k+2)
		energy := Parameter{Name: "e" + between, Symbol: "E", Subscript: between, Meaning: "Break energy", Energy: true}
		width := Parameter{Name: "width" + between, Symbol: "ω", Subscript: between, Meaning: "Break width"}
		params = append(params, parameter{Parameter: energy, lo: minCut, hi: 1}, index(k+2),
			parameter{Parameter: width, lo: minBreakWidth, hi: maxBreakWidth, logarithmic: true})
	}
	return all
}()

func init() { modelFamilies[B] = breaksModel }

// breaksModel returns model B with so many parameters, or nil if there is none.
func breaksModel(params int) *model {
	if params%3 != 1 || params/3 > maxBreaks {
		return nil
	}
	return breakModels[params/3]
}

// The places in θ of break i's energy and width, and of the index below it, from 0.
func breakEnergyAt(i int) int { return 3*i + 1 }
func breakWidthAt(i int) int  { return 3*i + 3 }
func indexAt(i int) int       { return max(3*i-1, 0) }

// breaksLogFlux is (1 - γ1)v - Σ Δ·s, where for each break Δ is the rise of the
// index, s = ω ln(1 + e^y) and y = (v - ln(E_i/Emin))/ω.
func breaksLogFlux(theta newton.Vector, v []float64, out *expansion) {
	powerLaw(theta, v, out)
	y, s, q, bend, byWidth := out.spare(), out.spare(), out.spare(), out.spare(), out.spare()
	for i := range len(theta) / 3 {
		below, above, at, wide := indexAt(i), indexAt(i+1), breakEnergyAt(i), breakWidthAt(i)
		rise, width := theta[above]-theta[below], math.Exp(theta[wide])
		vec.Linear(y, v, 1/width, -theta[at]/width)
		vec.Softplus(s, q, y) // so far s/ω, and its derivative by y
		vec.AddScaled(out.value, out.value, -rise*width, s)
		if out.wants(below) {
			vec.AddScaled(out.first(below), out.first(below), width, s)
		}
		if out.wants(above) {
			vec.Linear(out.first(above), s, -width, 0)
		}
		if !out.wants(at) && !out.wants(wide) {
			continue
		}
		// derive sets the derivatives that follow from ∂s/∂θp = scale·slope.
		derive := func(p int, scale float64, slope []float64) {
			vec.Linear(out.first(p), slope, -rise*scale, 0)
			if out.wants(below) {
				vec.Linear(out.second(below, p), slope, scale, 0)
			}
			if out.wants(above) {
				vec.Linear(out.second(above, p), slope, -scale, 0)
			}
		}
		vec.Linear(bend, q, -1, 1)
		vec.Mul(bend, bend, q) // ∂q/∂y
		if out.wants(at) {
			derive(at, -1, q)
			vec.Linear(out.second(at, at), bend, -rise/width, 0)
		}
		if !out.wants(wide) {
			continue
		}
		vec.Mul(byWidth, y, q)
		vec.AddScaled(byWidth, s, -1, byWidth)
		derive(wide, width, byWidth)
		vec.Mul(bend, bend, y)
		if out.wants(at) {
			vec.Linear(out.second(at, wide), bend, -rise, 0)
		}
		vec.Mul(bend, bend, y)
		vec.AddScaled(bend, bend, 1, byWidth)
		vec.Linear(out.second(wide, wide), bend, -rise*width, 0)
	}
}

// spectralBreak is a break by itself, so that breaks can be added, removed and sorted.
type spectralBreak struct{ at, rise, logWidth float64 }

func breaksOf(theta newton.Vector) []spectralBreak {
	breaks := make([]spectralBreak, len(theta)/3)
	for i := range breaks {
		breaks[i] = spectralBreak{theta[breakEnergyAt(i)], theta[indexAt(i+1)] - theta[indexAt(i)], theta[breakWidthAt(i)]}
	}
	return breaks
}

func byEnergy(a, b spectralBreak) int { return cmp.Compare(a.at, b.at) }

// breaksVector returns θ for a first index and breaks in any order.
func breaksVector(index float64, breaks []spectralBreak) newton.Vector {
	theta := newton.Vector{index}
	for _, b := range slices.SortedStableFunc(slices.Values(breaks), byEnergy) {
		index += b.rise
		theta = append(theta, b.at, index, b.logWidth)
	}
	return theta
}
