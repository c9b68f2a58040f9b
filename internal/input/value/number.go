package value

import (
	"math"
	"math/bits"
	"strconv"
)

// Decimal is a number as it was written: ±digits × 10^exp. Changing its unit
// changes exp alone, so every unit rounds to the same float64.
type Decimal struct {
	digits   uint64
	exp      int
	negative bool
	inexact  bool // non-zero digits past the 19th were dropped
}

// ParseDecimal reads all of b as a number whose decimal mark is point. The
// exponent may be Fortran's D.
func ParseDecimal(b []byte, point byte) (d Decimal, ok bool) {
	if len(b) <= 19 { // most numbers are digits around a mark, which can't overflow
		i := 0
		for ; i < len(b) && IsDigit(b[i]); i++ {
			d.digits = d.digits*10 + uint64(b[i]-'0')
		}
		if whole := i; i > 0 && i < len(b) && b[i] == point {
			for i++; i < len(b) && IsDigit(b[i]); i++ {
				d.digits = d.digits*10 + uint64(b[i]-'0')
			}
			d.exp = whole + 1 - i
		}
		if i == len(b) {
			return d, i > 0
		}
	}
	return parseAnyDecimal(b, point)
}

func parseAnyDecimal(b []byte, point byte) (d Decimal, ok bool) {
	i := 0
	if len(b) > 0 && (b[0] == '-' || b[0] == '+') {
		d.negative = b[0] == '-'
		i++
	}
	seenPoint := false
	for ; i < len(b); i++ {
		switch c := b[i] - '0'; {
		case c <= 9 && d.digits < 1e18:
			ok = true
			d.digits = d.digits*10 + uint64(c)
			if seenPoint {
				d.exp--
			}
		case c <= 9:
			d.inexact = d.inexact || c != 0
			if !seenPoint {
				d.exp++
			}
		case b[i] == point && !seenPoint:
			seenPoint = true
		case b[i]|0x20 == 'e' || b[i]|0x20 == 'd':
			exp, valid := parseExponent(b[i+1:])
			d.exp += exp
			return d, ok && valid
		default:
			return d, false
		}
	}
	return d, ok
}

func parseExponent(b []byte) (exp int, ok bool) {
	sign := 1
	if len(b) > 0 && (b[0] == '-' || b[0] == '+') {
		if b[0] == '-' {
			sign = -1
		}
		b = b[1:]
	}
	for _, c := range b {
		if !IsDigit(c) {
			return 0, false
		}
		exp = min(exp*10+int(c-'0'), 1e8)
	}
	return sign * exp, len(b) > 0
}

// The powers of 10 and 5 that are exact in a uint64.
var powersOf10, powersOf5 = powers(10, 20), powers(5, 28)

func powers(base uint64, n int) []uint64 {
	p := make([]uint64, n)
	p[0] = 1
	for i := 1; i < n; i++ {
		p[i] = p[i-1] * base
	}
	return p
}

// Float returns the nearest float64.
func (d Decimal) Float() float64 {
	var v float64
	switch k := -d.exp; {
	case d.digits == 0:
	case d.digits < 1<<53 && k >= 0 && k < len(powersOf10):
		v = float64(int64(d.digits)) / float64(powersOf10[k]) // exact operands: one rounding
	case k >= 0 && k < len(powersOf5) && !d.inexact:
		// digits/10^k = digits/5^k × 2^-k. The quotient has 63 bits or more, and
		// its last bit stands for the remainder, so the conversion rounds rightly.
		up := bits.LeadingZeros64(d.digits)
		down := bits.LeadingZeros64(powersOf5[k])
		q, r := bits.Div64(d.digits<<up>>1, d.digits<<up<<63, powersOf5[k]<<down)
		v = float64(q|min(r, 1)) * math.Float64frombits(uint64(1023+down-up-63-k)<<52)
	default:
		var buf [48]byte
		text, exp := strconv.AppendUint(buf[:0], d.digits, 10), d.exp
		if d.inexact {
			text, exp = append(text, '5'), exp-1
		}
		text = strconv.AppendInt(append(text, 'e'), int64(exp), 10)
		v, _ = strconv.ParseFloat(string(text), 64) // out of range gives +Inf or 0
	}
	if d.negative {
		return -v
	}
	return v
}

// split returns the whole part of |d| and its fraction in units of 10^-18. It
// fails from 10^18 up.
func (d Decimal) split() (whole, fraction uint64, ok bool) {
	switch k := -d.exp; {
	case d.digits == 0 || k > 36:
		return 0, 0, true
	case k > 18:
		return 0, d.digits / powersOf10[k-18], true
	case k >= 0:
		whole = d.digits / powersOf10[k]
		return whole, d.digits % powersOf10[k] * powersOf10[18-k], whole < 1e18
	case k > -18 && d.digits < powersOf10[18+k]:
		return d.digits * powersOf10[-k], 0, true
	}
	return 0, 0, false
}

// Resolution returns the value of the last digit that was written.
func (d Decimal) Resolution() float64 { return math.Pow10(d.exp) }

// Shifted returns d × 10^places.
func (d Decimal) Shifted(places int) Decimal {
	d.exp += places
	return d
}
