package fit

import (
	"math"

	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/vec"
)

// The global search and the e-value look at hundreds of spectra E^-γ·S(E), each with S
// held and only γ fitted. At one γ the likelihood and its derivatives are sums of the
// counts times a table that does not depend on the events. γ is tabulated on a lattice
// about as fine as its error, so that a refit meets the same tables again.

// indexTable holds, for each row of a response, ln of the normalised density and its first two derivatives by γ.
type indexTable struct {
	logDensity, slope, curvature []float64
	logNorm                      float64 // what was taken from the model's log-flux
	// third is the third derivative, without the little that depends on the row.
	third float64
}

func (t *indexTable) size() int { return 3 * len(t.slope) }

// tabulate sets l.index to the table of a model at θ.
func (l *Likelihood) tabulate(m *model.Model, theta newton.Vector) {
	l.index = nil
	if key, ok := newTableKey(m, l.shift, theta); ok && l.tables != nil {
		l.index = l.tables.get(key, func(t *indexTable) { l.fillIndexTable(t, m, theta) })
	}
	if l.index == nil {
		l.index = &l.ownIndex
		l.fillIndexTable(l.index, m, theta)
	}
}

// fillIndexTable uses that the derivatives of ln g by γ are minus the mean and plus
// the variance of the true v, among the events that are observed there.
func (l *Likelihood) fillIndexTable(t *indexTable, m *model.Model, theta newton.Vector) {
	r, rows := l.Response, len(l.counts)
	if t.slope == nil {
		numbers := make([]float64, 3*rows)
		t.logDensity = numbers[:rows]
		t.slope = numbers[rows : 2*rows]
		t.curvature = numbers[2*rows:]
	}
	l.evaluate(m, theta, nil)
	mass := l.onNodes(l.mass)
	once := l.flux.Spare()[:len(mass)]
	twice := l.flux.Spare()[:len(mass)]
	vec.Mul(once, mass, r.V)
	vec.Mul(twice, once, r.V)
	norm := vec.Dot(mass, r.Seen)
	mean := vec.Dot(once, r.Seen) / norm
	variance := vec.Dot(twice, r.Seen)/norm - mean*mean
	thrice := l.flux.Spare()[:len(mass)]
	vec.Mul(thrice, twice, r.V)
	t.logNorm = math.Log(norm) + l.scale
	t.third = vec.Dot(thrice, r.Seen)/norm - mean*(3*variance+mean*mean)

	if r.Matrix == nil {
		l.atEvents.Expand(m, theta, l.observed, nil)
		vec.Linear(t.logDensity, l.atEvents.Value, 1, -t.logNorm)
		copy(t.slope, r.X)
		clear(t.curvature)
	} else {
		l.rows.Reset(rows)
		inverse := l.rows.Spare()
		r.Matrix.Mul([][]float64{t.logDensity, t.slope, t.curvature}, [][]float64{mass, once, twice})
		logAndInverse(t.logDensity, inverse)
		vec.Linear(t.logDensity, t.logDensity, 1, l.scale-t.logNorm)
		vec.Mul(t.slope, t.slope, inverse)
		vec.Mul(t.curvature, t.curvature, inverse)
		vec.Mul(inverse, t.slope, t.slope)
		vec.AddScaled(t.curvature, t.curvature, -1, inverse)
	}
	vec.Linear(t.slope, t.slope, -1, mean)
	vec.Linear(t.curvature, t.curvature, 1, -variance)
}

// indexFit is the best γ of a spectrum E^-γ·S(E).
type indexFit struct {
	gamma, value     float64
	slope, curvature float64 // of the log-likelihood
	step             float64 // from the γ of the last tables
}

// alongIndex returns the log-likelihood at θ, with its derivatives along a change
// of γ that multiplies the whole spectrum by a power law.
func (f *Fitter) alongIndex(m *model.Model, theta newton.Vector) (value, slope, curvature float64) {
	for _, l := range f.Sets {
		l.tabulate(m, theta)
		if m.Kinked && l.Response.Matrix == nil { // the nodes can't follow a kink
			var events newton.Local
			l.addUnsmeared(&events, m, theta, nil)
			value += events.Value - l.Data.N*l.index.logNorm
		} else {
			value += vec.Dot(l.counts, l.index.logDensity)
		}
		slope += vec.Dot(l.counts, l.index.slope)
		curvature += vec.Dot(l.counts, l.index.curvature)
	}
	return value, slope, curvature
}

const (
	// indexGain is the most that the last step in γ, which is taken on trust, may gain.
	indexGain = 0.2
	// The lattice's step is the largest power of 2 below both P's error of γ and widestLattice.
	widestLattice = 1.0 / 8
	// longestIndexStep is for where the likelihood is far from a parabola.
	longestIndexStep = 1.0
	mostIndexSteps   = 60
)

// indexLattice returns the step of the lattice of γ.
func (f *Fitter) indexLattice() float64 {
	spread := 1 / math.Sqrt(math.Abs(f.Pure.Hess[model.Gamma][model.Gamma]))
	_, exponent := math.Frexp(min(spread, widestLattice))
	return math.Ldexp(0.5, exponent)
}

// fitIndex finds the best γ between lo and hi by Newton's method, where point gives θ for a γ. It is
// less precise far below best, the highest value known elsewhere. Each data set keeps its last table.
func (f *Fitter) fitIndex(m *model.Model, point func(gamma float64) newton.Vector, start, lo, hi,
	best float64) (fit indexFit) {
	lattice := f.indexLattice()
	stop := newton.Stop{Gain: indexGain, Rough: true, Best: best}
	onLattice := func(gamma float64) float64 { return min(max(math.Round(gamma/lattice)*lattice, lo), hi) }
	// the maximum is between below and above
	at := onLattice(start)
	below := math.Inf(-1)
	above := math.Inf(1)
	for range mostIndexSteps {
		value, slope, curvature := f.alongIndex(m, point(at))
		step := math.Copysign(longestIndexStep, slope)
		if math.Abs(slope) < -curvature*longestIndexStep {
			step = -slope / curvature
		}
		gamma := min(max(at+step, lo), hi)
		step = gamma - at
		gain := step * (slope + curvature*step/2)
		fit = indexFit{gamma, value + gain, slope, curvature, step}
		if slope > 0 {
			below = at
		} else {
			above = at
		}
		next := onLattice(gamma)
		if next != at && (next <= below || next >= above) {
			next = onLattice((below + above) / 2)
		}
		// Both ends may be neighbours on the lattice.
		at = next
		if !(gain >= stop.Enough(value)) || at <= below || at >= above {
			break
		}
	}
	// The third derivative corrects the last step, as long as it is a small correction.
	var third float64
	for _, l := range f.Sets {
		third += l.Data.N * l.index.third
	}
	if change := third * fit.step; math.Abs(change) < -fit.curvature/4 {
		fit.value += change * fit.step * fit.step / 6
		fit.slope += (fit.curvature + change/2) * fit.step
		fit.curvature += change
	}
	return fit
}

// indexTrend guesses the next best γ along a line of evenly spaced cut-offs.
type indexTrend struct{ gamma, change, growth float64 }

func (t *indexTrend) next() float64 { return t.gamma + t.change*t.growth }

// add takes in a best γ. Its changes grow about as the share of the events above the cut-off.
func (t *indexTrend) add(gamma float64) {
	const mostGrowth = 2
	change := gamma - t.gamma
	t.growth = 1
	if t.change != 0 {
		t.growth = min(max(change/t.change, 0), mostGrowth)
	}
	t.gamma, t.change = gamma, change
}

// distanceAlongIndex returns N ∫|q - g| dE, where q is the spectrum of the last
// tables with its γ moved by step, and g has the given expected events.
func (f *Fitter) distanceAlongIndex(step float64, g []float64) (sum float64) {
	for _, l := range f.Sets {
		t, weight := l.index, l.Response.XWeight
		l.rows.Reset(len(weight))
		q := l.rows.Spare()
		vec.AddScaled(q, t.slope, step/2, t.curvature)
		vec.AddScaled(q, t.logDensity, step, q)
		vec.Exp(q, q)
		vec.Linear(q, q, l.Data.N, 0)
		rest := l.Data.N - vec.Dot(q, weight)
		vec.Mul(q, q, weight)
		sum, g = sum+Distance(q, g), g[len(q):]
		if l.Data.kind.openEnded() {
			sum, g = sum+math.Abs(rest-g[0]), g[1:]
		}
	}
	return sum
}
