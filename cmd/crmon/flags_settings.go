package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"crmon/config"
	"crmon/internal/input/simulation"
)

// addMonitorFlags adds the flags of a command that works with one monitor's settings, without a daemon.
func addMonitorFlags(cmd *cobra.Command, more ...string) {
	names := []string{"emin", "resolution", "response", "tolerance", "breaks", "break-width", "exposure"}
	config.AddFlags(cmd.Flags(), append(names, more...)...)
	cmd.Flags().String("monitor", "",
		"use the settings of the monitor with this `name` (default: the only one, or else the top level)")
}

// loadMonitor returns the settings that addMonitorFlags' flags select.
func loadMonitor(cmd *cobra.Command) (*config.Config, config.Monitor, error) {
	c, err := loadForOneRun(cmd)
	if err != nil {
		return nil, config.Monitor{}, err
	}
	m, err := chosenMonitor(cmd, c)
	if err != nil {
		return nil, m, err
	}
	if m.Banded { // its bands have one detector
		m, _ = c.Monitor(m.Combine[0])
	}
	if m.Combine != nil {
		return nil, m, fmt.Errorf("--monitor: %s combines other monitors; name one of %v", m.Name, m.Combine)
	}
	m = c.WithFlags(m)
	return c, m, m.Analysis.Validate()
}

// chosenMonitor returns the one that --monitor names, or else the only one in the settings, or else their top level.
func chosenMonitor(cmd *cobra.Command, c *config.Config) (config.Monitor, error) {
	name, _ := cmd.Flags().GetString("monitor")
	if first := c.Monitors[0]; name == "" && len(c.Monitors) == 1+len(first.Combine) &&
		(first.Banded || first.Combine == nil) {
		name = first.Name
	}
	m, err := c.Monitor(name)
	if err != nil {
		return m, fmt.Errorf("--monitor: %w", err)
	}
	return m, nil
}

// loadForOneRun loads the settings and prints their warnings, for a command whose flags beat a monitor's settings.
func loadForOneRun(cmd *cobra.Command) (*config.Config, error) {
	c, err := config.Load(cmd.Flags())
	if err != nil {
		return nil, err
	}
	for i, warning := range c.Warnings {
		if c.WarningKinds[i] != config.WarnFlagBeaten {
			cmd.PrintErrln("warning:", warning)
		}
	}
	return c, nil
}

// addStorageFlags adds the flags by which a command finds what a daemon has stored.
func addStorageFlags(cmd *cobra.Command) {
	config.AddFlags(cmd.Flags(), "data-dir", "nats-url", "nats-listen", "nats-domain")
	skipSimulation(cmd)
}

// skipSimulation lets a command that does no analysis load the settings without the detector's files.
func skipSimulation(cmd *cobra.Command) {
	cmd.Flags().Lookup("config").Annotations = map[string][]string{simulation.Unneeded: nil}
}

// checkMonitorNames refuses what NATS would take for a pattern.
func checkMonitorNames(names ...string) error {
	for _, name := range names {
		if strings.ContainsAny(name, ".*> \t\r\n") {
			return fmt.Errorf("--monitor: %q is not a monitor's name", name)
		}
	}
	return nil
}
