package config

import (
	"fmt"
	"math"
)

const (
	// highestEmin, in EeV, is some thirty times the energy of any cosmic ray seen.
	highestEmin = 1e4
	// leastResolution is where the analysis holds sigma/E.
	leastResolution = 0.01
)

// WarningKind says what is doubtful about a setting.
type WarningKind string

// The kinds of warning.
const (
	WarnIgnored    WarningKind = "ignored"     // a variable is no setting
	WarnBeaten     WarningKind = "beaten"      // a monitor's own value beats a variable
	WarnFlagBeaten WarningKind = "flag_beaten" // or a flag, unless [Config.WithFlags] is used
	WarnUnlikely   WarningKind = "unlikely"    // a value is valid, but can hardly be meant
	WarnRule       WarningKind = "rule"        // a rule can't work as meant
)

func (c *Config) warn(kind WarningKind, format string, args ...any) {
	c.Warnings = append(c.Warnings, fmt.Sprintf(format, args...))
	c.WarningKinds = append(c.WarningKinds, kind)
}

// addWarnings names the settings that are valid, but can hardly be meant.
func (c *Config) addWarnings() {
	for _, m := range c.Monitors {
		c.warnOfAnalysis(m)
		c.warnOfResponse(m)
		c.warnOfWindows(m)
		c.warnOfRules(m)
	}
}

func (c *Config) warnOfAnalysis(m Monitor) {
	emin, r := m.Analysis.Emin, m.Analysis.Detector.Resolution
	if emin > highestEmin {
		c.warn(WarnUnlikely, "emin of monitor %s is %g EeV, above any cosmic ray; "+
			"a bare number is in EeV whatever input.energy_unit is, so add a unit, as in 1e19eV", m.Name, emin)
	}
	if width := r.P1 + r.P2*math.Log10(emin); r.P2 != 0 && width < leastResolution {
		c.warn(WarnUnlikely, "the resolution of monitor %s, p1 + p2 lg(E/EeV), is %.3g at emin, "+
			"and is taken as %g wherever it is lower", m.Name, width, leastResolution)
	}
}

func (c *Config) warnOfResponse(m Monitor) {
	d := m.Analysis.Detector
	if d.Response == nil || len(d.Acceptance) == 0 {
		return
	}
	const fullEfficiency = 0.98
	if d.Response.Lost > 0 || d.Response.At(m.Analysis.Emin).Efficiency < fullEfficiency {
		c.warn(WarnUnlikely, "the response of monitor %s loses events itself, and the acceptance multiplies that; "+
			"if both describe the same trigger, set acceptance: none", m.Name)
	}
}

func (c *Config) warnOfWindows(m Monitor) {
	for _, w := range m.Windows {
		if w.Events > m.StoreEvents {
			c.warn(WarnUnlikely, "window %s of monitor %s asks for %d events, but store.events keeps only %d", w.Name,
				m.Name, w.Events, m.StoreEvents)
		}
		for _, r := range m.Rules {
			if r.Window == w.Name && w.Events > 0 && r.MinEvents > int64(w.Events) {
				c.warn(WarnRule, "rule %s of monitor %s can never fire: min_events is %d, and window %s holds %d",
					r.Name, m.Name, r.MinEvents, w.Name, w.Events)
			}
		}
	}
}

func (c *Config) warnOfRules(m Monitor) {
	for _, r := range m.Rules {
		if r.Below == nil && r.ClearBelow <= 0 && infoOf(r).NeverNegative {
			c.warn(WarnRule, "rule %s of monitor %s can never resolve: clear_below is %g, and %s is never below 0",
				r.Name, m.Name, r.ClearBelow, r.Statistic)
		}
		if r.Name == "refit-stale" && r.Above+r.For.Seconds() <= c.RefitInterval.Seconds() {
			c.warn(WarnRule, "rule %s of monitor %s will fire between refits: above is %g s, and refit.interval is %s",
				r.Name, m.Name, r.Above, c.RefitInterval)
		}
	}
}

// warnOfBeaten names the flags and variables that a monitor's own settings beat.
func (c *Config) warnOfBeaten(monitor string, own analysisSchema, origins map[string]string) {
	for _, setting := range []struct {
		name, key string
		given     bool
	}{
		{"emin", "analysis.emin", own.Emin != nil},
		{"resolution", "analysis.resolution.p1", own.Detector.Resolution != nil || own.Detector.Response != nil},
		{"response", responseKey, own.Detector.Resolution != nil || own.Detector.Response != nil},
		{"tolerance", "analysis.tolerance", own.Tolerance != nil},
		{"exposure", "analysis.exposure.total", own.givesExposure()},
	} {
		origin, kind := origins[setting.key], WarnBeaten
		if isFlag(origin) {
			kind = WarnFlagBeaten
		}
		if origin != "" && setting.given {
			c.warn(kind, "%s does not apply to monitor %s, which sets its own %s", origin, monitor, setting.name)
		}
	}
}
