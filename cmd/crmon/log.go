package main

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"crmon/internal/cli/client"
	"crmon/internal/cli/output"
	"crmon/internal/present/human"
	"crmon/internal/server"
)

func newLogCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "log",
		Short: "Read the logbook, or write a note in it",
		Long: `Read a running daemon's logbook, oldest first: what fired and resolved, who acknowledged,
silenced or excluded what, notes, changes of settings, restarts, takeovers, replacements
and restores. The latest 100,000 entries of each monitor are kept.`,
		Example: `  crmon log --since 8h
  crmon log --since 22:00 --monitor inclined
  crmon log add "HV of sector 3 is back"`,
		Args: argsUpTo(0, `to write a note, run crmon log add "some words"`),
	}
	flags := cmd.Flags()
	sinceText := flags.String("since", "", "only from this `time` on: 8h, 22:00 or 2026-03-01, in UTC")
	monitor := flags.String("monitor", "", "`name` of the one monitor to read about (default: all)")
	asJSON := flags.Bool("json", false, "print the entries as JSON")
	cmd.AddCommand(newLogAddCommand())
	return callDaemon(cmd, func(ctx context.Context, daemon *client.Client, page *human.Page, _ []string) (err error) {
		var since time.Time
		if *sinceText != "" {
			since, err = server.ParseSince(*sinceText, time.Now())
		}
		if err != nil {
			return fmt.Errorf("--since: %w", err)
		}
		entries, err := daemon.Log(ctx, since, *monitor)
		switch {
		case err != nil:
			return err
		case *asJSON:
			return output.JSON(cmd.OutOrStdout(), entries)
		}
		client.WriteLog(page, entries, since)
		return nil
	})
}

func newLogAddCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "add TEXT",
		Short:   "Write a note in the logbook",
		Example: `  crmon log add "HV of sector 3 is back"`,
		Args:    cobra.MinimumNArgs(1),
	}
	var request server.NoteRequest
	cmd.Flags().StringVar(&request.Monitor, "monitor", "", "`name` of the one monitor that it concerns (default: all)")
	addByFlag(cmd, &request.By)
	return callDaemon(cmd, func(ctx context.Context, daemon *client.Client, page *human.Page, args []string) error {
		request.Text = strings.Join(args, " ")
		return daemon.Note(ctx, page, request)
	})
}
