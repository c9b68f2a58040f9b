package analysis

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"crmon/analysis/internal/num"
	"crmon/internal/present/human"
)

// Verdict says in a few sentences what the result shows: its finding, the events behind that, and the spectrum's
// breaks. A drift of 5 sigma comes first, since it casts doubt on the rest.
func (r *Result) Verdict() string {
	finding := r.finding()
	sentences := []string{r.driftSentence(), finding.Text}
	switch {
	case r.Status != StatusOK:
	case r.Outliers.Flagged():
		sentences = append(sentences, r.withoutOutliersSentence())
	default:
		sentences = append(sentences, r.eventsSentence(), r.breaksSentence(), r.explanationSentence())
		if len(r.Warnings) > 0 && (finding.Kind != FoundNothing || len(r.features()) > 0) {
			sentences = append(sentences, "Read the warnings first.")
		}
	}
	return strings.Join(slices.DeleteFunc(sentences, func(s string) bool { return s == "" }), " ")
}

// findingText words r.Finding. It gives one significance, and the word for its strength beside it.
func (r *Result) findingText() string {
	c := r.Finding
	switch {
	case c.Kind == FoundUnknown && r.Status != StatusOK:
		return "Unknown: " + c.Reason + "."
	case c.Kind == FoundUnknown && r.Outliers.Flagged() && r.Outliers.Count == 1:
		return "In doubt: one event stands far apart at the top, so check it first."
	case c.Kind == FoundUnknown && r.Outliers.Flagged():
		return "In doubt: " + human.Events(r.Outliers.Count) + " stand far apart at the top, so check them first."
	case c.Kind == FoundUnknown:
		return r.noVerdictText(c.Reason)
	}
	sigma := human.Sigma(*c.Sigma)
	switch {
	case c.Kind == FoundNothing:
		return fmt.Sprintf("No significant flux suppression (%s)%s.", sigma, r.nothingClause(c))
	case c.Kind == FoundSoftening && c.Strength == Observation:
		return fmt.Sprintf("A softening, an observation at %s: %s.", sigma, r.softeningClause(c))
	case c.Kind == FoundSoftening:
		return fmt.Sprintf("Evidence of a softening, at %s: %s.", sigma, r.softeningClause(c))
	case c.Strength == Observation:
		return fmt.Sprintf("Flux suppression, an observation at %s: %s.", sigma, r.suppressionClause(c))
	}
	return fmt.Sprintf("Evidence of flux suppression, at %s: %s.", sigma, r.suppressionClause(c))
}

// noVerdictText adds TP, which a result still has if no model of the fall is fitted.
func (r *Result) noVerdictText(reason string) string {
	switch tp := r.headline(true).tp; {
	case tp >= hintSigma:
		return fmt.Sprintf("The tail is lighter than a power law's, by TP at %s, but %s to say how.", human.Sigma(tp), reason)
	case tp < hintSigma:
		return fmt.Sprintf("TP shows no flux suppression (%s), and %s.", human.Sigma(tp), reason)
	}
	return "No verdict: " + reason + "." // TP is NaN too
}

// nothingClause says what there is in place of a fall, if anything.
func (r *Result) nothingClause(c *Conclusion) string {
	for _, f := range slices.Backward(r.features()) {
		if f.Kind == Hardening {
			return " above the hardening at " + human.Energy(f.Energy.Value, r.Emin)
		}
	}
	if tp, ok := r.RobustSigma(StatTP); ok && c.Test == TestLR && tp <= -hintSigma {
		return "; the tail is heavier than a power law's"
	}
	return ""
}

func (r *Result) suppressionClause(c *Conclusion) string {
	switch {
	case c.Energy == nil:
		return "the flux falls steeply at the top"
	case c.Energy.AtBound:
		return "the flux falls steeply at the top, but the fit can't say where"
	}
	return "the flux falls to half at " + r.measured(c.Energy)
}

func (r *Result) softeningClause(c *Conclusion) string {
	text := "the index rises"
	if c.Rise != nil {
		// Under steepRise, which is 1, it must not read as 1.
		text += " by " + human.Index(min(*c.Rise, steepRise-0.01))
	}
	if c.Energy != nil && !c.Energy.AtBound {
		text += " at " + r.measured(c.Energy)
	}
	return text + ", which is no steep fall"
}

// measured writes an energy with its statistical errors, in the unit of Emin.
func (r *Result) measured(energy *Param) string {
	unit := human.UnitFor(r.Emin)
	return unit.Measure(energy.Value, energy.ErrLo, energy.ErrHi).String() + " " + unit.Name
}

func (r *Result) eventsSentence() string {
	return fmt.Sprintf("That is from %s at or above %s.", human.Events(r.N), human.ExactEnergy(r.Emin))
}

func (r *Result) withoutOutliersSentence() string {
	without, pronoun := r.Outliers.Without, "them"
	if without == nil {
		return ""
	}
	if r.Outliers.Count == 1 {
		pronoun = "it"
	}
	return fmt.Sprintf("Without %s, the verdict would be: %s", pronoun, without.finding().Text)
}

func (r *Result) driftSentence() string {
	d := r.Drift
	if d == nil || d.Sigma < discoverySigma {
		return ""
	}
	return fmt.Sprintf("The spectrum has changed (%s at %s, %s), so suspect the detector.",
		d.Direction, human.Energy(d.Energy, r.Emin), human.Sigma(d.Sigma))
}

// breaksSentence lists model B's breaks, unless it has only the one that the finding has spoken of. Their own sigmas
// are in the tables, so that the verdict has one.
func (r *Result) breaksSentence() string {
	features := r.features()
	if len(features) == 1 && features[0].Unresolved == nil && r.finding().Strength != "" {
		return ""
	}
	var parts []string
	for i, f := range features {
		indices := r.SpectrumFit.Indices
		note := fmt.Sprintf("index %s to %s", human.Index(indices[i].Value), human.Index(indices[i+1].Value))
		switch {
		case f.OnLimit || f.Energy.AtBound:
			note += "; on a limit of the fit, so no evidence"
		case f.Unresolved != nil:
			note += fmt.Sprintf("; it may be two, at about %s and %s",
				human.Energy(f.Unresolved.ELo, r.Emin), human.Energy(f.Unresolved.EHi, r.Emin))
		}
		parts = append(parts, fmt.Sprintf("a %s at %s (%s)", f.Kind, human.Energy(f.Energy.Value, r.Emin), note))
	}
	if len(parts) == 0 {
		return ""
	}
	return "The spectrum has " + human.List(parts) + "."
}

// Explanation is a clause that says why the plain TP or LR passes 3 or 5 sigma while neither robust one does, such as
// "an efficiency error of 1.4% would explain this". Otherwise it is "".
func (r *Result) Explanation() string {
	if r.Robust == nil || r.Outliers.Flagged() {
		return ""
	}
	plain, robust := r.headline(false), r.headline(true).strongest()
	for _, level := range []float64{discoverySigma, hintSigma} {
		if !(plain.strongest() >= level && robust < level) {
			continue
		}
		// A margin is the error that would take the whole effect away, and not just the part above the level.
		var margin float64
		if needed, ok := num.Known(r.Robust.Margin); ok && plain.lr >= level {
			margin = needed
		}
		if needed, ok := num.Known(r.Robust.MarginTP); ok && plain.tp >= level {
			margin = max(margin, needed)
		}
		if margin > 0 && margin <= r.Robust.Tolerance {
			return fmt.Sprintf("an efficiency error of %s would explain this", human.Percent(margin))
		}
		return fmt.Sprintf("allowing for a %s error in the efficiency takes it under %s",
			human.ExactPercent(r.Robust.Tolerance), human.Level(level))
	}
	return ""
}

func (r *Result) explanationSentence() string {
	finding := r.finding()
	if clause := r.Explanation(); clause != "" && finding.Kind == FoundNothing && finding.Test == TestLR {
		return "The plain significance is higher, but " + clause + "."
	}
	return ""
}

// Quote names the one number to quote, and says why. It is "" if the result has no significance.
func (r *Result) Quote() string {
	finding := r.finding()
	sigma, why := r.headline(true).tp, "the tail-power test, which is the only one"
	if finding.Sigma != nil {
		sigma, why = *finding.Sigma, "the likelihood ratio against one power law"
	}
	switch {
	case r.Outliers.Flagged():
		return "Quote no number until the outliers have been checked."
	case math.IsNaN(sigma):
		return ""
	case r.Warned(WarnEminScanned):
		return "Quote no significance, since none pays for choosing Emin from these data."
	case finding.Kind == FoundNothing && r.Limit != nil:
		text := "Quote the limit, since nothing was found: at 95%, any cut-off lies above " +
			human.Energy(r.Limit.EHalf, r.Emin)
		if r.Limit.Emin > 0 {
			text += ", by the events above " + human.Energy(r.Limit.Emin, r.Emin)
		}
		return text + "."
	}
	if finding.Test == TestBreaks {
		why = "the test of the fall at the top against the spectrum below it, which has other breaks"
	}
	if r.Robust != nil && r.Robust.Tolerance > 0 {
		why += fmt.Sprintf(", allowing for a %s error in the efficiency", human.ExactPercent(r.Robust.Tolerance))
	}
	if r.Joint != nil && r.Joint.Agreement != nil && !r.Joint.Agreement.Agree {
		return fmt.Sprintf("Quote %s only with the warning that the data sets disagree. It is %s.", human.Sigma(sigma), why)
	}
	return fmt.Sprintf("Quote %s: %s.", human.Sigma(sigma), why)
}
