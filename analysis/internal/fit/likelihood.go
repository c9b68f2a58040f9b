package fit

import (
	"math"
	"slices"

	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
	"crmon/analysis/internal/vec"
)

// Likelihood evaluates one data set's Σ ln g(x) - N ln ∫g with its first two
// derivatives, at a cost set by the range of the energies. For counts that is the
// Poisson likelihood at its best normalisation. It is not safe for concurrent use.
type Likelihood struct {
	*fold
	Data   *Data
	counts []float64 // for each row of the response: its bin's count, or the events collapsed onto its node
	n      float64   // their sum
	seen   []float64 // for each node, the chance of being observed in the rows that count
	// offset is what no parameter changes: it turns the value into loglik.
	offset float64

	ranking *ranking // of the events, once a KS distance needs it

	// The fold in coarse bins, and those bins, once they are needed.
	coarse     *fold
	coarseBins []detector.Bin

	observed []float64    // the model's ln(t/Emin) at the rows, if the detector does not smear
	tables   *indexTables // nil unless the response is in a Cache
	index    *indexTable  // the last that was asked for

	// Room to work in.
	rows, atEvents  model.Expansion
	columns, folded [][]float64
	norms           []float64
	ownIndex        indexTable
}

// newLikelihood is for a model whose energies are relative to emin. The cache may be nil.
func newLikelihood(data *Data, cache *Cache, emin float64) *Likelihood {
	var r *detector.Response
	var tables *indexTables
	if data.like != nil {
		r, tables = data.like.Response, data.like.tables
	} else {
		r, tables = data.kind.respond(data, cache)
	}
	l := &Likelihood{fold: newFold(r, math.Log(data.Emin/emin)), Data: data, n: data.N, seen: r.Seen, tables: tables}
	data.kind.fill(l)
	return l
}

// add adds the log-likelihood to total, with its derivatives by the wanted parameters.
func (l *Likelihood) add(total *newton.Local, m *model.Model, theta newton.Vector, wanted []int) {
	l.foldColumns(m, theta, wanted)
	l.addColumns(total, m, theta, wanted)
}

// foldColumns sets l.columns to the masses on the nodes and then their derivatives, and l.folded to each at the rows.
func (l *Likelihood) foldColumns(m *model.Model, theta newton.Vector, wanted []int) {
	l.evaluate(m, theta, wanted)
	l.columns = append(l.columns[:0], l.onNodes(l.mass))
	for _, p := range wanted {
		column := l.flux.Spare()
		vec.Mul(column, l.mass, l.flux.First(p))
		l.columns = append(l.columns, l.onNodes(column))
	}
	if l.Response.Matrix == nil {
		return
	}
	l.rows.Reset(len(l.counts))
	l.folded = l.folded[:0]
	for range l.columns {
		l.folded = append(l.folded, l.rows.Spare())
	}
	l.Response.Matrix.Mul(l.folded, l.columns)
}

// addColumns is add, once foldColumns has been called.
//
// The second derivatives of the folded densities are never formed. Their sum over the
// rows is the flux's own second derivatives, weighted by adjoint = ∂value/∂mass.
func (l *Likelihood) addColumns(total *newton.Local, m *model.Model, theta newton.Vector, wanted []int) {
	l.norms = l.norms[:0]
	for _, column := range l.columns {
		l.norms = append(l.norms, vec.Dot(column, l.seen))
	}
	total.Value -= l.n * math.Log(l.norms[0])
	adjoint := l.flux.Spare()
	vec.Linear(adjoint[:len(l.seen)], l.seen, -l.n/l.norms[0], 0)
	if matrix := l.Response.Matrix; matrix == nil {
		l.addUnsmeared(total, m, theta, wanted)
		total.Value -= l.n * l.scale
	} else {
		matrix.AddTransposed(adjoint, l.addFolded(total, wanted, l.folded))
	}
	l.addNormAndSeconds(total, theta, wanted, adjoint)
}

// addNormAndSeconds completes the derivatives, given adjoint = ∂value/∂mass on the nodes.
func (l *Likelihood) addNormAndSeconds(total *newton.Local, theta newton.Vector, wanted []int, adjoint []float64) {
	r := l.Response
	flux := &l.flux
	n := l.n
	norms := l.norms
	l.toPoints(adjoint)
	// A kink's second derivative is a spike. For unsmeared events, the spikes at the
	// events are replaced by their expectation, which cancels that of the norm.
	if at := len(r.V) + kinkPoint; l.split >= 0 && r.Matrix != nil && flux.Wants(model.Cut) {
		total.Hess[model.Cut][model.Cut] -= indexDrop(theta) * math.Exp(flux.Value[at]) * adjoint[at]
	}
	vec.Mul(adjoint, adjoint, l.mass)
	work := flux.Spare()
	for i, p := range wanted {
		slope := norms[i+1] / norms[0]
		total.Grad[p] -= n * slope
		vec.Mul(work, adjoint, flux.First(p))
		for k, q := range wanted[:i+1] {
			addSymmetric(total.Hess, p, q, vec.Dot(work, flux.First(q))+n*slope*norms[k+1]/norms[0])
		}
	}
	for _, second := range flux.Seconds {
		addSymmetric(total.Hess, second.P, second.Q, vec.Dot(adjoint, second.Values))
	}
}

// addFolded adds Σ ln g over the events, given g and its first derivatives at the rows.
// It leaves out the term g″/g of the second derivatives, and returns count/g for it.
func (l *Likelihood) addFolded(total *newton.Local, wanted []int, folded [][]float64) []float64 {
	inverse, counted := l.rows.Spare(), l.rows.Spare()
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
		inverse[i] = 1 / g
		if !(g > num.Tiny) {
			density[i], inverse[i] = num.Tiny, 0
		}
	}
	vec.Log(density, density)
}

// addUnsmeared adds Σ ln f(x) over the events.
func (l *Likelihood) addUnsmeared(total *newton.Local, m *model.Model, theta newton.Vector, wanted []int) {
	points, counts := l.observed, l.counts
	if m.Kinked {
		points, counts = l.aroundKink(theta[model.Cut])
	}
	flux := &l.atEvents
	flux.Expand(m, theta, points, wanted)
	total.Value += vec.Dot(counts, flux.Value)
	for _, p := range wanted {
		total.Grad[p] += vec.Dot(counts, flux.First(p))
	}
	for _, second := range flux.Seconds {
		addSymmetric(total.Hess, second.P, second.Q, vec.Dot(counts, second.Values))
	}
}

// aroundKink returns two weighted points on each side of a kink, with the number and the
// sum of the events there. They give the exact sum of whatever is linear on each side.
func (l *Likelihood) aroundKink(kink float64) (points, counts []float64) {
	above, excess := l.Data.excess(kink - l.shift)
	below := l.Data.N - above
	shortfall := l.Data.N*(kink-l.shift) - l.Data.SumX + excess
	points = []float64{kink - 1, kink, kink + 1, kink + 2}
	return points, []float64{shortfall, below - shortfall, 2*above - excess, excess - above}
}

// Expected returns the events that a model expects at each row, times the row's
// quadrature weight. For events, one more element holds those above the last row.
func (l *Likelihood) Expected(m *model.Model, theta newton.Vector) []float64 {
	r, mass := l.Response, l.masses(m, theta)
	events := make([]float64, len(l.counts), len(l.counts)+1)
	if r.Matrix == nil {
		vec.Linear(events, m.LogFluxAt(theta, l.observed...), 1, -l.scale)
		vec.Exp(events, events)
	} else {
		r.Matrix.MulOne(events, mass)
	}
	events = events[:len(r.X)]
	vec.Linear(events, events, l.Data.N/vec.Dot(mass, r.Seen), 0)
	rest := l.Data.N - vec.Dot(events, r.XWeight)
	vec.Mul(events, events, r.XWeight)
	if l.Data.kind.openEnded() {
		return append(events, rest)
	}
	return events
}

// Expected returns the events that a model expects in each cell of a quadrature
// grid, or in each bin, of every data set in turn. They add up to f.N.
func (f *Fitter) Expected(m *model.Model, theta newton.Vector) (events []float64) {
	for _, l := range f.Sets {
		events = append(events, l.Expected(m, theta)...)
	}
	return events
}

// Distance returns N ∫|q - g| dE, given the expected events of two spectra.
func Distance(q, g []float64) (sum float64) {
	for i, events := range q {
		sum += math.Abs(events - g[i])
	}
	return sum
}

// ExpectedIn returns the events that a model expects of one data set in any
// bins at or above its Emin, with the detector and without it.
func (f *Fitter) ExpectedIn(set int, m *model.Model, theta newton.Vector, bins []detector.Bin) (with, without []float64) {
	l := f.Sets[set]
	logNorm := l.LogNorm(m, theta)
	through := func(q *fold) []float64 {
		events := make([]float64, q.Response.Matrix.Rows())
		q.Response.Matrix.MulOne(events, q.masses(m, theta))
		vec.Linear(events, events, math.Exp(q.scale-logNorm), 0)
		return events[:len(bins)]
	}
	folded := l.coarse
	if len(bins) > len(l.coarseBins) || !slices.Equal(bins, l.coarseBins[:len(bins)]) {
		folded = newFold(detector.ForBins(l.Data.Detector, l.Data.Emin, bins), l.shift)
	}
	return through(folded), through(newFold(detector.ForBins(detector.Detector{}, l.Data.Emin, bins), l.shift))
}

// LogNorm returns what to take from a model's log-flux for it to give the data set's number of events.
func (l *Likelihood) LogNorm(m *model.Model, theta newton.Vector) float64 {
	norm := vec.Dot(l.masses(m, theta), l.Response.Seen)
	return math.Log(norm/l.Data.N) + l.scale
}
