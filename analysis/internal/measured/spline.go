package measured

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

const (
	// finestStep, in ln E, is the distance between a spline's knots: 0.05 in lg E, unless that makes over mostSteps.
	finestStep = math.Ln10 / 20
	mostSteps  = 80
)

// spline is a cubic B-spline on even knots from lo to hi. It is constant past its ends.
type spline struct {
	lo, hi, step float64
	coefficients []float64
}

func constantSpline(lo, hi, value float64) spline {
	steps := min(max(int(math.Ceil((hi-lo)/finestStep)), 1), mostSteps)
	return spline{lo, hi, max((hi-lo)/float64(steps), 1e-3), slices.Repeat([]float64{value}, steps+3)}
}

// basis returns the first of the four coefficients that count at u, and their weights.
func (s *spline) basis(u float64) (first int, weights [4]float64) {
	place := (min(max(u, s.lo), s.hi) - s.lo) / s.step
	first = min(int(place), len(s.coefficients)-4)
	t := place - float64(first)
	r := 1 - t
	return first, [4]float64{r * r * r / 6, (4 - 3*t*t*(1+r)) / 6, (4 - 3*r*r*(1+t)) / 6, t * t * t / 6}
}

func (s *spline) at(u float64) float64 {
	first, w := s.basis(u)
	c := s.coefficients[first:][:4]
	return w[0]*c[0] + w[1]*c[1] + w[2]*c[2] + w[3]*c[3]
}

// reading is a noisy value of a function at u. Its weight is one over its variance.
type reading struct{ u, value, weight float64 }

// smoother fits a spline by least squares, with a Gaussian prior on each second difference of its coefficients.
// The priors' variances are learnt from the readings nearby (by the Fellner-Schall update), so the spline follows
// a kink that the readings show, and is straight where they show nothing.
type smoother struct {
	spline
	bends []float64 // the prior variance of each second difference
}

func newSmoother(lo, hi, start float64) *smoother {
	s := &smoother{spline: constantSpline(lo, hi, start)}
	s.bends = slices.Repeat([]float64{math.Pow(s.step, 4)}, len(s.coefficients)-2) // a curvature of about 1
	return s
}

var (
	firstDifference  = []float64{-1, 1}
	secondDifference = []float64{1, -2, 1}
)

// update fits the readings with the present priors, and then revises those. Some tens of updates converge.
func (s *smoother) update(readings []reading) {
	// A weak prior on the slope settles it where all readings are at one energy.
	const slopeVariance = 1
	n := len(s.coefficients)
	precision, pull := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	var total float64
	for _, r := range readings {
		first, weights := s.basis(r.u)
		addOuter(precision, first, weights[:], r.weight)
		for i, w := range weights {
			pull.SetVec(first+i, pull.AtVec(first+i)+r.weight*w*r.value)
		}
		total += r.weight
	}
	for k := range n - 1 {
		addOuter(precision, k, firstDifference, 1/(slopeVariance*s.step))
	}
	for k := range s.bends {
		s.bends[k] = max(s.bends[k], 1e-4/total) // that is a straight line, and still leaves digits to solve with
		addOuter(precision, k, secondDifference, 1/s.bends[k])
	}
	var factors mat.Cholesky
	var covariance mat.SymDense
	var solution mat.VecDense
	solved := factors.Factorize(precision) && factors.SolveVecTo(&solution, pull) == nil
	if !solved || factors.InverseTo(&covariance) != nil {
		return // the last solution stands
	}
	copy(s.coefficients, solution.RawVector().Data)
	s.reviseBends(&covariance)
}

// reviseBends sets each prior variance to the squared second differences nearby, over their degrees of freedom.
func (s *smoother) reviseBends(covariance *mat.SymDense) {
	const (
		nearby    = 2.0 // knots, over which a neighbour's weight falls by e
		parsimony = 1.5 // a bend must earn this much χ² for each degree of freedom
	)
	squares, freedom := make([]float64, len(s.bends)), make([]float64, len(s.bends))
	for k := range s.bends {
		var difference, variance float64
		for i, a := range secondDifference {
			difference += a * s.coefficients[k+i]
			for j, b := range secondDifference {
				variance += a * b * covariance.At(k+i, k+j)
			}
		}
		squares[k] = difference * difference
		freedom[k] = max(1-variance/s.bends[k], 1e-9)
	}
	for k := range s.bends {
		var above, below float64
		for j := range s.bends {
			weight := math.Exp(-math.Abs(float64(j-k)) / nearby)
			above += weight * squares[j]
			below += weight * freedom[j]
		}
		s.bends[k] = min(above/(parsimony*below), 1)
	}
}

// addOuter adds scale·v·vᵀ to the block of m that starts at (first, first).
func addOuter(m *mat.SymDense, first int, v []float64, scale float64) {
	for i, a := range v {
		for j := i; j < len(v); j++ {
			m.SetSym(first+i, first+j, m.At(first+i, first+j)+scale*a*v[j])
		}
	}
}
