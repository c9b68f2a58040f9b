package analysis

import (
	"slices"

	"crmon/analysis/internal/newton"
)

// expansion is a model's log-flux on a set of points, with the derivatives by θ
// that are wanted. Its arrays are reused, so a model sets every element of each
// array that it asks for.
type expansion struct {
	value []float64

	wanted  []int
	firsts  [][]float64
	seconds []secondDerivative // those that are not 0 everywhere
	arrays  [][]float64
	used    int
}

type secondDerivative struct {
	p, q   int
	values []float64
}

// expand fills e with the model's log-flux at v, and its derivatives by the wanted parameters.
func (e *expansion) expand(m *model, theta newton.Vector, v []float64, wanted []int) {
	e.reset(len(v))
	e.wanted, e.firsts = wanted, slices.Grow(e.firsts[:0], len(theta))[:len(theta)]
	for _, p := range wanted {
		e.firsts[p] = e.spare()
	}
	m.logFlux(theta, v, e)
}

func (e *expansion) reset(points int) {
	e.value, e.used, e.seconds = slices.Grow(e.value[:0], points)[:points], 0, e.seconds[:0]
}

// wants reports whether the derivatives by all of these parameters are wanted.
func (e *expansion) wants(params ...int) bool {
	for _, p := range params {
		if !slices.Contains(e.wanted, p) {
			return false
		}
	}
	return true
}

// first returns the array for ∂/∂θp, which must be wanted.
func (e *expansion) first(p int) []float64 { return e.firsts[p] }

// second returns a new array for ∂²/∂θp∂θq, where both are wanted. Those that are never asked for are 0.
func (e *expansion) second(p, q int) []float64 {
	values := e.spare()
	e.seconds = append(e.seconds, secondDerivative{p, q, values})
	return values
}

// spare returns another array to work in, which lasts until the next expand.
func (e *expansion) spare() []float64 {
	if e.used == len(e.arrays) {
		e.arrays = append(e.arrays, nil)
	}
	if cap(e.arrays[e.used]) < len(e.value) {
		e.arrays[e.used] = make([]float64, cap(e.value))
	}
	e.used++
	return e.arrays[e.used-1][:len(e.value)]
}

// logFluxAt returns the model's log-flux at each v.
func (m *model) logFluxAt(theta newton.Vector, v ...float64) []float64 {
	var e expansion
	e.expand(m, theta, v, nil)
	return e.value
}

// allParams returns the places of all the model's parameters.
func (m *model) allParams() []int {
	all := make([]int, len(m.params))
	for i := range all {
		all[i] = i
	}
	return all
}
