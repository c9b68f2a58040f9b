package human

import (
	"cmp"
	"math"
	"strings"
)

// Measurement is a value and its errors, rounded alike. An error that the data leave open is "".
type Measurement struct {
	Value, Up, Down string

	perUnit  float64
	decimals int // negative for tens and hundreds
}

// Measure rounds a value to two digits of its smaller error, or to three of its own if it has none. Either error
// may be nil.
func Measure(value float64, errLo, errHi *float64) Measurement {
	return Unit{PerEeV: 1}.Measure(value, errLo, errHi)
}

// Measure is the function Measure for an energy in EeV, which it converts to the unit.
func (u Unit) Measure(energy float64, errLo, errHi *float64) Measurement {
	lastDigit := math.Inf(1)
	for _, err := range []*float64{errLo, errHi} {
		if err != nil && *err > 0 {
			lastDigit = min(lastDigit, *err/10)
		}
	}
	size := cmp.Or(math.Abs(energy), 1/u.PerEeV)
	if math.IsInf(lastDigit, 1) {
		lastDigit = size / 100
	}
	lastDigit = min(lastDigit, size/10) // a huge error still leaves two digits

	m := Measurement{perUnit: u.PerEeV}
	m.decimals = int(min(max(-math.Floor(math.Log10(lastDigit*u.PerEeV)), -9), 9))
	m.Value = m.write(&energy)
	m.Up = m.write(errHi)
	m.Down = m.write(errLo)
	return m
}

func (m Measurement) write(v *float64) string {
	if v == nil {
		return ""
	}
	scale := math.Pow10(m.decimals)
	return Decimal(math.Round(*v*m.perUnit*scale)/scale, max(m.decimals, 0))
}

// Shift writes a change of the value, such as a systematic one, with its sign and to the same digit. Nil is "".
func (m Measurement) Shift(change *float64) string {
	text := m.write(change)
	if strings.Trim(text, "0.") == "" || strings.HasPrefix(text, minus) {
		return text
	}
	return "+" + text
}

// String gives "68 ± 17", "3.65 +0.14 −0.17" or "90 +open −12", or the value alone if it has no errors.
func (m Measurement) String() string {
	switch {
	case m.Up == "" && m.Down == "":
		return m.Value
	case m.Up == m.Down:
		return m.Value + " ± " + m.Up
	}
	return m.Value + " +" + cmp.Or(m.Up, "open") + " " + minus + cmp.Or(m.Down, "open")
}
