package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"crmon/config"
	"crmon/internal/cli/export"
	"crmon/internal/monitor"
	"crmon/internal/present/human"
	"crmon/stream"
)

func newExportCommand() *cobra.Command {
	var name, format string
	cmd := &cobra.Command{
		Use:   "export",
		Short: "Write a monitor's rolling store as CSV or JSON lines",
		Long: `Write the events in a monitor's rolling store, in order of arrival, with energies
in EeV. Those below Emin are included, and excluded ones are not. The daemon may
be running or stopped.

In CSV, an id or run that a spreadsheet would take for a formula gets a leading
apostrophe. JSON lines keep all text as it came.`,
		Example: `  crmon export > events.csv
  crmon export --config crmon.yaml --monitor inclined --format jsonl > events.jsonl`,
		Args: cobra.NoArgs,
	}
	flags := cmd.Flags()
	addStorageFlags(cmd)
	flags.StringVar(&name, "monitor", "", "`name` of the monitor (default: the only one)")
	flags.StringVar(&format, "format", "csv", "`format` of the output: csv or jsonl")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		write, err := export.For(format)
		if err != nil {
			return fmt.Errorf("--format: %w", err)
		}
		c, err := config.Load(flags)
		switch err = errors.Join(err, checkMonitorNames(name)); {
		case err != nil:
			return err
		case name == "" && len(c.Monitors) > 1:
			return fmt.Errorf("--monitor: say which of the %d monitors to export, such as %s", len(c.Monitors), c.Monitors[0].Name)
		case name == "":
			name = c.Monitors[0].Name
		}
		for _, m := range c.Monitors {
			if m.Name == name && m.Combine != nil {
				return fmt.Errorf("--monitor: %s has no events of its own; export each of %s", name, strings.Join(m.Combine, ", "))
			}
		}
		broker, err := stream.Attach(cmd.Context(), c.NATS, c.DataDir)
		if err != nil {
			return err
		}
		store, err := monitor.ReadStore(cmd.Context(), broker, name, newLogger(cmd.ErrOrStderr(), c.Log))
		broker.Close() // a slow reader of the output must not keep a copy of the data folder
		if err != nil {
			return err
		}
		if err := write(cmd.OutOrStdout(), store.Events(), store.Input); err != nil {
			return fmt.Errorf("writing the events: %w", err)
		}
		fmt.Fprintln(cmd.ErrOrStderr(), exportSummary(store, name))
		return nil
	}
	return cmd
}

// exportSummary says how many of a monitor's events an export holds, and why not the others.
func exportSummary(store *monitor.Store, name string) string {
	var written int64
	for range store.Events() {
		written++
	}
	if written == store.Stored() {
		return fmt.Sprintf("Exported the last %s of the %s events that monitor %s has kept.", human.Count(written), human.Count(store.Count()), name)
	}
	return fmt.Sprintf("Exported %s: the last %s of the %s that monitor %s has kept, less %s that are excluded or outside its period.",
		human.Events(written), human.Count(store.Stored()), human.Count(store.Count()), name, human.Count(store.Stored()-written))
}

// addStorageFlags adds the flags by which a command finds what a daemon has stored.
func addStorageFlags(cmd *cobra.Command) {
	config.AddFlags(cmd.Flags(), "data-dir", "nats-url", "nats-listen", "nats-domain")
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
