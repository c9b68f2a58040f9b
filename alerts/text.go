package alerts

import (
	"fmt"
	"math"
	"strings"

	"crmon/analysis"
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
		a.Summary = fmt.Sprintf("The suppression that should be there is not seen. %s, where over %g was expected.%s",
			s.statement(), in.fire, s.explanation())
	case in.falls:
		a.Summary = fmt.Sprintf("%s, where over %g was expected.", s.statement(), in.fire)
	case own:
		finding.describe(s, a)
	case info.Finds == analysis.FindsSuppression:
		describeSuppression(s, a)
	default:
		a.Summary = s.statement() + "."
	}
	if finding.needsNoFit {
		return
	}
	for _, warning := range r.Warnings { // such as an Emin that fakes suppression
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

// sigmas writes the rule's value, and beside it the other form if the result has both.
func (s wording) sigmas(value float64) string {
	q := s.rule.Query()
	q.Robust = !q.Robust
	other, known := s.r.Read(q)
	switch {
	case !known || !s.rule.info().HasRobust:
		return sigma(value)
	case s.rule.Robust:
		return fmt.Sprintf("%s (robust, the one to quote; plain %s)", sigma(value), human.SigmaNumber(other))
	}
	return fmt.Sprintf("%s (plain; the robust one, to quote, is %s)", sigma(value), human.SigmaNumber(other))
}

// explanation says, as a sentence to append, why only the plain value is high.
func (s wording) explanation() string {
	if text := s.r.Explanation(); text != "" && s.rule.info().Finds == analysis.FindsSuppression {
		return " Only the plain value is high: " + text + "."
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
	return fmt.Sprintf("In %s, %s now gives %s, %s the %.3g that clears the alert.%s",
		s.sample(), s.test(), s.sigmas(round(10*s.value)/10), side, s.clear, s.explanation())
}

func describeSuppression(s wording, a *Alert) {
	finding := "Flux suppression"
	switch {
	case s.r.MildBend():
		finding = "A softening, with no steep fall at the top"
	case s.value < human.ObservationSigma:
		finding = "A hint of flux suppression"
	}
	a.Summary = fmt.Sprintf("%s: there are fewer events at the highest energies than a power law predicts. %s.%s%s",
		finding, s.statement(), s.explanation(), s.where())
}

// where places the suppression, by the rule's own model or else by the better one.
func (s wording) where() string {
	if fit := s.r.SpectrumFit; fit != nil && len(fit.Features) > 1 { // a model with one bend would misplace it
		var breaks []string
		for _, f := range fit.Features {
			breaks = append(breaks, fmt.Sprintf("a %s near %s", f.Kind, s.energy(f.Energy.Value)))
		}
		return " The spectrum has " + strings.Join(breaks, ", ") + "."
	}
	model, needs := analysis.DP, s.rule.info().Models
	switch {
	case len(needs) == 1:
		model = needs[0]
	case s.r.LRBest != nil:
		model = s.r.LRBest.Model
	case s.r.Fits[model] == nil:
		model = analysis.FP
	}
	fit := s.r.Fits[model]
	if fit == nil {
		return ""
	}
	cutOff, of, hasCutOff := s.r.CutOff()
	for _, parameter := range model.Parameters() {
		switch p := fit.Params[parameter.Name]; {
		case p == nil || !parameter.Energy:
		case p.AtBound:
			return fmt.Sprintf(" The fit can't place it: its energy is at the limit of its range, %s.", s.energy(p.Value))
		case hasCutOff && of == model && !s.r.MildBend():
			return fmt.Sprintf(" The cut-off is near %s, where the flux has halved.", s.energy(cutOff))
		default:
			return fmt.Sprintf(" %s (%s): near %s.", parameter.Meaning, model.Title(), s.energy(p.Value))
		}
	}
	return ""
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
		s.sample(), human.Plural(o.Count, "stands", "stand"), sigma(s.value), nameOutliers(o, s.unit))
	var moves []string
	for _, statistic := range analysis.Statistics() {
		info, _ := statistic.Info()
		with, knownWith := s.r.RobustSigma(statistic)
		without, knownWithout := o.Without.RobustSigma(statistic)
		if info.Headline && knownWith && knownWithout {
			moves = append(moves, fmt.Sprintf("%s from %s to %s",
				info.Label, human.SigmaNumber(with), human.SigmaNumber(without)))
		}
	}
	if moves != nil {
		a.Summary += " Leaving that out would take the robust " + strings.Join(moves, ", ") + " sigma."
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
		without = "and without them it is " + human.SigmaNumber(value)
	}
	return fmt.Sprintf("outliers have taken the value to %s, %s: %s",
		sigma(in.value), without, nameOutliers(r.Outliers, human.UnitFor(r.Emin)))
}

// sigma spells the unit out, since a notice may be read aloud or sent as a text message.
func sigma(value float64) string { return human.SigmaNumber(value) + " sigma" }
