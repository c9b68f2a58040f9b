package alerts

import (
	"fmt"
	"math"
	"slices"

	"crmon/analysis"
	"crmon/internal/present/human"
)

// readResult reads a rule's statistic from a result.
func (s *ruleState) readResult(rule Rule, r *analysis.Result) reading {
	in := newReading(rule, r.N)
	in.run = human.Line(r.Run, maxName)
	value, known := r.Read(rule.Query())
	if !known || math.IsNaN(value) || math.IsInf(value, 0) {
		in.unknown = whyUnknown(rule, r)
		in.misled = r.Outliers.Flagged()
		return in
	}
	in.value = value
	if found := r.Finding; rule.Name == suppressionLost && found != nil && found.Kind == analysis.FoundSuppression {
		// Above a hardening LR can miss a suppression that model B sees, and that one is not lost.
		in.value = max(value, *found.Sigma)
	}
	in.misled = s.misled(rule, in, r)
	if in.misled {
		in.unknown = describeMisleading(rule, in, r)
		return in
	}
	if rule.GraceEvents > 0 && !s.WasClear {
		s.WasClear = in.clears()
		if !s.WasClear && in.n < rule.GraceEvents && s.Alert == nil {
			in.unknown = fmt.Sprintf("it has not yet reached %s, and has until %s events to do so",
				human.Level(in.clear), human.Count(rule.GraceEvents))
		}
	}
	return in
}

// misled reports whether the reading would change the rule's state only because of
// outliers: a few wrong energies can hide any suppression, and make a break of their own.
func (s *ruleState) misled(rule Rule, in reading, r *analysis.Result) bool {
	finds := rule.info().Finds
	if !r.Outliers.Flagged() || finds != analysis.FindsSuppression && finds != analysis.FindsBreak {
		return false
	}
	without, known := in, false
	without.value, known = r.Outliers.Without.Read(rule.Query())
	if in.falls {
		return s.Alert == nil && in.fires() && (!known || !without.fires())
	}
	if s.Alert == nil {
		return in.fires() && liesAboveTheRest(r.Feature(rule.Query()), r)
	}
	return in.clears() && (!known || !without.clears())
}

// liesAboveTheRest reports whether a break has no events above it but the outliers. f may be nil.
func liesAboveTheRest(f *analysis.Feature, r *analysis.Result) bool {
	if f == nil || len(r.Outliers.Events) == 0 {
		return false
	}
	lowest := r.Outliers.Events[len(r.Outliers.Events)-1].Energy
	return !slices.ContainsFunc(r.SpectrumFit.Points, func(p analysis.FluxPoint) bool {
		return p.N > 0 && p.ELo >= f.Energy.Value && p.EHi <= lowest
	})
}

func whyUnknown(rule Rule, r *analysis.Result) string {
	info := rule.info()
	switch {
	case r.Status != analysis.StatusOK:
		return "the result is unknown: " + r.Reason
	case info.Name == analysis.StatFinding && r.Finding != nil:
		return "there is no verdict: " + r.Finding.Reason
	case r.NoVerdict != "" && info.Finds == analysis.FindsSuppression:
		return "there is no verdict: " + r.NoVerdict
	case info.Finds == analysis.FindsChange && info.Name != analysis.StatScale:
		return "too few recent events, or too few before them, to compare the two"
	}
	if why := r.WhyUnknown(info.Name); why != "" {
		return fmt.Sprintf("the result has no %s (%s)", info.Name, why)
	}
	return "the result has no " + rule.Watches()
}
