package study

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
)

func ruleAt(statistic analysis.Statistic, window string, above float64) alerts.Rule {
	rule := alerts.NewRule(string(statistic)+"-"+window, statistic, window, above)
	rule.ForRefits = 1
	return rule
}

func alarms(t *testing.T, sp analysis.Spectrum, s analysis.Settings, o StreamOptions) []RuleAlarms {
	streams := must((&Runner{Seed: 1}).Null(t.Context(), sp, s, NullOptions{Streams: o})).Streams
	if streams.Failed > 0 {
		t.Errorf("%d looks failed", streams.Failed)
	}
	return streams.Rules
}

func TestAnytimeSurvivesBeingWatchedAndTPDoesNot(t *testing.T) {
	const streams = 100
	got := alarms(t, pureLaw, turnOn, StreamOptions{
		Count: streams, Events: 1e5, LookEvery: 100, LookGrowth: 0.5, Windows: []accumulate.Window{{Name: "all"}},
		Rules: []alerts.Rule{ruleAt(analysis.StatAnytime, "all", 1), ruleAt(analysis.StatTP, "all", 1)},
	})
	const nominal = 0.1587
	if anytime, tp := got[0].Chance, got[1].Chance; anytime > nominal || tp < 2*nominal {
		t.Errorf("1 sigma was passed by anytime in %g of the streams and by TP in %g; one look passes it in %g", anytime, tp, nominal)
	}
}

func TestRulesFireOnSuppressedStreamsAndDriftStaysQuiet(t *testing.T) {
	const streams = 4
	got := alarms(t, analysis.Spectrum{Model: analysis.DP, Gamma: 2.75, ECut: 3, Delta: 4.75}, smeared, StreamOptions{
		Count: streams, Events: 36525, LookEvery: 100, LookGrowth: 0.5, EventsPerDay: 100, RefitInterval: 5 * time.Second, RunEvents: 5000,
		Windows: []accumulate.Window{{Name: "all"}, {Name: "month", Duration: 30 * 24 * time.Hour}, {Name: "run", PerRun: true}},
		Rules:   []alerts.Rule{ruleAt(analysis.StatTP, "all", 5), ruleAt(analysis.StatDrift, "month", 5), ruleAt(analysis.StatDrift, "run", 5)},
	})
	if tp := got[0]; tp.Fired != streams || tp.ChanceLimit != 1 {
		t.Errorf("TP: %+v", tp.AlarmCounts)
	}
	for _, drift := range got[1:] {
		// Each stream lasts a year. With none seen, the limits are 1 - 0.05^(1/n) and -ln 0.05.
		near(t, "the limit on the chance", drift.ChanceLimit, 1-math.Pow(0.05, 1.0/streams), 1e-9)
		near(t, "the limit on alarms a year", *drift.PerYearLimit, -math.Log(0.05)/streams, 1e-9)
	}
}

func TestWindowByDurationNeedsARate(t *testing.T) {
	got := alarms(t, pureLaw, ideal, StreamOptions{
		Count: 1, Events: 1000, LookEvery: 100, Windows: []accumulate.Window{{Name: "day", Duration: 24 * time.Hour}},
		Rules: []alerts.Rule{ruleAt(analysis.StatTP, "day", 5)},
	})
	if got[0].AlarmCounts != nil || got[0].Skipped == "" {
		t.Errorf("got %+v", got[0])
	}
}

func TestDefaultDriftRuleSeesSaturation(t *testing.T) {
	const steady, step, streams = 100_000, 250, 21
	rules := alerts.SpectrumRules("recent")
	recent := watch{Window: accumulate.Window{Name: "recent", Events: 10_000}, length: 10_000, analyst: analystFor(smeared, nil)}
	for _, sp := range []analysis.Spectrum{
		{Model: analysis.DP, Gamma: 2.75, ECut: 10, Delta: 4.75},
		{Model: analysis.DP, Gamma: 2.75, ECut: 5, Delta: 4.75},
		{Model: analysis.FP, Gamma: 2.75, ECut: 10, WC: 0.1},
	} {
		source := must(NewSource(sp, smeared))
		delays := must(Each(t.Context(), &Runner{Seed: 1}, streams, func(rng *rand.Rand) float64 {
			events, machine := source.Energies(rng, steady), alerts.NewMachine("test", rules, "")
			all := accumulate.Summarize(1, events)
			for len(events) < 2*steady {
				for _, energy := range source.Energies(rng, step) {
					events = append(events, min(energy, 12))
					all.Add(min(energy, 12))
				}
				result, _ := recent.analyze(recent.input(all, events, int64(len(events))))
				result.Window = recent.Name
				if len(machine.Observe(time.Unix(int64(len(events)), 0), result)) > 0 {
					break
				}
			}
			return float64(len(events) - steady)
		}))
		d := describe(delays)
		if t.Logf("%s: fired after a median of %g events, and at most %g", Describe(sp), d.Median, d.quantile(1)); d.quantile(1) > 10_000 {
			t.Error("want at most 10,000")
		}
	}
}
