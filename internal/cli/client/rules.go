package client

import (
	"fmt"
	"strings"

	"crmon/alerts"
	"crmon/internal/present/human"
)

// writeUnjudged names the rules whose silence means nothing.
func writeUnjudged(p *human.Page, rules []alerts.RuleStatus) {
	var names []string
	for _, rule := range rules {
		if rule.State == alerts.Unknown {
			names = append(names, rule.Name)
		}
	}
	if names != nil {
		p.Indented("Rules that can't fire yet (--rules says why): " + strings.Join(names, ", ") + ".")
	}
}

func writeRuleStates(p *human.Page, rules []alerts.RuleStatus) {
	p.Break()
	p.Row("  RULE", "STATE", "FIRES AT", "VALUE")
	for _, rule := range rules {
		value := human.Line(rule.Reason, 200)
		if rule.Value != nil {
			value = readingText(rule.Rule, *rule.Value)
		}
		limit := RuleValue(rule.Rule, rule.Threshold)
		if rule.Below != nil {
			limit = "below " + limit
		}
		p.Row("  "+rule.Name, rule.State, limit, value)
	}
}

// readingText writes what a rule has read, in its unit.
func readingText(rule alerts.Rule, value float64) string {
	if rule.Unit() == alerts.UnitSigma {
		return human.Sigma(value)
	}
	return RuleValue(rule, value)
}

// RuleValue writes one of a rule's levels in its unit.
func RuleValue(rule alerts.Rule, value float64) string {
	switch rule.Unit() {
	case alerts.UnitSeconds:
		return human.Seconds(value)
	case alerts.UnitFraction:
		return human.Digits(100*value, 3) + "%"
	case alerts.UnitCount:
		return fmt.Sprintf("%g", value)
	}
	return human.Level(value)
}
