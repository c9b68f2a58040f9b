package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
)

// reservedNames are the health rules whose names no other rule may have. Any other
// health rule gives way, so that adding one never makes a site's settings invalid.
var reservedNames = []string{
	"no-events", "none-accepted", "many-rejected", "refit-failing", "refit-stale",
	"reader-behind", "events-lost", "storage-failing", "broker-down",
}

// ruleSources is where one monitor's rules come from.
type ruleSources struct {
	rules       []ruleSchema // nil for the defaults
	rulesKey    string
	inherited   bool // a monitor has them from the top level
	established bool
	health      []healthRule
}

type healthRule struct {
	alerts.Rule
	enabled bool
}

// build returns the rules of m. A rule that m could never judge is refused if
// it was written for m, and left out if it is a default.
func (s ruleSources) build(m Monitor) ([]alerts.Rule, error) {
	rules, err := s.parse(m.Windows)
	if err != nil {
		return nil, err
	}
	var kept []alerts.Rule
	for _, rule := range rules {
		i := slices.IndexFunc(s.rules, func(given ruleSchema) bool { return given.Name == rule.Name })
		switch err := checkRule(rule, m); {
		case err == nil:
			kept = append(kept, rule)
		case i < 0, m.Combine != nil && s.inherited: // the monitors that it combines judge those
		default:
			return nil, fmt.Errorf("%s[%d].%w (rule %s, monitor %s)", s.rulesKey, i, err, rule.Name, m.Name)
		}
	}
	return kept, nil
}

// parse returns the rules on the spectrum, then those on health.
func (s ruleSources) parse(windows []accumulate.Window) ([]alerts.Rule, error) {
	if len(s.rules) > maxRules {
		return nil, fmt.Errorf("%s: the list has %d entries, and may have %d", s.rulesKey, len(s.rules), maxRules)
	}
	var rules []alerts.Rule
	if s.rules == nil {
		rules = alerts.SpectrumRules(driftWindow(windows))
	}
	for i, given := range s.rules {
		rule, err := given.build(windows)
		if err == nil && indexOfRule(rules, rule.Name) >= 0 {
			err = fmt.Errorf("name: two rules are named %q", rule.Name)
		}
		if err == nil && slices.Contains(reservedNames, rule.Name) {
			err = fmt.Errorf("name: %s is a health rule; change it under alerts.health", rule.Name)
		}
		if err != nil {
			return nil, fmt.Errorf("%s[%d].%w", s.rulesKey, i, err)
		}
		rules = append(rules, rule)
	}
	if s.established {
		rules = alerts.Established(rules)
	}
	for _, rule := range s.health {
		if rule.enabled && indexOfRule(rules, rule.Name) < 0 {
			rules = append(rules, rule.Rule)
		}
	}
	return rules, nil
}

func indexOfRule(rules []alerts.Rule, name string) int {
	return slices.IndexFunc(rules, func(r alerts.Rule) bool { return r.Name == name })
}

// driftWindow returns "recent", or else the first window after "all", or else "".
func driftWindow(windows []accumulate.Window) string {
	switch {
	case slices.ContainsFunc(windows, func(w accumulate.Window) bool { return w.Name == defaultWindow.Name }):
		return defaultWindow.Name
	case len(windows) > 1:
		return windows[1].Name
	}
	return ""
}

func (s ruleSchema) build(windows []accumulate.Window) (alerts.Rule, error) {
	info, known := analysis.Statistic(strings.ToLower(s.Statistic)).Info()
	window := accumulate.All
	if info.Windows == analysis.SlidingWindow {
		window = cmp.Or(driftWindow(windows), window)
	}
	var rule alerts.Rule
	switch {
	case !known:
		return rule, fmt.Errorf("statistic: %q is not one of %v", s.Statistic, analysis.Statistics())
	case s.Above == nil && s.Below == nil:
		return rule, errors.New("above: give the significance, in sigma, at which the rule fires; or below, " +
			"to fire when it falls")
	case s.Below != nil && (s.Above != nil || s.ClearBelow != nil):
		return rule, errors.New("below: it takes the place of above, and clear_above that of clear_below")
	case s.Below == nil && (s.ClearAbove != nil || s.GraceEvents != 0):
		return rule, errors.New("above: clear_above and grace_events go with below, not with above")
	case s.Between != nil && (len(s.Between) != 2 || s.Between[0] >= s.Between[1]):
		return rule, errors.New("between: give a lower and a higher energy, such as [30, 200]")
	}
	rule = alerts.NewRule(s.Name, info.Name, cmp.Or(s.Window, window), *cmp.Or(s.Above, s.Below))
	if s.Below != nil {
		rule = rule.FallsBelow(*s.Below)
	}
	for i, e := range s.Between {
		rule.Between[i] = float64(e)
	}
	rule.Robust = s.Robust && info.Name != analysis.StatFinding // the finding is robust as it is
	rule.GraceEvents = s.GraceEvents
	assign(&rule.ClearBelow, s.ClearBelow)
	assign(&rule.ClearAbove, s.ClearAbove)
	assign(&rule.ForRefits, s.ForRefits)
	s.Life.applyTo(&rule)
	if rule.Robust && !info.HasRobust && info.Finds == analysis.FindsSuppression {
		return rule, fmt.Errorf("robust: %s has no robust form", info.Name)
	}
	return rule, rule.Validate()
}

func (s lifeSchema) applyTo(rule *alerts.Rule) {
	assign(&rule.MinEvents, s.MinEvents)
	assign(&rule.For, s.For)
	assign(&rule.RemindEvery, s.RemindEvery)
	assign(&rule.MaxReminders, s.MaxReminders)
	rule.Severity = cmp.Or(strings.ToLower(s.Severity), rule.Severity)
	rule.Instructions = cmp.Or(strings.TrimSpace(s.Instructions), rule.Instructions)
}

func infoOf(rule alerts.Rule) analysis.StatisticInfo {
	info, _ := analysis.Statistic(rule.Statistic).Info()
	return info
}

// checkRule refuses a rule that m could never judge.
func checkRule(rule alerts.Rule, m Monitor) error {
	info, a := infoOf(rule), m.Analysis
	fitted := func(model analysis.Model) bool { return len(a.Models) == 0 || slices.Contains(a.Models, model) }
	switch {
	case m.Combine != nil && info.Finds != analysis.FindsSuppression && info.Finds != analysis.FindsBreak:
		return fmt.Errorf("statistic: %s belongs to one detector, and a combination has none", rule.Statistic)
	case info.Models != nil && !slices.ContainsFunc(info.Models, fitted):
		return fmt.Errorf("statistic: %s needs one of the models %v in analysis.models", rule.Statistic, info.Models)
	case info.Finds == analysis.FindsBreak && (a.Breaks.None || a.Breaks.Count != nil && *a.Breaks.Count == 0):
		return fmt.Errorf("statistic: %s needs breaks, and analysis.breaks.count allows none", rule.Statistic)
	case rule.Between[1] != 0 && rule.Between[1] <= a.Emin:
		return fmt.Errorf("between: the range ends at %g EeV, and nothing is analysed below emin, %g EeV",
			rule.Between[1], a.Emin)
	}
	return checkRuleWindow(rule, m.Windows)
}

func checkRuleWindow(rule alerts.Rule, windows []accumulate.Window) error {
	if rule.IsHealth() {
		return nil
	}
	var names []string
	for _, w := range windows {
		names = append(names, w.Name)
		switch {
		case w.Name != rule.Window:
		case infoOf(rule).Windows == analysis.GrowingWindow && w.Sliding():
			return fmt.Errorf("window: %s holds only for a growing set of events, and %s is a sliding window; "+
				"use all, or another statistic", rule.Statistic, w.Name)
		case infoOf(rule).Windows == analysis.SlidingWindow && !w.Sliding():
			return fmt.Errorf("window: %s compares a window with the events before it, and none come before %s",
				rule.Statistic, w.Name)
		default:
			return nil
		}
	}
	return fmt.Errorf("window: %q is not one of the windows %v", rule.Window, names)
}

func defaultHealth(refitInterval time.Duration) (rules []healthRule) {
	for _, rule := range alerts.HealthRules(refitInterval) {
		rules = append(rules, healthRule{rule, true})
	}
	return rules
}

// adjustHealth returns a copy of rules with the given changes.
func adjustHealth(key string, rules []healthRule, changes map[string]healthSchema) ([]healthRule, error) {
	rules = slices.Clone(rules)
	var names []string
	for _, rule := range rules {
		names = append(names, rule.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(changes)) {
		i := slices.Index(names, strings.ToLower(name))
		if i < 0 {
			return nil, fmt.Errorf("%s.%s: unknown key; the health rules are %s, "+
				"and the others are set under alerts.rules", key, name, strings.Join(names, ", "))
		}
		if err := changes[name].applyTo(&rules[i]); err != nil {
			return nil, fmt.Errorf("%s.%s.%w", key, name, err)
		}
	}
	return rules, nil
}

func (s healthSchema) applyTo(rule *healthRule) (err error) {
	threshold := func(value any) (float64, error) {
		if rule.Unit() != alerts.UnitSeconds {
			return toNumber(value)
		}
		d, err := toDuration(value)
		return d.Seconds(), err
	}
	if s.Above != nil {
		old := rule.Above
		rule.Above, err = threshold(s.Above)
		if err != nil {
			return prefix("above: ", err)
		}
		if old > 0 {
			rule.ClearBelow = min(rule.ClearBelow*rule.Above/old, rule.Above)
		}
	}
	if s.ClearBelow != nil {
		rule.ClearBelow, err = threshold(s.ClearBelow)
		if err != nil {
			return prefix("clear_below: ", err)
		}
	}
	assign(&rule.enabled, s.Enabled)
	s.Life.applyTo(&rule.Rule)
	return rule.Validate()
}
