package human

import (
	"testing"
	"time"
)

func TestParseTime(t *testing.T) {
	for text, want := range map[string]string{
		"2026-03-01": "2026-03-01", " 2026-03-01 14:30 UTC": "2026-03-01 14:30 UTC", "2026-03-01T14:30:00.5": "2026-03-01 14:30 UTC",
		"2026-03-01T21:00:00-03:00": "2026-03-02", "2026-03-01T14:30Z": "2026-03-01 14:30 UTC",
		"01/03/2026": "", "2026-02-30": "", "1700000000": "", "": "",
	} {
		got, err := ParseTime(text)
		if (err != nil) != (want == "") || err == nil && (Time(got) != want || got.Location() != time.UTC) {
			t.Errorf("%q gives %v and %v, want %q", text, got, err, want)
		}
	}
}

func TestRatesAndPercentages(t *testing.T) {
	for got, want := range map[string]string{
		Rate(41.24): "41.2 a day", Rate(92 * 86400): "92 a second", Rate(50_000 * 86400): "50,000 a second", Rate(2880): "2 a minute",
		Rate(150 / 365.25): "150 a year", Rate(0): "0 a year", Percent(0.01437): "1.4%", Percent(0.19): "19%", Percent(1): "100%",
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
