package alerts

import (
	"math"
	"testing"

	"crmon/analysis"
)

func TestAnAlertCarriesItsResultsWarnings(t *testing.T) {
	l := newTimeline(tpRule(), NewRule("drift", analysis.StatDrift, "all", 5))
	r := tpResult(9)
	r.Drift = &analysis.Drift{Sigma: 9, Direction: analysis.Softer, Energy: 30}
	r.Warnings = []string{"Emin fakes suppression", "energies are rounded"}
	l.observe(r)
	l.expect(t, "fired fired")
	for _, a := range l.notices {
		contains(t, a.Summary, ". Caution: Emin fakes suppression. Caution: energies are rounded.")
	}
}

func TestAResolutionShowsAValueBelowItsLevel(t *testing.T) {
	l := newTimeline(tpRule())
	l.refit(6, 3.99)
	l.expect(t, "fired resolved")
	contains(t, l.notices[1].Summary, "now gives 3.9σ, below the 4σ that clears")
}

func TestAnAlertWithNoValueFollowsTheSettings(t *testing.T) {
	l := newTimeline(tpRule())
	l.refit(6, math.NaN())
	l.rules[0].Instructions, l.pageURL = "Call the new number.", "http://moved.example"
	l.restart(t)
	l.refit(math.NaN())
	a := l.Firing()[0]
	contains(t, a.Instructions+a.URL+a.Unknown, "Call the new number.", "http://moved.example/?", "all energies are equal")

	a = l.SetRules(l.now, nil)[0]
	if a.State != Resolved || a.Unknown != "" {
		t.Errorf("the removed rule's notice is %+v", a)
	}
}
