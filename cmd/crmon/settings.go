package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"crmon/config"
)

// addMonitorFlags adds the flags of a command that works with one monitor's settings, without a daemon.
func addMonitorFlags(cmd *cobra.Command) {
	config.AddFlags(cmd.Flags(), "emin", "resolution", "tolerance", "breaks", "break-width", "exposure")
	cmd.Flags().String("monitor", "", "use the settings of the monitor with this `name` (default: the only one, or else the top level)")
}

// loadMonitor returns the settings that addMonitorFlags' flags select.
func loadMonitor(cmd *cobra.Command) (*config.Config, config.Monitor, error) {
	c, err := loadForOneRun(cmd)
	if err != nil {
		return nil, config.Monitor{}, err
	}
	name, _ := cmd.Flags().GetString("monitor")
	if name == "" && len(c.Monitors) == 1 {
		name = c.Monitors[0].Name
	}
	m, err := c.Monitor(name)
	if err != nil {
		return nil, m, fmt.Errorf("--monitor: %w", err)
	}
	if m.Combine != nil {
		return nil, m, fmt.Errorf("--monitor: %s combines other monitors; name one of %v", m.Name, m.Combine)
	}
	m = c.WithFlags(m)
	return c, m, m.Analysis.Validate()
}

// loadForOneRun loads the settings and prints their warnings, for a command whose flags beat a monitor's own settings.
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

func writeJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// writeFile creates a file with what write gives.
func writeFile(path string, write func(io.Writer) error) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(write(file), file.Close())
}
