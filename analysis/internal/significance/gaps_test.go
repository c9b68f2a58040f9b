package significance

import (
	"math"
	"slices"
	"testing"

	"crmon/accumulate"
	"crmon/analysis/internal/fit"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/num"
)

func gapTestOf(energies []float64) Gap {
	data, _ := fit.NewEvents(accumulate.Summarize(1, energies), nil, 1, math.Inf(1))
	return FindGap(data.Sample, num.SigmaOfLogP(math.Log(1e-4)))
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
		near(t, "ln p", gapTestOf(energies).LogP, math.Log(want), 0.01-0.01*math.Log(want))
	}
}

func TestAGapIsFlaggedAtItsLevel(t *testing.T) {
	// Quantiles, whose spacings are all 1/1.75. The top one then gives p = 2 (1 + s/(50/1.75))^-50.
	energies, x := []float64{}, 0.0
	for k := 200; k > 1; k-- {
		x += 1 / (1.75 * float64(k))
		energies = append(energies, math.Exp(x))
	}
	for p, flagged := range map[float64]bool{0.9e-4: true, 1.1e-4: false} {
		gap := 50 / 1.75 * (math.Pow(2/p, 1.0/50) - 1)
		if got := gapTestOf(append(energies, math.Exp(x+gap))); got.Count > 0 != flagged {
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
		for _, sp := range []model.Spectrum{pureLaw, fermiLaw, {Model: model.P, Gamma: 6}} {
			for range 20 {
				energies := draw(t, rng, sp, ideal, 3000)
				for i, energy := range energies {
					energies[i] = spoil(energy)
				}
				if got := gapTestOf(energies); got.Count > 0 {
					t.Errorf("%s, %+v: %+v", name, sp, got)
				}
			}
		}
	}
}
