package main

import (
	"errors"

	"github.com/spf13/cobra"

	"crmon/config"
	"crmon/internal/cli/setup"
)

func newConfigCommand() *cobra.Command {
	check := &cobra.Command{
		Use:   "check [FILE]",
		Short: "Check the settings, and print what the daemon would do with them",
		Long: `Check the file, the CRMON_* variables and the flags as "crmon run" would, and
print the outcome with every default filled in. Secrets are not printed.`,
		Example: `  crmon config check crmon.yaml
  CRMON_EMIN="3 PeV" crmon config check --config crmon.yaml`,
		Args: cobra.MaximumNArgs(1),
		RunE: checkConfig,
	}
	config.AddDaemonFlags(check.Flags())
	return newGroupCommand("config", "Work with the settings", check)
}

func checkConfig(cmd *cobra.Command, args []string) error {
	if len(args) == 1 {
		if cmd.Flags().Changed("config") {
			return errors.New("name the file once: as an argument or with --config")
		}
		if err := cmd.Flags().Set("config", args[0]); err != nil {
			return err
		}
	}
	c, err := config.Load(cmd.Flags())
	if err != nil {
		return err
	}
	return setup.Check(c, cmd.OutOrStdout(), cmd.ErrOrStderr())
}
