package notify

import (
	"strings"

	"crmon/alerts/internal/notice"
)

// Mattermost always reads Markdown.
var markdownEscaper = strings.NewReplacer(
	`\`, `\\`, "`", "\\`", "*", `\*`, "_", `\_`, "~", `\~`,
	"[", `\[`, "]", `\]`, "#", `\#`, "|", `\|`, "$", `\$`,
)

func newMattermost(r Receiver) notifier {
	escape := func(text string) string { return slackEscaper.Replace(markdownEscaper.Replace(text)) }
	link := func(url string) string { return url } // a bare link is taken as it is, escapes and all
	return poster{r, func(a notice.Alert) any { return map[string]any{"text": chatText(a, escape, link)} }}
}
