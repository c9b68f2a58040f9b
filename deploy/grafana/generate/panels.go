package main

import (
	"strconv"
	"strings"

	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/cog/variants"
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/prometheus"
	"github.com/grafana/grafana-foundation-sdk/go/stat"
	"github.com/grafana/grafana-foundation-sdk/go/statetimeline"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
)

// Okabe and Ito's colours, as on the status page. Grey is only for what is unknown.
const (
	blue       = "#0072b2"
	skyBlue    = "#56b4e9"
	vermillion = "#d55e00"
	green      = "#009e73"
	yellow     = "#e69f00"
	grey       = "#656d77"
)

var source = common.DataSourceRef{Type: new("prometheus"), Uid: new("${datasource}")}

// selectors expands the short forms that the queries are written in.
var selectors = strings.NewReplacer("MONITOR", `monitor="$monitor"`, "WINDOW", `monitor="$monitor", window="$window"`, "JOB", `job="crmon"`)

// query is PromQL with its series' legend. Queries on a monitor drop the
// instance label, so that a line carries on when a standby takes over.
type query struct{ legend, expr string }

func targets(instant bool, queries []query) []cog.Builder[variants.Dataquery] {
	var out []cog.Builder[variants.Dataquery]
	for i, q := range queries {
		target := prometheus.NewDataqueryBuilder().Datasource(source).RefId(string(rune('A' + i))).
			Expr(selectors.Replace(q.expr)).LegendFormat(q.legend).Range()
		if instant {
			target.Instant()
		}
		out = append(out, target)
	}
	return out
}

type board struct{ *dashboard.DashboardBuilder }

// newBoard returns a dashboard with the variables, and with annotations for the alerts and for what people did.
func newBoard(uid, title, description string) board {
	//nolint:staticcheck // Grafana 12 provisions its successor only behind a feature switch
	b := dashboard.NewDashboardBuilder(title).Uid(uid).Description(description).Tags([]string{"crmon"}).
		Timezone("utc").Time("now-6h", "now").Refresh("10s").Tooltip(dashboard.DashboardCursorSyncCrosshair).
		Link(dashboard.NewDashboardLinkBuilder("crmon").Type(dashboard.DashboardLinkTypeDashboards).
			Tags([]string{"crmon"}).IncludeVars(true).KeepTime(true)).
		WithVariable(dashboard.NewDatasourceVariableBuilder("datasource").Label("Data source").Type("prometheus")).
		WithVariable(variable("monitor", "Monitor", "crmon_monitor_active", "default")).
		WithVariable(variable("window", "Window", "crmon_result_ok{MONITOR}", "all")).
		// The maximum over each step keeps a short alert in sight on a long range.
		Annotation(annotation("Alerts", "{{rule}} firing", vermillion, `max by (rule) (max_over_time(crmon_alert_firing{MONITOR}[$__interval])) > 0`).TagKeys("rule")).
		Annotation(annotation("Silences", "silenced", skyBlue, `max(max_over_time(crmon_silences{MONITOR, state="active"}[$__interval])) > 0`)).
		Annotation(annotation("Exclusions", "exclusions changed", grey, `max(crmon_exclusions{MONITOR}) - max(crmon_exclusions{MONITOR} offset $__interval) != 0`)).
		Annotation(annotation("Changes", "{{kind}}", yellow, `1000 * max by (kind) (crmon_last_change_timestamp_seconds{MONITOR})`).UseValueForTime(true))
	return board{b}
}

func annotation(name, title, color, expr string) *dashboard.AnnotationQueryBuilder {
	return dashboard.NewAnnotationQueryBuilder().Name(name).Datasource(source).Enable(true).IconColor(color).
		Expr(selectors.Replace(expr)).Step("15s").TitleFormat(title)
}

func variable(name, label, series, initial string) *dashboard.QueryVariableBuilder {
	values := "label_values(" + selectors.Replace(series) + ", " + name + ")"
	current := dashboard.StringOrArrayOfString{String: &initial}
	return dashboard.NewQueryVariableBuilder(name).Label(label).Datasource(source).
		Query(dashboard.StringOrMap{String: &values}).Definition(values).Current(dashboard.VariableOption{Text: current, Value: current}).
		Refresh(dashboard.VariableRefreshOnTimeRangeChanged).Sort(dashboard.VariableSortAlphabeticalAsc)
}

func (b board) add(panels ...cog.Builder[dashboard.Panel]) {
	for _, p := range panels {
		b.WithPanel(p)
	}
}

func (b board) row(title string, panels ...cog.Builder[dashboard.Panel]) {
	b.WithRow(dashboard.NewRowBuilder(title))
	b.add(panels...)
}

func from(value float64, color string) dashboard.Threshold {
	return dashboard.Threshold{Value: &value, Color: color}
}

// levels colours values blue, or by the steps. Grafana gives a missing value the base colour, so that is grey.
func levels(steps ...dashboard.Threshold) *dashboard.ThresholdsConfigBuilder {
	return dashboard.NewThresholdsConfigBuilder().Mode(dashboard.ThresholdsModeAbsolute).
		Steps(append([]dashboard.Threshold{{Color: grey}, from(-1e9, blue)}, steps...))
}

// state is the word and colour for one value of a query.
type state struct{ text, color string }

// states maps the values 0, 1, 2 and so on.
func states(all ...state) []dashboard.ValueMapping {
	options := map[string]dashboard.ValueMappingResult{}
	for i, s := range all {
		options[strconv.Itoa(i)] = dashboard.ValueMappingResult{Text: &s.text, Color: &s.color, Index: new(int32(i))}
	}
	return []dashboard.ValueMapping{{ValueMap: &dashboard.ValueMap{Type: dashboard.MappingTypeValueToText, Options: options}}}
}

// tile shows a value as it is now. Its query is instant, so a value that has gone is not shown on.
func tile(title, description, expr string) *stat.PanelBuilder {
	return stat.NewPanelBuilder().Title(title).Description(description).Datasource(source).Span(3).Height(4).
		Targets(targets(true, []query{{title, expr}})).NoValue("no data").Thresholds(levels()).
		ColorMode(common.BigValueColorModeBackgroundSolid).GraphMode(common.BigValueGraphModeNone).Orientation(common.VizOrientationAuto).
		ReduceOptions(common.NewReduceDataOptionsBuilder().Calcs([]string{"last"}))
}

// graph draws lines that break where data are missing.
func graph(title, description, unit string, queries ...query) *timeseries.PanelBuilder {
	return timeseries.NewPanelBuilder().Title(title).Description(description).Datasource(source).Span(8).Height(8).
		Targets(targets(false, queries)).Unit(unit).NoValue("no data").LineWidth(2).
		SpanNulls(common.BoolOrFloat64{Bool: new(false)}).
		ColorScheme(dashboard.NewFieldColorBuilder().Mode(dashboard.FieldColorModeIdPaletteClassic)).
		Legend(common.NewVizLegendOptionsBuilder().ShowLegend(true).DisplayMode(common.LegendDisplayModeList).Placement(common.LegendPlacementBottom)).
		Tooltip(common.NewVizTooltipOptionsBuilder().Mode(common.TooltipDisplayModeMulti).Sort(common.SortOrderNone))
}

// timeline draws a strip of states for each series, blank where data are missing.
func timeline(title, description string, q query, all ...state) *statetimeline.PanelBuilder {
	return statetimeline.NewPanelBuilder().Title(title).Description(description).Datasource(source).Span(8).Height(8).
		Targets(targets(false, []query{q})).Mappings(states(all...)).NoValue("no data").NeverSpanNulls().MergeValues(true).
		ColorScheme(dashboard.NewFieldColorBuilder().Mode(dashboard.FieldColorModeIdFixed).FixedColor(grey)).
		ShowValue(common.VisibilityModeAuto).FillOpacity(90).
		Tooltip(common.NewVizTooltipOptionsBuilder().Mode(common.TooltipDisplayModeSingle).Sort(common.SortOrderNone)).
		Legend(common.NewVizLegendOptionsBuilder().ShowLegend(true).DisplayMode(common.LegendDisplayModeList).Placement(common.LegendPlacementBottom))
}

type properties = []dashboard.DynamicConfigValue

var thin = properties{{Id: "custom.lineWidth", Value: 1}}

// pen draws a series in one colour, with dashes if any are given.
func pen(color string, dashes ...int) properties {
	style := map[string]any{"fill": "solid"}
	if dashes != nil {
		style = map[string]any{"fill": "dash", "dash": dashes}
	}
	return properties{
		{Id: "color", Value: map[string]string{"mode": "fixed", "fixedColor": color}},
		{Id: "custom.lineStyle", Value: style},
	}
}

// perSecond is the rate of a count that crmon keeps across restarts. After a
// crash it steps back to the checkpoint, which rate() would take for a restart from 0.
func perSecond(label, counter string) query {
	return query{"{{" + label + "}}", "sum by (" + label + ") (clamp_min(deriv(" + counter + "{MONITOR}[$__rate_interval]), 0))"}
}
