package server

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"time"

	"crmon/analysis"
)

// backfill writes a timeline as OpenMetrics with each point's date as its
// timestamp, which "promtool tsdb create-blocks-from openmetrics" reads.
func backfill(monitor string, timeline *analysis.Timeline, now time.Time) file {
	// Prometheus refuses scraped samples that are older than its newest block. Three
	// hours keep a backfill clear of the block that it is still filling.
	latest := now.Add(-3 * time.Hour)
	var counts, out bytes.Buffer
	samples := map[string]string{} // by statistic, since a series' samples must stand together
	for _, p := range timeline.Points {
		if p.Time.After(latest) {
			break
		}
		fmt.Fprintf(&counts, "crmon_timeline_events{monitor=%q} %d %d\n", monitor, p.N, p.Time.Unix())
		for name, sigma := range sigmas(p) {
			labels := fmt.Sprintf("{monitor=%q,statistic=%q}", monitor, name)
			samples[name] += fmt.Sprintf("crmon_timeline_sigma%s %g %d\n", labels, sigma, p.Time.Unix())
		}
	}
	out.WriteString("# HELP crmon_timeline_sigma Significance of the events before the sample's time.\n")
	out.WriteString("# TYPE crmon_timeline_sigma gauge\n")
	for _, name := range slices.Sorted(maps.Keys(samples)) {
		out.WriteString(samples[name])
	}
	out.WriteString("# HELP crmon_timeline_events Events before the sample's time.\n")
	fmt.Fprintf(&out, "# TYPE crmon_timeline_events gauge\n%s# EOF\n", &counts)
	return file{contentType: "application/openmetrics-text; version=1.0.0; charset=utf-8", content: out.Bytes()}
}
