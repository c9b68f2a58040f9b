package main

import (
	"context"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"crmon/config"
	"crmon/internal/monitor"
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
	recoveries := map[monitor.Recovery]*bool{
		monitor.Rebuild:     flags.Bool("rebuild", false, "count the event stream again, if it still holds every event"),
		monitor.KeepHistory: flags.Bool("keep-history", false, "go on from what was accumulated"),
		monitor.StartAfresh: flags.Bool("start-afresh", false, "drop the history, and count what the event stream still holds"),
	}
	cmd.MarkFlagsMutuallyExclusive("rebuild", "keep-history", "start-afresh")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		c, err := config.Load(flags)
		if err != nil {
			return err
		}
		o := daemon.Options{Version: buildVersion(), Log: newLogger(cmd.ErrOrStderr(), c.Log)}
		for recovery, asked := range recoveries {
			if *asked {
				o.Recovery = recovery
			}
		}
		d := daemon.New(c, o)
		return runDaemon(cmd.Context(), d, func() { d.Reload(func() (*config.Config, error) { return config.Load(flags) }) })
	}
	return cmd
}

// runDaemon runs d as the process's main work.
func runDaemon(ctx context.Context, d *daemon.Daemon, onHangup func()) error {
	go d.LimitMemory(ctx)
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)
	done := make(chan error, 1)
	go func() { done <- d.Run(ctx) }()
	for {
		select {
		case <-hangups:
			onHangup()
		case err := <-done:
			return err
		}
	}
}

func newLogger(w io.Writer, c config.Log) *slog.Logger {
	o := &slog.HandlerOptions{Level: c.Level}
	if c.Format == "json" {
		return slog.New(slog.NewJSONHandler(w, o))
	}
	return slog.New(slog.NewTextHandler(w, o))
}
