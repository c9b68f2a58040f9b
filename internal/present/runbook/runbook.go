// Package runbook tells a shift crew what each alert means and what to do. Its
// entries come from the rules, so the alerts, the page that the daemon serves
// and the table in docs/shift-guide.md all say the same.
package runbook

import (
	"slices"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
)

// Entry is what the runbook says of one alert.
type Entry struct {
	Name     string // the default rule's, or else the statistic's
	Severity string // of the default rule; empty if there is none
	Meaning  string
	Action   string
}

// Entries returns an entry for each default rule, then for each statistic that only a site's own rule can watch.
func Entries() []Entry {
	rules := slices.Concat(alerts.SpectrumRules("recent"), alerts.Established(nil), alerts.HealthRules(0))
	// The rule on the finding leads those that report the same.
	first := slices.IndexFunc(rules, func(r alerts.Rule) bool { return r.Statistic == string(analysis.StatFinding) })
	rules = slices.Concat(rules[first:first+1], rules[:first], rules[first+1:])
	var entries []Entry
	for _, rule := range rules {
		entries = append(entries, Entry{rule.Runbook(), rule.Severity, rule.Meaning(), rule.Advice()})
	}
	for _, statistic := range analysis.Statistics() {
		rule := alerts.NewRule("own", statistic, accumulate.All, 0)
		rule.Severity = alerts.Critical // so that the entry never says that it can wait
		if !slices.ContainsFunc(entries, func(e Entry) bool { return e.Name == rule.Runbook() }) {
			entries = append(entries, Entry{rule.Runbook(), "", rule.Meaning(), rule.Advice()})
		}
	}
	return append(entries, Entry{"drill", "", "Someone is testing that alerts reach you.", "Tell them that it did."})
}
