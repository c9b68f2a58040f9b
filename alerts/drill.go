package alerts

import (
	"crypto/rand"
	"strings"
	"time"
)

// NewDrill returns a notice that says in every field that it is only a test.
func NewDrill(now time.Time, monitor, severity, pageURL string) Alert {
	return Alert{
		ID: "drill-" + strings.ToLower(rand.Text()[:6]), Monitor: monitor, Rule: "drill", Statistic: "drill",
		State: Firing, Severity: severity, Drill: true, URL: pageURL, Runbook: runbookLink(pageURL, "drill"),
		StartsAt: now.UTC(), Time: now.UTC(), Notice: NoticeFired, Revision: 1,
		Summary:      "This is a drill, sent by \"crmon alerts test\". Nothing is wrong.",
		Instructions: "Do nothing, but tell whoever sent the drill that it reached you.",
	}
}
