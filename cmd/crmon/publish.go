package main

import (
	"cmp"
	"errors"
	"fmt"
	"os/user"
	"time"

	"github.com/spf13/cobra"

	"crmon/config"
	"crmon/internal/cli/publish"
	"crmon/internal/present/human"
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
store reaches (1,000,000 events by default).

With --replace the files are a new reconstruction. It takes the place of all that
is counted from their first event to their last, however long ago that was, at the
moment when its last event is stored. If it is cut short, run it again.
"crmon exclude remove" takes it back.`,
		Example: `  crmon publish events.csv
  crmon publish --dry-run events.fits
  crmon publish --replace 2024-v7.csv --reason "calibration v7"
  crmon publish --energy-unit GeV --subject crmon.events.icetop run*.txt.gz
  tail -n +1 -f events.jsonl | crmon publish --nats-url nats://daq:4222 -`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return errors.New(`give the files to publish, or "-" for standard input`)
			}
			return nil
		},
	}
	var subject, monitor, where string
	var fields []string
	var upload publish.Upload
	in, set := addInputFlags(cmd), cmd.Flags()
	config.AddFlags(set, "nats-url")
	skipSimulation(cmd)
	set.Lookup("nats-url").Usage = "`URL` of the NATS server " +
		"(default: the embedded one's address, nats://127.0.0.1:4222)"
	set.StringVar(&subject, "subject", "",
		"NATS `subject` to publish on (default: the monitor's, or "+publish.DefaultSubject+")")
	set.StringVar(&monitor, "monitor", "", "`name` of the monitor whose subject and input settings to use")
	set.StringVar(&where, "where", "", "send only the events that meet this `condition`, such as \"stations >= 5\"")
	set.StringSliceVar(&fields, "fields", nil, "the other `columns` to send along for the monitors' cuts, "+
		"or none (default: all)")
	set.Float64Var(&upload.Rate, "rate", 0, "`events` a second (default: no limit)")
	set.IntVar(&upload.Batch, "batch", 1000, "the most `events` in one message")
	set.BoolVar(&upload.DryRun, "dry-run", false, "only say how the files are read; send nothing")
	replacement := addReplaceFlags(cmd)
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
		upload.Replace, err = replacement()
		if err != nil {
			return err
		}
		upload.Selection, err = publish.SelectionFor(m, where, fields)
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

// addReplaceFlags returns a function that gives the replacement which the flags ask for, or nil.
func addReplaceFlags(cmd *cobra.Command) func() (*publish.Replacement, error) {
	var r publish.Replacement
	set := cmd.Flags()
	replace := set.Bool("replace", false, "take the place of the events that are counted for the files' period")
	set.Func("from", "with --replace: first `time` of the period, in UTC (default: the first event's)",
		timeInto(&r.Period.From))
	set.Func("to", "with --replace: `time` at which it ends (default: just after the last event)",
		timeInto(&r.Period.To))
	set.StringVar(&r.Reason, "reason", "", "with --replace: `text` that says why (default: the files' names)")
	set.StringVar(&r.By, "by", "", "with --replace: who does this (default: your login `name`)")
	return func() (*publish.Replacement, error) {
		switch {
		case *replace:
			r.By = cmp.Or(r.By, loginName())
			return &r, r.Period.Validate()
		case r != publish.Replacement{}:
			return nil, errors.New("--from, --to, --reason and --by need --replace")
		}
		return nil, nil
	}
}

// timeInto returns what a flag does with a date or a time.
func timeInto(t *time.Time) func(string) error {
	return func(text string) (err error) {
		*t, err = human.ParseTime(text)
		return err
	}
}

// loginName returns "" if the user has none.
func loginName() string {
	if current, err := user.Current(); err == nil {
		return current.Username
	}
	return ""
}
