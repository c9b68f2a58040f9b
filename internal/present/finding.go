package present

import (
	"fmt"
	"slices"
	"strings"

	"crmon/analysis"
	"crmon/internal/present/human"
)

// found returns a result's finding if that is a suppression or a softening, or else nil.
func found(r *analysis.Result) *analysis.Conclusion {
	if c := r.Finding; c != nil && c.Strength != "" {
		return c
	}
	return nil
}

// Cautions returns the warnings that bear on a result's finding. That on DP's intervals doesn't, unless DP gives it.
// One that several data sets share is given once, with all their names.
func Cautions(r *analysis.Result) []string {
	var texts []string
	sets := map[string][]string{} // by text
	for _, warning := range r.Warnings {
		onIntervals := slices.Contains(r.WarningList, analysis.Warning{Kind: analysis.WarnIntervals, Text: warning})
		if onIntervals && r.Finding != nil && r.Finding.Model != analysis.DP {
			continue
		}
		set, text := aboutSet(r, warning)
		if !slices.Contains(texts, text) {
			texts = append(texts, text)
		}
		sets[text] = append(sets[text], set)
	}
	for i, text := range texts {
		if !slices.Contains(sets[text], "") { // or else it holds for the joint fit too
			texts[i] = "in " + human.List(sets[text]) + ", " + text
		}
	}
	return texts
}

// aboutSet splits a warning into the data set that it names, if any, and the rest.
func aboutSet(r *analysis.Result, warning string) (set, text string) {
	if r.Joint != nil {
		for _, set := range r.Joint.Sets {
			if text, found := strings.CutPrefix(warning, set.Name+": "); found {
				return set.Name, text
			}
		}
	}
	return "", warning
}

// Watched says what is left of a finding for someone who has watched it grow, or is "" if nothing was found.
func Watched(r *analysis.Result) string {
	c := found(r)
	if c == nil || c.SigmaWatched == nil {
		return ""
	}
	return fmt.Sprintf("Allowing also for any number of looks at the growing data, %s is left.",
		human.Sigma(*c.SigmaWatched))
}

// margin says how wrong the efficiency would have to be to fake a finding that rests on the likelihood ratio.
func margin(r *analysis.Result) string {
	if c := found(r); c == nil || c.Test != analysis.TestLR || r.Robust == nil || r.Robust.Margin == nil {
		return ""
	}
	return fmt.Sprintf("The efficiency would have to be wrong by %s to explain it all.", human.Percent(*r.Robust.Margin))
}

// forecast gives the further events as a length of time and not as a date, since the data may have ended long ago.
func forecast(r *analysis.Result) string {
	f := r.Forecast
	if c := found(r); f == nil && c != nil && c.Test == analysis.TestBreaks && c.Strength == analysis.Evidence {
		return "There is no forecast, since that assumes one power law below the top."
	}
	if f == nil {
		return ""
	}
	rounded := func(n int64) string { return human.Digits(float64(n), 2) }
	span := rounded(f.EventsLo) + " or more"
	if f.EventsHi != nil {
		span = rounded(f.EventsLo) + " to " + rounded(*f.EventsHi)
	}
	text := fmt.Sprintf("If the best fit is true, about %s more events (68%%: %s) would bring even the watched "+
		"significance to 5σ", rounded(f.Events), span)
	if !f.Time.IsZero() && !r.Period.To.IsZero() {
		text += ". At this rate they take " + human.Seconds(float64(f.Time.Unix()-r.Period.To.Unix()))
	}
	return text + "."
}

// crossCheck says what TP makes of a result, beside a finding that rests on the likelihood ratio.
func crossCheck(r *analysis.Result) string {
	tp, known := r.RobustSigma(analysis.StatTP)
	if !known || r.Outliers.Flagged() || r.Finding == nil || r.Finding.Sigma == nil || r.Finding.Test == analysis.TestBreaks {
		return ""
	}
	return fmt.Sprintf("TP, a test that needs no model of the fall, gives %s.", human.Sigma(tp))
}

// disagreement explains why TP or LR is far from the finding, as a note to their table.
func disagreement(r *analysis.Result) string {
	tp, known := r.RobustSigma(analysis.StatTP)
	c := r.Finding
	switch {
	case c == nil || c.Sigma == nil:
		return ""
	case c.Test == analysis.TestBreaks:
		return "TP, LR and anytime compare with one power law, which this spectrum is not, so they say little of its top."
	case !known:
		return ""
	case *c.Sigma >= human.EvidenceSigma && tp <= -human.EvidenceSigma:
		return "TP and LR disagree because TP weighs the whole spectrum, which hardens somewhere, " +
			"while LR looks only for a fall."
	case *c.Sigma >= human.ObservationSigma && tp < human.EvidenceSigma:
		return "TP and LR disagree because TP weighs the whole spectrum, " +
			"and is slow to see a change in a narrow range of energies."
	case tp >= human.ObservationSigma && *c.Sigma < human.EvidenceSigma:
		return "TP and LR disagree because the spectrum curves in a way that neither DP nor FP describes."
	}
	return ""
}

// ForAPaper words a finding as a paper would, or is "" if there is none to publish.
func ForAPaper(r *analysis.Result) string {
	c := found(r)
	if c == nil || r.Warned(analysis.WarnEminScanned) {
		return ""
	}
	what, where := "a suppression of the flux", "The flux falls to half of its extrapolation"
	if c.Test == analysis.TestBreaks {
		where += " from below the softenings"
	}
	if c.Kind == analysis.FoundSoftening {
		what, where = "a softening of the spectrum", "The break lies"
	}
	verb, against := "we observe", "a single power law"
	if c.Strength == analysis.Evidence {
		verb = "we find evidence of"
	}
	if c.Test == analysis.TestBreaks {
		against = "the same spectrum without it"
	}
	text := fmt.Sprintf("In %s at or above %s%s, %s %s, with a significance of %s (one-sided) "+
		"in a likelihood-ratio test against %s",
		human.Events(r.N), human.ExactEnergy(r.Emin), sampleClause(r), verb, what, human.Sigma(*c.Sigma), against)
	if r.Robust != nil && r.Robust.Tolerance > 0 {
		text += fmt.Sprintf(", allowing for any error of up to %s in the efficiency",
			human.ExactPercent(r.Robust.Tolerance))
	}
	text += "."
	if c.Energy != nil && !c.Energy.AtBound {
		text += fmt.Sprintf(" %s at %s%s.", where, energyEstimate(c.Energy, r).published(), inFitOf[c.Model])
	}
	if r.Joint != nil && r.Joint.Agreement != nil && !r.Joint.Agreement.Agree {
		text += " The data sets do not agree with each other."
	}
	return text
}

var inFitOf = map[analysis.Model]string{
	analysis.DP: ", in a fit of a broken power law",
	analysis.FP: ", in a fit of a power law with a Fermi cut-off",
	analysis.B:  ", in a fit of a power law with smooth breaks",
}

// sampleClause says which events a result is of: their dates, their cut and their data sets.
func sampleClause(r *analysis.Result) (text string) {
	if from, to := r.Period.From, r.Period.To; !from.IsZero() && (r.Joint == nil || !slices.ContainsFunc(r.Joint.Sets, undated)) {
		text += fmt.Sprintf(", recorded from %s to %s", human.Date(from), human.Date(to))
	}
	if r.Cut != nil && r.Cut.Where != "" {
		text += ", with " + human.Line(r.Cut.Where, 200)
	}
	if r.Joint == nil {
		return text
	}
	text += fmt.Sprintf(", from %d data sets fitted together", len(r.Joint.Sets))
	if slices.ContainsFunc(r.Joint.Sets, func(set analysis.SetResult) bool { return set.Scale != nil || set.Tilt != nil }) {
		text += " on a common energy scale"
	}
	return text
}

// Headline is a finding in two or three words, for a tile or a row of a table.
func Headline(c *analysis.Conclusion) string {
	switch {
	case c == nil || c.Sigma == nil:
		return "no verdict"
	case c.Strength == "":
		return "no suppression seen"
	}
	return fmt.Sprintf("%s: %s", c.Kind, c.Strength)
}

// FindingEnergy returns the energy of a suppression or a softening, or nil if there is none to give.
func FindingEnergy(r *analysis.Result) *Estimate {
	if c := found(r); c != nil && c.Energy != nil && !c.Energy.AtBound {
		return energyEstimate(c.Energy, r)
	}
	return nil
}
