package analysis

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

const logSqrt2Pi = 0.91893853320467274178

// normalCDF returns Φ(z).
func normalCDF(z float64) float64 { return 0.5 * math.Erfc(-z/math.Sqrt2) }

// logNormalTail returns ln(1 - Φ(z)), finite for every finite z.
func logNormalTail(z float64) float64 {
	if z < 0 {
		return math.Log1p(-normalCDF(z))
	}
	if z < 30 {
		return math.Log(normalCDF(-z))
	}
	// Mills' ratio: (1 - 1/z² + 3/z⁴ - 15/z⁶ + 105/z⁸)/z.
	q := 1 / (z * z)
	return -z*z/2 - logSqrt2Pi - math.Log(z) + math.Log1p(-q*(1-3*q*(1-5*q*(1-7*q))))
}

// sigmaOfLogP inverts logNormalTail. It is -Inf at logP = 0.
func sigmaOfLogP(logP float64) float64 {
	if logP > -400 {
		return -mathext.NormalQuantile(math.Exp(min(logP, 0)))
	}
	z := math.Sqrt(-2 * logP)
	for range 5 {
		z += (logNormalTail(z) - logP) / (z + 1/z)
	}
	return z
}

// logAdd returns ln(e^a + e^b).
func logAdd(a, b float64) float64 {
	if a < b {
		a, b = b, a
	}
	if math.IsInf(b, -1) {
		return a
	}
	return a + math.Log1p(math.Exp(b-a))
}
