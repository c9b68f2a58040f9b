package num

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// LogSqrt2Pi is ln √(2π).
const LogSqrt2Pi = 0.91893853320467274178

// NormalCDF returns Φ(z).
func NormalCDF(z float64) float64 { return 0.5 * math.Erfc(-z/math.Sqrt2) }

// LogNormalTail returns ln(1 - Φ(z)), finite for every finite z.
func LogNormalTail(z float64) float64 {
	if z < 0 {
		return math.Log1p(-NormalCDF(z))
	}
	if z < 30 {
		return math.Log(NormalCDF(-z))
	}
	// Mills' ratio: (1 - 1/z² + 3/z⁴ - 15/z⁶ + 105/z⁸)/z.
	q := 1 / (z * z)
	return -z*z/2 - LogSqrt2Pi - math.Log(z) + math.Log1p(-q*(1-3*q*(1-5*q*(1-7*q))))
}

// SigmaOfLogP inverts LogNormalTail. It is -Inf at logP = 0.
func SigmaOfLogP(logP float64) float64 {
	if logP > -400 {
		return -mathext.NormalQuantile(math.Exp(min(logP, 0)))
	}
	// Newton's method, with z + 1/z for the tail's logarithmic slope.
	z := math.Sqrt(-2 * logP)
	for range 5 {
		z += (LogNormalTail(z) - logP) / (z + 1/z)
	}
	return z
}

// LogAdd returns ln(e^a + e^b).
func LogAdd(a, b float64) float64 {
	if a < b {
		a, b = b, a
	}
	if math.IsInf(b, -1) {
		return a
	}
	return a + math.Log1p(math.Exp(b-a))
}

// LogChiSquareTail returns ln P(χ² > x), finite for every finite x.
func LogChiSquareTail(x, dof float64) float64 {
	if x <= 0 {
		return 0
	}
	a, half := dof/2, x/2
	if p := mathext.GammaIncRegComp(a, half); p > 1e-290 {
		return math.Log(p)
	}
	// The first term of the continued fraction for the incomplete gamma function.
	logGamma, _ := math.Lgamma(a)
	return a*math.Log(half) - half - logGamma - math.Log(half+1-a)
}
