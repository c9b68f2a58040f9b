package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
)

func shiftBoard() board {
	b := newBoard("crmon-shift", "crmon: shift", "Is the flux suppressed, and is there anything to do?").withSpan()
	b.addFinding()
	b.addCrew()
	scale := measured{"Energy scale", blue, `max(crmon_timeline_energy_scale{BYDATE})`, func(string) string {
		return `max(crmon_timeline_energy_scale_error{BYDATE})`
	}}
	b.row("The detector",
		dateGraph("Rate by the date of the events", "Events at or above Emin, the excluded ones too.", perDayUnit,
			query{"Rate", `max(crmon_timeline_rate_per_day{BYDATE})`}).Min(0).OverrideByName("Rate", pen(blue)).
			NoValue("No rate in this range: there are no events, the monitor is a combination, "+
				"crmon is down, or Prometheus lacks remote_read.").Span(12),
		scale.style(dateGraph("Energy scale by the date of the events",
			"What each stretch's events per exposure imply, over the usual, with its error.", "none", scale.queries()...)).
			NoValue("No energy scale in this range: it takes four months of events, with their exposure or "+
				"one per year, and a running crmon that Prometheus reads from.").Span(12),
		sigmaGraph("Change of rate and scale", "The latest events, and the latest months, against the earlier ones.",
			query{"{{statistic}}", `max by (statistic) (crmon_significance_sigma{MONITOR, statistic=~"rate|scale"})`},
			thresholds(`MONITOR, statistic=~"rate|scale"`)).
			NoValue("There are too few events, the monitor is a combination"+orUnscraped).Span(12),
		sigmaGraph("Drift", "Each window against the events before it, whichever window is chosen above.",
			query{"{{window}}", `max by (window) (crmon_significance_sigma{MONITOR, statistic="drift"})`},
			thresholds(`MONITOR, statistic="drift"`)).
			NoValue("No sliding window has enough events before it"+orUnscraped).Span(12),
	)
	b.row("The tests, as they stood at each refit",
		suppressionGraph(),
		countGraph("Events in the window", "At or above Emin, and those that exclusions leave out.",
			query{"counted", `max(crmon_window_events{WINDOW})`},
			query{"excluded", `max(crmon_excluded_events{WINDOW})`}),
		countGraph("Outliers and decisions", "Events that stand apart at the top, and the exclusions and silences.",
			query{"outliers", `max(crmon_outlier_events{WINDOW})`},
			query{"exclusions", `max(crmon_exclusions{MONITOR})`},
			query{"{{state}} silences", `max by (state) (crmon_silences{MONITOR})`}),
	)
	return b
}

// waiting is the alerts that nobody has acknowledged or silenced.
const waiting = `(crmon_alert_firing{MONITOR} > crmon_alert_acknowledged{MONITOR}` +
	` unless crmon_alert_silenced{MONITOR} == 1)`

const waitingCritical = waiting + ` and on (monitor, rule) crmon_rule_info{MONITOR, severity="critical"}`

func (b board) addCrew() {
	const lastArrival = `max(crmon_last_event_timestamp_seconds{MONITOR})`
	const stopped = `crmon_alert_firing{MONITOR, rule="no-events"} == 1`
	const sliding = `crmon_result_ok{MONITOR, window!="all"}`
	combination := absence{"see its members", `crmon_monitor_members{MONITOR} > 0`}
	anyAlert := labelled("max(("+ruleStates()+") != 1)", "rule", "Any alert") // 1 is unknown
	const severities = `2 * (` + waitingCritical + `) or ` + waiting
	// The alerts of another monitor, such as a member or a band, are one part, named after it.
	others := strings.ReplaceAll(severities, "MONITOR", `monitor!="$monitor"`)
	elsewhere := `label_replace(max by (monitor) (` + others + `), "rule", "on $1", "monitor", "(.*)")`
	b.row("For the crew",
		stateTile(),
		tile{
			title: "Waiting for the crew", width: 20,
			help: "Alerts that nobody has acknowledged or silenced, the critical ones in vermillion, " +
				"and the other monitors that have any. " +
				"The status page says what to do about each.",
			value: firstOf(
				"max by (rule) ("+severities+")\nor "+elsewhere,
				labelled(when(0, reporting), "rule", "Nothing")),
			named: "rule",
			words: []state{{"Nothing", green}, {"alert", yellow}, {"critical", vermillion}},
		},
		tile{
			title: "Last event", width: 4, help: "Time since an event arrived.",
			value: "time() - " + lastArrival, unit: ageUnit, decimals: new(0.0),
			absent: []absence{combination, {"none yet", reporting}},
		},
		tile{
			title: "Rate", width: 4, help: "The latest rate of events at or above Emin, by their own times.",
			value: `86400 * max(crmon_event_rate_per_second{MONITOR, window="all"}) unless on () ` + stopped,
			unit:  perDayUnit, absent: []absence{combination, {"stopped", stopped}},
		},
		tile{
			title: "Change of rate", width: 4, help: "The latest rate against the earlier one.",
			value: sigma(`MONITOR, statistic="rate"`), absent: []absence{combination},
		}.inSigmas(),
		tile{
			title: "Change of scale", width: 4,
			help:   "The latest months' events per exposure against the earlier ones.",
			value:  sigma(`MONITOR, statistic="scale"`),
			absent: []absence{combination, {"not tested", fitted}},
		}.inSigmas(),
		tile{
			title: "Drift", width: 4, help: "The largest drift of any sliding window against the events before it.",
			value: sigma(`MONITOR, statistic="drift"`),
			absent: []absence{
				{"no window", reporting + " unless on () " + sliding},
				{"not yet", fitted},
			},
		}.inSigmas(),
		tile{
			title: "Outliers", width: 4, help: "Events that stand apart at the top, and leave the window without a verdict.",
			value: firstOf(`max(crmon_outlier_events{WINDOW})`, when(0, fitted)),
			words: []state{{"none", green}}, levels: []dashboard.Threshold{from(1, yellow)},
		},
		strips("Rules", "The worst alert in each step, and the rules that were not quiet. "+
			"A rule that is unknown can neither fire nor resolve.",
			query{"{{rule}}", anyAlert + "\nor (" + ruleStates() + ") > 0"},
			state{"quiet", green}, state{"unknown", grey}, state{"silenced", blue},
			state{"acknowledged", skyBlue}, state{"firing", vermillion}).
			NoValue("The monitor has no rules"+orUnscraped).Span(16).Height(8),
		countGraph("Events in the hour before", "As they arrived, by what became of them.",
			query{"{{outcome}}", countedIn("1h", "outcome", "crmon_events_total")}).NoValue(noReader).Height(8),
	)
}

func stateTile() tile {
	const overdue = `time() - crmon_last_refit_timestamp_seconds{WINDOW}` +
		` > on (instance) group_left 3 * crmon_refit_interval_seconds + 60`
	const unarmed = `min(crmon_rule_unknown{MONITOR} and on (rule) crmon_rule_info{MONITOR, window!=""}) == 1`
	return tile{
		title: "State", width: 4,
		help: "The monitor's most severe alert that waits. Not armed means too few events, or a failed fit.",
		value: firstOf(
			when(5, waitingCritical),
			when(7, `crmon_excluding_all{MONITOR} == 1`),
			when(4, waiting),
			when(3, overdue),
			when(3, `crmon_ready == 0 and on (instance) crmon_monitor_active{MONITOR} == 1`),
			when(2, `crmon_result_ok{WINDOW} == 0`),
			when(2, unarmed),
			when(1, `crmon_alert_firing{MONITOR} == 1`),
			when(0, reporting),
			when(6, `max(up{JOB}) == 0`)),
		words: []state{
			{"No alerts", green}, {"In hand", skyBlue}, {"Not armed", grey}, {"Stale", grey},
			{"Alert", yellow}, {"Critical alert", vermillion}, {"crmon is down", vermillion},
			{"All events excluded", yellow},
		},
	}
}

// ruleStates is each rule's worst state in a step. An alert waited if it fired in more scrapes than it
// was acknowledged in, and in more than it was silenced in.
func ruleStates() string {
	scrapes := func(gauge string) string { return "sum by (rule) (" + overStep("sum", gauge+"{MONITOR}") + ")" }
	firing := scrapes("crmon_alert_firing")
	acknowledged, silenced := scrapes("crmon_alert_acknowledged"), scrapes("crmon_alert_silenced")
	return fmt.Sprintf(`4 * sgn((%[1]s > %[2]s) > %[3]s)
or 2 * sgn(%[3]s > 0)
or 3 * sgn(%[2]s > 0)
or sgn(%[4]s)`, firing, acknowledged, silenced, scrapes("crmon_rule_unknown"))
}

// tests are the tests for suppression, each with its pen.
var tests = []struct {
	label, statistic string
	pen              properties
}{
	{"TP", "tp", pen(blue)},
	{"LR", "lr", pen(vermillion, 10, 5)},
	{"Anytime", "anytime", pen(green, 14, 4, 3, 4)},
}

// testQueries gives each test's robust and plain value, from an expression with %q for the statistic.
func testQueries(expr string) (queries []query) {
	for _, t := range tests {
		queries = append(queries,
			query{t.label, fmt.Sprintf(expr, t.statistic+"_robust")},
			query{t.label + ", plain", fmt.Sprintf(expr, t.statistic)})
	}
	return queries
}

func styleTests(panel *timeseries.PanelBuilder) *timeseries.PanelBuilder {
	for _, t := range tests {
		panel.OverrideByName(t.label, t.pen).OverrideByName(t.label+", plain", slices.Concat(t.pen, thin))
	}
	return panel
}

const testsHelp = "One-sided robust significances, with the plain ones thin. " +
	"Only Anytime keeps its meaning when the best moment is picked from the curve."

func suppressionGraph() *timeseries.PanelBuilder {
	queries := testQueries(sigma(`WINDOW, statistic=%q`))
	queries = append(queries, thresholds(`WINDOW, statistic=~"finding|tp|lr|anytime"`))
	return styleTests(sigmaGraph("Suppression", testsHelp, queries...))
}

func thresholds(selector string) query {
	return query{"{{rule}} threshold", "max by (rule) (crmon_rule_threshold{" + selector + "} and on (rule) " +
		"crmon_rule_unknown{MONITOR} == 0)"}
}

func sigmaGraph(title, help string, queries ...query) *timeseries.PanelBuilder {
	return graph(title, help+" Thin dashed lines are the rules' thresholds.", sigmaUnit, queries...).
		NoValue("There are too few events"+orUnscraped).AxisSoftMin(0).AxisSoftMax(6).
		OverrideByRegexp("/ threshold$/", slices.Concat(pen("text", 4, 4), thin, unlisted))
}
