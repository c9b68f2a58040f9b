package human

import (
	"fmt"
	"strings"
	"time"
)

// Time writes a UTC time to the minute, or only the date if it is midnight.
func Time(t time.Time) string {
	t = t.UTC()
	if t.Equal(t.Truncate(24 * time.Hour)) {
		return t.Format(time.DateOnly)
	}
	return t.Format("2006-01-02 15:04 UTC")
}

// Clock writes a UTC time to the second.
func Clock(t time.Time) string { return t.UTC().Format(time.DateTime) + " UTC" }

// Date writes the UTC date of a time.
func Date(t time.Time) string { return t.UTC().Format(time.DateOnly) }

// Ago writes how long before now t was, such as "12 min ago", or "never" for the zero time.
func Ago(t, now time.Time) string {
	if t.IsZero() {
		return "never"
	}
	return Span(now.Sub(t)) + " ago"
}

// Span writes a length of time roughly, such as 45 s, 12 min, 3 h, 9 days or 2.5 years.
func Span(d time.Duration) string {
	switch {
	case d < 100*time.Second:
		return fmt.Sprintf("%d s", max(d, 0)/time.Second)
	case d < 100*time.Minute:
		return fmt.Sprintf("%.0f min", d.Minutes())
	case d < 48*time.Hour:
		return fmt.Sprintf("%.0f h", d.Hours())
	case d < 730*24*time.Hour:
		return fmt.Sprintf("%.0f days", d.Hours()/24)
	}
	return Digits(d.Hours()/24/365.25, 2) + " years"
}

// Seconds is Span for a number of seconds.
func Seconds(seconds float64) string {
	const century = 100 * 365.25 * 86400 // a Duration overflows at 292 years
	return Span(time.Duration(min(seconds, century) * float64(time.Second)))
}

// ParseTime reads RFC 3339 or a date. A time without a zone is in UTC, and a space may stand for the T.
func ParseTime(text string) (time.Time, error) {
	plain := strings.Replace(strings.TrimSuffix(strings.TrimSpace(text), " UTC"), " ", "T", 1)
	layouts := []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly}
	for _, layout := range layouts {
		if t, err := time.Parse(layout, plain); err == nil {
			return t.UTC(), nil
		}
	}
	return time.Time{}, fmt.Errorf("%.60q is not a date or a time such as 2026-03-01 or 2026-03-01T14:30:00Z", text)
}
