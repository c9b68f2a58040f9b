package runbook

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/dev/testenv"
)

var update = flag.Bool("update", false, "write the entries into docs/shift-guide.md")

func TestEveryRuleHasOneEntry(t *testing.T) {
	rules := slices.Concat(alerts.SpectrumRules("recent"), alerts.Established(nil), alerts.HealthRules(0))
	for _, rule := range rules {
		if rule.Runbook() != rule.Name {
			t.Errorf("%s links to the entry %s", rule.Name, rule.Runbook())
		}
	}
	for _, statistic := range analysis.Statistics() {
		own := alerts.NewRule("own", statistic, "all", 5)
		rules = append(rules, own, own.FallsBelow(3))
	}
	for _, rule := range rules {
		if n := len(slices.DeleteFunc(Entries(), func(e Entry) bool { return e.Name != rule.Runbook() })); n != 1 || rule.Meaning() == "" || rule.Advice() == "" {
			t.Errorf("%s has %d entries, means %q and advises %q", rule.Watches(), n, rule.Meaning(), rule.Advice())
		}
	}
}

func TestTheShiftGuideHasTheEntries(t *testing.T) {
	const head = "| Alert | It means | Do this |\n|---|---|---|\n"
	path := filepath.Join(testenv.Root(), "docs", "shift-guide.md")
	guide, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	want, _, _ := strings.Cut(string(guide), head)
	want += head
	entries := Entries()
	for i, e := range entries {
		if i > 0 && e.Action == entries[0].Action {
			e.Action = "As for `" + entries[0].Name + "`."
		}
		if e.Severity != "" {
			want += fmt.Sprintf("| `%s` (%s) | %s | %s |\n", e.Name, e.Severity, e.Meaning, e.Action)
		}
	}
	if *update {
		if err := os.WriteFile(path, []byte(want), 0o600); err != nil {
			t.Fatal(err)
		}
	} else if string(guide) != want {
		t.Error("the table in docs/shift-guide.md is out of date; run: go test ./internal/present/runbook -update")
	}
}
