// Package vec holds the inner loops of the likelihood. Each has a plain form,
// and one in vector instructions that agrees with it to rounding: AVX2 with FMA on
// amd64, widened by AVX-512 where there is that, and NEON on arm64.
// The build tag purego leaves the vector forms out.
//
// The arrays of one call have the length of its first, and a result may
// overwrite an argument.
package vec

import "math"

// ExpRange bounds the arguments of Exp, so that no result is subnormal or infinite.
const ExpRange = 700

// Exp sets dst to e^x. It gives 0 below -ExpRange, and e^ExpRange above ExpRange.
func Exp(dst, x []float64) {
	done := vectorExp(dst, x[:len(dst)])
	plainExp(dst[done:], x[done:])
}

// Log sets dst to ln x, for x that is positive, finite and not subnormal.
func Log(dst, x []float64) {
	done := vectorLog(dst, x[:len(dst)])
	plainLog(dst[done:], x[done:])
}

// Softplus sets soft to ln(1 + e^y), and logistic to its derivative 1/(1 + e^-y).
func Softplus(soft, logistic, y []float64) {
	done := vectorSoftplus(soft, logistic[:len(soft)], y[:len(soft)])
	plainSoftplus(soft[done:], logistic[done:], y[done:])
}

// Mul sets dst to a·b, element by element.
func Mul(dst, a, b []float64) {
	done := vectorMul(dst, a[:len(dst)], b[:len(dst)])
	plainMul(dst[done:], a[done:], b[done:])
}

// Linear sets dst to slope·x + intercept.
func Linear(dst, x []float64, slope, intercept float64) {
	done := vectorLinear(dst, x[:len(dst)], slope, intercept)
	plainLinear(dst[done:], x[done:], slope, intercept)
}

// Ramp sets dst to max(x - from, 0).
func Ramp(dst, x []float64, from float64) {
	done := vectorRamp(dst, x[:len(dst)], from)
	plainRamp(dst[done:], x[done:], from)
}

// AddScaled sets dst to a + scale·b.
func AddScaled(dst, a []float64, scale float64, b []float64) {
	done := vectorAddScaled(dst, a[:len(dst)], scale, b[:len(dst)])
	plainAddScaled(dst[done:], a[done:], scale, b[done:])
}

// Dot returns Σ a·b.
func Dot(a, b []float64) float64 {
	sum, done := vectorDot(a, b[:len(a)])
	return sum + plainDot(a[done:], b[done:])
}

func plainExp(dst, x []float64) {
	for i := range dst {
		if x[i] < -ExpRange {
			dst[i] = 0
		} else {
			dst[i] = math.Exp(min(x[i], ExpRange))
		}
	}
}

func plainLog(dst, x []float64) {
	for i := range dst {
		dst[i] = math.Log(x[i])
	}
}

func plainSoftplus(soft, logistic, y []float64) {
	for i := range soft {
		at := y[i]
		small := math.Exp(-min(math.Abs(at), ExpRange))
		soft[i], logistic[i] = max(at, 0)+math.Log(1+small), 1/(1+small)
		if at < 0 {
			logistic[i] *= small
		}
	}
}

func plainMul(dst, a, b []float64) {
	for i := range dst {
		dst[i] = a[i] * b[i]
	}
}

func plainLinear(dst, x []float64, slope, intercept float64) {
	for i := range dst {
		dst[i] = slope*x[i] + intercept
	}
}

func plainRamp(dst, x []float64, from float64) {
	for i := range dst {
		dst[i] = max(x[i]-from, 0)
	}
}

func plainAddScaled(dst, a []float64, scale float64, b []float64) {
	for i := range dst {
		dst[i] = a[i] + scale*b[i]
	}
}

func plainDot(a, b []float64) (sum float64) {
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}
