package analysis

import (
	"math"
	"slices"

	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
	"crmon/analysis/internal/vec"
)

// likelihood evaluates one data set's Σ ln g(x) - N ln ∫g with its first two
// derivatives, at a cost set by the range of the energies. For counts that is the
// Poisson likelihood at its best normalisation. It is not safe for concurrent use.
type likelihood struct {
	*quadrature
	data   *dataset
	counts []float64 // for each row of the response: its bin's count, or the events collapsed onto its node
	// offset is what no parameter changes: it turns the value into loglik.
	offset float64

	ranking *ranking // of the events, once a KS distance needs it

	observed []float64    // the model's ln(t/Emin) at the rows, if the detector does not smear
	tables   *indexTables // nil unless the response is in a Cache
	index    *indexTable  // the last that was asked for

	// Room to work in.
	rows, atEvents  expansion
	columns, folded [][]float64
	norms           []float64
	ownIndex        indexTable
}

// newLikelihood is for a model whose energies are relative to emin.
func newLikelihood(data *dataset, cache *Cache, emin float64) *likelihood {
	r, tables := cache.response(data)
	l := &likelihood{quadrature: newQuadrature(r, math.Log(data.emin/emin)), data: data, tables: tables}
	if data.bins != nil {
		l.counts, l.offset = make([]float64, r.Matrix.Rows()), data.n*(math.Log(data.n)-1)
		for i, b := range data.bins {
			logFactorial, _ := math.Lgamma(b.Count + 1)
			l.counts[i], l.offset = b.Count, l.offset-logFactorial
		}
		return l
	}
	l.counts, l.offset = r.ObservedMesh.Collapse(data.x, data.w), -data.sumX-data.n*r.LogEmin
	if r.Matrix == nil {
		l.observed = make([]float64, len(r.X))
		vec.Linear(l.observed, r.X, 1, l.shift)
	}
	if r.Matrix == nil && !r.AcceptsAll() {
		for i, x := range data.x {
			l.offset += data.w[i] * math.Log(r.Acceptance(x))
		}
	}
	return l
}

// add adds the log-likelihood to total, with its derivatives by the wanted parameters.
//
// The second derivatives of the folded densities are never formed. Their sum over the
// rows is the flux's own second derivatives, weighted by adjoint = ∂value/∂mass.
func (l *likelihood) add(total *newton.Local, m *model, theta newton.Vector, wanted []int) {
	r, flux, n := l.response, &l.flux, l.data.n
	l.evaluate(m, theta, wanted)

	// The masses, then their derivatives, on the nodes; the same summed into the norm; and folded.
	l.rows.reset(len(l.counts))
	masses, norms, folded := append(l.columns[:0], l.onNodes(l.mass)), l.norms[:0], l.folded[:0]
	for _, p := range wanted {
		column := flux.spare()
		vec.Mul(column, l.mass, flux.first(p))
		masses = append(masses, l.onNodes(column))
	}
	for _, column := range masses {
		norms, folded = append(norms, vec.Dot(column, r.Seen)), append(folded, l.rows.spare())
	}
	l.columns, l.norms, l.folded = masses, norms, folded
	total.Value -= n * math.Log(norms[0])
	adjoint := flux.spare()
	vec.Linear(adjoint[:len(r.V)], r.Seen, -n/norms[0], 0)

	if r.Matrix == nil {
		l.addUnsmeared(total, m, theta, wanted)
		total.Value -= n * l.scale
	} else {
		r.Matrix.Mul(folded, masses)
		r.Matrix.AddTransposed(adjoint, l.addFolded(total, wanted, folded))
	}
	l.toPoints(adjoint)
	// A kink's second derivative is a spike. For unsmeared events, the spikes at the
	// events are replaced by their expectation, which cancels that of the norm.
	if at := len(r.V) + kinkPoint; l.split >= 0 && r.Matrix != nil && flux.wants(iCut) {
		total.Hess[iCut][iCut] -= indexDrop(theta) * math.Exp(flux.value[at]) * adjoint[at]
	}
	vec.Mul(adjoint, adjoint, l.mass)
	work := flux.spare()
	for i, p := range wanted {
		slope := norms[i+1] / norms[0]
		total.Grad[p] -= n * slope
		vec.Mul(work, adjoint, flux.first(p))
		for k, q := range wanted[:i+1] {
			addSymmetric(total.Hess, p, q, vec.Dot(work, flux.first(q))+n*slope*norms[k+1]/norms[0])
		}
	}
	for _, second := range flux.seconds {
		addSymmetric(total.Hess, second.p, second.q, vec.Dot(adjoint, second.values))
	}
}

// addFolded adds Σ ln g over the events, given g and its first derivatives at the rows.
// It leaves out the term g″/g of the second derivatives, and returns count/g for it.
func (l *likelihood) addFolded(total *newton.Local, wanted []int, folded [][]float64) []float64 {
	inverse, counted := l.rows.spare(), l.rows.spare()
	logAndInverse(folded[0], inverse)
	total.Value += vec.Dot(l.counts, folded[0])
	for i, p := range wanted {
		slope := folded[i+1]
		vec.Mul(slope, slope, inverse)
		vec.Mul(counted, slope, l.counts)
		total.Grad[p] += vec.Dot(slope, l.counts)
		for k, q := range wanted[:i+1] {
			addSymmetric(total.Hess, p, q, -vec.Dot(counted, folded[k+1]))
		}
	}
	vec.Mul(counted, inverse, l.counts)
	return counted
}

func addSymmetric(m newton.Matrix, p, q int, value float64) {
	m[p][q] += value
	m[q][p] = m[p][q]
}

// logAndInverse replaces each density g by ln g, and sets inverse to 1/g, or to 0 where g has underflowed.
func logAndInverse(density, inverse []float64) {
	for i, g := range density {
		if inverse[i] = 1 / g; !(g > num.Tiny) {
			density[i], inverse[i] = num.Tiny, 0
		}
	}
	vec.Log(density, density)
}

// addUnsmeared adds Σ ln f(x) over the events.
func (l *likelihood) addUnsmeared(total *newton.Local, m *model, theta newton.Vector, wanted []int) {
	points, counts := l.observed, l.counts
	if m.kinked {
		points, counts = l.aroundKink(theta[iCut])
	}
	flux := &l.atEvents
	flux.expand(m, theta, points, wanted)
	total.Value += vec.Dot(counts, flux.value)
	for _, p := range wanted {
		total.Grad[p] += vec.Dot(counts, flux.first(p))
	}
	for _, second := range flux.seconds {
		addSymmetric(total.Hess, second.p, second.q, vec.Dot(counts, second.values))
	}
}

// aroundKink returns two weighted points on each side of a kink, with the number and the
// sum of the events there. They give the exact sum of whatever is linear on each side.
func (l *likelihood) aroundKink(kink float64) (points, counts []float64) {
	above, excess := l.data.excess(kink - l.shift)
	below, shortfall := l.data.n-above, l.data.n*(kink-l.shift)-l.data.sumX+excess
	return []float64{kink - 1, kink, kink + 1, kink + 2}, []float64{shortfall, below - shortfall, 2*above - excess, excess - above}
}

// expected returns the events that a model expects at each row, times the row's
// quadrature weight. For events, one more element holds those above the last row.
func (l *likelihood) expected(m *model, theta newton.Vector) []float64 {
	r, mass := l.response, l.masses(m, theta)
	events := make([]float64, len(l.counts), len(l.counts)+1)
	if r.Matrix == nil {
		vec.Linear(events, m.logFluxAt(theta, l.observed...), 1, -l.scale)
		vec.Exp(events, events)
	} else {
		r.Matrix.MulOne(events, mass)
	}
	events = events[:len(r.X)]
	vec.Linear(events, events, l.data.n/vec.Dot(mass, r.Seen), 0)
	rest := l.data.n - vec.Dot(events, r.XWeight)
	if vec.Mul(events, events, r.XWeight); l.data.bins == nil {
		return append(events, rest)
	}
	return events
}

// possible reports whether the detector can have seen every event.
func (l *likelihood) possible(m *model, theta newton.Vector) bool {
	if l.data.bins == nil {
		return finite(l.offset) != nil
	}
	for i, events := range l.expected(m, theta) {
		if l.counts[i] > 0 && !(events > 0) {
			return false
		}
	}
	return true
}

// expected returns the events that a model expects in each cell of a quadrature
// grid, or in each bin, of every data set in turn. They add up to f.n.
func (f *fitter) expected(m *model, theta newton.Vector) (events []float64) {
	for _, l := range f.sets {
		events = append(events, l.expected(m, theta)...)
	}
	return events
}

// distance returns N ∫|q - g| dE, given the expected events of two spectra.
func distance(q, g []float64) (sum float64) {
	for i, events := range q {
		sum += math.Abs(events - g[i])
	}
	return sum
}

// allowance returns the most that a relative error of the efficiency, of at most
// tolerance, can add to the log-likelihood ratio of two spectra that are so far apart.
func allowance(tolerance, distance float64) float64 { return tolerance / (1 - tolerance) * distance }

// expectedIn returns the events that a model expects of one data set in any
// bins at or above its Emin, with the detector and without it.
func (f *fitter) expectedIn(set int, m *model, theta newton.Vector, bins []CountBin) (folded, unfolded []float64) {
	l := f.sets[set]
	logNorm := l.logNorm(m, theta)
	through := func(d Detector) []float64 {
		q := newQuadrature(detector.ForBins(d, l.data.emin, bins), l.shift)
		events := make([]float64, q.response.Matrix.Rows())
		q.response.Matrix.MulOne(events, q.masses(m, theta))
		vec.Linear(events, events, math.Exp(q.scale-logNorm), 0)
		return events[:len(bins)]
	}
	return through(l.data.detector), through(Detector{})
}

// trueFlux returns a model's dN/dE before the detector, per EeV, normalised to
// one data set. For counts with an exposure it is per unit of that.
func (f *fitter) trueFlux(set int, m *model, theta newton.Vector, energies []float64) []float64 {
	v := slices.Clone(energies)
	for i, energy := range energies {
		v[i] = math.Log(energy / f.emin)
	}
	flux, logNorm := m.logFluxAt(theta, v...), f.sets[set].logNorm(m, theta)
	for i, energy := range energies {
		flux[i] = math.Exp(flux[i]-logNorm) / energy
	}
	return flux
}

// logNorm returns what to take from a model's log-flux for it to give the data set's number of events.
func (l *likelihood) logNorm(m *model, theta newton.Vector) float64 {
	norm := vec.Dot(l.masses(m, theta), l.response.Seen)
	return math.Log(norm/l.data.n) + l.scale
}
