package human

import (
	"fmt"
	"strings"
	"time"
	"unicode"
)

// Span writes a length of time roughly, such as 45 s, 12 min, 3 h or 9 days.
func Span(d time.Duration) string {
	switch {
	case d < 100*time.Second:
		return fmt.Sprintf("%d s", max(d, 0)/time.Second)
	case d < 100*time.Minute:
		return fmt.Sprintf("%.0f min", d.Minutes())
	case d < 48*time.Hour:
		return fmt.Sprintf("%.0f h", d.Hours())
	}
	return fmt.Sprintf("%.0f days", d.Hours()/24)
}

// Line makes text from outside fit in a sentence: valid UTF-8, at most limit
// characters, and none that would break the line or steer a terminal.
func Line(text string, limit int) string {
	runes := []rune(strings.TrimSpace(text))
	if len(runes) > limit {
		runes = append(runes[:limit-1], '…')
	}
	for i, r := range runes {
		if !unicode.IsGraphic(r) {
			runes[i] = ' '
		}
	}
	return strings.TrimSpace(string(runes))
}
