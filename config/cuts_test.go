package config

import (
	"slices"
	"strings"
	"testing"
)

func TestAMonitorHasItsOwnCutOrTheTopLevels(t *testing.T) {
	c, err := Parse("where: n > 3\nmonitors: [{name: a}, {name: b, where: dec < 0}, {name: c, where: ''}, {name: ab, combine: [a, b]}]")
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range []string{"n > 3", "dec < 0", "", ""} {
		if got := c.Monitors[i].Where; got != want {
			t.Errorf("monitor %d has the cut %q, want %q", i, got, want)
		}
	}
	if c.Monitors[0].SettingsHash("all") == c.Monitors[1].SettingsHash("all") {
		t.Error("two cuts have one hash")
	}
}

func TestBandsAreMonitorsUnderTheirCombination(t *testing.T) {
	c, err := Parse("monitors: [{name: sky, bands: {field: dec, edges: [-90, 0, 25]}}]")
	if err != nil {
		t.Fatal(err)
	}
	if len(c.Monitors) != 3 || !slices.Equal(c.Monitors[0].Combine, []string{"sky-1", "sky-2"}) || c.Monitors[2].Band.String() != "0 ≤ dec ≤ 25" {
		t.Fatalf("the monitors are %+v", c.Monitors)
	}
	// Each rule is judged once, but for those on a band's own events.
	plain, _ := Parse("")
	for _, rule := range plain.Monitors[0].Rules {
		var has [3]bool
		for i, m := range c.Monitors {
			has[i] = indexOfRule(m.Rules, rule.Name) >= 0
		}
		want := [3]bool{false, true, rule.Name != "no-events" && rule.Name != "many-rejected"}
		if strings.HasPrefix(rule.Name, "suppression") {
			want = [3]bool{true, false, false}
		}
		if has != want {
			t.Errorf("the whole and its bands have the rule %s: %v, want %v", rule.Name, has, want)
		}
	}
}

func TestWrongCutsAndBandsNameTheirKey(t *testing.T) {
	bands := func(text string) string { return "monitors: [{name: s, bands: {" + text + "}}]" }
	for text, want := range map[string]string{
		"where: energy < 50":                                                                       "where: energy is an energy",
		"monitors: [{name: a, where: 'dec <'}]":                                                    "monitors[0].where:",
		bands("edges: [1, 2, 3]"):                                                                  "bands.field: name",
		bands("field: E, edges: [1, 2, 3]"):                                                        "bands.field: E is an energy",
		bands("field: x, edges: [1, 2]"):                                                           "bands.edges: give 3",
		bands("field: x, edges: [1, 3, 2]"):                                                        "not numbers that rise",
		bands("field: x, edges: [1, 2, 3], shares: [1]"):                                           "there are 1 for 2",
		bands("field: x, edges: [1, 2, 3], shares: [40, 60]"):                                      "more than the whole",
		"monitors: [{name: s-1}, {name: s, bands: {field: x, edges: [1, 2, 3]}}]":                  `monitors[1].name: two monitors or bands are named "s-1"`,
		"where: n > 1\nmonitors: [{name: a}, {name: b, where: (n>1)}, {name: c, combine: [a, b]}]": "would count the same events",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
