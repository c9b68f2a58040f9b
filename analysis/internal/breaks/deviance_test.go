package breaks

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestDeviancePValueIsRightForNearlyEmptyBins(t *testing.T) {
	const sets = 10000
	rng := rand.New(rand.NewPCG(1, 2))
	for _, most := range []float64{5, 2000} {
		points := make([]FluxPoint, 30) // a power law of index 2.75 in bins of 0.1
		var under5, under1 float64
		for range sets {
			for i := range points {
				mu := most * math.Pow(10, -0.175*float64(i))
				points[i] = FluxPoint{Expected: mu, N: int64(distuv.Poisson{Lambda: mu, Src: rng}.Rand())}
			}
			p := math.Exp(goodnessOf(points, 0, 0, 0).LogP)
			under5, under1 = under5+float64(boolToInt(p < 0.05)), under1+float64(boolToInt(p < 0.01))
		}
		if math.Abs(under5/sets-0.05) > 0.01 || math.Abs(under1/sets-0.01) > 0.004 {
			t.Errorf("%g events in the first bin: p < 0.05 in %.4f of the sets, and p < 0.01 in %.4f", most, under5/sets, under1/sets)
		}
	}
}

func boolToInt(b bool) int {
	if b {
		return 1
	}
	return 0
}

func TestEventsExpectedAboveTheLastBinCountAsAnEmptyBin(t *testing.T) {
	// 2 (μ - n + n ln(n/μ)) for 10 of 7, and for 0 of 3.
	near(t, "the deviance", goodnessOf([]FluxPoint{{N: 10, Expected: 7}}, 3, 0, 0).Deviance, 20*math.Log(10.0/7), 1e-12)
}
