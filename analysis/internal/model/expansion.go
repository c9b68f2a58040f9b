package model

import (
	"slices"

	"crmon/analysis/internal/newton"
)

// Expansion is a model's log-flux on a set of points, with the derivatives by θ
// that are wanted. Its arrays are reused, so a model sets every element of each
// array that it asks for.
type Expansion struct {
	Value []float64

	wanted  []int
	firsts  [][]float64
	Seconds []secondDerivative // those that are not 0 everywhere
	arrays  [][]float64
	used    int
}

type secondDerivative struct {
	P, Q   int
	Values []float64
}

// Expand fills e with the model's log-flux at v, and its derivatives by the wanted parameters.
func (e *Expansion) Expand(m *Model, theta newton.Vector, v []float64, wanted []int) {
	e.Reset(len(v))
	e.wanted = wanted
	e.firsts = slices.Grow(e.firsts[:0], len(theta))[:len(theta)]
	for _, p := range wanted {
		e.firsts[p] = e.Spare()
	}
	m.logFlux(theta, v, e)
}

// Reset frees every array for new work on so many points.
func (e *Expansion) Reset(points int) {
	e.Value = slices.Grow(e.Value[:0], points)[:points]
	e.used = 0
	e.Seconds = e.Seconds[:0]
}

// Wants reports whether the derivatives by all of these parameters are wanted.
func (e *Expansion) Wants(params ...int) bool {
	for _, p := range params {
		if !slices.Contains(e.wanted, p) {
			return false
		}
	}
	return true
}

// First returns the array for ∂/∂θp, which must be wanted.
func (e *Expansion) First(p int) []float64 { return e.firsts[p] }

// second returns a new array for ∂²/∂θp∂θq, where both are wanted. Those that are never asked for are 0.
func (e *Expansion) second(p, q int) []float64 {
	values := e.Spare()
	e.Seconds = append(e.Seconds, secondDerivative{p, q, values})
	return values
}

// Spare returns another array to work in, which lasts until the next Expand or Reset.
func (e *Expansion) Spare() []float64 {
	if e.used == len(e.arrays) {
		e.arrays = append(e.arrays, nil)
	}
	if cap(e.arrays[e.used]) < len(e.Value) {
		e.arrays[e.used] = make([]float64, cap(e.Value))
	}
	e.used++
	return e.arrays[e.used-1][:len(e.Value)]
}

// LogFluxAt returns the model's log-flux at each v.
func (m *Model) LogFluxAt(theta newton.Vector, v ...float64) []float64 {
	var e Expansion
	e.Expand(m, theta, v, nil)
	return e.Value
}

// AllParams returns the places of all the model's parameters.
func (m *Model) AllParams() []int {
	all := make([]int, len(m.Params))
	for i := range all {
		all[i] = i
	}
	return all
}
