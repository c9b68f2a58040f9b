package analysis

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"crmon/accumulate"
)

func gapTestOf(energies []float64) gapTest {
	_, data := inputOf(energies, 1).above(1)
	return testGaps(data)
}

func TestOutlierPValueFollowsItsFormula(t *testing.T) {
	rng := newRand(1)
	for range 20 {
		energies := append(draw(t, rng, pureLaw, ideal, 300), math.Exp(8*rng.Float64()))
		slices.Sort(energies)
		slices.Reverse(energies)
		spacing := func(k int) float64 { return float64(k) * math.Log(energies[k-1]/energies[k]) }
		want := 1.0
		for k := 1; k <= 20; k++ {
			var sum float64
			for j := k + 1; j <= k+50; j++ {
				sum += spacing(j)
			}
			want = min(want, float64(k*(k+1))*math.Pow(1+spacing(k)/sum, -50))
		}
		// The summary blurs three events in one bin.
		near(t, "ln p", gapTestOf(energies).logP, math.Log(want), 0.01-0.01*math.Log(want))
	}
}

func TestStrayEventsAreNamedAndTheResultWithoutThemIsGiven(t *testing.T) {
	s := Settings{Emin: 1, Detector: smeared, Errors: NoErrors}
	good := draw(t, newRand(2), brokenLaw, smeared, 5000)
	clean := Analyze(inputOf(good, 1), s)
	if o := clean.Outliers; o.Flagged() || o.Events == nil || len(o.Events) > 0 || o.Without != nil || clean.Warned(WarnOutlier) {
		t.Errorf("good events: %+v", o)
	}
	for name, strays := range map[string][]float64{
		"one in eV":       {3.2e18},
		"ten fill values": slices.Repeat([]float64{9999}, 10),
		"both":            append([]float64{3.2e18}, slices.Repeat([]float64{9999}, 10)...),
		"a run of fills":  slices.Repeat([]float64{9999}, 150),
	} {
		in := inputOf(slices.Concat(good, strays), 1)
		for i, energy := range strays[:min(len(strays), 71)] {
			in.Origin.Top = append(in.Origin.Top, accumulate.TopEvent{ID: strconv.Itoa(i), Energy: energy})
		}
		in.Origin.Top = append(in.Origin.Top, accumulate.TopEvent{ID: "good", Energy: slices.Max(good)})
		r := Analyze(in, s)
		o := r.Outliers
		if int(o.Count) != len(strays) || len(o.Events) != min(len(strays), 100) || o.Sigma < OutlierSigma || o.Log10P > -4 {
			t.Fatalf("%s: got %+v", name, o)
		}
		for i, e := range o.Events {
			if id := strconv.Itoa(i); e.Energy != strays[i] || i < 71 && e.ID != id || i >= 71 && e.ID != "" {
				t.Errorf("%s: outlier %d is %+v", name, i, e)
			}
		}
		if r.N != int64(len(good)+len(strays)) || o.Without.N != clean.N || r.Limit != nil {
			t.Errorf("%s: n = %d, and %d without; limit %+v", name, r.N, o.Without.N, r.Limit)
		}
		near(t, name+": LR without them", *o.Without.Robust.LR, *clean.Robust.LR, 1e-6)
		if !r.Warned(WarnOutlier) || !warns(r, `(id "0")`) || !strings.HasPrefix(r.Verdict(), "In doubt") || !strings.HasSuffix(r.Verdict(), "would be: "+clean.Verdict()) {
			t.Errorf("%s: %s %q", name, r.Verdict(), r.Warnings)
		}
	}
}

func TestOutlierThresholdIsOneInTenThousand(t *testing.T) {
	near(t, "p", math.Erfc(OutlierSigma/math.Sqrt2)/2, 1e-4, 1e-12)
	// Quantiles, whose spacings are all 1/1.75. The top one then gives p = 2 (1 + s/(50/1.75))^-50.
	energies, x := []float64{}, 0.0
	for k := 200; k > 1; k-- {
		x += 1 / (1.75 * float64(k))
		energies = append(energies, math.Exp(x))
	}
	for p, flagged := range map[float64]bool{0.9e-4: true, 1.1e-4: false} {
		gap := 50 / 1.75 * (math.Pow(2/p, 1.0/50) - 1)
		if got := gapTestOf(append(energies, math.Exp(x+gap))); got.count > 0 != flagged {
			t.Errorf("p = %g: got %+v", p, got)
		}
	}
}

func TestRoundingAndSaturationMakeNoOutliers(t *testing.T) {
	rng := newRand(3)
	for name, spoil := range map[string]func(float64) float64{
		"0.1 in lg E": func(e float64) float64 { return math.Pow(10, math.Round(10*math.Log10(e))/10) },
		"0.5 in lg E": func(e float64) float64 { return math.Pow(10, math.Round(2*math.Log10(e))/2) },
		"whole EeV":   math.Round,
		"saturation":  func(e float64) float64 { return min(e, 4) },
	} {
		for _, sp := range []Spectrum{pureLaw, fermiLaw, {Model: P, Gamma: 6}} {
			for range 20 {
				energies := draw(t, rng, sp, ideal, 3000)
				for i, energy := range energies {
					energies[i] = spoil(energy)
				}
				if got := gapTestOf(energies); got.count > 0 {
					t.Errorf("%s, %+v: %+v", name, sp, got)
				}
			}
		}
	}
}
