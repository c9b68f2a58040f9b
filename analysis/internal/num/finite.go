package num

import "math"

// Tiny stands in for a density or an expected count that has underflowed.
const Tiny = 1e-280

// IsFinite reports whether x is neither NaN nor infinite.
func IsFinite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// Finite returns a pointer to x, or nil if x is NaN or infinite. A result holds an unknown value as nil.
func Finite(x float64) *float64 {
	if !IsFinite(x) {
		return nil
	}
	return &x
}

// Known returns the value that a pointer holds, and whether it holds one.
func Known(value *float64) (float64, bool) {
	if value == nil {
		return 0, false
	}
	return *value, true
}
