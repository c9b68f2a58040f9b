package analysis

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"crmon/accumulate"
)

func TestAPureRescalingMovesEachBreakByItsShareAndNoIndex(t *testing.T) {
	const scale, exposureError = 0.14, 0.03
	events := biasedDetector()
	counts, withCounts := augerCounts(t)
	for name, set := range map[string]DataSet{
		"events": {Input: drawEvents(t, newRand(1), NewSpectrum(B, threeBreaks...), events, 215_030), Settings: events},
		"counts": {Input: counts, Settings: withCounts},
	} {
		set.Input.Exposure, set.Settings.Systematic.P1, set.Settings.Exposure.Error = 1000, scale, exposureError
		r := Run(Request{Sets: []DataSet{set}})
		fit := r.SpectrumFit
		energies, indices := []Param{*fit.Top.EHalf, *r.Fits[DP].Params["e_break"]}, append(fit.Indices, *r.Fits[P].Params["gamma"])
		for _, f := range fit.Features {
			energies = append(energies, f.Energy)
		}
		for _, p := range energies {
			near(t, name+": an energy's rise", *p.SysUp/p.Value, scale, 1e-4)
			near(t, name+": an energy's fall", *p.SysDown/p.Value, -scale, 1e-4)
		}
		for _, p := range indices {
			near(t, name+": an index's change", math.Abs(*p.SysUp)+math.Abs(*p.SysDown), 0, 1e-3)
		}
		// Where the spectrum is a power law, the flux at a fixed energy grows as the scale to the power γ - 1.
		slope, first := fit.Indices[0].Value-1, fit.Points[0]
		lo, hi := math.Hypot(1-math.Pow(1-scale, slope), exposureError), math.Hypot(math.Pow(1+scale, slope)-1, exposureError)
		near(t, name+": the flux's fall", *first.FluxSysLo / *first.Flux, lo, 1e-3)
		near(t, name+": the flux's rise", *first.FluxSysHi / *first.Flux, hi, 1e-3)
		near(t, name+": the norm's fall", *fit.NormSysLo / *fit.Norm, lo, 1e-3)
		near(t, name+": the norm's rise", *fit.NormSysHi / *fit.Norm, hi, 1e-3)
	}
}

// The expected values are those of events and tables that were moved by hand.
func TestAShiftThatGrowsWithEnergyMovesTheTablesWithIt(t *testing.T) {
	shift := func(energy float64) float64 { return energy * (1.05 + 0.1*math.Log10(energy)) }
	d := Detector{Resolution: Resolution{Table: Table{{1, 0.2}, {10, 0.1}}}, Acceptance: Table{{0.5, 0.2}, {4, 1}}}
	energies := draw(t, newRand(2), brokenLaw, d, 50000)
	got := Analyze(inputOf(energies, 1), Settings{Emin: 1, Detector: d, Systematic: Systematic{P1: 0.05, P2: 0.1}})
	for i, energy := range energies {
		energies[i] = shift(energy)
	}
	for _, table := range []Table{d.Resolution.Table, d.Acceptance} {
		for i := range table {
			table[i][0] = shift(table[i][0])
		}
	}
	for name, want := range Analyze(inputOf(energies, 1.05), Settings{Emin: 1.05, Detector: d}).Fits[DP].Params {
		p := got.Fits[DP].Params[name]
		near(t, name, p.Value+*p.SysUp, want.Value, 0.01**want.ErrHi)
	}
}

func TestTheNormalisationOfAPowerLawHasItsClosedForm(t *testing.T) {
	// Above 1 EeV it is N (γ - 1) over the exposure, and each of those two has the relative error 1/√N.
	const n, exposure = 40_000, 50
	in := inputOf(draw(t, newRand(3), pureLaw, ideal, n), 1)
	in.Exposure = exposure
	fit := FitSpectrum(in, Settings{Emin: 1})
	near(t, "the norm", *fit.Norm/(n*(fit.Indices[0].Value-1)/exposure), 1, 1e-6)
	near(t, "its error", (*fit.NormErrLo+*fit.NormErrHi)/2 / *fit.Norm, math.Sqrt(2.0/n), 1e-5)
	if fit.NormSysLo != nil || fit.Points[0].FluxSysHi != nil {
		t.Error("there is a systematic error, though none was given")
	}
	fit = FitSpectrum(in, Settings{Emin: 1, Exposure: Exposure{Error: 0.03}})
	near(t, "the exposure's error", *fit.Points[3].FluxSysLo / *fit.Points[3].Flux, 0.03, 1e-12)
}

func TestAnEmptyBinsLimitDoesNotRestOnAnIndexOnItsLimit(t *testing.T) {
	const exposure = 10
	energies := slices.DeleteFunc(draw(t, newRand(4), pureLaw, smeared, 5000), func(e float64) bool { return e > 12 })
	in := inputOf(energies, 1)
	in.Exposure = exposure
	fit := FitSpectrum(in, Settings{Emin: 1, Detector: smeared})
	if len(fit.Features) != 1 || !fit.Indices[1].AtBound || !fit.Features[0].OnLimit {
		t.Fatalf("a sharp end gives %+v and %+v", fit.Features, fit.Indices)
	}
	// Of E^-2.75, a resolution s lets about 1 + 1.75·0.75·s²/2 times as many events into any bin.
	last := fit.Points[len(fit.Points)-1]
	near(t, "the limit in events", *last.FluxHi*exposure*(last.EHi-last.ELo), 2.44/(1+1.75*0.75*0.15*0.15/2), 0.01)
}

func TestBinsChooseTheFluxPointsAndChangeNoTest(t *testing.T) {
	energies := draw(t, newRand(5), brokenLaw, smeared, 20000)
	in, s := inputOf(energies, 1), Settings{Emin: 1, Detector: smeared}
	usual := FitSpectrum(in, s)
	for want, bins := range map[[3]float64]Bins{
		{1, math.Pow(10, 0.25), math.Pow(10, 0.5)}: {Width: 0.25},
		{1, 2, 7}: {Edges: []float64{0.1, 0.5, 2, 7, 1000, 2000}},
	} {
		s.Bins = bins
		fit := FitSpectrum(in, s)
		var events int64
		for i, p := range fit.Points {
			within := slices.DeleteFunc(slices.Clone(energies), func(e float64) bool { return e < p.ELo || e >= p.EHi })
			events += p.N
			if p.N != int64(len(within)) || math.Abs(p.Pull) > 4 || i < len(want) && math.Abs(math.Log10(p.ELo/want[i])) > 0.00101 {
				t.Errorf("%+v: point %d is %+v, and has %d events", bins, i, p, len(within))
			}
		}
		if events != fit.N || !fit.Points[len(fit.Points)-1].UpperLimit || fit.Deviance != usual.Deviance || fit.Top.SigmaRobust != usual.Top.SigmaRobust {
			t.Errorf("%+v: %+v", bins, fit)
		}
	}
}

func TestATablesBinsAreJoinedWithTheirExposures(t *testing.T) {
	// Exact counts of J = 1000 E^-2, with another exposure in each bin and a gap from 8 to 11.
	var bins []CountBin
	for i, edges := range [][2]float64{{1, 2}, {2, 4}, {4, 8}, {11, 16}, {16, 32}} {
		exposure := 100 * float64(i+1)
		bins = append(bins, CountBin{Lo: edges[0], Hi: edges[1], Count: 1000 * exposure * (1/edges[0] - 1/edges[1]), Exposure: exposure})
	}
	fit := FitSpectrum(Input{Counts: bins}, Settings{Emin: 1, Bins: Bins{Edges: []float64{1, 4.2, 15, 30}}})
	for i, want := range [][2]float64{{1, 4}, {4, 16}, {16, 32}} {
		p := fit.Points[i]
		near(t, "the edges", p.ELo*p.EHi, want[0]*want[1], 0)
		near(t, "the mean flux", *p.Flux*want[0]*want[1], 1000, 0.1)
	}
	near(t, "the norm", *fit.Norm, 1000, 0.1)
}

func TestWrongBinsAndExposuresNameTheirKey(t *testing.T) {
	for want, s := range map[string]Settings{
		"bins: give either":             {Bins: Bins{Width: 0.1, Edges: []float64{1, 2}}},
		"bins.width: 20":                {Bins: Bins{Width: 20}},
		"bins.edges: give from 2":       {Bins: Bins{Edges: []float64{3}}},
		"bins.edges: the energies must": {Bins: Bins{Edges: []float64{3, 3}}},
		"bins.edges: NaN":               {Bins: Bins{Edges: []float64{3, math.NaN()}}},
		"bins.edges: the last":          {Bins: Bins{Edges: []float64{0.1, 1}}},
		"exposure.error: 3":             {Exposure: Exposure{Error: 3}},
	} {
		s.Emin = 1
		if err := s.Validate(); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestAnyEventsGiveAValidSpectrum(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		span := rapid.SampledFrom([]float64{0.01, 1, 3}).Draw(t, "span")
		var energies []float64
		for _, lg := range rapid.SliceOfN(rapid.Float64Range(0, span), 3, 10).Draw(t, "lg") {
			energies = append(energies, slices.Repeat([]float64{math.Pow(10, lg)}, rapid.SampledFrom([]int{1, 1, 7, 300}).Draw(t, "ties"))...)
		}
		in := Input{Summary: accumulate.Summarize(1, energies), Exposure: 10, Emax: rapid.SampledFrom([]float64{0, 0, 30}).Draw(t, "emax")}
		s := Settings{
			Emin: 1, Detector: detectors[rapid.SampledFrom([]string{"ideal", "smeared", "ideal turn-on"}).Draw(t, "detector")],
			Systematic: Systematic{P1: 0.05, P2: 0.1}, Breaks: Breaks{Count: new(rapid.IntRange(0, 2).Draw(t, "breaks"))},
			Bins: rapid.SampledFrom([]Bins{{}, {Width: 0.7}, {Edges: []float64{500, 1e9}}}).Draw(t, "bins"),
		}
		fit := FitSpectrum(in, s)
		if _, err := json.Marshal(fit); err != nil || fit != nil && (fit.Top.RRobust > fit.Top.R || fit.Top.Rise < 0) {
			t.Fatalf("%v in %+v", err, fit)
		}
	})
}
