package guess

import (
	"bytes"
	"strconv"
	"strings"

	"crmon/internal/input/value"
)

// RangeMark joins the edges of a histogram's bin, so that they are read as a range in a table would be.
const RangeMark = " to "

// cutRange splits a cell such as 18.5-18.6, 1e3 – 2e3 or (18.5, 18.6] into its edges.
func cutRange(cell []byte) (low, high []byte, ok bool) {
	const longest = 80
	if len(cell) > longest {
		return nil, nil, false
	}
	marks := []string{RangeMark, "–", "—", "--", "-", "..", "…"}
	if inner := bytes.TrimRight(bytes.TrimLeft(cell, "[("), ")]"); len(inner) == len(cell)-2 {
		cell = inner
		marks = append(marks, ";", ", ", ",")
	}
	for _, mark := range marks {
		for i := 1; i < len(cell); i++ {
			rest, found := bytes.CutPrefix(cell[i:], []byte(mark))
			if !found {
				continue
			}
			low = value.TrimSpace(cell[:i])
			high = value.TrimSpace(rest)
			a, _, isLow := value.ParseLoose(low)
			b, _, isHigh := value.ParseLoose(high)
			if isLow && (isHigh && a.Float() < b.Float() || value.IsNotFinite(high)) {
				return low, high, true
			}
		}
	}
	return nil, nil, false
}

// IsRange reports whether a cell holds the two edges of a bin.
func IsRange(cell []byte) bool {
	_, _, ok := cutRange(cell)
	return ok
}

// IsNumeric reports whether a cell holds a number, even one with a unit or NaN.
func IsNumeric(b []byte) bool {
	number, _, _ := value.CutUnit(b)
	_, _, ok := value.ParseLoose(number)
	return ok || value.IsNotFinite(b)
}

// LooksLikeClock reports whether b starts as 14:03 does.
func LooksLikeClock(b []byte) bool {
	return len(b) >= 4 && value.IsDigit(b[0]) && (b[1] == ':' || b[2] == ':')
}

// IsDate reports whether a cell is a date in text, perhaps an ambiguous one.
func IsDate(b []byte) bool {
	if _, isNumber := value.ParseDecimal(b, '.'); isNumber {
		return false
	}
	_, _, ok := (&value.TimeReader{Format: value.RFC3339}).ReadLoose(b)
	return ok || value.OrdersOf(b) != 0
}

// within returns a test of whether a cell is a number in a range.
func within(low, high float64) func([]byte) bool {
	return func(b []byte) bool {
		d, _, ok := value.ParseLoose(b)
		return ok && d.Float() >= low && d.Float() <= high
	}
}

func wholeWithin(low, high int) func([]byte) bool {
	return func(b []byte) bool {
		n, err := strconv.Atoi(strings.TrimSuffix(strings.TrimSuffix(string(b), ".0"), ",0"))
		return err == nil && n >= low && n <= high
	}
}
