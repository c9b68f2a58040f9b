package notify

import (
	"fmt"
	"regexp"
	"strings"

	"crmon/alerts/internal/notice"
	"crmon/internal/present/human"
)

// headline names the notice in a few words, such as "CRITICAL: suppression-tp on default".
func headline(a notice.Alert) string {
	label := strings.ToUpper(a.Severity)
	switch {
	case a.Drill:
		return "DRILL: a test notice from monitor " + a.Monitor
	case a.State == notice.Resolved:
		label = "RESOLVED"
	case a.Acknowledged != nil:
		label = "ACKNOWLEDGED"
	case a.Notice == notice.Reminder:
		label += " (reminder)"
	}
	return fmt.Sprintf("%s: %s on monitor %s", label, a.Rule, a.Monitor)
}

// webLink matches a link up to any punctuation that ends its sentence.
var webLink = regexp.MustCompile(`https?://[^\s<>"'()\[\]|\x60]*[^\s<>"'()\[\]|\x60.,;:!?]`)

// chatText lays a notice out. Whatever may come from events or comments goes
// through escape. Links from the settings go through link, which must leave them working.
func chatText(a notice.Alert, escape, link func(string) string) string {
	lines := []string{escape(headline(a)), escape(a.Summary)}
	if a.Unknown != "" {
		lines = append(lines, escape("This can't be judged at present, so it keeps firing: "+a.Unknown))
	}
	switch {
	case a.State == notice.Resolved:
	case a.Acknowledged != nil:
		acknowledged := fmt.Sprintf("Acknowledged by %s. %s", a.Acknowledged.By, a.Acknowledged.Comment)
		lines = append(lines, escape(strings.TrimSpace(acknowledged)))
	default:
		line, done := "What to do: ", 0
		for _, at := range webLink.FindAllStringIndex(a.Instructions, -1) {
			line += escape(a.Instructions[done:at[0]]) + link(a.Instructions[at[0]:at[1]])
			done = at[1]
		}
		lines = append(lines, line+escape(a.Instructions[done:]))
	}
	record := fmt.Sprintf("Since %s, id %s", human.Clock(a.StartsAt), a.ID)
	if a.SettingsHash != "" {
		record += ", settings " + a.SettingsHash
	}
	lines = append(lines, escape(record))
	if a.Runbook != "" && a.State != notice.Resolved {
		lines = append(lines, "Runbook: "+link(a.Runbook))
	}
	if a.URL != "" {
		lines = append(lines, link(a.URL))
	}
	return strings.Join(lines, "\n")
}
