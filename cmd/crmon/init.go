package main

import (
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"crmon/internal/input/propose"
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
	output := cmd.Flags().StringP("output", "o", "crmon.yaml", "`file` to write, or - to print only")
	force := cmd.Flags().Bool("force", false, "replace the file if it exists")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		// An empty file may be the shell's, from "> crmon.yaml".
		if old, err := os.Stat(*output); err == nil && old.Size() > 0 && *output != "-" && !*force {
			return fmt.Errorf("%s exists; give --force to replace it, or another --output", *output)
		}
		sample, err := input.readAll(cmd, args[0], readRequest{Times: true})
		if err != nil {
			return err
		}
		text, err := propose.Settings(sample)
		if err != nil {
			return err
		}
		write := func(w io.Writer) error { _, err := io.WriteString(w, text); return err }
		if err := write(cmd.OutOrStdout()); err != nil || *output == "-" {
			return err
		}
		if err := writeFile(*output, write); err != nil {
			return err
		}
		cmd.PrintErrf("\nWrote %s. Set the resolution in it, then run: crmon run --config %[1]s\n", *output)
		return nil
	}
	return cmd
}
