// Package config loads and checks crmon's settings. Flags beat CRMON_*
// variables, which beat the file, which beats the defaults. Every error names
// the key that is wrong.
//
// A command calls [AddFlags] or [AddDaemonFlags], and then [Load]. A program that
// holds its settings as text calls [Parse].
package config

import (
	"fmt"
	"log/slog"
	"reflect"
	"slices"
	"time"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/input/message"
	"crmon/stream"
)

// Config is a checked set of settings, with every default filled in.
type Config struct {
	File         string        // the file that was read, if any
	Warnings     []string      // about settings that are allowed, but may not do what was meant
	WarningKinds []WarningKind // of each of Warnings

	DataDir            string
	NATS               stream.Options
	HTTP               HTTP
	Log                Log
	RefitInterval      time.Duration
	CheckpointInterval time.Duration
	Receivers          []alerts.Receiver

	// Top holds the top level's settings as the monitor "default". It is what
	// commands that work on files use, and what Monitors inherit from.
	Top      Monitor
	Monitors []Monitor // at least one

	emptyFile bool
	flagged   []string // the flags that were given
}

// HTTP says where and how the daemon serves its routes.
type HTTP struct {
	Listen        string `mapstructure:"listen"`
	WebConfigFile string `mapstructure:"web_config_file"` // TLS and passwords, in Prometheus' format
	ExternalURL   string `mapstructure:"external_url"`    // for links in alerts; default: from Listen
}

// Log says what is logged, and how.
type Log struct {
	Level  slog.Level `mapstructure:"level"`
	Format string     `mapstructure:"format"` // text or json
}

// Monitor is one analysis of one subject's events.
type Monitor struct {
	Name        string
	Subject     string
	Input       message.Options
	Analysis    analysis.Settings
	EminSet     bool // Analysis.Emin was given, and is not just the default
	Zenith      accumulate.ZenithRange
	StoreEvents int                 // the capacity of the rolling store
	Windows     []accumulate.Window // "all" first
	Rules       []alerts.Rule       // on the spectrum, then on health

	// Period holds the times of the events that count. The zero value is all time.
	Period accumulate.Period
	// Combine names the monitors whose events this one fits with one spectrum. It then
	// has no Subject, no window but "all" and no rules on health. Its Analysis says
	// what is fitted; each set keeps the Emin, detector and exposure of its own monitor.
	Combine []string
}

// Monitor returns the monitor with this name. An empty name gives Top.
func (c *Config) Monitor(name string) (Monitor, error) {
	if name == "" {
		return c.Top, nil
	}
	var names []string
	for _, m := range c.Monitors {
		if m.Name == name {
			return m, nil
		}
		names = append(names, m.Name)
	}
	return Monitor{}, fmt.Errorf("there is no monitor %q; the settings have %v", name, names)
}

// WithFlags returns m with the analysis flags that were given. In the daemon a monitor's
// own setting beats a flag, but a command that runs once means its flags for that run.
func (c *Config) WithFlags(m Monitor) Monitor {
	for _, name := range c.flagged {
		if take := flags[name].take; take != nil {
			take(&m.Analysis, c.Top.Analysis)
		}
	}
	return m
}

// Reload returns c with the rules and receivers of next, which is all that can
// change while the daemon runs, and the keys of the other changes, which wait
// for a restart. It fails if a rule needs a window or model that is not
// running, or if the file has become empty, as a failed write leaves it.
func (c *Config) Reload(next *Config) (applied *Config, waiting []string, err error) {
	if next.emptyFile && !c.emptyFile {
		return nil, nil, fmt.Errorf("%s is empty; restart crmon if the defaults are meant", next.File)
	}
	note := func(key string, old, changed any) {
		if !reflect.DeepEqual(old, changed) {
			waiting = append(waiting, key)
		}
	}
	note("data_dir", c.DataDir, next.DataDir)
	note("nats", c.NATS, next.NATS)
	note("http", c.HTTP, next.HTTP)
	note("log", c.Log, next.Log)
	note("refit.interval", c.RefitInterval, next.RefitInterval)
	note("checkpoint.interval", c.CheckpointInterval, next.CheckpointInterval)

	applied = new(*c)
	applied.Receivers, applied.Monitors = next.Receivers, slices.Clone(c.Monitors)
	applied.Warnings, applied.WarningKinds = next.Warnings, next.WarningKinds
	for i, old := range c.Monitors {
		m, err := next.Monitor(old.Name)
		if err != nil {
			waiting = append(waiting, "the removal of monitor "+old.Name)
			continue
		}
		for _, rule := range m.Rules {
			if err := checkRule(rule, old); err != nil {
				return nil, nil, fmt.Errorf("rule %s of monitor %s: %w; a change of windows or analysis needs a restart", rule.Name, m.Name, err)
			}
		}
		applied.Monitors[i].Rules = slices.Clone(m.Rules)
		// The limit of refit-stale follows the interval, and the old interval is still running.
		stale := func(r alerts.Rule) bool { return r.Name == "refit-stale" }
		if was, is := slices.IndexFunc(old.Rules, stale), slices.IndexFunc(m.Rules, stale); was >= 0 && is >= 0 && next.RefitInterval != c.RefitInterval {
			applied.Monitors[i].Rules[is] = old.Rules[was]
		}
		of := " of monitor " + m.Name
		note("subject"+of, old.Subject, m.Subject)
		note("input"+of, old.Input, m.Input)
		note("analysis"+of, old.Analysis, m.Analysis)
		note("zenith"+of, old.Zenith, m.Zenith)
		note("store.events"+of, old.StoreEvents, m.StoreEvents)
		note("windows"+of, old.Windows, m.Windows)
		note("period"+of, old.Period, m.Period)
		note("combine"+of, old.Combine, m.Combine)
	}
	for _, m := range next.Monitors {
		if _, err := c.Monitor(m.Name); err != nil {
			waiting = append(waiting, "the new monitor "+m.Name)
		}
	}
	return applied, waiting, nil
}
