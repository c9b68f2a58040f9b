package study

import (
	"math"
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
