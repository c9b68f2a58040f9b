package human

import (
	"testing"
	"time"
)

func TestSpan(t *testing.T) {
	for d, want := range map[time.Duration]string{-time.Second: "0 s", 99 * time.Second: "99 s", 12 * time.Minute: "12 min", 47 * time.Hour: "47 h", 72 * time.Hour: "3 days"} {
		if got := Span(d); got != want {
			t.Errorf("%s is %q, want %q", d, got, want)
		}
	}
}

func TestLine(t *testing.T) {
	for text, want := range map[string]string{" a\nb\x1b ": "a b", "a\u202eb": "a b", "\xff": "\ufffd", "éééééé": "éééé…", "ééééé": "ééééé"} {
		if got := Line(text, 5); got != want {
			t.Errorf("%q is %q, want %q", text, got, want)
		}
	}
}
