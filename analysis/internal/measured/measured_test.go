package measured_test

import (
	"iter"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/fixture"
	"crmon/analysis/internal/measured"
)

var (
	trueEdges = fixture.Edges(-0.6, 2.6, 0.1)
	matrix    = sync.OnceValue(func() []measured.Cell { return fixture.Tailed.Matrix(trueEdges, trueEdges) })

	// changing has a core that narrows threefold under a tail that stays, and kinks in its bias and efficiency.
	changing = fixture.Simulation{
		Parts: func(t float64) []fixture.Part {
			bias := math.Log1p(max(0, -0.12*math.Log(t/2.5)))
			return []fixture.Part{{Share: 0.97, Mean: bias, Width: 0.078 + 0.16*math.Exp(-t/6.6)}, {Share: 0.03, Mean: 0.2, Width: 0.4}}
		},
		Efficiency: func(t float64) float64 { return min(max(math.Log(t/0.5)/math.Log(6), 0), 1) },
	}
	plain = fixture.Simulation{
		Parts:      func(float64) []fixture.Part { return []fixture.Part{{Share: 1, Width: 0.15}} },
		Efficiency: func(float64) float64 { return 1 },
	}
)

func pairs(s fixture.Simulation, n int, index float64) iter.Seq[measured.Pair] {
	return s.Pairs(fixture.NewRand(1), n, index, trueEdges[0], trueEdges[len(trueEdges)-1])
}

func must(r *measured.Response, err error) *measured.Response {
	if err != nil {
		panic(err)
	}
	return r
}

// misses returns the relative error of E^-3.2, folded through a response, in bins with these edges.
func misses(truth fixture.Simulation, r *measured.Response, edges []float64) []float64 {
	var bins []detector.Bin
	for i := range edges[1:] {
		bins = append(bins, detector.Bin{Lo: edges[i], Hi: edges[i+1]})
	}
	flux := func(t float64) float64 { return math.Pow(t, -2.2) }
	fold := detector.ForBins(detector.Detector{Response: r}, edges[0], bins)
	masses := make([]float64, len(fold.V))
	for j, v := range fold.V {
		masses[j] = fold.Weight[j] * flux(edges[0]*math.Exp(v))
	}
	counts := make([]float64, fold.Matrix.Rows())
	fold.Matrix.MulOne(counts, masses)
	for i, b := range bins {
		counts[i] = counts[i]/truth.Counts(flux, edges[0]/10, 1e3, b.Lo, b.Hi) - 1
	}
	return counts[:len(bins)]
}

func checkFold(t *testing.T, what string, truth fixture.Simulation, r *measured.Response, tolerance float64) {
	t.Helper()
	for _, miss := range misses(truth, r, fixture.Edges(0.4, 2.2, 0.1)) {
		fixture.Near(t, what+": the fold's error", miss, 0, tolerance)
	}
}

// Left in, the bins' own blur would raise the fold by 2.3%.
func TestAMatrixFoldsAsItsDetectorDoes(t *testing.T) {
	checkFold(t, "whole", fixture.Tailed, must(measured.FromMatrix(matrix())), 0.001)
	checkFold(t, "changing", changing, must(measured.FromMatrix(changing.Matrix(trueEdges, trueEdges))), 0.002)

	fromEmin := slices.DeleteFunc(slices.Clone(matrix()), func(c measured.Cell) bool { return c.ObservedLo < 2.5 })
	checkFold(t, "observed from Emin", fixture.Tailed, must(measured.FromMatrix(fromEmin)), 0.006)
}

func TestPairsFoldAsTheirDetectorDoesWhateverWasThrown(t *testing.T) {
	const n = 300_000 // whose own chance is about 0.5% in a bin
	checkFold(t, "index 1", fixture.Tailed, must(measured.FromPairs(pairs(fixture.Tailed, n, 1))), 0.015)
	checkFold(t, "index 2", fixture.Tailed, must(measured.FromPairs(pairs(fixture.Tailed, n, 2))), 0.02)
	checkFold(t, "changing", changing, must(measured.FromPairs(pairs(changing, n, 1))), 0.02)
}

func edited(all iter.Seq[measured.Pair], edit func(*measured.Pair)) iter.Seq[measured.Pair] {
	return func(yield func(measured.Pair) bool) {
		for p := range all {
			edit(&p)
			if !yield(p) {
				return
			}
		}
	}
}

func TestWeightsCountWithinAnEnergyAndNotBetween(t *testing.T) {
	unweighted := must(measured.FromPairs(pairs(fixture.Tailed, 20_000, 1)))
	steep := must(measured.FromPairs(edited(pairs(fixture.Tailed, 20_000, 1), func(p *measured.Pair) { p.Weight = math.Pow(p.True, -2) })))
	for _, energy := range []float64{1, 3, 100} {
		fixture.Near(t, "the width", steep.At(energy).Width, unweighted.At(energy).Width, 0.001)
		fixture.Near(t, "the efficiency", steep.At(energy).Efficiency, unweighted.At(energy).Efficiency, 0.003)
	}
	i := 0
	oneInFour := must(measured.FromPairs(edited(pairs(plain, 20_000, 1), func(p *measured.Pair) {
		i++
		if i%2 == 0 {
			p.Observed, p.Weight = 0, 3
		}
	})))
	fixture.Near(t, "the efficiency", oneInFour.At(10).Efficiency, 0.25, 0.01)
}

func TestAResponseDescribesItself(t *testing.T) {
	r := must(measured.FromPairs(pairs(plain, 100_000, 1)))
	for _, p := range append(r.Simulated(), r.At(0.01), r.At(7), r.At(1e5)) {
		fixture.Near(t, "the bias", p.Bias, 0, 0.015)
		fixture.Near(t, "the width", p.Width, 0.15, 0.012)
		fixture.Near(t, "the upper tail", p.TailUp, 0.00135, 0.003)
		fixture.Near(t, "the efficiency", p.Efficiency, 1, 1e-12)
	}
	// Of the tail, 0.3 ± 0.35, 0.418 lies over 3 × 0.123 + 0.003; of the core, 0.001. The bins blur that limit.
	fixture.Near(t, "the upper tail", must(measured.FromMatrix(matrix())).At(50).TailUp, 0.03*0.418+0.001, 0.002)
}

func TestAFewFixedEnergiesAreInterpolated(t *testing.T) {
	rng := fixture.NewRand(2)
	all := make([]measured.Pair, 30_000)
	for i := range all {
		energy := math.Pow(10, float64(i%3))
		all[i] = measured.Pair{True: energy, Observed: energy * math.Exp(0.2/math.Pow(energy, 0.15)*rng.NormFloat64())}
	}
	r := must(measured.FromPairs(slices.Values(all)))
	fixture.Near(t, "the width", r.At(30).Width, 0.2/math.Pow(30, 0.15), 0.004)
}

func TestAPerfectDetectorIsNoTrouble(t *testing.T) {
	perfect := must(measured.FromPairs(edited(pairs(plain, 1000, 1), func(p *measured.Pair) { p.Observed = p.True })))
	var diagonal []measured.Cell
	for i, hi := range trueEdges[1:] {
		diagonal = append(diagonal, measured.Cell{TrueLo: trueEdges[i], TrueHi: hi, ObservedLo: trueEdges[i], ObservedHi: hi, Probability: 1})
	}
	for _, r := range []*measured.Response{perfect, must(measured.FromMatrix(diagonal))} {
		if p := r.At(10); math.Abs(p.Bias) > 1e-3 || p.Width > 0.01 || p.Efficiency < 0.999 {
			t.Errorf("%s: %+v", r.Form, p)
		}
	}
}

func TestTheStatedErrorOfTheFoldIsAboutItsSpread(t *testing.T) {
	const sets = 12
	edges := []float64{2.5, 2.5 * math.Sqrt(10)}
	var actual, stated float64
	for seed := range uint64(sets) {
		r := must(measured.FromPairs(fixture.Tailed.Pairs(fixture.NewRand(seed), 3000, 1, 0.5, 50)))
		err, _ := measured.FoldError(r, math.Log(edges[0]), math.Log(edges[1]), 3.2)
		stated += err * err / sets
		actual += math.Pow(misses(fixture.Tailed, r, edges)[0], 2) / sets
	}
	if ratio := math.Sqrt(stated / actual); ratio < 0.8 || ratio > 2.5 {
		t.Errorf("the stated error is %.2g, and the spread %.2g", math.Sqrt(stated), math.Sqrt(actual))
	}
}

func TestRescalingMovesEveryEnergy(t *testing.T) {
	r := must(measured.FromMatrix(matrix()))
	moved := measured.Rescaled(measured.Rescaled(r, func(e float64) float64 { return 1.14 * e }), math.Sqrt)
	for _, energy := range []float64{0.01, 0.7, 2, 1e4} {
		got, want := moved.At(math.Sqrt(1.14*energy)), r.At(energy)
		fixture.Near(t, "the bias", got.Bias, want.Bias, 1e-9)
		fixture.Near(t, "the efficiency", got.Efficiency, want.Efficiency, 1e-9)
	}
}

func TestWrongPairsAreRefusedWithTheirCause(t *testing.T) {
	swap := func(p *measured.Pair) { p.True, p.Observed = p.Observed, p.True }
	for name, c := range map[string]struct {
		pairs iter.Seq[measured.Pair]
		cause string
	}{
		"swapped, with lost events": {edited(pairs(fixture.Tailed, 2000, 1), swap), "swapped"},
		"swapped":                   {edited(pairs(plain, 20_000, 1), swap), "swapped"},
		"swapped and steep":         {edited(pairs(plain, 20_000, 3), swap), "swapped"},
		"observed in PeV":           {edited(pairs(plain, 2000, 1), func(p *measured.Pair) { p.Observed *= 1000 }), "1000 times"},
		"true in eV":                {edited(pairs(fixture.Tailed, 2000, 1), func(p *measured.Pair) { p.True *= 1e18 }), "another unit"},
		"ten times":                 {edited(pairs(plain, 2000, 1), func(p *measured.Pair) { p.Observed *= 10 }), "another unit"},
		"a negative weight":         {edited(pairs(plain, 2000, 1), func(p *measured.Pair) { p.Weight = -1 }), "weight"},
		"all lost":                  {edited(pairs(plain, 2000, 1), func(p *measured.Pair) { p.Observed = -999 }), "only 0 rows"},
		"a handful":                 {pairs(plain, 10, 1), "only 10 rows"},
	} {
		if _, err := measured.FromPairs(c.pairs); err == nil || !strings.Contains(strings.ReplaceAll(err.Error(), ",", ""), c.cause) {
			t.Errorf("%s: got %v, want %q", name, err, c.cause)
		}
	}
	for _, n := range []int{250, 2000, 20_000} {
		for _, index := range []float64{1, 2, 3} {
			if _, err := measured.FromPairs(pairs(plain, n, index)); err != nil {
				t.Errorf("%d good pairs of index %g: %v", n, index, err)
			}
		}
	}
}

func TestASimulationThatWasCutInObservedEnergy(t *testing.T) {
	const cut = 2.0
	all := slices.Collect(pairs(plain, 200_000, 1))
	dropped := must(measured.FromPairs(slices.Values(slices.DeleteFunc(slices.Clone(all), func(p measured.Pair) bool { return p.Observed < cut }))))
	fixture.Near(t, "its start", dropped.ObservedFrom, cut, 0.01)
	checkFold(t, "rows dropped", plain, dropped, 0.015)

	lost := must(measured.FromPairs(edited(slices.Values(all), func(p *measured.Pair) {
		if p.Observed < cut {
			p.Observed = 0
		}
	})))
	misses := measured.Misses(lost)
	if len(misses) == 0 || math.Exp(misses[len(misses)-1].From) > 1.3*cut {
		t.Errorf("a sharp cut at %g is missed at %v", cut, misses)
	}
	for _, r := range []*measured.Response{dropped, must(measured.FromMatrix(matrix())), fixture.Detectors["measured"].Response} {
		if misses := measured.Misses(r); misses != nil {
			t.Errorf("a smooth detector is missed at %v", misses)
		}
	}
}

func TestStrayRowsAreLeftOut(t *testing.T) {
	good := slices.Collect(pairs(plain, 20_000, 1))
	r := must(measured.FromPairs(slices.Values(append(good, measured.Pair{True: 1, Observed: 1e6}, measured.Pair{True: 1e18, Observed: 1e18}))))
	if r.Strays != 1 || r.Highest > 400 {
		t.Errorf("%d strays, and true energies up to %g", r.Strays, r.Highest)
	}
	checkFold(t, "with strays", plain, r, 0.015)
}

func TestWrongMatricesAreRefusedWithTheirCause(t *testing.T) {
	transpose := func(c *measured.Cell) {
		c.TrueLo, c.TrueHi, c.ObservedLo, c.ObservedHi = c.ObservedLo, c.ObservedHi, c.TrueLo, c.TrueHi
	}
	counted := fixture.MatrixOf(pairs(plain, 50_000, 1), trueEdges)
	for name, c := range map[string]struct {
		cells []measured.Cell
		edit  func(*measured.Cell)
		cause string
	}{
		"transposed":          {matrix(), transpose, "transposed"},
		"counted, transposed": {counted, transpose, "transposed"},
		"percentages":         {matrix(), func(c *measured.Cell) { c.Probability *= 100 }, "over 1"},
		"sums over 1":         {matrix(), func(c *measured.Cell) { c.Probability *= 1.2 }, "add up to 1.2"},
		"negative":            {matrix(), func(c *measured.Cell) { c.Probability -= 1e-3 }, "no probability"},
		"empty":               {matrix(), func(c *measured.Cell) { c.Probability = 0 }, "no event"},
		"observed in PeV":     {matrix(), func(c *measured.Cell) { c.ObservedLo *= 1e3; c.ObservedHi *= 1e3 }, "another unit"},
		"overlapping":         {matrix(), func(c *measured.Cell) { c.TrueHi *= 1.1 }, "overlaps"},
		"twice":               {slices.Repeat(matrix(), 2), func(*measured.Cell) {}, "twice"},
	} {
		cells := slices.Clone(c.cells)
		for i := range cells {
			c.edit(&cells[i])
		}
		if _, err := measured.FromMatrix(cells); err == nil || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%s: got %v, want %q", name, err, c.cause)
		}
	}
	checkFold(t, "counted", plain, must(measured.FromMatrix(counted)), 0.02)
}
