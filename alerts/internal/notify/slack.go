package notify

import (
	"strings"

	"crmon/alerts/internal/notice"
)

// Slack's own rule is to escape & < >. The zero-width spaces stop a mention or a
// Markdown link from forming on the other servers that take Slack's format.
var slackEscaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "@", "@\u200b", "](", "]\u200b(")

func newSlack(r Receiver) notifier {
	return poster{r, func(a notice.Alert) any {
		return map[string]any{
			"text": chatText(a, slackEscaper.Replace, slackLink), "mrkdwn": false,
			"unfurl_links": false, "unfurl_media": false,
		}
	}}
}

// slackLink is undone by Slack before it follows the link.
func slackLink(url string) string { return strings.ReplaceAll(url, "&", "&amp;") }
