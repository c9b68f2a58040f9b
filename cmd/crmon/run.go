package main

import (
	"github.com/spf13/cobra"

	"crmon/config"
	"crmon/internal/base/version"
	"crmon/internal/cli/output"
	"crmon/internal/monitor/state"
	"crmon/internal/server/daemon"
)

func newRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Run the monitor",
		Long: `Run the monitor: read events from NATS, refit, publish results and alert.

Without --nats-url it embeds a NATS server and keeps everything in --data-dir.
SIGHUP reloads the rules and receivers. SIGTERM saves a checkpoint and stops.

--rebuild, --keep-history and --start-afresh act only on a monitor that would
otherwise refuse to start, because its checkpoints are damaged or a setting has
changed that can't be applied to the events already counted.`,
		Example: `  crmon run --emin 32
  crmon run --config crmon.yaml
  crmon run --config crmon.yaml --nats-url nats://nats1:4222,nats://nats2:4222`,
		Args: cobra.NoArgs,
	}
	flags := cmd.Flags()
	config.AddDaemonFlags(flags)
	recoveries := map[state.Recovery]*bool{
		state.Rebuild: flags.Bool("rebuild", false,
			"count the event stream again, if it still holds every event"),
		state.KeepHistory: flags.Bool("keep-history", false, "go on from what was accumulated"),
		state.StartAfresh: flags.Bool("start-afresh", false,
			"drop the history, and count what the event stream still holds"),
	}
	cmd.MarkFlagsMutuallyExclusive("rebuild", "keep-history", "start-afresh")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		load := func() (*config.Config, error) { return config.Load(flags) }
		c, err := load()
		if err != nil {
			return err
		}
		o := daemon.Options{Version: version.String(), Log: output.Logger(cmd.ErrOrStderr(), c.Log)}
		for recovery, asked := range recoveries {
			if *asked {
				o.Recovery = recovery
			}
		}
		d := daemon.New(c, o)
		return d.RunAsProcess(cmd.Context(), func() { d.Reload(load) })
	}
	return cmd
}
