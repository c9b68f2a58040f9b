// Package runbook tells a shift crew what each alert means and what to do. Its
// entries come from the rules, so the alerts, the page that the daemon serves
// and the table in docs/shift-guide.md all say the same.
package runbook

import (
	"html/template"
	"net/http"
	"slices"
	"sync"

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

// The page needs no script, style or network, since control rooms are often offline.
var page = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("runbook").Parse(`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>crmon runbook</title>
<h1>Runbook</h1>
<p>Your site's own instructions in an alert come before this page. <a href="./">Status page</a></p>
<nav>{{range .}}<a href="#{{.Name}}">{{.Name}}</a> {{end}}</nav>
{{range .}}<section id="{{.Name}}">
<h2>{{.Name}}{{with .Severity}} ({{.}} by default){{end}}</h2>
<p>{{.Meaning}}</p>
<p><strong>What to do:</strong> {{.Action}}</p>
</section>
{{end}}</html>
`))
})

// Handler serves the runbook as one page, with each entry's name as its anchor.
func Handler() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_ = page().Execute(w, Entries()) // it fails only if the client has gone
	})
}
