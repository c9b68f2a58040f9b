// Package config loads and checks crmon's settings. Flags beat CRMON_*
// variables, which beat the file, which beats the defaults. Every error names
// the key that is wrong.
//
// A command calls [AddFlags] or [AddDaemonFlags], and then [Load]. A program that
// holds its settings as text calls [Parse].
//
// Settings pass through three forms. The file is parsed into maps (file.go), whose
// keys are checked (keys.go). With the variables and flags laid over them (load.go),
// they are decoded into the schema, in which a nil is a key that was not given
// (schema.go, values.go). From that the [Config] is built: a monitor inherits from
// the top level, and that from the defaults (build.go, analysis.go, rules.go).
package config

import (
	"fmt"
	"log/slog"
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

	// Where is a cut on any field of the events, such as "dec < -15 && stations >= 5". It is empty for none.
	Where string
	// A monitor with bands is Banded, and combines a monitor for each of them, which has its Band.
	Banded bool
	Band   Band

	// Period holds the times of the events that count. The zero value is all time.
	Period accumulate.Period
	// Combine names the monitors whose events this one fits with one spectrum. It then
	// has no Subject, no window but "all" and no rules on health. Its Analysis says
	// what is fitted; each set keeps the Emin, detector and exposure of its own monitor.
	Combine []string
	// Shared is set for a monitor that a combination joins with another of the same detector's events.
	Shared SharedExposure

	ownExposure bool // Analysis.Exposure was given for this monitor alone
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
		if name == "where" && m.Combine == nil {
			m.Where = c.Top.Where
		}
		if take := flags[name].take; take != nil {
			take(&m.Analysis, c.Top.Analysis)
		}
	}
	return m
}
