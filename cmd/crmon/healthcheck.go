package main

import (
	"context"

	"github.com/spf13/cobra"

	"crmon/internal/cli/client"
	"crmon/internal/present/human"
)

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
