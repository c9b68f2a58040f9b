package main

import (
	"github.com/spf13/cobra"

	"crmon/config"
	"crmon/internal/cli/setup"
)

func newInitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init FILE",
		Short: "Write a first settings file from a sample of your events",
		Long: `Read a sample of events ("-" is standard input), and write and print a short,
commented settings file. It proposes the fields, the units and an Emin above the
trigger's turn-on, and marks what only you can know, such as the resolution.

Give some thousands of events, from as low an energy as you have.`,
		Example: `  crmon init events.csv
  crmon init events.dat --energy-field 8 --energy-unit PeV --output array.yaml`,
		Args: cobra.ExactArgs(1),
	}
	input := addInputFlags(cmd)
	var first setup.Init
	cmd.Flags().StringVarP(&first.Path, "output", "o", "crmon.yaml", "`file` to write, or - to print only")
	cmd.Flags().BoolVar(&first.Force, "force", false, "replace the file if it exists")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		first.Out, first.Log = cmd.OutOrStdout(), cmd.ErrOrStderr()
		if err := first.Check(); err != nil {
			return err
		}
		sample, err := input.read(cmd, args[0], config.Monitor{}, false)
		if err != nil {
			return err
		}
		return first.Write(sample)
	}
	return cmd
}
