package main

import (
	"fmt"

	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
)

func spectrumBoard() board {
	b := newBoard("crmon-spectrum", "crmon: spectrum", "The flux, its breaks, and how the fits grew with the events.").
		withSpan()
	b.addSpectrumTiles()
	b.add(
		fluxPanel().Span(12).Height(12),
		withSigmaLevels(styleTests(dateGraph("The tests by the date of the events", testsHelp, sigmaUnit,
			testQueries(`max(crmon_timeline_sigma{BYDATE, statistic=%q})`)...))).Span(12).Height(12),
	)
	index := byDate("Index", "crmon_timeline_index", "")
	energy := byDate("Half flux", "crmon_timeline_half_flux_energy", "_eev")
	b.row("By the date of the events, with 68% intervals",
		index.style(dateGraph("Index", "That of the whole power law, and from 3σ on that below the fall.", "none",
			index.queries()...)).Span(12),
		energy.style(dateGraph("Energy of half flux", "Where the suppression halves the flux.", energyUnit,
			energy.queries()...)).
			NoValue("No suppression is seen in this range, crmon is down, or Prometheus lacks remote_read.").Span(12),
	)
	const feature = "{{feature}}: {{kind}}"
	const noBreaks = "Model B has no break" + orUnscraped
	b.row("Model B, at each refit",
		graph("Break energies", "Numbered from the lowest.", energyUnit,
			query{feature, `max by (feature, kind) (crmon_feature_energy_eev{WINDOW})`}).
			Min(0).NoValue(noBreaks),
		graph("Break significances", "Each against the fit without it. The thin lines are plain, the others robust.", sigmaUnit,
			query{feature, `max by (feature, kind) (crmon_feature_robust_sigma{WINDOW})`},
			query{feature + ", plain", `max by (feature, kind) (crmon_feature_sigma{WINDOW})`}).
			OverrideByRegexp("/plain$/", thin).Min(0).NoValue(noBreaks),
		graph("Indices", "Segment 1 lies below the first break.", "none",
			query{"segment {{segment}}", `max by (segment) (crmon_spectrum_index{WINDOW})`}).
			NoValue("Model B is off or has too few events"+orUnscraped),
	)
	b.addSets()
	b.row("P, DP and FP, at each refit, with 68% intervals",
		parameterGraph("Index γ", "none", parameter("P", "gamma"), parameter("DP", "gamma"), parameter("FP", "gamma")),
		parameterGraph("Break (DP) and cut-off (FP)", energyUnit, parameter("DP", "e_break"), parameter("FP", "e_half")),
		parameterGraph("Upper index δ", "none", parameter("DP", "delta")),
		parameterGraph("Cut-off width w_c", "none", parameter("FP", "w_c")),
	)
	return b
}

func (b board) addSpectrumTiles() {
	noModel := []absence{{"not fitted", reporting}}
	seen := `crmon_finding_info{WINDOW, kind=~"suppression|softening"}`
	b.add(
		tile{
			title: "Breaks", help: "The number of breaks that model B needs.",
			value: `max(crmon_spectrum_breaks{WINDOW})`, absent: noModel,
		},
		tile{
			title: "Model B", help: "Whether the deviance accepts it.",
			value: `min(crmon_spectrum_described{WINDOW})`, absent: noModel,
			words: []state{{"rejected", yellow}, {"fits", green}},
		},
		tile{
			title: "Deviance per degree", help: "About 1 if model B describes the counts.",
			value:    `max(crmon_spectrum_deviance{WINDOW} / (crmon_spectrum_degrees_of_freedom{WINDOW} > 0))`,
			decimals: new(2.0), absent: noModel,
		},
		tile{
			title: "Exposure", help: "In km² sr yr. Without it the flux has no scale.",
			value: `max(crmon_exposure_km2_sr_yr{WINDOW})`,
			absent: append([]absence{
				{"by data set", `crmon_set_info{WINDOW}`},
				{"not given", `crmon_spectrum_breaks{WINDOW}`},
			}, noModel...),
		}.asCount(),
		tile{
			title: "Margin", help: "The error of the efficiency that would explain the whole likelihood ratio.",
			value: `max(crmon_margin_ratio{WINDOW}) and ` + sigma(`WINDOW, statistic="lr"`) + ` >= 3`,
			unit:  "percentunit", decimals: new(1.0), absent: []absence{{"not needed", fitted}},
		},
		tile{
			title: "Cut-off above", help: "The 95% lower limit, while no suppression is seen.",
			value: `max(crmon_cutoff_limit_eev{WINDOW})`, unit: energyUnit,
			absent: []absence{{"not needed", seen}, {"no limit", fitted}},
		},
		tile{
			title: "Events to 5σ", help: "The forecast for the robust Anytime, if the best fit is true.",
			value: `max(crmon_forecast_events{WINDOW})`,
			absent: []absence{
				{"reached", sigma(`WINDOW, statistic="anytime_robust"`) + " >= 5"},
				{"no forecast", fitted},
			},
		}.asCount(),
		tile{
			title: "Data sets differ", help: "For a joint fit: how significantly the sets differ in shape or flux.",
			value:  `max(crmon_joint_disagreement_sigma{WINDOW})`,
			absent: []absence{{"one set", reporting + " unless on () crmon_set_info{WINDOW}"}},
		}.inSigmas(),
	)
}

// byDate is a metric of the timeline, whose errors are in the metric with _error before its unit.
func byDate(name, metric, unit string) measured {
	return measured{name, blue, "max(" + metric + unit + "{BYDATE})", func(side string) string {
		return fmt.Sprintf("max(%s_error%s{BYDATE, side=%q})", metric, unit, side)
	}}
}

func parameter(model, name string) measured {
	color := map[string]string{"P": green, "DP": blue, "FP": vermillion}[model]
	selector := fmt.Sprintf("WINDOW, model=%q, parameter=%q", model, name)
	return measured{model, color, "max(crmon_fit_parameter{" + selector + "})", func(side string) string {
		return fmt.Sprintf("max(crmon_fit_parameter_error{%s, side=%q})", selector, side)
	}}
}

func parameterGraph(title, unit string, parameters ...measured) *timeseries.PanelBuilder {
	var queries []query
	for _, p := range parameters {
		queries = append(queries, p.queries()...)
	}
	const help = "A line without a band is unconstrained: its interval reaches a limit of the fit."
	panel := graph(title, help, unit, queries...).NoValue(noFit).Span(6)
	for _, p := range parameters {
		p.style(panel)
	}
	return panel
}
