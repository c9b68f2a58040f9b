package detector

import (
	"math"

	"crmon/analysis/internal/num"
	"crmon/analysis/internal/vec"
)

// gaussian is the kernel with E/t = 1 + b + s·z, for a standard normal z.
type gaussian struct {
	resolution Resolution
	bias       Table
}

func (g *gaussian) Core(u float64) Core {
	return Core{Bias: g.bias.atOr(u, 0), Width: g.resolution.width(u)}
}

func (g *gaussian) At(u float64) Smearing { return gaussianAt(g.Core(u)) }

func (g *gaussian) Knots(emin float64) []float64 {
	return append(g.resolution.knots(emin), g.bias.knots(emin)...)
}

func (g *gaussian) Reach(from, to, depth float64) (down, up float64) {
	lo, hi := g.Core(from), g.Core(to)
	width := max(lo.Width, hi.Width)
	down = gaussianReachDown(Core{min(lo.Bias, hi.Bias), width}, depth)
	up = gaussianReachUp(Core{max(lo.Bias, hi.Bias), width}, depth)
	return down, up
}

// gaussianReachUp uses that a steep spectrum favours upward fluctuations. With s the
// width over the mean, they peak at (1 + √(1 + 4·index·s²))/2 times the mean.
func gaussianReachUp(c Core, depth float64) float64 {
	s := c.observedWidth()
	return math.Log1p(c.Bias) + math.Log((1+math.Sqrt(1+4*steepest*s*s))/2+math.Sqrt(2*depth)*s)
}

// gaussianReachDown finds the distance d below the mean at which
// (1 - e^-d)²/2s² + d = depth, to depth/2^14.
func gaussianReachDown(c Core, depth float64) float64 {
	s := c.observedWidth()
	lo, hi := 0.0, depth
	for range 14 {
		d := (lo + hi) / 2
		if z := math.Expm1(-d) / s; z*z/2+d < depth {
			lo = d
		} else {
			hi = d
		}
	}
	return hi - math.Log1p(c.Bias)
}

func (g *gaussian) Ratio(u, z float64) float64 {
	c := g.Core(u)
	return 1 + c.Bias + c.Width*z
}

func (g *gaussian) LeastScore(from, to, y float64) float64 {
	lo, hi := g.Core(from), g.Core(to)
	return (math.Expm1(y) - max(lo.Bias, hi.Bias)) / max(lo.Width, hi.Width)
}

// gaussianAt is the Gaussian kernel at one true energy.
type gaussianAt Core

func (g gaussianAt) Chance(lo, hi float64) float64 {
	zLo := (math.Expm1(lo) - g.Bias) / g.Width
	if math.IsInf(hi, 1) {
		return num.NormalCDF(-zLo)
	}
	return normalBetween(zLo, (math.Expm1(hi)-g.Bias)/g.Width)
}

// Densities gives e^y φ((e^y - 1 - b)/s)/s.
func (g gaussianAt) Densities(dst, y []float64) {
	vec.Exp(dst, y)
	vec.Linear(dst, dst, 1/g.Width, -(1+g.Bias)/g.Width)
	vec.Mul(dst, dst, dst)
	vec.AddScaled(dst, y, -0.5, dst)
	vec.Exp(dst, dst)
	vec.Linear(dst, dst, 1/g.Width/math.Sqrt(2*math.Pi), 0)
}

// fillRows does what Response.fillColumns does, in the matrix's own order and with
// one exponential for each element. Every cold refit pays for it.
func (g *gaussian) fillRows(r *Response, reach reaches) {
	// The Gaussian's argument is E·perEnergy - mean.
	count := len(r.V)
	perEnergy := make([]float64, count)
	mean := make([]float64, count)
	scale := make([]float64, count)
	for j, at := range r.nodes {
		c := at.smearing.(gaussianAt)
		perEnergy[j] = math.Exp(-at.v) / c.Width
		mean[j] = (1 + c.Bias) / c.Width
		scale[j] = at.acceptance * perEnergy[j] / math.Sqrt(2*math.Pi)
	}
	work := make([]float64, count)
	for i, x := range r.X {
		start, end := reach.span(x, x)
		row, first := r.Matrix.Row(i)
		z := work[start:end]
		vec.AddScaled(z, mean[start:], -math.Exp(x), perEnergy[start:])
		vec.Mul(z, z, z)
		vec.Linear(z, z, -0.5, x)
		vec.Exp(z, z)
		vec.Mul(row[start-first:end-first], z, scale[start:])
	}
}
