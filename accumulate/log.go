package accumulate

import "math"

// logSteps divides the mantissa's range, from 1 to 2.
const logSteps = 256

// logTable holds the reciprocal and the logarithm of each step's centre.
var logTable = func() (table [logSteps]struct{ reciprocal, log float64 }) {
	for i := range table {
		table[i].reciprocal = 1 / (1 + (float64(i)+0.5)/logSteps)
		table[i].log = -math.Log(table[i].reciprocal)
	}
	return table
}()

// ln is math.Log to an absolute 4e-16 (1 + |ln x|), at a quarter of the cost. Every event takes one.
//
// With x = 2^k m, and c the centre of m's step, ln x = k ln 2 + ln c + ln(1 + r)
// for r = m/c - 1. Since |r| < 1/512, five terms of the series are enough.
func ln(x float64) float64 {
	const mantissaBits, exponentBias, infinite = 52, 1023, 2047
	bits := math.Float64bits(x)
	exponent := int(bits >> mantissaBits)
	if exponent == 0 || exponent >= infinite { // zero, subnormal, infinite, NaN or negative
		return math.Log(x)
	}
	step := &logTable[bits>>(mantissaBits-8)%logSteps]
	r := math.Float64frombits(bits&(1<<mantissaBits-1)|exponentBias<<mantissaBits)*step.reciprocal - 1
	r2 := r * r
	return float64(exponent-exponentBias)*math.Ln2 + (step.log + (r + r2*(r*(1.0/3)-0.5+r2*(r*0.2-0.25))))
}
