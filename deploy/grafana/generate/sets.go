package main

import (
	"fmt"

	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
)

// addSets compares the members of a combination, or the bands of a monitor.
func (b board) addSets() {
	const oneSet = "The monitor has one data set" + orUnscraped
	b.row("Data sets and bands, at each refit",
		withSigmaLevels(setGraph("Each set's own finding", "Robust, and on the set's own energy scale.", sigmaUnit,
			query{setLegend, bySet("crmon_set_finding_sigma{WINDOW}")})).NoValue(oneSet),
		setGraph("Flux over the first set's", "On the common energy scale, with 68% intervals.", "none",
			setIntervals("crmon_set_flux_ratio")...).NoValue("It takes two data sets with exposures"+orUnscraped),
		setGraph("Fitted energy scale", "The factor by which a set reads energies too high.", "none",
			setIntervals("crmon_set_scale")...).NoValue("No set has a fitted scale"+orUnscraped),
		setGraph("Fitted tilt", "What the logarithm of that factor gains in each decade.", "none",
			setIntervals("crmon_set_tilt")...).NoValue("No set has a fitted tilt"+orUnscraped),
	)
}

const setLegend = "{{number}}: {{name}}"

// bySet gives each set's series its name, and its number, which chooses its colour.
func bySet(selector string) string {
	return "max by (set) (" + selector + ")" + withSetLabels
}

const withSetLabels = ` * on (set) group_left (number, name) max by (set, number, name) (crmon_set_info{WINDOW})`

func setIntervals(metric string) []query {
	value := bySet(metric + "{WINDOW}")
	return []query{
		{setLegend, value},
		{"Low {{number}}", value + " - " + bySet(metric+`_error{WINDOW, side="lo"}`)},
		{"High {{number}}", value + " + " + bySet(metric+`_error{WINDOW, side="hi"}`)},
	}
}

func setGraph(title, help, unit string, queries ...query) *timeseries.PanelBuilder {
	panel := graph(title, help, unit, queries...).Span(6)
	for i, color := range setColors {
		low := fmt.Sprint("Low ", i+1)
		panel.OverrideByRegexp(fmt.Sprintf("/^%d: .*/", i+1), pen(color)).
			OverrideByName(low, bandEdge(color)).
			OverrideByName(fmt.Sprint("High ", i+1), bandTop(color, low))
	}
	return panel
}
