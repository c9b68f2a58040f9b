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

// powers[j][k] is the coefficient of t^k in the Lagrange polynomial of node j.
var powers = func() (powers [Order][Order]float64) {
	for j := range powers {
		p := &powers[j]
		p[0] = basisScale[j]
		for i, root := range nodes {
			for k := Order - 1; k >= 0 && i != j; k-- {
				p[k] *= -root
				if k > 0 {
					p[k] += p[k-1]
				}
			}
		}
	}
	return powers
}()

// Panel is an interval with Order nodes.
type Panel struct{ Lo, Hi float64 }

// Node returns node j, in rising order, and its quadrature weight.
func (p Panel) Node(j int) (x, weight float64) {
	half := (p.Hi - p.Lo) / 2
	return p.Lo + half*(1+nodes[j]), half * weights[j]
}

// local maps the panel onto [-1, 1].
func (p Panel) local(x float64) float64 { return 2*(x-p.Lo)/(p.Hi-p.Lo) - 1 }

// Basis returns the Lagrange polynomials at x: f(x) ≈ Σ basis[j]·f(node j).
func (p Panel) Basis(x float64) (basis [Order]float64) {
	t := p.local(x)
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
	x = make([]float64, len(m)*Order)
	w = make([]float64, len(m)*Order)
	for i := range x {
		x[i], w[i] = m[i/Order].Node(i % Order)
	}
	return x, w
}

// Find returns the index of the panel that holds x, or of the nearest one.
func (m Mesh) Find(x float64) int {
	return sort.Search(len(m)-1, func(i int) bool { return x < m[i].Hi })
}

// Function has a polynomial in each panel of a mesh, and goes on in a straight line above it.
type Function struct {
	mesh         Mesh
	coefficients [][Order]float64
}

// Interpolate returns the function that has the given values at the nodes.
func (m Mesh) Interpolate(values []float64) *Function {
	f := &Function{m, make([][Order]float64, len(m))}
	for i := range m {
		inPanel := values[i*Order:][:Order]
		c := &f.coefficients[i]
		c[0] = inPanel[0] // taking out a common part keeps digits
		for j, value := range inPanel {
			for k, power := range &powers[j] {
				c[k] += (value - inPanel[0]) * power
			}
		}
	}
	return f
}

// At returns the function's value at x.
func (f *Function) At(x float64) float64 { return f.in(f.mesh.Find(x), x) }

// AtEach sets dst to the function's value at each x. It is fastest if they mostly rise.
func (f *Function) AtEach(dst, x []float64) {
	for k := 0; k < len(x); {
		i := f.mesh.Find(x[k])
		dst[k] = f.in(i, x[k])
		p, c := f.mesh[i], &f.coefficients[i]
		scale := 2 / (p.Hi - p.Lo)
		for k++; k < len(x) && x[k] >= p.Lo && x[k] < p.Hi; k++ {
			dst[k] = polynomial(c, (x[k]-p.Lo)*scale-1)
		}
	}
}

func (f *Function) in(i int, x float64) float64 {
	c := &f.coefficients[i]
	t := f.mesh[i].local(x)
	if t > 1 { // with the slope of the last panel's chord
		return polynomial(c, 1) + (t-1)*(c[1]+c[3]+c[5]+c[7])
	}
	return polynomial(c, t)
}

func polynomial(c *[Order]float64, t float64) float64 {
	square := t * t
	return c[0] + square*(c[2]+square*(c[4]+square*c[6])) + t*(c[1]+square*(c[3]+square*(c[5]+square*c[7])))
}

// Collapse turns weighted points, in rising order, into weights on the nodes,
// so that Σ w·f(x) ≈ Σ collapsed·f(node) for any smooth f.
func (m Mesh) Collapse(x, w []float64) []float64 {
	collapsed, k := make([]float64, len(m)*Order), 0
	for i, p := range m {
		var moments [Order]float64
		for ; k < len(x) && (x[k] < p.Hi || i == len(m)-1); k++ {
			t, term := p.local(x[k]), w[k]
			for power := range moments {
				moments[power] += term
				term *= t
			}
		}
		for j := range Order {
			for power, moment := range moments {
				collapsed[i*Order+j] += powers[j][power] * moment
			}
		}
	}
	return collapsed
}
