// Package export writes the events of a monitor's rolling store, for other programs and for crmon to read again.
// It reads them from the checkpoints, so the daemon may be running or stopped.
package export

import (
	"context"
	"fmt"
	"io"
	"strings"

	"crmon/config"
	"crmon/internal/cli/output"
	"crmon/internal/monitor/state"
	"crmon/internal/present/human"
	"crmon/stream"
)

// Run writes the events of the named monitor, or of the only one, to out, and tells log how many they were.
func Run(ctx context.Context, c *config.Config, name string, write Writer, out, log io.Writer) error {
	name, err := monitorName(c, name)
	if err != nil {
		return fmt.Errorf("--monitor: %w", err)
	}
	broker, err := stream.Attach(ctx, c.NATS, c.DataDir)
	if err != nil {
		return err
	}
	store, err := state.ReadStore(ctx, broker, name, output.Logger(log, c.Log))
	broker.Close() // a slow reader of the output must not keep a copy of the data folder
	if err != nil {
		return err
	}
	if err := write(out, store.Events(), store.Input); err != nil {
		return fmt.Errorf("writing the events: %w", err)
	}
	fmt.Fprintln(log, summary(store, name))
	if epoch := store.Epoch; epoch.Hash != "" {
		fmt.Fprintf(log, "Its settings have the hash %s, since %s.\n", epoch.Hash, human.Time(epoch.Since))
	}
	return nil
}

// monitorName allows a name that the settings don't have, since its data may be stored all the same.
func monitorName(c *config.Config, name string) (string, error) {
	if name == "" {
		name = c.Monitors[0].Name
		if len(c.Monitors) > 1 {
			return "", fmt.Errorf("say which of the %d monitors to export, such as %s", len(c.Monitors), name)
		}
	}
	if m, err := c.Monitor(name); err == nil && m.Combine != nil {
		return "", fmt.Errorf("%s has no events of its own; export each of %s", name, strings.Join(m.Combine, ", "))
	}
	return name, nil
}

// summary says how many of a monitor's events an export holds, and why not the others.
func summary(store *state.Store, name string) string {
	var written int64
	for range store.Events() {
		written++
	}
	stored, kept := human.Count(store.Stored()), human.Count(store.Count())
	if written == store.Stored() {
		return fmt.Sprintf("Exported the last %s of the %s events that monitor %s has kept.", stored, kept, name)
	}
	return fmt.Sprintf("Exported %s: the last %s of the %s that monitor %s has kept, "+
		"less %s that are excluded or outside its period.",
		human.Events(written), stored, kept, name, human.Count(store.Stored()-written))
}
