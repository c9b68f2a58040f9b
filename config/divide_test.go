package config

import (
	"testing"

	"crmon/analysis"
)

func TestACombinationDividesItsMembers(t *testing.T) {
	type want struct {
		open     bool
		exposure analysis.Exposure
		shared   SharedExposure
	}
	total, perYear := analysis.Exposure{Total: 100}, analysis.Exposure{PerYear: 100}
	const bands = "{name: a, zenith: {max: 60}}, {name: b, zenith: {min: 60}}"
	const periods = "{name: a, period: {to: 2020-01-01}}, {name: b, period: {from: 2020-01-01}}"
	const both = ", {name: both, combine: [a, b]}"
	for name, c := range map[string]struct {
		exposure, monitors string
		a, b               want
	}{
		"bands":           {"total", bands + both, want{true, analysis.Exposure{}, SharedExposure{true, true}}, want{shared: SharedExposure{true, true}}},
		"bands, per year": {"per_year", bands + both, want{true, analysis.Exposure{}, SharedExposure{true, true}}, want{shared: SharedExposure{true, true}}},
		"not combined":    {"total", bands, want{exposure: total}, want{exposure: total}},
		"periods":         {"total", periods + both, want{shared: SharedExposure{Setting: true}}, want{shared: SharedExposure{Setting: true}}},
		"periods by year": {"per_year", periods + both, want{exposure: perYear}, want{exposure: perYear}},
		"two detectors": {"total", "{name: a, subject: crmon.events.a, zenith: {max: 60}}, {name: b, subject: crmon.events.b, zenith: {min: 60}}" + both,
			want{exposure: total}, want{exposure: total}},
		"a gap, and one exposure of its own": {"total", "{name: a, zenith: {max: 55}}, {name: b, zenith: {min: 60}, analysis: {exposure: {per_year: 100}}}" + both,
			want{false, total, SharedExposure{Field: true}}, want{false, perYear, SharedExposure{Field: true}}},
	} {
		parsed, err := Parse("analysis: {exposure: {" + c.exposure + ": 100}}\nmonitors: [" + c.monitors + "]")
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		for i, w := range []want{c.a, c.b} {
			m := parsed.Monitors[i]
			if got := (want{m.Zenith.Contains(59.999) && !m.Zenith.Contains(60), m.Analysis.Exposure, m.Shared}); got != w {
				t.Errorf("%s: monitor %s has %+v, want %+v", name, m.Name, got, w)
			}
		}
	}
}
