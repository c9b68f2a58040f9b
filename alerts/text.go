package alerts

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"crmon/analysis"
	"crmon/internal/present"
	"crmon/internal/present/human"
)

// Text from outside is cut to these lengths, in characters.
const (
	maxName   = 64
	maxDetail = 400
)

// maxNamed is how many outliers a text names.
const maxNamed = 20

// wording is one reading of a result, with all that it takes to describe it.
type wording struct {
	reading
	rule Rule
	r    *analysis.Result
	unit human.Unit
}

// findings has the statistics with words of their own. Any other is described from its row of the table.
var findings = map[analysis.Statistic]struct {
	meaning    string
	describe   func(s wording, a *Alert)
	needsNoFit bool // so the result's warnings would only lengthen the text
}{
	analysis.StatDrift: {
		"The latest events differ from the earlier ones. \"Pile up\" suggests saturation. " +
			"It resolves as the changed events become history, so a resolution doesn't prove a repair.", describeDrift,
		false,
	},
	analysis.StatRate: {
		"Events above Emin come at another rate than before, by more than weather explains. " +
			"Part of the array is off or back, or the energy scale has moved.", describeRate, true,
	},
	analysis.StatScale: {
		"For months there have been more or fewer events above Emin than the exposure and the seasons explain. " +
			"The energy scale has moved a little, or the exposure is wrong.", describeScale, true,
	},
	analysis.StatOutlier: {
		"The highest events stand far apart from the rest. They stay in the results, " +
			"where a few wrong ones can hide suppression.", describeOutliers, true,
	},
	analysis.StatSoftening: {"The spectrum steepens at a break within the rule's energies.", describeBreak, false},
	analysis.StatHardening: {"The spectrum flattens at a break within the rule's energies.", describeBreak, false},
}

// describeResult writes into a what was seen, in how many events, and at what energy.
func describeResult(a *Alert, rule Rule, in reading, r *analysis.Result) {
	s := wording{in, rule, r, human.UnitFor(r.Emin)}
	info := rule.info()
	a.SettingsHash, a.SettingsSince = r.SettingsHash, r.SettingsSince
	finding, own := findings[info.Name]
	switch {
	case in.clears():
		a.Summary = s.resolution()
		return
	case in.falls && info.Finds == analysis.FindsSuppression:
		a.Summary = fmt.Sprintf("The suppression that should be there is not seen. %s, where over %s was expected.%s",
			s.statement(), human.Level(in.fire), s.explanation())
	case in.falls:
		a.Summary = fmt.Sprintf("%s, where over %s was expected.", s.statement(), human.Level(in.fire))
	case own:
		finding.describe(s, a)
	case info.Finds == analysis.FindsSuppression:
		describeFinding(s, a)
	default:
		a.Summary = s.statement() + "."
	}
	if finding.needsNoFit {
		return
	}
	for _, warning := range present.Cautions(r) { // such as an Emin that fakes suppression
		a.Summary += fmt.Sprintf(" Caution: %s.", human.Line(warning, maxDetail))
	}
}

// sample names the events, such as "2,635 events above 32 EeV (window all)".
func (s wording) sample() string {
	where := "window " + s.r.Window
	if s.run != "" {
		where += fmt.Sprintf(", run %q", s.run)
	}
	return fmt.Sprintf("%s events above %s (%s)", human.Count(s.n), s.unit.Format(s.r.Emin), where)
}

func (s wording) test() string { return s.rule.info().Meaning + s.rule.describeRange() }

func (s wording) statement() string {
	return fmt.Sprintf("In %s, %s gives %s", s.sample(), s.test(), s.sigmas(s.value))
}

// sigmas writes the rule's value. Beside a plain one it gives the robust one, which is what can be believed.
func (s wording) sigmas(value float64) string {
	q := s.rule.Query()
	q.Robust = true
	robust, known := s.r.Read(q)
	if !known || !s.rule.info().HasRobust || s.rule.Robust {
		return human.Sigma(value)
	}
	return fmt.Sprintf("a plain %s (robust %s)", human.Sigma(value), human.Sigma(robust))
}

// explanation says, as a sentence to append, why only the plain value is high.
func (s wording) explanation() string {
	if text := s.r.Explanation(); text != "" && s.rule.info().Finds == analysis.FindsSuppression {
		return " The plain value is higher, but " + text + "."
	}
	return ""
}

// resolution doesn't say that the value has moved, since a reload can move the
// level instead. The value is rounded away from the level, to stay clear of it.
func (s wording) resolution() string {
	side, round := "below", math.Floor
	if s.falls {
		side, round = "above", math.Ceil
	}
	var lead string
	if s.rule.info().Finds == analysis.FindsSuppression && s.r.Finding != nil {
		lead = s.r.Finding.Text + " "
		if s.rule.Query().Statistic == analysis.StatFinding { // a softening has its own sigma, which this rule takes as 0
			return lead + "That is from " + s.sample() + ", and clears the alert."
		}
	}
	return lead + fmt.Sprintf("In %s, %s now gives %s, %s the %s that clears the alert.%s",
		s.sample(), s.test(), s.sigmas(round(10*s.value)/10), side, human.Level(s.clear), s.explanation())
}

// describeFinding leads with the result's finding and the number to quote, so that every rule on suppression tells
// the same story. The rule's own value comes last, as the reason why it fired.
func describeFinding(s wording, a *Alert) {
	finding := s.r.Finding
	if finding == nil { // a result from a release that had none
		a.Summary = s.r.Verdict() + " " + s.statement() + "."
		return
	}
	if finding.Kind == analysis.FoundSoftening {
		a.Finding = string(finding.Kind)
	}
	sentences := []string{finding.Text, s.r.Quote()}
	if !s.readsWatched() {
		sentences = append(sentences, present.Watched(s.r))
	}
	sentences = append(sentences, "That is from "+s.sample()+".")
	if s.rule.Query().Statistic == analysis.StatFinding || finding.Sigma != nil && *finding.Sigma == s.value {
		sentences = append(sentences, fmt.Sprintf("This rule fires above %s.", human.Level(s.fire)))
	} else {
		sentences = append(sentences, fmt.Sprintf("This rule watches %s, which gives %s and so has passed %s.",
			s.test(), s.sigmas(s.value), human.Level(s.fire)))
	}
	a.Summary = strings.Join(slices.DeleteFunc(sentences, func(text string) bool { return text == "" }), " ")
	if !s.rule.Robust {
		a.Summary += s.explanation()
	}
}

// readsWatched reports whether the rule's value is the finding's watched significance.
func (s wording) readsWatched() bool {
	return s.rule.Query().Statistic == analysis.StatAnytime && s.rule.Robust
}

func (s wording) energy(e float64) string { return human.Energy(e, s.r.Emin) }

func describeBreak(s wording, a *Alert) {
	a.Summary = s.statement() + "."
	f := s.r.Feature(s.rule.Query())
	if f == nil {
		return
	}
	fit, change := s.r.SpectrumFit, ""
	for i := range fit.Features {
		if f == &fit.Features[i] && i+1 < len(fit.Indices) {
			change = fmt.Sprintf(", where the index goes from %s to %s",
				human.Index(fit.Indices[i].Value), human.Index(fit.Indices[i+1].Value))
		}
	}
	a.Summary = fmt.Sprintf("A %s near %s%s. %s", f.Kind, s.energy(f.Energy.Value), change, a.Summary)
}

func describeOutliers(s wording, a *Alert) {
	o := s.r.Outliers
	if !o.Flagged() { // between the rule's levels, or under a user's lower threshold
		a.Summary = s.statement() + ": the highest events stand somewhat apart, but too little to be flagged."
		return
	}
	a.Summary = fmt.Sprintf("Of %s, %s far above the rest, by %s: %s.",
		s.sample(), human.Plural(o.Count, "stands", "stand"), human.Sigma(s.value), nameOutliers(o, s.unit))
	if o.Without != nil {
		a.Summary += " Without that, the verdict would be: " + o.Without.Verdict()
	}
	a.Summary += " Nothing is left out until someone runs \"crmon exclude add --monitor " + a.Monitor + " --event ID " +
		"--reason TEXT\"."
}

// nameOutliers lists the events with their ids and energies.
func nameOutliers(o *analysis.Outliers, unit human.Unit) string {
	var names []string
	for _, e := range o.Events[:min(len(o.Events), maxNamed)] {
		name := "an event without an id"
		if e.ID != "" {
			name = fmt.Sprintf("id %q", human.Line(e.ID, maxName))
		}
		if e.Run != "" {
			name += fmt.Sprintf(" of run %q", human.Line(e.Run, maxName))
		}
		names = append(names, name+" at "+unit.Format(e.Energy))
	}
	if more := o.Count - int64(len(names)); more > 0 {
		names = append(names, human.Count(more)+" not named here")
	}
	return strings.Join(names, ", ")
}

// describeMisleading says why a value that outliers have moved is not believed.
func describeMisleading(rule Rule, in reading, r *analysis.Result) string {
	without := "and it can't be computed without them"
	if value, known := r.Outliers.Without.Read(rule.Query()); known {
		without = "and without them it is " + human.Sigma(value)
	}
	return fmt.Sprintf("outliers have taken the value to %s, %s: %s",
		human.Sigma(in.value), without, nameOutliers(r.Outliers, human.UnitFor(r.Emin)))
}
