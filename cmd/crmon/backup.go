package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"crmon/config"
	"crmon/internal/cli/backup"
	"crmon/internal/cli/client"
	"crmon/internal/cli/output"
	"crmon/stream"
)

func newBackupCommand() *cobra.Command {
	var names []string
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Save every monitor's state in one file",
		Long: `Save every monitor's state in one file: its sums, slices of time, rolling store,
exclusions, alerts, silences, undelivered notices and result history. The daemon
may be running or stopped. The settings are not included.`,
		Example: `  crmon backup crmon.backup
  crmon backup --config /etc/crmon/crmon.yaml /srv/backups/crmon-$(date +%F).backup`,
		Args: cobra.ExactArgs(1),
	}
	addStorageFlags(cmd)
	cmd.Flags().StringSliceVar(&names, "monitor", nil, "save only the monitor with this `name`; may be repeated")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		c, err := config.Load(cmd.Flags())
		if err := errors.Join(err, checkMonitorNames(names...)); err != nil {
			return err
		}
		broker, err := stream.Attach(cmd.Context(), c.NATS, c.DataDir)
		if err != nil {
			return err
		}
		defer broker.Close()
		summary, err := backup.Take(cmd.Context(), broker, names, args[0], output.Logger(cmd.ErrOrStderr(), c.Log))
		if err != nil {
			return err
		}
		summary.Describe(cmd.OutOrStdout(), "Wrote", args[0], nil)
		return nil
	}
	return cmd
}

func newRestoreCommand() *cobra.Command {
	var names []string
	var force, check, yes bool
	cmd := &cobra.Command{
		Use:   "restore FILE",
		Short: "Put the monitors of a backup back",
		Long: `Check a backup, and put its monitors into the data folder or the site's NATS.
The daemon must be stopped. Other monitors and the event stream stay as they are.

Where a monitor has data already, the command first shows what it will undo. Without
--force it stops there, and at a terminal it asks before it goes on.`,
		Example: `  crmon restore crmon.backup --data-dir new-data
  crmon restore crmon.backup --check`,
		Args: cobra.ExactArgs(1),
	}
	addStorageFlags(cmd)
	cmd.Flags().StringSliceVar(&names, "monitor", nil, "restore only the monitor with this `name`; may be repeated")
	cmd.Flags().BoolVar(&force, "force", false, "overwrite monitors that already have data there")
	cmd.Flags().BoolVarP(&yes, "yes", "y", false, "with --force, don't ask at a terminal")
	cmd.Flags().BoolVar(&check, "check", false, "only check the file, and say what it holds")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		file, err := backup.Open(args[0])
		if err != nil {
			return err
		}
		defer file.Close()
		if check {
			file.Describe(cmd.OutOrStdout(), "Checked", args[0], nil)
			return nil
		}
		c, err := config.Load(cmd.Flags())
		if err != nil {
			return err
		}
		err = file.Restore(cmd.Context(), backup.Target{
			NATS: c.NATS, DataDir: c.DataDir, Monitors: names, Overwrite: force,
			By: loginName(), Out: cmd.OutOrStdout(),
			Declines: func() bool { return !yes && client.Declines(cmd.InOrStdin(), cmd.ErrOrStderr()) },
		})
		if errors.Is(err, backup.ErrExists) {
			return fmt.Errorf("%w, so nothing was restored; --force overwrites it", err)
		}
		if err != nil {
			return err
		}
		file.Describe(cmd.OutOrStdout(), "Restored", args[0], names)
		fmt.Fprintln(cmd.OutOrStdout(),
			"Start crmon, and publish again any events since then that the event stream no longer holds.")
		return nil
	}
	return cmd
}
