package present

import (
	"strings"
	"time"

	"crmon/accumulate"
)

// FileName names a download by whose it is, its period and what it is, such as
// crmon-auger-all-from-2010-01-01-to-2015-01-01-flux.csv. Empty owners are left out.
func FileName(period accumulate.Period, what string, owners ...string) string {
	parts := []string{"crmon"}
	for _, owner := range owners {
		if owner != "" {
			parts = append(parts, owner)
		}
	}
	if !period.From.IsZero() {
		parts = append(parts, "from", fileTime(period.From))
	}
	if !period.To.IsZero() {
		parts = append(parts, "to", fileTime(period.To))
	}
	return strings.Join(append(parts, what), "-")
}

// fileTime has no colon, which some file systems refuse.
func fileTime(t time.Time) string {
	return strings.TrimSuffix(t.UTC().Format("2006-01-02T150405Z"), "T000000Z")
}
