package analysis

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"crmon/accumulate"
	"crmon/analysis/internal/significance"
)

// roundedR returns the R, per event, that rounding to 1 EeV gives an endless sample of a pure power law.
func roundedR(gamma, emin float64, d Detector) float64 {
	const n = 1e10
	summary, first := accumulate.NewSummary(emin), math.Ceil(emin)
	above := func(energy float64) float64 { return n * math.Pow(energy/(first-0.5), 1-gamma) }
	for lo := first - 0.5; above(lo) > 1; {
		hi := lo + max(1, math.Floor(lo/2000))
		count, energy := math.Round(above(lo)-above(hi)), (lo+hi)/2
		i := summary.Index(energy)
		offset := math.Log(energy/summary.Edge(i)) - accumulate.BinWidth/2
		summary.AddBin(i, accumulate.Bin{N: int64(count), S1: count * offset, S2: count * offset * offset, S3: count * offset * offset * offset})
		lo = hi
	}
	r := Analyze(Input{Summary: summary, Sliding: true}, Settings{Emin: emin, Detector: d, Errors: NoErrors})
	return max(r.LR[DP].R, r.LR[FP].R) / n
}

func TestRoundingShiftBoundsTheFakedLR(t *testing.T) {
	for _, gamma := range []float64{1.8, 4.2} {
		for _, emin := range []float64{9.5, 24.5, 60.2} {
			for _, width := range []float64{0, 0.08, 0.3} {
				lowest := math.Ceil(emin)
				_, lr := significance.RoundingShifts(1, gamma-1, width, math.Log1p(1/lowest), math.Log((lowest-0.5)/emin))
				fitted := math.Sqrt(2 * roundedR(gamma, emin, Detector{Resolution: Resolution{P1: width}}))
				if ratio := fitted / lr.Total(); ratio < 0.4 || ratio > 1.2 {
					t.Errorf("index %g, Emin %g, resolution %g: the fit gives %.2f of the estimate", gamma, emin, width, ratio)
				}
			}
		}
	}
}

func TestFollowingTheRoundingAdviceGivesNoFalseSuppression(t *testing.T) {
	advised := regexp.MustCompile(`Emin = ([0-9.]+) EeV or finer`)
	for seed := range uint64(10) {
		energies := roundTo(draw(t, newRand(seed), pureLaw, ideal, 200_000), 0.1)
		first := Analyze(inputOf(energies, 2.5), Settings{Emin: 2.5})
		match := advised.FindStringSubmatch(strings.Join(first.Warnings, " "))
		if match == nil || !warns(first, "use Emin = 2.45 EeV") {
			t.Fatalf("warnings: %q", first.Warnings)
		}
		if halfway := Analyze(inputOf(energies, 2.45), Settings{Emin: 2.45}); !warns(halfway, "fake an LR") {
			t.Errorf("at 2.45, LR is %.1f sigma with the warnings %q", halfway.LRBest.Sigma, halfway.Warnings)
		}
		emin, _ := strconv.ParseFloat(match[1], 64)
		// Without errors, since any DP at 2σ warns of its intervals.
		if r := Analyze(inputOf(energies, emin), Settings{Emin: emin, Errors: NoErrors}); len(r.Warnings) > 0 || r.LRBest.Sigma > 3 {
			t.Errorf("at %g, LR is %.1f sigma with the warnings %q", emin, r.LRBest.Sigma, r.Warnings)
		}
	}
}
