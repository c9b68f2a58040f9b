package server

import (
	"regexp"
	"strings"
	"testing"

	"crmon/internal/dev/testenv"
)

func TestTheManualHasJustTheRoutesOfTheAPI(t *testing.T) {
	rows := map[string]string{} // the manual's text on each route
	row := regexp.MustCompile("(?m)^\\| `(\\w+) /api/v1/([^`?]+)[^`]*`( or `\\.ecsv`)?.*$")
	for _, match := range row.FindAllStringSubmatch(testenv.Manual(t)["docs/api.md"], -1) {
		name := match[1] + " " + strings.Replace(match[2], "{monitor}/all", "{monitor}/{window}", 1)
		rows[name] += match[0]
		if match[3] != "" {
			rows[strings.Replace(name, ".csv", ".ecsv", 1)] += match[0]
		}
	}
	for path, methods := range (&api{backend: newHeld()}).routes() {
		for method := range methods {
			name := method + " " + path
			if rows[name] == "" {
				t.Errorf("docs/api.md lacks %s", name)
			}
			for _, parameter := range parameters[name] {
				if parameter != "from" && parameter != "to" && !strings.Contains(rows[name], parameter+"=") {
					t.Errorf("docs/api.md lacks the parameter %s of %s", parameter, name)
				}
			}
			delete(rows, name)
		}
	}
	for name := range rows {
		t.Errorf("docs/api.md has %s, which is no route", name)
	}
}

func TestEveryMetricThatTheManualNamesExists(t *testing.T) {
	known := map[string]bool{}
	for _, m := range definedMetrics {
		known[m.name] = true
	}
	for _, m := range timelineMetrics {
		known[m.name] = true
	}
	for page, text := range testenv.Manual(t) {
		for _, match := range regexp.MustCompile("[`( ](crmon_[a-z_0-9]*[a-z])[`{\\[) ]").FindAllStringSubmatch(text, -1) {
			if !known[match[1]] {
				t.Errorf("%s names %s, which is no metric", page, match[1])
			}
		}
	}
}
