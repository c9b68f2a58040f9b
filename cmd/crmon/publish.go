package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"crmon/config"
	"crmon/internal/eventfile"
	"crmon/internal/human"
	"crmon/internal/publish"
	"crmon/stream"
)

const defaultSubject = "crmon.events.default"

func newPublishCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "publish FILE...",
		Short: "Send the events of files to a daemon, and wait until they are stored",
		Long: `Send the events of tables or JSON files ("-" is standard input) over NATS, and wait
until all are stored. Every file is checked before anything is sent.

A row without an id gets one from the file's content, so publishing a file again,
or after it has grown, counts nothing twice, as far back as the monitor's rolling
store reaches (1,000,000 events by default).`,
		Example: `  crmon publish events.csv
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
	set.Lookup("nats-url").Usage = "`URL` of the NATS server (default: the embedded one's address, nats://127.0.0.1:4222)"
	set.StringVar(&subject, "subject", "", "NATS `subject` to publish on (default: the monitor's, or "+defaultSubject+")")
	set.StringVar(&monitor, "monitor", "", "`name` of the monitor whose subject and input settings to use")
	set.Float64Var(&upload.Rate, "rate", 0, "`events` a second (default: no limit)")
	set.IntVar(&upload.Batch, "batch", 1000, "the most `events` in one message")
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
		m, err := destination(c, monitor, subject)
		if err != nil {
			return err
		}
		if upload.Options, err = in.options(m.Input); err != nil {
			return err
		}
		upload.Status = cmd.ErrOrStderr()
		return publishFiles(cmd, &upload, paths, c.NATS, cmp.Or(subject, subjectOf(m)), int64(m.StoreEvents))
	}
	return cmd
}

// destination returns the monitor that the events are meant for.
func destination(c *config.Config, name, subject string) (config.Monitor, error) {
	if name != "" {
		return c.Monitor(name)
	}
	if i := slices.IndexFunc(c.Monitors, func(m config.Monitor) bool { return subjectOf(m) == cmp.Or(subject, defaultSubject) }); i >= 0 {
		return c.Monitors[i], nil
	}
	switch {
	case len(c.Monitors) == 1:
		return c.Monitors[0], nil
	case subject != "":
		return c.Top, nil
	}
	return c.Top, fmt.Errorf("no monitor reads %s, so give --subject or --monitor, such as --monitor %s", defaultSubject, c.Monitors[0].Name)
}

// subjectOf returns a subject that the monitor reads.
func subjectOf(m config.Monitor) string {
	return strings.NewReplacer("*", "default", ">", "default").Replace(m.Subject)
}

// publishFiles sends the files. horizon is how many events back a monitor recognises an id.
func publishFiles(cmd *cobra.Command, upload *publish.Upload, paths []string, server stream.Options, subject string, horizon int64) error {
	ctx := cmd.Context()
	var files []*eventfile.Checked
	for _, path := range paths {
		file, err := eventfile.Open(path, cmd.InOrStdin())
		if err != nil {
			return err
		}
		defer file.Close()
		checked, err := file.Check(ctx, upload.Options, upload.Status)
		if err != nil {
			return err
		}
		files = append(files, checked)
	}
	publisher, err := stream.NewPublisher(ctx, server, subject)
	if err != nil {
		return err
	}
	defer publisher.Close()
	var total int64
	for _, file := range files {
		sent, err := upload.Send(ctx, file, publisher)
		switch total += sent; {
		case err == nil:
		case total == 0 || publisher.Stored() == 0 && ctx.Err() == nil:
			return err
		case total > horizon:
			return fmt.Errorf("stopped after sending %s events, too many for a monitor to recognise if they are sent again: %w", human.Count(total), err)
		default:
			return fmt.Errorf("not all events are stored; publishing again counts nothing twice: %w", err)
		}
	}
	if total > horizon {
		fmt.Fprintf(upload.Status, "warning: a monitor remembers only its last %s ids (store.events), so publishing these events again would count them twice\n", human.Count(horizon))
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "Published %s events on %s at %s; all are stored.\n", human.Count(total), subject, server.Address())
	return err
}
