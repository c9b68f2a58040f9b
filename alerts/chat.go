package alerts

import (
	"fmt"
	"strings"
	"time"
)

// headline names the notice in a few words, such as "CRITICAL: suppression-tp on default".
func (a Alert) headline() string {
	label := strings.ToUpper(a.Severity)
	switch {
	case a.Drill:
		return "DRILL: a test notice from monitor " + a.Monitor
	case a.State == Resolved:
		label = "RESOLVED"
	case a.Acknowledged != nil:
		label = "ACKNOWLEDGED"
	case a.Notice == NoticeReminder:
		label += " (reminder)"
	}
	return fmt.Sprintf("%s: %s on monitor %s", label, a.Rule, a.Monitor)
}

// chatText lays a notice out, passing all but the link through escape.
func chatText(a Alert, escape func(string) string) string {
	lines := []string{a.headline(), a.Summary}
	if a.Unknown != "" {
		lines = append(lines, "This can't be judged at present, so it keeps firing: "+a.Unknown)
	}
	switch {
	case a.State == Resolved:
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

// Slack's own rule is to escape & < >. The zero-width spaces stop a mention or a
// Markdown link from forming on the other servers that take Slack's format.
var slackEscaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "@", "@\u200b", "](", "]\u200b(")

func slackMessage(a Alert) any {
	return map[string]any{"text": chatText(a, slackEscaper.Replace), "mrkdwn": false, "unfurl_links": false, "unfurl_media": false}
}

// Mattermost always reads Markdown.
var markdownEscaper = strings.NewReplacer(`\`, `\\`, "`", "\\`", "*", `\*`, "_", `\_`, "~", `\~`, "[", `\[`, "]", `\]`, "#", `\#`, "|", `\|`, "$", `\$`)

func mattermostMessage(a Alert) any {
	return map[string]any{"text": chatText(a, func(text string) string { return slackEscaper.Replace(markdownEscaper.Replace(text)) })}
}
