package accumulate

import (
	"errors"
	"flag"
	"maps"
	"math"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// TestMain seeds the property tests. Give -rapid.seed for other cases.
func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	os.Exit(m.Run())
}

var anyEnergy = rapid.Map(rapid.Float64Range(-4, 4), func(lg float64) float64 { return math.Pow(10, lg) })

func sameBins(a, b *Summary, tolerance float64) bool {
	return maps.EqualFunc(maps.Collect(a.Bins()), maps.Collect(b.Bins()), func(x, y Bin) bool {
		return x.N == y.N && math.Abs(x.S1-y.S1)+math.Abs(x.S2-y.S2)+math.Abs(x.S3-y.S3) <= tolerance
	})
}

func TestSummariesMergeAsTheirEventsDo(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		anchor := anyEnergy.Draw(t, "anchor")
		parts := rapid.SliceOfN(rapid.SliceOf(anyEnergy), 1, 4).Draw(t, "parts")
		merged := NewSummary(anchor)
		for _, part := range rapid.Permutation(parts).Draw(t, "order") {
			// Another edge of the same grid will do as a part's anchor.
			if err := merged.Merge(Summarize(merged.Edge(rapid.IntRange(-50, 50).Draw(t, "edge")), part)); err != nil {
				t.Fatal(err)
			}
		}
		if !sameBins(merged, Summarize(anchor, slices.Concat(parts...)), 1e-12) {
			t.Fatal("the merged summary differs from that of all the events")
		}
	})
	if err := NewSummary(10).Merge(NewSummary(10.01)); !errors.Is(err, ErrGridMismatch) {
		t.Errorf("merging different grids: %v", err)
	}
}

func TestASummaryKeepsTheFirstThreeMoments(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		anchor, energies := anyEnergy.Draw(t, "anchor"), rapid.SliceOf(anyEnergy).Draw(t, "energies")
		var want, got [4]float64
		for _, energy := range energies {
			for k := range want {
				want[k] += math.Pow(math.Log(energy/anchor), float64(k))
			}
		}
		for i, b := range Summarize(anchor, energies).Bins() {
			c, n := (float64(i)+0.5)*BinWidth, float64(b.N)
			for k, sum := range []float64{n, n*c + b.S1, n*c*c + 2*c*b.S1 + b.S2, n*c*c*c + 3*c*c*b.S1 + 3*c*b.S2 + b.S3} {
				got[k] += sum
			}
		}
		for k := range want {
			if math.Abs(got[k]-want[k]) > 1e-9 {
				t.Fatalf("moment %d is %v, want %v", k, got[k], want[k])
			}
		}
	})
}

func TestASummaryRoundTrips(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := Summarize(anyEnergy.Draw(t, "anchor"), rapid.SliceOf(anyEnergy).Draw(t, "energies"))
		data, _ := s.MarshalBinary()
		var back Summary
		if err := back.UnmarshalBinary(data); err != nil || back.Anchor() != s.Anchor() || !sameBins(&back, s, 0) {
			t.Fatalf("the summary changed (%v)", err)
		}
		if err := back.UnmarshalBinary(data[:len(data)-1]); !errors.Is(err, ErrDamaged) {
			t.Fatalf("a cut encoding gives %v", err)
		}
	})
}

func TestTheAnchorIsAnExactEdge(t *testing.T) {
	s := Summarize(3.2, []float64{3.2, math.Nextafter(3.2, 0), 3.1999, 0, -1, math.NaN(), math.Inf(1)})
	if s.CountFrom(0) != 2 || s.Count() != 3 {
		t.Errorf("%d of %d events are at or above the anchor, want 2 of 3", s.CountFrom(0), s.Count())
	}
}

func TestTheFastLogarithmAgreesWithTheLibrarys(t *testing.T) {
	for lg := -60.0; lg <= 60; lg += 0.00037 {
		x := math.Pow(10, lg)
		if got, want := ln(x), math.Log(x); math.Abs(got-want) > 4e-16*(1+math.Abs(want)) {
			t.Fatalf("ln %v is %v, want %v", x, got, want)
		}
	}
	if !math.IsInf(ln(0), -1) || !math.IsNaN(ln(-1)) || !math.IsInf(ln(math.Inf(1)), 1) {
		t.Error("it is wrong outside the positive numbers")
	}
}
