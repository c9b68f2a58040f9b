package alerts

import (
	"crypto/rand"
	"fmt"
	"math"
	"strings"
	"time"

	"crmon/analysis"
	"crmon/internal/human"
)

const (
	suppressionAdvice = "Look at the spectrum on the status page. If spectrum-drift is firing too, suspect the detector or the reconstruction first. " +
		"Otherwise it can wait: acknowledge the alert and tell the analysis coordinator."
	driftAdvice = "The sky doesn't change this fast. Check what has changed in the detector, the calibration or the reconstruction, " +
		"note the time and the run in the log book, and call the detector expert."
)

func (r Rule) instructions() string {
	switch {
	case r.Instructions != "":
		return r.Instructions
	case r.IsHealth():
		return signals[r.Statistic].instructions
	case r.Statistic == string(analysis.StatDrift):
		return driftAdvice
	}
	return suppressionAdvice
}

var testNames = map[analysis.Statistic]string{
	analysis.StatTP:      "the tail-power test",
	analysis.StatTPIdeal: "the tail-power test for an ideal detector",
	analysis.StatLRDP:    "the likelihood ratio of a broken power law",
	analysis.StatLRFP:    "the likelihood ratio of a smooth cut-off",
	analysis.StatLR:      "the likelihood ratio",
	analysis.StatLRPaper: "the uncalibrated likelihood ratio",
	analysis.StatAnytime: "the evidence that allows for constant watching",
	analysis.StatDrift:   "the difference from earlier events",
}

// describeResult says what was seen, in how many events, and at what energy.
func describeResult(statistic analysis.Statistic, in reading, r *analysis.Result) string {
	unit := human.UnitFor(r.Emin)
	sample := fmt.Sprintf("%s events above %s (window %s", human.Count(in.n), unit.Format(r.Emin), r.Window)
	if in.run != "" {
		sample += fmt.Sprintf(", run %q", in.run)
	}
	sample += ")"
	switch {
	case in.value < in.clearBelow:
		// The value need not have fallen, since a reload can raise the level. It is rounded down to stay below it.
		return fmt.Sprintf("In %s, %s now gives %.1f sigma, below the %g that clears the alert.",
			sample, testNames[statistic], math.Floor(10*in.value)/10, in.clearBelow)
	case statistic == analysis.StatDrift:
		return fmt.Sprintf("The spectrum has changed: %s differ from the %s before them by %.1f sigma. %s%s",
			sample, human.Count(r.Drift.NBefore), in.value, describeDrift(r.Drift, unit), describeWarnings(r))
	}
	finding := "Flux suppression"
	if in.value < 5 {
		finding = "A hint of flux suppression"
	}
	return fmt.Sprintf("%s: there are fewer events at the highest energies than a power law predicts. In %s, %s gives %.1f sigma.%s%s",
		finding, sample, testNames[statistic], in.value, describeCutOff(statistic, r, unit), describeWarnings(r))
}

// describeWarnings passes on the result's doubts, such as an Emin that fakes suppression.
func describeWarnings(r *analysis.Result) string {
	var text strings.Builder
	for _, warning := range r.Warnings {
		fmt.Fprintf(&text, " Caution: %s.", human.Line(warning, 300))
	}
	return text.String()
}

func describeDrift(d *analysis.Drift, unit human.Unit) string {
	if d.Direction == analysis.PileUp {
		return fmt.Sprintf("Events pile up near %s, as if energies saturate: %s where %.1f were expected.", unit.Round(d.Energy, 3), human.Count(d.Observed), d.Expected)
	}
	return fmt.Sprintf("It is %s: %s events above %s where %.1f were expected.", d.Direction, human.Count(d.Observed), unit.Round(d.Energy, 3), d.Expected)
}

// describeCutOff takes the energy from the rule's own model, or else from the better one.
func describeCutOff(statistic analysis.Statistic, r *analysis.Result, unit human.Unit) string {
	model := analysis.DP
	if r.Fits[model] == nil || statistic == analysis.StatLRFP || statistic != analysis.StatLRDP && r.LRBest != nil && r.LRBest.Model == analysis.FP {
		model = analysis.FP
	}
	fit := r.Fits[model]
	if fit == nil {
		return ""
	}
	cut := fit.Params[model.Params()[1]]
	switch {
	case cut == nil:
		return ""
	case cut.AtBound:
		return fmt.Sprintf(" The fit can't place the cut-off: it is at the limit of its range, %s.", unit.Round(cut.Value, 3))
	case model == analysis.DP:
		return fmt.Sprintf(" The cut-off is near %s, where the spectrum steepens.", unit.Round(cut.Value, 3))
	}
	return fmt.Sprintf(" The cut-off is near %s, where the flux has halved.", unit.Round(cut.Value, 3))
}

func span(seconds float64) string { return human.Span(time.Duration(seconds * float64(time.Second))) }

// NewDrill returns a notice that says in every field that it is only a test.
func NewDrill(now time.Time, monitor, severity, pageURL string) Alert {
	return Alert{
		ID: "drill-" + strings.ToLower(rand.Text()[:6]), Monitor: monitor, Rule: "drill", Statistic: "drill",
		State: Firing, Severity: severity, Drill: true, URL: pageURL,
		StartsAt: now.UTC(), Time: now.UTC(), Notice: NoticeFired, Revision: 1,
		Summary:      "This is a drill, sent by \"crmon alerts test\". Nothing is wrong.",
		Instructions: "Do nothing, but tell whoever sent the drill that it reached you.",
	}
}
