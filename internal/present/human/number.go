package human

import (
	"math"
	"strconv"
	"strings"
)

// Unknown stands in a table for what could not be computed.
const Unknown = "–"

// minus is the typographic sign, which is as wide as a plus.
const minus = "−"

// Decimal writes v with so many decimals and, from 10,000 up, with commas. From 10^12 up, where nobody counts the
// digits, it writes 2.3e23. A value that rounds to zero has no sign.
func Decimal(v float64, decimals int) string {
	if math.IsNaN(v) {
		return Unknown
	}
	if math.Abs(v) >= 1e12 {
		return Scientific(v, 2)
	}
	digits := strconv.FormatFloat(math.Abs(v), 'f', decimals, 64)
	if whole, _, _ := strings.Cut(digits, "."); len(whole) > 4 {
		for i := len(whole) - 3; i > 0; i -= 3 {
			digits = digits[:i] + "," + digits[i:]
		}
	}
	if v < 0 && strings.Trim(digits, "0.") != "" {
		return minus + digits
	}
	return digits
}

// Digits writes v to so many significant digits, without trailing zeros. Only a value under 10^-6 or from 10^15
// up gets an exponent.
func Digits(v float64, count int) string {
	rounded := significant(v, count)
	switch size := math.Abs(rounded); {
	case math.IsNaN(v):
		return Unknown
	case size == 0:
		return "0"
	case size < 1e-6 || size >= 1e15:
		return Scientific(v, count)
	case rounded < 0:
		return minus + Digits(size, count)
	case size >= 1000 && size == math.Trunc(size):
		return Count(int64(size))
	}
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

// Scientific writes v to so many significant digits with an exponent, such as 1.87e−5. From 1 up to 1,000 it
// needs none, if the digits reach the units.
func Scientific(v float64, count int) string {
	if math.IsNaN(v) {
		return Unknown
	}
	text := strings.NewReplacer("+Inf", "∞", "Inf", "∞").Replace(strconv.FormatFloat(v, 'e', count-1, 64))
	if mantissa, power, found := strings.Cut(text, "e"); found {
		exponent, _ := strconv.Atoi(power)
		text = mantissa + "e" + strconv.Itoa(exponent)
		if exponent >= 0 && exponent < min(count, 3) {
			text = strconv.FormatFloat(significant(v, count), 'f', count-1-exponent, 64)
		}
	}
	return strings.ReplaceAll(text, "-", minus)
}

// significant rounds v to so many significant digits.
func significant(v float64, count int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', count, 64), 64)
	return rounded
}

// Index writes a spectral index, such as 3.29.
func Index(index float64) string { return Decimal(index, 2) }

// Percent writes a measured fraction to two digits, such as 1.4%.
func Percent(fraction float64) string { return Digits(100*fraction, 2) + "%" }

// ExactPercent writes a fraction that is a setting, as it was given, such as 2% or 12.5%.
func ExactPercent(fraction float64) string { return Digits(100*fraction, 6) + "%" }
