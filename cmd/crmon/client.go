package main

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"crmon/config"
	"crmon/internal/cli/client"
	"crmon/internal/present/human"
	"crmon/internal/server"
)

// daemonCall is the work of a command that talks to a running daemon.
type daemonCall func(ctx context.Context, daemon *client.Client, page *human.Page, args []string) error

// callDaemon gives cmd the flags that find a running daemon, and makes it print the page that run writes.
func callDaemon(cmd *cobra.Command, run daemonCall) *cobra.Command {
	var o client.Options
	flags := cmd.Flags()
	config.AddFlags(flags, "http-listen")
	skipSimulation(cmd)
	flags.StringVar(&o.URL, "url", "", "`URL` of the daemon (default: from the settings, http://127.0.0.1:9417)")
	flags.StringVar(&o.User, "user", "", "`name` for basic authentication")
	flags.StringVar(&o.PasswordFile, "password-file", "",
		"`file` with the user's password (default: the value of $"+client.PasswordVariable+")")
	flags.StringVar(&o.CAFile, "ca-file", "", "PEM `file` to check the daemon's certificate against")
	flags.StringVar(&o.CertFile, "cert-file", "", "PEM `file` with a client certificate")
	flags.StringVar(&o.KeyFile, "key-file", "", "PEM `file` with the client certificate's key")
	flags.DurationVar(&o.Timeout, "timeout", 10*time.Second, "how long to wait for an answer")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if o.URL == "" {
			settings, err := config.Load(cmd.Flags())
			if err != nil {
				return fmt.Errorf("%w; --url reaches the daemon without the settings", err)
			}
			o.URL = server.LocalURL(settings.HTTP)
		}
		daemon, err := client.New(o)
		if err != nil {
			return err
		}
		var page human.Page
		if err := run(cmd.Context(), daemon, &page, args); err != nil {
			return err
		}
		return page.Write(cmd.OutOrStdout())
	}
	return cmd
}

// argsUpTo is cobra's check of the number of arguments, with a hint for words that belong elsewhere.
func argsUpTo(n int, hint string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) > n {
			return fmt.Errorf("%.40q is one argument too many; %s", args[n], hint)
		}
		return cobra.ExactArgs(n)(cmd, args)
	}
}

func addByFlag(cmd *cobra.Command, by *string) {
	cmd.Flags().StringVar(by, "by", "", "who does this (default: --user, or else your login `name`)")
}
