package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/prometheus"
	"github.com/grafana/grafana-foundation-sdk/go/trend"
)

// setColors are for the data sets of a joint fit, by their numbers. Later ones take Grafana's colours.
var setColors = []string{blue, vermillion, green, yellow, purple, skyBlue}

// noFlux is the name of a series that stands in for the spectrum, since an empty trend panel can't say why.
const noFlux = "No spectrum: there are too few events, model B is off, or crmon was not scraped at the range's end"

// fluxPanel draws E³J against lg E. Its query gives a table of lg_e, series and value, which the
// transformations turn into a column for each series.
func fluxPanel() *trend.PanelBuilder {
	const x = `lg_e\series` // as groupingToMatrix names it
	table := target(0, query{expr: fluxTable()}).Instant().Format(prometheus.PromQueryFormatTable)
	panel := trend.NewPanelBuilder().Title("Spectrum").Datasource(source).Targets(targets{table}).
		Description("Dots are the data, in their 68% band, and the line is model B, dashed at its systematic errors. " +
			"A large pale dot is the 90% upper limit of an empty bin. Without an exposure the scale is arbitrary. " +
			"The sets of a joint fit are on their common energy scale.").
		XField(x).NoValue(noFlux).AxisLabel("E³J (EeV² per km² sr yr, or arbitrary)").ScaleDistribution(logarithmic(10)).
		LineWidth(2).ShowPoints(common.VisibilityModeNever).SpanNulls(common.BoolOrFloat64{Bool: new(true)}).
		ColorScheme(dashboard.NewFieldColorBuilder().Mode(dashboard.FieldColorModeIdPaletteClassic)).
		Legend(legend()).Tooltip(tooltip(common.TooltipDisplayModeMulti))
	for _, step := range []dashboard.DataTransformerConfig{
		{Id: "sortBy", Options: object{"sort": []object{{"field": "series"}}}}, // for the legend
		{Id: "groupingToMatrix", Options: object{
			"rowField": "lg_e", "columnField": "series", "valueField": "Value", "emptyValue": "null",
		}},
		{Id: "convertFieldType", Options: object{
			"conversions": []object{{"targetField": x, "destinationType": "number"}},
		}},
		{Id: "sortBy", Options: object{"sort": []object{{"field": x}}}},
	} {
		panel.WithTransformation(step)
	}
	panel.OverrideByName(x, properties{
		{Id: "custom.axisLabel", Value: "lg(E/eV)"},
		{Id: "custom.scaleDistribution", Value: object{"type": common.ScaleDistributionLinear}},
	})
	panel.OverrideByName(noFlux, properties{
		{Id: "custom.lineWidth", Value: 0},
		{Id: "custom.axisPlacement", Value: common.AxisPlacementHidden},
		{Id: "color", Value: object{"mode": "fixed", "fixedColor": grey}},
	})
	panel.OverrideByRegexp(`/^(Data|Upper limits)/`, properties{
		{Id: "custom.drawStyle", Value: common.GraphDrawStylePoints},
	})
	panel.OverrideByRegexp(`/^(Low|High) /`, slices.Concat(unlisted, properties{{Id: "custom.lineWidth", Value: 0}}))
	styleSet(panel, "", "text", blue)
	for i, color := range setColors {
		styleSet(panel, fmt.Sprint(" ", i+1), color, color)
	}
	return panel
}

// styleSet colours the series of the data set with this suffix.
func styleSet(panel *trend.PanelBuilder, suffix, data, model string) {
	const pale = "70" // as the alpha of a colour
	panel.OverrideByRegexp("/^Data"+suffix+"(:.*)?$/", dots(data, 7)).
		OverrideByName("Upper limits"+suffix, dots(model+pale, 13)).
		OverrideByName("Model B"+suffix, pen(model)).
		OverrideByRegexp("/^Systematic (low|high)"+suffix+"$/", slices.Concat(pen(model, 4, 4), thin, unlisted)).
		OverrideByName("Low"+suffix, bandEdge(model)).
		OverrideByName("High"+suffix, bandTop(model, "Low"+suffix))
}

// fluxTable names its series "Data", "Low" and so on for one data set,
// and "Data 1: NAME", "Low 1" and so on for several.
func fluxTable() string {
	curve := func(name string) string {
		return fmt.Sprintf(`max by (set, lg_e) (crmon_spectrum_e3j{WINDOW, curve=%q} > 0)`, name)
	}
	var parts []string
	for _, c := range []struct{ name, expr string }{
		{"Data", curve("data")},
		{"Upper limits", curve("hi") + " unless " + curve("data")},
		{"Model B", curve("model")},
		{"Systematic low", curve("sys_lo")},
		{"Systematic high", curve("sys_hi")},
		{"Low", curve("lo")},
		{"High", curve("hi") + " and " + curve("data")},
	} {
		parts = append(parts, labelled(c.expr, "series", c.name))
	}
	all := "(" + strings.Join(parts, "\nor ") + ")"
	joint := `label_join(` + all + withSetLabels + `, "series", " ", "series", "number")`
	joint = `label_join(` + joint + `, "named", ": ", "series", "name")`
	joint = `label_replace(` + joint + `, "series", "$1", "named", "(Data.*)")`
	ends := labelled("vector(1)", "lg_e", "18") + " or " + labelled("vector(1)", "lg_e", "21")
	placeholder := labelled(ends, "series", noFlux)
	return "max by (lg_e, series) (" + firstOf(joint, all, placeholder) + ")"
}
