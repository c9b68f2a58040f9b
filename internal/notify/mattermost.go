package notify

import (
	"strings"

	"crmon/internal/notice"
)

// Mattermost always reads Markdown.
var markdownEscaper = strings.NewReplacer(`\`, `\\`, "`", "\\`", "*", `\*`, "_", `\_`, "~", `\~`, "[", `\[`, "]", `\]`, "#", `\#`, "|", `\|`, "$", `\$`)

func newMattermost(r Receiver) notifier {
	escape := func(text string) string { return slackEscaper.Replace(markdownEscaper.Replace(text)) }
	return poster{r, func(a notice.Alert) any { return map[string]any{"text": chatText(a, escape)} }}
}
