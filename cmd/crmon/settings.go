package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"crmon/config"
)

// addMonitorFlags adds the flags of a command that works with one monitor's settings, without a daemon.
func addMonitorFlags(cmd *cobra.Command) {
	config.AddFlags(cmd.Flags(), "emin", "resolution")
	cmd.Flags().String("monitor", "", "use the settings of the monitor with this `name` (default: the only one, or else the top level)")
}

// loadMonitor returns the settings that addMonitorFlags' flags select.
func loadMonitor(cmd *cobra.Command) (*config.Config, config.Monitor, error) {
	c, err := config.Load(cmd.Flags())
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
	// A flag is meant for this run, so it also beats what the monitor sets for itself.
	if cmd.Flags().Changed("emin") {
		m.Analysis.Emin = c.Top.Analysis.Emin
	}
	if cmd.Flags().Changed("resolution") {
		m.Analysis.Detector.Resolution = c.Top.Analysis.Detector.Resolution
	}
	for _, warning := range c.Warnings {
		if !strings.HasPrefix(warning, "--") { // those say that a flag loses to a monitor, as in the daemon
			cmd.PrintErrln("warning:", warning)
		}
	}
	return c, m, m.Analysis.Validate()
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
