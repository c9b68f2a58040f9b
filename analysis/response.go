package analysis

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"crmon/analysis/internal/panel"
	"crmon/analysis/internal/vec"
)

// The folding integral runs from 0.1 Emin to tailLength above the largest
// event, in ln E. The flattest spectrum has e^-26 of its events beyond that.
const (
	lowestTrue = -math.Ln10
	tailLength = 260
)

// The widest panels, in ln E, on which a spectrum is integrated, and on which the logarithm
// of a folded or an unfolded density is interpolated. They keep the sharpest FP to about 1e-5.
const truePanel, foldedPanel, unfoldedPanel = 0.25, 0.45, 0.15

// response is the detector as a banded matrix, from the true v = ln(t/Emin) to
// the observed x = ln(E/Emin). With masses m_j = ∫ f(v) ℓ_j(v) dv on the nodes
// of v, kernel·m is the observed density at the nodes of x, or the counts in
// the bins, and seen·m is the number of events. It is safe for concurrent use.
type response struct {
	detector Detector
	logEmin  float64
	upper    float64 // the x at which observation ends

	trueMesh  panel.Mesh
	v, weight []float64
	atNodes   []smearing
	seen      []float64 // Ω(v) times the chance of being observed

	observedMesh panel.Mesh // nil for bins
	// For each row of the kernel: its node and quadrature weight, or its bin's centre and 1.
	// The weight has Ω in it if there is no kernel.
	x, xWeight []float64
	kernel     *vec.Band // nil for events that the detector does not smear

	tables *indexTables // nil unless it is in a Cache
	// Once they are needed: the chance of being observed above observedMesh, with no end; and TP's moments.
	aboveTop func() []float64
	moments  func() []moments
}

// newResponse is for events from emin up to x = top, which are observed up to x = upper.
func newResponse(d Detector, emin, top, upper float64) *response {
	const leastTop = 0.01
	// An end this far above the last event has too few events near it to need a fine mesh.
	const farEnd = 3
	r := &response{detector: d, logEmin: math.Log(emin), upper: upper}
	top = max(top, leastTop)
	knots, fineTop := d.knots(emin), top
	if !math.IsInf(upper, 1) {
		knots, fineTop = d.knots(emin, upper), max(min(upper, top+farEnd), top)
	}
	r.coverTrue(fineTop, fineTop+tailLength, knots)
	r.seen = r.chancesBetween(0, upper)

	if !d.smears() {
		r.observedMesh = panel.Cover(0, top, func(float64) float64 { return unfoldedPanel }, knots)
		r.x, r.xWeight = r.observedMesh.Nodes()
		for i, x := range r.x {
			r.xWeight[i] *= r.acceptance(x)
		}
		return r
	}
	r.observedMesh = panel.Cover(0, top, func(x float64) float64 {
		v := x - math.Log1p(r.bias(x))
		return min(foldedPanel, 3*r.leastWidth(v-truePanel, v+2*truePanel))
	}, nil)
	r.x, r.xWeight = r.observedMesh.Nodes()
	r.fillDensities()
	r.aboveTop = sync.OnceValue(func() []float64 { return r.chancesBetween(r.observedMesh[len(r.observedMesh)-1].Hi, math.Inf(1)) })
	return r
}

// newBinnedResponse is for counts in bins, at or above emin.
func newBinnedResponse(d Detector, emin float64, bins []CountBin) *response {
	r := &response{detector: d, logEmin: math.Log(emin), xWeight: slices.Repeat([]float64{1}, len(bins))}
	var edges []float64
	for _, b := range bins {
		lo, hi := math.Log(b.Lo/emin), math.Log(b.Hi/emin)
		edges, r.x, r.upper = append(edges, lo, hi), append(r.x, (lo+hi)/2), max(r.upper, hi)
	}
	if d.smears() {
		r.coverTrue(r.upper, r.upper+r.depth(), d.knots(emin))
	} else {
		r.coverTrue(r.upper, r.upper, d.knots(emin, edges...))
	}
	reach := r.reaches()
	span := func(i int) (start, end int) { return reach.span(edges[2*i], edges[2*i+1]) }
	r.kernel, r.seen = vec.NewBand(len(bins), span), make([]float64, len(r.v))
	for i, b := range bins {
		row, first := r.kernel.Row(i)
		for j, end := span(i); j < end; j++ {
			row[j-first] = cmp.Or(b.Exposure, 1) * r.atNodes[j].chanceBetween(edges[2*i], edges[2*i+1])
			r.seen[j] += row[j-first]
		}
	}
	return r
}

// coverTrue lays the mesh of v up to end. It is fine where an event can be observed below top.
func (r *response) coverTrue(top, end float64, knots []float64) {
	// A cut-off lies at most ln 10 above top. Past that only a smooth tail is left, and the panels double.
	const coarseFrom, tailFrom = 1, 2.5
	const reachInWidths = 8
	r.trueMesh = panel.Cover(r.lowestSeen(), end, func(v float64) float64 {
		switch past := v + min(math.Log1p(r.bias(v)), 0) - top; {
		case past > tailFrom:
			return past - tailFrom + 1
		case past > coarseFrom:
			return 2 * truePanel
		case r.detector.smears() && past < reachInWidths*r.width(v):
			return min(truePanel, 2*r.leastWidth(v, v+truePanel)/r.stretch(v))
		}
		return truePanel
	}, knots)
	r.v, r.weight = r.trueMesh.Nodes()
	r.atNodes, r.moments = make([]smearing, len(r.v)), sync.OnceValue(r.nodeMoments)
	for j, v := range r.v {
		r.atNodes[j] = r.at(v)
	}
}

func (r *response) width(v float64) float64      { return r.detector.width(v + r.logEmin) }
func (r *response) acceptance(v float64) float64 { return r.detector.acceptance(v + r.logEmin) }
func (r *response) bias(v float64) float64       { return r.detector.bias(v + r.logEmin) }

// leastWidth returns the best resolution of the observed energy between two values of v.
func (r *response) leastWidth(lo, hi float64) float64 {
	observed := func(v float64) float64 { return smearing{width: r.width(v), bias: r.bias(v)}.observedWidth() }
	least := min(observed(lo), observed(hi))
	if table := r.detector.Resolution.Table; len(table) > 0 {
		from, to := math.Exp(lo+r.logEmin), math.Exp(hi+r.logEmin)
		for _, point := range table {
			if point[0] > from && point[0] < to {
				least = min(least, observed(math.Log(point[0])-r.logEmin))
			}
		}
	}
	return least
}

// stretch returns how much faster than v the mean observed x moves just above v, and at least 1.
func (r *response) stretch(v float64) float64 {
	const step = 1e-6
	bias := r.bias(v)
	return max(math.Abs(1+(r.bias(v+step)-bias)/step/(1+bias)), 1)
}

// smearing is what the detector does to one true energy. A width of 0 leaves it as it is.
type smearing struct{ v, acceptance, width, bias float64 }

func (r *response) at(v float64) smearing {
	if !r.detector.smears() {
		return smearing{v: v, acceptance: r.acceptance(v)}
	}
	return smearing{v, r.acceptance(v), r.width(v), r.bias(v)}
}

// observedWidth returns the standard deviation of the observed energy over its mean.
func (s smearing) observedWidth() float64 { return s.width / (1 + s.bias) }

// chanceBetween returns the chance of being accepted and observed between two values of x.
func (s smearing) chanceBetween(lo, hi float64) float64 {
	if s.width == 0 {
		if s.v >= lo && s.v < hi {
			return s.acceptance
		}
		return 0
	}
	zLo := (math.Expm1(lo-s.v) - s.bias) / s.width
	if math.IsInf(hi, 1) {
		return s.acceptance * normalCDF(-zLo)
	}
	zHi := (math.Expm1(hi-s.v) - s.bias) / s.width
	if zHi < 0 { // the nearer tail keeps its digits
		return s.acceptance * (normalCDF(zHi) - normalCDF(zLo))
	}
	return s.acceptance * (normalCDF(-zLo) - normalCDF(-zHi))
}

// chancesBetween returns chanceBetween at each node of v.
func (r *response) chancesBetween(lo, hi float64) []float64 {
	chances := make([]float64, len(r.v))
	for j, at := range r.atNodes {
		chances[j] = at.chanceBetween(lo, hi)
	}
	return chances
}

// depth returns how many e-folds below its peak the kernel is followed. Where
// the acceptance is small, what leaks in from far away matters more.
func (r *response) depth() float64 {
	const usual, mostExtra = 18, 100
	least, most := math.Inf(1), 0.0
	for _, point := range r.detector.Acceptance {
		least, most = min(least, point[1]), max(most, point[1])
	}
	if most == 0 {
		return usual
	}
	return usual + min(math.Log(most/least), mostExtra)
}

// reachUp returns the largest x - v that matters. With s the width over the mean, a steep spectrum
// favours upward fluctuations, peaking at (1 + √(1 + 4·index·s²))/2 times the mean.
func reachUp(width, bias, depth float64) float64 {
	const steepest = maxDelta + 2
	s := width / (1 + bias)
	return math.Log1p(bias) + math.Log((1+math.Sqrt(1+4*steepest*s*s))/2+math.Sqrt(2*depth)*s)
}

// reachDown returns the largest v - x that matters. Below the mean, that is the root of
// (1 - e^-d)²/2s² + d = depth, which is found to depth/2^14.
func reachDown(width, bias, depth float64) float64 {
	lo, hi, s := 0.0, depth, width/(1+bias)
	for range 14 {
		d := (lo + hi) / 2
		if z := math.Expm1(-d) / s; z*z/2+d < depth {
			lo = d
		} else {
			hi = d
		}
	}
	return hi - math.Log1p(bias)
}

// lowestSeen returns the lowest v that can be observed above Emin.
func (r *response) lowestSeen() float64 {
	if !r.detector.smears() {
		return 0
	}
	const step = 0.05
	v, depth := lowestTrue, r.depth()
	for v+step+reachUp(r.width(v+step), r.bias(v+step), depth) < 0 {
		v += step
	}
	return v
}

// reaches says that no node of v after j matters below x = from[j], nor one before it above to[j].
type reaches struct{ from, to []float64 }

func (r *response) reaches() reaches {
	if !r.detector.smears() {
		return reaches{r.v, r.v}
	}
	from, to, depth := make([]float64, len(r.v)), make([]float64, len(r.v)), r.depth()
	var last [3]float64
	var down, up float64
	for i, p := range r.trueMesh {
		lo, hi := r.at(p.Lo), r.at(p.Hi)
		if here := [3]float64{max(lo.width, hi.width), min(lo.bias, hi.bias), max(lo.bias, hi.bias)}; here != last {
			last, down, up = here, reachDown(here[0], here[1], depth), reachUp(here[0], here[2], depth)
		}
		for j := i * panel.Order; j < (i+1)*panel.Order; j++ {
			from[j], to[j] = r.v[j]-down, max(r.v[j]+up, to[max(j-1, 0)])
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

// fillDensities makes the kernel Ω·(E/t)·φ((E/t - 1 - b)/s)/s at the nodes of x.
func (r *response) fillDensities() {
	// The Gaussian's argument is E·perEnergy - mean.
	count := len(r.v)
	perEnergy, mean, scale, z := make([]float64, count), make([]float64, count), make([]float64, count), make([]float64, count)
	for j, at := range r.atNodes {
		perEnergy[j], mean[j] = math.Exp(-at.v)/at.width, (1+at.bias)/at.width
		scale[j] = at.acceptance * perEnergy[j] / math.Sqrt(2*math.Pi)
	}
	reach := r.reaches()
	span := func(i int) (start, end int) { return reach.span(r.x[i], r.x[i]) }
	r.kernel = vec.NewBand(len(r.x), span)
	for i, x := range r.x {
		start, end := span(i)
		row, first := r.kernel.Row(i)
		row, z := row[start-first:end-first], z[start:end]
		vec.AddScaled(z, mean[start:], -math.Exp(x), perEnergy[start:])
		vec.Mul(z, z, z)
		vec.Linear(z, z, -0.5, x)
		vec.Exp(z, z)
		vec.Mul(row, z, scale[start:])
	}
}
