package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"crmon/internal/cli/client"
	"crmon/internal/cli/output"
	"crmon/internal/present/human"
	"crmon/internal/server"
)

func newExcludeCommand() *cobra.Command {
	return newGroupCommand("exclude", "Leave bad data out of a running daemon's results, or take that back",
		newExcludeAddCommand(), newExcludeListCommand(), newExcludeRemoveCommand())
}

func newExcludeAddCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "add --reason TEXT",
		Short: "Exclude a period, a run, an event or everything above an energy",
		Long: `Leave events out of every window and export, also those that arrive later. The events stay
stored, so this can be taken back.

The command first says what will really be removed. That can be more than was asked for, among
events that have left the rolling store; at a terminal it then asks before it goes on.`,
		Example: `  crmon exclude add --from 2026-03-01 --to 2026-03-08 --reason "wrong calibration"
  crmon exclude add --run 1742 --reason "high voltage tripped" --dry-run
  crmon exclude add --event 4114 --reason "energy sent in eV"
  crmon exclude add --above 500 --reason "fill values"`,
		Args: cobra.NoArgs,
	}
	var request server.ExclusionRequest
	flags := cmd.Flags()
	flags.StringVar(&request.From, "from", "", "first `time` of the period: a date or RFC 3339, in UTC")
	flags.StringVar(&request.To, "to", "", "`time` at which the period ends, itself not included")
	flags.StringVar((*string)(&request.Run), "run", "", "the `run` to exclude or, with --event, the run of that event")
	flags.StringVar((*string)(&request.Event), "event", "", "`id` of the event to exclude")
	flags.StringVar((*string)(&request.Above), "above", "",
		"exclude everything above this `energy`, in EeV or with a unit")
	flags.BoolVar(&request.Replace, "replace", false,
		"exclude only the period's events so far, to make way for a new reconstruction")
	flags.StringVar(&request.Reason, "reason", "", "`text` that says why")
	addByFlag(cmd, &request.By)
	monitorName := flags.String("monitor", "", "`name` of the monitor, if there are several")
	dryRun := flags.Bool("dry-run", false, "only say what would be removed")
	yes := flags.BoolP("yes", "y", false, "don't ask, even if the exclusion is not exact or ends in the future")
	return callDaemon(cmd, func(ctx context.Context, daemon *client.Client, page *human.Page, _ []string) error {
		if request.Reason == "TEXT" && !*dryRun { // as an alert's command has it
			return errors.New("--reason: say why the events are left out, in place of TEXT")
		}
		monitor, err := daemon.Monitor(ctx, *monitorName)
		if err != nil {
			return err
		}
		var preview human.Page
		plan, err := daemon.PreviewExclusion(ctx, &preview, monitor, request)
		if err := errors.Join(err, preview.Write(cmd.OutOrStdout())); err != nil || *dryRun {
			return err
		}
		request.Future = plan.Future != ""
		if request.Future && !*yes && !client.AtTerminal(cmd.InOrStdin()) {
			return errors.New("nothing was excluded; check --to, and add --yes if an end in the future is meant")
		}
		if (request.Future || !plan.Exact()) && !*yes && client.Declines(cmd.InOrStdin(), cmd.ErrOrStderr()) {
			return errors.New("nothing was excluded")
		}
		return daemon.Exclude(ctx, page, monitor, request)
	})
}

func newExcludeListCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List the exclusions",
		Example: "  crmon exclude list",
		Args:    cobra.NoArgs,
	}
	monitor := cmd.Flags().String("monitor", "", "`name` of the one monitor to list (default: all)")
	asJSON := cmd.Flags().Bool("json", false, "print the list as JSON")
	return callDaemon(cmd, func(ctx context.Context, daemon *client.Client, page *human.Page, _ []string) error {
		list, err := daemon.Exclusions(ctx, *monitor)
		if err == nil && *asJSON {
			return output.JSON(cmd.OutOrStdout(), list)
		}
		client.WriteExclusions(page, list)
		return err
	})
}

func newExcludeRemoveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "remove ID", Short: "Take an exclusion back, so that its events count again",
		Example: "  crmon exclude remove 3f9c1a7be204", Args: cobra.ExactArgs(1),
	}
	var by string
	addByFlag(cmd, &by)
	monitor := cmd.Flags().String("monitor", "", "`name` of the monitor, if several have this id")
	return callDaemon(cmd, func(ctx context.Context, daemon *client.Client, page *human.Page, args []string) error {
		return daemon.Include(ctx, page, *monitor, args[0], by)
	})
}
