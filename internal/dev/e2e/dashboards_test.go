//go:build unix

package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/common/model"
)

// grafanaPanel is a panel, or an annotation as a panel of one query.
type grafanaPanel struct {
	Type, Title, TimeFrom string
	Targets               []grafanaQuery
	FieldConfig           struct {
		Defaults struct {
			NoValue  string
			Mappings []struct {
				Type    string
				Options json.RawMessage
			}
		}
	}
}

type grafanaQuery struct {
	Expr, LegendFormat string
	Instant            bool
}

// dashboards holds all of the shipped ones.
type dashboards struct {
	panels    []grafanaPanel
	variables []struct{ Name, Type, Query, Regex string }
}

func readDashboards(t *testing.T) (all dashboards) {
	files, _ := filepath.Glob(deployed("grafana/dashboards/*.json"))
	for _, file := range files {
		var dashboard struct {
			Panels      []grafanaPanel
			Annotations struct{ List []struct{ Name, Expr string } }
			Templating  struct {
				List []struct{ Name, Type, Query, Regex string }
			}
		}
		must(t, json.Unmarshal([]byte(readDeployed(t, "grafana/dashboards/"+filepath.Base(file))), &dashboard))
		all.panels = append(all.panels, slices.DeleteFunc(dashboard.Panels, func(p grafanaPanel) bool { return p.Type == "row" })...)
		for _, a := range dashboard.Annotations.List {
			all.panels = append(all.panels, grafanaPanel{Type: "annotation", Title: a.Name, Targets: []grafanaQuery{{Expr: a.Expr}}})
		}
		all.variables = append(all.variables, dashboard.Templating.List...)
	}
	return all
}

func (d dashboards) panel(kind, title string) grafanaPanel {
	return d.panels[slices.IndexFunc(d.panels, func(p grafanaPanel) bool { return p.Type == kind && p.Title == title })]
}

// view is the dashboards as somebody has set them. Without an end, its range ends at the present.
type view struct {
	prometheus
	dashboards
	monitor string
	length  time.Duration
	end     time.Time
}

func (v view) of(monitor string) view {
	v.monitor = monitor
	return v
}

func (v view) to() time.Time {
	if v.end.IsZero() {
		return time.Now().Truncate(time.Millisecond)
	}
	return v.end
}

func (v view) fill(expr string, step time.Duration) string {
	const scrape = time.Second
	if strings.Contains(expr, "$axis") {
		expr = strings.ReplaceAll(expr, "$axis", v.offers("axis")[0])
	}
	return strings.NewReplacer("$monitor", v.monitor, "$window", "all", "$__interval_ms", fmt.Sprint(step.Milliseconds()),
		"$__interval", model.Duration(step).String(), "$__rate_interval", model.Duration(max(step+scrape, 4*scrape)).String()).Replace(expr)
}

// offers returns a variable's values. Grafana reads them at the end of the range.
func (v view) offers(name string) (values []string) {
	for _, variable := range v.variables {
		if variable.Name != name {
			continue
		}
		expr := regexp.MustCompile(`^query_result\((.+)\)$`).FindStringSubmatch(variable.Query)[1]
		for _, series := range v.ask(v.fill(expr, 0), v.to(), v.to(), 0) {
			values = append(values, regexp.MustCompile(strings.Trim(variable.Regex, "/")).FindStringSubmatch(series.Metric.String())[1])
		}
		break
	}
	slices.Sort(values)
	return values
}

// run asks as Grafana does, in about 300 steps.
func (v view) run(panel grafanaPanel, q grafanaQuery) model.Matrix {
	v.t.Helper()
	length := v.length
	if panel.TimeFrom == "$span" && v.end.IsZero() {
		span := v.offers("span")[0]
		count, unit := value(strconv.Atoi(span[:len(span)-1])), span[len(span)-1]
		length = time.Duration(count) * map[byte]time.Duration{'m': time.Minute, 'h': time.Hour, 'd': oneDay, 'M': 30 * oneDay, 'y': 365 * oneDay}[unit]
	}
	to, step := v.to(), max(length/300, 2*time.Second).Truncate(time.Second)
	if q.Instant {
		return v.ask(v.fill(q.Expr, step), to, to, 0)
	}
	return v.ask(v.fill(q.Expr, step), to.Add(-length.Truncate(step)), to, step)
}

// shows returns a tile's text: its word for the value, or else the number.
func (v view) shows(tile grafanaPanel) string {
	var texts []string
	for _, value := range valuesOf(v.run(tile, tile.Targets[0])) {
		var words map[string]struct{ Text string }
		must(v.t, json.Unmarshal(tile.FieldConfig.Defaults.Mappings[0].Options, &words))
		text := fmt.Sprint(value)
		if word, ok := words[text]; ok {
			text = word.Text
		}
		texts = append(texts, text)
	}
	if texts == nil {
		return tile.FieldConfig.Defaults.NoValue
	}
	return strings.Join(texts, " ")
}

func (v view) tile(title string, want any) {
	v.t.Helper()
	eventually(v.t, func() error {
		got := v.shows(v.panel("stat", title))
		return expect(got == fmt.Sprint(want), "the tile %s of %s shows %q, want %v", title, v.monitor, got, want)
	})
}

// measures reports whether a query gives more than a tile's codes for having no value.
func (v view) measures(panel grafanaPanel, q grafanaQuery) bool {
	values := valuesOf(v.run(panel, q))
	if slices.ContainsFunc(values, math.IsNaN) {
		v.t.Errorf("%s of %s has a NaN: %s", panel.Title, v.monitor, q.Expr)
	}
	return slices.ContainsFunc(values, func(x float64) bool { return x > -1000 })
}

// explainsItself runs every query, and returns the panels that have data. The others must say why not.
func (v view) explainsItself() (filled []string) {
	for _, panel := range v.panels {
		var hasData bool
		for _, q := range panel.Targets {
			hasData = v.measures(panel, q) || hasData
		}
		if hasData {
			filled = append(filled, panel.Title)
		} else if panel.Type != "annotation" && len(strings.Fields(panel.FieldConfig.Defaults.NoValue)) < 2 {
			v.t.Errorf("%s of %s is empty, and doesn't say why", panel.Title, v.monitor)
		}
	}
	return filled
}
