package human

import "math"

// The field's thresholds, in one-sided sigmas.
const (
	EvidenceSigma    = 3.0
	ObservationSigma = 5.0
)

// Sigma writes a significance to a tenth, such as 6.6σ. It never rounds up to 3σ or 5σ: 4.96 is no observation,
// and no rule at 5σ fires on it, so it is 4.9σ. NaN is Unknown.
func Sigma(sigma float64) string {
	if math.IsNaN(sigma) {
		return Unknown
	}
	return SigmaNumber(sigma) + "σ"
}

// SigmaIf is Sigma for a value that may not be known.
func SigmaIf(sigma float64, known bool) string {
	if !known {
		return Unknown
	}
	return Sigma(sigma)
}

// SigmaNumber is Sigma without the σ.
func SigmaNumber(sigma float64) string {
	size := math.Abs(sigma)
	tenths := math.Round(10 * size)
	for _, threshold := range []float64{EvidenceSigma, ObservationSigma} {
		if size < threshold && tenths == 10*threshold {
			tenths--
		}
	}
	return Decimal(math.Copysign(tenths/10, sigma), 1)
}

// Level writes a threshold to three digits, such as 5σ or 3.25σ.
func Level(sigma float64) string { return Digits(sigma, 3) + "σ" }

// Chance writes a p-value, given as its logarithm: "p = 0.56" down to 10^-4, and "lg p = −11.9" below.
func Chance(log10P float64) string {
	if log10P < -4 {
		return "lg p = " + Decimal(log10P, 1)
	}
	return "p = " + Digits(math.Pow(10, log10P), 2)
}
