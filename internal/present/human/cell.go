package human

import (
	"regexp"
	"strings"
)

// formulaStart matches where a spreadsheet would begin a formula: at the start of a
// cell, or after what it may take for a separator. An apostrophe is marked too, so that the marks can be undone.
var formulaStart = regexp.MustCompile(`(^|[;\t\r\n])([\s"]*[=+\-@'])`)

// Cell makes text from outside safe in a CSV file: it puts an apostrophe before what a spreadsheet would run.
func Cell(text string) string {
	if text == "" || !strings.ContainsAny(text[:1], "=+-@'\" \f") && !strings.ContainsAny(text, ";\t\r\n") {
		return text
	}
	return formulaStart.ReplaceAllString(text, "$1'$2")
}
