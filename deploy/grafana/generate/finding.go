package main

import (
	"fmt"
	"slices"

	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
)

// findings are the finding's words, by its labels.
var findings = []struct {
	labels string
	state
}{
	{`kind="unknown"`, state{"No verdict", grey}},
	{`kind="none"`, state{"No suppression seen", blue}},
	{`kind="softening", strength="evidence"`, state{"Evidence for a softening", skyBlue}},
	{`kind="softening", strength="observation"`, state{"Softening observed", skyBlue}},
	{`kind="suppression", strength="evidence"`, state{"Evidence for suppression", yellow}},
	{`kind="suppression", strength="observation"`, state{"Suppression observed", vermillion}},
}

// Expressions for an absence.
const (
	nothingSeen = `crmon_finding_info{WINDOW, kind="none"}`
)

// addFinding puts the answer at the top of a dashboard.
func (b board) addFinding() {
	finding := tile{
		title: "Finding", width: 9,
		help: "What the events mean: evidence from 3σ, an observation from 5σ. " +
			"With no verdict, there are too few events, an outlier or a failed fit; the status page says which.",
	}
	var scraped, byDate []string
	for i, f := range findings {
		finding.words = append(finding.words, f.state)
		scraped = append(scraped, when(i, "crmon_finding_info{WINDOW, "+f.labels+"}"))
		byDate = append(byDate, when(i, "crmon_timeline_finding_info{UNSCRAPED, "+f.labels+"}"))
	}
	finding.value = firstOf(scraped...)
	finding.byDate = firstOf(byDate...)

	b.withAxis().add(
		finding,
		tile{
			title: "Significance", help: "The finding's robust significance, for one look. This is the number to quote.",
			value: `max(crmon_finding_sigma{WINDOW})`, byDate: `max(crmon_timeline_finding_sigma{UNSCRAPED})`,
		}.inSigmas(),
		tile{
			title: "Watched all along", help: "The significance that holds however often it is looked at.",
			value: `max(crmon_finding_watched_sigma{WINDOW})`, byDate: `max(crmon_timeline_watched_sigma{UNSCRAPED})`,
			absent: []absence{{"does not apply", `crmon_finding_sigma{WINDOW}`}},
		}.inSigmas(),
		tile{
			title: "Energy", help: "Where a suppression halves the flux, or the break of a softening.",
			value: `max(crmon_finding_energy_eev{WINDOW})`,
			byDate: firstOf(`max(crmon_timeline_half_flux_energy_eev{UNSCRAPED})`,
				when(absentCode, `crmon_timeline_finding_info{UNSCRAPED, kind="none"}`)),
			absent: []absence{{"none", nothingSeen}}, unit: energyUnit,
		},
		tile{
			title: "First at 5σ", help: "The date of the events by which a suppression first reached 5σ.",
			value: "1000 * " + firstPassage, unit: "time:YYYY-MM-DD",
			absent: []absence{
				{"does not apply", `crmon_finding_info{MONITOR, window="all", kind="softening"}`},
				{"not yet", `crmon_timeline_span_info{BYDATE}`},
			},
		},
		tile{
			title: "Events", help: "Events at or above Emin in the window.",
			value: `max(crmon_window_events{WINDOW})`, byDate: `max(crmon_timeline_events{UNSCRAPED})`,
		}.asCount(),
		findingCurve().Span(24).Height(10),
	)
}

const firstPassage = `max(crmon_timeline_first_5_sigma_timestamp_seconds{BYDATE, statistic="finding"})`

func findingCurve() *timeseries.PanelBuilder {
	const finding, watched, first, backfill = "Finding", "Watched all along", "First at 5σ", "LR, from a backfill"
	const curve = `max(crmon_timeline_finding_sigma{BYDATE})`
	const loaded = `crmon_timeline_sigma{MONITOR, axis="", statistic="lr_robust"}`
	panel := dateGraph("Significance by the date of the events",
		"Each point is the result of the events before its date. The dashed lines are 3σ and 5σ.", sigmaUnit,
		query{finding, curve},
		query{watched, `max(crmon_timeline_watched_sigma{BYDATE})`},
		query{first, fmt.Sprintf("5 * group(time() - %s < $__interval_ms / 1000)", firstPassage)},
		query{backfill, "max(last_over_time(" + loaded + "[$__interval])) unless on () crmon_timeline_info{BYDATE}"})
	return withSigmaLevels(panel).
		OverrideByName(finding, slices.Concat(pen(blue), properties{{Id: "custom.lineWidth", Value: 3}})).
		OverrideByName(watched, pen(green)).
		OverrideByName(first, dots(vermillion, 14)).
		OverrideByName(backfill, dots(blue, 4))
}
