package notify

import (
	"fmt"
	"strings"
	"time"

	"crmon/internal/notice"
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

// chatText lays a notice out, passing all but the link through escape.
func chatText(a notice.Alert, escape func(string) string) string {
	lines := []string{headline(a), a.Summary}
	if a.Unknown != "" {
		lines = append(lines, "This can't be judged at present, so it keeps firing: "+a.Unknown)
	}
	switch {
	case a.State == notice.Resolved:
	case a.Acknowledged != nil:
		lines = append(lines, strings.TrimSpace(fmt.Sprintf("Acknowledged by %s. %s", a.Acknowledged.By, a.Acknowledged.Comment)))
	default:
		lines = append(lines, "What to do: "+a.Instructions)
	}
	lines = append(lines, fmt.Sprintf("Since %s UTC, id %s", a.StartsAt.UTC().Format(time.DateTime), a.ID))
	text := escape(strings.Join(lines, "\n"))
	if a.URL != "" {
		text += "\n" + slackEscaper.Replace(a.URL)
	}
	return text
}
