package analysis

import (
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"crmon/internal/dev/testenv"
)

// bodyAndTail is flat in ln E below 3 EeV, and a power law above.
func bodyAndTail(t *testing.T, seed uint64, n int) []float64 {
	return draw(t, newRand(seed), Spectrum{Model: DP, Gamma: 1.1, ECut: 3, Delta: 2.5}, ideal, n)
}

func TestScanAgreesWithTryingEveryEmin(t *testing.T) {
	for seed := range uint64(12) {
		energies := roundTo(bodyAndTail(t, seed, 600), []float64{1e-9, 0.1}[seed%2])
		got, err := BestEmin(inputOf(energies, 1), ideal, ScanOptions{})
		if err != nil {
			t.Fatal(err)
		}
		slices.Sort(energies)
		want, least := 0.0, 1.0
		for i, emin := range energies[:len(energies)-49] {
			if i > 0 && emin == energies[i-1] {
				continue
			}
			var sumX float64
			for _, energy := range energies[i:] {
				sumX += math.Log(energy / emin)
			}
			slope := float64(len(energies)-i) / sumX
			if d := plainKS(energies[i:], func(e float64) float64 { return math.Pow(e/emin, -slope) }); d < least {
				want, least = emin, d
			}
		}
		near(t, "best Emin", got, want, 0)
	}
}

func TestScanFindsThePowerLawWithAnyDetector(t *testing.T) {
	in := inputOf(bodyAndTail(t, 20, 20000), 1)
	for name, c := range map[string]struct {
		in Input
		d  Detector
	}{"events": {in, ideal}, "summary": {Input{Summary: in.Summary}, ideal}, "acceptance": {in, Detector{Acceptance: Table{{1, 0.5}, {2, 1}}}}} {
		scan, err := ScanEmin(c.in, Settings{Emin: 1, Detector: c.d, Systematic: Systematic{P1: 0.05, P2: 0.1}}, ScanOptions{Floor: 1.5, MinTail: 200})
		if err != nil {
			t.Fatal(err)
		}
		best := scan.Points[slices.IndexFunc(scan.Points, func(p ScanPoint) bool { return p.Emin == scan.BestEmin })]
		near(t, name+": index", best.Gamma.Value, 2.5, 4**best.Gamma.ErrHi)
		first, last := scan.Points[0], scan.Points[len(scan.Points)-1]
		if best.Emin < 2.7 || first.Emin < 1.5 || last.N < 200 || *first.TP < 10 || *best.Gamma.SysUp > 0 || best.TPSysDown == nil {
			t.Errorf("%s: best %+v, first %+v, last %+v", name, best, first, last)
		}
	}
	if _, err := ScanEmin(inputOf([]float64{1, 2, 3}, 1), Settings{Emin: 1}, ScanOptions{}); err == nil {
		t.Error("3 events were scanned")
	}
}

// The data and values are from Clauset, Shalizi and Newman (2009), and from plfit.
func TestScanGivesThePublishedValues(t *testing.T) {
	for name, want := range map[string]struct{ emin, n, gamma float64 }{
		"flares.txt":          {323, 1711, 1.7884},
		"blackouts.txt":       {230000, 59, 2.2726},
		"continuous_data.txt": {1.43628, math.NaN(), 2.53282},
	} {
		t.Run(name, func(t *testing.T) {
			text, err := os.ReadFile(testenv.Shared(t, "data/"+name))
			if err != nil {
				t.Fatal(err)
			}
			var values []float64
			for field := range strings.FieldsSeq(string(text)) {
				value, err := strconv.ParseFloat(field, 64)
				if err != nil {
					t.Fatal(err)
				}
				values = append(values, value)
			}
			emin, err := BestEmin(inputOf(values, 10), ideal, ScanOptions{})
			if err != nil {
				t.Fatal(err)
			}
			r := Analyze(inputOf(values, emin), Settings{Emin: emin})
			near(t, "Emin", emin, want.emin, 5e-6)
			near(t, "index", r.Fits[P].Params["gamma"].Value, want.gamma, 5e-5)
			if math.IsNaN(want.n) {
				near(t, "loglik", r.Fits[P].LogLik, -9276.42, 0.005)
			} else {
				near(t, "n", float64(r.N), want.n, 0)
			}
			if name == "flares.txt" {
				near(t, "KS", r.Fits[P].KS, 0.00829, 5e-6)
			}
		})
	}
}

func TestAScansSystematicErrorOfTPIsThatOfShiftedEvents(t *testing.T) {
	energies := draw(t, newRand(21), brokenLaw, ideal, 20000)
	point, ok := scanPoint(inputOf(energies, 1), Settings{Systematic: Systematic{P2: 0.1}}, 1)
	if !ok {
		t.Fatal("no point")
	}
	// The paper's TP, less its bias, which no shift changes. This shift leaves Emin in place.
	tp := func(sign float64) float64 {
		var nu1, nu2 float64
		n := float64(len(energies))
		for _, e := range energies {
			x := math.Log(e * (1 + sign*0.1*math.Log10(e)))
			nu1, nu2 = nu1+x/n, nu2+x*x/n
		}
		return math.Sqrt(n) * (1 - nu2/(2*nu1*nu1))
	}
	near(t, "up", *point.TPSysUp, tp(1)-tp(0), 1e-3)
	near(t, "down", *point.TPSysDown, tp(-1)-tp(0), 1e-3)
}
