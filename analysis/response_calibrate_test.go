//go:build calibrate

package analysis

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"crmon/analysis/internal/fixture"
)

// The studies take each set's counts from the fixture's own integrals, so they share no fold with the fits.

var simulatedEdges = fixture.Edges(-0.6, 2.6, 0.1)

// simulatedResponses each make a response of fixture.Tailed from 10^6 events.
var simulatedResponses = []struct {
	name string
	make func(rng *rand.Rand) (*Response, error)
}{
	{"pairs of index 1", func(rng *rand.Rand) (*Response, error) { return ResponseFromPairs(million(rng, 1)) }},
	{"pairs of index 2", func(rng *rand.Rand) (*Response, error) { return ResponseFromPairs(million(rng, 2)) }},
	{"a counted matrix", func(rng *rand.Rand) (*Response, error) {
		return ResponseFromMatrix(fixture.MatrixOf(million(rng, 1), simulatedEdges))
	}},
	{"the exact matrix", func(*rand.Rand) (*Response, error) {
		return ResponseFromMatrix(fixture.Tailed.Matrix(simulatedEdges, simulatedEdges))
	}},
}

func million(rng *rand.Rand, index float64) func(func(SimulatedPair) bool) {
	return fixture.Tailed.Pairs(rng, 1e6, index, simulatedEdges[0], simulatedEdges[len(simulatedEdges)-1])
}

// expectedBins returns the bins with their expected counts, for a flux per unit of ln t.
func expectedBins(flux func(float64) float64, edges []float64) (bins []CountBin, total float64) {
	for i, hi := range edges[1:] {
		count := fixture.Tailed.Counts(flux, edges[0]/10, 100*hi, edges[i], hi)
		bins = append(bins, CountBin{Lo: edges[i], Hi: hi, Count: count})
		total += count
	}
	return bins, total
}

func drawBins(rng *rand.Rand, expected []CountBin, factor float64) (bins []CountBin) {
	for _, bin := range expected {
		bin.Count = distuv.Poisson{Lambda: factor * bin.Count, Src: rng}.Rand()
		bins = append(bins, bin)
	}
	return bins
}

// eachSet calls run for each of some sets, with a new response for each tenth of them.
func eachSet(t *testing.T, sets int, run func(name string, rng *rand.Rand, response *Response), done func(name string)) {
	for k, form := range simulatedResponses {
		rng := fixture.NewRand(uint64(k))
		var response *Response
		for i := range sets {
			if i == 0 || i%(sets/10) == 0 && form.name != "the exact matrix" {
				var err error
				response, err = form.make(rng)
				if err != nil {
					t.Fatal(err)
				}
			}
			run(form.name, rng, response)
		}
		done(form.name)
	}
}

func TestCoverageThroughAResponse(t *testing.T) {
	const sets, events = 200, 215_030
	indices, breaks := []float64{3.29, 2.51, 3.05, 5.1}, []float64{5, 13, 46}
	flux := func(t float64) float64 {
		value := math.Pow(t, 1-indices[0])
		for i, at := range breaks {
			value *= math.Pow(1+math.Pow(t/at, 1/DefaultBreakWidth), (indices[i]-indices[i+1])*DefaultBreakWidth)
		}
		return value
	}
	edges := fixture.Edges(0.4, 2.4, 0.1)
	expected, total := expectedBins(flux, edges)
	ideal := fixture.Simulation{Efficiency: func(float64) float64 { return 1 }, Parts: func(float64) []fixture.Part { return []fixture.Part{{Share: 1, Width: 1}} }}
	var trueFlux []float64
	for i, hi := range edges[1:] {
		trueFlux = append(trueFlux, ideal.Counts(flux, edges[i], hi, 0, math.Inf(1))/(hi-edges[i]))
	}
	covered, tried := map[string]float64{}, map[string]float64{}
	note := func(what string, truth, lo, hi float64) {
		tried[what]++
		if lo <= truth && truth <= hi {
			covered[what]++
		}
	}
	noteParam := func(what string, truth float64, p Param) {
		if p.ErrLo != nil && p.ErrHi != nil {
			note(what, truth, p.Value-*p.ErrLo, p.Value+*p.ErrHi)
		}
	}
	eachSet(t, sets, func(_ string, rng *rand.Rand, response *Response) {
		in := Input{Counts: drawBins(rng, expected, events/total), Exposure: events / total}
		fit := FitSpectrum(in, Settings{Emin: edges[0], Detector: Detector{Response: response}})
		note("three breaks", float64(len(fit.Features)), 3, 3)
		if len(fit.Features) != 3 {
			return
		}
		for i, p := range fit.Indices {
			noteParam("indices", indices[i], p)
		}
		for i, f := range fit.Features {
			noteParam("breaks", breaks[i], f.Energy)
		}
		for i, p := range fit.Points[:15] { // up to 80 EeV; above that the intervals of a few events overcover
			note("fluxes", trueFlux[i], *p.FluxLo, *p.FluxHi)
			if i < 3 {
				note("the first three fluxes", trueFlux[i], *p.FluxLo, *p.FluxHi)
			}
		}
	}, func(name string) {
		line := name + ":"
		for _, what := range []string{"three breaks", "indices", "breaks", "fluxes", "the first three fluxes"} {
			line += fmt.Sprintf(" %s %.1f%%;", what, 100*covered[what]/tried[what])
		}
		t.Log(line)
		for _, what := range []string{"indices", "breaks", "fluxes"} {
			fixture.Near(t, name+": the coverage of the "+what, covered[what]/tried[what], 0.68, 0.08)
		}
		clear(covered)
		clear(tried)
	})
}

func TestFalseFindingsThroughAResponse(t *testing.T) {
	const sets = 500
	edges := fixture.Edges(0.4, 3.4, 0.05)
	expected, total := expectedBins(func(t float64) float64 { return math.Pow(t, -1.75) }, edges)
	findings, unknown, highest := 0, 0, 0.0
	eachSet(t, sets, func(_ string, rng *rand.Rand, response *Response) {
		in := Input{Counts: drawBins(rng, expected, math.Pow(10, 3+6*rng.Float64())/total)}
		s := Settings{Emin: edges[0], Detector: Detector{Response: response}, Errors: NoErrors}
		r := Run(Request{Sets: []DataSet{{Input: in, Settings: s}}})
		sigma, known := r.Sigma(StatFinding)
		highest = max(highest, sigma)
		if !known {
			unknown++
		} else if r.Finding.Kind != FoundNothing {
			findings++
		}
	}, func(name string) {
		t.Logf("%s: %d findings and %d unknown in %d sets, and at most %.1f sigma", name, findings, unknown, sets, highest)
		if findings+unknown > 4 { // of an expected 0.7, that is a chance of 0.0007
			t.Errorf("%s: too many", name)
		}
		findings, unknown, highest = 0, 0, 0
	})
}
