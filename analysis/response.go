package analysis

import (
	"math"

	"crmon/analysis/internal/panel"
)

// lowestTrue is where the folding integral starts: 0.1 Emin.
const lowestTrue = -math.Ln10

// response is the detector as a banded matrix, from the true v = ln(t/Emin) to
// the observed x = ln(E/Emin). With masses m_j = ∫ f(v) ℓ_j(v) dv on the nodes
// of v, the observed density at a node of x is row·m, and its integral above
// Emin is seen·m.
type response struct {
	detector Detector
	logEmin  float64

	trueMesh  panel.Mesh
	v, weight []float64
	seen      []float64 // Ω(v) times the chance of being observed above Emin

	observedMesh panel.Mesh
	x            []float64
	rows         []row // one for each x; nil when the detector does not smear
}

type row struct {
	start  int // the index in v of kernel[0]
	kernel []float64
}

// newResponse covers observed energies from emin up to x = top.
func newResponse(d Detector, emin, top float64) *response {
	r := &response{detector: d, logEmin: math.Log(emin)}
	top = max(top, 0.01)
	knots := d.knots(emin)

	r.trueMesh = panel.Cover(r.lowestSeen(), top+260, func(v float64) float64 {
		switch past := v - top; {
		case past > 2.5: // above any cut-off, only a smooth tail is left
			return max(past-1.5, 1)
		case past > 1:
			return 0.5
		case d.smears() && past < 8*r.width(v):
			return min(0.25, 2*r.leastWidth(v, v+0.25))
		}
		return 0.25
	}, knots)
	r.v, r.weight = r.trueMesh.Nodes()
	r.seen = make([]float64, len(r.v))
	for j, v := range r.v {
		r.seen[j] = r.chanceAbove(0, v)
	}

	if !d.smears() {
		r.observedMesh = panel.Cover(0, top, func(float64) float64 { return 0.15 }, knots)
		r.x, _ = r.observedMesh.Nodes()
		return r
	}
	r.observedMesh = panel.Cover(0, top, func(x float64) float64 { return min(0.45, 3*r.leastWidth(x-0.25, x+0.5)) }, nil)
	r.x, _ = r.observedMesh.Nodes()
	r.fillRows()
	return r
}

func (r *response) width(v float64) float64      { return r.detector.width(v + r.logEmin) }
func (r *response) acceptance(v float64) float64 { return r.detector.acceptance(v + r.logEmin) }

// leastWidth returns the best resolution between two values of v.
func (r *response) leastWidth(lo, hi float64) float64 {
	least := min(r.width(lo), r.width(hi))
	for _, point := range r.detector.Resolution.Table {
		if v := math.Log(point[0]) - r.logEmin; v > lo && v < hi {
			least = min(least, r.width(v))
		}
	}
	return least
}

// chanceAbove returns the chance that a true v is accepted and observed above x.
func (r *response) chanceAbove(x, v float64) float64 {
	switch {
	case r.detector.smears():
		return r.acceptance(v) * normalCDF(-math.Expm1(x-v)/r.width(v))
	case v >= x:
		return r.acceptance(v)
	}
	return 0
}

// depth returns how many e-folds below its peak the kernel is followed. Where
// the acceptance is small, what leaks in from far away matters more.
func (r *response) depth() float64 {
	least, most := math.Inf(1), 0.0
	for _, point := range r.detector.Acceptance {
		least, most = min(least, point[1]), max(most, point[1])
	}
	if most == 0 {
		return 18
	}
	return 18 + min(math.Log(most/least), 100)
}

// reachUp returns the largest x - v that matters at width s. A steep spectrum
// favours upward fluctuations, peaking at E/t = (1 + √(1 + 4·index·s²))/2.
func reachUp(s, depth float64) float64 {
	const steepest = 32
	return math.Log((1+math.Sqrt(1+4*steepest*s*s))/2 + math.Sqrt(2*depth)*s)
}

// reachDown returns the largest d = v - x that matters at width s: the root of
// (1 - e^-d)²/2s² + d = depth.
func reachDown(s, depth float64) float64 {
	lo, hi := 0.0, depth
	for range 14 {
		d := (lo + hi) / 2
		if z := math.Expm1(-d) / s; z*z/2+d < depth {
			lo = d
		} else {
			hi = d
		}
	}
	return hi
}

// lowestSeen returns the lowest v that can be observed above Emin.
func (r *response) lowestSeen() float64 {
	if !r.detector.smears() {
		return 0
	}
	const step = 0.05
	v, depth := lowestTrue, r.depth()
	for v+step+reachUp(r.width(v+step), depth) < 0 {
		v += step
	}
	return v
}

func (r *response) fillRows() {
	// Node j matters to the rows with x between from[j] and to[j].
	count, depth := len(r.v), r.depth()
	from, to := make([]float64, count), make([]float64, count)
	inverseWidth, scale, inverseTrue := make([]float64, count), make([]float64, count), make([]float64, count)
	for i, p := range r.trueMesh {
		widest := max(r.width(p.Lo), r.width(p.Hi))
		down, up := reachDown(widest, depth), reachUp(widest, depth)
		for j := i * panel.Order; j < (i+1)*panel.Order; j++ {
			v := r.v[j]
			from[j], to[j] = v-down, v+up
			inverseWidth[j], inverseTrue[j] = 1/r.width(v), math.Exp(-v)
			scale[j] = r.acceptance(v) * inverseWidth[j] / math.Sqrt(2*math.Pi)
		}
	}
	for j := count - 2; j >= 0; j-- {
		from[j] = min(from[j], from[j+1])
	}
	r.rows = make([]row, len(r.x))
	start, end := 0, 0
	for i, x := range r.x {
		for to[start] < x {
			start++
		}
		for end < count && from[end] <= x {
			end++
		}
		kernel, observed := make([]float64, max(end-start, 0)), math.Exp(x)
		for k := range kernel {
			j := start + k
			ratio := observed * inverseTrue[j]
			z := (ratio - 1) * inverseWidth[j]
			kernel[k] = scale[j] * ratio * math.Exp(-z*z/2)
		}
		r.rows[i] = row{start, kernel}
	}
}

// masses fills out with the spectrum's masses on the nodes of v.
func (r *response) masses(out []jet, s *shape) {
	for j, v := range r.v {
		s.expand(&out[j], v, r.weight[j])
	}
	if s.model != DP {
		return
	}
	// The kernel is smooth across the break but f is not, so the panel that
	// holds it is integrated in two parts against the nodes' polynomials.
	i := r.trueMesh.Find(s.cut)
	whole, nodes := r.trueMesh[i], out[i*panel.Order:(i+1)*panel.Order]
	if s.cut < whole.Lo || s.cut > whole.Hi {
		return
	}
	clear(nodes)
	spread := func(v float64, term *jet) {
		for j, b := range whole.Basis(v) {
			nodes[j].addScaled(b, term)
		}
	}
	var term jet
	for _, part := range [2]panel.Panel{{Lo: whole.Lo, Hi: s.cut}, {Lo: s.cut, Hi: whole.Hi}} {
		for j := range panel.Order {
			v, weight := part.Node(j)
			s.expand(&term, v, weight)
			spread(v, &term)
		}
	}
	spread(s.cut, &jet{second: [6]float64{3: (s.gamma - s.steepness) * math.Exp(s.log(s.cut))}})
}

// fold returns Σ kernel[j]·masses[j] for the value and the first derivatives.
func fold(kernel []float64, masses []jet) (sum [4]float64) {
	var value, byGamma, byCut, byShape float64
	masses = masses[:len(kernel)]
	for j, k := range kernel {
		m := &masses[j].first
		value += k * m[0]
		byGamma += k * m[1]
		byCut += k * m[2]
		byShape += k * m[3]
	}
	return [4]float64{value, byGamma, byCut, byShape}
}
