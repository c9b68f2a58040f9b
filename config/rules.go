package config

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/secret"
)

// ruleSources is where one monitor's rules come from.
type ruleSources struct {
	rules    []ruleSchema // nil for the defaults
	rulesKey string
	health   []healthRule
}

type healthRule struct {
	alerts.Rule
	enabled bool
}

// build returns the rules of m, checked against its windows and models.
func (s ruleSources) build(m Monitor) ([]alerts.Rule, error) {
	rules, err := s.parse(m.Windows)
	if err != nil {
		return nil, err
	}
	if s.rules == nil {
		return slices.DeleteFunc(rules, func(r alerts.Rule) bool { return checkRuleModels(r, m.Analysis.Models) != nil }), nil
	}
	for i, rule := range rules {
		if err := cmp.Or(checkRuleWindow(rule, m.Windows), checkRuleModels(rule, m.Analysis.Models)); err != nil {
			return nil, fmt.Errorf("%s[%d].%w (rule %s, monitor %s)", s.rulesKey, i, err, rule.Name, m.Name)
		}
	}
	return rules, nil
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
		if err == nil && slices.ContainsFunc(rules, func(r alerts.Rule) bool { return r.Name == rule.Name }) {
			err = fmt.Errorf("name: two rules are named %q", rule.Name)
		}
		if err == nil && slices.ContainsFunc(s.health, func(r healthRule) bool { return r.Name == rule.Name }) {
			err = fmt.Errorf("name: %s is a health rule; change it under alerts.health", rule.Name)
		}
		if err != nil {
			return nil, fmt.Errorf("%s[%d].%w", s.rulesKey, i, err)
		}
		rules = append(rules, rule)
	}
	for _, rule := range s.health {
		if rule.enabled {
			rules = append(rules, rule.Rule)
		}
	}
	return rules, nil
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
	statistic, window := analysis.Statistic(strings.ToLower(s.Statistic)), accumulate.All
	if statistic == analysis.StatDrift {
		window = cmp.Or(driftWindow(windows), window)
	}
	switch {
	case !slices.Contains(analysis.Statistics(), statistic):
		return alerts.Rule{}, fmt.Errorf("statistic: %q is not one of %v", s.Statistic, analysis.Statistics())
	case s.Above == nil:
		return alerts.Rule{}, errors.New("above: give the significance, in sigma, at which the rule fires")
	}
	rule := alerts.NewRule(s.Name, statistic, cmp.Or(s.Window, window), *s.Above)
	assign(&rule.ClearBelow, s.ClearBelow)
	assign(&rule.ForRefits, s.ForRefits)
	s.Life.applyTo(&rule)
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

func checkRuleWindow(rule alerts.Rule, windows []accumulate.Window) error {
	if rule.IsHealth() {
		return nil
	}
	var names []string
	for _, w := range windows {
		switch names = append(names, w.Name); {
		case w.Name != rule.Window:
		case rule.Statistic == string(analysis.StatAnytime) && w.Sliding():
			return fmt.Errorf("window: the guarantee of anytime holds only for a growing set of events, and %s is a sliding window; use all, or another statistic", w.Name)
		case rule.Statistic == string(analysis.StatDrift) && !w.Sliding():
			return fmt.Errorf("window: drift compares a window with the events before it, and none come before %s", w.Name)
		default:
			return nil
		}
	}
	return fmt.Errorf("window: %q is not one of the windows %v", rule.Window, names)
}

// checkRuleModels refuses a rule whose statistic would never be computed.
func checkRuleModels(rule alerts.Rule, fitted []analysis.Model) error {
	needs := map[analysis.Statistic][]analysis.Model{
		analysis.StatLRDP: {analysis.DP}, analysis.StatLRFP: {analysis.FP},
		analysis.StatLR: {analysis.DP, analysis.FP}, analysis.StatLRPaper: {analysis.DP, analysis.FP},
	}[analysis.Statistic(rule.Statistic)]
	if needs == nil || len(fitted) == 0 || slices.ContainsFunc(needs, func(m analysis.Model) bool { return slices.Contains(fitted, m) }) {
		return nil
	}
	return fmt.Errorf("statistic: %s needs one of the models %v in analysis.models", rule.Statistic, needs)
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
			return nil, fmt.Errorf("%s.%s: unknown key; the health rules are %s", key, name, strings.Join(names, ", "))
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
		if rule.Above, err = threshold(s.Above); err != nil {
			return prefix("above: ", err)
		}
		if old > 0 {
			rule.ClearBelow = min(rule.ClearBelow*rule.Above/old, rule.Above)
		}
	}
	if s.ClearBelow != nil {
		if rule.ClearBelow, err = threshold(s.ClearBelow); err != nil {
			return prefix("clear_below: ", err)
		}
	}
	assign(&rule.enabled, s.Enabled)
	s.Life.applyTo(&rule.Rule)
	return rule.Validate()
}

func buildReceivers(list []receiverSchema) ([]alerts.Receiver, error) {
	if len(list) > maxReceivers {
		return nil, fmt.Errorf("alerts.receivers: the list has %d entries, and may have %d", len(list), maxReceivers)
	}
	var receivers []alerts.Receiver
	for i, s := range list {
		r := alerts.Receiver{Name: s.Name, Type: strings.ToLower(s.Type), URL: s.URL, Token: s.Token, Timeout: s.Timeout}
		err := cmp.Or(readSecret("url", &r.URL, s.URLFile), readSecret("token", &r.Token, s.TokenFile), r.Validate())
		if err == nil && slices.ContainsFunc(receivers, func(other alerts.Receiver) bool { return other.Name == r.Name }) {
			err = fmt.Errorf("name: two receivers are named %q", r.Name)
		}
		if err != nil {
			return nil, fmt.Errorf("alerts.receivers[%d].%w", i, err)
		}
		receivers = append(receivers, r)
	}
	return receivers, nil
}

// readSecret takes a setting from a file of its own, if one is named.
func readSecret(key string, value *secret.Text, path string) error {
	if path == "" {
		return nil
	}
	if *value != "" {
		return fmt.Errorf("%s_file: give %[1]s or %[1]s_file, not both", key)
	}
	text, err := readText(path)
	if withPath, ok := errors.AsType[*fs.PathError](err); ok {
		err = withPath.Err // the secret itself may stand where its file's name should
	}
	*value = secret.Text(strings.TrimSpace(string(text)))
	return prefix(key+"_file: ", err)
}
