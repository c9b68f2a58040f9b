package analysis

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"crmon/accumulate"
	"crmon/analysis/internal/fixture"
)

// oddResponse makes pairs or a matrix that no detector would give.
func oddResponse(rng *rand.Rand) (*Response, error) {
	pick := func(values ...float64) float64 { return values[rng.IntN(len(values))] }
	lowest, span := pick(1e-6, 0.3, 0.999, 1), pick(0, 1e-6, 0.2, 5, 25)
	width, bias, lost := pick(0, 1e-3, 0.1, 1.5), pick(0, -0.9, 0.9), pick(0, 0.5, 0.999)
	if rng.IntN(2) == 0 {
		pairs := make([]SimulatedPair, int(pick(30, 300, 3000)))
		energies, weights := pick(1, 2, 7, 1e9), pick(0, 1, 300)
		for i := range pairs {
			t := lowest * math.Exp(span*math.Floor(rng.Float64()*energies)/energies)
			pairs[i] = SimulatedPair{True: t, Observed: t * math.Exp(bias+width*rng.NormFloat64()), Weight: math.Exp(-weights * rng.Float64())}
			if rng.Float64() < lost {
				pairs[i].Observed = pick(0, math.NaN(), math.Inf(1), 1e-300)
			}
		}
		return ResponseFromPairs(slices.Values(pairs))
	}
	var cells []MatrixCell
	bins, filled := pick(1, 2, 6), pick(0.2, 1)
	edge := func(i int) float64 { return lowest * math.Exp(span*float64(i)/bins) }
	for i := range int(bins) {
		for j := range int(bins) {
			cell := MatrixCell{TrueLo: edge(i), TrueHi: edge(i + 1), ObservedLo: edge(j), ObservedHi: edge(j + 1)}
			if j == 0 {
				cell.ObservedLo *= pick(0, 1)
			}
			if j == int(bins)-1 {
				cell.ObservedHi *= pick(1, math.Inf(1))
			}
			if rng.Float64() < filled {
				cell.Probability = pick(1e-9, rng.Float64()) / bins
			}
			cells = append(cells, cell)
		}
	}
	return ResponseFromMatrix(cells)
}

func FuzzResponse(f *testing.F) {
	for seed := range uint64(12) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, seed uint64) {
		response, err := oddResponse(fixture.NewRand(seed))
		if err != nil {
			return
		}
		for _, p := range append(response.Simulated(), response.At(1), response.At(response.LeastEmin())) {
			if sum := p.Energy + p.Bias + p.Width + p.TailUp + p.TailDown + p.Efficiency; math.IsNaN(sum) || math.IsInf(sum, 0) {
				t.Fatalf("%+v has the point %+v", response, p)
			}
		}
		in := Input{Summary: accumulate.Summarize(1, []float64{1, 1.1, 1.5, 2, 2.2, 3, 7, 20})}
		Analyze(in, Settings{Emin: 1, Models: []Model{P}, Detector: Detector{Response: response}})
	})
}
