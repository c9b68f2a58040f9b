package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/nats-io/nats-server/v2/server"

	"crmon/accumulate"
	"crmon/analysis"
)

// combinationKeys are what a monitor with combine may set. The rest describes a detector, and it has none.
var combinationKeys = []string{
	"name", "combine", "rules", "alerts.rules", "alerts.established",
	"analysis.models", "analysis.errors", "analysis.tolerance", "analysis.breaks", "analysis.bins",
	"analysis.flux",
}

func checkCombinationKeys(path string, settings map[string]any) error {
	for _, key := range slices.Sorted(maps.Keys(settings)) {
		keys := []string{key}
		if section, _ := asSection(settings[key]); key == "analysis" || key == "alerts" {
			keys = nil
			for _, child := range slices.Sorted(maps.Keys(section)) {
				keys = append(keys, key+"."+child)
			}
		}
		for _, key := range keys {
			if !slices.Contains(combinationKeys, strings.ToLower(key)) {
				return fmt.Errorf("%s.%s: a combination takes this from the monitors that it combines; set it there",
					path, key)
			}
		}
	}
	return nil
}

// checkCombination checks the monitors that m combines, if any, and gives m the lowest of their Emins.
func (c *Config) checkCombination(m *Monitor) error {
	if m.Combine == nil {
		return nil
	}
	if len(m.Combine) < 2 {
		return errors.New("name at least two monitors")
	}
	var sets []Monitor
	for _, name := range m.Combine {
		set, err := c.Monitor(name)
		switch {
		case name == "":
			return errors.New("a name is empty")
		case err != nil:
			return err
		case set.Combine != nil:
			return fmt.Errorf("%s is a combination itself; name the monitors that read events", name)
		}
		for _, other := range sets {
			if err := c.checkApart(m.Name, other, set); err != nil {
				return err
			}
		}
		sets = append(sets, set)
		m.Analysis.Emin = min(cmp.Or(m.Analysis.Emin, set.Analysis.Emin), set.Analysis.Emin)
	}
	c.divideMembers(*m)
	return nil
}

// Joining returns a member's analysis with what the combination m decides for all of its members.
func (m Monitor) Joining(member analysis.Settings) analysis.Settings {
	own := m.Analysis
	member.Models = own.Models
	member.Errors = own.Errors
	member.Tolerance = own.Tolerance
	member.Breaks = own.Breaks
	member.Bins = own.Bins
	member.SharedFlux = own.SharedFlux
	return member
}

// checkApart refuses two monitors that count the same events: joined, they would give √2 times the true sigma.
func (c *Config) checkApart(combination string, a, b Monitor) error {
	switch {
	case a.Name == b.Name:
		return fmt.Errorf("%s is named twice", a.Name)
	case !server.SubjectsCollide(a.Subject, b.Subject):
	case endsBefore(a.Period, b.Period) || endsBefore(b.Period, a.Period):
	case liesUnder(a.Zenith, b.Zenith) || liesUnder(b.Zenith, a.Zenith):
	case a.Band.Of != "" && a.Band.Of == b.Band.Of:
	case a.Where != "" && b.Where != "" && !a.Cut().Same(b.Cut()): // only their events can show an overlap
	case a.Input.Normalized().EnergyField != b.Input.Normalized().EnergyField:
		c.warn(WarnUnlikely, "monitor %s counts an event twice if it has the energy fields of both %s and %s, "+
			"which would overstate every sigma", combination, a.Name, b.Name)
	default:
		return fmt.Errorf("%s and %s would count the same events, which overstates every sigma; "+
			"give them different subjects, periods, zenith ranges or cuts", a.Name, b.Name)
	}
	return nil
}

func endsBefore(a, b accumulate.Period) bool {
	return !a.To.IsZero() && !b.From.IsZero() && !a.To.After(b.From)
}

func liesUnder(a, b accumulate.ZenithRange) bool { return a.Max != 0 && a.Max <= b.Min }
