package config

import (
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"crmon/alerts"
	"crmon/internal/dev/testenv"
)

func TestEverySettingThatTheManualNamesExists(t *testing.T) {
	unknown := func(key string) bool {
		var value any = 1
		for _, name := range slices.Backward(strings.Split(key, ".")) {
			value = map[string]any{name: value}
		}
		err := checkKeys("", reflect.TypeFor[fileSchema](), value)
		return err != nil && strings.Contains(err.Error(), "unknown key")
	}
	if !unknown("analysis.resolution.p3") {
		t.Fatal("a wrong key would pass")
	}
	named := regexp.MustCompile("`((?:analysis|input|nats|http|alerts|zenith|store|refit|checkpoint|log)(?:\\.[a-z_0-9]+)+)(?:`|: )")
	for page, text := range testenv.Manual(t) {
		for _, match := range named.FindAllStringSubmatch(text, -1) {
			if unknown(match[1]) {
				t.Errorf("%s names %s, which is no setting", page, match[1])
			}
		}
	}
}

// A default that the manual gives as a value must change nothing when it is set.
func TestTheManualsDefaultsAreTheDefaults(t *testing.T) {
	settled := func(text string) *Config {
		c := mustParse(t, text)
		c.Top.Input, c.Top.EminSet = c.Top.Input.Normalized(), false
		return &Config{DataDir: c.DataDir, RefitInterval: c.RefitInterval, CheckpointInterval: c.CheckpointInterval, Log: c.Log, HTTP: c.HTTP, NATS: c.NATS,
			Top: Monitor{Input: c.Top.Input, StoreEvents: c.Top.StoreEvents}}
	}
	row := regexp.MustCompile("(?m)^\\| `((?:data_dir|(?:refit|checkpoint|log|http|nats|input)\\.[a-z_.]+))` \\|(?: `--[a-z-]+` \\|| \\|)? `([^`-][^`]*)` \\|")
	rows := row.FindAllStringSubmatch(testenv.Manual(t)["docs/configuration.md"], -1)
	for _, match := range rows {
		path, text := strings.Split(match[1], "."), match[2]
		for _, key := range slices.Backward(path) {
			text = "{" + key + ": " + text + "}"
		}
		equal(t, text, settled(text), settled(""))
	}
	if len(rows) < 12 {
		t.Errorf("only %d defaults were found", len(rows))
	}
}

func TestTheManualHasEveryDefaultRule(t *testing.T) {
	page := testenv.Manual(t)["docs/alerts.md"]
	for _, rule := range append(alerts.SpectrumRules("recent"), alerts.HealthRules(0)...) {
		row := regexp.MustCompile("(?m)^\\|[^|]*`" + rule.Name + "`.*$").FindString(page)
		if !strings.Contains(row, rule.Severity) {
			t.Errorf("docs/alerts.md has no row for %s with the severity %s: %q", rule.Name, rule.Severity, row)
		}
	}
}
