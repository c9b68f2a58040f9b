// Package panel integrates and interpolates on piecewise Gauss-Legendre nodes.
//
// The interpolation error at these nodes is orthogonal to low-order
// polynomials, so it averages out over events instead of piling up.
package panel

import (
	"slices"
	"sort"

	"gonum.org/v1/gonum/integrate/quad"
)

// Order is the number of nodes in a panel.
const Order = 8

// The rule on [-1, 1], and 1/Π(t_j - t_k) of its Lagrange basis.
var nodes, weights, basisScale = func() (t, w, scale [Order]float64) {
	quad.Legendre{}.FixedLocations(t[:], w[:], -1, 1)
	if t[0] > t[1] {
		slices.Reverse(t[:])
	}
	for j := range t {
		scale[j] = 1
		for k := range t {
			if k != j {
				scale[j] /= t[j] - t[k]
			}
		}
	}
	return t, w, scale
}()

// Panel is an interval with Order nodes.
type Panel struct{ Lo, Hi float64 }

// Node returns node j, in rising order, and its quadrature weight.
func (p Panel) Node(j int) (x, weight float64) {
	half := (p.Hi - p.Lo) / 2
	return p.Lo + half*(1+nodes[j]), half * weights[j]
}

// Basis returns the Lagrange polynomials at x: f(x) ≈ Σ basis[j]·f(node j).
func (p Panel) Basis(x float64) (basis [Order]float64) {
	t := 2*(x-p.Lo)/(p.Hi-p.Lo) - 1
	below, above := 1.0, 1.0
	for j := range Order {
		basis[j] = below * basisScale[j]
		below *= t - nodes[j]
	}
	for j := Order - 1; j >= 0; j-- {
		basis[j] *= above
		above *= t - nodes[j]
	}
	return basis
}

// Mesh is a run of adjoining panels. Node j of panel i has the index i·Order + j.
type Mesh []Panel

// Cover returns a mesh from lo to hi. A panel that starts at x is at most
// width(x) wide, and none straddles one of the sorted cuts.
func Cover(lo, hi float64, width func(x float64) float64, cuts []float64) Mesh {
	const sliver = 1e-9
	var mesh Mesh
	for x := lo; x < hi-sliver; {
		for len(cuts) > 0 && cuts[0] <= x+sliver {
			cuts = cuts[1:]
		}
		next := min(x+width(x), hi)
		if len(cuts) > 0 {
			next = min(next, cuts[0])
		}
		mesh = append(mesh, Panel{x, next})
		x = next
	}
	return mesh
}

// Nodes returns every node and its quadrature weight.
func (m Mesh) Nodes() (x, w []float64) {
	x, w = make([]float64, len(m)*Order), make([]float64, len(m)*Order)
	for i := range x {
		x[i], w[i] = m[i/Order].Node(i % Order)
	}
	return x, w
}

// Find returns the index of the panel that holds x, or of the nearest one.
func (m Mesh) Find(x float64) int {
	return sort.Search(len(m)-1, func(i int) bool { return x < m[i].Hi })
}

// Interpolate returns at x the function that has the given values at the nodes.
func (m Mesh) Interpolate(values []float64, x float64) float64 {
	i := m.Find(x)
	var sum float64
	for j, b := range m[i].Basis(x) {
		sum += b * values[i*Order+j]
	}
	return sum
}

// Collapse turns weighted points, in rising order, into weights on the nodes,
// so that Σ w·f(x) ≈ Σ collapsed·f(node) for any smooth f.
func (m Mesh) Collapse(x, w []float64) []float64 {
	collapsed := make([]float64, len(m)*Order)
	i := 0
	for k := range x {
		for i < len(m)-1 && x[k] >= m[i].Hi {
			i++
		}
		for j, b := range m[i].Basis(x[k]) {
			collapsed[i*Order+j] += w[k] * b
		}
	}
	return collapsed
}
