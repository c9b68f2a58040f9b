package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"crmon/alerts"
	"crmon/config"
	"crmon/internal/cli/client"
	"crmon/internal/present/human"
	"crmon/internal/server"
)

func newAlertsCommand() *cobra.Command {
	return newGroupCommand("alerts", "Acknowledge or silence alerts, or test the receivers",
		newAckCommand(), newSilenceCommand(), newSilencesCommand(), newUnsilenceCommand(), newAcceptRateCommand(), newDrillCommand())
}

// newGroupCommand returns a command that only holds others. Without RunE, cobra
// would answer a mistyped one with the help text and success.
func newGroupCommand(name, short string, commands ...*cobra.Command) *cobra.Command {
	group := &cobra.Command{
		Use: name, Short: short, Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	var examples []string
	for _, cmd := range commands {
		group.AddCommand(cmd)
		first, _, _ := strings.Cut(cmd.Example, "\n")
		examples = append(examples, first)
	}
	group.Example = strings.Join(examples, "\n")
	return group
}

func newAckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ack ID|RULE",
		Short: "Acknowledge a firing alert, which stops its reminders",
		Example: `  crmon alerts ack suppression-tp --comment "told the analysis coordinator"
  crmon alerts ack 3f9c1a7be204 --by "night shift"
  crmon alerts ack no-events --monitor inclined`,
		Args: cobra.ExactArgs(1),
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
	only := cmd.Flags().String("receiver", "", "`name` of the one receiver to test (default: all)")
	monitor := cmd.Flags().String("monitor", "", "`name` of the monitor that the drill comes from (default: the first)")
	severity := cmd.Flags().String("severity", alerts.Warning, "info, warning or critical, to test Alertmanager's routes")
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
