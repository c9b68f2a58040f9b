package model

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/vec"
)

// B is the power law with any number of breaks. Its parameters are the first index,
// and then for each break its energy, the index above it and its width.
// Package breaks fits it, so it is not one of All.
const B Name = "B"

// The range of model B's indices. The last one also stays at MinGamma or more
// for events, whose spectrum must have a finite sum.
const minBreakIndex, maxBreakIndex = 0.0, MaxDelta

// WithBreaks are model B with 0 to MaxBreaks breaks.
var WithBreaks = func() (all [MaxBreaks + 1]*Model) {
	index := func(i int) Param {
		name := Parameter{Name: fmt.Sprint("gamma", i), Symbol: "γ", Subscript: fmt.Sprint(i), Meaning: "Index"}
		return Param{Parameter: name, lo: minBreakIndex, hi: maxBreakIndex}
	}
	params := []Param{index(1)}
	for k := range all {
		all[k] = &Model{Name: B, Title: "power law with breaks", Params: slices.Clone(params), logFlux: breaksLogFlux}
		between := fmt.Sprintf("%d%d", k+1, k+2)
		energy := Parameter{Name: "e" + between, Symbol: "E", Subscript: between, Meaning: "Break energy", Energy: true}
		width := Parameter{Name: "width" + between, Symbol: "ω", Subscript: between, Meaning: "Break width"}
		params = append(params, Param{Parameter: energy, lo: MinCut, hi: 1}, index(k+2),
			Param{Parameter: width, lo: MinBreakWidth, hi: MaxBreakWidth, logarithmic: true})
	}
	return all
}()

// OfBreaks returns model B with so many parameters, or nil if there is none.
func OfBreaks(params int) *Model {
	if params%3 != 1 || params/3 > MaxBreaks {
		return nil
	}
	return WithBreaks[params/3]
}

// BreakEnergyAt returns the place in θ of break i's energy, counting from 0.
func BreakEnergyAt(i int) int { return 3*i + 1 }

// BreakWidthAt returns the place in θ of break i's width.
func BreakWidthAt(i int) int { return 3*i + 3 }

// IndexAt returns the place in θ of the index below break i.
func IndexAt(i int) int { return max(3*i-1, 0) }

// breaksLogFlux is (1 - γ1)v - Σ Δ·s, where for each break Δ is the rise of the
// index, s = ω ln(1 + e^y) and y = (v - ln(E_i/Emin))/ω.
func breaksLogFlux(theta newton.Vector, v []float64, out *Expansion) {
	powerLaw(theta, v, out)
	y := out.Spare()
	s := out.Spare()
	q := out.Spare()
	bend := out.Spare()
	byWidth := out.Spare()
	for i := range len(theta) / 3 {
		below := IndexAt(i)
		above := IndexAt(i + 1)
		at := BreakEnergyAt(i)
		wide := BreakWidthAt(i)
		rise := theta[above] - theta[below]
		width := math.Exp(theta[wide])
		vec.Linear(y, v, 1/width, -theta[at]/width)
		vec.Softplus(s, q, y) // so far s/ω, and its derivative by y
		vec.AddScaled(out.Value, out.Value, -rise*width, s)
		if out.Wants(below) {
			vec.AddScaled(out.First(below), out.First(below), width, s)
		}
		if out.Wants(above) {
			vec.Linear(out.First(above), s, -width, 0)
		}
		if !out.Wants(at) && !out.Wants(wide) {
			continue
		}
		// derive sets the derivatives that follow from ∂s/∂θp = scale·slope.
		derive := func(p int, scale float64, slope []float64) {
			vec.Linear(out.First(p), slope, -rise*scale, 0)
			if out.Wants(below) {
				vec.Linear(out.second(below, p), slope, scale, 0)
			}
			if out.Wants(above) {
				vec.Linear(out.second(above, p), slope, -scale, 0)
			}
		}
		vec.Linear(bend, q, -1, 1)
		vec.Mul(bend, bend, q) // ∂q/∂y
		if out.Wants(at) {
			derive(at, -1, q)
			vec.Linear(out.second(at, at), bend, -rise/width, 0)
		}
		if !out.Wants(wide) {
			continue
		}
		vec.Mul(byWidth, y, q)
		vec.AddScaled(byWidth, s, -1, byWidth)
		derive(wide, width, byWidth)
		vec.Mul(bend, bend, y)
		if out.Wants(at) {
			vec.Linear(out.second(at, wide), bend, -rise, 0)
		}
		vec.Mul(bend, bend, y)
		vec.AddScaled(bend, bend, 1, byWidth)
		vec.Linear(out.second(wide, wide), bend, -rise*width, 0)
	}
}

// Break is a break by itself, so that breaks can be added, removed and sorted.
type Break struct{ At, Rise, LogWidth float64 }

// BreaksOf returns the breaks of model B at θ.
func BreaksOf(theta newton.Vector) []Break {
	breaks := make([]Break, len(theta)/3)
	for i := range breaks {
		breaks[i] = Break{theta[BreakEnergyAt(i)], theta[IndexAt(i+1)] - theta[IndexAt(i)], theta[BreakWidthAt(i)]}
	}
	return breaks
}

// ByEnergy orders breaks by rising energy.
func ByEnergy(a, b Break) int { return cmp.Compare(a.At, b.At) }

// BreaksVector returns θ for a first index and breaks in any order.
func BreaksVector(index float64, breaks []Break) newton.Vector {
	theta := newton.Vector{index}
	for _, b := range slices.SortedStableFunc(slices.Values(breaks), ByEnergy) {
		index += b.Rise
		theta = append(theta, b.At, index, b.LogWidth)
	}
	return theta
}

// The most breaks of model B, and the range of their width ω.
const (
	MaxBreaks     = 5
	MinBreakWidth = 0.02
	MaxBreakWidth = 1.0
)
