package detector

import (
	"math"

	"crmon/analysis/internal/num"
	"crmon/analysis/internal/vec"
)

// logNormal is the kernel with ln(E/t) = ln(1 + b) + s·z, for a standard normal z.
type logNormal struct {
	resolution Resolution
	bias       Table
}

func (l *logNormal) at(u float64) logNormalAt {
	return logNormalAt{mean: math.Log1p(l.bias.atOr(u, 0)), width: l.resolution.width(u)}
}

func (l *logNormal) At(u float64) Smearing { return l.at(u) }

func (l *logNormal) Core(u float64) Core {
	bias := l.bias.atOr(u, 0)
	return Core{Bias: bias, Width: l.resolution.width(u) * (1 + bias)}
}

func (l *logNormal) Knots(emin float64) []float64 {
	return append(l.resolution.knots(emin), l.bias.knots(emin)...)
}

// Reach uses that a weight e^(k·y) moves a Gaussian up by k·s², and leaves its width.
func (l *logNormal) Reach(from, to, depth float64) (down, up float64) {
	lo, hi := l.at(from), l.at(to)
	width := max(lo.width, hi.width)
	spread := math.Sqrt(2*depth) * width
	return spread - min(lo.mean, hi.mean), max(lo.mean, hi.mean) + steepest*width*width + spread
}

func (l *logNormal) Ratio(u, z float64) float64 {
	at := l.at(u)
	return math.Exp(at.mean + at.width*z)
}

func (l *logNormal) LeastScore(from, to, y float64) float64 {
	lo, hi := l.at(from), l.at(to)
	return (y - max(lo.mean, hi.mean)) / max(lo.width, hi.width)
}

// logNormalAt is the Gaussian of y at one true energy.
type logNormalAt struct{ mean, width float64 }

func (l logNormalAt) Chance(lo, hi float64) float64 {
	return normalBetween((lo-l.mean)/l.width, (hi-l.mean)/l.width)
}

func (l logNormalAt) Densities(dst, y []float64) {
	vec.Linear(dst, y, 1/l.width, -l.mean/l.width)
	vec.Mul(dst, dst, dst)
	vec.Linear(dst, dst, -0.5, -num.LogSqrt2Pi-math.Log(l.width))
	vec.Exp(dst, dst)
}

// normalBetween returns Φ(hi) - Φ(lo), from the nearer tail so that it keeps its digits.
func normalBetween(lo, hi float64) float64 {
	if hi < 0 {
		return num.NormalCDF(hi) - num.NormalCDF(lo)
	}
	return num.NormalCDF(-lo) - num.NormalCDF(-hi)
}
