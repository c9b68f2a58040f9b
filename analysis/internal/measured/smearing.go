package measured

import (
	"math"
	"sort"

	"crmon/analysis/internal/num"
)

// Smearing is the distribution of y at one true energy: a mixture of the two shapes beside it.
type Smearing struct {
	Centre, Width float64
	lower, upper  *shape
	upperShare    float64
}

func (k *kernel) at(u float64) Smearing {
	next := sort.Search(len(k.shapes), func(i int) bool { return k.shapes[i].u > u })
	s := Smearing{Centre: k.centre.at(u), Width: k.width(u)}
	s.lower, s.upper = &k.shapes[max(next-1, 0)], &k.shapes[min(next, len(k.shapes)-1)]
	if s.lower != s.upper {
		s.upperShare = (u - s.lower.u) / (s.upper.u - s.lower.u)
	}
	return s
}

// Support returns the range of y outside which the density is 0.
func (s Smearing) Support() (lo, hi float64) {
	lo, hi = s.lower.support()
	otherLo, otherHi := s.upper.support()
	return s.Centre + s.Width*min(lo, otherLo), s.Centre + s.Width*max(hi, otherHi)
}

func (s *Smearing) density(y float64) float64 {
	w := (y - s.Centre) / s.Width
	density := s.lower.density(w)
	if s.upperShare > 0 {
		density += s.upperShare * (s.upper.density(w) - density)
	}
	return density / s.Width
}

// Densities sets dst to the density at each y.
func (s Smearing) Densities(dst, y []float64) {
	for i := range dst {
		dst[i] = s.density(y[i])
	}
}

// tail returns the share below y or, if upper, above it.
func (s *Smearing) tail(y float64, upper bool) float64 {
	w := (y - s.Centre) / s.Width
	share := s.lower.tail(w, upper)
	if s.upperShare > 0 {
		share += s.upperShare * (s.upper.tail(w, upper) - share)
	}
	return share
}

// Chance returns P(lo ≤ y < hi).
func (s Smearing) Chance(lo, hi float64) float64 {
	if hi < s.Centre { // the nearer tail keeps its digits
		return max(s.tail(hi, false)-s.tail(lo, false), 0)
	}
	return max(s.tail(lo, true)-s.tail(hi, true), 0)
}

// Quantile returns the y below which the share Φ(z) lies. It takes Newton's steps on the
// logarithm of the nearer tail, and halves the range whenever one would leave it.
func (s Smearing) Quantile(z float64) float64 {
	const mostSteps, precision = 60, 1e-7
	upper, outwards := z > 0, math.Copysign(1, z)
	if z == 0 {
		outwards = -1
	}
	wanted := num.NormalCDF(-math.Abs(z))
	lo, hi := s.Support()
	y := min(max(s.Centre+s.Width*z, lo), hi)
	for range mostSteps {
		tail := s.tail(y, upper)
		if (tail > wanted) == upper {
			lo = y
		} else {
			hi = y
		}
		step := outwards * math.Log(tail/wanted) * tail / s.density(y)
		if math.Abs(step) < precision {
			return y + step
		}
		y += step
		if !(y > lo && y < hi) {
			y = (lo + hi) / 2
		}
	}
	return y
}

// gain returns the mean of (E/t)^power: the factor by which the smearing raises a flux of index 1 + power.
func (s Smearing) gain(power float64) (mean float64) {
	lo, hi := s.Support()
	step := s.Width * partWidth / 2
	for y := lo; y < hi; y += step {
		mean += step * s.density(y) * math.Exp(power*y)
	}
	return mean
}
