package main

import (
	"fmt"
	"strings"

	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/cog/variants"
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/prometheus"
)

var source = common.DataSourceRef{Type: new("prometheus"), Uid: new("${datasource}")}

// selectors expands the short forms that the queries are written in. BYDATE selects the series by the
// date of the events, which Prometheus asks crmon for; UNSCRAPED does so only for a time with no scrapes.
// The others select what Prometheus has scraped.
var selectors = strings.NewReplacer(
	"MONITOR", `monitor="$monitor"`,
	"WINDOW", `monitor="$monitor", window="$window"`,
	"BYDATE", `axis="event_time", monitor="$monitor"`,
	"UNSCRAPED", `axis="$axis", monitor="$monitor"`,
	"JOB", `job="crmon"`,
)

// query is PromQL with its series' legend. Queries on a monitor drop the
// instance label, so that a line carries on when a standby takes over.
type query struct{ legend, expr string }

func target(i int, q query) *prometheus.DataqueryBuilder {
	return prometheus.NewDataqueryBuilder().Datasource(source).RefId(string(rune('A' + i))).
		Expr(selectors.Replace(q.expr)).LegendFormat(q.legend)
}

type targets = []cog.Builder[variants.Dataquery]

func overRange(queries ...query) (all targets) {
	for i, q := range queries {
		all = append(all, target(i, q).Range())
	}
	return all
}

// firstOf is the first of some expressions that has any series.
func firstOf(exprs ...string) string { return "(" + strings.Join(exprs, ")\nor on () (") + ")" }

// when is a constant while an expression has any series.
func when(value int, expr string) string { return fmt.Sprintf("%d * group(%s)", value, expr) }

// labelled gives every series of an expression a label.
func labelled(expr, name, value string) string {
	return fmt.Sprintf(`label_replace(%s, %q, %q, "", "")`, expr, name, value)
}

func sigma(selector string) string { return "max(crmon_significance_sigma{" + selector + "})" }

// overStep applies a function such as max_over_time to all the scrapes of each step. A plain
// selector would see one of them, and lose a short state in a long range.
func overStep(function, selector string) string {
	return function + "_over_time(" + selector + "[$__rate_interval])"
}

// countedIn is how much a count grew in the time before each step. crmon keeps its counts across
// restarts and steps back to the checkpoint after a crash, which increase() would take for a start from 0.
func countedIn(duration, label, counter string) string {
	return fmt.Sprintf("(max by (%[2]s) (%[3]s{MONITOR}) - min by (%[2]s) (min_over_time(%[3]s{MONITOR}[%[1]s]))"+
		" unless on () crmon_monitor_members{MONITOR} > 0)", duration, label, counter)
}
