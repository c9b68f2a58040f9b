// Command crmon monitors a cosmic-ray energy spectrum for flux suppression.
//
// This package is flags and wiring. Each command has a file, and the flags that several share are in flags_*.go.
// The work is done under internal/cli, and the daemon's in internal/server/daemon.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"strings"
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
		newLogCommand(),
		newInitCommand(),
		newConfigCommand(),
		newAnalyzeCommand(),
		newSimulateCommand(),
		newStudyCommand(),
	)
	addVersion(root)
	return root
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
