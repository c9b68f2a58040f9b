package compare

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
	"crmon/analysis/internal/num"
)

// A point of the fit is model B's θ, then the logarithm of the common
// normalisation, and then these for each set.
const (
	logRatio = iota // of its normalisation to the common one
	logScale
	tilt
	perSet
)

// likelihood is Poisson's, for the counts of every set in coarse bins.
type likelihood struct {
	sets     []countedSet
	shape    int     // the length of θ
	emin     float64 // to which θ's energies are relative
	observed []float64
	priors   map[int]float64 // the Gaussian error about 0, by the place of a parameter
}

type countedSet struct {
	Set
	response *detector.Response
	bins     int
}

func newLikelihood(sets []Set, shape int, emin float64) *likelihood {
	l := &likelihood{shape: shape, emin: emin}
	for _, set := range sets {
		bins := slices.Clone(set.Data.Bins())
		for i, bin := range bins {
			bins[i].Exposure = cmp.Or(bin.Exposure, set.Data.Exposure)
			l.observed = append(l.observed, bin.Count)
		}
		var knots []float64
		if set.Scale.TiltAbove > 0 { // the density jumps there
			knots = append(knots, math.Log(set.Scale.TiltAbove/set.Data.Emin))
		}
		response := detector.ForBins(set.Data.Detector, set.Data.Emin, bins, knots...)
		l.sets = append(l.sets, countedSet{set, response, len(bins)})
	}
	return l
}

func (l *likelihood) logNormAt() int       { return l.shape }
func (l *likelihood) at(set, what int) int { return l.shape + 1 + perSet*set + what }
func (l *likelihood) size() int            { return l.at(len(l.sets), 0) }

func (l *likelihood) alignment(x newton.Vector, set int) Alignment {
	return Alignment{x[l.at(set, logScale)], x[l.at(set, tilt)], l.sets[set].Scale.TiltAbove}
}

// expectedOf returns one set's counts. The model's density in ln E is taken at
// the energies of the common scale, times the Jacobian of going there.
func (l *likelihood) expectedOf(x newton.Vector, set int) []float64 {
	r, alignment := l.sets[set].response, l.alignment(x, set)
	common, masses := make([]float64, len(r.V)), make([]float64, len(r.V))
	for j, v := range r.V {
		shift, slope := alignment.shift(v + r.LogEmin)
		common[j] = v + r.LogEmin - shift - math.Log(l.emin)
		masses[j] = r.Weight[j] * (1 - slope)
	}
	logNorm := x[l.logNormAt()] + x[l.at(set, logRatio)]
	for j, logFlux := range model.OfBreaks(l.shape).LogFluxAt(x[:l.shape], common...) {
		masses[j] *= math.Exp(logFlux + logNorm)
	}
	counts := make([]float64, r.Matrix.Rows())
	r.Matrix.MulOne(counts, masses)
	for i := range counts {
		counts[i] = max(counts[i], num.Tiny)
	}
	return counts[:l.sets[set].bins]
}

func (l *likelihood) expected(x newton.Vector) (counts []float64) {
	for set := range l.sets {
		counts = append(counts, l.expectedOf(x, set)...)
	}
	return counts
}

// normalised returns x with each set's normalisation such that it expects its events.
func (l *likelihood) normalised(x newton.Vector, reference int) newton.Vector {
	x = slices.Clone(x)
	for set := range l.sets {
		x[l.at(set, logRatio)] += math.Log(l.sets[set].Data.N / floats.Sum(l.expectedOf(x, set)))
	}
	common := x[l.at(reference, logRatio)]
	x[l.logNormAt()] += common
	for set := range l.sets {
		x[l.at(set, logRatio)] -= common
	}
	return x
}

func (l *likelihood) deviance(expected []float64) (sum float64) {
	for i, mu := range expected {
		sum += num.Deviance(l.observed[i], mu)
	}
	return sum
}

// slopes returns ∂lnμ of each bin by each free parameter.
func (l *likelihood) slopes(x newton.Vector, free []int) [][]float64 {
	const step = 1e-5
	slopes := make([][]float64, len(x))
	for _, p := range free {
		up, down := l.expected(x.With(p, x[p]+step)), l.expected(x.With(p, x[p]-step))
		for i := range up {
			slopes[p] = append(slopes[p], math.Log(up[i]/down[i])/(2*step))
		}
	}
	return slopes
}

// leverage returns how far a parameter moves, to first order, if each bin's efficiency is
// off by the same small share in whichever sense moves it most: Σ μ |Σ_q C_pq ∂lnμ/∂x_q|.
// row is the parameter's row of the covariance C.
func (l *likelihood) leverage(best maximum, row newton.Vector) (sum float64) {
	slopes := l.slopes(best.X, best.free)
	for i, mu := range l.expected(best.X) {
		var pull float64
		for _, q := range best.free {
			pull += row[q] * slopes[q][i]
		}
		sum += mu * math.Abs(pull)
	}
	return sum
}

// local returns -D/2 with the priors, and its derivatives by the free parameters.
// The second ones are Fisher's information, -Σ μ ∂lnμ ∂lnμ.
func (l *likelihood) local(x newton.Vector, free []int) newton.Local {
	local, expected, slopes := newton.NewLocal(len(x)), l.expected(x), l.slopes(x, free)
	local.Value = -l.deviance(expected) / 2
	for i, mu := range expected {
		for _, p := range free {
			local.Grad[p] += (l.observed[i] - mu) * slopes[p][i]
			for _, q := range free {
				local.Hess[p][q] -= mu * slopes[p][i] * slopes[q][i]
			}
		}
	}
	for _, p := range free {
		if spread := l.priors[p]; spread > 0 {
			local.Value -= x[p] * x[p] / (2 * spread * spread)
			local.Grad[p] -= x[p] / (spread * spread)
			local.Hess[p][p] -= 1 / (spread * spread)
		}
	}
	return local
}

// maximum is a fit, with the parameters that it left free.
type maximum struct {
	newton.Result
	free []int
	box  newton.Box
}

func (l *likelihood) maximize(start newton.Vector, box newton.Box) maximum {
	var free []int
	for p := range start {
		if box.Lo[p] < box.Hi[p] {
			free = append(free, p)
		}
	}
	objective := func(x newton.Vector) newton.Local { return l.local(x, free) }
	top := newton.Maximize(objective, box.Clamp(start), box, newton.Stop{Gain: 1e-5})
	top.Local = objective(top.X)
	return maximum{top, free, box}
}

// covariance holds the parameters on a limit, and those that are named. One that the data
// say nothing of, such as the energy of a break that changes no index, gets a vast error.
func (m maximum) covariance(held ...int) newton.Matrix {
	const leastInformation = 1e-4
	information := newton.NewLocal(len(m.X)).Hess
	for p, row := range m.Hess {
		copy(information[p], row)
		information[p][p] = information[p][p]*(1+1e-12) - leastInformation
	}
	free := slices.DeleteFunc(slices.Clone(m.free), func(p int) bool {
		return m.onLimit(p) || slices.Contains(held, p)
	})
	covariance, _ := information.Covariance(free) // it is positive definite by construction
	return covariance
}

func (m maximum) onLimit(p int) bool { return m.X[p] <= m.box.Lo[p] || m.X[p] >= m.box.Hi[p] }
