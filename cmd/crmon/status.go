package main

import (
	"context"

	"github.com/spf13/cobra"

	"crmon/internal/cli/client"
	"crmon/internal/cli/output"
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
			return output.JSON(cmd.OutOrStdout(), status)
		case *rejected:
			return daemon.WriteRejected(ctx, page, status)
		}
		client.WriteStatus(page, status, *rules)
		return nil
	})
}

func newHealthcheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "healthcheck",
		Short: "Exit with 0 if a running daemon is ready",
		Long: `Ask a running daemon whether it is ready: connected to NATS, and restored.
Exit with 0 if it is, and otherwise with 1 and the reason. Alerts don't count.
This is the container image's health check, which needs no shell or curl.

If the daemon wants a login and there is no --user, its answer only shows that
it is alive. The check then passes, and says so.`,
		Example: `  crmon healthcheck
  crmon healthcheck --config crmon.yaml
  crmon healthcheck --url https://crmon.example.org:9417 --user shift --password-file password.txt`,
		Args: cobra.NoArgs,
	}
	return callDaemon(cmd, func(ctx context.Context, daemon *client.Client, page *human.Page, _ []string) error {
		verdict, err := daemon.Health(ctx)
		page.Line("%s", verdict)
		return err
	})
}
