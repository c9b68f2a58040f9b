package present

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
)

func day(year int, month time.Month, day int) time.Time {
	return time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
}

func within(value, err float64) analysis.Param {
	return analysis.Param{Value: value, ErrLo: &err, ErrHi: &err}
}

// significant has these values for both TP and LR.
func significant(plain, robust float64) *analysis.Result {
	return &analysis.Result{
		Status: analysis.StatusOK, Emin: 10, N: 2635,
		TP: &analysis.TP{Sigma: &plain}, LRBest: &analysis.BestLR{Model: analysis.DP, Sigma: plain},
		Robust: &analysis.Robust{Tolerance: 0.02, TP: &robust, LR: &robust, Margin: new(0.187)},
	}
}

// flat writes a table's rows as "a|b" lines, with its note last.
func flat(t Table) string {
	var lines []string
	for _, row := range t.Rows {
		var cells []string
		for _, cell := range row {
			cells = append(cells, cell.String())
		}
		lines = append(lines, strings.Join(cells, "|"))
	}
	return strings.Join(append(lines, t.Note), "\n")
}

// says checks that text has each of the parts, and none of those that start with "!".
func says(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		part, unwanted := strings.CutPrefix(part, "!")
		if strings.Contains(text, part) == unwanted {
			t.Errorf("wanted %q: %t, in\n%s", part, !unwanted, text)
		}
	}
}

func TestPeriod(t *testing.T) {
	for want, period := range map[string]accumulate.Period{
		"":                         {From: day(2004, 1, 19)},
		"until 2020-12-29":         {To: day(2020, 12, 29)},
		"2004-01-19 to 2020-12-29": {From: day(2004, 1, 19), To: day(2020, 12, 29)},
	} {
		r := &analysis.Result{}
		r.Period = period
		if got := Period(r); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestEachOfSeveralExclusionsGivesItsEvents(t *testing.T) {
	r := &analysis.Result{}
	says(t, leftOut(r), "!Left out")
	r.Excluded, r.Exclusions = 12, []accumulate.Exclusion{{Run: "17", Reason: "HV trip", By: "shift", Events: 11}}
	says(t, leftOut(r), "Left out: 12 events, by the exclusion of run 17 (HV trip; shift).")
	r.Exclusions = append(r.Exclusions, accumulate.Exclusion{Run: "18", Events: 1}, accumulate.Exclusion{Run: "19"})
	says(t, leftOut(r), "run 17 (HV trip; shift; 11 events), run 18 (1 event), run 19.")
	r.Exclusions = append(r.Exclusions, make([]accumulate.Exclusion, 5)...)
	says(t, leftOut(r), "!more")
	r.Exclusions = append(r.Exclusions, accumulate.Exclusion{})
	says(t, leftOut(r), " and 1 more.")

	r.Excluded, r.Exclusions = 0, []accumulate.Exclusion{{Replace: true, Reason: "v2", Period: accumulate.Period{From: day(2020, 1, 1), To: day(2021, 1, 1)}}}
	says(t, leftOut(r), "Replaced by a new reconstruction: 2020-01-01 to 2021-01-01 (v2).", "!Left out")
}

func TestTheTestsHaveTheRobustValueFirstAndNoUncalibratedRow(t *testing.T) {
	r := significant(5.04, 4.96)
	r.TP.SigmaIdeal = 9
	table := testTable(r)
	says(t, flat(table), "Tail power (TP)|4.9σ|5.0σ|", "!|9.0σ")
	if len(table.Rows) != 2 || !table.Rows[0][1].Strong {
		t.Errorf("want rows for TP and LR, with the robust value strong:\n%s", flat(table))
	}
}

func TestOnlyTenOutliersAreListed(t *testing.T) {
	for count, want := range map[int64]string{10: "!more", 11: "1 more", 25: "15 more"} {
		r := significant(1, 1)
		r.Outliers = &analysis.Outliers{Log10P: -9, Sigma: 6, Count: count, Events: make([]accumulate.TopEvent, min(count, 20))}
		table := outlierTable(r)
		says(t, table.Note, want, "still in the result")
		if len(table.Rows) != 10 {
			t.Errorf("%d outliers give %d rows", count, len(table.Rows))
		}
	}
}

func TestEachBreakStandsBesideTheIndexAboveIt(t *testing.T) {
	r := significant(1, 1)
	r.SpectrumFit = &analysis.SpectrumFit{Converged: true, Indices: []analysis.Param{within(3.29, 0.12)}, Deviance: 17.04, DOF: 12}
	says(t, flat(breakTable(r)), "Emin|10 EeV|||3.29 ± 0.12|", "There is no break. The deviance is 17.0 for 12", "!converge", "!brackets")

	fit := r.SpectrumFit
	fit.Features = []analysis.Feature{{Kind: analysis.Hardening, Energy: within(15, 1.2), Width: within(0.05, 0.02), Sigma: 9, SigmaRobust: 8}}
	fit.Indices = append(fit.Indices, within(2.51, 0.13))
	fit.Indices[0].SysUp, fit.Converged = new(0.02), false
	says(t, flat(breakTable(r)), "3.29 ± 0.12 [+0.02 / –]", "hardening|15.0 ± 1.2 EeV|8.0σ|9.0σ|2.51 ± 0.13|0.050 ± 0.020",
		"!no break", "did not converge", "In brackets")
}

func TestALongTimelineKeepsItsLastPointAndAScanItsBest(t *testing.T) {
	timeline, scan := &analysis.Timeline{}, &analysis.Scan{BestEmin: 12}
	for i := range 50 {
		timeline.Points = append(timeline.Points, analysis.TimelinePoint{
			Time: day(2010, 1, 1+i), N: int64(1000 + i), LR: new(6.0), Robust: &analysis.Robust{LR: new(4.0)},
		})
		scan.Points = append(scan.Points, analysis.ScanPoint{Emin: float64(10 + i), N: int64(500 - i), Gamma: within(3, 0.1), TP: new(1.26)})
	}
	says(t, flat(TimelineTable(timeline)), "2010-02-19|1,049|4.0σ (6.0σ)\n", "1,045", "!1,048")
	says(t, flat(ScanTable(scan)), "12 EeV|498|3.00 ± 0.10||1.3σ|0|← best", "10 EeV", "!11 EeV")
}

func TestAFluxIsPerTheUnitOfEmin(t *testing.T) {
	r := &analysis.Result{Emin: 0.001, SpectrumFit: &analysis.SpectrumFit{Points: []analysis.FluxPoint{
		{ELo: 0.001, EHi: 0.002, N: 5, Expected: 4, Pull: 0.5},
		{ELo: 0.002, EHi: 0.004},
		{ELo: 0.004, EHi: 0.008},
	}}}
	says(t, flat(FluxTable(r)), "1 PeV|2 PeV|5|4.0|0.5\n2 PeV|4 PeV|0|", "!8 PeV", "needs an exposure")
	points := r.SpectrumFit.Points
	points[0].Flux, points[0].FluxLo, points[0].FluxHi, points[1].FluxHi = new(2.0), new(1.0), new(3.0), new(0.5)
	says(t, flat(FluxTable(r)), "2.000e−3|1.000e−3 to 3.000e−3", "< 5.000e−4|90% limit", "per PeV km²")
}

func TestAgreementIsSaidOnlyWhenKnown(t *testing.T) {
	says(t, agreement(&analysis.Joint{}), "not known")
	says(t, agreement(&analysis.Joint{Agreement: &analysis.Agreement{Agree: true, Sigma: 2, SigmaRobust: 1}}), "sets agree", "1.0σ robust (2.0σ plain)")
	says(t, agreement(&analysis.Joint{Agreement: &analysis.Agreement{}}), "DISAGREE")
}

func TestFitsSayWhatTheirErrorsAre(t *testing.T) {
	r := &analysis.Result{Emin: 10, Errors: analysis.NoErrors, Fits: map[analysis.Model]*analysis.Fit{analysis.DP: {
		Params: map[string]*analysis.Param{"gamma": {Value: 2.7512}, "e_break": {Value: 40.04, AtBound: true}},
		LogLik: -12.345, KS: 0.01891, EHalf: new(56.57), Correlations: map[string]float64{"gamma,delta": -0.381},
	}}}
	says(t, flat(Fits(r).Table()), "DP, broken power law|gamma|2.75||−12.35|0.0189\n|e_break (EeV)|40.0 (at its limit)|||")
	says(t, fmt.Sprint(Fits(r).CutOffs, FitNotes(r)), "at 56.6 EeV", "ρ(gamma,delta) = −0.38", "!KS")

	says(t, Fits(r).Table().Heading[2], "!68%")

	r.Errors = "profile"
	r.Fits[analysis.DP].Params["e_break"].ErrLo = new(12.0)
	fits := Fits(r)
	says(t, flat(fits.Table()), "2.75 (unconstrained)", "40 +open −12")
	says(t, fits.Table().Heading[2], "Value, 68% profile")
	if !fits.OpenEnd || fits.Systematic || fits.Errors != "profile" {
		t.Errorf("got %+v", fits)
	}
}

func TestTheFactsDescribeTheDetector(t *testing.T) {
	var s analysis.Settings
	says(t, fmt.Sprint(SettingFacts(significant(1, 1), s)), "σ/E ideal", "error none", "efficiency 2%", "!bias", "!Exposure")
	s.Detector.Resolution.P1, s.Detector.Resolution.P2 = 0.15, -0.02
	s.Detector.Acceptance, s.Detector.Bias = make(analysis.Table, 9), analysis.Table{{3, 0.1}}
	says(t, fmt.Sprint(SettingFacts(significant(1, 1), s)), "0.15 − 0.02 lg(E/EeV)", "Acceptance 9 points", "bias 0.1 at 3 EeV")
}
