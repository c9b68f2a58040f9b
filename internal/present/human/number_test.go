package human

import (
	"math"
	"testing"
	"time"
)

// check takes pairs of what was written and what should have been.
func check(t *testing.T, pairs ...string) {
	t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		if pairs[i] != pairs[i+1] {
			t.Errorf("case %d: got %q, want %q", i/2+1, pairs[i], pairs[i+1])
		}
	}
}

func TestASigmaIsNeverRoundedUpToAThreshold(t *testing.T) {
	check(t,
		Sigma(2.94), "2.9σ", Sigma(2.96), "2.9σ", Sigma(math.Nextafter(3, 0)), "2.9σ", Sigma(3), "3.0σ", Sigma(3.04), "3.0σ",
		Sigma(4.96), "4.9σ", Sigma(math.Nextafter(5, 0)), "4.9σ", Sigma(5), "5.0σ", Sigma(5.06), "5.1σ",
		Sigma(3.96), "4.0σ", Sigma(6.58), "6.6σ", Sigma(-2.96), "−2.9σ", Sigma(-8.46), "−8.5σ", Sigma(-0.04), "0.0σ",
		Sigma(math.NaN()), Unknown, Sigma(math.Inf(1)), "∞σ", SigmaIf(7, false), Unknown, SigmaIf(7, true), "7.0σ",
		Level(5), "5σ", Level(3.25), "3.25σ", Level(-3), "−3σ")
}

func TestNumbers(t *testing.T) {
	check(t,
		Decimal(9490.334, 2), "9490.33", Decimal(-12345.67, 1), "−12,345.7", Decimal(1234567, 0), "1,234,567",
		Decimal(-0.001, 2), "0.00", Decimal(-2.34e23, 2), "−2.3e23", Decimal(math.NaN(), 1), Unknown,
		Digits(0.01437, 2), "0.014", Digits(-1.26, 2), "−1.3", Digits(2635, 2), "2,600", Digits(999.6, 3), "1,000",
		Digits(1234.5, 6), "1234.5", Digits(0, 3), "0", Digits(1.234e-9, 2), "1.2e−9", Digits(2.5e20, 2), "2.5e20",
		Scientific(1.87e-5, 3), "1.87e−5", Scientific(57.96, 4), "57.96", Scientific(1, 4), "1.000", Scientific(579, 2), "5.8e2",
		Index(3.294), "3.29", ExactPercent(0.125), "12.5%", ExactPercent(0.07), "7%",
		Chance(-0.25), "p = 0.56", Chance(-4), "p = 0.0001", Chance(-4.01), "lg p = −4.0", Chance(-2.3e23), "lg p = −2.3e23",
		ShortCount(9_999_999), "9,999,999", ShortCount(1e7), "10.0 M", ShortCount(4_560_000_000), "4.56 G", ShortCount(1e12), "1.00e12",
		Events(1), "1 event", Events(0), "0 events", Energy(0.5678, 0.003), "568 PeV", ExactEnergy(2.51189), "2.51189 EeV")
}

func TestAValueIsRoundedToItsErrors(t *testing.T) {
	index := Measure(3.6512, new(0.171), new(0.139))
	check(t,
		index.String(), "3.65 +0.14 −0.17", index.Shift(new(0.031)), "+0.03", index.Shift(new(-0.031)), "−0.03",
		index.Shift(new(0.001)), "0.00", index.Shift(nil), "",
		Measure(67.7, new(17.1), new(16.8)).String(), "68 ± 17", Measure(90.2, new(12.0), nil).String(), "90 +open −12",
		Measure(4.2333, nil, nil).String(), "4.23", Measure(5.26, new(300.0), new(300.0)).String(), "5.3 ± 300.0",
		Measure(12345, new(230.0), new(230.0)).String(), "12,350 ± 230", Measure(0, new(0.11), new(0.11)).String(), "0.00 ± 0.11",
		UnitFor(0.001).Measure(0.00412, new(0.0003), new(0.0003)).String(), "4.12 ± 0.30")
}

func TestTimesAndWords(t *testing.T) {
	now := time.Date(2026, 3, 1, 21, 30, 5, 0, time.FixedZone("", -3*3600))
	check(t,
		Clock(now), "2026-03-02 00:30:05 UTC", Date(now), "2026-03-02", Ago(now.Add(-12*time.Minute), now), "12 min ago",
		Ago(time.Time{}, now), "never", Seconds(100), "2 min", Seconds(1e30), "100 years", Seconds(729*86400), "729 days", Seconds(900*86400), "2.5 years",
		Capital("élan"), "Élan", Capital(""), "", List(nil), "", List([]string{"a"}), "a", List([]string{"a", "b", "c"}), "a, b and c")
}
