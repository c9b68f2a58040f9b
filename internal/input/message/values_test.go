package message

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"crmon/internal/input/value"

	"pgregory.net/rapid"
)

func TestLogarithmsGiveTheSameFloatInEveryUnit(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		lg := rapid.IntRange(120000, 210000).Draw(r, "lg E/eV in 1e-4")
		var first float64
		for i, name := range value.UnitNames() {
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
		emin, err := value.ParseEnergy(c.emin)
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
		{"jd", "2451545", "2000-01-01T12:00:00Z"},
		{"jd", "2461396.08541667", "2026-12-21T14:03:00Z"},
		{"", "21.12.2026 14:03", "2026-12-21T14:03:00Z"},
		{"", "1.2.26", "2026-02-01T00:00:00Z"},
		{"", "21/12/2026 14.03.05", "2026-12-21T14:03:05Z"},
		{"", "December 21st, 2026 at 12:03 AM", "2026-12-21T00:03:00Z"},
		{"", "21-Dec-26 14h03m05s UTC-3", "2026-12-21T17:03:05Z"},
		{"", "Mon Dec 21 14:03:00 CET 2026", "2026-12-21T13:03:00Z"},
		{"", "Mon, 21 Dec 2026 14:03:00 +0100", "2026-12-21T13:03:00Z"},
		{"", "2026-355T14:03:00", "2026-12-21T14:03:00Z"},
		{"", "20261221", "2026-12-21T00:00:00Z"},
		{"", "20261221140305.5", "2026-12-21T14:03:05.5Z"},
		{"", "20261221140305250", "2026-12-21T14:03:05.25Z"},
		{"", "20261221T140305Z", "2026-12-21T14:03:05Z"},
		{"%d/%m/%Y %H:%M", "01/12/2026 14:03", "2026-12-01T14:03:00Z"},
		{"%m/%d/%y", "01/12/26 2:03:05 PM", "2026-01-12T14:03:05Z"},
		{"%Y%j%H%M%S", "2024366140305", "2024-12-31T14:03:05Z"},
		{"%a %e %B %Y, %I.%M %p %z", "Mon 1 June 2026, 12.03 pm -0300", "2026-06-01T15:03:00Z"},
		{"%FT%T.%f", "2026-12-21T14:03:05.25", "2026-12-21T14:03:05.25Z"},

		{"%d/%m/%Y", "12/21/2026", ""},
		{"%Y-%j", "2026-366", ""},
		{"", "21/12/26", ""},
		{"", "31.04.2026", ""},
		{"", "21.12.2026 13:03 PM", ""},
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

func TestZonesAndEpochs(t *testing.T) {
	for _, c := range []struct {
		o          Options
		text, want string
	}{
		{Options{TimeZone: "-03:00"}, "2026-12-21 11:03", "2026-12-21T14:03:00Z"},
		{Options{TimeZone: "-03:00"}, "2026-12-21T11:03:00Z", "2026-12-21T11:03:00Z"},
		{Options{TimeZone: "-03:00"}, "1000000000", "2001-09-09T01:46:40Z"},
		{Options{TimeZone: "Europe/Berlin", TimeFormat: "%d.%m.%Y %H:%M"}, "21.06.2026 16:03", "2026-06-21T14:03:00Z"},
		{Options{TimeEpoch: "2001-01-01T00:00:00Z"}, "20261221.5", "2001-08-23T12:07:01.5Z"},
		{Options{TimeEpoch: "2001-01-01", TimeFormat: "unix_ms"}, "-1500", "2000-12-31T23:59:58.5Z"},
	} {
		if got := mustDecode(t, c.o, fmt.Sprintf(`{"energy":1,"time":%q}`, c.text)).Events[0].Time.Format(time.RFC3339Nano); got != c.want {
			t.Errorf("%q with %+v: got %s, want %s", c.text, c.o, got, c.want)
		}
	}
}

func TestZenithUnitAndExposure(t *testing.T) {
	const message = `{"energy":1,"zenith":1,"exposure":3,"Expo":30.9}`
	if e := mustDecode(t, Options{}, message).Events[0]; e.Zenith != 1 || e.Exposure != 0 {
		t.Errorf("by default: %+v", e)
	}
	if e := mustDecode(t, Options{ZenithUnit: "radians", ExposureField: "Expo"}, message).Events[0]; math.Abs(e.Zenith-57.29578) > 1e-5 || e.Exposure != 30.9 {
		t.Errorf("with the options: %+v", e)
	}
}

func TestDefaultsThatAreSpeltOutChangeNothing(t *testing.T) {
	spelt := Options{IDScope: "run", ZenithUnit: "degrees", ExposureField: NoField, EnergyUnit: "eev"}
	want := Options{EnergyField: "energy", EnergyUnit: "EeV", TimeField: "time", IDField: "id", ZenithField: "zenith", RunField: "run"}
	if got := spelt.Normalized(); got != want {
		t.Errorf("got %+v", got)
	}
}

func TestWrongOptionsNameTheirKey(t *testing.T) {
	for o, key := range map[Options]string{
		{IDScope: "file"}: "id_scope", {ZenithUnit: "gon"}: "zenith_unit", {TimeZone: "Mars/Olympus"}: "time_zone", {TimeZone: "Local"}: "time_zone",
		{TimeEpoch: "launch"}: "time_epoch", {TimeEpoch: "2001-01-01", TimeFormat: "gps"}: "time_epoch",
		{TimeFormat: "%H:%M"}: "time_format", {TimeFormat: "%F %Q"}: "time_format", {TimeFormat: "%F %"}: "time_format", {TimeFormat: "%F %I"}: "time_format",
	} {
		if err := o.Validate(); err == nil || !strings.HasPrefix(err.Error(), key+": ") {
			t.Errorf("%+v: got %v", o, err)
		}
	}
}
