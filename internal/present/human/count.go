package human

import (
	"fmt"
	"strconv"
)

// Count writes n with commas between the thousands, such as 2,635.
func Count(n int64) string {
	if -1000 < n && n < 1000 {
		return strconv.FormatInt(n, 10)
	}
	return fmt.Sprintf("%s,%03d", Count(n/1000), max(n%1000, -(n%1000)))
}

// ShortCount writes n in at most nine characters, for a tile: 2,635, 12.3 M, 4.56 G.
func ShortCount(n int64) string {
	switch {
	case n >= 1e12:
		return Scientific(float64(n), 3)
	case n >= 1e9:
		return Decimal(float64(n)/1e9, 2) + " G"
	case n >= 1e7:
		return Decimal(float64(n)/1e6, 1) + " M"
	}
	return Count(n)
}

// Plural writes n with the right one of two words, such as "1 event" or "2,635 events".
func Plural(n int64, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return Count(n) + " " + many
}

// Events writes "1 event" or, for example, "2,635 events".
func Events(n int64) string { return Plural(n, "event", "events") }
