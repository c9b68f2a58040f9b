package main

import (
	"fmt"
	"slices"

	"github.com/grafana/grafana-foundation-sdk/go/common"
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

const unacknowledged = `crmon_alert_firing{MONITOR} > crmon_alert_acknowledged{MONITOR}`

const ruleStates = `2 * max by (rule) (crmon_alert_firing{MONITOR} == 1) + max by (rule) (crmon_alert_acknowledged{MONITOR})
or max by (rule) (crmon_rule_unknown{MONITOR})`

func shiftBoard() board {
	b := newBoard("crmon-shift", "crmon: shift", "Is the flux suppressed, and has the spectrum changed?")
	b.add(
		tile("State", "The monitor's most severe alert that nobody has acknowledged. Unknown means too few events, or a failed fit.", overallState).Span(6).
			Mappings(states(state{"No alerts", blue}, state{"Acknowledged", skyBlue}, state{"Unknown", grey},
				state{"Stale", grey}, state{"Alert", yellow}, state{"Critical alert", vermillion})),
		tile("Events", "Events at or above Emin in the window.", `max(crmon_window_events{WINDOW})`).Unit("locale").Decimals(0),
		sigmaTile("TP", "Tail power.", `WINDOW, statistic="tp"`),
		sigmaTile("LR", "The calibrated likelihood ratio of the better of DP and FP.", `WINDOW, statistic="lr"`),
		sigmaTile("Anytime", "Evidence that holds however often it is looked at. A sliding window has none.", `WINDOW, statistic="anytime"`),
		sigmaTile("Drift", "The largest drift of any window against the events before it.", `MONITOR, statistic="drift"`),
		tile("Last event", "Time since an event arrived.", `time() - max(crmon_last_event_timestamp_seconds{MONITOR})`).Unit("s").Decimals(0),

		sigmaGraph("Suppression", "One-sided significances. Only Anytime keeps its meaning when the best moment is picked from the curve.",
			query{"TP", sigma(`WINDOW, statistic="tp"`)}, query{"LR", sigma(`WINDOW, statistic="lr"`)},
			query{"Anytime", sigma(`WINDOW, statistic="anytime"`)}, thresholds(`WINDOW, statistic=~"tp|lr|anytime"`)).
			OverrideByName("TP", pen(blue)).OverrideByName("LR", pen(vermillion, 10, 5)).OverrideByName("Anytime", pen(green, 14, 4, 3, 4)).
			Span(14).Height(11),
		timeline("Rules", "A rule that is unknown can neither fire nor resolve. The status page has each alert's instructions.", query{"{{rule}}", ruleStates},
			state{"quiet", blue}, state{"unknown", grey}, state{"firing", vermillion}, state{"acknowledged", skyBlue}).Span(10).Height(11),

		sigmaGraph("Drift", "Each window against the events before it, whichever window is chosen above.",
			query{"{{window}}", `max by (window) (crmon_significance_sigma{MONITOR, statistic="drift"})`}, thresholds(`MONITOR, statistic="drift"`)),
		graph("Event rate", "By what became of the events.", "suffix:/s", perSecond("outcome", "crmon_events_total")).Min(0),
		graph("Events in the window", "At or above Emin.", "short", query{"events", `max(crmon_window_events{WINDOW})`}).Min(0),
	)
	b.row("Fit parameters, with 68% intervals",
		parameterGraph("Index γ", "none", fitted{"P", "gamma", green}, fitted{"DP", "gamma", blue}, fitted{"FP", "gamma", vermillion}),
		parameterGraph("Break (DP) and half-flux (FP) energy", "suffix: EeV", fitted{"DP", "e_break", blue}, fitted{"FP", "e_half", vermillion}).
			ScaleDistribution(common.NewScaleDistributionConfigBuilder().Type(common.ScaleDistributionLog).Log(2)),
		parameterGraph("Upper index δ", "none", fitted{"DP", "delta", blue}),
		parameterGraph("Cut-off width w_c", "none", fitted{"FP", "w_c", vermillion}),
	)
	return b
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
		OverrideByRegexp("/ threshold$/", slices.Concat(pen("text", 4, 4), properties{{Id: "custom.lineWidth", Value: 1}}))
}

type fitted struct{ model, parameter, color string }

// parameterGraph draws each parameter as a line in a band.
func parameterGraph(title, unit string, parameters ...fitted) *timeseries.PanelBuilder {
	var queries []query
	for _, p := range parameters {
		selector := fmt.Sprintf("WINDOW, model=%q, parameter=%q", p.model, p.parameter)
		value := "max(crmon_fit_parameter{" + selector + "})"
		errorAt := func(side string) string {
			return fmt.Sprintf("max(crmon_fit_parameter_error{%s, side=%q})", selector, side)
		}
		queries = append(queries, query{p.model, value},
			query{p.model + " low", value + " - " + errorAt("lo")}, query{p.model + " high", value + " + " + errorAt("hi")})
	}
	panel := graph(title, "A line without a band is unconstrained: its interval reaches a limit of the fit.", unit, queries...).Span(6)
	for _, p := range parameters {
		edge := slices.Concat(pen(p.color), properties{
			{Id: "custom.lineWidth", Value: 0},
			{Id: "custom.showPoints", Value: common.VisibilityModeNever},
			{Id: "custom.hideFrom", Value: common.HideSeriesConfig{Legend: true}},
		})
		panel.OverrideByName(p.model, pen(p.color)).OverrideByName(p.model+" low", edge).
			OverrideByName(p.model+" high", slices.Concat(edge, properties{{Id: "custom.fillBelowTo", Value: p.model + " low"}, {Id: "custom.fillOpacity", Value: 20}}))
	}
	return panel
}
