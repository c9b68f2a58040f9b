package main

import (
	"context"

	"github.com/spf13/cobra"

	"crmon/alerts"
	"crmon/internal/cli/client"
	"crmon/internal/present/human"
)

func newStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show a running daemon's monitors and alerts",
		Example: `  crmon status
  crmon status --rules
  crmon status --rejected
  crmon status --url https://crmon.example.org --user shift --password-file ~/.crmon-password`,
		Args: cobra.NoArgs,
	}
	asJSON := cmd.Flags().Bool("json", false, "print the status as JSON")
	rules := cmd.Flags().Bool("rules", false, "also list every rule, with its value and threshold")
	rejected := cmd.Flags().Bool("rejected", false, "print the latest rejected messages instead")
	cmd.MarkFlagsMutuallyExclusive("rejected", "json")
	return callDaemon(cmd, func(ctx context.Context, daemon *client.Client, page *human.Page, _ []string) error {
		status, err := daemon.Status(ctx)
		switch {
		case err != nil:
			return err
		case *asJSON:
			return writeJSON(cmd.OutOrStdout(), status)
		case *rejected:
			return daemon.WriteRejected(ctx, page, status)
		}
		client.WriteStatus(page, status, *rules)
		return nil
	})
}

func ruleValue(rule alerts.Rule, value float64) string { return client.RuleValue(rule, value) }

func writeWrapped(p *human.Page, text string) { p.Indented(text) }
