package detector

import (
	"cmp"
	"math"
	"slices"
	"sort"
	"sync"

	"crmon/analysis/internal/panel"
	"crmon/analysis/internal/vec"
)

// Bin is the number of events observed from Lo up to Hi, in EeV.
type Bin struct {
	Lo, Hi, Count float64
	// Exposure is positive in every bin, or 0 in every bin if they have the same.
	Exposure float64
}

// Response is the detector as a banded matrix, from the true v to the observed x.
// With masses m_j = ∫ f(v) ℓ_j(v) dv on the nodes of v, Matrix·m is the observed
// density at the nodes of x, or the counts in the bins, and Seen·m is the number
// of events. It is safe for concurrent use.
type Response struct {
	Instrument
	Upper float64 // the x at which observation ends

	TrueMesh  panel.Mesh
	V, Weight []float64 // its nodes, and their quadrature weights
	Seen      []float64 // Ω(v) times the chance of being observed

	ObservedMesh panel.Mesh // nil for bins
	// For each row of Matrix: its node and quadrature weight, or its bin's centre and 1.
	// The weight has Ω in it if there is no Matrix.
	X, XWeight []float64
	Matrix     *vec.Band // nil for events that the detector does not smear

	// AboveTop returns the chance of being observed above ObservedMesh, with no end, if there is a Matrix.
	AboveTop func() []float64

	nodes   []node
	moments func() []Moments
}

// node is what the detector does to one true energy.
type node struct {
	v, acceptance float64
	smearing      Smearing // nil if it leaves the energy as it is
}

// chance returns the chance of being accepted and observed between two values of x.
func (n *node) chance(lo, hi float64) float64 {
	switch {
	case n.smearing != nil:
		return n.acceptance * n.smearing.Chance(lo-n.v, hi-n.v)
	case n.v >= lo && n.v < hi:
		return n.acceptance
	}
	return 0
}

// ForEvents returns the response for events from emin up to x = top, which are observed up to x = upper.
func ForEvents(d Detector, emin, top, upper float64) *Response {
	const leastTop = 0.01
	// An end this far above the last event has too few events near it to need a fine mesh.
	const farEnd = 3
	r := &Response{Instrument: NewInstrument(d, emin), Upper: upper}
	top = max(top, leastTop)
	knots, fineTop := r.knots, top
	if !math.IsInf(upper, 1) {
		knots = r.Knots(upper)
		fineTop = max(min(upper, top+farEnd), top)
	}
	r.coverTrue(fineTop, fineTop+TailLength, knots)
	r.Seen = r.Chances(0, upper)

	if !r.Smears() {
		r.ObservedMesh = panel.Cover(0, top, func(float64) float64 { return UnfoldedPanel }, knots)
		r.X, r.XWeight = r.ObservedMesh.Nodes()
		for i, x := range r.X {
			r.XWeight[i] *= r.Acceptance(x)
		}
		return r
	}
	r.coverObserved(top)
	reach := r.reaches()
	r.Matrix = vec.NewBand(len(r.X), func(i int) (start, end int) { return reach.span(r.X[i], r.X[i]) })
	if g, ok := r.Kernel.(*gaussian); ok {
		g.fillRows(r, reach)
	} else {
		r.fillColumns(reach)
	}
	r.AboveTop = sync.OnceValue(func() []float64 {
		return r.Chances(r.ObservedMesh[len(r.ObservedMesh)-1].Hi, math.Inf(1))
	})
	return r
}

// fillColumns sets the matrix to Ω(v) times the kernel's density at each node of x.
func (r *Response) fillColumns(reach reaches) {
	y := make([]float64, len(r.X))
	density := make([]float64, len(r.X))
	for j, at := range r.nodes {
		start := sort.Search(len(r.X), func(i int) bool { return r.X[i] > reach.from[j] })
		end := sort.Search(len(r.X), func(i int) bool { return r.X[i] > reach.to[j] })
		vec.Linear(y[start:end], r.X[start:], 1, -at.v)
		at.smearing.Densities(density[start:end], y[start:end])
		for i := start; i < end; i++ {
			row, first := r.Matrix.Row(i)
			row[j-first] = at.acceptance * density[i]
		}
	}
}

// ForBins returns the response for counts in bins at or above emin. A bin's exposure is in its row.
// The knots are further v at which the flux may jump.
func ForBins(d Detector, emin float64, bins []Bin, knots ...float64) *Response {
	r := &Response{Instrument: NewInstrument(d, emin), XWeight: slices.Repeat([]float64{1}, len(bins))}
	var edges []float64
	for _, b := range bins {
		lo, hi := math.Log(b.Lo/emin), math.Log(b.Hi/emin)
		edges = append(edges, lo, hi)
		r.X = append(r.X, (lo+hi)/2)
		r.Upper = max(r.Upper, hi)
	}
	if r.Smears() {
		r.coverTrue(r.Upper, r.Upper+r.depth(), r.Knots(knots...))
	} else {
		r.coverTrue(r.Upper, r.Upper, r.Knots(slices.Concat(edges, knots)...))
	}
	reach := r.reaches()
	span := func(i int) (start, end int) { return reach.span(edges[2*i], edges[2*i+1]) }
	r.Matrix = vec.NewBand(len(bins), span)
	r.Seen = make([]float64, len(r.V))
	for i, b := range bins {
		row, first := r.Matrix.Row(i)
		for j, end := span(i); j < end; j++ {
			row[j-first] = cmp.Or(b.Exposure, 1) * r.nodes[j].chance(edges[2*i], edges[2*i+1])
			r.Seen[j] += row[j-first]
		}
	}
	return r
}

// Chances returns, for each node of v, the chance of being accepted and observed between two values of x.
func (r *Response) Chances(lo, hi float64) []float64 {
	chances := make([]float64, len(r.nodes))
	for j := range r.nodes {
		chances[j] = r.nodes[j].chance(lo, hi)
	}
	return chances
}
