package main

import (
	"fmt"

	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
)

// Okabe and Ito's colours, as on the status page.
const (
	blue       = "#0072b2"
	skyBlue    = "#56b4e9"
	vermillion = "#d55e00"
	green      = "#009e73"
	yellow     = "#e69f00"
	purple     = "#cc79a7"
	grey       = "#656d77"     // for what is unknown
	blank      = "transparent" // for what is known not to be there
)

type board struct{ *dashboard.DashboardBuilder }

// newBoard returns a dashboard with the variables, and with marks for the alerts and for what people did.
func newBoard(uid, title, description string) board {
	links := dashboard.NewDashboardLinkBuilder("crmon").Type(dashboard.DashboardLinkTypeDashboards).
		Tags([]string{"crmon"}).IncludeVars(true).KeepTime(true)
	//nolint:staticcheck // Grafana 12 provisions its successor only behind a feature switch
	b := dashboard.NewDashboardBuilder(title).Uid(uid).Description(description).Tags([]string{"crmon"}).
		Timezone("utc").Time("now-6h", "now").Refresh("10s").Tooltip(dashboard.DashboardCursorSyncCrosshair).Link(links)

	// A variable is read at the end of the range. crmon_timeline_info is there at any date while crmon
	// runs, and the last day's scrapes stand in for it when crmon is down.
	b.WithVariable(dashboard.NewDatasourceVariableBuilder("datasource").Label("Data source").Type("prometheus"))
	b.WithVariable(variable("monitor", "default",
		`crmon_timeline_info{axis="event_time"} or last_over_time(crmon_monitor_active[1d])`).Label("Monitor"))
	b.WithVariable(variable("window", "all",
		`crmon_timeline_info{BYDATE} or last_over_time(crmon_result_ok{MONITOR}[1d])`).Label("Window"))

	const exclusions = `max(crmon_exclusions{MONITOR}) - max(crmon_exclusions{MONITOR} offset $__interval) != 0`
	const changes = `1000 * max by (kind) (crmon_last_change_timestamp_seconds{MONITOR})`
	b.Annotation(annotation("Alerts", "{{rule}} fired", vermillion, onset("rule", `crmon_alert_firing{MONITOR}`)).
		TagKeys("rule"))
	b.Annotation(annotation("Silences", "silenced", skyBlue, onset("state", `crmon_silences{MONITOR, state="active"}`)))
	b.Annotation(annotation("Exclusions", "exclusions changed", purple, exclusions))
	b.Annotation(annotation("Changes", "{{kind}}", yellow, changes).UseValueForTime(true))
	return board{b}
}

// withSpan adds the hidden variable by which the panels by date cover all of the events.
func (b board) withSpan() board {
	const unknown = "25y"
	spans := `crmon_timeline_span_info{BYDATE} or on () ` + labelled("vector(1)", "span", unknown)
	b.WithVariable(variable("span", unknown, spans).Hide(dashboard.VariableHideHideVariable))
	return b
}

// withAxis adds the hidden variable behind UNSCRAPED. Prometheus fetches every selector of a query,
// needed or not, so without it a tile that has its value would still wait for a timeline.
func (b board) withAxis() board {
	axes := labelled("group(up{JOB})", "axis", "none") + " or on () " + labelled("vector(1)", "axis", "event_time")
	b.WithVariable(variable("axis", "none", axes).Hide(dashboard.VariableHideHideVariable))
	return b
}

// variable offers the values that some series have for the label of its name.
func variable(name, initial, series string) *dashboard.QueryVariableBuilder {
	values := fmt.Sprintf("query_result(group by (%s) (%s))", name, selectors.Replace(series))
	current := dashboard.StringOrArrayOfString{String: &initial}
	return dashboard.NewQueryVariableBuilder(name).Datasource(source).
		Query(dashboard.StringOrMap{String: &values}).Definition(values).Regex(`/` + name + `="([^"]+)"/`).
		Current(dashboard.VariableOption{Text: current, Value: current}).
		Refresh(dashboard.VariableRefreshOnTimeRangeChanged).Sort(dashboard.VariableSortAlphabeticalAsc)
}

// onset has a value in the one step in which a gauge rose, however briefly. Grafana would shade
// every panel for as long as an annotation's query has values, and a suppression lasts for ever.
func onset(label, gauge string) string {
	now := fmt.Sprintf("max by (%s) (max_over_time(%s[$__interval]))", label, gauge)
	before := fmt.Sprintf("max by (%s) (last_over_time(%s[10m] offset $__interval))", label, gauge)
	return fmt.Sprintf("%s > (%s or 0 * %[1]s)", now, before)
}

func annotation(name, title, color, expr string) *dashboard.AnnotationQueryBuilder {
	return dashboard.NewAnnotationQueryBuilder().Name(name).Datasource(source).Enable(true).IconColor(color).
		Expr(selectors.Replace(expr)).Step("15s").TitleFormat(title)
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
