package main

import (
	"fmt"
	"slices"

	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/cog/variants"
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/prometheus"
	"github.com/grafana/grafana-foundation-sdk/go/text"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
	"github.com/grafana/grafana-foundation-sdk/go/trend"
)

func spectrumBoard() board {
	b := newBoard("crmon-spectrum", "crmon: spectrum", "The flux, its breaks, and the growth of the significance by the date of the events.")
	address := dashboard.StringOrArrayOfString{String: new("http://127.0.0.1:9417")}
	b.WithVariable(variable("set", "Data set", "crmon_spectrum_e3j{WINDOW}", "").IncludeAll(true).AllValue(".*").
		Current(dashboard.VariableOption{Text: dashboard.StringOrArrayOfString{String: new("All")}, Value: dashboard.StringOrArrayOfString{String: new("$__all")}}))
	b.WithVariable(dashboard.NewTextBoxVariableBuilder("page").Label("Status page").Description("crmon's address, as your browser reaches it.").
		DefaultValue(dashboard.StringOrMap{String: address.String}).Current(dashboard.VariableOption{Text: address, Value: address}))
	b.add(
		tile("Breaks", "The number of breaks that model B needs.", `max(crmon_spectrum_breaks{WINDOW})`),
		tile("Model B", "Whether the deviance accepts it.", `min(crmon_spectrum_described{WINDOW})`).Mappings(states(state{"rejected", yellow}, state{"fits", blue})),
		tile("Deviance per degree", "About 1 if model B describes the counts.",
			`max(crmon_spectrum_deviance{WINDOW} / (crmon_spectrum_degrees_of_freedom{WINDOW} > 0))`).Decimals(2),
		tile("Exposure", "In km² sr yr. Without it the flux has no scale.", `max(crmon_exposure_km2_sr_yr{WINDOW})`).Unit("locale").Decimals(0),
		tile("Margin", "The error of the efficiency that would explain the whole likelihood ratio. Shown from a plain LR of 3σ.",
			`max(crmon_margin_ratio{WINDOW}) and `+sigma(`WINDOW, statistic="lr"`)+` >= 3`).Unit("percentunit").Decimals(1),
		tile("Cut-off above", "The 95% lower limit, while LR is under 3σ.", `max(crmon_cutoff_limit_eev{WINDOW})`).Unit(energyUnit),
		tile("Events to 5σ", "The forecast for the robust Anytime, if the best fit is true.", `max(crmon_forecast_events{WINDOW})`).Unit("locale").Decimals(0),
		tile("Data sets differ", "For a joint fit: the robust significance of a spectrum for each set.", `max(crmon_joint_disagreement_sigma{WINDOW})`).
			Unit(sigmaUnit).Decimals(1).Thresholds(levels(from(3, yellow), from(5, vermillion))),
	)
	b.row("Flux", fluxPanel(), picture("Flux, as crmon draws it", "$window/flux"))
	b.row("Model B",
		graph("Break energies", "Numbered from the lowest.", energyUnit, query{featureLegend, `max by (feature, kind) (crmon_feature_energy_eev{WINDOW})`}).
			ScaleDistribution(logarithmic(2)),
		graph("Break significances", "Each against the fit without it. Quote the robust value.", sigmaUnit,
			query{featureLegend, `max by (feature, kind) (crmon_feature_robust_sigma{WINDOW})`},
			query{featureLegend + ", plain", `max by (feature, kind) (crmon_feature_sigma{WINDOW})`}).OverrideByRegexp("/plain$/", thin).Min(0),
		graph("Indices", "Segment 1 lies below the first break.", "none", query{"{{segment}}", `max by (segment) (crmon_spectrum_index{WINDOW})`}),
	)
	b.row("Significance against the date of the events", picture("Timeline, as crmon draws it", "all/timeline"), backfilledTimeline())
	b.row("Fit parameters, with 68% intervals",
		parameterGraph("Index γ", "none", fitted{"P", "gamma", green}, fitted{"DP", "gamma", blue}, fitted{"FP", "gamma", vermillion}),
		parameterGraph("Break energy (DP) and cut-off (FP)", energyUnit, fitted{"DP", "e_break", blue}, fitted{"FP", "e_half", vermillion}).
			ScaleDistribution(logarithmic(2)),
		parameterGraph("Upper index δ", "none", fitted{"DP", "delta", blue}),
		parameterGraph("Cut-off width w_c", "none", fitted{"FP", "w_c", vermillion}),
	)
	return b
}

const (
	energyUnit    = "suffix: EeV"
	featureLegend = "{{feature}}: {{kind}}"
)

func logarithmic(base float64) *common.ScaleDistributionConfigBuilder {
	return common.NewScaleDistributionConfigBuilder().Type(common.ScaleDistributionLog).Log(base)
}

// picture shows one of the status page's plots, which the viewer's browser fetches.
// The end of the time range in its address renews it at each refresh.
func picture(title, plot string) *text.PanelBuilder {
	return text.NewPanelBuilder().Title(title).Description("Fetched from the address in Status page, above.").Span(12).Height(12).Mode(text.TextModeHTML).
		Content(`<img src="${page:raw}/plots/$monitor/` + plot + `.svg?at=${__to}" alt="crmon's status page is out of reach, or has no such plot yet" width="100%" height="100%">`)
}

// fluxPanel draws E³J against lg E. Each curve is a table with the label lg_e, which becomes the x axis.
func fluxPanel() *trend.PanelBuilder {
	var queries []cog.Builder[variants.Dataquery]
	names := map[string]string{}
	for curve, c := range []struct{ label, name string }{{"data", "Data"}, {"lo", "Low"}, {"hi", "High"}, {"model", "Model B"}} {
		id := string(rune('A' + curve))
		expr := fmt.Sprintf(`max by (lg_e) (crmon_spectrum_e3j{WINDOW, set=~"$set", curve=%q} > 0)`, c.label)
		queries = append(queries, prometheus.NewDataqueryBuilder().Datasource(source).RefId(id).Expr(selectors.Replace(expr)).Instant().Format(prometheus.PromQueryFormatTable))
		names["Value #"+id] = c.name
	}
	type object = map[string]any
	panel := trend.NewPanelBuilder().Title("E³J against lg(E/eV)").Datasource(source).Span(12).Height(12).Targets(queries).NoValue("no data").
		Description("In EeV² per km² sr yr, or in arbitrary units without an exposure. The band is the 68% interval. For a joint fit, choose one data set above.").
		XField("lg_e").LineWidth(2).ScaleDistribution(logarithmic(10)).
		Legend(common.NewVizLegendOptionsBuilder().ShowLegend(true).DisplayMode(common.LegendDisplayModeList).Placement(common.LegendPlacementBottom)).
		Tooltip(common.NewVizTooltipOptionsBuilder().Mode(common.TooltipDisplayModeMulti).Sort(common.SortOrderNone))
	for _, step := range []dashboard.DataTransformerConfig{
		{Id: "merge", Options: object{}},
		{Id: "convertFieldType", Options: object{"conversions": []object{{"targetField": "lg_e", "destinationType": "number"}}}},
		{Id: "sortBy", Options: object{"sort": []object{{"field": "lg_e"}}}},
		{Id: "organize", Options: object{"excludeByName": object{"Time": true}, "renameByName": names}},
	} {
		panel.WithTransformation(step)
	}
	return panel.OverrideByName("lg_e", properties{{Id: "custom.scaleDistribution", Value: object{"type": common.ScaleDistributionLinear}}}).
		OverrideByName("Data", slices.Concat(pen("text"), properties{{Id: "custom.drawStyle", Value: common.GraphDrawStylePoints}})).
		OverrideByName("Model B", pen(blue)).OverrideByName("Low", bandEdge(grey)).OverrideByName("High", bandTop(grey, "Low"))
}

// backfilledTimeline takes the last sample of each step, since the samples are days to months apart.
func backfilledTimeline() *timeseries.PanelBuilder {
	return graph("Timeline, from a backfill", "Empty until the timeline has been loaded into Prometheus: see Timeline in docs/dashboards.md.", sigmaUnit,
		query{"{{statistic}}", `max by (statistic) (last_over_time(crmon_timeline_sigma{MONITOR}[$__interval]))`}).
		TimeFrom("25y").SpanNulls(common.BoolOrFloat64{Bool: new(true)}).OverrideByRegexp("/^(tp|lr|anytime)$/", thin).Span(12).Height(12)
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
		panel.OverrideByName(p.model, pen(p.color)).OverrideByName(p.model+" low", bandEdge(p.color)).OverrideByName(p.model+" high", bandTop(p.color, p.model+" low"))
	}
	return panel
}

// bandEdge hides a series that only bounds a band.
func bandEdge(color string) properties {
	return slices.Concat(pen(color), properties{
		{Id: "custom.lineWidth", Value: 0},
		{Id: "custom.showPoints", Value: common.VisibilityModeNever},
		{Id: "custom.hideFrom", Value: common.HideSeriesConfig{Legend: true}},
	})
}

// bandTop fills down to the series of this name.
func bandTop(color, lower string) properties {
	return slices.Concat(bandEdge(color), properties{{Id: "custom.fillBelowTo", Value: lower}, {Id: "custom.fillOpacity", Value: 20}})
}
