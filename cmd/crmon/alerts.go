package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"crmon/alerts"
	"crmon/config"
	"crmon/internal/cli/client"
	"crmon/internal/cli/output"
	"crmon/internal/present/human"
	"crmon/internal/server"
)

func newAlertsCommand() *cobra.Command {
	return newGroupCommand("alerts", "Acknowledge or silence alerts, or test the receivers",
		newAckCommand(), newSilenceCommand(), newSilencesCommand(), newUnsilenceCommand(),
		newAcceptRateCommand(), newDrillCommand())
}

func newAckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ack ID|RULE",
		Short: "Acknowledge a firing alert, which stops its reminders",
		Example: `  crmon alerts ack suppression --comment "told the analysis coordinator"
  crmon alerts ack 3f9c1a7be204 --by "night shift"
  crmon alerts ack no-events --monitor inclined`,
		Args: argsUpTo(1, `give a comment as --comment "some words"`),
	}
	var request server.AckRequest
	addByFlag(cmd, &request.By)
	cmd.Flags().StringVarP(&request.Comment, "comment", "m", "", "`text` to keep with the acknowledgement")
	monitor := cmd.Flags().String("monitor", "", "`name` of the monitor, if the rule fires on several")
	return callDaemon(cmd, func(ctx context.Context, daemon *client.Client, page *human.Page, args []string) error {
		return daemon.Acknowledge(ctx, page, args[0], *monitor, request)
	})
}

func newAcceptRateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "accept-rate",
		Short:   "Take the present event rate as the normal one, which ends rate-change",
		Example: `  crmon alerts accept-rate --comment "40 new stations"`,
		Args:    cobra.NoArgs,
	}
	var request server.AckRequest
	addByFlag(cmd, &request.By)
	cmd.Flags().StringVarP(&request.Comment, "comment", "m", "", "`text` that says why")
	monitor := cmd.Flags().String("monitor", "", "`name` of the monitor, if there are several")
	return callDaemon(cmd, func(ctx context.Context, daemon *client.Client, page *human.Page, _ []string) error {
		return daemon.AcceptRate(ctx, page, *monitor, request)
	})
}

func newDrillCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "test",
		Short: "Send a notice marked as a drill to the receivers",
		Long: `Send a notice marked as a drill to each receiver in the settings, once, and say
whether it was taken. It goes from this command, so no daemon has to run.`,
		Example: `  crmon alerts test --config crmon.yaml
  crmon alerts test --config crmon.yaml --receiver am --severity critical`,
		Args: cobra.NoArgs,
	}
	config.AddFlags(cmd.Flags())
	skipSimulation(cmd)
	only := cmd.Flags().String("receiver", "", "`name` of the one receiver to test (default: all)")
	monitor := cmd.Flags().String("monitor", "", "`name` of the monitor that the drill comes from (default: the first)")
	severity := cmd.Flags().String("severity", alerts.Warning,
		"info, warning or critical, to test Alertmanager's routes")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if !slices.Contains([]string{alerts.Info, alerts.Warning, alerts.Critical}, *severity) {
			return fmt.Errorf("--severity: %q is not info, warning or critical", *severity)
		}
		settings, err := config.Load(cmd.Flags())
		if err != nil {
			return err
		}
		m, err := settings.Monitor(cmp.Or(*monitor, settings.Monitors[0].Name))
		if err != nil {
			return err
		}
		drill := alerts.NewDrill(time.Now(), m.Name, *severity, server.PageURL(settings.HTTP))
		return client.SendDrill(cmd.Context(), cmd.OutOrStdout(), settings.Receivers, *only, drill)
	}
	return cmd
}

func newSilenceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "silence RULE --for 8h --comment TEXT",
		Short: "Keep a rule's alerts from the receivers during planned work",
		Long: `Keep a rule's alerts from every receiver for a while. They are still recorded and shown,
and one that outlasts the silence is announced.`,
		Example: `  crmon alerts silence no-events --for 8h --comment "firmware upgrade"
  crmon alerts silence --all --from 2026-03-01T08:00:00Z --for 2d --comment "power cut"`,
		Args: cobra.MaximumNArgs(1),
	}
	var request server.SilenceRequest
	flags := cmd.Flags()
	flags.BoolVar(&request.All, "all", false, "silence every rule")
	flags.StringVar(&request.For, "for", "", "its `length`, such as 30m, 8h or 2d")
	flags.StringVar(&request.From, "from", "", "`time` at which it starts: a date or RFC 3339, in UTC (default: now)")
	flags.StringVar(&request.To, "to", "", "`time` at which it ends, in place of --for")
	flags.StringVarP(&request.Comment, "comment", "m", "", "`text` that says why")
	flags.StringVar(&request.Monitor, "monitor", "", "`name` of the one monitor to silence (default: all)")
	addByFlag(cmd, &request.By)
	cmd.MarkFlagsOneRequired("for", "to")
	return callDaemon(cmd, func(ctx context.Context, daemon *client.Client, page *human.Page, args []string) error {
		if (len(args) == 1) == request.All {
			return errors.New("give either a rule or --all; crmon status --rules lists the rules")
		}
		if !request.All {
			request.Rule = args[0]
		}
		return daemon.Silence(ctx, page, request)
	})
}

func newSilencesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "silences",
		Short:   "List the silences",
		Example: "  crmon alerts silences",
		Args:    cobra.NoArgs,
	}
	ended := cmd.Flags().Bool("ended", false, "also list those that have ended")
	asJSON := cmd.Flags().Bool("json", false, "print the list as JSON")
	return callDaemon(cmd, func(ctx context.Context, daemon *client.Client, page *human.Page, _ []string) error {
		list, err := daemon.Silences(ctx, *ended)
		if err == nil && *asJSON {
			return output.JSON(cmd.OutOrStdout(), list)
		}
		client.WriteSilences(page, list, time.Now())
		return err
	})
}

func newUnsilenceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "unsilence ID",
		Short:   "End a silence",
		Example: "  crmon alerts unsilence 3f9c1a7be204",
		Args:    cobra.ExactArgs(1),
	}
	var by string
	addByFlag(cmd, &by)
	return callDaemon(cmd, func(ctx context.Context, daemon *client.Client, page *human.Page, args []string) error {
		return daemon.Unsilence(ctx, page, args[0], by)
	})
}
