package alerts

import (
	"strings"
	"testing"
	"time"

	"crmon/analysis"
)

// found is a result with this finding, and a robust TP, LR and anytime.
func found(kind analysis.FindingKind, test analysis.FindingTest, sigma, tp, lr float64) *analysis.Result {
	r := &analysis.Result{
		Window: "all", Status: analysis.StatusOK, Emin: 10, N: 20_000,
		TP: &analysis.TP{Sigma: &tp}, LRBest: &analysis.BestLR{Sigma: lr}, Anytime: &analysis.Anytime{Sigma: lr - 1},
		Robust:  &analysis.Robust{Tolerance: 0.02, TP: &tp, LR: &lr, Anytime: new(lr - 1)},
		Finding: &analysis.Conclusion{Kind: kind, Test: test, Sigma: &sigma, Text: "The finding."},
	}
	if kind != analysis.FoundNothing {
		r.Finding.Strength = analysis.Observation
	}
	if test == analysis.TestLR {
		r.Finding.SigmaWatched = r.Robust.Anytime
	}
	r.SettingsHash = "9f2c41d07be3"
	return r
}

func firingByRule(l *timeline) map[string]Alert {
	firing := map[string]Alert{}
	for _, a := range l.Firing() {
		firing[a.Rule] = a
	}
	return firing
}

func TestEveryRuleOnSuppressionTellsTheSameStory(t *testing.T) {
	l := newTimeline(SpectrumRules("")...)
	l.observe(found(analysis.FoundSuppression, analysis.TestLR, 6.6, 5.7, 6.6))
	for rule, own := range map[string]string{
		"suppression":          "This rule fires above 5σ.",
		"suppression-lr":       "This rule fires above 5σ.",
		"suppression-tp":       "the tail-power test, which gives 5.7σ and so has passed 5σ.",
		"suppression-evidence": "which gives 5.6σ and so has passed 3σ.",
	} {
		a := firingByRule(l)[rule]
		if !strings.HasPrefix(a.Summary, "The finding. Quote 6.6σ: ") || !strings.HasSuffix(a.Summary, own) ||
			strings.Count(strings.ToLower(a.Summary), "quote") != 1 || strings.Count(a.Summary, "5.6σ") != 1 ||
			a.Finding != "suppression" || a.SettingsHash != "9f2c41d07be3" {
			t.Errorf("%s is %+v", rule, a)
		}
	}
}

func TestASuppressionAboveAnAnkleFiresAndIsNotLost(t *testing.T) {
	sky := found(analysis.FoundSuppression, analysis.TestBreaks, 8, -12, 2.3)
	l := newTimeline(SpectrumRules("")...)
	l.observe(sky)
	if firing := firingByRule(l); len(firing) != 1 || firing["suppression"].Severity != Critical {
		t.Errorf("firing: %v", firing)
	}
	l.observe(found(analysis.FoundSoftening, analysis.TestBreaks, 8, -12, 2.3))
	l.expect(t, "fired resolved")
	contains(t, l.notices[1].Summary, "The finding. That is from 20,000 events", "clears the alert")

	l = newTimeline(Established(SpectrumRules(""))...)
	l.observe(sky)
	l.expect(t, "")
	l.observe(found(analysis.FoundNothing, analysis.TestBreaks, 1, -12, 2.3))
	l.expect(t, "fired")
}

func TestAKneeIsNotCalledSuppression(t *testing.T) {
	l := newTimeline(SpectrumRules("")...)
	l.observe(found(analysis.FoundSoftening, analysis.TestLR, 16, 14, 16))
	if firing := firingByRule(l); len(firing) != 3 || firing["suppression"].ID != "" {
		t.Errorf("firing: %v", firing)
	}
	for _, a := range l.Firing() {
		if a.Finding != "softening" || strings.Contains(strings.ToLower(a.Summary+a.Instructions), "suppression") {
			t.Errorf("%+v", a)
		}
	}
}

func TestASitesOwnRuleNamedSuppressionStays(t *testing.T) {
	if rules := Established([]Rule{NewRule("suppression", analysis.StatLR, "all", 7)}); len(rules) != 2 {
		t.Errorf("the rules are %v", rules)
	}
}

func TestAChangeThatHasEndedIsNotSaidToLast(t *testing.T) {
	from := time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC)
	for later, want := range map[time.Duration]string{0: "It has been so since about 2025-01-01", 1: "from about 2025-01-01 to 2025-02-01"} {
		r := found(analysis.FoundNothing, analysis.TestLR, 0, 0, 0)
		r.Drift = &analysis.Drift{Sigma: 7, Direction: analysis.Softer, Energy: 80}
		r.Drift.Since, r.Drift.Exclude.From, r.Drift.Exclude.To = from, from, from.AddDate(0, 1, 0)
		r.Period.To = r.Drift.Exclude.To.Add(later)
		l := newTimeline(NewRule("drift", analysis.StatDrift, "all", 5))
		l.observe(r)
		contains(t, l.notices[0].Summary, want)
	}
}
