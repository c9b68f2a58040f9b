package main

import (
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"

	"crmon/internal/cli/client"
	"crmon/internal/present/human"
	"crmon/internal/server"
)

func newSilenceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "silence RULE --for 8h --comment TEXT",
		Short: "Keep a rule's alerts from the receivers during planned work",
		Long: `Keep a rule's alerts from every receiver for a while. They are still recorded and shown,
and one that outlasts the silence is announced.`,
		Example: `  crmon alerts silence no-events --for 8h --comment "firmware upgrade"
  crmon alerts silence --all --from 2026-03-01T08:00:00Z --for 2d --comment "power cut"`,
		Args: cobra.MaximumNArgs(1),
	}
	var request server.SilenceRequest
	flags := cmd.Flags()
	flags.BoolVar(&request.All, "all", false, "silence every rule")
	flags.StringVar(&request.For, "for", "", "its `length`, such as 30m, 8h or 2d")
	flags.StringVar(&request.From, "from", "", "`time` at which it starts: a date or RFC 3339, in UTC (default: now)")
	flags.StringVar(&request.To, "to", "", "`time` at which it ends, in place of --for")
	flags.StringVarP(&request.Comment, "comment", "m", "", "`text` that says why")
	flags.StringVar(&request.Monitor, "monitor", "", "`name` of the one monitor to silence (default: all)")
	addByFlag(cmd, &request.By)
	cmd.MarkFlagsOneRequired("for", "to")
	return callDaemon(cmd, func(ctx context.Context, daemon *client.Client, page *human.Page, args []string) error {
		if (len(args) == 1) == request.All {
			return errors.New("give either a rule or --all; crmon status --rules lists the rules")
		} else if !request.All {
			request.Rule = args[0]
		}
		return daemon.Silence(ctx, page, request)
	})
}

func newSilencesCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "silences", Short: "List the silences", Example: "  crmon alerts silences", Args: cobra.NoArgs}
	ended := cmd.Flags().Bool("ended", false, "also list those that have ended")
	asJSON := cmd.Flags().Bool("json", false, "print the list as JSON")
	return callDaemon(cmd, func(ctx context.Context, daemon *client.Client, page *human.Page, _ []string) error {
		list, err := daemon.Silences(ctx, *ended)
		if err == nil && *asJSON {
			return writeJSON(cmd.OutOrStdout(), list)
		}
		client.WriteSilences(page, list, time.Now())
		return err
	})
}

func newUnsilenceCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "unsilence ID", Short: "End a silence", Example: "  crmon alerts unsilence 3f9c1a7be204", Args: cobra.ExactArgs(1)}
	var by string
	addByFlag(cmd, &by)
	return callDaemon(cmd, func(ctx context.Context, daemon *client.Client, page *human.Page, args []string) error {
		return daemon.Unsilence(ctx, page, args[0], by)
	})
}
