// Package human writes numbers as people read them.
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

// Events writes "1 event" or, for example, "2,635 events".
func Events(n int64) string {
	if n == 1 {
		return "1 event"
	}
	return Count(n) + " events"
}
