package present

import (
	"fmt"
	"strings"
	"testing"

	"crmon/accumulate"
	"crmon/analysis"
)

// withFinding has a suppression at this sigma, or none under 3, and this TP.
func withFinding(sigma, tp float64) *analysis.Result {
	r := significant(sigma+1, sigma)
	r.Robust.TP = &tp
	r.Finding = &analysis.Conclusion{Kind: analysis.FoundNothing, Test: analysis.TestLR, Sigma: &sigma, SigmaWatched: new(2.2), Text: "Found."}
	if c := r.Finding; sigma >= 3 {
		c.Kind, c.Strength, c.Energy = analysis.FoundSuppression, analysis.Evidence, new(within(67.7, 17))
	}
	if sigma >= 5 {
		r.Finding.Strength = analysis.Observation
	}
	return r
}

func screenText(r *analysis.Result) string {
	screen := NewScreen(r, analysis.Settings{})
	return fmt.Sprint(screen.Lead, screen.Rows)
}

func TestTheNotesSpeakOnlyOfWhatWasFound(t *testing.T) {
	says(t, fmt.Sprint(FullNotes(withFinding(2.9, 0))), "!wrong by", "!looks", "!paper")
	r := withFinding(3, 0)
	says(t, fmt.Sprint(FullNotes(r)), "wrong by 19%", "growing data, 2.2σ is left", "we find evidence of a suppression of the flux, with a significance of 3.0σ",
		"against a single power law, allowing for any error of up to 2%", "at 68 ± 17 (stat.) EeV.")
	r.Finding.Test, r.Finding.SigmaWatched = analysis.TestBreaks, nil
	r.Finding.Kind, r.Finding.Strength = analysis.FoundSoftening, analysis.Observation
	r.Finding.Energy.SysUp, r.Finding.Energy.SysDown = new(9.4), new(-9.4)
	says(t, fmt.Sprint(FullNotes(r)), "!wrong by", "!looks", "we observe a softening", "the same spectrum without it", "break lies at 68 ± 17 (stat.) +9 / −9 (energy scale) EeV.")
	says(t, screenText(r), "!TP", "moves the 68 EeV by +9 / −9 EeV")
	r.Finding.Energy.AtBound = true
	says(t, ForAPaper(r), "!68")
	r.Warn(analysis.WarnEminScanned, "scanned")
	says(t, ForAPaper(r), "!events")
}

func TestTPIsSaidToDisagreeOnlyWhereItDoes(t *testing.T) {
	for _, c := range []struct {
		sigma, tp float64
		want      string
	}{
		{5, 2.99, "narrow range"}, {5, 3, "!TP"}, {4.99, 0, "!TP"},
		{3, -3, "hardens"}, {3, -2.99, "!TP"}, {2.99, -3, "!TP"},
		{2.99, 5, "neither DP nor FP"}, {3, 5, "!TP"}, {2.99, 4.99, "!TP"},
	} {
		says(t, disagreement(withFinding(c.sigma, c.tp)), c.want)
	}
}

func TestAForecastGivesALengthOfTime(t *testing.T) {
	r := &analysis.Result{Forecast: &analysis.Forecast{Events: 3123, EventsLo: 904}}
	says(t, forecast(r), "about 3,100 more", "900 or more", "!rate")
	r.Period.To, r.Forecast.Time, r.Forecast.EventsHi = day(2010, 1, 1), day(2010, 3, 2), new(int64(14_321))
	says(t, forecast(r), "900 to 14,000", "they take 60 days", "!2010")
}

func TestTheRateIsSaidToChangeFromThreeSigma(t *testing.T) {
	r := withFinding(6, 6)
	says(t, rateLine(r), "no times")
	r.N, r.Period = 400, accumulate.Period{From: day(2020, 1, 1), To: day(2020, 1, 11)}
	says(t, rateLine(r), "40 a day on average", "!change")
	for sigma, want := range map[float64]string{2.99: "no change", 3: "may have changed from 50 a day to 30 a day", 4.99: "may have", 5: "; it changed from"} {
		r.Rate = &analysis.Rate{Sigma: sigma, PerDayBefore: 50, PerDay: 30, Ratio: 0.6}
		says(t, rateLine(r), want, "!σ")
	}
	r.Rate.Sigma, r.Rate.ByExposure, r.Rate.Since = 6, true, day(2020, 1, 6)
	says(t, rateLine(r), "a factor of 0.6 for the same exposure around 2020-01-06", "!until")
	r.Rate.Exclude.To = day(2020, 1, 8)
	says(t, rateLine(r), ", until about 2020-01-08")
}

func TestTheNextStepSuitsTheResult(t *testing.T) {
	says(t, screenText(withFinding(1, 1)), "{Next --full", "Exact energies, full efficiency")
	r := withFinding(6, 5.66)
	says(t, screenText(r), "[Found. Quote 6.0σ", "fixed before you saw the data", "gives 5.7σ", "2,635 at or above 10 EeV")
	r.Warn(analysis.WarnUnit, "the unit is odd")
	says(t, screenText(r), "[{Warning The unit is odd.}", "Read the warnings")
	r.Outliers = &analysis.Outliers{Count: 1, Without: withFinding(7, 7)}
	says(t, screenText(r), "Without them the finding would be: Found.", "--above", "!5.7σ")
	r.Status = analysis.StatusUnknown
	says(t, screenText(r), "--emin", "!2,635")
}

func TestAReportSaysHowManyEventsCameAfterItsSettings(t *testing.T) {
	r := withFinding(1, 1)
	says(t, strings.Join(FullNotes(r), " "), "!settings")
	r.SettingsSince = day(2026, 3, 1)
	for after, want := range map[int64]string{2635: "since 2026-03-01; all 2,635 events arrived after", 2634: "2,634 of the 2,635 events", 0: "none of the 2,635"} {
		r.EventsSince = &after
		says(t, strings.Join(FullNotes(r), " "), want)
	}
}

func TestHeadline(t *testing.T) {
	says(t, Headline(nil), "no verdict")
	says(t, Headline(withFinding(2.9, 0).Finding), "no suppression seen")
	says(t, Headline(withFinding(4, 0).Finding), "suppression: evidence")
}

func TestAWarningOnDPsIntervalsCountsOnlyIfDPGivesTheFinding(t *testing.T) {
	r := withFinding(4, 4)
	r.Warn(analysis.WarnIntervals, "too short")
	r.Warn(analysis.WarnUnit, "odd unit")
	r.Finding.Model, r.Finding.Test = analysis.B, analysis.TestBreaks
	says(t, screenText(r), "!oo short", "Odd unit", "no forecast")
	r.Finding.Model, r.Finding.Test = analysis.DP, analysis.TestLR
	says(t, screenText(r), "Too short", "Odd unit", "!forecast")
}

func TestAMoveOfTheScaleIsSaidFromThreeSigma(t *testing.T) {
	r := withFinding(6, 6)
	r.Scale = &analysis.ScaleHistory{Sigma: 2.99}
	r.Scale.Shift, r.Scale.Since = new(-0.07), day(2020, 3, 1)
	says(t, screenText(r), "!as if")
	r.Scale.Sigma = 3
	says(t, screenText(r), "Since about 2020-03-01 it is as if the energies were 7% lower")
}

func TestAWarningOfSeveralDataSetsIsGivenOnce(t *testing.T) {
	r := withFinding(6, 6)
	r.Joint = &analysis.Joint{Sets: []analysis.SetResult{{Name: "a", Result: withFinding(6, 6)}, {Name: "b", Result: withFinding(1, 1)}}}
	r.Warnings = []string{"a: no flux", "b: a poor fit", "b: no flux", "a poor fit", "c: odd"}
	says(t, strings.Join(Cautions(r), "|"), "in a and b, no flux|a poor fit|c: odd")
	says(t, screenText(r), "b: 2,635 events, with no significant fall")
}
