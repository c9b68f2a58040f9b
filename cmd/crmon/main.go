// Command crmon monitors a cosmic-ray energy spectrum for flux suppression.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	err := newRootCommand().ExecuteContext(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "crmon:", err)
		os.Exit(1)
	}
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "crmon",
		Short: "Monitor a cosmic-ray energy spectrum for flux suppression",
		Example: `  crmon demo
  crmon run --config crmon.yaml
  crmon analyze events.csv --emin 32`,
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.AddCommand(
		newRunCommand(),
		newDemoCommand(),
		newPublishCommand(),
		newExportCommand(),
		newBackupCommand(),
		newRestoreCommand(),
		newStatusCommand(),
		newHealthcheckCommand(),
		newAlertsCommand(),
		newExcludeCommand(),
		newInitCommand(),
		newConfigCommand(),
		newAnalyzeCommand(),
		newSimulateCommand(),
		newStudyCommand(),
	)
	addVersion(root)
	return root
}
