package server

import (
	"testing"
	"time"
)

func TestWhenAShiftBegan(t *testing.T) {
	now := time.Date(2026, 3, 2, 7, 30, 0, 0, time.UTC)
	for text, want := range map[string]string{
		"8h": "2026-03-01T23:30:00Z", "2d": "2026-02-28T07:30:00Z",
		"22:00": "2026-03-01T22:00:00Z", "6:15 UTC": "2026-03-02T06:15:00Z", "07:30": "2026-03-02T07:30:00Z",
		"2026-02-01": "2026-02-01T00:00:00Z", "2026-03-01T22:00:00 02:00": "2026-03-01T20:00:00Z",
		"8": "", "yesterday": "", "25:00": "", "-1h": "",
	} {
		got, err := ParseSince(text, now)
		if (err != nil) != (want == "") || err == nil && got.Format(time.RFC3339) != want {
			t.Errorf("%q gives %v, %v; want %q", text, got, err, want)
		}
	}
}
