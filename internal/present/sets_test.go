package present

import (
	"slices"
	"strings"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
)

func TestAJointFitSaysWhatDiffersAndByHowMuch(t *testing.T) {
	measured := func(value, err float64) *analysis.Param {
		return &analysis.Param{Value: value, ErrLo: &err, ErrHi: &err}
	}
	r := &analysis.Result{Emin: 1, Joint: &analysis.Joint{
		Sets: []analysis.SetResult{
			{Name: "south", FluxRatio: measured(1, 0)},
			{Name: "north", FluxRatio: measured(1.21, 0.05), Scale: measured(1.12, 0.03), Tilt: measured(0.25, 0.04), TiltAbove: 10},
		},
		Agreement: &analysis.Agreement{Sigma: 2, ShapeSigma: 1, FluxSigma: new(4.0), SigmaRobust: 3.8},
	}}
	want := []string{"north: energy scale 1.120 ± 0.030, tilt 0.250 ± 0.040 a decade above 10 EeV, flux ratio 1.210 ± 0.050"}
	if lines := setLines(r); !slices.Equal(lines, want) {
		t.Errorf("the screen has %q", lines)
	}
	table := setTable(r)
	if !strings.Contains(table.Note, "DISAGREE. A shape for each fits better by 1.0σ robust (2.0σ plain), and the fluxes differ by 4.0σ.") {
		t.Errorf("the table's note is %q", table.Note)
	}
	r.Joint.SharedFlux, r.Joint.Agreement = true, &analysis.Agreement{Agree: true}
	if text := strings.Join(setLines(r), "\n"); strings.Contains(text, "flux ratio") || !strings.Contains(text, "their fluxes were not compared") {
		t.Errorf("with a shared flux, and none tested, the screen has %q", text)
	}
}

func TestAJointRateNeedsTheTimesOfEverySet(t *testing.T) {
	dated := &analysis.Result{N: 10, Period: accumulate.Period{From: time.Unix(0, 0), To: time.Unix(86400, 0)}}
	r := &analysis.Result{N: 20, Period: dated.Period, Joint: &analysis.Joint{Sets: []analysis.SetResult{{Result: dated}, {Result: dated}}}}
	says(t, rateLine(r), "20 a day")
	r.Joint.Sets[1].Result = &analysis.Result{N: 10}
	says(t, rateLine(r), "Unknown")
}

func TestAPaperIsToldWhichEventsAndThatSetsDisagree(t *testing.T) {
	r := &analysis.Result{
		Status: analysis.StatusOK, N: 100, Emin: 10, Robust: &analysis.Robust{},
		Finding: &analysis.Conclusion{
			Kind: analysis.FoundSuppression, Strength: analysis.Observation, Sigma: new(6.0), Model: analysis.DP, Energy: &analysis.Param{Value: 50},
		},
		Joint: &analysis.Joint{Sets: []analysis.SetResult{{}, {Scale: &analysis.Param{}}}, Agreement: &analysis.Agreement{}},
	}
	r.Cut = &analysis.CutCounts{Where: "dec < 0"}
	says(t, ForAPaper(r), "with dec < 0, from 2 data sets fitted together on a common energy scale, we observe", "broken power law.", "do not agree")
	says(t, r.Quote(), "Quote 6.0σ only with the warning")
	r.Joint.Agreement.Agree = true
	says(t, ForAPaper(r)+r.Quote(), "!agree", "Quote 6.0σ: ")
}
