package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"crmon/config"
	"crmon/internal/cli/publish"
)

func newPublishCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "publish FILE...",
		Short: "Send the events of files to a daemon, and wait until they are stored",
		Long: `Send the events of files ("-" is standard input) over NATS, and wait until all are
stored. Every file is checked before anything is sent. Each monitor that reads them
says how many were new, duplicates, conflicts, cut or rejected.

A row without an id gets one from the file's content, so publishing a file again,
or after it has grown, counts nothing twice, as far back as the monitor's rolling
store reaches (1,000,000 events by default).`,
		Example: `  crmon publish events.csv
  crmon publish --dry-run events.fits
  crmon publish --energy-unit GeV --subject crmon.events.icetop run*.txt.gz
  tail -n +1 -f events.jsonl | crmon publish --nats-url nats://daq:4222 -`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return errors.New(`give the files to publish, or "-" for standard input`)
			}
			return nil
		},
	}
	var subject, monitor string
	var upload publish.Upload
	in, set := addInputFlags(cmd), cmd.Flags()
	config.AddFlags(set, "nats-url")
	skipSimulation(cmd)
	set.Lookup("nats-url").Usage = "`URL` of the NATS server " +
		"(default: the embedded one's address, nats://127.0.0.1:4222)"
	set.StringVar(&subject, "subject", "",
		"NATS `subject` to publish on (default: the monitor's, or "+publish.DefaultSubject+")")
	set.StringVar(&monitor, "monitor", "", "`name` of the monitor whose subject and input settings to use")
	set.Float64Var(&upload.Rate, "rate", 0, "`events` a second (default: no limit)")
	set.IntVar(&upload.Batch, "batch", 1000, "the most `events` in one message")
	set.BoolVar(&upload.DryRun, "dry-run", false, "only say how the files are read; send nothing")
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		c, err := config.Load(set)
		switch {
		case err != nil:
			return err
		case upload.Batch < 1:
			return fmt.Errorf("--batch: %d is less than 1", upload.Batch)
		case !(upload.Rate >= 0):
			return fmt.Errorf("--rate: %g is not a number of events a second", upload.Rate)
		}
		m, err := publish.Destination(c, monitor, subject)
		if err != nil {
			return err
		}
		upload.Options, err = in.options(m.Input)
		if err != nil {
			return err
		}
		upload.Server = c.NATS
		upload.Subject = cmp.Or(subject, publish.SubjectOf(m))
		upload.Horizon = int64(m.StoreEvents)
		upload.Stdin, upload.Out, upload.Status = cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr()
		return upload.Run(cmd.Context(), paths)
	}
	return cmd
}
