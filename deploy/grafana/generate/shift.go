package main

import (
	"slices"

	"github.com/grafana/grafana-foundation-sdk/go/stat"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
)

const sigmaUnit = "suffix:σ"

// overallState is the first of its lines that has a value, and has none when crmon is gone.
const overallState = `5 * group(` + unacknowledged + ` and on (rule) crmon_rule_info{MONITOR, severity="critical"})
or 4 * group(` + unacknowledged + `)
or 3 * group(time() - crmon_last_refit_timestamp_seconds{WINDOW} > on (instance) group_left 3 * crmon_refit_interval_seconds + 60)
or 3 * group(crmon_ready == 0 and on (instance) crmon_monitor_active{MONITOR} == 1)
or 2 * group(crmon_result_ok{WINDOW} == 0)
or 2 * (min(crmon_rule_unknown{MONITOR} and on (rule) crmon_rule_info{MONITOR, window!=""}) == 1)
or group(crmon_alert_firing{MONITOR} == 1)
or 0 * group(crmon_result_ok{WINDOW})`

const unacknowledged = `crmon_alert_firing{MONITOR} > crmon_alert_acknowledged{MONITOR} unless crmon_alert_silenced{MONITOR} == 1`

const ruleStates = `4 * max by (rule) (crmon_alert_silenced{MONITOR} == 1)
or 2 * max by (rule) (crmon_alert_firing{MONITOR} == 1) + max by (rule) (crmon_alert_acknowledged{MONITOR})
or max by (rule) (crmon_rule_unknown{MONITOR})`

func shiftBoard() board {
	b := newBoard("crmon-shift", "crmon: shift", "Is the flux suppressed, and has the spectrum changed?")
	b.add(
		tile("State", "The monitor's most severe alert that nobody has acknowledged or silenced. Unknown means too few events, or a failed fit.", overallState).
			Mappings(states(state{"No alerts", blue}, state{"In hand", skyBlue}, state{"Unknown", grey},
				state{"Stale", grey}, state{"Alert", yellow}, state{"Critical alert", vermillion})),
		tile("Events", "Events at or above Emin in the window.", `max(crmon_window_events{WINDOW})`).Unit("locale").Decimals(0),
		sigmaTile("TP", "Tail power, robust.", `WINDOW, statistic="tp_robust"`),
		sigmaTile("LR", "The calibrated likelihood ratio of the better of DP and FP, robust. This is the number to quote.", `WINDOW, statistic="lr_robust"`),
		sigmaTile("Anytime", "Evidence that holds however often it is looked at, robust. A sliding window has none.", `WINDOW, statistic="anytime_robust"`),
		sigmaTile("Drift", "The largest drift of any window against the events before it.", `MONITOR, statistic="drift"`),
		sigmaTile("Rate", "The latest rate of events against the earlier one.", `MONITOR, statistic="rate"`),
		tile("Last event", "Time since an event arrived.", `time() - max(crmon_last_event_timestamp_seconds{MONITOR})`).Unit("s").Decimals(0),

		suppressionGraph().Span(14).Height(11),
		timeline("Rules", "A rule that is unknown can neither fire nor resolve. The status page has each alert's instructions.", query{"{{rule}}", ruleStates},
			state{"quiet", blue}, state{"unknown", grey}, state{"firing", vermillion}, state{"acknowledged", skyBlue}, state{"silenced", green}).Span(10).Height(11),

		sigmaGraph("Drift", "Each window against the events before it, whichever window is chosen above.",
			query{"{{window}}", `max by (window) (crmon_significance_sigma{MONITOR, statistic="drift"})`}, thresholds(`MONITOR, statistic="drift"`)),
		sigmaGraph("Change of rate", "The latest rate against the earlier one.", query{"rate", sigma(`MONITOR, statistic="rate"`)}, thresholds(`MONITOR, statistic="rate"`)),
		graph("Rate by event time", "Events at or above Emin, by their own times, so a replay or a backlog is no change.", "suffix:/s",
			query{"latest", `max(crmon_event_rate_per_second{MONITOR})`},
			query{"earlier", `max(crmon_event_rate_per_second{MONITOR} / (crmon_event_rate_ratio{MONITOR} > 0))`}).Min(0),

		graph("Arriving events", "By what became of them.", "suffix:/s", perSecond("outcome", "crmon_events_total")).Min(0),
		graph("Events in the window", "At or above Emin, and those that exclusions leave out.", "short",
			query{"counted", `max(crmon_window_events{WINDOW})`}, query{"excluded", `max(crmon_excluded_events{WINDOW})`}).Min(0),
		graph("Outliers and decisions", "Events that stand apart at the top, and the exclusions and silences in force.", "short",
			query{"outliers", `max(crmon_outlier_events{WINDOW})`}, query{"exclusions", `max(crmon_exclusions{MONITOR})`},
			query{"{{state}} silences", `max by (state) (crmon_silences{MONITOR})`}).Min(0).Decimals(0),
	)
	return b
}

func suppressionGraph() *timeseries.PanelBuilder {
	lines := []struct {
		label, statistic string
		pen              properties
	}{{"TP", "tp", pen(blue)}, {"LR", "lr", pen(vermillion, 10, 5)}, {"Anytime", "anytime", pen(green, 14, 4, 3, 4)}}
	var queries []query
	for _, l := range lines {
		queries = append(queries, query{l.label, sigma(`WINDOW, statistic="` + l.statistic + `_robust"`)},
			query{l.label + ", plain", sigma(`WINDOW, statistic="` + l.statistic + `"`)})
	}
	panel := sigmaGraph("Suppression", "One-sided robust significances, with the plain ones thin. Only Anytime keeps its meaning when the best moment is picked from the curve.",
		append(queries, thresholds(`WINDOW, statistic=~"tp|lr|anytime"`))...)
	for _, l := range lines {
		panel.OverrideByName(l.label, l.pen).OverrideByName(l.label+", plain", slices.Concat(l.pen, thin))
	}
	return panel
}

func sigma(selector string) string { return "max(crmon_significance_sigma{" + selector + "})" }

func thresholds(selector string) query {
	return query{"{{rule}} threshold", "max by (rule) (crmon_rule_threshold{" + selector + "})"}
}

func sigmaTile(title, description, selector string) *stat.PanelBuilder {
	return tile(title, description+" Yellow from 3σ, vermillion from 5σ.", sigma(selector)).
		Unit(sigmaUnit).Decimals(2).Thresholds(levels(from(3, yellow), from(5, vermillion)))
}

func sigmaGraph(title, description string, queries ...query) *timeseries.PanelBuilder {
	return graph(title, description+" Thin dashed lines are the rules' thresholds.", sigmaUnit, queries...).AxisSoftMin(0).AxisSoftMax(6).
		OverrideByRegexp("/ threshold$/", slices.Concat(pen("text", 4, 4), thin))
}
