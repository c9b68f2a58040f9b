package config

import (
	"fmt"
	"reflect"
	"slices"

	"crmon/alerts"
)

// Reload returns c with the rules and receivers of next, which is all that can
// change while the daemon runs, and the keys of the other changes, which wait
// for a restart. It fails if a rule needs a window or model that is not
// running, or if the file has become empty, as a failed write leaves it.
func (c *Config) Reload(next *Config) (applied *Config, waiting []string, err error) {
	if next.emptyFile && !c.emptyFile {
		return nil, nil, fmt.Errorf("%s is empty; restart crmon if the defaults are meant", next.File)
	}
	var changed changes
	changed.note("data_dir", c.DataDir, next.DataDir)
	changed.note("nats", c.NATS, next.NATS)
	changed.note("http", c.HTTP, next.HTTP)
	changed.note("log", c.Log, next.Log)
	changed.note("refit.interval", c.RefitInterval, next.RefitInterval)
	changed.note("checkpoint.interval", c.CheckpointInterval, next.CheckpointInterval)

	applied = new(*c)
	applied.Receivers, applied.Monitors = next.Receivers, slices.Clone(c.Monitors)
	applied.Warnings, applied.WarningKinds = next.Warnings, next.WarningKinds
	for i, running := range c.Monitors {
		m, err := next.Monitor(running.Name)
		if err != nil {
			changed = append(changed, "the removal of monitor "+running.Name)
			continue
		}
		applied.Monitors[i].Rules, err = reloadRules(running, m, next.RefitInterval != c.RefitInterval)
		if err != nil {
			return nil, nil, err
		}
		changed.noteMonitor(running, m)
	}
	for _, m := range next.Monitors {
		if _, err := c.Monitor(m.Name); err != nil {
			changed = append(changed, "the new monitor "+m.Name)
		}
	}
	return applied, changed, nil
}

// reloadRules returns the rules of next, if the running monitor can judge them.
func reloadRules(running, next Monitor, intervalChanged bool) ([]alerts.Rule, error) {
	for _, rule := range next.Rules {
		if err := checkRule(rule, running); err != nil {
			return nil, fmt.Errorf("rule %s of monitor %s: %w; a change of windows or analysis needs a restart",
				rule.Name, next.Name, err)
		}
	}
	rules := slices.Clone(next.Rules)
	// The limit of refit-stale follows the interval, and the old interval is still running.
	was, is := indexOfRule(running.Rules, "refit-stale"), indexOfRule(rules, "refit-stale")
	if intervalChanged && was >= 0 && is >= 0 {
		rules[is] = running.Rules[was]
	}
	return rules, nil
}

// changes are the keys of settings that differ.
type changes []string

func (c *changes) note(key string, old, next any) {
	if !reflect.DeepEqual(old, next) {
		*c = append(*c, key)
	}
}

func (c *changes) noteMonitor(old, next Monitor) {
	of := " of monitor " + next.Name
	c.note("subject"+of, old.Subject, next.Subject)
	c.note("input"+of, old.Input, next.Input)
	c.note("analysis"+of, old.Analysis, next.Analysis)
	c.note("where"+of, old.Where, next.Where)
	c.note("bands"+of, old.Band, next.Band)
	c.note("zenith"+of, old.Zenith, next.Zenith)
	c.note("store.events"+of, old.StoreEvents, next.StoreEvents)
	c.note("windows"+of, old.Windows, next.Windows)
	c.note("period"+of, old.Period, next.Period)
	c.note("combine"+of, old.Combine, next.Combine)
}
