package alerts

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
)

// bothForms has the same plain and robust values for TP and LR.
func bothForms(plain, robust float64) *analysis.Result {
	r := tpResult(plain)
	r.LRBest = &analysis.BestLR{Model: analysis.DP, Sigma: plain}
	r.Robust = &analysis.Robust{Tolerance: 0.02, TP: &robust, LR: &robust, Margin: new(0.014), MarginTP: new(0.014)}
	return r
}

func robustRule() Rule {
	rule := tpRule()
	rule.Robust = true
	return rule
}

func TestARuleReadsItsOwnFormAndShowsBoth(t *testing.T) {
	plain, robust := newTimeline(tpRule()), newTimeline(robustRule())
	plain.observe(bothForms(20, 0.5))
	plain.expect(t, "fired")
	contains(t, plain.notices[0].Summary, "a plain 20.0σ (robust 0.5σ)", "an efficiency error of 1.4% would explain this")

	robust.observe(bothForms(20, 0.5))
	robust.expect(t, "")
	robust.observe(bothForms(7, 6))
	robust.expect(t, "fired")
	contains(t, robust.notices[0].Summary, "gives 6.0σ.")
	if a := robust.notices[0]; a.Value != 6 || !a.Robust || a.Finding != "suppression" || plain.notices[0].Robust {
		t.Errorf("the alerts are %+v and %+v", a, plain.notices[0])
	}
}

func TestAnEpisodeKeepsItsIDWhenItsRuleBecomesRobust(t *testing.T) {
	l := newTimeline(tpRule())
	l.refit(9)
	l.rules[0] = robustRule()
	l.restart(t)
	l.observe(bothForms(9, 4.5))
	l.expect(t, "fired")
	l.observe(bothForms(9, 1))
	if l.expect(t, "fired resolved"); l.notices[0].ID != l.notices[1].ID {
		t.Errorf("the notices are %+v", l.notices)
	}
	contains(t, l.notices[1].Summary, "The plain value is higher")
}

func TestAResultWithoutRobustValuesIsJudgedByThePlainOnes(t *testing.T) {
	l := newTimeline(robustRule())
	l.refit(6)
	if l.expect(t, "fired"); l.notices[0].Robust || strings.Contains(l.notices[0].Summary, "robust") {
		t.Errorf("the alert is %+v", l.notices[0])
	}
}

func TestAChangeOfRateGivesBothReadingsAndItsOnset(t *testing.T) {
	onset := analysis.Onset{Since: epoch.Add(-time.Hour), Exclude: accumulate.Period{From: epoch.Add(-61 * time.Minute), To: epoch}}
	for want, rate := range map[string]analysis.Rate{
		"fallen from 92 a second to 1.8 a second, by 30.0σ in the latest 100 events. Either 98% of the array is off, or the energy scale has moved down by 89%.": {
			Ratio: 1.8 / 92, PerDayBefore: 92 * 86400, PerDay: 1.8 * 86400, EnergyShift: new(-0.89),
		},
		"risen from 40 a day to 63.2 a day, by 30.0σ in the latest 100 events. Either 58% more of the array is on, or the energy scale has moved up by 30%.": {
			Ratio: 1.58, PerDayBefore: 40, PerDay: 63.2, EnergyShift: new(0.3),
		},
	} {
		l, r := newTimeline(SpectrumRules("")...), tpResult(0)
		rate.Sigma, rate.Events, rate.Onset, r.Rate = 30, 100, onset, &rate
		l.observe(r)
		l.expect(t, "fired")
		a := l.notices[0]
		contains(t, a.Summary, want, "since about 2026-01-02 02:00", "crmon exclude add --monitor sd --from 2026-01-02T01:59:00Z --to 2026-01-02T03:00:00Z")
		if a.Onset != onset.Since || a.Exclusion != Offer(onset.Exclude) {
			t.Errorf("the alert is %+v", a)
		}
		l.RateAccepted(l.now, "the expert")
		r.Rate = &analysis.Rate{Ratio: 1}
		l.observe(r)
		l.expect(t, "fired resolved")
		if contains(t, l.notices[1].Summary, "Resolved by the expert, who accepted the new rate"); l.notices[1].Exclusion != (Offer{}) {
			t.Error("the resolution still offers an exclusion")
		}
	}
}

func TestARuleOnAFall(t *testing.T) {
	l := newTimeline(tpRule().FallsBelow(3))
	l.refit(6, 3)
	l.expect(t, "")
	l.refit(2.9, 4)
	l.expect(t, "fired")
	status, _ := json.Marshal(l.Rules()[0])
	if text := string(status); strings.Contains(text, `"above"`) || strings.Contains(text, "clear_below") || l.notices[0].Finding != "" {
		t.Errorf("the rule is %s, and its alert %+v", text, l.notices[0])
	}
	contains(t, string(status), `"below":3,"clear_above":4`, `"threshold":3`, `"state":"firing"`)
	l.refit(4.01)
	l.expect(t, "fired resolved")
	contains(t, l.notices[0].Summary, "is not seen", "2.9σ, where over 3σ was expected")
	contains(t, l.notices[1].Summary, "4.1σ, above the 4")

	l.refit(1)
	l.notices = append(l.notices, l.SetRules(l.now, []Rule{tpRule()})...)
	l.expect(t, "fired resolved fired resolved") // turned round, it is another rule
}

func TestEstablishedSuppression(t *testing.T) {
	l := newTimeline(SpectrumRules("")...)
	l.observe(bothForms(8, 7))
	l.expect(t, "fired fired")
	contains(t, l.notices[0].Instructions, "alerts.established: true")
	l.notices = append(l.notices, l.SetRules(l.now, Established(Established(l.rules)))...)
	l.observe(bothForms(8, 7))
	l.expect(t, "fired fired resolved resolved")
	contains(t, l.notices[2].Summary, "marked as established")
	l.restart(t)
	l.observe(bothForms(3.5, 3.1))
	l.expect(t, "fired fired resolved resolved")
	l.observe(bothForms(3.5, 2.9))
	if a := l.Firing(); len(a) != 1 || a[0].Rule != "suppression-lost" || a[0].Runbook != "http://crmon.example/runbook#suppression-lost" {
		t.Errorf("firing: %+v", a)
	}
}

func TestSuppressionThatIsStillToShowIsNotLost(t *testing.T) {
	l, r := newTimeline(Established(nil)...), bothForms(1, 1)
	l.observe(bothForms(4.9, 4.9))
	r.N = 9_999
	l.observe(r)
	l.expect(t, "")
	contains(t, l.Rules()[0].Reason, "not yet reached 5σ")
	r.N++
	l.observe(r)
	l.expect(t, "fired")
}

// withOutliers gives a result that two events have brought from without down to with.
func withOutliers(with, without float64) *analysis.Result {
	r := bothForms(with, with)
	r.Outliers = &analysis.Outliers{
		Sigma: 9, Count: 2, Without: bothForms(without, without),
		Events: []accumulate.TopEvent{{ID: "4114", Run: "7", Energy: 2.16e19}, {Energy: 9999}},
	}
	return r
}

func TestOutliersNeitherResolveSuppressionNorReportItsLoss(t *testing.T) {
	l := newTimeline(append(SpectrumRules(""), Established(nil)...)...)
	l.observe(bothForms(16.8, 16.8))
	l.observe(withOutliers(-7, 16.8))
	l.expect(t, "fired fired fired")
	const named = `id "4114" of run "7" at 2.16e+19 EeV, an event without an id at 9999 EeV`
	contains(t, l.Firing()[0].Unknown, "−7.0σ, and without them it is 16.8", named)
	contains(t, l.notices[2].Rule+l.notices[2].Summary, "outlier", named, "the verdict would be: Flux suppression, an observation at 16.8σ")

	l.Excluded(l.now, "the exclusion of run 3") // which has nothing to do with them
	l.observe(withOutliers(-7, math.NaN()))
	l.expect(t, "fired fired fired")

	l.observe(withOutliers(-7, 1)) // a fall that they don't explain
	l.expect(t, "fired fired fired resolved resolved fired")
}

func TestABreakThatOutliersMakeRaisesNoAlert(t *testing.T) {
	for energy, want := range map[float64]string{5: "fired", 466: ""} {
		l, r := newTimeline(NewRule("ankle", analysis.StatHardening, "all", 5)), withOutliers(0, 0)
		r.SpectrumFit = &analysis.SpectrumFit{
			Indices:  make([]analysis.Param, 2),
			Features: []analysis.Feature{{Kind: analysis.Hardening, Energy: analysis.Param{Value: energy}, Sigma: 16}},
			Points:   []analysis.FluxPoint{{ELo: 100, EHi: 126, N: 3}, {ELo: 501, EHi: 631}, {ELo: 7943, EHi: 10000, N: 1}},
		}
		l.observe(r)
		l.expect(t, want)
	}
}

func TestAResolutionByExclusionSaysSo(t *testing.T) {
	few := tpResult(9)
	few.N = 99
	for name, c := range map[string]struct {
		results []*analysis.Result
		want    string
	}{
		"it falls":            {[]*analysis.Result{tpResult(1)}, "Resolved by the exclusion of run 7 and another. In 1,000 events"},
		"too few remain":      {[]*analysis.Result{few}, "Resolved by the exclusion of run 7 and another. What remains can't be judged: 99 events"},
		"no value remains":    {[]*analysis.Result{tpResult(math.NaN())}, "Resolved by the exclusion of run 7 and another. What remains"},
		"it falls only later": {[]*analysis.Result{tpResult(4.5), tpResult(1)}, "In 1,000 events"},
	} {
		l := newTimeline(tpRule())
		l.Excluded(l.now, "an old one")
		l.refit(6)
		l.Excluded(l.now, "the exclusion of run 7")
		l.RateAccepted(l.now, "someone")
		l.Excluded(l.now, "another")
		l.restart(t)
		for _, r := range c.results {
			l.observe(r)
		}
		if l.expect(t, "fired resolved"); !strings.HasPrefix(l.notices[1].Summary, c.want) {
			t.Errorf("%s: %s", name, l.notices[1].Summary)
		}
	}
}

func TestAFitOnALimitRaisesNoAlert(t *testing.T) {
	l, r := newTimeline(append(SpectrumRules(""), healthRule(t, "refit-failing"))...), bothForms(9.7, 9.7)
	r.NoVerdict = "the index is on its limit"
	for range 5 {
		l.observe(r)
		l.wait(time.Second, time.Second)
	}
	l.expect(t, "")
	contains(t, l.Rules()[0].Reason, "the index is on its limit")
}

func TestARuleOnABreakKeepsToItsEnergies(t *testing.T) {
	gzk := NewRule("gzk", analysis.StatSoftening, "all", 5)
	gzk.Between, gzk.Robust = [2]float64{30, 200}, true
	l, r := newTimeline(gzk), tpResult(0)
	r.SpectrumFit = &analysis.SpectrumFit{
		Indices: []analysis.Param{{Value: 2.51}, {Value: 3.05}, {Value: 5.1}},
		Features: []analysis.Feature{
			{Kind: analysis.Softening, Energy: analysis.Param{Value: 13}, Sigma: 9, SigmaRobust: 8},
			{Kind: analysis.Softening, Energy: analysis.Param{Value: 46}, Sigma: 5.5, SigmaRobust: 4.9},
		},
	}
	l.observe(r)
	l.expect(t, "")
	r.SpectrumFit.Features[1].SigmaRobust = 5.1
	l.observe(r)
	l.expect(t, "fired")
	contains(t, l.notices[0].Summary, "A softening near 46 EeV, where the index goes from 3.05 to 5.10", "between 30 EeV and 200 EeV gives 5.1σ")
	gzk.Between[0] = 50
	if got := kinds(l.SetRules(l.now, []Rule{gzk})); got != "resolved" {
		t.Errorf("another range gives %q", got)
	}
}

func TestTheDefaultRules(t *testing.T) {
	var got []string
	for _, r := range slices.Concat(SpectrumRules("recent"), Established(nil), HealthRules(5*time.Second)) {
		fire, resolve := r.Levels()
		got = append(got, fmt.Sprintf("%s: %s, %.3g to %.3g, %s, %d, %s", r.Name, r.Watches(), fire, resolve, r.Severity, r.MinEvents, r.For))
		if err := r.Validate(); err != nil {
			t.Error(err)
		}
	}
	want := []string{
		"suppression-tp: tp (robust) in all, 5 to 4, critical, 100, 0s",
		"suppression-lr: lr (robust) in all, 5 to 4, critical, 100, 0s",
		"suppression-evidence: anytime (robust) in all, 3 to 2, warning, 100, 0s",
		"spectrum-drift: drift in recent, 5 to 3, critical, 100, 0s",
		"rate-change: rate in all, 5 to 3, critical, 100, 0s",
		"energy-scale: scale in all, 4 to 3, warning, 100, 0s",
		"outlier: outlier in all, 3.72 to 2.72, warning, 100, 0s",
		"suppression: finding in all, 5 to 4, critical, 100, 0s",
		"suppression-lost: lr (robust) in all, 3 to 5, critical, 100, 0s",
		"no-events: silence, 60 to 60, warning, 0, 0s",
		"none-accepted: unaccepted_arrivals, 30 to 30, warning, 0, 0s",
		"many-rejected: rejected_fraction, 0.1 to 0.05, warning, 50, 0s",
		"refit-failing: failed_refits, 2 to 1, warning, 0, 0s",
		"refit-stale: refit_age, 60 to 60, warning, 0, 0s",
		"reader-behind: behind, 30 to 10, warning, 0, 1m0s",
		"events-lost: losses, 0 to 0, critical, 0, 0s",
		"storage-failing: storage_failing, 30 to 30, critical, 0, 0s",
		"broker-down: disconnected, 60 to 60, critical, 0, 0s",
		"reader-stuck: reader_stalled, 30 to 30, critical, 0, 0s",
		"window-stuck: window_stuck, 0 to 0, warning, 0, 0s",
		"all-excluded: excluding_all, 0 to 0, warning, 0, 0s",
		"state-growing: state_unpruned, 600 to 600, warning, 0, 0s",
		"id-conflicts: id_conflicts, 0 to 0, warning, 0, 0s",
		"counted-twice: counted_twice, 0 to 0, warning, 0, 0s",
		"notices-lost: notices_lost, 0 to 0, warning, 0, 0s",
	}
	if !slices.Equal(got, want) {
		t.Errorf("the default rules are:\n%s", strings.Join(got, "\n"))
	}
}

func TestACriticalAlertNeverSaysThatItCanWait(t *testing.T) {
	rules := append(HealthRules(time.Second), Established(nil)...)
	for _, statistic := range analysis.Statistics() {
		rules = append(rules, NewRule("suppression-tp", statistic, "all", 5))
	}
	for _, rule := range rules {
		if rule.Severity = Critical; strings.Contains(strings.ToLower(rule.Advice()), "wait") {
			t.Errorf("%s: %s", rule.Watches(), rule.Advice())
		}
	}
	contains(t, tpRule().Advice(), "can wait")

	rule := tpRule()
	rule.Severity = Critical
	l := newTimeline(rule)
	l.refit(6)
	l.SetRules(l.now, []Rule{tpRule()})
	if l.refit(6); strings.Contains(l.Firing()[0].Instructions, "wait") {
		t.Errorf("an episode that stays critical says: %s", l.Firing()[0].Instructions)
	}
}

func TestOutliersResolveNothingIfTheOtherEventsCannotBeJudged(t *testing.T) {
	l, r := newTimeline(tpRule()), withOutliers(-7, 0)
	r.Outliers.Without = tpResult(math.NaN())
	l.refit(9)
	l.observe(r)
	l.expect(t, "fired")
	contains(t, l.Firing()[0].Unknown, "can't be computed without them")
}
