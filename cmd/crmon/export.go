package main

import (
	"bufio"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"crmon/config"
	"crmon/internal/human"
	"crmon/internal/monitor"
	"crmon/stream"
	"crmon/stream/event"
)

func newExportCommand() *cobra.Command {
	var name, format string
	cmd := &cobra.Command{
		Use:   "export",
		Short: "Write a monitor's rolling store as CSV or JSON lines",
		Long: `Write the events in a monitor's rolling store, in order of arrival, with energies
in EeV. Those below Emin are included. The daemon may be running or stopped.

In CSV, an id or run that a spreadsheet would take for a formula gets a leading
apostrophe. JSON lines keep all text as it came.`,
		Example: `  crmon export > events.csv
  crmon export --config crmon.yaml --monitor inclined --format jsonl > events.jsonl`,
		Args: cobra.NoArgs,
	}
	flags := cmd.Flags()
	config.AddFlags(flags, "data-dir", "nats-url", "nats-listen")
	flags.StringVar(&name, "monitor", "", "`name` of the monitor (default: the only one)")
	flags.StringVar(&format, "format", "csv", "`format` of the output: csv or jsonl")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		write := map[string]func(io.Writer, *monitor.Store) error{"csv": exportCSV, "jsonl": exportJSON, "json": exportJSON}[format]
		c, err := config.Load(flags)
		switch {
		case err != nil:
			return err
		case write == nil:
			return fmt.Errorf("--format: %q is not csv or jsonl", format)
		case name == "" && len(c.Monitors) > 1:
			return fmt.Errorf("--monitor: say which of the %d monitors to export, such as %s", len(c.Monitors), c.Monitors[0].Name)
		case name == "":
			name = c.Monitors[0].Name
		case strings.ContainsAny(name, ".*> \t\r\n"):
			return fmt.Errorf("--monitor: %q is not a monitor's name", name)
		}
		broker, err := stream.Attach(cmd.Context(), c.NATS, c.DataDir)
		if err != nil {
			return err
		}
		store, err := monitor.ReadStore(cmd.Context(), broker, name, newLogger(cmd.ErrOrStderr(), c.Log))
		broker.Close() // a slow reader of the output must not keep the data folder locked
		if err != nil {
			return err
		}
		if err := write(cmd.OutOrStdout(), store); err != nil {
			return fmt.Errorf("writing the events: %w", err)
		}
		fmt.Fprintf(cmd.ErrOrStderr(), "Exported the last %s of the %s events that monitor %s has kept.\n",
			human.Count(store.Stored()), human.Count(store.Count()), name)
		return nil
	}
	return cmd
}

// exportJSON marks the first line as standard if the monitor's own settings would misread it.
func exportJSON(w io.Writer, store *monitor.Store) error {
	out, mark := bufio.NewWriter(w), store.Input != event.Options{}.Normalized()
	for e := range store.Events() {
		line := e.AppendJSON(out.AvailableBuffer())
		if mark {
			line, mark = event.AppendMessage(nil, []event.Event{e}), false
		}
		if _, err := out.Write(append(line, '\n')); err != nil {
			return err
		}
	}
	return out.Flush()
}

// exportCSV names the unit if the monitor's events came in another.
func exportCSV(w io.Writer, store *monitor.Store) error {
	out, energy := csv.NewWriter(w), "energy"
	if store.Input.EnergyUnit != "EeV" || store.Input.EnergyLog10 {
		energy = "energy_EeV"
	}
	err := out.Write([]string{"id", "time", energy, "zenith", "run"})
	for e := range store.Events() {
		if err != nil {
			return err
		}
		zenith := ""
		if !math.IsNaN(e.Zenith) {
			zenith = strconv.FormatFloat(e.Zenith, 'g', -1, 64)
		}
		err = out.Write([]string{textCell(e.ID), e.Time.Format(time.RFC3339Nano), strconv.FormatFloat(e.Energy, 'g', -1, 64), zenith, textCell(e.Run)})
	}
	out.Flush()
	return out.Error()
}

// formulaStart matches where a spreadsheet would begin a formula: at the start of a
// cell, or after what it may take for a separator. An apostrophe is marked too, so that the marks can be undone.
var formulaStart = regexp.MustCompile(`(^|[;\t\r\n])([\s"]*[=+\-@'])`)

// textCell puts an apostrophe before text that a spreadsheet would run.
func textCell(text string) string {
	if !strings.ContainsAny(text, "=+-@'") {
		return text
	}
	return formulaStart.ReplaceAllString(text, "$1'$2")
}
