package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"crmon/config"
	"crmon/internal/cli/export"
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
		if err := errors.Join(err, checkMonitorNames(name)); err != nil {
			return err
		}
		return export.Run(cmd.Context(), c, name, write, cmd.OutOrStdout(), cmd.ErrOrStderr())
	}
	return cmd
}
