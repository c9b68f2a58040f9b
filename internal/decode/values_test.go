package decode

import (
	"fmt"
	"math"
	"strconv"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestEveryUnitGivesTheFloatThatStrconvDoes(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		digits := rapid.StringMatching(`[1-9]\d{0,3}\.\d{0,15}`).Draw(r, "digits")
		exponent := rapid.IntRange(-25, 25).Draw(r, "exponent")
		want, _ := strconv.ParseFloat(fmt.Sprintf("%se%d", digits, exponent), 64)
		for i, name := range unitNames {
			text := fmt.Sprintf("%se%d %s", digits, exponent+18-3*i, name)
			if got, err := ParseEnergy(text); got != want {
				r.Fatalf("%s is %v (%v), want %v", text, got, err, want)
			}
		}
	})
}

func TestLogarithmsGiveTheSameFloatInEveryUnit(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		lg := rapid.IntRange(120000, 210000).Draw(r, "lg E/eV in 1e-4")
		var first float64
		for i, name := range unitNames {
			message := fmt.Sprintf(`{"energy":%.4f}`, float64(lg-30000*i)/1e4)
			got := mustDecode(t, Options{EnergyUnit: name, EnergyLog10: true}, message).Events[0].Energy
			if i == 0 {
				first = got
			}
			if want := math.Pow(10, float64(lg)/1e4-18); got != first || math.Abs(got/want-1) > 1e-13 {
				r.Fatalf("%s in %s is %v, want %v as in eV, near %v", message, name, got, first, want)
			}
		}
	})
}

func TestEventAtEminHasItsBits(t *testing.T) {
	for _, c := range []struct {
		emin, value string
		o           Options
	}{
		{"3 PeV", "3e15", Options{EnergyUnit: "eV"}},
		{"0.7", "700", Options{EnergyUnit: "PeV"}},
		{"1 TeV", "3", Options{EnergyUnit: "GeV", EnergyLog10: true}},
		{"32", "19.505149978319906", Options{EnergyUnit: "eV", EnergyLog10: true}},
	} {
		emin, err := ParseEnergy(c.emin)
		if got := mustDecode(t, c.o, `{"energy":`+c.value+`}`).Events[0].Energy; got != emin {
			t.Errorf("%s is %v, but Emin = %s is %v (%v)", c.value, got, c.emin, emin, err)
		}
	}
}

func TestTimes(t *testing.T) {
	for _, c := range []struct{ format, text, want string }{
		{"", "2026-01-02T03:04:05Z", "2026-01-02T03:04:05Z"},
		{"", "2026-01-02 03:04:05", "2026-01-02T03:04:05Z"},
		{"", "2026-01-02T03:04:05.25+05:30", "2026-01-01T21:34:05.25Z"},
		{"", "2026-01-02T03:04:05.1234567891Z", "2026-01-02T03:04:05.123456789Z"},
		{"", "2026-01-02 03:04:05 -0100", "2026-01-02T04:04:05Z"},
		{"", "2026/01/02 03:04 UTC", "2026-01-02T03:04:00Z"},
		{"", "2024-02-29", "2024-02-29T00:00:00Z"},
		{"", "2016-12-31T23:59:60Z", "2017-01-01T00:00:00Z"},
		{"", "1000000000", "2001-09-09T01:46:40Z"},
		{"", "1e9", "2001-09-09T01:46:40Z"},
		{"", "1000000000.5", "2001-09-09T01:46:40.5Z"},
		{"", "1000000000123", "2001-09-09T01:46:40.123Z"},
		{"", "1000000000123456", "2001-09-09T01:46:40.123456Z"},
		{"", "1000000000123456789", "2001-09-09T01:46:40.123456789Z"},
		{"unix", "86400", "1970-01-02T00:00:00Z"},
		{"unix_ms", "1500", "1970-01-01T00:00:01.5Z"},
		{"unix_ns", "7", "1970-01-01T00:00:00.000000007Z"},
		{"gps", "0", "1980-01-06T00:00:00Z"},
		{"gps", "757206958", "2004-01-03T23:15:45Z"},
		{"gps", "1126259462.4", "2015-09-14T09:50:45.4Z"}, // GW150914
		{"gps", "1187008882.4", "2017-08-17T12:41:04.4Z"}, // GW170817
		{"mjd", "51544.5", "2000-01-01T12:00:00Z"},        // J2000

		{"", "2023-02-29T00:00:00Z", ""},
		{"", "2026-13-02T03:04:05Z", ""},
		{"", "2026-01-02T24:04:05Z", ""},
		{"", "2026-01-0xT03:04:05Z", ""},
		{"", "2026-01-02 03:04:05 CST", ""},
		{"", "01/02/2024", ""},
		{"", "57161.05", ""},
		{"unix", "1000000000123", ""},
		{"rfc3339", "1000000000", ""},
	} {
		batch := mustDecode(t, Options{TimeFormat: c.format}, fmt.Sprintf(`{"energy":1,"time":%q}`, c.text))
		got := batch.Events[0].Time.Format(time.RFC3339Nano)
		if batch.BadTimes == 1 && batch.Events[0].Time.IsZero() {
			got = ""
		}
		if got != c.want {
			t.Errorf("%q as %q: got %q, want %q", c.text, c.format, got, c.want)
		}
	}
}

func TestDatesAgreeWithTheStandardLibrary(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		zone := time.FixedZone("", 60*rapid.IntRange(-720, 840).Draw(r, "zone"))
		want := time.Unix(0, rapid.Int64Range(-2e18, 7e18).Draw(r, "time")).In(zone)
		if got, ok := parseDate([]byte(want.Format(time.RFC3339Nano)), 0, nil); !ok || !got.Equal(want) {
			r.Fatalf("got %v, want %v", got, want)
		}
	})
}
