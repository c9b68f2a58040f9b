package main

import (
	"errors"

	"github.com/spf13/cobra"

	"crmon/config"
	"crmon/internal/cli/setup"
)

func newInitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init [FILE]",
		Short: "Write a first settings file from a sample of your events",
		Long: `Read a sample of events ("-" is standard input), and write and print a short,
commented settings file. It proposes the fields, the units and an Emin above the
trigger's turn-on, and marks what only you can know, such as the resolution.

Give some thousands of events, from as low an energy as you have. With --response,
Emin and the detector come from its simulation, and the sample may be left out.`,
		Example: `  crmon init events.csv
  crmon init events.csv --response mc.csv
  crmon init events.dat --energy-field 8 --energy-unit PeV --output array.yaml`,
		Args: cobra.MaximumNArgs(1),
	}
	input := addInputFlags(cmd)
	var first setup.Init
	cmd.Flags().StringVarP(&first.Path, "output", "o", "crmon.yaml", "`file` to write, or - to print only")
	cmd.Flags().BoolVar(&first.Force, "force", false, "replace the file if it exists")
	cmd.Flags().StringVar(&first.Response, "response", "", "`file` with the detector's simulation: pairs or a matrix")
	cmd.Flags().StringVar(&first.Where, "where", "", "`condition` on any field that events must meet, "+
		"such as \"stations >= 5\"")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 && first.Response == "" {
			return errors.New("give a sample of events, or --response, or both")
		}
		first.Out, first.Log = cmd.OutOrStdout(), cmd.ErrOrStderr()
		if err := first.Check(); err != nil {
			return err
		}
		if len(args) == 0 {
			return first.Write(nil)
		}
		sample, err := input.read(cmd, args[0], false, config.Monitor{Where: first.Where})
		if err != nil {
			return err
		}
		return first.Write(sample)
	}
	return cmd
}
