package main

import (
	"slices"

	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/statetimeline"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"

	"crmon/internal/present/human"
)

// What an empty panel says.
const (
	notScraped  = "Prometheus scraped nothing from crmon in this range."
	orUnscraped = ", or crmon was not scraped in this range."
	noReader    = "A combination reads no events: choose one of its members or bands. " +
		"Or crmon was not scraped in this range."
	noFit  = "There are too few events for a fit" + orUnscraped
	noPast = "No curve in this range: there are too few events by then, crmon is down, " +
		"or Prometheus lacks the remote_read of crmon's prometheus.yml."
)

func legend() *common.VizLegendOptionsBuilder {
	return common.NewVizLegendOptionsBuilder().ShowLegend(true).
		DisplayMode(common.LegendDisplayModeList).Placement(common.LegendPlacementBottom)
}

func tooltip(mode common.TooltipDisplayMode) *common.VizTooltipOptionsBuilder {
	return common.NewVizTooltipOptionsBuilder().Mode(mode).Sort(common.SortOrderNone)
}

func logarithmic(base float64) *common.ScaleDistributionConfigBuilder {
	return common.NewScaleDistributionConfigBuilder().Type(common.ScaleDistributionLog).Log(base)
}

// graph draws lines that break where data are missing.
func graph(title, help, unit string, queries ...query) *timeseries.PanelBuilder {
	return timeseries.NewPanelBuilder().Title(title).Description(help).Datasource(source).Span(8).Height(7).
		Targets(overRange(queries...)).Unit(unit).NoValue(notScraped).
		LineWidth(2).ShowPoints(common.VisibilityModeNever).SpanNulls(common.BoolOrFloat64{Bool: new(false)}).
		ColorScheme(dashboard.NewFieldColorBuilder().Mode(dashboard.FieldColorModeIdPaletteClassic)).
		Legend(legend()).Tooltip(tooltip(common.TooltipDisplayModeMulti))
}

// countGraph draws whole numbers.
func countGraph(title, help string, queries ...query) *timeseries.PanelBuilder {
	return graph(title, help, "locale", queries...).Min(0).AxisSoftMax(4).Decimals(0)
}

// dateGraph draws series by the date of the events, over all of them unless the range is a fixed one,
// and shades the excluded periods.
func dateGraph(title, help, unit string, queries ...query) *timeseries.PanelBuilder {
	const excluded = "Excluded"
	// A shade with no curve would keep an empty panel from saying why it is empty.
	shaded := "max(" + overStep("max", "crmon_timeline_excluded{BYDATE}") + ") > 0 and on () " + queries[0].expr
	queries = append(queries, query{excluded, shaded})
	help += " It covers all events, whichever window is chosen. Drag across it to zoom."
	// A scale of its own, from 0 to 1, makes the shade as high as the panel.
	shade := slices.Concat(pen(purple), properties{
		{Id: "min", Value: 0},
		{Id: "max", Value: 1},
		{Id: "unit", Value: "bool_yes_no"},
		{Id: "custom.scaleDistribution", Value: object{"type": common.ScaleDistributionLinear}},
		{Id: "custom.axisPlacement", Value: common.AxisPlacementHidden},
		{Id: "custom.thresholdsStyle", Value: object{"mode": common.GraphThresholdsStyleModeOff}},
		{Id: "custom.lineWidth", Value: 0},
		{Id: "custom.fillOpacity", Value: 30},
	})
	return graph(title, help, unit, queries...).TimeFrom("$span").NoValue(noPast).
		LineInterpolation(common.LineInterpolationStepAfter).OverrideByName(excluded, shade)
}

// withSigmaLevels draws dashed lines at 3σ and 5σ.
func withSigmaLevels(panel *timeseries.PanelBuilder) *timeseries.PanelBuilder {
	steps := []dashboard.Threshold{
		{Color: blank}, from(human.EvidenceSigma, yellow), from(human.ObservationSigma, vermillion),
	}
	return panel.AxisSoftMin(0).AxisSoftMax(6).
		Thresholds(dashboard.NewThresholdsConfigBuilder().Mode(dashboard.ThresholdsModeAbsolute).Steps(steps)).
		ThresholdsStyle(common.NewGraphThresholdsStyleConfigBuilder().Mode(common.GraphThresholdsStyleModeDashed))
}

// strips draws a strip of states for each series, with a gap where data are missing.
func strips(title, help string, q query, states ...state) *statetimeline.PanelBuilder {
	return statetimeline.NewPanelBuilder().Title(title).Description(help).Datasource(source).Span(8).Height(7).
		Targets(overRange(q)).Mappings([]dashboard.ValueMapping{valueMap(numbered(states))}).
		NoValue(notScraped).NeverSpanNulls().MergeValues(true).
		ColorScheme(dashboard.NewFieldColorBuilder().Mode(dashboard.FieldColorModeIdFixed).FixedColor(grey)).
		ShowValue(common.VisibilityModeAuto).FillOpacity(90).
		Legend(legend()).Tooltip(tooltip(common.TooltipDisplayModeSingle))
}

type (
	properties = []dashboard.DynamicConfigValue
	object     = map[string]any
)

var (
	thin     = properties{{Id: "custom.lineWidth", Value: 1}}
	unlisted = properties{{Id: "custom.hideFrom", Value: common.HideSeriesConfig{Legend: true}}}
)

// pen draws a series in one colour, with dashes if any are given.
func pen(color string, dashes ...int) properties {
	style := object{"fill": "solid"}
	if dashes != nil {
		style = object{"fill": "dash", "dash": dashes}
	}
	return properties{
		{Id: "color", Value: object{"mode": "fixed", "fixedColor": color}},
		{Id: "custom.lineStyle", Value: style},
	}
}

// dots draws a series as points of a diameter in pixels.
func dots(color string, size int) properties {
	return slices.Concat(pen(color), properties{
		{Id: "custom.drawStyle", Value: common.GraphDrawStylePoints},
		{Id: "custom.pointSize", Value: size},
	})
}

// bandEdge hides a series that only bounds a band.
func bandEdge(color string) properties {
	return slices.Concat(pen(color), unlisted, properties{{Id: "custom.lineWidth", Value: 0}})
}

// bandTop fills down to the series of this name.
func bandTop(color, lower string) properties {
	fill := properties{{Id: "custom.fillBelowTo", Value: lower}, {Id: "custom.fillOpacity", Value: 20}}
	return slices.Concat(bandEdge(color), fill)
}

// measured is a value with its 68% interval, drawn as a line in a band.
type measured struct {
	name, color string
	value       string
	errorAt     func(side string) string // the distance to the interval's "lo" or "hi" end
}

func (m measured) queries() []query {
	return []query{
		{m.name, m.value},
		{m.name + " low", m.value + " - " + m.errorAt("lo")},
		{m.name + " high", m.value + " + " + m.errorAt("hi")},
	}
}

func (m measured) style(panel *timeseries.PanelBuilder) *timeseries.PanelBuilder {
	return panel.OverrideByName(m.name, pen(m.color)).
		OverrideByName(m.name+" low", bandEdge(m.color)).
		OverrideByName(m.name+" high", bandTop(m.color, m.name+" low"))
}
