package human

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Time writes a UTC time to the minute, or only the date if it is midnight.
func Time(t time.Time) string {
	if t = t.UTC(); t.Equal(t.Truncate(24 * time.Hour)) {
		return t.Format(time.DateOnly)
	}
	return t.Format("2006-01-02 15:04 UTC")
}

// ParseTime reads RFC 3339 or a date. A time without a zone is in UTC, and a space may stand for the T.
func ParseTime(text string) (time.Time, error) {
	plain := strings.Replace(strings.TrimSuffix(strings.TrimSpace(text), " UTC"), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.Parse(layout, plain); err == nil {
			return t.UTC(), nil
		}
	}
	return time.Time{}, fmt.Errorf("%.60q is not a date or a time such as 2026-03-01 or 2026-03-01T14:30:00Z", text)
}

// RateUnit is a length of time by which events are counted.
type RateUnit struct {
	Name string // such as "a day"
	Days float64
}

// RateUnitFor returns the shortest unit in which at least one event comes, at perDay events a day.
func RateUnitFor(perDay float64) RateUnit {
	for _, unit := range []RateUnit{{"a second", 1.0 / 86400}, {"a minute", 1.0 / 1440}, {"a day", 1}} {
		if perDay*unit.Days >= 1 {
			return unit
		}
	}
	return RateUnit{"a year", 365.25}
}

// Rate writes events a day in the unit that suits them, such as "41.2 a day" or "92 a second".
func Rate(perDay float64) string {
	unit := RateUnitFor(perDay)
	return Digits(perDay*unit.Days, 3) + " " + unit.Name
}

// Percent writes a fraction to two digits, such as 1.4%.
func Percent(fraction float64) string { return Digits(100*fraction, 2) + "%" }

// Digits writes v to so many significant digits, with no exponent.
func Digits(v float64, count int) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', count, 64), 64)
	if rounded >= 1000 && rounded < 1e15 {
		return Count(int64(rounded))
	}
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}
