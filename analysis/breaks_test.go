package analysis

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"crmon/accumulate"
	"crmon/analysis/internal/model"
	"crmon/internal/dev/testenv"
)

// oracleFit is what an independent MINUIT fit, bench/peer/breaks.py, prints.
type oracleFit struct {
	Indices  []oracleValue
	Features []struct {
		Kind          FeatureKind
		R             float64
		RRobust       float64 `json:"r_robust"`
		Energy, Width oracleValue
	}
	Deviance float64
	DOF      int
	Flux     []float64
}

type oracleValue struct{ Value, Error float64 }

func readOrFail(t testing.TB, path string, unmarshal func([]byte, any) error, into any) {
	data, err := os.ReadFile(path)
	if err == nil {
		err = unmarshal(data, into)
	}
	if err != nil {
		t.Fatal(err)
	}
}

// readCountsCase reads a table of counts and its settings, in the oracle's formats.
func readCountsCase(t testing.TB, table, settings string) (in Input, s Settings) {
	var rows [][]string
	readOrFail(t, table, func(data []byte, _ any) (err error) {
		rows, err = csv.NewReader(strings.NewReader(string(data))).ReadAll()
		return err
	}, nil)
	for _, row := range rows[1:] {
		var v [4]float64
		for i := range v {
			v[i], _ = strconv.ParseFloat(row[i], 64)
		}
		in.Counts = append(in.Counts, CountBin{Lo: math.Pow(10, v[0]-18), Hi: math.Pow(10, v[1]-18), Count: v[2], Exposure: v[3]})
	}
	var file struct {
		Analysis struct {
			Resolution       Resolution
			Acceptance, Bias struct{ Table Table }
			Breaks           struct{ Count, Width string }
		}
	}
	readOrFail(t, settings, yaml.Unmarshal, &file)
	a := file.Analysis
	breaks, err := ParseBreaks(a.Breaks.Count, a.Breaks.Width)
	if err != nil {
		t.Fatal(err)
	}
	return in, Settings{Emin: in.Counts[0].Lo, Detector: Detector{Resolution: a.Resolution, Acceptance: a.Acceptance.Table, Bias: a.Bias.Table}, Breaks: breaks}
}

func compareWithOracle(t *testing.T, table, settings, answer string, robust ...float64) *SpectrumFit {
	var want oracleFit
	readOrFail(t, answer, json.Unmarshal, &want)
	for i, r := range robust {
		want.Features[i].RRobust = r
	}
	got := FitSpectrum(readCountsCase(t, table, settings))
	if len(got.Features) != len(want.Features) || !got.Converged {
		t.Fatalf("%d breaks, converged %v, deviance %g; want %d breaks and %g", len(got.Features), got.Converged, got.Deviance, len(want.Features), want.Deviance)
	}
	near := func(what string, got, want, within float64) {
		if !(math.Abs(got-want) <= within) {
			t.Errorf("%s = %.5g, want %.5g within %.2g", what, got, want, within)
		}
	}
	param := func(what string, p Param, want oracleValue) {
		near(what, p.Value, want.Value, want.Error/10+5e-5*want.Value) // the oracle prints five digits
		if p.ErrLo != nil && p.ErrHi != nil && want.Error < want.Value/20 {
			near(what+"'s error", (*p.ErrLo+*p.ErrHi)/2, want.Error, want.Error/10)
		}
	}
	for i, index := range want.Indices {
		param(fmt.Sprint("index ", i+1), got.Indices[i], index)
	}
	for i, feature := range want.Features {
		f, name := got.Features[i], fmt.Sprint("break ", i+1)
		if f.Kind != feature.Kind {
			t.Errorf("%s is a %s, want a %s", name, f.Kind, feature.Kind)
		}
		param(name, f.Energy, feature.Energy)
		near(name+"'s width", f.Width.Value, feature.Width.Value, feature.Width.Value/50)
		if feature.R > 0 { // see testdata/breaks/README.md
			near(name+"'s R", f.R, feature.R, 0.05+feature.R/500)
			near(name+"'s robust R", f.RRobust, feature.RRobust, 0.05+feature.R/500)
		}
	}
	near("the deviance", got.Deviance, want.Deviance, 0.1)
	near("the degrees of freedom", float64(got.DOF), float64(want.DOF), 0)
	for i, flux := range want.Flux {
		near(fmt.Sprint("flux ", i+1), *got.Points[i].Flux, flux, flux/500)
	}
	return got
}

func TestBreaksAgreeWithMINUITOnSimulatedCounts(t *testing.T) {
	answers, _ := filepath.Glob("testdata/breaks/*.json")
	if len(answers) == 0 {
		t.Fatal("no cases")
	}
	for _, answer := range answers {
		name := strings.TrimSuffix(answer, ".json")
		t.Run(filepath.Base(name), func(t *testing.T) { compareWithOracle(t, name+".csv", name+".yaml", answer) })
	}
}

func TestBreaksAgreeWithMINUITOnPublishedSpectra(t *testing.T) {
	// The shared answers have another robust R. These are the tolerant deviance's, from bench/peer/oracle.py.
	for name, robust := range map[string][]float64{"auger2020": {133.28, 27.73, 28.971}, "ta2019": {136.83, 23.616}} {
		t.Run(name, func(t *testing.T) {
			compareWithOracle(t, testenv.Shared(t, "data/"+name+"_counts.csv"), testenv.Shared(t, "breaks/"+name+".yaml"), testenv.Shared(t, "breaks/"+name+".json"), robust...)
		})
	}
}

func augerCounts(t testing.TB) (Input, Settings) {
	return readCountsCase(t, testenv.Shared(t, "data/auger2020_counts.csv"), testenv.Shared(t, "breaks/auger2020.yaml"))
}

func TestFluxIsWhatAugerPublished(t *testing.T) {
	fit, compared, worst := FitSpectrum(augerCounts(t)), 0, 0.0
	readOrFail(t, testenv.Shared(t, "data/auger_spectrum_2020.txt"), func(data []byte, _ any) error {
		for line := range strings.Lines(string(data)) {
			if cells := strings.Fields(line); len(cells) > 4 && line[0] != '#' {
				perEV, _ := strconv.ParseFloat(cells[4], 64)
				worst = max(worst, math.Abs(*fit.Points[compared].Flux/(perEV*1e18)-1))
				compared++
			}
		}
		return nil
	}, nil)
	t.Logf("%d fluxes are within %.2f%%", compared, 100*worst)
	if compared != 18 || worst > 0.005 {
		t.Errorf("%d fluxes are within %g, want 18 within 0.005", compared, worst)
	}
	// The paper's J0 is the flux at 10^18.5 eV before the breaks' factors, with an error of 0.004.
	if j0 := *fit.Norm * math.Pow(10, -0.5*fit.Indices[0].Value); math.Abs(j0-1.315) > 0.004 {
		t.Errorf("J0 = %g, want 1.315", j0)
	}
	if last := fit.Points[len(fit.Points)-1]; !last.UpperLimit || math.Abs(last.NHi-2.44) > 0.01 || *last.Flux != 0 || !(*last.FluxHi > 0) {
		t.Errorf("an empty bin gives %+v", last)
	}
}

func TestOnlyAModelThatMissesTheDataGetsAWarning(t *testing.T) {
	in, s := augerCounts(t)
	for count, poor := range map[int]bool{1: true, 3: false} {
		s.Breaks.Count = &count
		r := Run(Request{Sets: []DataSet{{Input: in, Settings: s}}})
		if r.SpectrumFit.Describes() == poor || r.Warned(WarnPoorFit) != poor || warns(r, "the fitted spectrum does not describe") != poor {
			t.Errorf("%d breaks: deviance %g, warnings %q", count, r.SpectrumFit.Deviance, r.Warnings)
		}
	}
}

func TestASlightBendNeitherHidesABreakNorTakesItsCredit(t *testing.T) {
	// The index falls by 0.12 among 10^5 events, which 4% of efficiency could do, and rises by 0.8 at 1 TeV among 10^3.
	in, s := readCountsCase(t, "testdata/breaks/electrons.csv", "testdata/breaks/electrons.yaml")
	s.Tolerance = new(0.04)
	fit := FitSpectrum(in, s)
	if len(fit.Features) != 1 || fit.Features[0].Kind != Softening || math.Abs(pullOf(fit.Features[0].Energy, 1e-6)) > 2 || !fit.Describes() {
		t.Errorf("%+v", fit.Features)
	}
}

// The expected values are those of a least-squares fit with SciPy, whose energies lie on a grid of 0.9%.
func TestTheSofteningsAtTheTopOfPublishedSpectra(t *testing.T) {
	for name, want := range map[string]struct {
		breaks         int
		rRobust, eHalf float64
	}{"auger2020": {3, 365, 45.1}, "ta2019": {2, 23.6, 90.8}} {
		in, s := readCountsCase(t, testenv.Shared(t, "data/"+name+"_counts.csv"), testenv.Shared(t, "breaks/"+name+".yaml"))
		top := FitSpectrum(in, s).Top
		near(t, name+"'s robust R", top.RRobust, want.rRobust, want.rRobust/500)
		near(t, name+"'s half-flux energy", top.EHalf.Value, want.eHalf, want.eHalf/100)
		if top.Hardenings != 1 || top.Tested != want.breaks-1 || top.Rise < 2 || top.Unresolved != nil || top.OneBend() {
			t.Errorf("%s: %+v", name, top)
		}
		s.Tolerance = new(0.04)
		if got := len(FitSpectrum(in, s).Features); got != want.breaks {
			t.Errorf("%s has %d breaks at a tolerance of 4%%, want %d", name, got, want.breaks)
		}
	}
}

func BenchmarkBreaksOnAugersCounts(b *testing.B) {
	in, s := augerCounts(b)
	for b.Loop() {
		FitSpectrum(in, s)
	}
}

// drawEvents simulates n events, one by one.
func drawEvents(t testing.TB, rng *rand.Rand, sp Spectrum, s Settings, n int) Input {
	sampler, err := NewSampler(sp, s.Detector, s.Emin)
	if err != nil {
		t.Fatal(err)
	}
	summary := accumulate.NewSummary(s.Emin)
	for range n {
		summary.Add(sampler.Draw(rng))
	}
	return Input{Summary: summary}
}

func pullOf(p Param, truth float64) float64 {
	side := p.ErrHi
	if truth < p.Value {
		side = p.ErrLo
	}
	if side == nil {
		return math.Inf(1)
	}
	return (p.Value - truth) / *side
}

// threeBreaks is Auger's spectrum of 2020.
var threeBreaks = []float64{3.29, 5, 2.51, 0.05, 13, 3.05, 0.05, 46, 5.1, 0.05}

func biasedDetector() Settings {
	return Settings{Emin: 2.5, Detector: Detector{
		Resolution: Resolution{Table: Table{{1, 0.215}, {10, 0.113}, {30, 0.08}}},
		Acceptance: Table{{0.3, 0.05}, {1, 0.6}, {3, 1}}, Bias: Table{{0.3, 0.24}, {2.5, 0}},
	}}
}

func TestBreaksAreFoundInEvents(t *testing.T) {
	s := biasedDetector()
	in := drawEvents(t, rand.New(rand.NewPCG(1, 1)), NewSpectrum(B, threeBreaks...), s, 215_030)
	in.Exposure = 1000
	fit := FitSpectrum(in, s)
	if len(fit.Features) != 3 || !fit.Describes() || fit.N != 215_030 {
		t.Fatalf("%+v", fit)
	}
	for i, kind := range []FeatureKind{Hardening, Softening, Softening} {
		f := fit.Features[i]
		if f.Kind != kind || math.Abs(pullOf(f.Energy, threeBreaks[model.BreakEnergyAt(i)])) > 3 || math.Abs(pullOf(fit.Indices[i+1], threeBreaks[model.IndexAt(i+1)])) > 3 {
			t.Errorf("break %d: %+v, then the index %g", i+1, f, fit.Indices[i+1].Value)
		}
		if !(f.SigmaRobust > 3 && f.SigmaRobust < f.Sigma && f.Sigma < math.Sqrt(2*f.R)-0.05) {
			t.Errorf("break %d: R = %g gives %gσ, and robustly %gσ", i+1, f.R, f.Sigma, f.SigmaRobust)
		}
	}
	var counted int64
	for i, p := range fit.Points {
		if counted += p.N; math.Abs(math.Log10(p.ELo/2.5)-0.1*float64(i)) > 1e-9 || p.UpperLimit != (p.N == 0) {
			t.Errorf("point %d: %+v", i, p)
		}
	}
	if counted != 215_030 || !fit.Points[len(fit.Points)-1].UpperLimit || fit.Exposure != 1000 {
		t.Errorf("the points hold %d events, at an exposure of %g", counted, fit.Exposure)
	}
}

func TestFluxOfAPowerLawHasItsClosedForm(t *testing.T) {
	// Smearing by s multiplies the count of a power law of index 3 by the mean of (1 + sz)², which is 1 + s².
	const n, exposure, width = 400_000, 250.0, 0.15
	s := Settings{Emin: 4, Detector: Detector{Resolution: Resolution{P1: width}}}
	in := drawEvents(t, rand.New(rand.NewPCG(2, 1)), Spectrum{Model: P, Gamma: 3}, s, n)
	if fit := FitSpectrum(in, s); len(fit.Features) > 0 || fit.Norm != nil || fit.Points[0].Flux != nil {
		t.Errorf("with no exposure: %+v", fit)
	}
	in.Exposure = exposure
	for _, p := range FitSpectrum(in, s).Points[:10] {
		want := n / (1 + width*width) * (math.Pow(p.ELo/4, -2) - math.Pow(p.EHi/4, -2)) / (p.EHi - p.ELo) / exposure
		if err := (*p.FluxHi - *p.FluxLo) / 2; math.Abs(*p.Flux-want) > 3.5*err || math.Abs(err/want*math.Sqrt(p.Expected)-1) > 0.05 {
			t.Errorf("from %g EeV: %g ± %g, want %g", p.ELo, *p.Flux, err, want)
		}
	}
}

func TestTruncatedEventsShowNoBreak(t *testing.T) {
	s := Settings{Emin: 1, Detector: Detector{Resolution: Resolution{P1: 0.1}}}
	whole := drawEvents(t, rand.New(rand.NewPCG(3, 1)), Spectrum{Model: P, Gamma: 2.7}, s, 50_000).Summary
	in := Input{Summary: accumulate.NewSummary(1), Emax: whole.Edge(420)}
	for i, bin := range whole.Bins() {
		if i < 420 {
			in.Summary.AddBin(i, bin)
		}
	}
	if fit := FitSpectrum(in, s); len(fit.Features) > 0 || !fit.Describes() || math.Abs(fit.Points[len(fit.Points)-1].EHi/in.Emax-1) > 1e-9 {
		t.Errorf("%+v", fit)
	}
	if in.Emax = 0; len(FitSpectrum(in, s).Features) == 0 {
		t.Error("the cut is not seen even when it is not declared")
	}
}

func TestOddInputsGiveFiniteSpectra(t *testing.T) {
	bulk := func(more ...float64) []float64 {
		for i := range 500 {
			more = append(more, math.Pow((float64(i)+0.5)/500, -1/1.7))
		}
		return more
	}
	inputs := map[string]Input{"two bins": {Counts: []CountBin{{Lo: 1, Hi: 2, Count: 50}, {Lo: 2, Hi: 4, Count: 9}}}, "a gap": {Counts: []CountBin{{Lo: 1, Hi: 2, Count: 1e9, Exposure: 1}, {Lo: 30, Hi: 40, Count: 0, Exposure: 2}, {Lo: 50, Hi: 1e6, Count: 7, Exposure: 1e-9}}}}
	for name, energies := range map[string][]float64{
		"three events": {1.1, 2, 7}, "an event in eV": bulk(3e19), "fill values": bulk(slices.Repeat([]float64{9999}, 10)...),
		"two values": slices.Repeat([]float64{1, 1.001}, 50), "far above Emin": {1e20, 2e20, 3e20, 5e20, 9e20, 1e21, 2e25},
	} {
		inputs[name] = Input{Summary: accumulate.Summarize(1, energies), Exposure: 10}
	}
	for name, in := range inputs {
		for _, s := range []Settings{
			{Emin: 1, Detector: Detector{Resolution: Resolution{P1: 0.15}}},
			{Emin: 1, Breaks: Breaks{Count: new(2), FreeWidth: true}},
		} {
			fit := FitSpectrum(in, s)
			if _, err := json.Marshal(fit); err != nil || fit == nil || len(fit.Indices) != len(fit.Features)+1 {
				t.Errorf("%s: %v, %+v", name, err, fit)
			}
		}
	}
	if FitSpectrum(Input{}, Settings{Emin: 1}) != nil || FitSpectrum(inputs["fill values"], Settings{Emin: 1, Breaks: Breaks{None: true}}) != nil {
		t.Error("there is a fit of no events, or with breaks none")
	}
}

func TestWithAHardeningTheLimitIsThatOfTheEventsAboveIt(t *testing.T) {
	s := Settings{Emin: 1, Detector: smeared}
	energies := draw(t, newRand(1), NewSpectrum(B, 3.3, 2, 2.5, 0.05), smeared, 50_000)
	r := Run(Request{Sets: []DataSet{{Input: inputOf(energies, 1), Settings: s}}})
	if r.Finding.Test != TestBreaks || r.Limit == nil || r.Forecast != nil || len(r.Warnings) > 0 || r.Limit.Emin < 2.5 || r.Limit.Emin > 3.5 {
		t.Fatalf("an ankle gives %+v, the limit %+v, the forecast %+v and %q", r.Finding, r.Limit, r.Forecast, r.Warnings)
	}
	s.Emin = r.Limit.Emin
	want := Analyze(inputOf(energies, s.Emin), s).Limit
	near(t, "the limit", r.Limit.EHalf, want.EHalf, want.EHalf/1000)

	// TP and LR miss this fall, but no limit may deny it.
	energies = draw(t, newRand(1), NewSpectrum(B, 3.3, 2, 2.5, 0.05, 40, 5, 0.05), smeared, 50_000)
	s.Emin = 1
	if r := Run(Request{Sets: []DataSet{{Input: inputOf(energies, 1), Settings: s}}}); r.Finding.Kind != FoundSuppression || r.Limit != nil || r.Warned(WarnPoorFit) {
		t.Errorf("with a fall: %+v, the limit %+v and %q", r.Finding, r.Limit, r.Warnings)
	}
}

// The R of two breaks is that of two searches, each with the tail c·e^-R.
func TestTwoSofteningsPayForBothPlaces(t *testing.T) {
	in, s := augerCounts(t)
	top := FitSpectrum(in, s).Top
	c := (math.Log(215_030)/2+2*3)/math.Pi + 1
	want := math.Log(c*c/2*(1+top.RRobust)) - top.RRobust
	near(t, "ln p", math.Log(math.Erfc(top.SigmaRobust/math.Sqrt2)/2), want, 1e-3)
}
