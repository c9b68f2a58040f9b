package detector

import (
	"math"
	"slices"
	"sync"

	"crmon/analysis/internal/panel"
)

// TailLength is how far above the largest event, in ln E, the folding integral
// runs. The flattest spectrum has e^-26 of its events beyond that.
const TailLength = 260

// The widest panels, in ln E. They keep the sharpest FP to about 1e-5.
const (
	truePanel   = 0.25 // on which a spectrum is integrated
	foldedPanel = 0.45 // on which the logarithm of a folded density is interpolated
	// UnfoldedPanel is for the logarithm of a density that no resolution has smoothed.
	UnfoldedPanel = 0.15
)

// coverTrue lays the mesh of v up to end. It is fine where an event can be observed below top.
func (r *Response) coverTrue(top, end float64, knots []float64) {
	// A cut-off lies at most ln 10 above top. Past that only a smooth tail is left, and the panels double.
	const coarseFrom, tailFrom = 1, 2.5
	const reachInWidths = 8
	width := func(v float64) float64 {
		core := r.core(v)
		switch past := v + min(math.Log1p(core.Bias), 0) - top; {
		case past > tailFrom:
			return past - tailFrom + 1
		case past > coarseFrom:
			return 2 * truePanel
		case r.Smears() && past < reachInWidths*core.Width:
			return min(truePanel, 2*r.leastWidth(v, v+truePanel)/r.stretch(v))
		}
		return truePanel
	}
	r.TrueMesh = panel.Cover(r.lowestSeen(), end, width, knots)
	r.V, r.Weight = r.TrueMesh.Nodes()
	r.nodes = make([]node, len(r.V))
	for j, v := range r.V {
		r.nodes[j] = node{v: v, acceptance: r.Acceptance(v)}
		if r.Smears() {
			r.nodes[j].smearing = r.Kernel.At(v + r.LogEmin)
		}
	}
	r.moments = sync.OnceValue(r.nodeMoments)
}

// coverObserved lays the mesh of x up to top, in panels of at most three widths of the kernel.
func (r *Response) coverObserved(top float64) {
	width := func(x float64) float64 {
		v := x - math.Log1p(r.core(x).Bias)
		return min(foldedPanel, 3*r.leastWidth(v-truePanel, v+2*truePanel))
	}
	r.ObservedMesh = panel.Cover(0, top, width, nil)
	r.X, r.XWeight = r.ObservedMesh.Nodes()
}

// leastWidth returns the best resolution of the observed energy between two values of v.
func (r *Response) leastWidth(lo, hi float64) float64 {
	least := min(r.Width(lo), r.Width(hi))
	for i, _ := slices.BinarySearch(r.knots, lo); i < len(r.knots) && r.knots[i] < hi; i++ {
		least = min(least, r.Width(r.knots[i]))
	}
	return least
}

// stretch returns how much faster than v the mean observed x moves just above v, and at least 1.
func (r *Response) stretch(v float64) float64 {
	const step = 1e-6
	bias := r.core(v).Bias
	return max(math.Abs(1+(r.core(v+step).Bias-bias)/step/(1+bias)), 1)
}

// depth returns how many e-folds below its peak the kernel is followed. Where
// the acceptance is small, what leaks in from far away matters more.
func (r *Response) depth() float64 {
	const usual, mostExtra = 18, 100
	least, most := math.Inf(1), 0.0
	for _, point := range r.acceptance {
		least = min(least, point[1])
		most = max(most, point[1])
	}
	if most == 0 {
		return usual
	}
	return usual + min(math.Log(most/least), mostExtra)
}

// reacher calls Kernel.Reach, and remembers its last answer, which most often holds for the next.
type reacher struct {
	*Instrument
	depth    float64
	lo, hi   Smearing
	down, up float64
}

// between returns the reach from one v to another.
func (r *reacher) between(from, to float64) (down, up float64) {
	from += r.LogEmin
	to += r.LogEmin
	if lo, hi := r.Kernel.At(from), r.Kernel.At(to); lo != r.lo || hi != r.hi {
		r.lo, r.hi = lo, hi
		r.down, r.up = r.Kernel.Reach(from, to, r.depth)
	}
	return r.down, r.up
}

// lowestSeen returns the lowest v that can be observed above Emin.
func (r *Response) lowestSeen() float64 {
	const step = 0.05
	v := r.LowestTrue()
	reach := reacher{Instrument: &r.Instrument, depth: r.depth()}
	for r.Smears() {
		if _, up := reach.between(v+step, v+step); !(v+step+up < 0) {
			break
		}
		v += step
	}
	return v
}

// reaches says that no node of v after j matters below x = from[j], nor one before it above to[j].
type reaches struct{ from, to []float64 }

func (r *Response) reaches() reaches {
	if !r.Smears() {
		return reaches{r.V, r.V}
	}
	from := make([]float64, len(r.V))
	to := make([]float64, len(r.V))
	reach := reacher{Instrument: &r.Instrument, depth: r.depth()}
	for i, p := range r.TrueMesh {
		down, up := reach.between(p.Lo, p.Hi)
		for j := i * panel.Order; j < (i+1)*panel.Order; j++ {
			from[j] = r.V[j] - down
			to[j] = max(r.V[j]+up, to[max(j-1, 0)])
		}
	}
	for j := len(from) - 2; j >= 0; j-- {
		from[j] = min(from[j], from[j+1])
	}
	return reaches{from, to}
}

// span returns the nodes of v that matter between two values of x.
func (r reaches) span(lo, hi float64) (start, end int) {
	start, _ = slices.BinarySearch(r.to, lo)
	end, _ = slices.BinarySearch(r.from, hi)
	return start, max(start, end)
}
